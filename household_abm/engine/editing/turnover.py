"""Kernels for people who arrive, move and leave.

`changes.py` calls these to keep the counts and the timers true, while it rewrites the adjacency
lists itself. `resize.py` calls the last two to carry the timers over to larger arrays.
"""

import math

import numpy as np

from household_abm.engine.layout import HOUSEHOLD_CLOCK
from household_abm.engine.memory import Memory, memory_at
from household_abm.engine.progression.closures import update_attendance
from household_abm.engine.progression.counts import count_in, count_infected, count_out
from household_abm.engine.progression.isolation import end_isolation, is_infected
from household_abm.engine.progression.states import draw_exit, set_household_clock
from household_abm.engine.scheduling.queue import is_set, set_timer, timer
from household_abm.engine.transmission.clocks import (
    alert_watchers,
    renew,
    return_clocks,
    stop_clocks,
)
from household_abm.engine.transmission.susceptible_index import update_susceptible_index
from household_abm.numerics.compiled import kernel, rare_subroutine


@rare_subroutine
def _set(m: Memory, slot: int, time: float) -> None:
    """Call `set_timer`, without inlining its code into the caller."""
    set_timer(m, slot, time)


@kernel
def arrive(address: int, who: int, home: int, kind: int, number: int) -> None:
    """Put a new person, in the state `number`, at an index that has never been used."""
    m = memory_at(address)
    person, state = m.people[who], m.states[kind, number]
    person.household, person.kind, person.state, person.entered = home, kind, number, m.now
    person.susceptibility = person.infectivity = 1.0
    person.gone = person.own_duration = False
    m.immune[who] = state.immune
    count_in(m, kind, number)
    m.present += 1
    if not state.absent:
        state.entries += 1
        m.ever_lived[kind] += 1
        m.last_id += 1
        m.ids[who] = m.last_id
    draw_exit(m, who)


@kernel
def depart(address: int, who: int) -> None:
    """Remove a person for good. Their row is left in the first state, where nothing befalls it."""
    m = memory_at(address)
    person = m.people[who]
    count_out(m, person.kind, person.state)
    m.present -= 1
    if is_infected(m, who):
        count_infected(m, person.household, -1)
        m.last_change = m.now
    end_isolation(m, who)
    return_clocks(m, who)
    for number in range(len(m.detection_rules)):
        m.delays[number, who].ends = -math.inf
        _set(m, m.detection_rules[number].timer * len(m.people) + who, math.inf)
    person.state, person.transition, person.due = 0, 0, math.inf
    person.susceptibility = person.infectivity = 0.0
    person.gone = person.own_duration = m.immune[who] = True


@kernel
def shift(address: int, who: int, home: int) -> None:
    """Move a person to another household, as far as the counts and the household clock go."""
    m = memory_at(address)
    person = m.people[who]
    if is_infected(m, who):
        m.household_infected[person.household] -= 1
        m.infected_households -= m.household_infected[person.household] == 0
        m.infected_households += m.household_infected[home] == 0
        m.household_infected[home] += 1
    person.household = home
    waits = person.state == m.household_clock_state
    if waits and not is_set(m, HOUSEHOLD_CLOCK * len(m.people) + home):
        set_household_clock(m, home)


@kernel
def pause(address: int, who: int) -> None:
    """Stop the clocks of a person whose type, and so perhaps whose profile, is about to change."""
    stop_clocks(memory_at(address), who)


@kernel
def settle(address: int, people: np.ndarray) -> None:
    """Renew the clocks of people whose contacts have changed, and of sources that watch them."""
    m = memory_at(address)
    for who in people:
        update_susceptible_index(m, who)
        update_attendance(m, who)
        renew(m, who, True)
        alert_watchers(m, who)


@kernel
def take_timers(address: int, times: np.ndarray) -> None:
    """Write each slot's time into `times`, or infinity if it is not set, and empty the queue."""
    m = memory_at(address)
    for slot in range(len(times)):
        times[slot] = timer(m, slot)
    m.in_heap = m.in_calendar = m.buffer_length = 0
    for position in range(len(m.buffer)):
        m.buffer[position].slot = 0


@kernel
def give_timers(address: int, times: np.ndarray) -> None:
    """Set a timer for each finite entry of `times`, which is by slot. The queue must be empty."""
    m = memory_at(address)
    for slot in range(len(times)):
        if times[slot] < math.inf:
            _set(m, slot, times[slot])
