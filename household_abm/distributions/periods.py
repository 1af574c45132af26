"""The named distributions of periods. Each maker's signature is the syntax of its string."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from household_abm.distributions.base import Floats, Period, positive, spell, within


@dataclass(frozen=True, repr=False)
class Constant(Period):
    """Always `mean`."""

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return np.full(size, self.mean)

    def _sf(self, t: Floats) -> Floats:
        return np.where(t < self.mean, 1.0, 0.0)

    def _isf(self, q: Floats) -> Floats:
        return np.full_like(q, self.mean)


@dataclass(frozen=True, repr=False)
class Exponential(Period):
    """Ends at the constant rate 1 / `mean`."""

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.exponential(self.mean, size)

    def _sf(self, t: Floats) -> Floats:
        return np.exp(-t / self.mean)

    def _density(self, t: Floats) -> Floats:
        return self._sf(t) / self.mean

    def _isf(self, q: Floats) -> Floats:
        return -self.mean * np.log(q)

    def _overdue(self, chance: Floats) -> Floats:
        return self._isf(chance)


@dataclass(frozen=True, repr=False)
class Gamma(Period):
    """Density in proportion to t^(shape - 1) exp(-t / scale)."""

    shape: float
    scale: float

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape, self.scale, size)

    def _sf(self, t: Floats) -> Floats:
        return special.gammaincc(self.shape, t / self.scale)

    def _density(self, t: Floats) -> Floats:
        x = t / self.scale
        return np.exp(special.xlogy(self.shape - 1, x) - x - math.lgamma(self.shape)) / self.scale

    def _isf(self, q: Floats) -> Floats:
        return self.scale * special.gammainccinv(self.shape, q)


@dataclass(frozen=True, repr=False)
class Lognormal(Period):
    """The logarithm is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.lognormal(self.mu, self.sigma, size)

    def _sf(self, t: Floats) -> Floats:
        return special.ndtr((self.mu - np.log(t)) / self.sigma)

    def _density(self, t: Floats) -> Floats:
        bell = np.exp(-(((np.log(t) - self.mu) / self.sigma) ** 2) / 2)
        return np.where(t > 0, bell / (t * self.sigma * math.sqrt(2 * math.pi)), 0.0)

    def _isf(self, q: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri(q))


@dataclass(frozen=True, repr=False)
class Weibull(Period):
    """Outlasts t with probability exp(-(t / scale)^shape)."""

    shape: float
    scale: float

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale * rng.weibull(self.shape, size)

    def _sf(self, t: Floats) -> Floats:
        return np.exp(-((t / self.scale) ** self.shape))

    def _density(self, t: Floats) -> Floats:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1) * self._sf(t)

    def _isf(self, q: Floats) -> Floats:
        return self.scale * (-np.log(q)) ** (1 / self.shape)


def _constant(value: float) -> Period:
    value = within("a period", value, 0, 1e50) + 0.0
    return Constant(spell("constant", value), value, 0.0)


def _exponential(*, mean: float) -> Period:
    mean = positive("mean", mean)
    return Exponential(spell("exponential", mean=mean), mean, mean**2)


def _gamma(shape: float, *, mean: float) -> Period:
    shape, mean = positive("shape", shape), positive("mean", mean)
    text = spell("gamma", shape=shape, mean=mean)
    return Gamma(text, mean, mean**2 / shape, shape, mean / shape)


def _lognormal(*, mean: float, sd: float) -> Period:
    mean, sd = positive("mean", mean), positive("sd", sd)
    log_variance = math.log1p((sd / mean) ** 2)
    text = spell("lognormal", mean=mean, sd=sd)
    return Lognormal(text, mean, sd**2, math.log(mean) - log_variance / 2, log_variance**0.5)


def _weibull(shape: float, *, mean: float) -> Period:
    shape, mean = within("shape", shape, 0.01, 1e4), positive("mean", mean)
    first, second = math.lgamma(1 + 1 / shape), math.lgamma(1 + 2 / shape)
    variance = mean**2 * math.expm1(second - 2 * first)
    text = spell("weibull", shape=shape, mean=mean)
    return Weibull(text, mean, variance, shape, mean * math.exp(-first))


PERIODS: dict[str, Callable[..., Period]] = {
    "constant": _constant,
    "exponential": _exponential,
    "gamma": _gamma,
    "lognormal": _lognormal,
    "weibull": _weibull,
}
