"""A sweep's rows, summarised by point."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from household_abm.cli import terminal
from household_abm.errors import InputError
from household_abm.experiments.major_outbreaks import mean_attack_rate
from household_abm.experiments.runs import POINT
from household_abm.values.literals import spell_literal

SHOWN = 60
_ERRORS_SHOWN = 3
_ONE = 1 << 100
"""Shares are added as whole multiples of 1 / this, so that the order of runs changes no digit."""


@dataclass(slots=True)
class PointTotals:
    """Sums over one point's runs. The firsts are a replicate and its seed."""

    runs: int = 0
    failed: int = 0
    extinct: int = 0
    outcomes: int = 0
    total: int = 0
    squares: int = 0
    first_cases: Counter[float] = field(default_factory=Counter)
    first_good: tuple[float, int] = (math.inf, 0)
    first_failed: tuple[float, int] = (math.inf, 0)

    def summary(self) -> dict[str, Any]:
        """Return the mean outcome of the runs that did not fail, with its 95% interval."""
        count, low, high = self.outcomes, None, None
        mean = self.total / (count * _ONE) if count else None
        if mean is not None and count > 1:
            variance = (count * self.squares - self.total**2) / (count * (count - 1) * _ONE**2)
            half = float(stdtrit(count - 1, 0.975)) * math.sqrt(variance / count)
            low, high = max(mean - half, 0), min(mean + half, 1)
        counts = {"runs": self.runs, "failed": self.failed, "extinct": self.extinct}
        return counts | {"mean": mean, "low": low, "high": high}


class Tallies:
    """A tally for each point's key, and a count of each error.

    `example` is a model of the study, for the names of its layers and states.
    """

    def __init__(self, example: Any) -> None:
        self._example = example
        self.outcome = "mean_prevalence" if example.endemic else "attack_rate"
        self.points: dict[str, PointTotals] = defaultdict(PointTotals)
        self.errors: Counter[str] = Counter()

    def add(self, table: pd.DataFrame) -> None:
        """Count some runs."""

        def total(*names: str) -> pd.Series:
            return table.reindex(columns=names).sum(axis=1)

        gateway = self._example._gateway
        passed_on = total(*(f"infections_{layer}" for layer in gateway.layers))
        names = [POINT, "replicate", "seed", "error", "extinct", self.outcome]
        columns = [column for _, column in table.reindex(columns=names).items()]
        columns.append(total("cumulative_infections") - passed_on)
        for row in zip(*(column.tolist() for column in columns), strict=True):
            key, replicate, seed, error, extinct, outcome, first_cases = row
            tally = self.points[key]
            if isinstance(error, str):
                self.errors[error] += 1
                tally.failed += 1
                tally.first_failed = min(tally.first_failed, (replicate, seed))
                continue
            tally.runs += 1
            tally.extinct += bool(extinct)
            tally.first_cases[first_cases] += 1
            tally.first_good = min(tally.first_good, (replicate, seed))
            if outcome is not None and math.isfinite(outcome):
                whole = int(outcome * _ONE)
                tally.outcomes += 1
                tally.total += whole
                tally.squares += whole * whole


def comparable_theory(
    model_class: Any, keywords: Mapping[str, Any], tally: PointTotals, endemic: bool
) -> float | None:
    """Return what theory says of the mean outcome at a point, where it says anything."""
    # Theory's attack rate is that of a finished outbreak.
    if not tally.runs or not (endemic or tally.extinct == tally.runs):
        return None
    try:
        theory = model_class.theory_for(**keywords, rng=tally.first_good[1])
        if not theory.applies:
            return None
        if endemic:
            return getattr(theory, "prevalence", None)
        return mean_attack_rate(theory, dict(sorted(tally.first_cases.items())))
    except (InputError, ArithmeticError, MemoryError):
        return None


def print_summary(title: str, summary: Mapping[str, Any], advice: str) -> None:
    """Print a row a point, then the failures with `advice` on them, then how to replay a run."""

    def share(value: float | None) -> str:
        return "-" if value is None else f"{value:.2%}"

    points = summary["points"]
    shown = {
        "runs": lambda p: f"{p['runs']:,}",
        "failed": lambda p: f"{p['failed']:,}",
        "extinct": lambda p: f"{p['extinct']:,}",
        "mean": lambda p: share(p["mean"]),
        "95% interval": lambda p: f"{p['low']:.2%} to {p['high']:.2%}" if p["high"] else "-",
        "theory": lambda p: share(p["theory"]),
    }
    if not summary["failed"]:
        del shown["failed"]
    if summary["outcome"] == "attack_rate" and all(p["extinct"] == p["runs"] for p in points):
        del shown["extinct"]
    if not summary["theory"]:
        del shown["theory"]
    terminal.heading(title)
    terminal.table(
        (
            [*map(spell_literal, p["parameters"].values()), *(cell(p) for cell in shown.values())]
            for p in points[:SHOWN]
        ),
        header=(*points[0]["parameters"], *shown),
    )
    if len(points) > SHOWN:
        terminal.say(f"  ... and {len(points) - SHOWN:,} more points; --json gives them all.")
    terminal.say(f"  Mean: {summary['meaning']}.")
    if summary["theory"]:
        terminal.say(f"  Theory: {summary['theory']}.")
    if summary["failed"]:
        terminal.heading(f"\n{summary['failed']:,} runs failed, and the means leave them out")
        for error, count in list(summary["errors"].items())[:_ERRORS_SHOWN]:
            terminal.say(f"  {count:,} x {error}")
        if advice:
            terminal.say(f"  {advice.strip()}")
    which = "the first failed run" if summary["failed"] else "the first run"
    terminal.heading(f"\nTo replay {which} (for another row, give its seed and values)")
    for command in summary["replay"].values():
        terminal.say(f"  {command}")
