"""The configuration model with several types of people."""

from collections.abc import Sequence
from itertools import combinations, combinations_with_replacement

import numpy as np

from household_abm.distributions import Count, parse_count
from household_abm.errors import InputError
from household_abm.networks.checks import require_contacts
from household_abm.networks.generators import HEAVY_TAIL
from household_abm.networks.kernels.pairing import shuffle
from household_abm.networks.network import Network, from_ends
from household_abm.numerics.compiled import address_of
from household_abm.population.composition import Composition, parse_composition

IMBALANCE = 0.01
"""The share of the half-edges on the larger side that may be expected to find no partner."""


def degree_matrix(
    composition: Composition, degrees: Sequence[Sequence[Count]]
) -> list[list[Count]]:
    """Return `degrees` parsed, if it has a row and a column for each type."""
    types = len(composition.kinds)

    def fits(rows: object) -> bool:
        return isinstance(rows, list | tuple | np.ndarray) and len(rows) == types

    if not (fits(degrees) and all(map(fits, degrees))):
        raise InputError(
            f"degrees must be a {types} by {types} nested list, with a row and a column for "
            f"each of: {', '.join(composition.kinds)}"
        )
    return [[parse_count(distribution) for distribution in row] for row in degrees]


def check_balance(composition: Composition, degrees: Sequence[Sequence[Count]]) -> None:
    """Check that as many half-edges are expected from each type to another as back again.

    A type with no people is passed over: half-edges that point to it stay unpaired.

    Args:
        composition: The households.
        degrees: `degrees[i][j]` is the distribution of the number of type-j neighbours of a type-i
            person.

    Raises:
        InputError: If the two differ by more than 1%. It names degrees that would balance.
    """
    composition = parse_composition(composition)
    distributions = degree_matrix(composition, degrees)
    names, members = composition.kinds, composition.mean_counts
    for i, j in combinations(np.flatnonzero(members), 2):
        out, back = members[i] * distributions[i][j].mean, members[j] * distributions[j][i].mean
        if not np.isfinite([out, back]).all():
            raise InputError(
                f"degrees between {names[i]} and {names[j]} cannot balance with an infinite mean; "
                "give the degree distribution a maximum"
            )
        if abs(out - back) > IMBALANCE * max(out, back) * (1 + 1e-9):
            raise InputError(
                f"degrees do not balance: an average household has {out:.4g} contacts from "
                f"{names[i]} to {names[j]} but {back:.4g} back; "
                f"set {names[j]} to {names[i]} to poisson({out / members[j]:.4g}), "
                f"or {names[i]} to {names[j]} to poisson({back / members[i]:.4g}), "
                "or use another distribution with that mean"
            )


def typed_network(
    kind: np.ndarray, distributions: list[list[Count]], rng: np.random.Generator
) -> Network:
    """Pair the half-edges from type i to type j with those from j to i, uniformly at random."""
    members = [np.flatnonzero(kind == i).astype(np.int32) for i in range(len(distributions))]

    # Draw every degree first, so that the total is known before any half-edge takes memory.
    drawn, half_edges = {}, 0.0
    for i, j in np.ndindex(len(distributions), len(distributions)):
        degrees = distributions[i][j].sample(rng, len(members[i]))
        half_edges += degrees.sum(dtype=np.float64)
        require_contacts(half_edges, HEAVY_TAIL)
        some = degrees > 0
        drawn[i, j] = members[i][some], degrees[some].astype(np.int32)
    del members, degrees, some

    ends, used = np.empty(int(half_edges), np.int32), 0
    for i, j in combinations_with_replacement(range(len(distributions)), 2):
        more = np.repeat(*drawn.pop((i, j)))
        if i == j:
            shuffle(more, address_of(rng))
            fewer = more[(len(more) + 1) // 2 :]
        else:
            fewer, more = sorted([more, np.repeat(*drawn.pop((j, i)))], key=len)
            shuffle(more, address_of(rng))
        stop = used + 2 * len(fewer)
        ends[used:stop:2], ends[used + 1 : stop : 2] = fewer, more[: len(fewer)]
        used = stop
        del more, fewer
    return from_ends(len(kind), ends[:used], unpaired=len(ends) - used)
