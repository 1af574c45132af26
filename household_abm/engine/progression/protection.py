"""Vaccine protection, which may begin after a delay, wane, or give way to that of a later dose.

Protection multiplies a person's susceptibility and infectivity. The products are stored in
`people`, so that transmission needs no code for vaccines. `layout.VACCINE_PROTECTION` keeps the
factors apart, so that they can be taken out again. The start and the end of protection are events
from the pool. `doses.py` is the Python side.
"""

from household_abm.engine.keyed import key_of, stream_of, uniform
from household_abm.engine.layout import NOBODY, PROTECT, WANE
from household_abm.engine.memory import Memory
from household_abm.engine.progression.states import id_of
from household_abm.engine.scheduling.event_pool import is_finite_wait, label_of, schedule_event
from household_abm.engine.transmission.clocks import alert_watchers, replan
from household_abm.engine.transmission.susceptible_index import update_susceptible_index
from household_abm.numerics.compiled import rare_subroutine, subroutine

RESPONSE = key_of("vaccine response")
"""The label of the draws that say whether a person responds to each of their doses."""
_DELAY, _DURATION = key_of("vaccine delay"), key_of("vaccine duration")


@subroutine
def _without(value: float, factor: float, own: float) -> float:
    """Return a person's susceptibility or infectivity, `value`, without the vaccine's `factor`.

    That is `own`, as it was saved, unless a user has set the value since. Then the factor is
    divided out, if it is not 0.
    """
    if value == own * factor:
        return own
    return value / factor if factor > 0 else value


@rare_subroutine
def _set_protection(m: Memory, who: int, incoming: float, outgoing: float) -> None:
    """Replace the vaccine's factors on a person's susceptibility and infectivity.

    A rise in susceptibility may pass the bound for thinning, which Python is then asked to raise.
    """
    person, protection = m.people[who], m.vaccine_protection[who]
    own_in, own_out = person.susceptibility, person.infectivity
    if protection.dose:
        own_in = _without(own_in, protection.susceptibility, protection.own_susceptibility)
        own_out = _without(own_out, protection.infectivity, protection.own_infectivity)
    protection.own_susceptibility, protection.own_infectivity = own_in, own_out
    protection.susceptibility, protection.infectivity = incoming, outgoing
    raised = own_in * incoming > person.susceptibility
    person.susceptibility = own_in * incoming
    if person.infectivity != own_out * outgoing:
        person.infectivity = own_out * outgoing
        replan(m, who, False)
    if not raised:
        return
    needed = 0.0
    for state in range(m.states.shape[1]):
        needed = max(needed, person.susceptibility * m.states[person.kind, state].susceptibility)
    if needed > m.max_susceptibility:
        m.max_susceptibility = needed
        m.channels_stale = m.needs_attention = True
    update_susceptible_index(m, who)
    alert_watchers(m, who)


@rare_subroutine
def protect(
    m: Memory, who: int, dose: int, incoming: float, outgoing: float, row: int, lasts: float
) -> None:
    """Begin the protection of a dose, unless that of a later one has begun."""
    if dose > m.vaccine_protection[who].dose:
        _set_protection(m, who, incoming, outgoing)
        m.vaccine_protection[who].dose = dose
        if is_finite_wait(row, lasts):
            schedule_event(m, WANE, who, dose, label_of(_DURATION, dose, 0), row, lasts)


@subroutine
def wane(m: Memory, who: int, dose: int) -> None:
    """End the protection of a dose, unless a later one has taken its place."""
    if dose == m.vaccine_protection[who].dose:
        _set_protection(m, who, 1.0, 1.0)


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
        protect(m, who, dose, v.susceptibility, v.infectivity, v.lasts_row, v.lasts)
    elif is_finite_wait(v.delay_row, v.delay):
        label = label_of(_DELAY, dose, 0)
        event = m.event_pool[schedule_event(m, PROTECT, who, dose, label, v.delay_row, v.delay)]
        event.susceptibility, event.infectivity = v.susceptibility, v.infectivity
        event.lasts_row, event.lasts = v.lasts_row, v.lasts
