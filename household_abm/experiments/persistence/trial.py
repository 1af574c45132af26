"""What a search needs of the runs at one value, whichever way they are judged."""

import math
from abc import ABC, abstractmethod
from typing import Any

from scipy import stats

DIES, PERSISTS, UNCLEAR = "dies out", "persists", "unclear"
_CONFIDENCE = 0.995  # for each verdict, since a search makes many
_MEASURES = ("early_exponent", "late_exponent", "bend", "reproduction_number", "standard_error")


class PersistenceTrial(ABC):
    """The runs at one value.

    Attributes:
        lasted: Whether each run still had cases when it stopped.
        keywords: What each run's model is given, beside the value.
        fewest: How many runs a verdict needs.
    """

    keywords: dict[str, Any]
    fewest = 4

    def __init__(self) -> None:
        self.lasted: list[bool] = []

    @property
    def runs(self) -> int:
        """The number of runs so far."""
        return len(self.lasted)

    @property
    def beyond_doubt(self) -> float:
        """How many standard errors show a difference."""
        return float(stats.t.ppf(_CONFIDENCE, self.runs - 1))

    @abstractmethod
    def run(self, model: Any) -> None:
        """Add the run of a new model."""

    @property
    @abstractmethod
    def verdict(self) -> str:
        """`DIES`, `PERSISTS` or `UNCLEAR`."""

    @abstractmethod
    def distance(self) -> tuple[float, float]:
        """Return a measure that crosses 0 at the threshold, and its error; NaN if there is none."""

    @abstractmethod
    def _measures(self) -> dict[str, float]:
        """Return those of `_MEASURES` that this kind of trial has."""

    def record(self) -> dict[str, Any]:
        """Return the evidence."""
        known = {"verdict": self.verdict, "runs": self.runs}
        surviving = {"surviving": sum(self.lasted) / self.runs}
        return known | surviving | dict.fromkeys(_MEASURES, math.nan) | self._measures()
