"""A calendar queue: a ring of buckets, each with the unsorted timers of one interval of time.

Adding or removing a timer takes constant time, and `queue.py` sorts a bucket only when it is next
to fire. The width of the intervals follows the rate of events, so that a bucket is about half full
by then. A timer that lies outside the ring's range of time, or whose bucket is full, goes to the
heap.

For a timer in the calendar, `timer_locations` holds `IN_CALENDAR` minus its position.
"""

from household_abm.engine.layout import BUCKET_SIZE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.heap import add_to_heap
from household_abm.numerics.compiled import prefetch, rare_subroutine, subroutine

IN_CALENDAR = -2
_FEWEST_EVENTS = 128  # The rate of events is estimated from no less work than this.
_TOLERANCE = 1.4
"""The factor by which the width of the buckets may be off before the calendar is rebuilt."""


@subroutine
def _put(m: Memory, position: int, time: float, slot: int) -> None:
    entry = m.calendar[position]
    entry.time = time
    entry.slot = slot
    m.timer_locations[slot] = IN_CALENDAR - position


@subroutine
def store(m: Memory, slot: int, time: float) -> None:
    """Put a timer that is not set in its bucket, or in the heap if it does not fit there."""
    offset = (time - m.calendar_origin) * m.buckets_per_time
    if m.next_bucket <= offset < m.next_bucket + m.buckets:
        bucket = int(offset) & (m.buckets - 1)
        size = m.bucket_sizes[bucket]
        if size < BUCKET_SIZE:
            # This starts to load the cache line sooner than the write itself would.
            prefetch(m.calendar, bucket * BUCKET_SIZE + size)
            _put(m, bucket * BUCKET_SIZE + size, time, slot)
            m.bucket_sizes[bucket] = size + 1
            m.in_calendar += 1
            return
    add_to_heap(m, slot, time)


@subroutine
def remove_from_calendar(m: Memory, position: int) -> None:
    """Remove the entry at a position. The caller must update its slot in `timer_locations`."""
    bucket = position // BUCKET_SIZE
    m.bucket_sizes[bucket] -= 1
    m.in_calendar -= 1
    last = m.calendar[bucket * BUCKET_SIZE + m.bucket_sizes[bucket]]
    _put(m, position, last.time, last.slot)


@subroutine
def pop_bucket(m: Memory) -> tuple[int, int]:
    """Empty the next bucket, and return its first position and its number of entries."""
    bucket = m.next_bucket & (m.buckets - 1)
    count = int(m.bucket_sizes[bucket])
    m.bucket_sizes[bucket] = 0
    m.in_calendar -= count
    m.next_bucket += 1
    m.buckets_since_review += 1
    return bucket * BUCKET_SIZE, count


@subroutine
def prefetch_next_buckets(m: Memory) -> None:
    """Prefetch what will be read and written when the next two buckets are taken."""
    first, second = m.next_bucket & (m.buckets - 1), (m.next_bucket + 1) & (m.buckets - 1)
    for position in range(first * BUCKET_SIZE, first * BUCKET_SIZE + m.bucket_sizes[first]):
        prefetch(m.timer_locations, m.calendar[position].slot)
    for position in range(second * BUCKET_SIZE, (second + 1) * BUCKET_SIZE, 4):
        prefetch(m.calendar, position)


@rare_subroutine
def _rebuild(m: Memory, buckets: int, buckets_per_time: float) -> None:
    """Change the number and width of the buckets, using the heap's array as scratch space."""
    count = m.in_heap
    for bucket in range(m.buckets):
        for position in range(bucket * BUCKET_SIZE, bucket * BUCKET_SIZE + m.bucket_sizes[bucket]):
            gathered = m.heap[count]
            gathered.time, gathered.slot = m.calendar[position].time, m.calendar[position].slot
            count += 1
        m.bucket_sizes[bucket] = 0
    m.in_heap = m.in_calendar = m.next_bucket = 0
    m.buckets, m.buckets_per_time, m.calendar_origin = buckets, buckets_per_time, m.now
    for position in range(count):
        store(m, m.heap[position].slot, m.heap[position].time)


@subroutine
def tune_calendar(m: Memory) -> None:
    """Fit the buckets to the number of timers and to the recent rate of events.

    A rebuild takes time in proportion to the number of timers. It is considered only after a
    comparable amount of other work, so its amortised cost is constant.
    """
    timers = m.in_heap + m.in_calendar
    work = m.events_since_review + m.buckets_since_review
    if work < timers + _FEWEST_EVENTS or m.now == m.last_review:
        return
    wanted = m.events_since_review / (m.now - m.last_review) / (BUCKET_SIZE / 2)
    m.events_since_review = m.buckets_since_review = 0
    m.last_review = m.now
    buckets = 1
    while buckets < min(timers // 2, len(m.bucket_sizes)):
        buckets *= 2
    if buckets > m.buckets or not 1 / _TOLERANCE < m.buckets_per_time / wanted < _TOLERANCE:
        _rebuild(m, buckets, wanted)
