"""From a likelihood to estimates, intervals and cautions, for every kind of fit."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from household_abm.distributions.base import Floats
from household_abm.fitting.profile import Profile, confounded

LARGEST_EXPONENT = 5

Named = Mapping[str, float]


class Best(NamedTuple):
    """The maximum of a likelihood.

    Attributes:
        found: By name, the estimate, NaN if unidentified, and the two ends of its interval.
        point: A value of each parameter at which the maximum is reached.
        rank: How many parameters can be told apart.
    """

    found: dict[str, list[float]]
    point: dict[str, float]
    maximum: float
    rank: int

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The lower and upper end of each interval."""
        return {name: (min(ends), max(ends)) for name, (_, *ends) in self.found.items()}

    @property
    def cautions(self) -> Iterator[str]:
        """What the data leave open."""
        for name, (value, _, high) in self.found.items():
            if math.isnan(value):
                yield f"The data cannot identify {name}: other values fit them equally well."
            elif high == math.inf:
                yield f"The data set no upper limit on {name}."
            elif name == "size_exponent" and (value == 0 or high == LARGEST_EXPONENT):
                yield f"{name} reaches an end of the range searched, 0 to {LARGEST_EXPONENT}."


def estimate(
    scales: Mapping[str, Callable[[float], float]],
    implied: Callable[[Named], Floats],
    log: Callable[[Named], float],
    observations: int,
    level: float,
) -> Best:
    """Maximise a likelihood, and profile each parameter.

    Args:
        scales: Each parameter's value as a function of a number from 0 to 1.
        implied: All that the likelihood depends on, by which confounded parameters show.
        log: The log likelihood.
        observations: How many terms it sums.
        level: The confidence level.
    """

    def named(point: Floats) -> dict[str, float]:
        return {name: scale(x) for (name, scale), x in zip(scales.items(), point, strict=True)}

    profile = Profile(lambda point: log(named(point)), len(scales), observations)
    hidden, rank = confounded(lambda point: implied(named(point)), len(scales))
    found = {}
    for which, (name, scale) in enumerate(scales.items()):
        shares = (math.nan, 0.0, 1.0) if hidden[which] else profile.estimate(which, level)
        found[name] = [float(scale(share)) for share in shares]
    return Best(found, named(profile.best), profile.maximum, rank)


def odds(share: float) -> float:
    """Stretch the numbers from 0 to 1 over those from 0 up."""
    return math.inf if share == 1 else share / (1 - share)
