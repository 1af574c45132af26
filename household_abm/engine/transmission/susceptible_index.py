"""The list of those who can be infected, for random mixing when nearly every contact is wasted.

While it is in use, a contact picks one of its `shortlist_room` places instead of one of everybody,
at a rate that is lower in proportion. An empty place is a miss. Each pair's rate stays the same:
where people are listed unequally often, as in an annealed network, the pick is thinned to match.
Python makes the list anew when it overflows, or when there have been more misses than people.
"""

from household_abm.engine.layout import EXTRAS, NOBODY
from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def resident(m: Memory, entry: int) -> int:
    """Return who is at an entry from a household's start to its end."""
    return m.targets[entry] if m.loose else entry


@subroutine
def shortlist_shares(m: Memory, layer: int) -> int:
    """Return how many of a layer's entries the list stands for."""
    return m.shortlist_room * m.layers[layer].most_listed


@subroutine
def is_shortlisted(m: Memory, source: int, layer: int) -> bool:
    """Return whether a source picks its contacts in a layer from the list."""
    return (
        m.layers[layer].wide
        and m.shortlist_in_use != 0
        and shortlist_shares(m, layer) < m.reach[source, layer].count
    )


@subroutine
def pick_shortlisted(m: Memory, source: int, layer: int) -> int:
    """Return who has a random place in the list, if anyone has and the source can reach them."""
    place = int(m.rng.random() * m.shortlist_room)
    if place >= m.shortlisted:
        return NOBODY
    target, reach = m.shortlist[place], m.reach[source, layer]
    if m.layers[layer].listed:
        times, most = m.times_listed[target, layer], m.layers[layer].most_listed
        together = m.reach[target, layer].start == reach.start
        return target if together and m.rng.random() * most < times else NOBODY
    along = (target - reach.start) % len(m.people)
    passed_over = reach.gap <= along < reach.gap + reach.gap_size
    return NOBODY if passed_over or along >= reach.count + reach.gap_size else target


@rare_subroutine
def _update(m: Memory, who: int) -> None:
    person, place = m.people[who], m.shortlist_places[who]
    belongs = person.susceptibility > 0 and m.states[person.kind, person.state].susceptibility > 0
    if m.shortlists_clear and m.household_infected[person.household] > 0:
        belongs = False
    if belongs and place == NOBODY:
        if m.shortlisted == m.shortlist_room:
            m.shortlist_stale = True
            return
        m.shortlist[m.shortlisted], m.shortlist_places[who] = who, m.shortlisted
        m.shortlisted += 1
    elif not belongs and place != NOBODY:
        m.shortlisted -= 1
        last = m.shortlist[m.shortlisted]
        m.shortlist[place], m.shortlist_places[last] = last, place
        m.shortlist_places[who] = NOBODY


@subroutine
def update_shortlist(m: Memory, who: int) -> None:
    """Put a person on the list or take them off, and their housemates if those depend on them."""
    if not m.shortlist_in_use:
        return
    if m.people[who].gone or not m.shortlists_clear:
        _update(m, who)
    if EXTRAS and m.shortlists_clear:
        home = m.people[who].household
        for entry in range(m.household_start[home], m.household_end[home]):
            _update(m, resident(m, entry))
