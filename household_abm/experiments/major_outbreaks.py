"""How often outbreaks are major, and how large those are."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd
from scipy import stats

from household_abm.errors import InputError
from household_abm.values import checks

_PREDICTED = (
    *("r0", "r_star", "p_major"),
    *("final_size", "final_size_by_type", "attack_rate", "attack_rate_by_type"),
)


def default_cutoff(people: float) -> float:
    """Return people^(2/3), the order of an outbreak exactly at the threshold, as a share."""
    return min(people ** (-1 / 3), 0.5)


def major_outbreaks(table: pd.DataFrame, cutoff: float | None = None) -> pd.Series:
    """Estimate the chance and the size of a major outbreak.

    Both are for the table's own first cases. So the size compares with theory's `attack_rate`, and
    the chance with its `p_major` only if there is one first case.

    Args:
        table: What `final_sizes` returned.
        cutoff: The share of people, first cases apart, past which an outbreak is major. By default
            people^(-1/3), at most a half.

    Returns:
        `p_major`, `final_size` and, with several types, `final_size_<type>`, each also with `_low`
        and `_high`, the ends of its 95% interval; the `cutoff`; and `near_cutoff`, the share of
        outbreaks within a factor 1.5 of it. What too few major outbreaks leave unknown is NaN.
    """
    found = _estimates(table, cutoff)
    estimates = {name: found[name] for name in ("p_major", "final_size")}
    estimates |= {f"final_size_{kind}": one for kind, one in found["final_size_by_type"].items()}
    flat = {
        name + suffix: one[end]
        for name, one in estimates.items()
        for end, suffix in (("estimate", ""), ("low", "_low"), ("high", "_high"))
    }
    return pd.Series(flat | {name: found[name] for name in ("cutoff", "near_cutoff")}, dtype=float)


def summarise_outbreaks(table: pd.DataFrame, theory: Any, cutoff: float | None) -> dict[str, Any]:
    """Return the estimates of `major_outbreaks` as nested plain data, beside a model's theory."""
    estimates = _estimates(table, cutoff)
    return {
        "seed": table.attrs["seed"],
        "method": table.attrs["method"],
        "replicates": len(table),
        "mean_people": table["people"].mean(),
        "mean_first_cases": table["first_cases"].mean(),
        **estimates,
        "mean_attack_rate": mean_share(table["attack_rate"]),
        "theory": _predicted(theory, table, estimates["cutoff"]),
    }


def _estimates(table: pd.DataFrame, cutoff: float | None) -> dict[str, Any]:
    needed = {"people", "first_cases", "cases", "attack_rate"}
    if not (isinstance(table, pd.DataFrame) and len(table) and needed <= set(table.columns)):
        raise InputError("table must be what final_sizes returns, with at least one row")
    with checks.naming("cutoff"):
        cutoff = checks.optional(checks.probability)(cutoff)
    cutoff = default_cutoff(table["people"].mean()) if cutoff is None else cutoff
    share = (table["cases"] - table["first_cases"]) / table["people"]
    major = table[share > cutoff]
    chance = stats.binomtest(len(major), len(table)).proportion_ci(method="wilson")
    sizes = {name: mean_share(major[name].dropna()) for name in table.filter(regex="^attack_rate")}
    return {
        "cutoff": cutoff,
        "near_cutoff": share.between(cutoff / 1.5, cutoff * 1.5).mean(),
        "p_major": {"estimate": len(major) / len(table), "low": chance.low, "high": chance.high},
        "final_size": sizes.pop("attack_rate"),
        "final_size_by_type": {k.removeprefix("attack_rate_"): v for k, v in sizes.items()},
    }


def mean_share(values: pd.Series) -> dict[str, float | None]:
    """Return the `estimate` of a mean share, and the `low` and `high` of its 95% interval."""
    if len(values) < 2:
        return {"estimate": values.mean() if len(values) else None, "low": None, "high": None}
    mean, half = values.mean(), stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return {"estimate": mean, "low": max(mean - half, 0), "high": min(mean + half, 1)}


def mean_attack_rate(theory: Any, first_cases: Mapping[float, int]) -> float:
    """Return theory's attack rate over all outbreaks, given how many had each count of first cases.

    Theory's `attack_rate` takes for granted that an outbreak takes off if it can. One that fails
    to is smaller by the `final_size`.
    """
    return theory.attack_rate - _all_fail(theory.p_major, first_cases) * theory.final_size


def _all_fail(p_major: float, first_cases: Mapping[float, int]) -> float:
    """Return the chance of no major outbreak. In a large population, cases fail independently."""
    failures = sum((1 - p_major) ** first * runs for first, runs in first_cases.items())
    return failures / sum(first_cases.values())


def _predicted(theory: Any, table: pd.DataFrame, cutoff: float) -> dict[str, Any]:
    found = {"applies": theory.applies, "basis": theory.basis}
    for name in _PREDICTED:
        try:
            found[name] = getattr(theory, name, None)
        except InputError:
            found[name] = None
    first_cases = Counter(table["first_cases"].tolist())
    found |= {"p_major_from_one_case": found["p_major"], "mean_attack_rate": None}
    if found["p_major"] is None:
        return found
    found["p_major"] = 1 - _all_fail(found["p_major"], first_cases)
    if None not in (found["attack_rate"], found["final_size"]):
        found["mean_attack_rate"] = mean_attack_rate(theory, first_cases)
        # Many first cases can pass the cut-off between them, although no chain of theirs lasts.
        first_share = (table["first_cases"] / table["people"]).mean()
        short_chains = found["attack_rate"] - found["final_size"] - first_share
        if max(first_cases) > 1 and short_chains > cutoff / 2:
            found["p_major"] = None
    return found
