"""Every group of people that fits inside some household, as a vector of counts by class."""

from functools import cached_property

import numpy as np
from scipy import special

from household_abm import limits
from household_abm.distributions.base import Floats, Integers

MEMBERS = 150
"""People in one household; the factorial of more leaves too little of a float's range."""
TERMS = 16_000_000
"""Terms in one pass over a lattice: its nested triples of groups, times its classes."""
_ADVICE = "use smaller households, fewer types or fewer types to vaccinate, or simulate"


def _runs(lengths: Integers) -> tuple[Integers, Integers]:
    """Return, for each item of consecutive runs, its run and its place in the run."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (lengths.cumsum() - lengths)[run]


def _strides(groups: Integers) -> Integers:
    return (groups + 1)[:, ::-1].cumprod(axis=1)[:, ::-1] // (groups + 1)


def subgroups(groups: Integers) -> tuple[Integers, Integers]:
    """Return each vector from zero up to each row of `groups`, after the number of that row."""
    row, place = _runs((groups + 1).prod(axis=1))
    return row, place[:, None] // _strides(groups)[row] % (groups[row] + 1)


def log_factorial(groups: Integers) -> Floats:
    """Return the logarithm of the product of each vector's factorials."""
    return special.gammaln(np.arange(MEMBERS + 1) + 1)[groups].sum(axis=-1)


def log(values: Floats) -> Floats:
    """Return logarithms, finite at zero so that a power of 0 gives 1 and any other gives 0."""
    return np.log(values, out=np.full(np.shape(values), -1e4), where=values > 0)


def closure(households: Integers, parts: Integers | None = None, most: int = TERMS) -> Integers:
    """Return every group within the households, smallest first.

    Args:
        households: People by [household, class].
        parts: Into how many each class will be split, which counts towards the limit.
        most: That limit.

    Raises:
        LimitError: If a lattice of these groups would be too large.
    """
    sizes = households.sum(axis=1)
    limits.require(int(sizes.max()), MEMBERS, "people in a household for theory", _ADVICE)
    if parts is None:
        parts = np.ones(households.shape[1], dtype=np.int64)

    def require(groups: Integers, so_far: float) -> float:
        triples = special.binom(groups + 3 * parts - 1, groups).prod(axis=1).sum()
        total = so_far + float(triples * parts.sum())
        limits.require(total, most, "or more terms in the household equations", _ADVICE)
        return total

    levels, terms = [households[:0]], 0.0
    for size in range(sizes.max(), -1, -1):
        row, column = np.nonzero(levels[-1])
        smaller = levels[-1][row] - np.eye(len(parts), dtype=np.int64)[column]
        levels.append(np.unique(np.vstack([smaller, households[sizes == size]]), axis=0))
        terms = require(levels[-1], terms)
    return np.vstack(levels[::-1])


class Lattice:
    """The groups within some households, and the pairs of one group inside another.

    Attributes:
        groups: People by [group, class], smallest first.
        inner: The smaller group of each pair. Pairs are in order of `outer`.
        outer: The larger group of each pair.
        gap: The people in the outer group but not the inner, by [pair, class].
        first: The first class in each pair's gap.
        empty: For each group, the pair of nobody and that group.
        full: For each group, the pair of that group and itself.
    """

    def __init__(self, households: Integers) -> None:
        self.groups = closure(households)
        self.sizes = self.groups.sum(axis=1)
        self._numbers = {tuple(group): n for n, group in enumerate(self.groups.tolist())}
        self._strides = _strides(self.groups)
        self.outer, inside = subgroups(self.groups)
        self.inner = self.find(inside)
        self.gap = self.groups[self.outer] - inside
        self.first = (self.gap > 0).argmax(axis=1)
        self.empty = np.flatnonzero(self.inner == 0)
        self.full = np.flatnonzero(self.inner == self.outer)
        self.log_factorial = log_factorial(self.groups)
        self.log_gap_factorial = log_factorial(self.gap)

    def find(self, groups: Integers) -> Integers:
        """Return the number of each group, or -1 for a group that is in no household."""
        return np.array([self._numbers.get(tuple(g), -1) for g in groups.tolist()], dtype=np.int64)

    def pair(self, inner: Integers, outer: Integers) -> Integers:
        """Return the numbers of the pairs of these groups, given by their numbers."""
        found = self.empty[outer]
        for counts, strides in zip(self.groups.T, self._strides.T, strict=True):
            found += counts[inner] * strides[outer]
        return found

    @cached_property
    def without(self) -> Integers:
        """The group with one member fewer, by [class, group]; -1 where there is no such member."""
        return np.array(
            [self.find(self.groups - one) for one in np.eye(self.gap.shape[1], dtype=int)]
        )

    def triples(self, upper: Integers) -> tuple[Integers, Integers]:
        """Return the pairs (a, b) and (b, c) of every nested triple with (b, c) in `upper`."""
        middle = self.inner[upper]
        run, place = _runs((self.full - self.empty + 1)[middle])
        return self.empty[middle[run]] + place, upper[run]

    @cached_property
    def all_triples(self) -> tuple[Integers, Integers]:
        """The pairs (a, b) and (b, c) of every nested triple."""
        return self.triples(np.arange(len(self.inner)))

    def housemates(self, shares: Floats) -> Floats:
        """Return the people in the mean household, by [their class, their group of housemates]."""
        return np.array(
            [
                np.bincount(np.maximum(smaller, 0), shares * members, len(shares))
                for smaller, members in zip(self.without, self.groups.T, strict=True)
            ]
        )

    @cached_property
    def search_steps(self) -> list[tuple[Integers, Integers, Integers]]:
        """The moves of a search through a household, for each number of people examined.

        A state is the pair (examined, found). A move examines one found person of the `first`
        class and finds some more. It is its source, its target, and a flat index into a table
        by [class examined, pair whose inner group is examined and whose gap is newly found].
        """
        low, high = self.all_triples
        waiting = self.inner[low] != self.outer[low]
        low, high = low[waiting], high[waiting]
        examined, found, kind = self.inner[low], self.outer[high], self.first[low]
        target = self.pair(examined, found) + self._strides[found, kind]
        # The group that is examined plus newly found lies inside `found`, where pairs add up.
        reached = self.inner[self.pair(examined, found) + self.full[found] - high]
        entry = kind * len(self.inner) + self.pair(examined, reached)
        level = self.sizes[examined].astype(np.int16)
        order = np.argsort(level, kind="stable")
        return [
            (low[part], target[part], entry[part])
            for part in np.split(order, np.bincount(level).cumsum()[:-1])
        ]
