"""Who infects whom, and when.

Each infectious person has one Poisson clock, running at an upper bound on their total rate of
infecting others. When it rings, a contact is chosen and accepted with probability true rate over
bound. This thinning is exact, and needs no work when other people change.

It is wasteful when almost every contact fails. A source that has failed more often in a row than it
has contacts becomes *focused*: its clock runs at the sum of its true rates. That sum stays an upper
bound until a contact becomes easier to infect, so the contacts are marked as *watched*, and such a
change to a watched person redraws the clocks of the focused sources around them. Contact is mutual
in every layer, so those sources are among the person's own contacts.
"""

import math

from household_abm.compiled import subroutine
from household_abm.engine.layout import CLEAR_HOUSEHOLDS, NOBODY, SHARED
from household_abm.engine.memory import Memory
from household_abm.engine.queue import set_timer
from household_abm.engine.shortlist import is_shortlisted, pick_shortlisted

_PATIENCE = 8
_MIXING_PATIENCE = 1000
_MOST_MISSES = 2**16 - 1


@subroutine
def contact(m: Memory, person: int, layer: int, number: int) -> int:
    """Return a person's contact of this number in a layer."""
    reach = m.reach[person, layer]
    if number >= reach.gap:
        number += reach.gap_size
    entry = reach.start + number
    if m.layers[layer].listed:
        return m.targets[entry]
    return entry if entry < len(m.people) else entry - len(m.people)


@subroutine
def weight(m: Memory, person: int, layer: int, number: int) -> float:
    """Return the factor, up to 1, on the rate to a person's contact of this number."""
    return m.weights[m.reach[person, layer].start + number] if m.layers[layer].weighted else 1.0


@subroutine
def infectivity(m: Memory, source: int) -> float:
    """Return the factor on all of a person's outgoing rates."""
    person = m.people[source]
    return person.infectivity * m.states[person.kind, person.state].infectivity


@subroutine
def openness(m: Memory, source: int, layer: int) -> float:
    """Return the factor on a source's rates in one layer."""
    if m.people[source].isolated and not m.layers[layer].at_home:
        return 0.0
    return m.layers[layer].factor * m.reach[source, layer].scale


@subroutine
def receptiveness(m: Memory, source: int, target: int, layer: int) -> float:
    """Return the part of a pair's rate that depends on the target."""
    person = m.people[target]
    susceptibility = m.states[person.kind, person.state].susceptibility
    if susceptibility == 0 or (person.isolated and not m.layers[layer].at_home):
        return 0.0
    if m.layers[layer].rule == CLEAR_HOUSEHOLDS and m.household_infected[person.household] > 0:
        return 0.0
    rate = m.rates[layer, m.people[source].kind, person.kind]
    return rate * susceptibility * person.susceptibility


@subroutine
def _uninfected_housemates(m: Memory, source: int) -> int:
    home = m.people[source].household
    return m.household_start[home + 1] - m.household_start[home] - m.household_infected[home]


@subroutine
def bound(m: Memory, source: int, layer: int) -> float:
    """Return an upper bound on a source's total rate in a layer, before its infectivity."""
    top = m.top_rates[layer, m.people[source].kind] * m.ceiling
    shares = m.reach[source, layer].count
    if m.layers[layer].rule == SHARED:
        shares = min(shares, 1)
    elif is_shortlisted(m, source, layer):
        shares = m.shortlist_room
    return openness(m, source, layer) * top * shares


@subroutine
def _walk(m: Memory, source: int, layer: int, stop: float) -> tuple[int, float]:
    """Add up a source's true rates in a layer, and watch each contact.

    Returns:
        The contact at which the sum passes `stop`, or NOBODY, and the sum.
    """
    factor = openness(m, source, layer)
    if m.layers[layer].rule == SHARED:
        factor /= max(_uninfected_housemates(m, source), 1)
    total = 0.0
    for number in range(m.reach[source, layer].count if factor > 0 else 0):
        target = contact(m, source, layer, number)
        m.people[target].watched = True
        total += factor * weight(m, source, layer, number) * receptiveness(m, source, target, layer)
        if total > stop:
            return target, total
    return NOBODY, total


@subroutine
def _picks_immune_housemate(m: Memory, source: int) -> bool:
    """Whether a source's next contact is at home, and certain to fail whenever it comes."""
    person = m.people[source]
    if person.focused or m.household_rules or not m.layers[0].at_home:
        return False
    point, rate = person.choice * person.contact_rate, bound(m, source, 0)
    if point >= rate:
        return False
    count = m.reach[source, 0].count
    mate = m.people[contact(m, source, 0, min(int(point / rate * count), count - 1))]
    return m.states[mate.kind, mate.state].immune


@subroutine
def draw_contact_time(m: Memory, source: int) -> None:
    """Set a person's timer to their next contact, or to the end of their state if that is first."""
    person = m.people[source]
    time = math.inf
    if person.contact_rate > 0:
        time, mean_wait = m.now, 1 / (person.contact_rate * infectivity(m, source))
        # Contacts that are certain to fail need no turn in the queue.
        for _ in range(_PATIENCE):
            time += m.rng.standard_exponential() * mean_wait
            if time >= person.due:
                break
            person.choice = m.rng.random()
            if not _picks_immune_housemate(m, source):
                break
    set_timer(m, source, min(time, person.due))


@subroutine
def _contact_rate(m: Memory, source: int) -> float:
    rate = 0.0
    if not m.synchronous and infectivity(m, source) > 0:
        for layer in range(len(m.layers)):
            if m.people[source].focused and not m.layers[layer].wide:
                rate += _walk(m, source, layer, math.inf)[1]
            else:
                rate += bound(m, source, layer)
    return rate


@subroutine
def plan(m: Memory, source: int) -> None:
    """Work out a person's contact rate afresh, and set their timer."""
    m.people[source].contact_rate = _contact_rate(m, source)
    draw_contact_time(m, source)


@subroutine
def replan(m: Memory, source: int) -> None:
    """Plan again only if the contact rate has changed, so that an idle change draws nothing."""
    rate = _contact_rate(m, source)
    if rate != m.people[source].contact_rate:
        m.people[source].contact_rate = rate
        draw_contact_time(m, source)


@subroutine
def alert_watchers(m: Memory, target: int) -> None:
    """Redraw the focused sources around a person who may now be easier to infect."""
    if not m.people[target].watched:
        return
    m.people[target].watched = False
    for layer in range(len(m.layers)):
        if not m.layers[layer].wide:
            for number in range(m.reach[target, layer].count):
                source = contact(m, target, layer, number)
                if m.people[source].focused:
                    replan(m, source)


@subroutine
def _try_layer(m: Memory, source: int, layer: int, where: float) -> int:
    """Pick the contact a share `where` along a layer, and return them if thinning accepts."""
    count = m.reach[source, layer].count
    target, strength = NOBODY, 1.0
    if m.layers[layer].rule == SHARED:
        to_pass = int(where * _uninfected_housemates(m, source))
        for number in range(count):
            mate = contact(m, source, layer, number)
            if not m.states[m.people[mate].kind, m.people[mate].state].infected:
                target = mate
                if to_pass == 0:
                    break
                to_pass -= 1
    elif is_shortlisted(m, source, layer):
        target = pick_shortlisted(m, source, layer, where)
    else:
        number = min(int(where * count), count - 1)
        target, strength = contact(m, source, layer, number), weight(m, source, layer, number)
    if target == NOBODY:
        return NOBODY
    rate = strength * receptiveness(m, source, target, layer)
    top = m.top_rates[layer, m.people[source].kind] * m.ceiling
    if rate == 0 or (rate < top and m.rng.random() * top >= rate):
        return NOBODY
    return target


@subroutine
def _note_miss(m: Memory, source: int) -> None:
    person = m.people[source]
    person.misses = min(person.misses + 1, _MOST_MISSES)
    if person.misses > _PATIENCE:
        contacts = 0
        for layer in range(len(m.layers)):
            if not m.layers[layer].wide:
                contacts += m.reach[source, layer].count
        person.focused = person.misses > contacts + _PATIENCE


@subroutine
def make_contact(m: Memory, source: int) -> tuple[int, int]:
    """Ring a source's clock and set it again.

    Returns:
        Whom the contact would infect, or NOBODY, and in which layer.
    """
    person = m.people[source]
    point = person.choice * person.contact_rate
    target, layer = NOBODY, 0
    for layer in range(len(m.layers)):
        if person.focused and not m.layers[layer].wide:
            target, rate = _walk(m, source, layer, point)
        else:
            rate = bound(m, source, layer)
            if point < rate:
                target = _try_layer(m, source, layer, point / rate)
                if target != NOBODY:
                    person.misses = 0
                elif not m.layers[layer].wide:
                    _note_miss(m, source)
                elif not m.layers[layer].listed:
                    m.mixing_misses += 1
                    m.shortlist_stale |= m.mixing_misses > len(m.people) + _MIXING_PATIENCE
        if point < rate:
            break
        point -= rate
    if person.focused:
        plan(m, source)
    else:
        draw_contact_time(m, source)
    return target, layer
