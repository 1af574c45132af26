"""The named distributions of counts. Each maker's signature is the syntax of its string."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from household_abm.distributions.base import (
    LARGEST_COUNT,
    Count,
    Floats,
    Integers,
    draw_index,
    normalized,
    spell,
    whole,
    within,
)
from household_abm.distributions.power_law import power_law


@dataclass(frozen=True, repr=False)
class Uniform(Count):
    """Equally likely to be any count from `minimum` to `maximum`, which may be equal."""

    maximum: int

    def _sample(self, rng: np.random.Generator, size: int) -> Integers:
        if self.minimum == self.maximum:
            return np.full(size, self.minimum, dtype=np.int64)
        return rng.integers(self.minimum, self.maximum + 1, size)

    def _pmf(self, k: Floats) -> Floats:
        return np.full_like(k, 1 / (self.maximum - self.minimum + 1))


@dataclass(frozen=True, repr=False)
class Poisson(Count):
    """P(k) = mean^k exp(-mean) / k!."""

    def _sample(self, rng: np.random.Generator, size: int) -> Integers:
        if self.mean > 100:
            return rng.poisson(self.mean, size)
        return draw_index(self._cumulative, rng, size)  # several times as fast

    @cached_property
    def _cumulative(self) -> Floats:
        """The running sum of chances, up to where they are far below 1e-16."""
        return self._pmf(np.arange(2 * self.mean + 50)).cumsum()

    def _pmf(self, k: Floats) -> Floats:
        return np.exp(special.xlogy(k, self.mean) - self.mean - special.gammaln(k + 1))


@dataclass(frozen=True, repr=False)
class NegativeBinomial(Count):
    """Poisson, with a mean that is gamma with shape `dispersion`. Geometric when that is 1."""

    dispersion: float

    def _sample(self, rng: np.random.Generator, size: int) -> Integers:
        means = rng.gamma(self.dispersion, self.mean / self.dispersion, size)
        return rng.poisson(np.minimum(means, 2 * LARGEST_COUNT))

    def _pmf(self, k: Floats) -> Floats:
        r = self.dispersion
        ways = -special.betaln(r, k + 1) - np.log(r + k)
        odds = self.mean / r
        return np.exp(ways - r * np.log1p(odds) + special.xlogy(k, odds / (1 + odds)))


@dataclass(frozen=True, repr=False)
class Shares(Count):
    """A probability for each count from `minimum` to `maximum`."""

    _shares: Floats = field(compare=False)

    def _sample(self, rng: np.random.Generator, size: int) -> Integers:
        return self.minimum + draw_index(self._shares.cumsum(), rng, size)

    def _pmf(self, k: Floats) -> Floats:
        return self._shares[k.astype(np.int64) - self.minimum]


def _constant(value: float) -> Count:
    value = whole("a count", value)
    return Uniform(spell("constant", value), float(value), 0.0, value, value)


def _uniform(minimum: float, maximum: float) -> Count:
    low = whole("minimum", minimum)
    high = whole("maximum", maximum, low)
    variance = ((high - low + 1) ** 2 - 1) / 12
    return Uniform(spell("uniform", low, high), (low + high) / 2, variance, low, high)


def _poisson(mean: float) -> Count:
    mean = within("mean", mean, 0, LARGEST_COUNT)
    return Poisson(spell("poisson", mean), mean, mean, 0, None if mean else 0)


def _geometric(*, mean: float) -> Count:
    return _overdispersed(spell("geometric", mean=mean), mean, 1.0)


def _negative_binomial(*, mean: float, dispersion: float) -> Count:
    text = spell("negative_binomial", mean=mean, dispersion=dispersion)
    return _overdispersed(text, mean, within("dispersion", dispersion, 1e-6, 1e6))


def _overdispersed(text: str, mean: float, dispersion: float) -> Count:
    mean = within("mean", mean, 0, LARGEST_COUNT)
    variance = mean + mean**2 / dispersion
    return NegativeBinomial(text, mean, variance, 0, None if mean else 0, dispersion)


def _shares(*share: float, start: float = 1) -> Count:
    first = whole("start", start)
    shares = normalized(share)
    possible = np.flatnonzero(shares)
    shares = shares[possible[0] : possible[-1] + 1]
    low, high = first + int(possible[0]), first + int(possible[-1])
    counts = np.arange(low, high + 1)
    mean = float(shares @ counts)
    text = spell("shares", *share, start=None if first == 1 else first)
    return Shares(text, mean, float(shares @ (counts - mean) ** 2), low, high, shares)


COUNTS: dict[str, Callable[..., Count]] = {
    "constant": _constant,
    "poisson": _poisson,
    "geometric": _geometric,
    "negative_binomial": _negative_binomial,
    "uniform": _uniform,
    "power_law": power_law,
    "shares": _shares,
}
