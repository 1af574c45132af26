"""A ring of buckets, each holding the timers of one short span of time, unsorted.

Adding and removing take constant time. The span follows the pace of events, so that a bucket is
about half full when its turn comes. A timer beyond the ring, or whose bucket is full, goes to the
heap. `places` holds `ON_WHEEL` minus the position.
"""

from household_abm.engine.layout import BUCKET_SIZE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.heap import add_to_heap
from household_abm.numerics.compiled import prefetch, rare_subroutine, subroutine

IN_CALENDAR = -2
_FEWEST_EVENTS = 128  # from which to estimate their pace
_TOLERANCE = 1.4


@subroutine
def _put(m: Memory, position: int, time: float, slot: int) -> None:
    entry = m.calendar[position]
    entry.time = time
    entry.slot = slot
    m.timer_locations[slot] = IN_CALENDAR - position


@subroutine
def store(m: Memory, slot: int, time: float) -> None:
    """Put a timer that is not set on the wheel, or else in the heap."""
    offset = (time - m.calendar_origin) * m.buckets_per_time
    if m.next_bucket <= offset < m.next_bucket + m.buckets:
        bucket = int(offset) & (m.buckets - 1)
        size = m.bucket_sizes[bucket]
        if size < BUCKET_SIZE:
            prefetch(m.calendar, bucket * BUCKET_SIZE + size)  # sooner than the write itself would
            _put(m, bucket * BUCKET_SIZE + size, time, slot)
            m.bucket_sizes[bucket] = size + 1
            m.in_calendar += 1
            return
    add_to_heap(m, slot, time)


@subroutine
def remove_from_calendar(m: Memory, position: int) -> None:
    """Remove an entry. The caller gives its slot a new place."""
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
    """Start loading what the next two turns will read and write."""
    first, second = m.next_bucket & (m.buckets - 1), (m.next_bucket + 1) & (m.buckets - 1)
    for position in range(first * BUCKET_SIZE, first * BUCKET_SIZE + m.bucket_sizes[first]):
        prefetch(m.timer_locations, m.calendar[position].slot)
    for position in range(second * BUCKET_SIZE, (second + 1) * BUCKET_SIZE, 4):
        prefetch(m.calendar, position)


@rare_subroutine
def _rebuild(m: Memory, buckets: int, buckets_per_time: float) -> None:
    """Gather all timers in the heap's array, and store each again."""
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
    """Fit the wheel to the number and pace of timers, seldom enough to cost little."""
    timers = m.in_heap + m.in_calendar
    work = m.events_since_review + m.buckets_since_review
    if work < timers // 2 + _FEWEST_EVENTS or m.now == m.last_review:
        return
    wanted = m.events_since_review / (m.now - m.last_review) / (BUCKET_SIZE / 2)
    m.events_since_review = m.buckets_since_review = 0
    m.last_review = m.now
    buckets = 1
    while buckets < min(timers // 2, len(m.bucket_sizes)):
        buckets *= 2
    if buckets > m.buckets or not 1 / _TOLERANCE < m.buckets_per_time / wanted < _TOLERANCE:
        _rebuild(m, buckets, wanted)
