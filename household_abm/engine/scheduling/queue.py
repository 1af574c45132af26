"""The priority queue of timers, as the rest of the engine uses it.

A timer is known by its *slot* (see `layout.PERSON_TIMER`), and waits in one of three structures.
The earliest few are in a short sorted buffer, which is a ring. The buffer is refilled from the
calendar queue, which has most of the others, and from the heap, which has the rest.

The buffer exists because a large model spends more time waiting for memory than computing. It shows
which people the next several events will need, in time for `prefetch.py` to load them. Timers fire
in order of time and then of slot, so where one waited never changes the order of events.
"""

import math

from household_abm.engine.layout import BUCKET_SIZE, BUFFER_SIZE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.calendar_queue import (
    IN_CALENDAR,
    pop_bucket,
    prefetch_next_buckets,
    remove_from_calendar,
    store,
    tune_calendar,
)
from household_abm.engine.scheduling.heap import precedes, remove_from_heap
from household_abm.numerics.compiled import count_below, rare_subroutine, subroutine

LOOKAHEAD = 12
"""The buffer is kept longer than this, as long as there are enough timers."""
_IN_BUFFER = -1


@subroutine
def buffer_index(m: Memory, position: int) -> int:
    """Return the index in the ring `m.buffer` of the timer at a position, 0 being the earliest."""
    return (m.buffer_start + position) & (BUFFER_SIZE - 1)


@subroutine
def _put(m: Memory, position: int, time: float, slot: int) -> None:
    entry = m.buffer[buffer_index(m, position)]
    entry.time = time
    entry.slot = slot


@subroutine
def _position(m: Memory, slot: int) -> int:
    position = 0
    while m.buffer[buffer_index(m, position)].slot != slot:
        position += 1
    return position


@subroutine
def _belongs_in_buffer(m: Memory, slot: int, time: float) -> bool:
    last = m.buffer[buffer_index(m, m.buffer_length - 1)]
    return m.buffer_length > 0 and precedes(time, slot, last.time, last.slot)


@rare_subroutine
def _insert_in_buffer(m: Memory, slot: int, time: float) -> None:
    """Insert a timer in order. If that fills the buffer, the last timer goes back to `store`."""
    position = m.buffer_length
    while position > 0:
        before = m.buffer[buffer_index(m, position - 1)]
        if precedes(before.time, before.slot, time, slot):
            break
        _put(m, position, before.time, before.slot)
        position -= 1
    _put(m, position, time, slot)
    m.timer_locations[slot] = _IN_BUFFER
    m.buffer_length += 1
    if m.buffer_length == BUFFER_SIZE:
        m.buffer_length -= 1
        last = m.buffer[buffer_index(m, m.buffer_length)]
        store(m, last.slot, last.time)


@rare_subroutine
def _cancel(m: Memory, slot: int) -> None:
    location = m.timer_locations[slot]
    if location > 0:
        remove_from_heap(m, location - 1)
    elif location == _IN_BUFFER:
        for position in range(_position(m, slot), 0, -1):
            before = m.buffer[buffer_index(m, position - 1)]
            _put(m, position, before.time, before.slot)
        m.buffer_start += 1
        m.buffer_length -= 1
    else:
        remove_from_calendar(m, IN_CALENDAR - location)
    m.timer_locations[slot] = 0


@subroutine
def set_timer(m: Memory, slot: int, time: float) -> None:
    """Make `slot` fire at `time` instead of any time it had. Infinity cancels it."""
    if m.timer_locations[slot] != 0:
        _cancel(m, slot)
    if _belongs_in_buffer(m, slot, time):
        _insert_in_buffer(m, slot, time)
    elif time < math.inf:
        store(m, slot, time)


@rare_subroutine
def _rank_with_ties(m: Memory, first: int, count: int) -> None:
    for one in range(first, first + count):
        time, slot = m.calendar[one].time, m.calendar[one].slot
        rank = 0
        for other in range(first, first + count):
            rank += precedes(m.calendar[other].time, m.calendar[other].slot, time, slot)
        _put(m, m.buffer_length + rank, time, slot)


@subroutine
def _take_bucket(m: Memory) -> None:
    """Append the next bucket to the buffer, in order.

    Each timer's rank is found by counting those with an earlier time, in a padded copy of fixed
    length. That has no branch for the processor to mispredict. The ranks sum to less than they
    should if times are equal.
    """
    first, count = pop_bucket(m)
    for position in range(BUCKET_SIZE):
        time = m.calendar[first + position].time
        m.bucket_times[position] = time if position < count else math.inf
    ranks = 0
    for one in range(first, first + count):
        time, slot = m.calendar[one].time, m.calendar[one].slot
        rank = count_below(m.bucket_times, BUCKET_SIZE, time)
        _put(m, m.buffer_length + rank, time, slot)
        m.timer_locations[slot] = _IN_BUFFER
        ranks += rank
    if 2 * ranks < count * (count - 1):
        _rank_with_ties(m, first, count)
    m.buffer_length += count
    prefetch_next_buckets(m)


@subroutine
def _take_from_heap(m: Memory) -> None:
    slot, time = m.heap[0].slot, m.heap[0].time
    remove_from_heap(m, 0)
    _insert_in_buffer(m, slot, time)


@rare_subroutine
def _refill_buffer(m: Memory) -> None:
    """Move the earliest timers into the buffer, until it is longer than `LOOKAHEAD`."""
    tune_calendar(m)
    while m.buffer_length <= LOOKAHEAD and m.in_calendar + m.in_heap > 0:
        if m.in_calendar > 0:
            _take_bucket(m)
        else:
            m.calendar_origin, m.next_bucket = m.heap[0].time, 0
            _take_from_heap(m)
        while m.in_heap > 0 and _belongs_in_buffer(m, m.heap[0].slot, m.heap[0].time):
            _take_from_heap(m)


@subroutine
def next_time(m: Memory) -> float:
    """Return when the first timer fires, or infinity."""
    if m.buffer_length <= LOOKAHEAD:
        _refill_buffer(m)
    return m.buffer[buffer_index(m, 0)].time if m.buffer_length > 0 else math.inf


@subroutine
def fire(m: Memory) -> int:
    """Remove the timer that `next_time` found, and return its slot."""
    slot = m.buffer[buffer_index(m, 0)].slot
    m.timer_locations[slot] = 0
    m.buffer_start += 1
    m.buffer_length -= 1
    m.events_since_review += 1
    return slot


@subroutine
def is_set(m: Memory, slot: int) -> bool:
    """Return whether `slot` will fire."""
    return m.timer_locations[slot] != 0


@subroutine
def timer(m: Memory, slot: int) -> float:
    """Return when `slot` fires, or infinity if it is not set."""
    location = m.timer_locations[slot]
    if location == _IN_BUFFER:
        return m.buffer[buffer_index(m, _position(m, slot))].time
    if location < 0:
        return m.calendar[IN_CALENDAR - location].time
    return m.heap[location - 1].time if location > 0 else math.inf
