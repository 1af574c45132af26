"""The queue of timers: a four-way heap in which any slot can be moved or cancelled."""

import math

from household_abm.compiled import subroutine
from household_abm.engine.memory import Memory

_WAYS = 4


@subroutine
def _put(m: Memory, position: int, time: float, slot: int) -> None:
    entry = m.queue[position]
    entry.time = time
    entry.slot = slot
    m.places[slot] = position + 1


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
        earliest, earliest_time = position, time
        for child in range(first, min(first + _WAYS, size)):
            if queue[child].time < earliest_time:
                earliest, earliest_time = child, queue[child].time
        if earliest == position:
            break
        _put(m, position, earliest_time, queue[earliest].slot)
        position = earliest
    _put(m, position, time, slot)


@subroutine
def set_timer(m: Memory, slot: int, time: float) -> None:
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


@subroutine
def timer(m: Memory, slot: int) -> float:
    """Return when `slot` fires."""
    position = m.places[slot] - 1
    return m.queue[position].time if position >= 0 else math.inf
