"""An estimate from independent batches of runs."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats


class Measured(NamedTuple):
    """A quantity by simulation.

    Attributes:
        value: The estimate.
        without: The estimate without each batch in turn, for the jackknife.
        bias: What to add to each side of the interval for a bias that was seen.
        reach: How far to extend one side of the interval, up or down by its sign.
    """

    value: float
    without: np.ndarray
    bias: float = 0.0
    reach: float = 0.0

    @property
    def error(self) -> float:
        """The standard error."""
        return float(np.std(self.without) * math.sqrt(len(self.without) - 1))

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval, without its reach."""
        return float(stats.t.ppf(0.975, len(self.without) - 1)) * self.error + self.bias

    @property
    def interval(self) -> tuple[float, float]:
        """The ends of the 95% interval."""
        low, high = self.value + min(self.reach, 0), self.value + max(self.reach, 0)
        return low - self.margin, high + self.margin
