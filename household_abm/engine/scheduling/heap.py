"""An indexed 4-ary min-heap, for the timers that do not fit in the calendar queue.

It takes the timers that lie too far ahead or whose bucket is full, at a logarithmic cost. For a
timer in the heap, `timer_locations` holds its position plus one, so that it can be cancelled
without a search.
"""

from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import rare_subroutine, subroutine

_WAYS = 4


@subroutine
def precedes(time: float, slot: int, other_time: float, other_slot: int) -> bool:
    """Return whether one timer fires before another. At equal times the lower slot does."""
    return (time < other_time) | ((time == other_time) & (slot < other_slot))


@subroutine
def _put(m: Memory, position: int, time: float, slot: int) -> None:
    entry = m.heap[position]
    entry.time = time
    entry.slot = slot
    m.timer_locations[slot] = position + 1


@rare_subroutine
def _settle(m: Memory, position: int, time: float, slot: int) -> None:
    """Sift an entry up or down to where it belongs, starting from the vacant `position`."""
    while position > 0:
        parent = (position - 1) // _WAYS
        if precedes(m.heap[parent].time, m.heap[parent].slot, time, slot):
            break
        _put(m, position, m.heap[parent].time, m.heap[parent].slot)
        position = parent
    while True:
        vacant, best_time, best_slot = position, time, slot
        for child in range(vacant * _WAYS + 1, min(vacant * _WAYS + 1 + _WAYS, m.in_heap)):
            if precedes(m.heap[child].time, m.heap[child].slot, best_time, best_slot):
                position, best_time, best_slot = child, m.heap[child].time, m.heap[child].slot
        _put(m, vacant, best_time, best_slot)
        if position == vacant:
            return


@subroutine
def add_to_heap(m: Memory, slot: int, time: float) -> None:
    """Add a timer that is not set."""
    m.in_heap += 1
    _settle(m, m.in_heap - 1, time, slot)


@subroutine
def remove_from_heap(m: Memory, position: int) -> None:
    """Remove the entry at a position. The caller must update its slot in `timer_locations`."""
    m.in_heap -= 1
    if position < m.in_heap:
        _settle(m, position, m.heap[m.in_heap].time, m.heap[m.in_heap].slot)
