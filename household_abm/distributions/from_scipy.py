"""Frozen `scipy.stats` distributions as periods and counts."""

import math
import sys
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from household_abm.distributions.base import Count, Floats, Integers, Period
from household_abm.distributions.tables import (
    Table,
    continuous_table,
    discrete_table,
    lattice_table,
)
from household_abm.errors import InputError


@dataclass(frozen=True, repr=False)
class ScipyPeriod(Period):
    """A period that a frozen distribution gives."""

    frozen: Any
    _shortest: float

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if hasattr(self.frozen, "pmf"):
            # A discrete distribution's `rvs` would drop the fraction of a shift such as loc=0.5.
            return self.isf(1 - rng.random(size))
        return np.asarray(self.frozen.rvs(size=size, random_state=rng), dtype=np.float64)

    def _sf(self, t: Floats) -> Floats:
        return self.frozen.sf(t)

    def _density(self, t: Floats) -> Floats | None:
        return None if hasattr(self.frozen, "pmf") else self.frozen.pdf(t)

    def _isf(self, q: Floats) -> Floats:
        return np.maximum(self.frozen.isf(q), self._shortest)

    def _table(self) -> Table:
        """Return a table that all distributions of one family and shape share."""
        family = self.frozen.dist
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, self.frozen.args, strict=False)) | self.frozen.kwds
        location, scale = float(given.pop("loc", 0)), float(given.pop("scale", 1))
        # Freezing copies the family, so one of SciPy's own is found again by its name.
        if type(own := getattr(sys.modules["scipy.stats"], family.name, None)) is type(family):
            family = own
        shapes = tuple(np.asarray(given[name]).item() for name in names[:-2])
        return _standard_table(family, shapes)._replace(location=location, scale=scale)


@lru_cache(maxsize=64)
def _standard_table(family: Any, shapes: tuple[float, ...]) -> Table:
    if hasattr(family, "xk"):
        return discrete_table(family.xk, family.pk.cumsum())
    standard = family(*shapes)
    if hasattr(standard, "pmf"):
        return lattice_table(standard.pmf, standard.isf)
    return continuous_table(standard.sf, standard.isf)


@dataclass(frozen=True, repr=False)
class ScipyCount(Count):
    """A count that a frozen discrete distribution gives."""

    frozen: Any

    def _sample(self, rng: np.random.Generator, size: int) -> Integers:
        return np.asarray(self.frozen.rvs(size=size, random_state=rng), dtype=np.int64)

    def _pmf(self, k: Floats) -> Floats:
        return self.frozen.pmf(k)


def is_scipy(value: object) -> bool:
    """Return whether `value` looks like a `scipy.stats` distribution, without importing SciPy's."""
    return hasattr(type(value), "rvs") and hasattr(type(value), "support")


def scipy_period(frozen: Any) -> Period:
    """Return the period for a frozen distribution that is never negative."""
    text, mean, variance, low, _ = _describe(frozen)
    return ScipyPeriod(text, mean, variance, frozen, low)


def scipy_count(frozen: Any) -> Count:
    """Return the count for a frozen distribution on whole numbers from 0 up."""
    text, mean, variance, low, high = _describe(frozen)
    listed = np.asarray(getattr(frozen.dist, "xk", [0]))
    if not hasattr(frozen, "pmf") or low % 1 or np.any((listed - listed[0]) % 1):
        raise InputError(f"{text} gives fractions; use a distribution on whole numbers")
    return ScipyCount(
        text, mean, variance, int(low), int(high) if high < math.inf else None, frozen
    )


def _describe(frozen: Any) -> tuple[str, float, float, float, float]:
    """Return a frozen distribution's text, mean, variance, and lowest and highest values."""
    if not hasattr(frozen, "dist"):
        raise InputError(
            "a scipy.stats distribution must be frozen: call it, as in scipy.stats.poisson(8)"
        )
    given = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
    text = " ".join(f"scipy.stats.{frozen.dist.name}({', '.join(given)})".split())
    with np.errstate(all="ignore"):
        low, high = frozen.support()
        if np.ndim(low) or any(np.ndim(value) for value in (*frozen.args, *frozen.kwds.values())):
            raise InputError(f"{text} is several distributions; give each argument one number")
        if not (low < math.inf and low <= high):
            raise InputError(f"{text} has arguments outside the range that SciPy allows")
        if low < 0:
            raise InputError(f"{text} can be negative; use a distribution that starts at 0 or more")
        # SciPy reports some divergent moments as NaN or as negative.
        mean, variance = (float(m) if m >= 0 else math.inf for m in frozen.stats("mv"))
    return text, mean, variance, float(low), float(high)
