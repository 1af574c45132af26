"""Whom a person meets, and the factors that make up the rate at which they infect each."""

from household_abm.engine.layout import (
    CLEAR_HOUSEHOLDS,
    EXTRAS,
    INCOMING,
    NOBODY,
    OUTGOING,
    OUTSIDERS,
    SHARED,
)
from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def entry_of(m: Memory, person: int, layer: int, number: int) -> int:
    """Return the entry of a person's contact of this number (see `layout.ADJACENCY_SPAN`)."""
    span = m.adjacency[person, layer]
    return span.start + number + span.gap_size * (number >= span.gap)


@subroutine
def contact(m: Memory, person: int, layer: int, number: int) -> int:
    """Return a person's contact of this number in a layer."""
    entry = entry_of(m, person, layer, number)
    if m.layers[layer].listed:
        return m.targets[entry]
    return entry - len(m.people) * (entry >= len(m.people))


@subroutine
def weight(m: Memory, person: int, layer: int, number: int) -> float:
    """Return the factor, up to 1, on the rate to a person's contact of this number."""
    if EXTRAS and m.layers[layer].weighted:
        return m.weights[entry_of(m, person, layer, number)]
    return 1.0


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
    if len(m.layer_factors):
        scale *= m.layer_factors[source, layer, OUTGOING]
    return m.layers[layer].factor * scale * max(m.layers[layer].seasonal_max, 1.0)


@subroutine
def susceptibility(m: Memory, target: int, layer: int) -> float:
    """Return the factor on all of a person's incoming rates in one layer."""
    person = m.people[target]
    if EXTRAS and person.isolated and not m.layers[layer].at_home:
        return 0.0
    clear_only = EXTRAS and m.layers[layer].rule == CLEAR_HOUSEHOLDS
    if clear_only and m.household_infected[person.household]:
        return 0.0
    in_all = m.states[person.kind, person.state].susceptibility * person.susceptibility
    if EXTRAS and len(m.layer_factors):
        return in_all * m.layer_factors[target, layer, INCOMING]
    return in_all


@subroutine
def uninfected_housemates(m: Memory, source: int) -> int:
    """Count the members of a source's household who are not infected."""
    home = m.people[source].household
    return m.household_end[home] - m.household_start[home] - m.household_infected[home]


@subroutine
def in_channel(m: Memory, target: int, channel: int) -> bool:
    """Return whether a person is of the type that a channel is for."""
    kind = m.channels[channel].first_kind
    return kind == NOBODY or m.first_kinds[target] == kind


@subroutine
def acceptance(m: Memory, source: int, target: int, channel: int) -> float:
    """Return a pair's true rate in a channel over its bound, before weights and seasons."""
    own = m.channels[channel]
    within = min(susceptibility(m, target, own.layer) - own.floor, own.height)
    if within <= 0 or not in_channel(m, target, channel):
        return 0.0
    kind = m.people[source].kind
    rate = m.rates[own.layer, kind, m.people[target].kind]
    return rate * within / (m.max_rates[kind, channel] * own.height) if rate > 0 else 0.0


@rare_subroutine
def share_of_mixing_bound(m: Memory, source: int, target: int, layer: int) -> float:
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


@rare_subroutine
def sum_acceptances(m: Memory, source: int, channel: int, stop: float) -> tuple[int, float, int]:
    """Add up the chances that a source's contacts in a channel are accepted, and watch each.

    With `stop` drawn uniformly below the whole sum, this picks a contact in proportion to its rate.

    Returns:
        The contact at which the sum passes `stop`, or NOBODY; the sum so far; and how many contacts
        it is over, which leaves out the immune.
    """
    layer, total, counted, each = m.channels[channel].layer, 0.0, 0, 1.0
    if EXTRAS and m.layers[layer].rule == SHARED:
        each /= max(uninfected_housemates(m, source), 1)
    m.contacts_scanned += m.adjacency[source, layer].count
    for number in range(m.adjacency[source, layer].count):
        target = contact(m, source, layer, number)
        if m.immune[target] or not in_channel(m, target, channel):
            continue
        m.people[target].watched = True
        total += each * weight(m, source, layer, number) * acceptance(m, source, target, channel)
        counted += 1
        if total > stop:
            return target, total, counted
    return NOBODY, total, counted
