"""What every distribution offers, and the checks on its arguments."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from household_abm.distributions.tables import Table, continuous_table
from household_abm.errors import InputError, LimitError
from household_abm.values import checks
from household_abm.values.expressions import Call
from household_abm.values.frozen import Frozen

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_GUIDES = 1024
LARGEST_COUNT = 10**11
"""One such count for each of `limits.PEOPLE` people still sums within 64 bits."""
SHARE_TOLERANCE = 0.01
"""How far from 1 rounded shares may sum."""


@dataclass(frozen=True, repr=False)
class Distribution(Frozen):
    """An immutable distribution. `str()` gives its text; the mean and variance may be infinite."""

    text: str
    mean: float
    variance: float

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False)
class Period(Distribution, ABC):
    """The distribution of a length of time."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Return `size` independent periods."""

    def sf(self, t: ArrayLike) -> Floats:
        """Return the probability of lasting longer than each `t`."""
        t = np.asarray(t, dtype=np.float64)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(t < 0, 1.0, self._sf(np.maximum(t, 0)))[()]

    def isf(self, q: ArrayLike) -> Floats:
        """Return the time that is outlasted with each probability `q`."""
        with np.errstate(divide="ignore", over="ignore"):
            # Adding zero turns the -0.0 of -log(1) into 0.0.
            return self._isf(np.asarray(q, dtype=np.float64)) + 0.0

    def ends(self, began: Floats, now: float, rng: np.random.Generator) -> Floats:
        """Draw when periods end that began at these times, and have lasted until `now`."""
        return self._ends(began, now, 1 - rng.random(len(began)))

    def _ends(self, began: Floats, now: float, chance: Floats) -> Floats:
        """Do as `ends` does, with a uniform number above 0 for each period."""
        survival = self.sf(now - began) * chance
        return np.maximum(
            np.where(survival > 1e-300, began + self.isf(survival), self._overdue(chance) + now),
            now,
        )

    def _overdue(self, chance: Floats) -> Floats:
        """Return what is left of periods that have outlasted all that a float can tell."""
        return np.zeros_like(chance)

    def _table(self) -> Table:
        """Return the table from which the engine draws a distribution that it has no code for."""
        return continuous_table(self.sf, self.isf)

    def _density(self, t: Floats) -> Floats | None:
        """Return the density at each `t` of the support, or None if the distribution has none."""
        return None

    @abstractmethod
    def _sf(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _isf(self, q: Floats) -> Floats: ...


@dataclass(frozen=True, repr=False)
class Count(Distribution, ABC):
    """The distribution of a whole number from `minimum` to `maximum` (None if unbounded)."""

    minimum: int
    maximum: int | None

    def sample(self, rng: np.random.Generator, size: int) -> Integers:
        """Return `size` independent counts.

        Raises:
            LimitError: If a heavy tail gives a count past `LARGEST_COUNT`.
        """
        counts = self._sample(rng, size)
        bounded = self.maximum is not None and self.maximum <= LARGEST_COUNT
        if not bounded and counts.max(initial=0) > LARGEST_COUNT:
            raise LimitError(
                f"{self} gave a count past the limit of {LARGEST_COUNT:,}; "
                "use a distribution with a maximum or a lighter tail"
            )
        return counts

    def pmf(self, k: ArrayLike) -> Floats:
        """Return the probability of each `k`."""
        k = np.asarray(k, dtype=np.float64)
        possible = np.isfinite(k) & (k == np.floor(k)) & (k >= self.minimum)
        if self.maximum is not None:
            possible &= k <= self.maximum
        return np.where(possible, self._pmf(np.where(possible, k, self.minimum)), 0.0)[()]

    @abstractmethod
    def _sample(self, rng: np.random.Generator, size: int) -> Integers: ...

    @abstractmethod
    def _pmf(self, k: Floats) -> Floats:
        """Return the probabilities of whole numbers between the minimum and the maximum."""


def spell(name: str, *args: float, **keywords: float | str | None) -> str:
    """Return the text of a call, without the keywords that are None."""
    return str(Call(name, args, {key: v for key, v in keywords.items() if v is not None}))


def within(name: str, value: float, low: float, high: float) -> float:
    """Return `value` if it is from `low` to `high`."""
    if not value >= low:
        raise InputError(f"{name} must be {low:g} or more, not {value:g}")
    if value > high:
        raise LimitError(f"{name} {value:g} is past the limit of {high:g}")
    return float(value)


def positive(name: str, value: float, high: float = 1e50) -> float:
    """Return `value` if it is above 0, and of a size whose squared ratios are still floats."""
    if not value > 0:
        raise InputError(f"{name} must be more than 0, not {value:g}")
    return within(name, value, 1e-50, high)


def whole(name: str, value: float, low: int = 0) -> int:
    """Return `value` if it is a whole number, `low` or more."""
    if not checks.is_whole(value, low):
        raise InputError(f"{name} must be a whole number, {low} or more, not {value:.15g}")
    return int(within(name, value, low, LARGEST_COUNT))


def sums_to_about(total: float, expected: float) -> bool:
    """Return whether rounding can explain the gap between `total` and `expected`."""
    return abs(total / expected - 1) <= SHARE_TOLERANCE + 1e-9


def normalized(shares: Sequence[float]) -> Floats:
    """Return shares that sum to about 1, scaled so that they sum to 1."""
    for share in shares:
        if not 0 <= share < math.inf:
            raise InputError(f"a share must be from 0 to 1, not {share:g}")
    total = sum(shares)
    if not sums_to_about(total, 1):
        raise InputError(
            f"the shares sum to {total:.6g}; they must sum to 1, within {SHARE_TOLERANCE}"
        )
    return np.array(shares, dtype=np.float64) / total


def draw_index(cumulative: Floats, rng: np.random.Generator, size: int) -> Integers:
    """Return `size` indices, drawn in proportion to the weights with these running sums."""
    uniform = rng.random(size)
    if size < 2 * _GUIDES:
        return cumulative.searchsorted(uniform * cumulative[-1], side="right")
    # Most draws fall in a narrow band that one index covers whole, and need no search.
    edges = cumulative.searchsorted(np.arange(_GUIDES + 1) / _GUIDES * cumulative[-1], side="right")
    guide = np.where(edges[:-1] == edges[1:], edges[:-1], -1)
    drawn = guide[(uniform * _GUIDES).astype(np.intp)]
    unsure = np.flatnonzero(drawn < 0)
    drawn[unsure] = cumulative.searchsorted(uniform[unsure] * cumulative[-1], side="right")
    return drawn
