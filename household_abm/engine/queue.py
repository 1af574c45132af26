"""The queue of timers: a heap, and in front of it a short sorted line of those that fire next.

A large model waits on memory more than it computes. The line shows which people will be needed
several events ahead, in time to load them. It never changes the order of events.
"""

import math

from household_abm.compiled import subroutine
from household_abm.engine.heap import set_in_heap
from household_abm.engine.layout import LINE
from household_abm.engine.memory import Memory

_IN_LINE = -1


@subroutine
def in_line(m: Memory, position: int) -> int:
    """Return where the entry at a position of the line is kept."""
    return (m.line_start + position) & (LINE - 1)


@subroutine
def _move(m: Memory, position: int, to: int) -> None:
    source, target = m.line[in_line(m, position)], m.line[in_line(m, to)]
    target.time, target.slot, target.hint = source.time, source.slot, source.hint


@subroutine
def _position(m: Memory, slot: int) -> int:
    position = 0
    while m.line[in_line(m, position)].slot != slot:
        position += 1
    return position


@subroutine
def _join_line(m: Memory, slot: int, time: float) -> None:
    position = m.line_length
    while position > 0 and m.line[in_line(m, position - 1)].time > time:
        _move(m, position - 1, position)
        position -= 1
    entry = m.line[in_line(m, position)]
    entry.time, entry.slot, entry.hint = time, slot, -1
    m.line_length += 1
    m.places[slot] = _IN_LINE


@subroutine
def set_timer(m: Memory, slot: int, time: float) -> None:
    """Make `slot` fire at `time` instead of any time it had. Infinity cancels it."""
    if m.places[slot] == _IN_LINE:
        for position in range(_position(m, slot), 0, -1):
            _move(m, position - 1, position)
        m.line_start += 1
        m.line_length -= 1
        m.places[slot] = 0
    last = m.line[in_line(m, m.line_length - 1)]
    if m.line_length > 0 and time < last.time:
        if m.places[slot] > 0:
            set_in_heap(m, slot, math.inf)
        _join_line(m, slot, time)
        if m.line_length < LINE:
            return
        m.line_length -= 1
        last = m.line[in_line(m, m.line_length)]
        slot, time = last.slot, last.time
        m.places[slot] = 0
    set_in_heap(m, slot, time)


@subroutine
def lengthen_line(m: Memory) -> int:
    """Move the heap's first timer to the end of the line, and return its slot."""
    slot, time = m.queue[0].slot, m.queue[0].time
    set_in_heap(m, slot, math.inf)
    _join_line(m, slot, time)
    return slot


@subroutine
def first_timer(m: Memory) -> tuple[float, int]:
    """Return the time and the slot of the next event; the time is infinite if there is none."""
    if m.line_length > 0:
        return m.line[in_line(m, 0)].time, m.line[in_line(m, 0)].slot
    return (m.queue[0].time if m.queued > 0 else math.inf), m.queue[0].slot


@subroutine
def is_set(m: Memory, slot: int) -> bool:
    """Return whether `slot` will fire."""
    return m.places[slot] != 0


@subroutine
def timer(m: Memory, slot: int) -> float:
    """Return when `slot` fires."""
    if m.places[slot] == _IN_LINE:
        return m.line[in_line(m, _position(m, slot))].time
    return m.queue[m.places[slot] - 1].time if is_set(m, slot) else math.inf
