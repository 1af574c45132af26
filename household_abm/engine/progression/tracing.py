"""What follows the detection of a case: isolation, treatment, and the tracing of its contacts.

A detection isolates the case or its household. Then, under each tracing rule in force, every
contact is found with the rule's chance, and gets an event from the pool. When that fires, the
contact is asked to isolate, and may be offered a dose.

The main loop hands every timer that an intervention added to `fire_added`, which therefore also
passes events on to `protection.py` and `treatment.py`.
"""

import math

import numpy as np

from household_abm.engine.keyed import branch, uniform
from household_abm.engine.layout import (
    ADDED,
    DETECTED,
    NOBODY,
    PROTECT,
    SEARCH,
    TRACE_CONTACT,
    TREAT,
)
from household_abm.engine.memory import Memory
from household_abm.engine.progression.isolation import begin_isolation, is_alive
from household_abm.engine.progression.protection import give_dose, is_due, protect, wane
from household_abm.engine.progression.states import id_of, record_milestone
from household_abm.engine.progression.treatment import treat_detected, visit
from household_abm.engine.scheduling.event_pool import (
    free_event,
    is_finite_wait,
    label_of,
    schedule_event,
    stream_of_event,
)
from household_abm.engine.transmission.rates import contact
from household_abm.engine.transmission.susceptible_index import member_at
from household_abm.numerics.compiled import rare_subroutine, subroutine

# The draws for one contact of one case, after that of the delay.
_REACHED, _ADHERES = 1, 2


@subroutine
def _is_there(m: Memory, who: int) -> bool:
    """Return whether an index is neither an empty site nor that of someone who was removed."""
    if not (m.mortal or m.mutable_population):
        return True
    return not (m.people[who].gone or m.states[m.people[who].kind, m.people[who].state].absent)


@rare_subroutine
def _search(m: Memory, case: int, number: int, first: int) -> None:
    """Schedule the tracing of a case's contacts under one rule, from the contact `first` on.

    If the kernel has to pause midway, as it does to enlarge the event pool, a `SEARCH` event at
    this same instant resumes the loop afterwards.
    """
    rule = m.tracing_rules[number]
    label = label_of(rule.label, case, m.people[case].infections)
    for position in range(first, m.adjacency[case, rule.layer].count):
        if m.needs_attention:
            resumed = schedule_event(m, SEARCH, case, number, label, NOBODY, 0.0)
            m.event_pool[resumed].position = position
            return
        other = contact(m, case, rule.layer, position)
        reached = uniform(stream_of_event(m, label, other), _REACHED) < rule.chance
        if reached and other != case and _is_there(m, other):
            schedule_event(m, TRACE_CONTACT, other, number, label, rule.delay_row, rule.delay)
    m.contacts_scanned += m.adjacency[case, rule.layer].count


@subroutine
def _trace_contact(m: Memory, who: int, number: int, label: int) -> None:
    """Count a contact as traced. If they adhere, isolate them and give any dose on offer."""
    if not is_alive(m, who):
        return
    rule = m.tracing_rules[number]
    m.traced += not m.case_status[who].traced
    m.case_status[who].traced = True
    if uniform(stream_of_event(m, label, who), _ADHERES) < rule.adherence:
        begin_isolation(m, who, rule.duration, rule.least)
        if rule.offers_dose and is_due(m, who, number + 1):
            give_dose(m, who, number + 1)


@subroutine
def _detect(m: Memory, who: int, number: int) -> None:
    """Detect a case under a rule, if that is in force.

    Each rule that detects a case applies its own isolation, but the case is counted and traced only
    once in an infection.
    """
    rule, first, last = m.detection_rules[number], who, who + 1
    m.delays[number, who].ends = -math.inf
    if not rule.opens <= m.now < rule.closes:
        return
    if rule.household:
        home = m.people[who].household
        first, last = m.household_start[home], m.household_end[home]
    # The draw that decided the detection is this case's own, so its bits can key who adheres.
    stream = branch(np.float64(m.delays[number, who].draw).view(np.uint64), 0)
    for entry in range(first, last):
        member = member_at(m, entry) if rule.household else who
        if uniform(stream, member) < rule.adherence:
            begin_isolation(m, member, rule.duration, rule.least)
    if m.case_status[who].detected:
        return
    m.case_status[who].detected = True
    m.detections += 1
    treat_detected(m, who)
    for at in range(len(m.tracing_rules)):
        tracing = m.tracing_rules[at]
        is_open = tracing.opens <= m.now < tracing.closes
        if is_open and tracing.chance > 0 and is_finite_wait(tracing.delay_row, tracing.delay):
            _search(m, who, at, 0)
    # This comes last, because it may ask for a pause, which would postpone the search.
    record_milestone(m, who, DETECTED)


@rare_subroutine
def fire_added(m: Memory, timer: int, index: int) -> None:
    """Fire a timer that an intervention added: a detection, or an event from the pool.

    A pooled event is dropped if its person has since left the model, unless it is for their
    household.
    """
    use = m.timer_uses[timer - ADDED]
    if use >= 0:
        _detect(m, index, use)
        return
    at = (-1 - use) * len(m.people) + index
    e = m.event_pool[at]
    task, who, number = e.task, e.who, e.number
    free_event(m, at)
    for_household = task == TREAT and e.position != NOBODY
    if not for_household and (e.id != id_of(m, who) or not _is_there(m, who)):
        return
    if task == TRACE_CONTACT:
        _trace_contact(m, who, number, e.label)
    elif task == SEARCH:
        _search(m, who, number, e.position)
    elif task == PROTECT:
        protect(m, who, number, e)
    elif task == TREAT:
        visit(m, number, e.label, who, e.position)
    else:
        wane(m, who, number)
