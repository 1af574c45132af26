"""A ring of buckets, each holding the timers of one short span of time, unsorted.

Adding and removing take constant time. The span follows the pace of events, so that a bucket is
about half full when its turn comes. A timer beyond the ring, or whose bucket is full, goes to the
heap. `places` holds `ON_WHEEL` minus the position.
"""

from household_abm.engine.layout import BUCKET
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.heap import add_to_heap
from household_abm.numerics.compiled import prefetch, rare_subroutine, subroutine

ON_WHEEL = -2
_FEWEST_EVENTS = 128  # from which to estimate their pace
_TOLERANCE = 1.4


@subroutine
def _put(m: Memory, position: int, time: float, slot: int) -> None:
    entry = m.wheel[position]
    entry.time = time
    entry.slot = slot
    m.places[slot] = ON_WHEEL - position


@subroutine
def store(m: Memory, slot: int, time: float) -> None:
    """Put a timer that is not set on the wheel, or else in the heap."""
    turn = (time - m.wheel_origin) * m.turns_per_time
    if m.turns <= turn < m.turns + m.buckets:
        bucket = int(turn) & (m.buckets - 1)
        filled = m.filled[bucket]
        if filled < BUCKET:
            prefetch(m.wheel, bucket * BUCKET + filled)  # sooner than the write itself would
            _put(m, bucket * BUCKET + filled, time, slot)
            m.filled[bucket] = filled + 1
            m.on_wheel += 1
            return
    add_to_heap(m, slot, time)


@subroutine
def remove_from_wheel(m: Memory, position: int) -> None:
    """Remove an entry. The caller gives its slot a new place."""
    bucket = position // BUCKET
    m.filled[bucket] -= 1
    m.on_wheel -= 1
    last = m.wheel[bucket * BUCKET + m.filled[bucket]]
    _put(m, position, last.time, last.slot)


@subroutine
def turn_wheel(m: Memory) -> tuple[int, int]:
    """Empty the next bucket, and return its first position and its number of entries."""
    bucket = m.turns & (m.buckets - 1)
    count = int(m.filled[bucket])
    m.filled[bucket] = 0
    m.on_wheel -= count
    m.turns += 1
    m.turns_since_review += 1
    return bucket * BUCKET, count


@subroutine
def load_next_buckets(m: Memory) -> None:
    """Start loading what the next two turns will read and write."""
    first, second = m.turns & (m.buckets - 1), (m.turns + 1) & (m.buckets - 1)
    for position in range(first * BUCKET, first * BUCKET + m.filled[first]):
        prefetch(m.places, m.wheel[position].slot)
    for position in range(second * BUCKET, (second + 1) * BUCKET, 4):
        prefetch(m.wheel, position)


@rare_subroutine
def _rebuild(m: Memory, buckets: int, turns_per_time: float) -> None:
    """Gather all timers in the heap's array, and store each again."""
    count = m.in_heap
    for bucket in range(m.buckets):
        for position in range(bucket * BUCKET, bucket * BUCKET + m.filled[bucket]):
            gathered = m.heap[count]
            gathered.time, gathered.slot = m.wheel[position].time, m.wheel[position].slot
            count += 1
        m.filled[bucket] = 0
    m.in_heap = m.on_wheel = m.turns = 0
    m.buckets, m.turns_per_time, m.wheel_origin = buckets, turns_per_time, m.now
    for position in range(count):
        store(m, m.heap[position].slot, m.heap[position].time)


@subroutine
def review_wheel(m: Memory) -> None:
    """Fit the wheel to the number and pace of timers, seldom enough to cost little."""
    timers = m.in_heap + m.on_wheel
    work = m.events_since_review + m.turns_since_review
    if work < timers // 2 + _FEWEST_EVENTS or m.now == m.reviewed:
        return
    wanted = m.events_since_review / (m.now - m.reviewed) / (BUCKET / 2)
    m.events_since_review = m.turns_since_review = 0
    m.reviewed = m.now
    buckets = 1
    while buckets < min(timers // 2, len(m.filled)):
        buckets *= 2
    if buckets > m.buckets or not 1 / _TOLERANCE < m.turns_per_time / wanted < _TOLERANCE:
        _rebuild(m, buckets, wanted)
