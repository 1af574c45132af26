"""How often outbreaks are major, and how large those are."""

from typing import Any

import pandas as pd
from scipy import stats

from household_abm.errors import InputError


def default_cutoff(people: float) -> float:
    """Return people^(2/3), the order of an outbreak exactly at the threshold, as a share."""
    return min(people ** (-1 / 3), 0.5)


def summarise_outbreaks(table: pd.DataFrame, theory: Any, cutoff: float | None) -> dict[str, Any]:
    """Estimate the chance and the size of a major outbreak, with 95% intervals, beside theory.

    Args:
        table: What `final_sizes` returned.
        theory: The model's theory.
        cutoff: The share of people, first cases apart, past which an outbreak is major.
    """
    cutoff = default_cutoff(table["people"].mean()) if cutoff is None else cutoff
    share = (table["cases"] - table["first_cases"]) / table["people"]
    major = table[share > cutoff]
    chance = stats.binomtest(len(major), len(table)).proportion_ci(method="wilson")
    sizes = {name: _mean(major[name].dropna()) for name in table.filter(regex="^attack_rate")}
    return {
        "seed": table.attrs["seed"],
        "method": table.attrs["method"],
        "replicates": len(table),
        "mean_people": table["people"].mean(),
        "cutoff": cutoff,
        "near_cutoff": share.between(cutoff / 1.5, cutoff * 1.5).mean(),
        "p_major": {"estimate": len(major) / len(table), "low": chance.low, "high": chance.high},
        "final_size": sizes.pop("attack_rate"),
        "final_size_by_type": {k.removeprefix("attack_rate_"): v for k, v in sizes.items()},
        "theory": _predicted(theory, table["first_cases"]),
    }


def _mean(values: pd.Series) -> dict[str, float | None]:
    if len(values) < 2:
        return {"estimate": values.mean() if len(values) else None, "low": None, "high": None}
    mean, half = values.mean(), stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return {"estimate": mean, "low": max(mean - half, 0), "high": min(mean + half, 1)}


def _predicted(theory: Any, first_cases: pd.Series) -> dict[str, Any]:
    found = {"applies": theory.applies, "basis": theory.basis}
    for name in "r_star", "p_major", "final_size", "final_size_by_type":
        try:
            found[name] = getattr(theory, name)
        except InputError:
            found[name] = None
    if found["p_major"] is not None:
        # Theory is for one first case. In a large population, several fail independently.
        found["p_major"] = 1 - ((1 - found["p_major"]) ** first_cases).mean()
    return found
