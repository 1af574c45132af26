"""An index of the people who can be infected, for well-mixed layers in which few can be.

Late in a fast epidemic, nearly every contact that is picked from the whole population is rejected.
While the index is in use, a contact picks one of its `susceptible_index_capacity` positions
instead, and the source's clock runs slower in proportion. An empty position counts as a rejection.
The clocks depend on the capacity and not on the size, so people can join and leave the index
without any clock being changed.

Each pair's rate stays the same. Where people appear unequally often in a layer, as they do by their
degree in an annealed network, the pick is thinned to match.

Whom a position holds depends on everyone else's history, so the index gives up the pairing of runs.
Python therefore first builds it (`tables.build_susceptible_index`) only after many rejections for
each person. It builds it anew when it overflows, or after as many more as there are people.
"""

from household_abm.engine.layout import EXTRAS, NOBODY
from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def member_at(m: Memory, entry: int) -> int:
    """Return the person at an entry between a household's `household_start` and `household_end`."""
    return m.targets[entry] if m.mutable_population else entry


@subroutine
def susceptible_index_entries(m: Memory, layer: int) -> int:
    """Return the number of contacts that a source's clock allows for when it uses the index."""
    return m.susceptible_index_capacity * m.layers[layer].most_listed


@subroutine
def uses_susceptible_index(m: Memory, source: int, layer: int) -> bool:
    """Return whether a source picks from the index in a layer, as it does if that saves work."""
    return (
        m.layers[layer].well_mixed
        and m.susceptible_index_in_use != 0
        and susceptible_index_entries(m, layer) < m.adjacency[source, layer].count
    )


@subroutine
def pick_from_susceptible_index(m: Memory, source: int, layer: int, aim: float, test: float) -> int:
    """Return the person at a random position of the index, given two uniform numbers.

    Return NOBODY if the position is empty, if the person is no contact of the source, or if
    thinning by their number of entries rejects them.
    """
    position = int(aim * m.susceptible_index_capacity)
    if position >= m.susceptible_index_size:
        return NOBODY
    target, span = m.susceptible_index[position], m.adjacency[source, layer]
    if m.layers[layer].listed:
        times, most = m.times_listed[target, layer], m.layers[layer].most_listed
        together = m.adjacency[target, layer].start == span.start
        return target if together and test * most < times else NOBODY
    along = (target - span.start) % len(m.people)
    passed_over = span.gap <= along < span.gap + span.gap_size
    return NOBODY if passed_over or along >= span.count + span.gap_size else target


@rare_subroutine
def _update(m: Memory, who: int) -> None:
    """Add a person to the index, or remove them by moving the last one to their position."""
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
    """Add a person to the index or remove them, according to whether they can now be infected.

    With `only_clear_households`, that depends on the whole household, so every member is checked.
    """
    if not m.susceptible_index_in_use:
        return
    if m.people[who].gone or not m.only_clear_households:
        _update(m, who)
    if EXTRAS and m.only_clear_households:
        home = m.people[who].household
        for entry in range(m.household_start[home], m.household_end[home]):
            _update(m, member_at(m, entry))
