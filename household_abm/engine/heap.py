"""A four-way heap of timers, in which any slot can be moved or cancelled."""

import math

from household_abm.compiled import subroutine
from household_abm.engine.memory import Memory, prefetch

_WAYS = 4


@subroutine
def _put(m: Memory, position: int, time: float, slot: int) -> None:
    entry = m.queue[position]
    entry.time = time
    entry.slot = slot
    m.places[slot] = position + 1


@subroutine
def _earliest_of_four(m: Memory, first: int, last: int) -> int:
    """Compare by arithmetic: a processor cannot predict which child is earliest."""
    queue = m.queue
    second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
    left = first + (queue[second].time < queue[first].time)
    right = third + (queue[fourth].time < queue[third].time)
    return left + (right - left) * (queue[right].time < queue[left].time)


@subroutine
def _settle(m: Memory, position: int, time: float, slot: int) -> None:
    """Put an entry where it belongs, starting from the vacant `position`."""
    queue, size = m.queue, m.queued
    while position > 0:
        parent = (position - 1) // _WAYS
        if queue[parent].time <= time:
            break
        _put(m, position, queue[parent].time, queue[parent].slot)
        position = parent
    while True:
        first = position * _WAYS + 1
        if first >= size:
            break
        if m.looks_ahead:
            for child in range(first, first + _WAYS):
                prefetch(queue, child * _WAYS + 1)
        earliest = _earliest_of_four(m, first, size - 1)
        if queue[earliest].time >= time:
            break
        _put(m, position, queue[earliest].time, queue[earliest].slot)
        position = earliest
    _put(m, position, time, slot)


@subroutine
def set_in_heap(m: Memory, slot: int, time: float) -> None:
    """Make `slot` fire at `time` instead of any time it had. Infinity cancels it."""
    position = m.places[slot] - 1
    if time < math.inf:
        if position < 0:
            position = m.queued
            m.queued += 1
    elif position < 0:
        return
    else:
        m.places[slot] = 0
        m.queued -= 1
        if position == m.queued:
            return
        time, slot = m.queue[m.queued].time, m.queue[m.queued].slot
    _settle(m, position, time, slot)
