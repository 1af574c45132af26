"""The main loop of the engine, and the kernels that redraw clocks after a change.

The loop takes the earliest timer from the queue, moves time on to it, and carries out its event: a
contact, the end of a state, or a timer that an intervention set. Each kernel takes the address of a
`Memory`.

A kernel pauses after any event that needs Python, for example to call a hook or to refill the
pre-drawn variates. All its progress is in the memory, so calling it again carries on. Pausing draws
no random number, so where it paused has no effect on what follows.
"""

import numpy as np

from household_abm.engine.layout import (
    EXTRAS,
    HOUSEHOLD_CLOCK,
    NOBODY,
    NOT_AN_INFECTION,
    RELEASE,
)
from household_abm.engine.memory import Memory, memory_at, plain_memory_at
from household_abm.engine.progression.isolation import release, stays_on
from household_abm.engine.progression.states import (
    draw_exit,
    enter_state,
    fire_household_clock,
    next_state,
    record_infection,
    set_household_clock,
    take_pending,
)
from household_abm.engine.progression.tracing import fire_added
from household_abm.engine.scheduling.prefetch import prefetch_household, prefetch_upcoming
from household_abm.engine.scheduling.queue import fire, is_set, next_time, set_timer
from household_abm.engine.transmission.contacts import (
    alert_watchers,
    infectivity,
    make_contact,
    plan,
    plan_next_contact,
    redraw,
    replan,
)
from household_abm.engine.transmission.susceptible_index import update_susceptible_index
from household_abm.numerics.compiled import kernel, subroutine

DONE, PAUSED, NEEDS_CHANCE = range(3)
_EVENTS_PER_CALL = 200_000  # Python sees Ctrl-C only between calls.
_CONTACTS_PER_CALL = 5_000_000
_HOMES_AT_ONCE, _HOMES_AHEAD = 4096, 4


@subroutine
def _advance(m: Memory, until: float, infecting: bool) -> int:
    m.contacts_scanned = 0
    for _ in range(_EVENTS_PER_CALL):
        changing, source, layer = NOBODY, NOBODY, NOT_AN_INFECTION
        if infecting:
            if m.pending_done == m.pending_count:
                return DONE
            source, changing, layer = take_pending(m)
        else:
            if m.susceptible_index_stale or m.contacts_scanned > _CONTACTS_PER_CALL:
                break
            time = next_time(m)
            if time > until:
                m.now = until
                return DONE
            if m.prefetching:
                prefetch_upcoming(m)
            m.now, who = time, fire(m)
            if EXTRAS and who >= len(m.people):
                changing = _fire_other(m, who)
            elif m.now < m.people[who].due:
                changing, layer = make_contact(m, who)
                plan_next_contact(m, who)
                source = who
                if changing != NOBODY:
                    if m.has_chance_hook[m.people[changing].kind]:
                        asked = m.pending[0]
                        asked.source, asked.target, asked.layer = who, changing, layer
                        return NEEDS_CHANCE
                    record_infection(m, source, changing, layer)
            else:
                changing = who
        if changing != NOBODY:
            new = next_state(m, changing) if layer == NOT_AN_INFECTION else m.infection_state
            enter_state(m, changing, new, source, layer)
        if m.has_notification or m.needs_attention:
            break
    return PAUSED


@subroutine
def _fire_other(m: Memory, slot: int) -> int:
    """Fire any timer but a `PERSON_TIMER`. Return the person whose state it ends, or NOBODY."""
    which, who = divmod(slot, len(m.people))
    if which == HOUSEHOLD_CLOCK:
        return fire_household_clock(m, who)
    if which != RELEASE:
        fire_added(m, which, who)
    elif not stays_on(m, who):
        release(m, who)
    return NOBODY


@kernel
def advance(address: int, until: float, infecting: bool) -> int:
    """Run the events up to and including time `until`.

    If `infecting`, carry out the pending infections instead, of those whose state still allows it.
    One kernel does both, so that the code they share is compiled once.

    Returns:
        DONE; PAUSED if it must be called again; or NEEDS_CHANCE if Python must first decide whether
            the contact in `pending[0]` transmits.
    """
    return _advance(memory_at(address), until, infecting)


@kernel
def advance_plain(address: int, until: float, infecting: bool) -> int:
    """Do as `advance` does, for a memory without `extras`. This compiles and runs faster."""
    return _advance(plain_memory_at(address), until, infecting)


@kernel
def draw_exits(address: int, first: int) -> int:
    """Draw when each person from `first` on leaves their state, and return where to resume."""
    m = memory_at(address)
    for who in range(first, len(m.people)):
        draw_exit(m, who)
        set_timer(m, who, m.people[who].due)
        if m.needs_attention:
            return who + 1
    return len(m.people)


@kernel
def refresh(address: int, who: int, as_source: bool, as_target: bool) -> None:
    """Redraw the clocks that depend on one person, whose attributes have changed.

    `as_source` redraws their own clock. `as_target` updates the susceptible index, and redraws the
    sources in exact-rate mode that can reach them.
    """
    m = memory_at(address)
    if as_source:
        plan(m, who)
    if as_target:
        update_susceptible_index(m, who)
        alert_watchers(m, who)


@kernel
def refresh_everyone(address: int) -> None:
    """Redraw each source whose total rate has changed with a layer or with a bound for thinning."""
    m = memory_at(address)
    homes = 1 if m.mutable_population else len(m.household_infected)
    found = np.empty(_HOMES_AT_ONCE + 1, np.int64)
    for begin in range(0, homes, _HOMES_AT_ONCE):
        # While people are stored in order of household, only the households with a case need be
        # visited. A mutable population is scanned whole, as if it were one household.
        count = 0
        for home in range(begin, min(begin + _HOMES_AT_ONCE, homes)):
            found[count] = home
            count += (m.household_infected[home] > 0) | (m.mutable_population != 0)
        for at in range(count):
            prefetch_household(m, found[min(at + _HOMES_AHEAD, count - 1)])
            first, last = m.household_start[found[at]], m.household_end[found[at]]
            for who in range(
                0 if m.mutable_population else first,
                len(m.people) if m.mutable_population else last,
            ):
                if infectivity(m, who) > 0:
                    replan(m, who)


@kernel
def redraw_sources(address: int) -> None:
    """Redraw every source's clock, because the adjacency lists that it chose from have changed."""
    m = memory_at(address)
    for who in range(len(m.people)):
        if infectivity(m, who) > 0:
            redraw(m, who)


@kernel
def redraw_clocks(address: int) -> None:
    """Redraw every Poisson clock, and reset each person's timer from their `due` time."""
    m = memory_at(address)
    for who in range(len(m.people)):
        plan(m, who)
    for household in range(len(m.household_infected) * (m.household_clock_state != NOBODY)):
        if m.household_infected[household] or is_set(
            m, HOUSEHOLD_CLOCK * len(m.people) + household
        ):
            set_household_clock(m, household)
