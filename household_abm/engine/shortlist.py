"""The list of those who can be infected, for random mixing when nearly every contact is wasted.

While it is in use, a contact picks one of its `shortlist_room` places instead of one of everybody,
at a rate that is lower in proportion. An empty place is a miss. Each pair's rate stays the same.
Python makes the list anew when it overflows, or when there have been more misses than people.
"""

from household_abm.compiled import subroutine
from household_abm.engine.layout import NOBODY
from household_abm.engine.memory import Memory


@subroutine
def is_shortlisted(m: Memory, source: int, layer: int) -> bool:
    """Return whether a source picks its contacts in a layer from the list."""
    mixing = m.layers[layer].wide and not m.layers[layer].listed
    return mixing and 0 < m.shortlist_room < m.reach[source, layer].count


@subroutine
def pick_shortlisted(m: Memory, source: int, layer: int, where: float) -> int:
    """Return who is a share `where` along the list, if anyone is and the source can reach them."""
    place = int(where * m.shortlist_room)
    if place >= m.shortlisted:
        return NOBODY
    target, reach = m.shortlist[place], m.reach[source, layer]
    along = (target - reach.start) % len(m.people)
    passed_over = reach.gap <= along < reach.gap + reach.gap_size
    return NOBODY if passed_over or along >= reach.count + reach.gap_size else target


@subroutine
def update_shortlist(m: Memory, who: int) -> None:
    """Put a person on the list, or take them off."""
    if m.shortlist_room == 0:
        return
    person, place = m.people[who], m.shortlist_places[who]
    belongs = person.susceptibility > 0 and m.states[person.kind, person.state].susceptibility > 0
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
