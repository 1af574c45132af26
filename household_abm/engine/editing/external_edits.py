"""Kernels for changes that come from outside the disease: from users' code and interventions.

Each makes a change at the present instant, and redraws the clocks that depend on it. Those that act
on many people read them from the targets of `m.pending`. If one returns PAUSED, the driver handles
the pause and calls it again.
"""

import numpy as np

from household_abm.engine.kernels import DONE, PAUSED
from household_abm.engine.layout import NOBODY, NOT_AN_INFECTION
from household_abm.engine.memory import Memory, memory_at
from household_abm.engine.progression.isolation import begin_isolation, release
from household_abm.engine.progression.protection import give_dose
from household_abm.engine.progression.states import begin_delay, enter_state, record_infection
from household_abm.engine.scheduling.event_pool import slot_of
from household_abm.engine.scheduling.queue import set_timer
from household_abm.engine.transmission.contacts import alert_watchers, contact, plan
from household_abm.engine.transmission.susceptible_index import update_susceptible_index
from household_abm.numerics.compiled import kernel, rare_subroutine


@rare_subroutine
def _expose_again(m: Memory, who: int) -> None:
    """Redraw the sources around a person who is no longer immune.

    Their clocks left this person out, since the disease alone never ends that immunity.
    """
    for layer in range(len(m.layers)):
        for number in range(0 if m.layers[layer].well_mixed else m.adjacency[who, layer].count):
            source = contact(m, who, layer, number)
            if m.people[source].exact_rate or m.people[source].contact_rate > 0:
                plan(m, source)


@kernel
def move_pending(address: int, new: int, counted: bool) -> int:
    """Put the pending targets in a state. If `counted`, turning infected is an infection."""
    m = memory_at(address)
    while m.pending_done < m.pending_count:
        who = m.pending[m.pending_done].target
        m.pending_done += 1
        states, was_immune = m.states[m.people[who].kind], m.immune[who]
        layer = NOT_AN_INFECTION
        if states[new].infected and not states[m.people[who].state].infected:
            if counted:
                layer = NOBODY
                record_infection(m, NOBODY, who, layer)
                if m.recording:
                    m.log[m.logged - 1].state = new
            if m.synchronous:
                m.cases[m.case_count] = who
                m.case_count += 1
        enter_state(m, who, new, NOBODY, layer)
        states[new].entries -= not counted
        if was_immune and not m.immune[who]:
            _expose_again(m, who)
        if m.has_notification or m.needs_attention:
            return PAUSED
    return DONE


@kernel
def refresh_pending(address: int, as_source: bool) -> None:
    """Do as `kernels.refresh` does for the pending targets, as sources or else as targets."""
    m = memory_at(address)
    for index in range(m.pending_count):
        who = m.pending[index].target
        if as_source:
            plan(m, who)
        else:
            update_susceptible_index(m, who)
            alert_watchers(m, who)


@kernel
def start_delay(address: int, who: int, rule: int) -> None:
    """Start the delay of a case that was already there when a detection rule was added."""
    m = memory_at(address)
    set_timer(m, m.detection_rules[rule].timer * len(m.people) + who, begin_delay(m, who, rule))


@kernel
def detect_at(address: int, who: int, rule: int, time: float) -> None:
    """Set the time at which a rule detects a case. Infinity cancels the detection."""
    m = memory_at(address)
    set_timer(m, m.detection_rules[rule].timer * len(m.people) + who, time)


@kernel
def reschedule_events(address: int, numbers: np.ndarray, times: np.ndarray) -> None:
    """Set the times at which some events of the pool fire."""
    m = memory_at(address)
    for index in range(len(numbers)):
        set_timer(m, slot_of(m, numbers[index]), times[index])


@kernel
def isolate(address: int, who: int, duration: float) -> None:
    """Keep a person at home."""
    begin_isolation(memory_at(address), who, duration, duration)


@kernel
def let_out(address: int, who: int) -> None:
    """End a person's isolation."""
    release(memory_at(address), who)


@kernel
def dose_pending(address: int) -> int:
    """Give vaccine 0 to the pending targets. A `source` of 1 marks those who respond to it."""
    m = memory_at(address)
    while m.pending_done < m.pending_count:
        one = m.pending[m.pending_done]
        m.pending_done += 1
        give_dose(m, one.target, 0, one.source == 1)
        if m.needs_attention:
            return PAUSED
    return DONE
