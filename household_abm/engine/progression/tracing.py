"""What follows the detection of a case: isolation, and a search for its contacts."""

import math

import numpy as np

from household_abm.engine.layout import ADDED, DETECTED, NOBODY, PROTECT, SEARCH, TRACE_CONTACT
from household_abm.engine.memory import Memory
from household_abm.engine.progression.isolation import begin_isolation
from household_abm.engine.progression.protection import give_dose, is_due, protect, wane
from household_abm.engine.progression.states import id_of, record_milestone
from household_abm.engine.scheduling.event_pool import free_event, is_finite_wait, schedule_event
from household_abm.engine.transmission.contacts import contact
from household_abm.engine.transmission.susceptible_index import member_at
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def _bernoulli(m: Memory, chance: float) -> bool:
    """Toss a coin by SplitMix64, so that tracing that changes no rate changes no trajectory."""
    bits = np.uint64(m.tracing_rng_state) + np.uint64(0x9E3779B97F4A7C15)
    m.tracing_rng_state = np.int64(bits)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return bool(np.int64(bits >> np.uint64(11)) < chance * 2.0**53)


@subroutine
def _is_there(m: Memory, who: int) -> bool:
    if not (m.mortal or m.mutable_population):
        return True
    return not (m.people[who].gone or m.states[m.people[who].kind, m.people[who].state].absent)


@rare_subroutine
def _search(m: Memory, case: int, number: int, first: int) -> None:
    """Send for a case's contacts under one lead. If a supply runs out, go on in this instant."""
    rule = m.tracing_rules[number]
    for position in range(first, m.adjacency[case, rule.layer].count):
        if m.needs_attention:
            m.event_pool[schedule_event(m, SEARCH, case, number, NOBODY, 0.0)].position = position
            return
        if _bernoulli(m, rule.chance):
            other = contact(m, case, rule.layer, position)
            if other != case and _is_there(m, other):
                schedule_event(m, TRACE_CONTACT, other, number, rule.delay_row, rule.delay)
    m.contacts_scanned += m.adjacency[case, rule.layer].count


@subroutine
def _trace_contact(m: Memory, who: int, number: int) -> None:
    rule = m.tracing_rules[number]
    m.traced += not m.case_status[who].traced
    m.case_status[who].traced = True
    if _bernoulli(m, rule.adherence):
        begin_isolation(m, who, rule.duration, rule.least)
        if rule.offers_dose and is_due(m, who, number + 1):
            give_dose(m, who, number + 1, _bernoulli(m, m.vaccines[number + 1].efficacy))


@subroutine
def _detect(m: Memory, who: int, number: int) -> None:
    rule, first, last = m.detection_rules[number], who, who + 1
    m.delays[number, who].ends = -math.inf
    if not rule.opens <= m.now < rule.closes:
        return
    if rule.household:
        home = m.people[who].household
        first, last = m.household_start[home], m.household_end[home]
    for entry in range(first, last):
        if _bernoulli(m, rule.adherence):
            member = member_at(m, entry) if rule.household else who
            begin_isolation(m, member, rule.duration, rule.least)
    if m.case_status[who].detected:
        return
    m.case_status[who].detected = True
    m.detections += 1
    for at in range(len(m.tracing_rules)):
        tracing = m.tracing_rules[at]
        is_open = tracing.opens <= m.now < tracing.closes
        if is_open and tracing.chance > 0 and is_finite_wait(tracing.delay_row, tracing.delay):
            _search(m, who, at, 0)
    record_milestone(m, who, DETECTED)  # Last, since a full history would put off the search.


@rare_subroutine
def fire_added(m: Memory, timer: int, index: int) -> None:
    """Do what one of the timers that interventions add was set for."""
    use = m.timer_uses[timer - ADDED]
    if use >= 0:
        _detect(m, index, use)
        return
    at = (-1 - use) * len(m.people) + index
    e = m.event_pool[at]
    task, who, number = e.task, e.who, e.number
    free_event(m, at)
    if e.id != id_of(m, who) or not _is_there(m, who):
        return
    if task == TRACE_CONTACT:
        _trace_contact(m, who, number)
    elif task == SEARCH:
        _search(m, who, number, e.position)
    elif task == PROTECT:
        protect(m, who, number, e.susceptibility, e.infectivity, e.lasts_row, e.lasts)
    else:
        wane(m, who, number)
