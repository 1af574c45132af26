"""Whether a contact infects, in continuous time.

A source's clock (`clocks.py`) runs at an upper bound on its rate, and a contact is accepted with
probability true rate over bound. This thinning is exact, and needs no work when other people
change. The uniform number that decides it belongs to the contact, so a target who is harder to
infect accepts some of the same contacts, and no others.

Thinning is wasteful when almost every contact is rejected. A clock then switches to *exact-rate
mode*, in which it runs at the sum of the source's true rates, and picks each target in proportion
to theirs. It leaves its list of contacts to do so. It therefore switches only if nobody is left to
infect, or if the rate is extreme.

That sum stays an upper bound until a contact becomes easier to infect. So the contacts are marked
as *watched*, and such a change to a watched person updates the clocks of the exact-rate sources
around them. Contact is mutual in these layers, so those sources are among the person's own
contacts. Well-mixed layers have too many contacts to sum, and use `susceptible_index.py` instead.
"""

import math

from household_abm.engine.keyed import Stream, branch, uniform
from household_abm.engine.layout import AIMED, EXACT_RATE, EXTRAS, NOBODY, SHARED
from household_abm.engine.memory import Memory
from household_abm.engine.transmission.clocks import (
    AIM,
    AIM_AGAIN,
    REJECTION_MARGIN,
    THINNING,
    aim,
    aimed_at,
    bound,
    move_on,
    reading,
    replan,
    set_source_timer,
)
from household_abm.engine.transmission.rates import (
    acceptance,
    contact,
    share_of_mixing_bound,
    sum_acceptances,
    uninfected_housemates,
    weight,
)
from household_abm.engine.transmission.seasons import in_season
from household_abm.engine.transmission.susceptible_index import pick_from_susceptible_index
from household_abm.numerics.compiled import rare_subroutine, subroutine

_MANY_TO_COME, _RARELY = 100, 0.1
"""A rate is extreme if so many contacts are to come, and less than this share would be accepted."""
_MOST_REJECTIONS = 60_000


@subroutine
def _pick_uninfected_housemate(m: Memory, source: int, layer: int, stream: Stream) -> int:
    to_pass = int(uniform(stream, AIM) * uninfected_housemates(m, source))
    for number in range(m.adjacency[source, layer].count):
        mate = contact(m, source, layer, number)
        if not m.states[m.people[mate].kind, m.people[mate].state].infected:
            if to_pass == 0:
                return mate
            to_pass -= 1
    return NOBODY


@rare_subroutine
def _pick(m: Memory, source: int, channel: int) -> int:
    """Return the target of a contact that was not aimed in advance, or NOBODY.

    In exact-rate mode there is none if the true rates have fallen since the clock was set, and the
    draw lands beyond their sum.
    """
    clock, layer = m.clocks[m.people[source].clocks, channel], m.channels[channel].layer
    if clock.method == AIMED:
        return aimed_at(m, source, layer, clock.stream)
    if clock.method == EXACT_RATE:
        point = uniform(clock.stream, AIM) * clock.rate / bound(m, source, channel)
        return sum_acceptances(m, source, channel, point)[0]
    if EXTRAS and m.layers[layer].rule == SHARED:
        return _pick_uninfected_housemate(m, source, layer, clock.stream)
    draws = uniform(clock.stream, AIM), uniform(clock.stream, AIM_AGAIN)
    return pick_from_susceptible_index(m, source, layer, draws[0], draws[1])


@rare_subroutine
def _consider_exact_rate(m: Memory, source: int, channel: int) -> None:
    """Switch a clock to exact-rate mode, if the source has nobody left or its rate is extreme."""
    person = m.people[source]
    clock = m.clocks[person.clocks, channel]
    _, accepted, contacts = sum_acceptances(m, source, channel, math.inf)
    to_come = clock.rate * (reading(m, source, person.due) - clock.time)
    clock.rejections = 0
    if accepted == 0 or (to_come > _MANY_TO_COME and accepted < _RARELY * contacts):
        # The list may be shared with other channels, which go on using it.
        clock.stream = branch(clock.stream, -1 - channel)
        clock.method, person.exact_rate = EXACT_RATE, True


@subroutine
def _count_rejection(m: Memory, source: int, channel: int) -> None:
    """Count a rejected contact, and look for a less wasteful method if there are too many."""
    clock, own = m.clocks[m.people[source].clocks, channel], m.channels[channel]
    if not m.layers[own.layer].well_mixed:
        clock.rejections += 1 + clock.skipped
        patience = m.adjacency[source, own.layer].count + REJECTION_MARGIN
        if clock.rejections > min(patience, _MOST_REJECTIONS):
            _consider_exact_rate(m, source, channel)
    elif own.floor == 0:
        # A channel for one type also skips those of all the others, who are no failures.
        skipped = clock.skipped if own.first_kind == NOBODY else clock.skipped // len(m.states)
        m.mixing_rejections_left -= 1 + skipped
        m.susceptible_index_stale |= m.mixing_rejections_left < 0


@subroutine
def make_contact(m: Memory, source: int, channel: int) -> int:
    """Return whom the contact that is due in a channel would infect, or NOBODY.

    The caller records any infection, and must then call `plan_next_contact`.
    """
    clock, layer = m.clocks[m.people[source].clocks, channel], m.channels[channel].layer
    target = clock.target if clock.target != NOBODY else _pick(m, source, channel)
    chance = 0.0 if target == NOBODY else 1.0
    if target != NOBODY and clock.method != EXACT_RATE:
        chance = acceptance(m, source, target, channel)
        if EXTRAS and chance > 0 and m.layers[layer].weighted:
            chance *= weight(m, source, layer, aim(m, source, layer, clock.stream))
        if EXTRAS and chance > 0 and m.layers[layer].mixes:
            chance *= share_of_mixing_bound(m, source, target, layer)
    if chance < 1 and uniform(clock.stream, THINNING) >= chance:
        if clock.method != EXACT_RATE:
            _count_rejection(m, source, channel)
        return NOBODY
    # A contact that is out of season is no rejection, because exact-rate mode would not avoid it.
    clock.rejections = 0
    if (
        EXTRAS
        and len(m.seasons)
        and uniform(clock.stream, THINNING) >= chance * in_season(m, layer)
    ):
        return NOBODY
    return target


@subroutine
def plan_next_contact(m: Memory, source: int, channel: int) -> None:
    """Move a clock on from the contact that it has just made, and set the source's timer."""
    move_on(m, source, channel)
    set_source_timer(m, source)
    if m.clocks[m.people[source].clocks, channel].method == EXACT_RATE:
        replan(m, source, False)
