"""The queue of timers: a short sorted line of those that fire next, fed by the wheel and the heap.

A large model waits on memory more than it computes. The line shows which people will be needed
several events ahead, in time to load them. Where a timer is kept never changes the order of events.
"""

import math

from household_abm.engine.layout import LINE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.calendar_queue import (
    ON_WHEEL,
    load_next_buckets,
    remove_from_wheel,
    review_wheel,
    store,
    turn_wheel,
)
from household_abm.engine.scheduling.heap import precedes, remove_from_heap
from household_abm.numerics.compiled import rare_subroutine, subroutine

AHEAD = 12
"""The line is kept longer than this, while there are so many timers."""
_IN_LINE = -1


@subroutine
def in_line(m: Memory, position: int) -> int:
    """Return where the entry at a position of the line is kept."""
    return (m.line_start + position) & (LINE - 1)


@subroutine
def _put(m: Memory, position: int, time: float, slot: int) -> None:
    entry = m.line[in_line(m, position)]
    entry.time = time
    entry.slot = slot


@subroutine
def _position(m: Memory, slot: int) -> int:
    position = 0
    while m.line[in_line(m, position)].slot != slot:
        position += 1
    return position


@subroutine
def _belongs_in_line(m: Memory, slot: int, time: float) -> bool:
    last = m.line[in_line(m, m.line_length - 1)]
    return m.line_length > 0 and precedes(time, slot, last.time, last.slot)


@rare_subroutine
def _join_line(m: Memory, slot: int, time: float) -> None:
    """Put a timer in its place in the line. If that fills the line, the last one leaves it."""
    position = m.line_length
    while position > 0:
        before = m.line[in_line(m, position - 1)]
        if precedes(before.time, before.slot, time, slot):
            break
        _put(m, position, before.time, before.slot)
        position -= 1
    _put(m, position, time, slot)
    m.places[slot] = _IN_LINE
    m.line_length += 1
    if m.line_length == LINE:
        m.line_length -= 1
        last = m.line[in_line(m, m.line_length)]
        store(m, last.slot, last.time)


@rare_subroutine
def _cancel(m: Memory, slot: int) -> None:
    place = m.places[slot]
    if place > 0:
        remove_from_heap(m, place - 1)
    elif place == _IN_LINE:
        for position in range(_position(m, slot), 0, -1):
            before = m.line[in_line(m, position - 1)]
            _put(m, position, before.time, before.slot)
        m.line_start += 1
        m.line_length -= 1
    else:
        remove_from_wheel(m, ON_WHEEL - place)
    m.places[slot] = 0


@subroutine
def set_timer(m: Memory, slot: int, time: float) -> None:
    """Make `slot` fire at `time` instead of any time it had. Infinity cancels it."""
    if m.places[slot] != 0:
        _cancel(m, slot)
    if _belongs_in_line(m, slot, time):
        _join_line(m, slot, time)
    elif time < math.inf:
        store(m, slot, time)


@subroutine
def _take_bucket(m: Memory) -> None:
    """Sort the next bucket into the line by counting, which needs no unpredictable branch."""
    first, count = turn_wheel(m)
    for one in range(first, first + count):
        time, slot = m.wheel[one].time, m.wheel[one].slot
        rank = 0
        for other in range(first, first + count):
            rank += precedes(m.wheel[other].time, m.wheel[other].slot, time, slot)
        _put(m, m.line_length + rank, time, slot)
        m.places[slot] = _IN_LINE
    m.line_length += count
    load_next_buckets(m)


@subroutine
def _take_from_heap(m: Memory) -> None:
    slot, time = m.heap[0].slot, m.heap[0].time
    remove_from_heap(m, 0)
    _join_line(m, slot, time)


@rare_subroutine
def _lengthen_line(m: Memory) -> None:
    review_wheel(m)
    while m.line_length <= AHEAD and m.on_wheel + m.in_heap > 0:
        if m.on_wheel > 0:
            _take_bucket(m)
        else:
            m.wheel_origin, m.turns = m.heap[0].time, 0
            _take_from_heap(m)
        while m.in_heap > 0 and _belongs_in_line(m, m.heap[0].slot, m.heap[0].time):
            _take_from_heap(m)


@subroutine
def next_time(m: Memory) -> float:
    """Return when the first timer fires, or infinity."""
    if m.line_length <= AHEAD:
        _lengthen_line(m)
    return m.line[in_line(m, 0)].time if m.line_length > 0 else math.inf


@subroutine
def fire(m: Memory) -> int:
    """Remove the timer that `next_time` found, and return its slot."""
    slot = m.line[in_line(m, 0)].slot
    m.places[slot] = 0
    m.line_start += 1
    m.line_length -= 1
    m.events_since_review += 1
    return slot


@subroutine
def is_set(m: Memory, slot: int) -> bool:
    """Return whether `slot` will fire."""
    return m.places[slot] != 0


@subroutine
def timer(m: Memory, slot: int) -> float:
    """Return when `slot` fires."""
    place = m.places[slot]
    if place == _IN_LINE:
        return m.line[in_line(m, _position(m, slot))].time
    if place < 0:
        return m.wheel[ON_WHEEL - place].time
    return m.heap[place - 1].time if place > 0 else math.inf
