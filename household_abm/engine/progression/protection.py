"""Vaccine protection, which may begin after a delay, wane, or give way to that of a later dose.

Protection is one part of a person's susceptibility and infectivity (`factors.py`), and may give
them other chances at the disease's branches (`states.next_state`). Its start and its end are events
from the pool. `doses.py` is the Python side.
"""

from typing import Any

from household_abm.engine.keyed import key_of, stream_of, uniform
from household_abm.engine.layout import NOBODY, PROTECT, WANE
from household_abm.engine.memory import Memory
from household_abm.engine.progression.factors import OF_VACCINE, change_factors
from household_abm.engine.progression.states import id_of
from household_abm.engine.scheduling.event_pool import is_finite_wait, label_of, schedule_event
from household_abm.numerics.compiled import rare_subroutine, subroutine

RESPONSE = key_of("vaccine response")
"""The label of the draws that say whether a person responds to each of their doses."""
_DELAY, _DURATION = key_of("vaccine delay"), key_of("vaccine duration")


@rare_subroutine
def protect(m: Memory, who: int, dose: int, given: Any) -> None:
    """Begin the protection of a dose, unless that of a later one has begun.

    `given` is the record of the vaccine, or of the event that waited for its delay.
    """
    protection = m.vaccine_protection[who]
    if dose > protection.dose:
        change_factors(m, who, OF_VACCINE, given.susceptibility, given.infectivity)
        protection.dose, protection.chances_row = dose, given.chances_row
        protection.wanes = is_finite_wait(given.lasts_row, given.lasts)
        if protection.wanes:
            label = label_of(_DURATION, dose, 0)
            schedule_event(m, WANE, who, dose, label, given.lasts_row, given.lasts)


@subroutine
def wane(m: Memory, who: int, dose: int) -> None:
    """End the protection of a dose, unless a later one has taken its place."""
    protection = m.vaccine_protection[who]
    if dose == protection.dose:
        change_factors(m, who, OF_VACCINE, 1.0, 1.0)
        protection.chances_row, protection.wanes = 0, False


@subroutine
def is_due(m: Memory, who: int, number: int) -> bool:
    """Return whether a person may have a dose of a vaccine now."""
    vaccine, protection = m.vaccines[number], m.vaccine_protection[who]
    rested = protection.doses == 0 or m.now >= protection.dosed + vaccine.interval
    return rested and (vaccine.dose == 0 or vaccine.dose == protection.doses + 1)


@rare_subroutine
def give_dose(m: Memory, who: int, number: int) -> None:
    """Give a person their next dose. If they respond, begin its protection or schedule it."""
    v, protection = m.vaccines[number], m.vaccine_protection[who]
    m.people[who].vaccinated, protection.dosed = True, m.now
    protection.doses += 1
    m.doses += 1
    dose = protection.doses
    if uniform(stream_of(m.seed, RESPONSE, id_of(m, who), dose), 0) >= v.efficacy:
        return
    if v.delay_row == NOBODY and v.delay == 0:
        protect(m, who, dose, v)
    elif is_finite_wait(v.delay_row, v.delay):
        label = label_of(_DELAY, dose, 0)
        event = m.event_pool[schedule_event(m, PROTECT, who, dose, label, v.delay_row, v.delay)]
        event.susceptibility, event.infectivity = v.susceptibility, v.infectivity
        event.lasts_row, event.lasts, event.chances_row = v.lasts_row, v.lasts, v.chances_row
