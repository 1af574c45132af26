"""The main loop of the engine, and the kernels that update clocks after a change.

The loop takes the earliest timer from the queue, moves time on to it, and carries out its event: a
contact, the end of a state, or a timer that an intervention set. Each kernel takes the address of a
`Memory`.

A kernel pauses after any event that needs Python, for example to call a hook or to enlarge an
array. All its progress is in the memory, so calling it again carries on, and where it paused has no
effect on what follows.
"""

from household_abm.engine.keyed import uniform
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
from household_abm.engine.scheduling.prefetch import prefetch_upcoming
from household_abm.engine.scheduling.queue import fire, is_set, next_time, set_timer
from household_abm.engine.transmission.clocks import HOOK, alert_watchers, renew, replan
from household_abm.engine.transmission.contacts import make_contact, plan_next_contact
from household_abm.engine.transmission.susceptible_index import update_susceptible_index
from household_abm.numerics.compiled import kernel, prefetch, subroutine

DONE, PAUSED, NEEDS_CHANCE = range(3)
_EVENTS_PER_CALL = 200_000  # Python sees Ctrl-C only between calls.
_CONTACTS_PER_CALL = 5_000_000
_ROWS_AHEAD = 8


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
                source, channel = who, m.people[who].channel
                changing, layer = make_contact(m, who, channel), m.channels[channel].layer
                asks = changing != NOBODY and m.has_chance_hook[m.people[changing].kind]
                if asks:
                    m.hook_draw = uniform(m.clocks[m.people[who].clocks, channel].stream, HOOK)
                    asked = m.pending[0]
                    asked.source, asked.target, asked.layer = who, changing, layer
                elif changing != NOBODY:
                    record_infection(m, source, changing, layer)
                    # The source's next contact can already skip them.
                    m.immune[changing] = m.states[0, m.infection_state].immune
                plan_next_contact(m, who, channel)
                if asks:
                    return NEEDS_CHANCE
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
def draw_exits(address: int) -> None:
    """Draw when each person leaves the state that they begin in."""
    m = memory_at(address)
    for who in range(len(m.people)):
        draw_exit(m, who)
        set_timer(m, who, m.people[who].due)


@kernel
def last_recovery(address: int) -> float:
    """Return the latest time at which an infected person's state ends, and at least the present."""
    m = memory_at(address)
    last = m.now
    for who in range(len(m.people)):
        if m.states[0, m.people[who].state].infected:
            last = max(last, m.people[who].due)
    return last


@kernel
def refresh(address: int, who: int, as_source: bool, as_target: bool) -> None:
    """Update the clocks that depend on one person, whose attributes have changed.

    `as_source` updates their own clocks and timer. `as_target` updates the susceptible index, and
    the sources in exact-rate mode that can reach them.
    """
    m = memory_at(address)
    if as_source:
        replan(m, who, True)
    if as_target:
        update_susceptible_index(m, who)
        alert_watchers(m, who)


@kernel
def refresh_sources(address: int) -> None:
    """Update each clock whose rate has changed with a layer or with a bound for thinning."""
    m = memory_at(address)
    for row in range(m.clocks_high_water):
        ahead = m.clock_owners[min(row + _ROWS_AHEAD, m.clocks_high_water - 1)].person
        prefetch(m.people, ahead)
        prefetch(m.adjacency, ahead)
        prefetch(m.timer_locations, ahead)
        who = m.clock_owners[row].person
        if m.people[who].clocks == row:
            replan(m, who, False)


@kernel
def renew_sources(address: int, rewired: bool) -> None:
    """Do as `clocks.renew` does for every source."""
    m = memory_at(address)
    for row in range(m.clocks_high_water):
        who = m.clock_owners[row].person
        if m.people[who].clocks == row:
            renew(m, who, rewired)


@kernel
def reset_timers(address: int) -> None:
    """Reset each person's timer from their `due` time, and draw the households' clocks again."""
    m = memory_at(address)
    for who in range(len(m.people)):
        replan(m, who, True)
    for household in range(len(m.household_infected) * (m.household_clock_state != NOBODY)):
        if m.household_infected[household] or is_set(
            m, HOUSEHOLD_CLOCK * len(m.people) + household
        ):
            set_household_clock(m, household)
