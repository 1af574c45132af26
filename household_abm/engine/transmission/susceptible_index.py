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
def member_at(m: Memory, entry: int) -> int:
    """Return who is at an entry from a household's start to its end."""
    return m.targets[entry] if m.mutable_population else entry


@subroutine
def susceptible_index_entries(m: Memory, layer: int) -> int:
    """Return how many of a layer's entries the list stands for."""
    return m.susceptible_index_capacity * m.layers[layer].most_listed


@subroutine
def uses_susceptible_index(m: Memory, source: int, layer: int) -> bool:
    """Return whether a source picks its contacts in a layer from the list."""
    return (
        m.layers[layer].well_mixed
        and m.susceptible_index_in_use != 0
        and susceptible_index_entries(m, layer) < m.adjacency[source, layer].count
    )


@subroutine
def pick_from_susceptible_index(m: Memory, source: int, layer: int) -> int:
    """Return who has a random place in the list, if anyone has and the source can reach them."""
    position = int(m.rng.random() * m.susceptible_index_capacity)
    if position >= m.susceptible_index_size:
        return NOBODY
    target, span = m.susceptible_index[position], m.adjacency[source, layer]
    if m.layers[layer].listed:
        times, most = m.times_listed[target, layer], m.layers[layer].most_listed
        together = m.adjacency[target, layer].start == span.start
        return target if together and m.rng.random() * most < times else NOBODY
    along = (target - span.start) % len(m.people)
    passed_over = span.gap <= along < span.gap + span.gap_size
    return NOBODY if passed_over or along >= span.count + span.gap_size else target


@rare_subroutine
def _update(m: Memory, who: int) -> None:
    person, position = m.people[who], m.susceptible_index_positions[who]
    belongs = person.susceptibility > 0 and m.states[person.kind, person.state].susceptibility > 0
    if m.only_clear_households and m.household_infected[person.household] > 0:
        belongs = False
    if belongs and position == NOBODY:
        if m.susceptible_index_size == m.susceptible_index_capacity:
            m.susceptible_index_stale = True
            return
        m.susceptible_index[m.susceptible_index_size], m.susceptible_index_positions[who] = (
            who,
            m.susceptible_index_size,
        )
        m.susceptible_index_size += 1
    elif not belongs and position != NOBODY:
        m.susceptible_index_size -= 1
        last = m.susceptible_index[m.susceptible_index_size]
        m.susceptible_index[position], m.susceptible_index_positions[last] = last, position
        m.susceptible_index_positions[who] = NOBODY


@subroutine
def update_susceptible_index(m: Memory, who: int) -> None:
    """Put a person on the list or take them off, and their housemates if those depend on them."""
    if not m.susceptible_index_in_use:
        return
    if m.people[who].gone or not m.only_clear_households:
        _update(m, who)
    if EXTRAS and m.only_clear_households:
        home = m.people[who].household
        for entry in range(m.household_start[home], m.household_end[home]):
            _update(m, member_at(m, entry))
