"""Doses, and protection that begins late, wanes, or gives way to that of a later dose."""

from household_abm.engine.layout import NOBODY, PROTECT, WANE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.event_pool import ever_ends, send
from household_abm.engine.transmission.contacts import alert_watchers, infectivity, redraw, replan
from household_abm.engine.transmission.susceptible_index import update_shortlist
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def _without(value: float, factor: float, own: float) -> float:
    """Return what a person's factor would be without a vaccine's. It may have been set since."""
    if value == own * factor:
        return own
    return value / factor if factor > 0 else value


@rare_subroutine
def _set_shield(m: Memory, who: int, incoming: float, outgoing: float) -> None:
    """Put these factors in place of those of a person's present protection."""
    person, shield = m.people[who], m.shields[who]
    own_in, own_out = person.susceptibility, person.infectivity
    if shield.dose:
        own_in = _without(own_in, shield.susceptibility, shield.own_susceptibility)
        own_out = _without(own_out, shield.infectivity, shield.own_infectivity)
    shield.own_susceptibility, shield.own_infectivity = own_in, own_out
    shield.susceptibility, shield.infectivity = incoming, outgoing
    raised = own_in * incoming > person.susceptibility
    person.susceptibility = own_in * incoming
    if person.infectivity != own_out * outgoing:
        person.infectivity = own_out * outgoing
        redraw(m, who)
    if not raised:
        return
    needed = 0.0
    for state in range(m.states.shape[1]):
        needed = max(needed, person.susceptibility * m.states[person.kind, state].susceptibility)
    if needed > m.ceiling:
        m.ceiling = max(needed, 2 * m.ceiling)
        for source in range(len(m.people)):
            if infectivity(m, source) > 0:
                replan(m, source)
    update_shortlist(m, who)
    alert_watchers(m, who)


@rare_subroutine
def protect(
    m: Memory, who: int, dose: int, incoming: float, outgoing: float, row: int, lasts: float
) -> None:
    """Begin the protection of a dose, unless that of a later one has begun."""
    if dose > m.shields[who].dose:
        _set_shield(m, who, incoming, outgoing)
        m.shields[who].dose = dose
        if ever_ends(row, lasts):
            send(m, WANE, who, dose, row, lasts)


@subroutine
def wane(m: Memory, who: int, dose: int) -> None:
    """End the protection of a dose, unless a later one has taken its place."""
    if dose == m.shields[who].dose:
        _set_shield(m, who, 1.0, 1.0)


@subroutine
def is_due(m: Memory, who: int, number: int) -> bool:
    """Return whether a person may have a dose of a vaccine now."""
    vaccine, shield = m.vaccines[number], m.shields[who]
    rested = shield.doses == 0 or m.now >= shield.dosed + vaccine.interval
    return rested and (vaccine.dose == 0 or vaccine.dose == shield.doses + 1)


@rare_subroutine
def give_dose(m: Memory, who: int, number: int, responds: bool) -> None:
    """Give a person their next dose."""
    v, shield = m.vaccines[number], m.shields[who]
    m.people[who].vaccinated, shield.dosed = True, m.now
    shield.doses += 1
    m.doses += 1
    if responds and v.delay_row == NOBODY and v.delay == 0:
        protect(m, who, shield.doses, v.susceptibility, v.infectivity, v.lasts_row, v.lasts)
    elif responds and ever_ends(v.delay_row, v.delay):
        errand = m.errands[send(m, PROTECT, who, shield.doses, v.delay_row, v.delay)]
        errand.susceptibility, errand.infectivity = v.susceptibility, v.infectivity
        errand.lasts_row, errand.lasts = v.lasts_row, v.lasts
