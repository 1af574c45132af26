"""The final size in one household, put together from the recursions of Ball's theory."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from household_abm.distributions import Period
from household_abm.distributions.base import Floats, Integers
from household_abm.theory.ball.household import Households, escapes
from household_abm.theory.ball.lattice import Lattice, log
from household_abm.theory.ball.periods import rule_for


def final_size_distribution(
    susceptible: ArrayLike,
    periods: Sequence[Period],
    rates: ArrayLike,
    *,
    escape: ArrayLike = 1.0,
    index_cases: ArrayLike = 0,
) -> Floats:
    """Return the distribution of the numbers infected in one household. No argument is checked.

    Args:
        susceptible: The number of each type who are susceptible at first.
        periods: The infectious period of each type.
        rates: The rate from one person to one housemate, by [infector's type, infectee's type].
        escape: The chance, by type, that a person escapes infection from outside.
        index_cases: The number of each type who are infected at first, besides `susceptible`.

    Returns:
        An array with an axis for each type. Entry [i, j] is the chance that i of the first
        type's susceptibles and j of the second's are infected.
    """
    types = len(periods)
    at_risk: Integers = np.broadcast_to(susceptible, (1, types)).astype(np.int64)
    members = at_risk + np.asarray(index_cases, dtype=np.int64)
    lattice = Lattice(members)
    rules = [rule_for(period, int(members.sum())) for period in periods]
    within = Households(lattice, rules, np.broadcast_to(np.asarray(rates, float), (types, types)))

    outside = escapes(lattice, log(np.broadcast_to(np.asarray(escape, float), types))[:, None])
    pairs = np.flatnonzero(lattice.outer == lattice.find(at_risk))
    left = lattice.inner[pairs]
    start = np.zeros_like(outside)
    start[lattice.pair(left, lattice.find(members).repeat(len(left)))] = outside[pairs]
    return np.flip(within.survivors(start)[left, 0].reshape(at_risk[0] + 1))
