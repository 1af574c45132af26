"""What a fit to onsets found."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from household_abm.errors import InputError
from household_abm.fitting.result import Estimated, GoodnessOfFit
from household_abm.layers import CommunityLayer, GroupLayer, HouseholdLayer, Layer

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class OnsetFit(Estimated):
    """The result of `fit_onsets`. What the data cannot identify is NaN.

    With a window, a rate is a hazard for each unit of time. With a serial interval it is the total
    hazard, as with a profile.

    Attributes:
        values: The estimate of each fitted quantity.
        intervals: Its profile-likelihood interval.
        serial_interval: The distribution that was given or fitted; None for windows.
        table: Onsets observed and expected, by household size and time since the start.
        goodness_of_fit: Pearson's test of `table`.
        notes: What was done with the data, and what to know before using the estimates.
        cases, at_risk: The people whose infection is explained, and all who entered the likelihood.
    """

    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    serial_interval: Any
    log_likelihood: float
    level: float
    table: pd.DataFrame
    goodness_of_fit: GoodnessOfFit
    notes: tuple[str, ...]
    columns: dict[str, str]
    cases: int
    at_risk: int

    def _values(self) -> dict[str, float]:
        return self.values

    def _by(self, what: str) -> dict[str, float]:
        return {
            n[len(what) + 1 : -1]: x for n, x in self.values.items() if n.startswith(f"{what}[")
        }

    @property
    def rates(self) -> dict[str, float]:
        """Each layer's rate in its own units: for a pair, but a case's total in the community."""
        return self._by("rates")

    @property
    def outside_rate(self) -> float:
        """One person's hazard from outside; 0 unless it was fitted."""
        return self.values.get("outside_rate", 0.0)

    @property
    def size_exponent(self) -> float:
        """As in `HouseholdLayer`; 0 unless it was fitted."""
        return self.values.get("size_exponent", 0.0)

    @property
    def susceptibility(self) -> dict[str, float]:
        """The factor for each category against the commonest, or for each unit of a number."""
        return self._by("susceptibility")

    @property
    def infectivity(self) -> dict[str, float]:
        """The same for the hazard that a case makes."""
        return self._by("infectivity")

    @property
    def unidentified(self) -> tuple[str, ...]:
        """The quantities that the data cannot identify."""
        return tuple(name for name, value in self.values.items() if math.isnan(value))

    @property
    def layers(self) -> list[Layer]:
        """The fitted layers, for a `HouseholdModel`. Groups are the population's, by name."""
        self._require_finite("rates[", "size_exponent")
        return [
            HouseholdLayer(rate, size_exponent=self.size_exponent)
            if name == "household"
            else CommunityLayer(rate)
            if name == "community"
            else GroupLayer(rate, name)
            for name, rate in self.rates.items()
        ]

    @property
    def profile(self) -> str | None:
        """The serial interval, for `Disease(profile=...)`; None if cases had windows."""
        self._require_finite("serial_interval")
        return None if self.serial_interval is None else str(self.serial_interval)

    def _require_finite(self, *starts: str) -> None:
        for name, value in self.values.items():
            if name.startswith(starts) and not math.isfinite(value):
                raise InputError(f"the data give no finite estimate of {name}; see fit.notes")

    def plot(self) -> "Figure":
        """Draw the onsets observed and expected."""
        from household_abm.viz.figures.fit import onsets_observed_and_expected

        return onsets_observed_and_expected(self.table)
