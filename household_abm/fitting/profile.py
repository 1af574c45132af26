"""Maxima and profile intervals of a log likelihood whose parameters each run from 0 to 1."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import linalg, optimize, special

from household_abm.distributions.base import Floats
from household_abm.numerics.progress import checkpoint

_LOW, _HIGH = 1e-9, 1 - 1e-9
_FLAT = 1e-4
"""A fall in log likelihood that counts as none."""


def confounded(chances: Callable[[Floats], Floats], size: int) -> tuple[np.ndarray, int]:
    """Return which parameters no outcomes could identify, and how many can be told apart."""
    point = np.linspace(0.23, 0.41, size)
    slopes = [(chances(point + h) - chances(point - h)) / 2e-5 for h in 1e-5 * np.eye(size)]
    square = np.linalg.qr(np.transpose(slopes), mode="r")
    idle = linalg.null_space(square, rcond=1e-7)
    return np.linalg.norm(idle, axis=1) > 1e-4, size - idle.shape[1]


class Profile:
    """A log likelihood and its maximum.

    Args:
        function: The log likelihood.
        size: The number of parameters.
        observations: How many terms it sums, which sets its scale.
    """

    def __init__(self, function: Callable[[Floats], float], size: int, observations: int) -> None:
        self._function, self._observations = function, observations
        climbs = [self._climb(np.full(size, start), np.ones(size, bool)) for start in (0.2, 0.6)]
        self.maximum, self.best = max(climbs, key=lambda climb: climb[0])

    def _climb(self, start: Floats, free: np.ndarray) -> tuple[float, Floats]:
        point = start.copy()
        checkpoint()

        # Along these angles the slope stays moderate near 0 and 1.
        def loss(angles: Floats) -> float:
            point[free] = _LOW + (_HIGH - _LOW) * np.sin(angles) ** 2
            return -self._function(point) / self._observations

        if free.any():
            angles = np.arcsin(np.sqrt(start[free].clip(0.02, 0.98)))
            loss(optimize.minimize(loss, angles, method="SLSQP", options={"ftol": 1e-11}).x)
        return self._function(point), point

    def estimate(self, which: int, level: float) -> tuple[float, float, float]:
        """Return a parameter's estimate, NaN if the profile is flat, and its interval."""
        centre, free = float(self.best[which]), np.arange(len(self.best)) != which
        allowed = special.ndtri((1 + level) / 2)

        @cache
        def fall(value: float) -> float:
            if value == centre:
                return 0.0
            return max(self.maximum - self._climb(np.where(free, self.best, value), free)[0], 0)

        def excess(value: float) -> float:
            return float(np.sqrt(2 * fall(value)) - allowed)

        def end(step: float) -> float:
            inside = centre
            while excess(outside := float(np.clip(inside + step, _LOW, _HIGH))) < 0:
                if outside in (_LOW, _HIGH):
                    return float(step > 0)
                inside, step = outside, 2 * step
            return float(optimize.brentq(excess, inside, outside, xtol=1e-9, rtol=1e-5))

        low, high = end(-0.08), end(0.08)
        at_zero = low == 0 and fall(_LOW) < _FLAT
        at_one = high == 1 and fall(_HIGH) < _FLAT
        if at_zero or at_one:
            return np.nan if at_zero and at_one else float(at_one), low, high
        return centre, low, high
