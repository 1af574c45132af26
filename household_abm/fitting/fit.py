"""From a study to estimates: which parameters are free, and on what scales."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from household_abm.distributions import Period, parse_period
from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.files.memory import within_memory
from household_abm.files.tables import warn
from household_abm.fitting.columns import Columns
from household_abm.fitting.estimates import LARGEST_EXPONENT, Named, estimate, odds
from household_abm.fitting.likelihood import Likelihood
from household_abm.fitting.result import Fit, pearson
from household_abm.fitting.study import ROLES, OutcomeCounts, read_study
from household_abm.theory.ball.periods import rule_for
from household_abm.values import checks
from household_abm.values.checks import checked


@within_memory
def fit_final_sizes(
    data: str | os.PathLike[str] | pd.DataFrame,
    infectious_period: Any = "constant(1)",
    *,
    columns: Mapping[str, Any] | None = None,
    index_cases: int | None = None,
    includes_index: bool | None = None,
    all_listed: bool = False,
    community: bool | None = None,
    size_dependent: bool = False,
    reference: str | None = None,
    level: float = 0.95,
    missing: Any = None,
    codes: Mapping[Any, Any] | None = None,
    sheet: str | int | None = None,
) -> Fit:
    """Fit transmission within households to how many were infected in each.

    Args:
        data: A file or a DataFrame: a count table, or a row a household, a person or a test.
        infectious_period: Its distribution, which sets the unit of time of `household_rate`.
        columns: Names or numbers of columns by role: `susceptible`, `size`, `infected`, `count`,
            `household`, `index`, `outcome`, `person`, `visit` or `type`. Usual names are known.
            Naming a `type` column fits each type's relative susceptibility.
        index_cases: The index cases in every household, if no column gives them.
        includes_index: Whether the numbers of people and of infected count the index cases.
            A column named for contacts, or for secondary cases, never does.
        all_listed: Whether to trust that the uninfected are there, though the table suggests not.
        community: Whether people are also infected from outside. By default they are only if
            the study has no index cases.
        size_dependent: Whether to fit a size exponent.
        reference: The type whose susceptibility is 1; by default that with most people at risk.
        level: The confidence level of the intervals.
        missing: Values that stand for an unknown outcome, or a mapping of those by column.
        codes: What the outcomes mean, as in `{"P": 1, "N": 0}`, or such mappings by column.
        sheet: The sheet, or the file in a zip, by name or number.

    Raises:
        InputError: If the data are wrong or ambiguous. The message names the file and line.
    """
    period = checked("infectious_period", parse_period, infectious_period)
    level = checked("level", checks.level, level)
    checked("size_dependent", checks.flag, size_dependent)
    checked("community", checks.optional(checks.flag), community)
    study = read_study(
        Columns(data, ROLES, columns, missing, codes, sheet),
        checked("index_cases", checks.optional(checks.whole(0)), index_cases),
        checked("includes_index", checks.optional(checks.flag), includes_index),
        checked("all_listed", checks.flag, all_listed),
    )
    warn(study.notes)
    likelihood = Likelihood(study, period, size_dependent)
    scales = _scales(study, period, _has_community(study, community), size_dependent, reference)
    labels = {kind: f"susceptibility[{kind}]" for kind in study.types}

    def chances(values: Named) -> Floats:
        return likelihood.chances(
            -math.log(values.get("community_escape", 1)),
            values["household_rate"],
            values.get("size_exponent", 0),
            np.array([values.get(label, 1.0) for label in labels.values()]),
        )

    households = int(likelihood.observed.sum())
    best = estimate(scales, chances, lambda x: likelihood.log(chances(x)), households, level)
    found, notes = best.found, [*study.notes, *best.cautions]
    rule = rule_for(period, 2)
    lasting = rule.times > 0
    attack = [
        float(-np.expm1(-rate * rule.times[lasting]) @ rule.weights[lasting])
        for rate in found["household_rate"]
    ]
    found |= {"household_escape": [1 - p for p in attack], "secondary_attack_rate": attack}
    values = {name: triple[0] for name, triple in found.items()}

    table = _table(likelihood, chances(best.point))
    test = pearson(table, best.rank)
    notes += test.cautions
    return Fit(
        community_escape=values.get("community_escape", 1.0),
        household_escape=values["household_escape"],
        secondary_attack_rate=values["secondary_attack_rate"],
        household_rate=values["household_rate"],
        size_exponent=values.get("size_exponent", 0.0),
        susceptibility={kind: values.get(label, 1.0) for kind, label in labels.items() if kind},
        infectious_period=infectious_period,
        log_likelihood=best.maximum,
        intervals=best.intervals,
        level=level,
        table=table,
        goodness_of_fit=test,
        unidentified=tuple(name for name, value in values.items() if math.isnan(value)),
        notes=tuple(map(str, notes)),
        columns=study.columns,
        unknown=study.unknown,
    )


def _has_community(study: OutcomeCounts, community: bool | None) -> bool:
    indexed = {any(kind.index_cases) for kind, _ in study.counts}
    if not community and False in indexed and (True in indexed or community is not None):
        raise InputError(
            "a household with no index case can only be infected from outside; "
            "give each an index case, or give community=True"
        )
    return bool(community) or False in indexed


def _scales(
    study: OutcomeCounts,
    period: Period,
    community: bool,
    size_dependent: bool,
    reference: str | None,
) -> dict[str, Callable[[float], float]]:
    """Return, for each free parameter, its value as a function of a number from 0 to 1."""
    typical = float(period.isf(period.sf(0) / 2))
    if not 0 < typical < math.inf:
        raise InputError(f"infectious_period must be positive and finite, not {period}")
    scales: dict[str, Callable[[float], float]] = {}
    if community:
        scales["community_escape"] = lambda share: 1 - share
    scales["household_rate"] = lambda share: odds(share) / typical
    if size_dependent:
        scales["size_exponent"] = lambda share: share * LARGEST_EXPONENT
    if reference is None:
        at_risk = [np.multiply(kind.susceptible, n) for (kind, _), n in study.counts.items()]
        base = int(np.sum(at_risk, axis=0).argmax())
    elif "type" in study.columns:
        lower = {kind.lower(): kind for kind in study.types}
        base = checks.index("type", lower.get(str(reference).lower(), reference), study.types)
    else:
        raise InputError("reference needs types; name a type column")
    others = (kind for number, kind in enumerate(study.types) if number != base)
    return scales | {f"susceptibility[{kind}]": odds for kind in others}


def _table(likelihood: Likelihood, chances: Floats) -> pd.DataFrame:
    cells = likelihood.cells
    table = pd.DataFrame(
        [(sum(kind.susceptible), sum(kind.index_cases), sum(cases)) for kind, cases in cells],
        columns=["susceptible", "index_cases", "infected"],
    ).assign(observed=likelihood.observed)
    kinds = pd.factorize(pd.Series([kind for kind, _ in cells]))[0]
    table["expected"] = np.bincount(kinds, likelihood.observed)[kinds] * chances
    return table.groupby(["susceptible", "index_cases", "infected"]).sum().reset_index()
