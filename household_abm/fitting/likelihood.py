"""The chance of every outcome in a study's households, by the theory's final-size recursion."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import comb, prod

import numpy as np
from scipy import sparse, special

from household_abm import limits
from household_abm.distributions import Period
from household_abm.distributions.base import Floats
from household_abm.fitting.study import Kind, OutcomeCounts
from household_abm.theory.ball.household import Households, escapes
from household_abm.theory.ball.lattice import Lattice, closure
from household_abm.theory.ball.periods import rule_for

MOST_MEMBERS = 50
MOST_TERMS = 200_000
"""Nested triples of groups in one evaluation; a fit takes thousands of evaluations."""


def _seen(kind: Kind, cases: Sequence[int]) -> Iterator[tuple[tuple[int, ...], float]]:
    """Yield how many of a household's cases may be among those with an outcome, and the chance."""
    by_type = [
        {
            seen: comb(known, seen) * comb(unknown, all_ - seen) / comb(known + unknown, all_)
            for seen in range(max(all_ - unknown, 0), min(all_, known) + 1)
        }
        for known, unknown, all_ in zip(kind.susceptible, kind.unknown, cases, strict=True)
    ]
    for seen in product(*by_type):
        yield seen, prod(chances[n] for chances, n in zip(by_type, seen, strict=True))


class _Batch:
    """Kinds of household that share their rates, and so one pass of the recursion."""

    def __init__(self, kinds: Sequence[Kind], period: Period) -> None:
        self.size = max(kind.size for kind in kinds)
        at_risk = np.array([np.add(kind.susceptible, kind.unknown) for kind in kinds])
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
        cells: dict[tuple[Kind, tuple[int, ...]], int] = {}
        entries = [
            (chance, cells.setdefault((kinds[k], seen), len(cells)), at)
            for at, (k, cases) in enumerate(zip(self.kind.tolist(), infected, strict=True))
            for seen, chance in _seen(kinds[k], cases)
        ]
        chances, *places = zip(*entries, strict=True)
        self.cells, self._to_seen = list(cells), sparse.csr_array((chances, places))

    def chances(self, hazards: Floats, rates: Floats) -> Floats:
        start = np.zeros((len(self.lattice.inner), self.kinds))
        start[self.start, self.kind] = escapes(self.lattice, -hazards[:, None])[self.pairs, 0]
        within = Households(self.lattice, self.rules, np.tile(rates, (len(rates), 1)))
        return self._to_seen @ within.survivors(start)[self.left, self.kind]


class Likelihood:
    """A study's possible outcomes, and their chances.

    Attributes:
        cells: Each kind of household with each outcome that it could have.
        observed: The households in each cell.
    """

    def __init__(self, study: OutcomeCounts, period: Period, by_size: bool) -> None:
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
