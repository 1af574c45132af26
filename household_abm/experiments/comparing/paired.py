"""The rows of paired runs, summarised by policy and outcome."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from household_abm.experiments.comparing.intervals import UNKNOWN, Interval, Intervals, Sample
from household_abm.experiments.comparing.outcomes import CASES, DIED_OUT, numbers
from household_abm.values import checks

CHANCES = (DIED_OUT, "extinct")


class PairedRuns:
    """Each policy's outcomes, replicate by replicate.

    A failed run, or a value that is no number, leaves unknown all that it would be part of.

    Args:
        runs: A row for each policy and replicate, by policy and then by replicate.
        level: That of the intervals.
        costs: The columns that are costs.

    Attributes:
        drawn: The number of draws of the parameters, or 0 if those are fixed.
    """

    def __init__(self, runs: pd.DataFrame, level: float, costs: Sequence[str]) -> None:
        self.runs, self.level, self.costs = runs, level, list(costs)
        self.rows = {str(name): rows for name, rows in runs.groupby("policy", sort=False)}
        self.policies = list(self.rows)
        first = self.rows[self.policies[0]]
        draws = first["draw"].to_numpy() if "draw" in first else np.zeros(1)
        self.drawn = len(set(draws)) if np.ptp(draws) else 0
        self.intervals = Intervals(level, len(first), draws if self.drawn else None)
        self._samples: dict[tuple[str, str], Sample] = {}

    def values(self, policy: str, outcome: str) -> np.ndarray:
        """Return an outcome in each of a policy's runs, with NaN where it has none."""
        rows = self.rows[policy]
        if outcome not in rows:
            return np.full(len(rows), np.nan)
        if (column := rows[outcome]).dtype.kind in "biuf":
            return column.to_numpy(float, na_value=np.nan)
        return numbers(column)

    def sample(self, policy: str, outcome: str) -> Sample:
        """Return an outcome of one policy."""
        if (policy, outcome) not in self._samples:
            values = self.values(policy, outcome)
            values = np.where(np.isfinite(values), values, np.nan)
            self._samples[policy, outcome] = Sample.of(values, self.values(policy, DIED_OUT) == 1)
        return self._samples[policy, outcome]

    def averted(self, policy: str, baseline: str, outcome: str) -> Sample:
        """Return by how much an outcome is lower under a policy."""
        return self.sample(baseline, outcome).less(self.sample(policy, outcome))

    def mean(self, policy: str, outcome: str) -> Interval:
        """Return a policy's mean."""
        sample = self.sample(policy, outcome)
        if outcome in CHANCES:
            return self.intervals.chance(sample)
        value, low, high = self.intervals.mean(sample)
        return Interval(value, max(low, 0) if sample.values.min() >= 0 else low, high)

    def per_averted(self, policy: str, baseline: str, cost: str, outcome: str) -> Interval:
        """Return the cost that a policy adds, for each unit of an outcome that it averts."""
        added = self.averted(policy, baseline, cost).reversed()
        return self.intervals.ratio(added, self.averted(policy, baseline, outcome))

    def summary(self, baseline: str, outcomes: Sequence[str]) -> pd.DataFrame:
        """Return the table that `Comparison.summary` describes."""
        checks.index("policy", baseline, self.policies)
        found = {}
        for policy in self.policies:
            for outcome in outcomes:
                averted, own = self.averted(policy, baseline, outcome), self.sample(policy, outcome)
                share = self.intervals.ratio(averted, self.sample(baseline, outcome))
                if own.values.min() >= 0:  # No more than all can be averted.
                    share = share._replace(high=min(share.high, 1))
                is_cost = outcome in self.costs
                each = self.per_averted(policy, baseline, outcome, CASES) if is_cost else UNKNOWN
                found[policy, outcome] = {
                    **dict(zip(("mean", "low", "high"), self.mean(policy, outcome), strict=True)),
                    **columns_of("averted", self.intervals.mean(averted)),
                    **columns_of("share_averted", share),
                    **columns_of("per_case_averted", each),
                    "replicates_needed": self.intervals.needed(averted),
                }
        return table_of(found, "outcome")

    def cost_table(self, baseline: str, outcome: str) -> pd.DataFrame:
        """Return the table that `Comparison.costs` describes."""
        found = {
            (policy, cost): {
                **dict(zip(("mean", "low", "high"), self.mean(policy, cost), strict=True)),
                **columns_of(
                    "added", self.intervals.mean(self.averted(policy, baseline, cost).reversed())
                ),
                **columns_of("per_averted", self.per_averted(policy, baseline, cost, outcome)),
            }
            for policy in self.policies
            for cost in self.costs
        }
        return table_of(found, "cost")

    def major(self, baseline: str) -> "PairedRuns | None":
        """Return the replicates in which the baseline's outbreak took off, if only some did."""
        died_out = self.values(baseline, DIED_OUT)
        if np.isnan(died_out).any() or not 2 <= (died_out == 0).sum() < len(died_out):
            return None
        kept = np.tile(died_out == 0, len(self.policies))
        return PairedRuns(self.runs[kept], self.level, self.costs)


def columns_of(name: str, interval: Sequence[Any]) -> dict[str, Any]:
    """Return an estimate and its ends, under the names that they have in a table."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))


def table_of(rows: dict[tuple[str, str], Any], inner: str) -> pd.DataFrame:
    """Return rows by policy and by an `inner` name, in their order, and quick to look up."""
    codes, levels = zip(*(pd.factorize(np.array(x, object)) for x in zip(*rows)), strict=True)  # noqa: B905
    return pd.DataFrame(list(rows.values()), pd.MultiIndex(levels, codes, names=["policy", inner]))
