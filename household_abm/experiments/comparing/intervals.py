"""Intervals for means, differences and ratios over paired runs.

Student's interval for paired differences is far too narrow where outbreaks can die out. A policy
then makes a small difference in most pairs, and prevents a whole outbreak in a few, of which a
sample may hold none. So, as Agresti and Min do for paired proportions, the variance allows
for half a further pair of each such kind. A ratio has Fieller's interval, from the same variances.

With draws of the parameters, an interval is instead the central range of each draw's own mean.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from household_abm.distributions.base import Floats

TO_TELL_APART = 10
"""The runs of each draw from which chance is told from the parameters."""
_POWER = 0.8
"""The chance of a ranking that a number of replicates is worked out for."""


class Interval(NamedTuple):
    """An estimate, and the ends of its interval."""

    value: float
    low: float
    high: float


UNKNOWN = Interval(math.nan, math.nan, math.nan)


class Sample(NamedTuple):
    """A quantity in each replicate.

    Attributes:
        values: Its values.
        jumps: How much it would change in each kind of replicate that is too rare to count on
            seeing: one in which the first policy's outbreak alone dies out or takes off, one in
            which the second's does, and one of the few in which they differ at all. The last
            counts as a whole further pair in each direction, as in Bonett and Price's interval.
    """

    values: Floats
    jumps: Floats

    @classmethod
    def of(cls, values: Floats, died_out: np.ndarray) -> Self:
        """Return one policy's outcome."""
        mixed = died_out.any() and not died_out.all()
        gap = values[~died_out].mean() - values[died_out].mean() if mixed else 0
        return cls(values, np.array([gap, 0, 0], float))

    def less(self, other: "Sample") -> "Sample":
        """Return the differences from a second policy's outcome."""
        values = self.values - other.values
        if not len(differing := values[values != 0]):
            return Sample(values, np.zeros(3))
        jumps = np.array([self.jumps[0], -other.jumps[0], 0])
        if 2 * len(differing) < len(values):
            jumps[2] = np.sqrt(np.maximum(4 * np.mean(differing**2) - jumps @ jumps, 0))
        return Sample(values, jumps)

    def reversed(self) -> "Sample":
        """Return the same with the other sign."""
        return Sample(0 - self.values, 0 - self.jumps)


def central(values: Floats, level: float) -> tuple[float, float]:
    """Return two of some values, between which a further one falls with at least this chance."""
    ordered = np.sort(values)
    outside = max(math.floor((len(values) + 1) * (1 - level) / 2 + 1e-9), 1) - 1
    return (math.nan,) * 2 if np.isnan(values).any() else (ordered[outside], ordered[-1 - outside])


@dataclass(frozen=True)
class Intervals:
    """Works out intervals over one set of replicates. A missing value makes each of them unknown.

    Attributes:
        level: The share of intervals that should hold the true value.
        count: The number of replicates.
        draws: The number of each one's draw of the parameters, or None if those are fixed.
    """

    level: float
    count: int
    draws: np.ndarray | None = None

    @cached_property
    def _quantile(self) -> float:
        return float(special.stdtrit(self.count - 1, (1 + self.level) / 2))

    def _covariance(self, one: Sample, other: Sample) -> float:
        """Return that of two means."""
        seen = (one.values - one.values.mean()) @ (other.values - other.values.mean())
        unseen = one.jumps @ other.jumps / 2 / self.count
        return (seen / (self.count - 1) + unseen) / self.count if self.count > 1 else math.nan

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """Each replicate's draw, numbered without gaps, and each draw's number of replicates."""
        _, draws, counts = np.unique(np.asarray(self.draws), False, True, True)
        return draws, counts

    def _by_draw(self, sample: Sample) -> Floats:
        """Return each draw's mean."""
        draws, counts = self._groups
        return np.bincount(draws, sample.values) / counts

    def mean(self, sample: Sample) -> Interval:
        """Return a mean."""
        if not np.isfinite(sample.values).all():
            return UNKNOWN
        value = sample.values.mean()
        half = self._quantile * math.sqrt(self._covariance(sample, sample))
        if self.draws is None:
            return Interval(value, value - half, value + half)
        low, high = central(self._by_draw(sample), self.level)
        return Interval(value, min(low, value - half), max(high, value + half))

    def chance(self, sample: Sample) -> Interval:
        """Return the share of replicates in which something happened, with Wilson's interval."""
        share, low, high = self.mean(sample)
        if self.draws is not None:
            return Interval(share, max(low, 0), min(high, 1))
        weight = special.ndtri((1 + self.level) / 2) ** 2 / self.count
        half = math.sqrt(weight * (share * (1 - share) + weight / 4))
        ends = (np.clip((share + weight / 2 + x) / (1 + weight), 0, 1) for x in (-half, half))
        return Interval(share, *ends)

    def ratio(self, top: Sample, bottom: Sample) -> Interval:
        """Return a ratio of means, if the bottom one is above 0.

        Where the bottom one may be 0, the interval has no end on one side, or on either.
        """
        above, below = self.mean(top).value, self.mean(bottom).value
        if not below > 0 or math.isnan(above):
            return UNKNOWN
        if not top.values.any():
            return Interval(0.0, 0.0, 0.0)
        value, (low, high) = above / below, self._fieller(top, bottom)
        if self.draws is not None:
            tops, bottoms = self._by_draw(top), self._by_draw(bottom)
            ratios = np.where(tops == 0, 0, np.copysign(math.inf, tops))
            least, most = central(np.divide(tops, bottoms, ratios, where=bottoms > 0), self.level)
            low, high = min(low, least), max(high, most)
        return Interval(value, low, high)

    def _fieller(self, top: Sample, bottom: Sample) -> tuple[float, float]:
        """Return the range of ratios R for which top - R * bottom may have a mean of 0."""

        def term(one: Sample, other: Sample) -> float:
            means = one.values.mean() * other.values.mean()
            return means - self._quantile**2 * self._covariance(one, other)

        a, b, c = term(bottom, bottom), term(top, bottom), term(top, top)
        if math.isnan(a):
            return math.nan, math.nan
        root = math.sqrt(max(b * b - a * c, 0))
        if a > 0:
            return (b - root) / a, (b + root) / a
        if c <= 0 or a == 0:
            return -math.inf, math.inf
        positive = top.values.mean() > 0
        return ((b - root) / a, math.inf) if positive else (-math.inf, (b + root) / a)

    def needed(self, difference: Sample) -> float:
        """Return about how many replicates would rank two policies, if they differ as they seem to.

        It is NaN if they are ranked already, or never differ. It is infinite if no number would do.
        """
        value, low, high = self.mean(difference)
        if not (low <= 0 <= high and difference.values.any()):
            return math.nan
        normal = special.ndtri((1 + self.level) / 2)
        if self.draws is not None:
            needed = self._needed_with_draws(difference, normal)
        elif allowed := (value / (normal + special.ndtri(_POWER))) ** 2:
            seen, unseen = difference.values.var(ddof=1), difference.jumps @ difference.jumps / 2
            needed = (seen + math.sqrt(seen**2 + 4 * allowed * unseen)) / (2 * allowed)
        else:
            needed = math.inf
        return float(f"{max(needed, 1.5 * self.count):.2g}")

    def _needed_with_draws(self, difference: Sample, normal: float) -> float:
        """Return the replicates at which the range of the draws' means would leave out 0."""
        means, (draws, counts) = self._by_draw(difference), self._groups
        if self.count < TO_TELL_APART * len(means) or len(means) < 2:
            return TO_TELL_APART * len(means)
        within = ((difference.values - means[draws]) ** 2).sum() / (self.count - len(means))
        between = max(means.var(ddof=1) - within * np.mean(1 / counts), 0)
        # Without chance, the means would be this much closer together.
        kept = math.sqrt(between / means.var(ddof=1)) if between else 0
        low, high = central(means.mean() + kept * (means - means.mean()), self.level)
        if (margin := max(low, -high)) <= 0:
            return math.inf
        return len(means) * within / ((margin / normal + math.sqrt(between)) ** 2 - between)
