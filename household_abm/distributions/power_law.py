"""Counts with P(k) in proportion to max(k, flat_until)^-exponent · exp(-k / cutoff)."""

import math
from dataclasses import dataclass, field

import numpy as np

from household_abm.distributions.base import (
    LARGEST_COUNT,
    Count,
    Floats,
    Integers,
    draw_index,
    positive,
    spell,
    whole,
    within,
)
from household_abm.errors import InputError

_TERMS = 4096
"""Terms of a sum that are added one by one; after so many, the rest is smooth or negligible."""
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class _Weights:
    """The distribution without its normalisation: 1 at `low`, and never rising."""

    exponent: float
    low: int
    high: float
    cutoff: float
    flat: float

    def __call__(self, k: Floats | Integers | float) -> Floats:
        ratio = np.maximum(k, self.flat) / max(self.low, self.flat)
        return ratio**-self.exponent * np.exp((self.low - k) / self.cutoff)

    def total(self, first: int, power: int = 0, centre: float = 0.0) -> float:
        """Return the sum of (k - centre)^power times the weight, over all k from `first` up."""
        endless = self.high == self.cutoff == math.inf
        if endless and self.exponent <= power + 1:
            return math.inf
        # 800 cutoffs past the start, the weight is below the smallest float.
        last = 1e30 if endless else math.floor(min(self.high, first + 800 * self.cutoff))
        bend = math.floor(self.flat)
        total = 0.0
        for piece in (first, min(bend, last)), (max(first, bend + 1), last):
            k, factors = _summation_rule(*piece)
            total += float(factors @ ((k - centre) ** power * self(k)))
        if endless:
            total += float(self(last)) * last ** (power + 1) / (self.exponent - power - 1)
        return total


def _summation_rule(first: float, last: float) -> tuple[Floats, Floats]:
    """Return points and factors whose products sum a smooth function from `first` to `last`.

    The early terms are taken as they are. The rest are an integral with the Euler-Maclaurin
    correction at each end, taken by Gauss-Legendre on panels of growing width.
    """
    if last - first < 2 * _TERMS:
        points = first + np.arange(max(last - first + 1, 0), dtype=np.float64)
        return points, np.ones_like(points)
    panels = math.ceil(4 * math.log((last - first) / _TERMS))
    edges = first + np.geomspace(_TERMS - 0.5, last - first + 0.5, panels + 1)[:, None]
    half = np.diff(edges, axis=0) / 2
    ends = [first + _TERMS - 1, first + _TERMS, last - 1, last]
    inner = edges[:-1] + half * (1 + _NODES)
    return (
        np.concatenate([first + np.arange(_TERMS), inner.ravel(), np.array(ends, np.float64)]),
        np.concatenate([np.ones(_TERMS), (half * _NODE_WEIGHTS).ravel(), np.r_[-1, 1, 1, -1] / 24]),
    )


@dataclass(frozen=True, repr=False)
class PowerLaw(Count):
    """Sampled exactly, by rejection under steps that widen by 5% each.

    A step stands at the weight of its first count. The last step is one count wide, and holds
    all the weight past `LARGEST_COUNT`.
    """

    _weights: _Weights
    _total: float
    _edges: Integers = field(compare=False)
    _heights: Floats = field(compare=False)
    _cumulative: Floats = field(compare=False)

    def _sample(self, rng: np.random.Generator, size: int) -> Integers:
        counts = np.empty(size, dtype=np.int64)
        filled = 0
        while filled < size:
            step = draw_index(self._cumulative, rng, size - filled)
            k = rng.integers(self._edges[step], self._edges[step + 1])
            k = k[rng.random(len(k)) * self._heights[step] <= self._weights(k)]
            counts[filled : filled + len(k)] = k
            filled += len(k)
        return counts

    def _pmf(self, k: Floats) -> Floats:
        return self._weights(k) / self._total


def power_law(
    exponent: float,
    minimum: float = 1,
    maximum: float | None = None,
    cutoff: float | None = None,
    flat_until: float | None = None,
) -> Count:
    """Return the power law on the counts from `minimum` to `maximum`, both included."""
    low = whole("minimum", minimum)
    high = None if maximum is None else whole("maximum", maximum, low)
    weights = _Weights(
        within("exponent", exponent, 0, 100),
        low,
        math.inf if high is None else high,
        math.inf if cutoff is None else positive("cutoff", cutoff, LARGEST_COUNT),
        0 if flat_until is None else within("flat_until", flat_until, 1, LARGEST_COUNT),
    )
    if low == 0 and flat_until is None:
        raise InputError("minimum must be 1 or more, unless flat_until is given")
    total = weights.total(low)
    if total == math.inf:
        raise InputError("exponent must be more than 1, unless maximum or cutoff is given")
    mean = low + weights.total(low, 1, low) / total
    variance = weights.total(low, 2, mean) / total

    span = (LARGEST_COUNT if high is None else high) - low + 1
    offsets = np.unique(np.geomspace(1, span, math.ceil(20 * math.log(span)) + 1).round())
    edges = low + np.r_[0, offsets, span + 1].astype(np.int64)
    heights = weights(edges[:-1])
    areas = heights * np.diff(edges)
    areas[-1] = weights.total(low + span)

    text = spell(
        "power_law",
        exponent=exponent,
        minimum=low,
        maximum=high,
        cutoff=cutoff,
        flat_until=flat_until,
    )
    return PowerLaw(text, mean, variance, low, high, weights, total, edges, heights, areas.cumsum())
