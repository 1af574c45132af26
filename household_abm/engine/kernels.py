"""The kernels that Python calls. Each takes the address of a `Memory`.

A kernel stops after any event that leaves a notice or uses up a supply. All its progress is in the
memory, so calling it again carries on, and where it stopped has no effect on what follows.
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
_EVENTS_PER_CALL = 200_000  # Python sees Ctrl-C only between calls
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
    """Fire a timer that is nobody's course. Return whose state ends by it, or NOBODY."""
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
    One kernel does both, so that what they share is compiled once.

    Returns:
        DONE, PAUSED, or ASKING when the contact in `pending[0]` needs a transmission chance.
    """
    return _advance(memory_at(address), until, infecting)


@kernel
def advance_plain(address: int, until: float, infecting: bool) -> int:
    """Do the same for a memory without `extras`: faster, and after a shorter compilation."""
    return _advance(plain_memory_at(address), until, infecting)


@kernel
def draw_exits(address: int, first: int) -> int:
    """Draw when each person from `first` on leaves their state. Return who is next."""
    m = memory_at(address)
    for who in range(first, len(m.people)):
        draw_exit(m, who)
        set_timer(m, who, m.people[who].due)
        if m.needs_attention:
            return who + 1
    return len(m.people)


@kernel
def refresh(address: int, who: int, as_source: bool, as_target: bool) -> None:
    """Redraw the contacts that a change to one person's attributes has made stale."""
    m = memory_at(address)
    if as_source:
        plan(m, who)
    if as_target:
        update_susceptible_index(m, who)
        alert_watchers(m, who)


@kernel
def refresh_everyone(address: int) -> None:
    """Redraw the contacts that a change to a layer or to the ceiling has made stale."""
    m = memory_at(address)
    homes = 1 if m.mutable_population else len(m.household_infected)
    found = np.empty(_HOMES_AT_ONCE + 1, np.int64)
    for begin in range(0, homes, _HOMES_AT_ONCE):
        # While people lie in order of household, the few with a case say where to look.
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
    """Redraw every contact, since the lists that they were aimed at have changed."""
    m = memory_at(address)
    for who in range(len(m.people)):
        if infectivity(m, who) > 0:
            redraw(m, who)


@kernel
def redraw_clocks(address: int) -> None:
    """Redraw every Poisson clock, and set the timers by `due` again."""
    m = memory_at(address)
    for who in range(len(m.people)):
        plan(m, who)
    for household in range(len(m.household_infected) * (m.household_clock_state != NOBODY)):
        if m.household_infected[household] or is_set(
            m, HOUSEHOLD_CLOCK * len(m.people) + household
        ):
            set_household_clock(m, household)
