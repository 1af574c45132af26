"""Who infects whom, and when, in continuous time.

Each infectious person, or *source*, has one Poisson clock, which runs at an upper bound on their
total rate of infecting others. When it fires, a contact is chosen and accepted with probability
true rate over bound. This thinning is exact, and needs no work when other people change. The
contact is chosen, or *aimed*, as soon as its time is drawn, so that the target can be prefetched.

Thinning is wasteful when almost every contact is rejected. A source that has been rejected more
often in a row than it has contacts, or that would try each of a few contacts many times, switches
to *exact-rate mode*: its clock runs at the sum of its true rates, except in well-mixed layers.

That sum stays an upper bound until a contact becomes easier to infect. So the contacts are marked
as *watched*, and such a change to a watched person redraws the clocks of the exact-rate sources
around them. Contact is mutual in these layers, so those sources are among the person's own
contacts.
"""

import math

from household_abm.engine.layout import CLEAR_HOUSEHOLDS, EXTRAS, NOBODY, OUTSIDERS, SHARED
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.queue import set_timer
from household_abm.engine.transmission.profiles import area_left, has_profile, time_of_area
from household_abm.engine.transmission.seasons import out_of_season
from household_abm.engine.transmission.susceptible_index import (
    pick_from_susceptible_index,
    susceptible_index_entries,
    uses_susceptible_index,
)
from household_abm.numerics.compiled import rare_subroutine, subroutine

_REJECTION_MARGIN = 8
_FEW_CONTACTS, _MANY_TO_COME = 32, 1000
_MIXING_REJECTION_MARGIN = 1000
_MOST_REJECTIONS = 2**16 - 1


@subroutine
def _entry(m: Memory, person: int, layer: int, number: int) -> int:
    """Return the entry of a person's contact of this number (see `layout.ADJACENCY_SPAN`)."""
    span = m.adjacency[person, layer]
    entry = span.start + number + span.gap_size * (number >= span.gap)
    return entry - len(m.people) * ((entry >= len(m.people)) & (not m.layers[layer].listed))


@subroutine
def contact(m: Memory, person: int, layer: int, number: int) -> int:
    """Return a person's contact of this number in a layer."""
    entry = _entry(m, person, layer, number)
    return m.targets[entry] if m.layers[layer].listed else entry


@subroutine
def aimed_at(m: Memory, source: int) -> int:
    """Return whom a source's next contact is aimed at, without an unpredictable branch."""
    entry, listed = m.people[source].entry, m.layers[m.people[source].layer].listed
    return entry + (m.targets[entry * listed] - entry) * listed


@subroutine
def _weight(m: Memory, layer: int, entry: int) -> float:
    """Return the factor, up to 1, on the rate to a contact."""
    return m.weights[entry] if EXTRAS and m.layers[layer].weighted else 1.0


@subroutine
def infectivity(m: Memory, source: int) -> float:
    """Return the factor on all of a person's outgoing rates."""
    person = m.people[source]
    return person.infectivity * m.states[person.kind, person.state].infectivity


@subroutine
def layer_factor(m: Memory, source: int, layer: int) -> float:
    """Return the factor on a source's rates in one layer, with any seasons at their maximum."""
    if not EXTRAS:
        return m.layers[layer].factor * m.layers[layer].scale
    if m.people[source].isolated and not m.layers[layer].at_home:
        return 0.0
    scale = m.scales[source, layer] if m.layers[layer].scaled else m.layers[layer].scale
    return m.layers[layer].factor * scale * max(m.layers[layer].seasonal_max, 1.0)


@subroutine
def target_factor(m: Memory, source: int, target: int, layer: int) -> float:
    """Return the part of a pair's rate that depends on the target."""
    person = m.people[target]
    susceptibility = m.states[person.kind, person.state].susceptibility
    if susceptibility == 0 or (EXTRAS and person.isolated and not m.layers[layer].at_home):
        return 0.0
    if (
        EXTRAS
        and m.layers[layer].rule == CLEAR_HOUSEHOLDS
        and m.household_infected[person.household]
    ):
        return 0.0
    rate = m.rates[layer, m.people[source].kind, person.kind]
    return rate * susceptibility * person.susceptibility


@subroutine
def _uninfected_housemates(m: Memory, source: int) -> int:
    home = m.people[source].household
    return m.household_end[home] - m.household_start[home] - m.household_infected[home]


@subroutine
def bound(m: Memory, source: int, layer: int) -> float:
    """Return an upper bound on a source's total rate in a layer, before its infectivity."""
    top = m.max_rates[layer, m.people[source].kind] * m.max_susceptibility
    shares = m.adjacency[source, layer].count
    if EXTRAS and m.layers[layer].rule == SHARED:
        shares = min(shares, 1)
    elif uses_susceptible_index(m, source, layer):
        shares = susceptible_index_entries(m, layer)
    return layer_factor(m, source, layer) * top * shares


@rare_subroutine
def _sum_rates(m: Memory, source: int, layer: int, stop: float) -> tuple[int, float]:
    """Add up a source's true rates in a layer, before its infectivity, and watch each contact.

    With `stop` drawn uniformly below the whole sum, this picks a contact in proportion to its rate.

    Returns:
        The contact at which the sum passes `stop`, or NOBODY, and the sum so far.
    """
    factor = layer_factor(m, source, layer)
    if EXTRAS and m.layers[layer].rule == SHARED:
        factor /= max(_uninfected_housemates(m, source), 1)
    total = 0.0
    m.contacts_scanned += m.adjacency[source, layer].count
    for number in range(m.adjacency[source, layer].count if factor > 0 else 0):
        target = contact(m, source, layer, number)
        if m.immune[target]:
            continue
        m.people[target].watched = True
        weight = _weight(m, layer, _entry(m, source, layer, number))
        total += factor * weight * target_factor(m, source, target, layer)
        if total > stop:
            return target, total
    return NOBODY, total


@subroutine
def _aim(m: Memory, source: int, layer: int) -> None:
    """Aim a source's next contact at one of its contacts in a layer, chosen uniformly."""
    number = int(m.rng.random() * m.adjacency[source, layer].count)
    m.people[source].layer, m.people[source].entry = layer, _entry(m, source, layer, number)


@subroutine
def _nonimmune_housemates(m: Memory, source: int) -> int:
    """Count a source's housemates who are not immune."""
    span, count = m.adjacency[source, 0], 0
    for mate in range(span.start, span.start + span.count + 1):
        count += not m.immune[mate]
    return count - (not m.immune[source])


@subroutine
def _aim_at_home(m: Memory, source: int, housemates: int) -> None:
    """Aim a source's next contact at one of its housemates who are not immune.

    `housemates` is their number. The loop has no early exit, which a processor would mispredict.
    """
    span, to_pass = m.adjacency[source, 0], int(m.rng.random() * housemates)
    entry = span.start
    for mate in range(span.start, span.start + span.count):
        to_pass -= (not m.immune[mate]) & (mate != source)
        entry += to_pass >= 0
    m.people[source].layer, m.people[source].entry = 0, entry


@subroutine
def _draw_time(m: Memory, source: int, rate: float) -> float:
    """Draw when a source's clock next fires. `rate` leaves out its infectivity and profile."""
    wait = m.rng.standard_exponential() / (rate * infectivity(m, source))
    return time_of_area(m, source, wait) if EXTRAS and has_profile(m, source) else m.now + wait


@subroutine
def _draw_contact(m: Memory, source: int) -> float:
    """Draw the next contact of a source that uses thinning, aim it, and return its time.

    The layer is chosen in proportion to its bound. The time is infinity if the source's state ends
    first.
    """
    rate, housemates = bound(m, source, 0), 0
    if m.layers[0].spares_immune:
        housemates = _nonimmune_housemates(m, source)
        rate *= housemates / max(m.adjacency[source, 0].count, 1)
    for layer in range(1, len(m.layers)):
        m.running_rates[layer - 1] = rate
        rate += bound(m, source, layer)
    time = _draw_time(m, source, rate)
    if not time < m.people[source].due:
        m.people[source].entry = 0  # Otherwise an old target would be prefetched.
        return math.inf
    layer = 0
    if len(m.layers) > 1:
        point = m.rng.random() * rate
        for before in range(len(m.layers) - 1):
            layer += point >= m.running_rates[before]
    if m.layers[layer].spares_immune:
        _aim_at_home(m, source, housemates)
    else:
        _aim(m, source, layer)
    return time


@subroutine
def _set_person_timer(m: Memory, source: int) -> None:
    """Set a person's timer to their next contact, or to the end of their state if that is first."""
    person = m.people[source]
    time = math.inf
    if person.contact_rate > 0 and person.exact_rate:
        time = _draw_time(m, source, person.contact_rate)
    elif person.contact_rate > 0:
        time = _draw_contact(m, source)
    set_timer(m, source, min(person.due, time))


@subroutine
def _contact_rate(m: Memory, source: int) -> float:
    """Return the rate of a source's clock, before its infectivity; 0 if it is not infectious."""
    rate = 0.0
    if infectivity(m, source) > 0:
        for layer in range(len(m.layers)):
            if m.people[source].exact_rate and not m.layers[layer].well_mixed:
                rate += _sum_rates(m, source, layer, math.inf)[1]
            else:
                rate += bound(m, source, layer)
    return rate


@subroutine
def plan(m: Memory, source: int) -> None:
    """Work out a person's contact rate afresh, and set their timer."""
    if not m.synchronous:
        m.people[source].contact_rate = _contact_rate(m, source)
        _set_person_timer(m, source)


@rare_subroutine
def replan(m: Memory, source: int) -> None:
    """Do as `plan` does if the contact rate has changed, and otherwise draw no random number.

    A change that makes no difference to any rate therefore leaves a seeded run as it was.
    """
    if m.synchronous:
        return
    rate = _contact_rate(m, source)
    if rate != m.people[source].contact_rate:
        m.people[source].contact_rate = rate
        _set_person_timer(m, source)


@subroutine
def redraw(m: Memory, source: int) -> None:
    """Do as `plan` does, but by a call, so that its code is not inlined into one more caller."""
    m.people[source].contact_rate = -1  # No rate equals this, so `replan` sees a change.
    replan(m, source)


@subroutine
def alert_watchers(m: Memory, target: int) -> None:
    """Redraw the exact-rate sources around a person who may now be easier to infect."""
    if not m.people[target].watched:
        return
    m.people[target].watched = False
    for layer in range(len(m.layers)):
        if not m.layers[layer].well_mixed:
            for number in range(m.adjacency[target, layer].count):
                source = contact(m, target, layer, number)
                if m.people[source].exact_rate:
                    replan(m, source)


@subroutine
def _pick_uninfected_housemate(m: Memory, source: int, layer: int) -> int:
    to_pass = int(m.rng.random() * _uninfected_housemates(m, source))
    for number in range(m.adjacency[source, layer].count):
        mate = contact(m, source, layer, number)
        if not m.states[m.people[mate].kind, m.people[mate].state].infected:
            if to_pass == 0:
                return mate
            to_pass -= 1
    return NOBODY


@rare_subroutine
def _share_of_bound(m: Memory, source: int, target: int, layer: int) -> float:
    """Return a pair's true rate over its bound, for random mixing in a mutable population.

    The bound assumes fewer people than there are (`editors.Mixing`), so each pair's true share of
    the source's rate is smaller.
    """
    home, others = m.people[source].household, m.present - 1
    if m.layers[layer].mixes == OUTSIDERS:
        if m.people[target].household == home:
            return 0.0
        others = m.present - (m.household_end[home] - m.household_start[home])
    return 1 / (max(others, 1) * m.scales[source, layer])


@subroutine
def _try_contact(m: Memory, source: int) -> int:
    """Return the target of a source's contact if thinning accepts it, and otherwise NOBODY."""
    layer, strength = m.people[source].layer, 1.0
    if EXTRAS and m.layers[layer].rule == SHARED:
        target = _pick_uninfected_housemate(m, source, layer)
    elif uses_susceptible_index(m, source, layer):
        target = pick_from_susceptible_index(m, source, layer)
    else:
        target, strength = aimed_at(m, source), _weight(m, layer, m.people[source].entry)
    if target == NOBODY:
        return NOBODY
    if EXTRAS and m.layers[layer].mixes:
        strength = _share_of_bound(m, source, target, layer)
    rate = strength * target_factor(m, source, target, layer)
    top = m.max_rates[layer, m.people[source].kind] * m.max_susceptibility
    if rate == 0 or (rate < top and m.rng.random() * top >= rate):
        return NOBODY
    return target


@subroutine
def _count_rejection(m: Memory, source: int) -> None:
    """Count a rejected contact, and switch to a less wasteful method if there are too many.

    In a well-mixed layer that is the susceptible index, which Python is asked to build. In any
    other it is exact-rate mode, for this source alone.
    """
    person = m.people[source]
    if m.layers[person.layer].well_mixed:
        m.mixing_rejections += 1
        m.susceptible_index_stale |= m.mixing_rejections > len(m.people) + _MIXING_REJECTION_MARGIN
        return
    person.rejections = min(person.rejections + 1, _MOST_REJECTIONS)
    # Estimate the contacts still to come. A state without a `due` time may end at any moment, by
    # the household's clock, so none are counted on.
    left = person.due - m.now if person.due < math.inf else 0.0
    if EXTRAS and has_profile(m, source):
        left = area_left(m, source)
    to_come = person.contact_rate * infectivity(m, source) * left
    if person.rejections > _REJECTION_MARGIN or to_come > _MANY_TO_COME:
        contacts = 0
        for layer in range(len(m.layers)):
            if not m.layers[layer].well_mixed:
                contacts += m.adjacency[source, layer].count
        hopeless = contacts < _FEW_CONTACTS and to_come > _MANY_TO_COME
        person.exact_rate = hopeless or person.rejections > contacts + _REJECTION_MARGIN


@rare_subroutine
def _exact_rate_contact(m: Memory, source: int) -> tuple[int, int]:
    """Choose the contact of a source in exact-rate mode, and return its target and layer.

    In a well-mixed layer the contact is only aimed, and must still be thinned. Both results are
    NOBODY if the true rates have fallen since the clock was set, and the draw lands beyond their
    sum.
    """
    point = m.rng.random() * m.people[source].contact_rate
    for layer in range(len(m.layers)):
        if m.layers[layer].well_mixed:
            target, rate = NOBODY, bound(m, source, layer)
        else:
            target, rate = _sum_rates(m, source, layer, point)
        if point < rate:
            if m.layers[layer].well_mixed:
                _aim(m, source, layer)
            return target, layer
        point -= rate
    return NOBODY, NOBODY


@subroutine
def make_contact(m: Memory, source: int) -> tuple[int, int]:
    """Carry out the contact that a source's clock has fired for.

    The caller records any infection, and must call `plan_next_contact`.

    Returns:
        Whom the contact would infect, or NOBODY, and in which layer.
    """
    person = m.people[source]
    if person.exact_rate:
        target, layer = _exact_rate_contact(m, source)
        if layer == NOBODY:
            return target, layer
        if not m.layers[layer].well_mixed:
            return NOBODY if EXTRAS and out_of_season(m, layer) else target, layer
    # This does not count as a rejection, because exact-rate mode would not avoid it.
    if EXTRAS and out_of_season(m, person.layer):
        return NOBODY, int(person.layer)
    target = _try_contact(m, source)
    if target == NOBODY:
        _count_rejection(m, source)
    else:
        person.rejections = 0
    return target, int(person.layer)


@subroutine
def plan_next_contact(m: Memory, source: int) -> None:
    """Set the clock of a source that has just made a contact."""
    if m.people[source].exact_rate:
        m.people[source].contact_rate = _contact_rate(m, source)
    _set_person_timer(m, source)
