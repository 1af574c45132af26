"""Courses of treatment, for a detected case, for their household, or for every household.

One *visit* offers a course to a case, or to all the members of a household at once. It comes after
the rule's delay, as an event from the pool. Each living person takes the course with the chance
`coverage`, and if they are infected it cures them with the chance `efficacy`.

A cure ends the person's state at that instant, with the rule's state to follow. The main loop then
makes the change, as it does any other, so a visit never has to pause for a hook.
"""

from household_abm.engine.keyed import uniform
from household_abm.engine.layout import CASE, EVERYONE, NOBODY, TREAT
from household_abm.engine.memory import Memory
from household_abm.engine.progression.isolation import is_alive, is_infected
from household_abm.engine.scheduling.event_pool import (
    is_finite_wait,
    label_of,
    schedule_event,
    stream_of_event,
)
from household_abm.engine.transmission.clocks import replan
from household_abm.engine.transmission.susceptible_index import member_at
from household_abm.numerics.compiled import rare_subroutine, subroutine

# The draws for one person at one visit, after that of the delay.
_TAKES, _CURED = 1, 2


@rare_subroutine
def visit(m: Memory, number: int, label: int, case: int, home: int) -> None:
    """Offer a rule's course to the members of a household, or to a case if `home` is NOBODY."""
    rule, first, last = m.treatment_rules[number], case, case + 1
    if home != NOBODY:
        first, last = m.household_start[home], m.household_end[home]
    for entry in range(first, last):
        who = case if home == NOBODY else member_at(m, entry)
        stream = stream_of_event(m, label, who)
        if not is_alive(m, who) or uniform(stream, _TAKES) >= rule.coverage:
            continue
        m.courses += 1
        person = m.people[who]
        if is_infected(m, who) and uniform(stream, _CURED) < rule.efficacy:
            person.due, person.own_duration, person.transition = m.now, True, -1 - rule.to
            replan(m, who, True)
    m.contacts_scanned += last - first


@subroutine
def plan_visit(m: Memory, number: int, label: int, case: int, home: int) -> None:
    """Make a visit now, or schedule it for the end of the rule's delay."""
    rule = m.treatment_rules[number]
    if rule.delay_row == NOBODY and rule.delay == 0:
        visit(m, number, label, case, home)
    elif is_finite_wait(rule.delay_row, rule.delay):
        event = schedule_event(m, TREAT, case, number, label, rule.delay_row, rule.delay)
        m.event_pool[event].position = home


@subroutine
def treat_detected(m: Memory, case: int) -> None:
    """Plan a visit under each rule that is in force, for a case that has just been detected."""
    for number in range(len(m.treatment_rules)):
        rule = m.treatment_rules[number]
        if rule.reach != EVERYONE and rule.opens <= m.now < rule.closes:
            label = label_of(rule.label, case, m.people[case].infections)
            home = NOBODY if rule.reach == CASE else m.people[case].household
            plan_visit(m, number, label, case, home)
