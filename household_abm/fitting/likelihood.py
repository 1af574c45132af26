"""The chance of every outcome in a study's households, by the theory's final-size recursion."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from household_abm import limits
from household_abm.distributions import Period
from household_abm.distributions.base import Floats
from household_abm.fitting.study import Kind, Study
from household_abm.theory.ball.household import Households, escapes
from household_abm.theory.ball.lattice import Lattice, closure
from household_abm.theory.ball.periods import rule_for

MOST_MEMBERS = 50
MOST_TERMS = 200_000
"""Nested triples of groups in one evaluation; a fit takes thousands of evaluations."""


class _Batch:
    """Kinds of household that share their rates, and so one pass of the recursion."""

    def __init__(self, kinds: Sequence[Kind], period: Period) -> None:
        self.size = max(kind.size for kind in kinds)
        at_risk = np.array([kind.susceptible for kind in kinds])
        members = at_risk + np.array([kind.index_cases for kind in kinds])
        terms = special.binom(closure(members) + 2, 2).prod(axis=1).sum()
        advice = "use fewer types or leave out the largest households"
        limits.require(terms, MOST_TERMS, "terms in the likelihood", advice)
        self.lattice = lattice = Lattice(members)
        self.rules = [rule_for(period, self.size)] * members.shape[1]
        self.kinds = len(kinds)
        self.kind, self.pairs = np.nonzero(lattice.find(at_risk)[:, None] == lattice.outer)
        self.left = lattice.inner[self.pairs]
        self.start = lattice.pair(self.left, lattice.find(members)[self.kind])
        infected = lattice.gap[self.pairs].tolist()
        self.cells = [
            (kinds[k], tuple(cases)) for k, cases in zip(self.kind.tolist(), infected, strict=True)
        ]

    def chances(self, hazards: Floats, rates: Floats) -> Floats:
        start = np.zeros((len(self.lattice.inner), self.kinds))
        start[self.start, self.kind] = escapes(self.lattice, -hazards[:, None])[self.pairs, 0]
        within = Households(self.lattice, self.rules, np.tile(rates, (len(rates), 1)))
        return within.survivors(start)[self.left, self.kind]


class Likelihood:
    """A study's possible outcomes, and their chances.

    Attributes:
        cells: Each kind of household with each outcome that it could have.
        observed: The households in each cell.
    """

    def __init__(self, study: Study, period: Period, by_size: bool) -> None:
        kinds = sorted({kind for kind, _ in study.counts})
        sizes = sorted({kind.size for kind in kinds})
        limits.require(sizes[-1], MOST_MEMBERS, "people in a household of a study")
        groups = [[k for k in kinds if k.size == size] for size in sizes] if by_size else [kinds]
        self._batches = [_Batch(group, period) for group in groups]
        self.cells = [cell for batch in self._batches for cell in batch.cells]
        self.observed = np.array([study.counts.get(cell, 0) for cell in self.cells])

    def chances(self, hazard: float, rate: float, exponent: float, factors: Floats) -> Floats:
        """Return the chance of each cell's outcome, given its kind of household.

        Args:
            hazard: Minus the logarithm of the community escape.
            rate: The rate between two housemates.
            exponent: How the rate falls with size, as in `HouseholdLayer`.
            factors: Each type's factor on the hazard and the rate that they meet.
        """
        return np.concatenate(
            [
                batch.chances(hazard * factors, rate * factors / max(batch.size - 1, 1) ** exponent)
                for batch in self._batches
            ]
        )

    def log(self, chances: Floats) -> float:
        """Return the sum over households of the logarithm of their outcome's chance."""
        return float(self.observed @ np.log(np.maximum(chances, 1e-300)))
