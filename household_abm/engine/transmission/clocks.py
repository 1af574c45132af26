"""When a source makes its next contact.

For each channel (`channels.py`), an infection has a fixed list of contacts, which follows from its
keyed draws. The contacts are spaced by unit exponentials, and the source works through them as its
integrated hazard in the channel grows. This is the modified next-reaction method (Anderson, 2007).
A lower rate, a closure or isolation slows the source down, so it gets less far through the same
list. A *clock* (`layout.CLOCK`) says where in the list it is.

A contact that is aimed at someone who is immune for good, or who belongs to another channel, cannot
succeed. The clock skips it without an event, which changes nothing else. If that immunity is ended
from outside, or the source's contacts change, the clock is rewound to the present.

Only people who are infectious have clocks. They take a row of `m.clocks`, and give it back when
their infection ends.
"""

import math

import numpy as np

from household_abm.engine.keyed import Stream, branch, exponential, later, stream_of, uniform
from household_abm.engine.layout import AIMED, EXACT_RATE, EXTRAS, NOBODY, PICKED, SHARED
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.queue import set_timer
from household_abm.engine.transmission.profiles import area_at, has_profile, time_of_area
from household_abm.engine.transmission.rates import (
    contact,
    in_channel,
    infectivity,
    layer_factor,
    sum_acceptances,
)
from household_abm.engine.transmission.susceptible_index import (
    susceptible_index_entries,
    uses_susceptible_index,
)
from household_abm.numerics.compiled import prefetch, rare_subroutine, subroutine

# The draws of one contact: the hazard since the last, its target (two), whether thinning accepts
# it, and whether a hook does.
WAIT, AIM, AIM_AGAIN, THINNING, HOOK = range(5)
_DRAWS = 5
REJECTION_MARGIN = 8
"""A source that fails this many more times in a row than it has contacts may have none left."""
_MOST_SKIPPED = 200
_UNDRAWN = -2
"""The `target` of a clock that has not yet drawn its first contact."""
_SLOWEST, _FASTEST = 1e-250, 1e250
"""Rates are kept between these, so that a wait can always be turned back into a hazard."""


@subroutine
def reading(m: Memory, source: int, time: float) -> float:
    """Return a time as a source's clocks have it: with a profile, its integral up to then."""
    return area_at(m, source, time) if EXTRAS and has_profile(m, source) else time


@subroutine
def aim(m: Memory, source: int, layer: int, stream: Stream) -> int:
    """Return the number of the contact at whom the draws of one contact aim."""
    first, count = 0, int(m.adjacency[source, layer].count)
    if EXTRAS and m.layers[layer].mixes and count >= m.founders:
        # Newcomers take their share of the contacts, and the others keep their targets.
        founders = m.founders - 1
        if uniform(stream, AIM_AGAIN) * count < founders:
            count = founders
        else:
            first, count = founders, count - founders
    return first + int(uniform(stream, AIM) * count)


@subroutine
def aimed_at(m: Memory, source: int, layer: int, stream: Stream) -> int:
    """Return the person at whom the draws of one contact aim."""
    return contact(m, source, layer, aim(m, source, layer, stream))


@subroutine
def _method(m: Memory, source: int, layer: int) -> int:
    shared = EXTRAS and m.layers[layer].rule == SHARED
    return PICKED if shared or uses_susceptible_index(m, source, layer) else AIMED


@subroutine
def _lists_of(m: Memory, source: int, restarts: int) -> Stream:
    """Return what keys all the lists of contacts that belong to a source's infection."""
    return stream_of(m.seed, 0, source, (m.people[source].infections << 32) + restarts)


@subroutine
def _begin(m: Memory, row: int, channel: int, method: int, lists: Stream) -> Stream:
    """Stop a clock at the start of its list of contacts, and return that list's stream."""
    clock, own = m.clocks[row, channel], m.channels[channel]
    stream = lists + np.uint64(own.label)
    # Channels can share a list only if each contact has a fixed target.
    stream = stream if method == AIMED else branch(stream, own.first_kind)
    clock.stream, clock.method, clock.target = stream, method, _UNDRAWN
    clock.time = clock.rate = clock.rejections = clock.skipped = 0
    return stream


@subroutine
def return_clocks(m: Memory, who: int) -> None:
    """Take back the clocks of a person whose infection is over, if they have any."""
    person = m.people[who]
    if person.clocks != NOBODY:
        m.free_clocks[m.free_clock_count] = person.clocks
        m.free_clock_count += 1
        person.clocks, person.exact_rate = NOBODY, False


@subroutine
def bound(m: Memory, source: int, channel: int) -> float:
    """Return the bound on the rate of one pair in a channel."""
    own = m.channels[channel]
    top = m.max_rates[m.people[source].kind, channel] * own.height
    return infectivity(m, source) * layer_factor(m, source, own.layer) * top


@subroutine
def _rate(m: Memory, source: int, channel: int, method: int) -> float:
    """Return the rate at which a source now works through its list in a channel."""
    layer = m.channels[channel].layer
    each, pairs = bound(m, source, channel), float(m.adjacency[source, layer].count)
    if method == EXACT_RATE:
        pairs = sum_acceptances(m, source, channel, math.inf)[1] if each > 0 else 0.0
    elif method == PICKED:
        shared = EXTRAS and m.layers[layer].rule == SHARED
        pairs = min(pairs, 1.0) if shared else float(susceptible_index_entries(m, layer))
    return min(each * pairs, _FASTEST) if each * pairs > _SLOWEST else 0.0


@subroutine
def _set_rate(m: Memory, row: int, channel: int, now: float, rate: float) -> None:
    """Change a clock's rate, and keep the hazard that is left until its next contact."""
    clock = m.clocks[row, channel]
    left = max(clock.time - now, 0.0) * clock.rate if clock.rate > 0 else clock.time
    clock.time, clock.rate = now + left / rate if rate > 0 else left, rate


@subroutine
def _walk(
    m: Memory, source: int, channel: int, stream: Stream, time: float, rate: float, end: float
) -> tuple[float, int]:
    """Set a clock to the first contact after the one at `stream` and `time` that may succeed.

    It stops at the first one after `end`, or after so many that the source may have nobody left.

    Returns:
        That contact's time, and its target or NOBODY.
    """
    clock, layer = m.clocks[m.people[source].clocks, channel], m.channels[channel].layer
    most = min(m.adjacency[source, layer].count + REJECTION_MARGIN, _MOST_SKIPPED)
    mean, skipped = 1 / rate, 0
    while True:
        stream = later(stream, _DRAWS)
        time += mean * exponential(stream, WAIT)
        if time >= end:
            target = NOBODY
            break
        target = aimed_at(m, source, layer, stream)
        futile = (m.skips_immune != 0 and m.immune[target]) | (not in_channel(m, target, channel))
        if not futile or skipped == most:
            break
        skipped += 1
    clock.stream, clock.time, clock.rate = stream, time, rate
    clock.target, clock.skipped = target, skipped
    return time, target


@subroutine
def move_on(m: Memory, source: int, channel: int) -> None:
    """Move a running clock on to the next contact in its list that may succeed."""
    person = m.people[source]
    clock = m.clocks[person.clocks, channel]
    end = reading(m, source, person.due) if clock.method == AIMED else -math.inf
    _walk(m, source, channel, clock.stream, clock.time, clock.rate, end)


@subroutine
def _set_timer(m: Memory, source: int, channel: int, time: float, target: int) -> None:
    """Set a source's timer to a contact, or to the end of their state if that is first."""
    person = m.people[source]
    if EXTRAS and has_profile(m, source):
        time = time_of_area(m, source, time)
    person.channel, person.target = channel, max(target, 0)
    set_timer(m, source, min(person.due, time))


@subroutine
def _next_contact(m: Memory, row: int, channel: int) -> float:
    return m.clocks[row, channel].time if m.clocks[row, channel].rate > 0 else math.inf


@subroutine
def _earliest(m: Memory, row: int) -> tuple[int, float]:
    """Return the channel and the time of the first contact among a row of clocks."""
    first, time = 0, math.inf
    for channel in range(len(m.channels)):
        own = _next_contact(m, row, channel)
        first, time = channel if own < time else first, min(own, time)
    return first, time


@subroutine
def set_source_timer(m: Memory, source: int) -> None:
    """Set a source's timer from the earliest of their clocks."""
    row = m.people[source].clocks
    first, time = _earliest(m, row)
    _set_timer(m, source, first, time, m.clocks[row, first].target)


@subroutine
def take_clocks(m: Memory, source: int) -> None:
    """Start the clocks of a person who has become infectious, and set their timer.

    Taking the last row of clocks asks Python for more.
    """
    if m.free_clock_count:
        m.free_clock_count -= 1
        row = m.free_clocks[m.free_clock_count]
    else:
        row = m.clocks_high_water
        m.clocks_high_water += 1
        m.needs_attention |= m.clocks_high_water == len(m.clocks)
    following = m.free_clocks[m.free_clock_count - 1] if m.free_clock_count else row + 2
    prefetch(m.clocks, following)
    prefetch(m.clock_owners, following)
    m.people[source].clocks = row
    m.clock_owners[row].person, m.clock_owners[row].restarts = source, 0
    now, end = reading(m, source, m.now), reading(m, source, m.people[source].due)
    lists, first, time, target = _lists_of(m, source, 0), 0, math.inf, NOBODY
    for channel in range(len(m.channels)):
        method = _method(m, source, m.channels[channel].layer)
        rate = _rate(m, source, channel, method)
        stream = _begin(m, row, channel, method, lists)
        if rate > 0:
            until = end if method == AIMED else -math.inf
            own, whom = _walk(m, source, channel, stream, now, rate, until)
            first, target = (channel, whom) if own < time else (first, target)
            time = min(own, time)
    _set_timer(m, source, first, time, target)


@rare_subroutine
def replan(m: Memory, who: int, always: bool) -> None:
    """Bring a person's clocks up to date. Set their timer if that moves it, or `always`."""
    row = m.people[who].clocks
    if row == NOBODY:
        if always and not m.synchronous:
            set_timer(m, who, m.people[who].due)
        return
    person, now = m.people[who], reading(m, who, m.now)
    end = reading(m, who, person.due)
    before = min(_next_contact(m, row, person.channel), end)
    for channel in range(len(m.channels)):
        clock = m.clocks[row, channel]
        rate = _rate(m, who, channel, clock.method)
        if rate != clock.rate:
            _set_rate(m, row, channel, now, rate)
            if clock.target == _UNDRAWN:
                move_on(m, who, channel)
    first, time = _earliest(m, row)
    if always or min(time, end) != before or (time < end and first != person.channel):
        _set_timer(m, who, first, time, m.clocks[row, first].target)


@rare_subroutine
def stop_clocks(m: Memory, who: int) -> None:
    """Stop a person's clocks, as is needed before their profile changes. `replan` starts them."""
    row, now = m.people[who].clocks, reading(m, who, m.now)
    for channel in range(0 if row == NOBODY else len(m.channels)):
        _set_rate(m, row, channel, now, 0.0)


@subroutine
def _rewind(m: Memory, source: int, channel: int) -> None:
    """Take a stopped clock back over the skipped contacts that are to come, and drop its aim."""
    clock = m.clocks[m.people[source].clocks, channel]
    while clock.skipped > 0 and clock.time > exponential(clock.stream, WAIT):
        clock.time -= exponential(clock.stream, WAIT)
        clock.stream = later(clock.stream, -_DRAWS)
        clock.skipped -= 1
    clock.skipped, clock.target = 0, NOBODY


@rare_subroutine
def renew(m: Memory, who: int, rewired: bool) -> None:
    """Drop whatever a person's clocks have looked ahead to, and set their timer.

    `rewired` says that their contacts have changed. Channels that share a list then need a new one,
    because a contact that one of them has used could now fall to another.
    """
    row = m.people[who].clocks
    if row != NOBODY:
        stop_clocks(m, who)
        restarts = m.clock_owners[row].restarts + 1
        for channel in range(len(m.channels)):
            clock, own = m.clocks[row, channel], m.channels[channel]
            if clock.method == EXACT_RATE:
                continue
            method = _method(m, who, own.layer)
            if clock.method != method or (method == AIMED and rewired and own.first_kind != NOBODY):
                _begin(m, row, channel, method, _lists_of(m, who, restarts))
                m.clock_owners[row].restarts = restarts
            elif clock.target != _UNDRAWN:
                _rewind(m, who, channel)
    replan(m, who, True)


@subroutine
def alert_watchers(m: Memory, target: int) -> None:
    """Update the exact-rate sources around a person who may now be easier to infect."""
    if not m.people[target].watched:
        return
    m.people[target].watched = False
    for layer in range(len(m.layers)):
        if not m.layers[layer].well_mixed:
            for number in range(m.adjacency[target, layer].count):
                source = contact(m, target, layer, number)
                if m.people[source].exact_rate:
                    replan(m, source, False)
