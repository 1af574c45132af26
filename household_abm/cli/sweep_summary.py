"""A sweep's rows, summarised by point."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from household_abm.cli import terminal
from household_abm.errors import InputError
from household_abm.experiments.major_outbreaks import mean_share
from household_abm.values.literals import spell_literal

_SHOWN = 60
_ERRORS_SHOWN = 3
_FEW = 0.01


def summarise_point(rows: pd.DataFrame, outcome: str) -> dict[str, Any]:
    """Return the mean of an outcome over the runs that did not fail, with its 95% interval."""
    good = rows[rows["error"].isna()]
    found = mean_share(good[outcome].dropna().astype(float) if len(good) else pd.Series())
    return {
        "runs": len(good),
        "failed": len(rows) - len(good),
        "extinct": int(good["extinct"].sum()) if len(good) else 0,
        "mean": found.pop("estimate"),
        **found,
    }


def comparable_theory(
    model_class: Any, keywords: Mapping[str, Any], rows: pd.DataFrame, example: Any
) -> float | None:
    """Return what theory says of a point's mean outcome, where it says anything.

    Args:
        model_class: The model.
        keywords: Its keywords at this point.
        rows: The point's runs.
        example: A model of the study, for the names of its layers and states.
    """
    rows = rows[rows["error"].isna()]
    if rows.empty:
        return None
    try:
        theory = model_class.theory_for(**keywords, rng=int(rows["seed"].iloc[0]))
        if not theory.applies:
            return None
        if example.endemic:
            return theory.prevalence
        people = rows[list(example._gateway.states)].sum(axis=1).mean()
        passed_on = rows[[f"infections_{layer}" for layer in example._gateway.layers]].sum(axis=1)
        first_cases = rows["cumulative_infections"] - passed_on
        # The final size is that of a finished outbreak from a negligible share of first cases.
        if not rows["extinct"].all() or first_cases.mean() > people * _FEW:
            return None
        return (1 - (1 - theory.p_major) ** first_cases).mean() * theory.final_size
    except (InputError, ArithmeticError, MemoryError):
        return None


def print_summary(title: str, summary: Mapping[str, Any]) -> None:
    """Print a row a point, then the failures, then how to replay a run."""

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
            for p in points[:_SHOWN]
        ),
        header=(*points[0]["parameters"], *shown),
    )
    if len(points) > _SHOWN:
        terminal.say(f"  ... and {len(points) - _SHOWN:,} more points; --json gives them all.")
    terminal.say(f"  Mean: {summary['meaning']}.")
    if summary["theory"]:
        terminal.say(f"  Theory: {summary['theory']}.")
    if summary["failed"]:
        terminal.heading(f"\n{summary['failed']:,} runs failed, and the means leave them out")
        for error, count in list(summary["errors"].items())[:_ERRORS_SHOWN]:
            terminal.say(f"  {count:,} x {error}")
    which = "the first failed run" if summary["failed"] else "the first run"
    terminal.heading(f"\nTo replay {which} (for another row, give its seed and values)")
    for command in summary["replay"].values():
        terminal.say(f"  {command}")
