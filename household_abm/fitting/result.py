"""What a fit found, and how well it describes the study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from household_abm.errors import InputError
from household_abm.values.display import Printed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from household_abm.layers import HouseholdLayer


class GoodnessOfFit(NamedTuple):
    """Pearson's test. The p-value is NaN if no degree of freedom is left."""

    statistic: float
    degrees_of_freedom: int
    p_value: float

    @property
    def cautions(self) -> list[str]:
        """What to say of a poor fit."""
        poor = "The model fits poorly (p < 0.05), so its intervals may be too narrow."
        return [poor] * (self.p_value < 0.05)


def pearson(
    table: pd.DataFrame,
    parameters: int,
    by: Sequence[str] = ("susceptible", "index_cases"),
    totals_fixed: bool = True,
) -> GoodnessOfFit:
    """Test a fit's table, pooling neighbouring rows of each kind until each expects one."""
    statistic, freedom = 0.0, -parameters
    for _, rows in table.groupby(list(by)):
        pools = [np.zeros(2)]
        for cell in rows[["observed", "expected"]].to_numpy():
            if pools[-1][1] >= 1:
                pools.append(np.zeros(2))
            pools[-1] += cell
        if len(pools) > 1 and pools[-1][1] < 1:
            pools[-2:] = [pools[-2] + pools[-1]]
        statistic += sum((seen - due) ** 2 / due for seen, due in pools if due)
        freedom += len(pools) - totals_fixed
    p_value = float(special.chdtrc(freedom, statistic)) if freedom > 0 else math.nan
    return GoodnessOfFit(float(statistic), max(freedom, 0), p_value)


class Estimated(Printed):
    """What the results of all fits share."""

    intervals: dict[str, tuple[float, float]]
    notes: tuple[str, ...]

    def _values(self) -> dict[str, float]:
        raise NotImplementedError

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each fitted quantity, with `estimate`, `low` and `high`."""
        rows = [(self._values()[name], *ends) for name, ends in self.intervals.items()]
        return pd.DataFrame(rows, list(self.intervals), ["estimate", "low", "high"])

    def _shown(self) -> pd.DataFrame:
        return self.estimates

    def _lines(self) -> list[str]:
        return list(self.notes)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Estimated):
    """The result of `fit_final_sizes`. What the data cannot identify is NaN.

    Household quantities are for a household of two if there is a size exponent, and all are for
    the reference type if there are types.

    Attributes:
        community_escape: The chance of escaping infection from outside during the study.
        household_escape: The chance of escaping direct infection by one infected housemate.
        secondary_attack_rate: One minus `household_escape`.
        household_rate: The rate from one person to one housemate.
        size_exponent: As in `HouseholdLayer`; 0 unless it was fitted.
        susceptibility: Each type's susceptibility relative to the reference; empty without types.
        infectious_period: The distribution that was assumed.
        log_likelihood: The sum over households of the log chance of their numbers infected.
        intervals: The profile-likelihood interval of each fitted quantity.
        level: The intervals' confidence level.
        table: Households observed and expected, by susceptibles, index cases and number infected.
        goodness_of_fit: Pearson's test of `table`.
        unidentified: The quantities that the data cannot identify.
        notes: What to know before using the estimates.
        columns: The column that was read for each role.
        unknown: The people at risk whose outcome is unknown. `table` counts only the others.
    """

    community_escape: float
    household_escape: float
    secondary_attack_rate: float
    household_rate: float
    size_exponent: float
    susceptibility: dict[str, float]
    infectious_period: Any
    log_likelihood: float
    intervals: dict[str, tuple[float, float]]
    level: float
    table: pd.DataFrame
    goodness_of_fit: GoodnessOfFit
    unidentified: tuple[str, ...]
    notes: tuple[str, ...]
    columns: dict[str, str]
    unknown: int = 0

    def _values(self) -> dict[str, float]:
        return vars(self) | {f"susceptibility[{k}]": v for k, v in self.susceptibility.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords `household_rate` and `infectious_period`, as in `BallSIR(**parameters)`."""
        if self.susceptibility or "size_exponent" in self.intervals:
            raise InputError(
                "one household_rate cannot hold a size exponent or susceptibility by type; "
                "give fit.layer to a HouseholdModel"
            )
        return {"household_rate": self.layer.rate, "infectious_period": self.infectious_period}

    @property
    def layer(self) -> "HouseholdLayer":
        """The fitted transmission at home, with its size exponent and its rates by type."""
        from household_abm.layers import HouseholdLayer

        for name, value in self.estimates["estimate"].items():
            if not math.isfinite(value):
                if name in ("community_escape", "household_escape", "secondary_attack_rate"):
                    continue
                raise InputError(f"the data give no finite estimate of {name}; see fit.notes")
        row = {kind: self.household_rate * factor for kind, factor in self.susceptibility.items()}
        rate = dict.fromkeys(row, row) or self.household_rate
        return HouseholdLayer(rate, size_exponent=self.size_exponent)

    def plot(self) -> "Figure":
        """Draw the households observed and expected."""
        from household_abm.viz.figures.fit import observed_and_expected

        return observed_and_expected(self.table)
