"""Priors, each as a function of a standard normal number."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from household_abm import limits
from household_abm.distributions.base import Floats
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.expressions import build_call

MOST_PARAMETERS = 30


def _uniform(low: float, high: float) -> Any:
    if not (math.isfinite(high - low) and low < high):
        raise InputError(f"the range {low:g} to {high:g} is empty or endless; give low < high")
    return stats.uniform(low, high - low)


def _loguniform(low: float, high: float) -> Any:
    _uniform(checks.positive(low), high)
    return stats.loguniform(low, high)


def _normal(mean: float, sd: float) -> Any:
    return stats.norm(mean, checks.positive(sd))


def _lognormal(*, mean: float, sd: float) -> Any:
    variance = math.log1p((checks.positive(sd) / checks.positive(mean)) ** 2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def _beta(a: float, b: float) -> Any:
    return stats.beta(checks.positive(a), checks.positive(b))


_DISTRIBUTIONS = {f.__name__[1:]: f for f in (_uniform, _loguniform, _normal, _lognormal, _beta)}


class Prior:
    """The prior of one parameter.

    Args:
        given: A pair (low, high), a SciPy distribution, or text such as "loguniform(0.1, 10)".
        number: Reads an end of a range.

    Attributes:
        ends: Those of a range; None for a distribution.
        step: Values are rounded to multiples of this, unless it is 0.
    """

    def __init__(self, given: Any, number: Callable[[Any], float]) -> None:
        self.ends: tuple[float, float] | None = None
        self.step: float = 0
        if checks.is_list(given) and len(given) == 2:
            self.ends = number(given[0]), number(given[1])
            given = _uniform(*self.ends)
        elif isinstance(given, str):
            given = build_call(given, _DISTRIBUTIONS, "prior")
        quantile: Any = getattr(given, "ppf", None) or getattr(given, "icdf", None)
        self._quantile: Callable[..., Any] = quantile
        try:
            middle = np.asarray(self._quantile([0.25, 0.75]), float)
        except TypeError:
            raise InputError(
                "must be (low, high) or a distribution such as scipy.stats.gamma(2), "
                f"not {excerpt(given)}"
            ) from None
        if middle.shape != (2,) or not np.isfinite(middle).all():
            raise InputError("this distribution is empty; check its arguments")
        self.step = 1 if isinstance(getattr(given, "dist", None), stats.rv_discrete) else 0

    def values(self, normal: Floats) -> list[float]:
        """Return the values at some standard normal numbers."""
        shares = special.ndtr(normal).clip(1e-12, 1 - 1e-12)
        if not self.step:
            return np.asarray(self._quantile(shares)).tolist()
        if self.ends:  # Each multiple in the range is as likely as another.
            first, last = math.ceil(self.ends[0] / self.step), math.floor(self.ends[1] / self.step)
            if last < first:
                raise InputError(f"its range holds no multiple of {self.step:g}")
            multiples = first + np.floor(shares * (last - first + 1))
        else:
            multiples = np.rint(self._quantile(shares) / self.step)
        return [int(multiple) * self.step for multiple in multiples]


def parse_priors(priors: Any, time_of: Callable[[Any], float]) -> dict[str, Prior]:
    """Return each key's prior. The range of `start` may be given by dates."""
    if not isinstance(priors, Mapping) or not priors:
        raise InputError(
            f"priors must give at least one parameter's range, as in {{'network_rate': (0, 1)}}, "
            f"not {excerpt(priors)}"
        )
    limits.require(len(priors), MOST_PARAMETERS, "parameters to calibrate")
    found = {}
    for key, given in priors.items():
        with checks.naming(f"the prior of {key}"):
            is_time = key in ("start", "start_date")
            found[checks.name(key)] = Prior(given, time_of if is_time else checks._real)
    return found


def points(priors: Mapping[str, Prior], normal: Floats) -> list[dict[str, float]]:
    """Return the parameters for each row of standard normal numbers."""
    columns = [prior.values(z) for prior, z in zip(priors.values(), normal.T, strict=True)]
    return [dict(zip(priors, row, strict=True)) for row in zip(*columns, strict=True)]
