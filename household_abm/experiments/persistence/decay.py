"""Judging by how prevalence decays from a heavily infected start."""

import math
from typing import Any

import numpy as np
from scipy import stats

from household_abm.experiments.persistence.trial import (
    DIES,
    PERSISTS,
    UNCLEAR,
    PersistenceTrial,
)

_EDGES = np.array([1, 3, 9, 27])
"""The ends of three windows. A power law falls by the same factor from each to the next."""
_FLAT = 0.08  # half of the slowest critical exponent, that of a ring


class Decay(PersistenceTrial):
    """Mean prevalence is a power of time at the threshold, and bends away on either side.

    Attributes:
        share: The share of people infected at first.
        windows: Each run's mean prevalence in the three windows.
    """

    def __init__(self, until: float, share: float, *, discrete: bool = False) -> None:
        super().__init__()
        self.until, self.share, self.start = until, share, share
        self.windows: list[np.ndarray] = []
        self.keywords = {"initial_infected": share} | (
            {} if discrete else {"step_size": until / 108}
        )

    def run(self, model: Any) -> None:
        """Add a run of the full length."""
        model.run(until=self.until)
        table = model._records.table()
        time, prevalence = table["time"].to_numpy(float), table["prevalence"].to_numpy(float)
        area = np.r_[0, np.cumsum(np.diff(time) * (prevalence[1:] + prevalence[:-1]) / 2)]
        edges = _EDGES * self.until / 27
        self.windows.append(np.diff(np.interp(edges, time, area)) / np.diff(edges))
        self.start = prevalence[0]
        self.lasted.append(bool(prevalence[-1]))

    def decay(self) -> tuple[float, float, float, float]:
        """Return the early and late exponents, and the errors of late - early and of late."""
        runs = np.array(self.windows)
        mean = runs.mean(axis=0)
        if not mean.all():
            return math.nan, math.nan, math.nan, math.nan
        early, late = -np.diff(np.log(mean)) / math.log(3)
        # The delta method: each run's part in the two exponents.
        parts = -np.diff(runs / mean) / math.log(3)
        return early, late, stats.sem(parts[:, 1] - parts[:, 0]), stats.sem(parts[:, 1])

    def bend_from_start(self) -> float:
        """Return the part of late - early that a critical curve owes to its finite start.

        Such a curve is start × (1 + t / lag)^-power. The first window gives the lag, and the late
        exponent the power, which is at most the 1 of a well-mixed population.
        """
        late = self.decay()[1]
        if not late > _FLAT:
            return 0.0
        fall, power = math.log(self.start / np.mean(self.windows, axis=0)[0]), min(late, 1)
        for _ in range(10):
            lags = max(math.expm1(min(fall / power, 30)), 1e-3) * _EDGES[:3]
            exponents = power * np.diff(np.log1p(lags)) / math.log(3)
            power = min(power * late / exponents[1], 1)
        return float(exponents[1] - exponents[0])

    @property
    def verdict(self) -> str:
        """The side that the curve bends to."""
        early, late, bend_error, late_error = self.decay()
        if math.isnan(late):
            return DIES
        t = self.beyond_doubt
        # Far above the threshold the curve is flat, and bends no more than a power law does.
        if late - early < -t * bend_error or late - _FLAT < -t * late_error:
            return PERSISTS
        bends = late - early - self.bend_from_start() > t * bend_error
        return DIES if bends and late - _FLAT > t * late_error else UNCLEAR

    @property
    def falls_from_a_plateau(self) -> bool:
        """Whether some runs end while the rest stay level, the mark of too few people."""
        if all(self.lasted) or not any(self.lasted) or self.verdict == PERSISTS:
            return False
        first, _, last = np.array(self.windows)[self.lasted].mean(axis=0)
        return bool(last > first * 9**-_FLAT)

    def distance(self) -> tuple[float, float]:
        """Return the bend. A flat curve says which side a value is on, but not how far."""
        early, late, error, _ = self.decay()
        return (late - early - self.bend_from_start() if early > _FLAT else math.nan), error

    def _measures(self) -> dict[str, float]:
        early, late, error, _ = self.decay()
        return {
            "early_exponent": early,
            "late_exponent": late,
            "bend": late - early - self.bend_from_start(),
            "standard_error": error,
        }
