"""One SIS household under a given force of infection from outside."""

import math
from typing import Any

import numpy as np
from scipy import special

from household_abm.distributions.base import Floats, Integers
from household_abm.theory.endemic import generator, require_states

_STATES = 2_000
"""States of one household."""


def binomial(cases: Any, members: Any, share: float) -> Floats:
    """Return binomial chances. Importing scipy.stats for them would cost half a second."""
    spared = members - cases
    ways = special.gammaln(members + 1) - special.gammaln(cases + 1) - special.gammaln(spared + 1)
    return np.exp(ways + special.xlogy(cases, share) + special.xlog1py(spared, -share))


def stationary(rates: Any, band: int, first: int) -> Any:
    """Return a chain's stationary distribution, given that it is in one of the `first` states.

    This is the elimination of Grassmann, Taksar and Heyman. It never subtracts, so it stays
    accurate where a household takes astronomically long to clear.

    Args:
        rates: By [source, target]; overwritten. Each state but 0 must lead to a lower one.
        band: The furthest that one transition goes.
        first: How many states to return.
    """
    for last in range(len(rates) - 1, 0, -1):
        near = slice(max(last - band, 0), last)
        rates[near, last] /= rates[last, near].sum()
        rates[near, near] += rates[near, last, None] * rates[last, near]
    shares = np.zeros(first, rates.dtype)
    shares[0] = 1
    for state in range(1, first):
        shares[state] = shares[:state] @ rates[:state, state]
        if abs(shares[state]) > 1:
            shares /= abs(shares[state])
    return shares / shares.sum()


class HouseholdChain:
    """The Markov chain of the numbers infected, by type. In state 0 nobody is.

    Attributes:
        cases: The number infected, by [state, type].
        local: The generator of infections at home and recoveries.
        exposure: For each type, the generator of a unit force on it from outside.
    """

    def __init__(self, members: Integers, household_rate: Floats, recovery_rate: Floats) -> None:
        shape = (members + 1).tolist()
        require_states(states := math.prod(shape), _STATES)
        self._members = members
        self.cases = np.zeros((states, len(shape)), np.int64)
        present = np.flatnonzero(members)
        self.cases[:, present] = list(np.ndindex(*members[present] + 1))
        strides = [math.prod(shape[kind + 1 :]) for kind in range(len(shape))]
        self._band = strides[present[0]]

        def moves(kind: int, direction: int, rates: Any) -> Any:
            source = np.flatnonzero(rates)
            return generator(states, source, source + direction * strides[kind], rates[source])

        well = members - self.cases
        infections = well * (self.cases @ household_rate)
        self.exposure = [moves(kind, 1, well[:, kind]) for kind in range(len(shape))]
        self.local: Any = sum(
            moves(kind, 1, infections[:, kind])
            + moves(kind, -1, self.cases[:, kind] * recovery_rate[kind])
            for kind in present.tolist()
        )

    def at_random(self, share: float) -> Floats:
        """Return the distribution of states when each person is infected with this chance."""
        return binomial(self.cases, self._members, share).prod(axis=1)

    def stationary(self, force: Any) -> Any:
        """Return the stationary distribution under a force on each type, which may be complex.

        Every type must recover.
        """
        rates = self.local.T.toarray().astype(force.dtype)
        for strength, exposure in zip(force, self.exposure, strict=True):
            rates += strength * exposure.T.toarray()
        return stationary(rates, self._band, len(rates))
