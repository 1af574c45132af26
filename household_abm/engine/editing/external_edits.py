"""Kernels for changes that come from outside the disease: from users' code and interventions.

Each makes a change at the present instant, and updates the clocks that depend on it. Those that can
pause read their people from the targets of `m.pending`. If one returns PAUSED, the driver handles
the pause and calls it again.
"""

import numpy as np

from household_abm.engine.kernels import DONE, PAUSED
from household_abm.engine.layout import NOBODY, NOT_AN_INFECTION
from household_abm.engine.memory import memory_at
from household_abm.engine.progression.isolation import begin_isolation, release
from household_abm.engine.progression.protection import give_dose
from household_abm.engine.progression.states import begin_delay, enter_state, record_infection
from household_abm.engine.progression.treatment import plan_visit
from household_abm.engine.scheduling.event_pool import label_of, slot_of
from household_abm.engine.scheduling.queue import set_timer
from household_abm.engine.transmission.clocks import alert_watchers, replan
from household_abm.engine.transmission.susceptible_index import member_at, update_susceptible_index
from household_abm.numerics.compiled import kernel


@kernel
def move_pending(address: int, new: int, counted: bool) -> int:
    """Put the pending targets in a state. If `counted`, turning infected is an infection."""
    m = memory_at(address)
    while m.pending_done < m.pending_count:
        who = m.pending[m.pending_done].target
        m.pending_done += 1
        states, layer = m.states[m.people[who].kind], NOT_AN_INFECTION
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
        if m.has_notification or m.needs_attention:
            return PAUSED
    return DONE


@kernel
def refresh_many(address: int, people: np.ndarray, as_source: bool) -> None:
    """Do as `kernels.refresh` does for some people, as sources or else as targets."""
    m = memory_at(address)
    for who in people:
        if as_source:
            replan(m, who, False)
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
    """Give vaccine 0 to the pending targets."""
    m = memory_at(address)
    while m.pending_done < m.pending_count:
        m.pending_done += 1
        give_dose(m, m.pending[m.pending_done - 1].target, 0)
        if m.needs_attention:
            return PAUSED
    return DONE


@kernel
def visit_pending(address: int, rule: int, number: int) -> int:
    """Plan the visits of one round of treatment. The pending targets are households here."""
    m = memory_at(address)
    label = label_of(m.treatment_rules[rule].label, NOBODY, number)
    while m.pending_done < m.pending_count:
        home = m.pending[m.pending_done].target
        m.pending_done += 1
        if m.household_end[home] > m.household_start[home]:
            plan_visit(m, rule, label, member_at(m, m.household_start[home]), home)
        if m.needs_attention:
            return PAUSED
    return DONE
