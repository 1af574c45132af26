"""Which outcomes a comparison summarises, shows and draws."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from household_abm.errors import InputError, excerpt
from household_abm.experiments.comparing.outcomes import (
    CASES,
    COSTS,
    DIED_OUT,
    PolicyProtocol,
    further,
    is_number,
    totals,
)
from household_abm.values import checks


class Selection(NamedTuple):
    """Names of a row's columns, but for `curves`, which are a model's.

    Attributes:
        outcomes: Those that are summarised.
        main: Those that a brief shows.
        ranked: Those on which it says whether the policies can be ranked.
        costs: The costs whose names the user has not taken for columns of their own.
        curves: Those whose steps are kept.
    """

    outcomes: list[str]
    main: list[str]
    ranked: list[str]
    costs: list[str]
    curves: tuple[str, ...]


def select(
    models: Mapping[str, Any], protocol: PolicyProtocol, wanted: Sequence[str] | None = None
) -> Selection:
    """Choose from what a new model of each policy reports, or check the outcomes `wanted`."""
    rows = {
        policy: protocol.outcomes(model, model._records.columns())
        | further(model, totals(model) if protocol.futures else {})
        for policy, model in models.items()
    }
    numbers = [
        name
        for name in next(iter(rows.values()))
        if all(name in row and _may_be_number(row[name]) for row in rows.values())
        # Without one end for all runs, it would be a mean over spans that differ.
        if name != "time" and (name != "mean_prevalence" or protocol.until is not None)
    ]
    for name in wanted or ():
        _require_outcome(name, numbers, rows)
    first = next(iter(models.values()))
    standard, severe = first._records.standard.standard, severe_states(first._gateway.disease)
    own = [name for name in first._records.columns() if name not in ("time", *standard)]
    total = "further" if protocol.futures else "cumulative"
    usual = [f"{total}_infections", "mean_prevalence" if first.endemic else "peak"]
    usual += [*(f"{total}_{state}" for state in severe), *map(protocol.name_of, own)]
    main = list(dict.fromkeys(wanted or (name for name in usual if name in numbers)))
    costs = [name for name in COSTS if name in standard and protocol.name_of(name) == name]
    curves = ["prevalence", CASES, *severe, *own]
    return Selection(
        list(dict.fromkeys([*main, *([*costs, DIED_OUT] if wanted else numbers)])),
        main,
        main if wanted else main[:1],
        costs,
        tuple(name for name in curves if protocol.name_of(name) in numbers),
    )


def severe_states(disease: Any) -> list[str]:
    """Return the states that only some cases reach, such as hospital or death, but not recovery."""
    left = {way.source for way in disease.transitions}
    branches = {state for way in disease.transitions if len(way.target) > 1 for state in way.target}
    found = {*(disease._dead or ()), *disease._stays} | (branches & left)
    return [state for state in disease.states[2:] if state in found]


def _may_be_number(value: Any) -> bool:
    return value is None or is_number(value)


def _require_outcome(name: str, numbers: list[str], rows: dict[str, dict[str, Any]]) -> None:
    if name in numbers:
        return
    if name == "mean_prevalence":
        raise InputError("the outcome mean_prevalence needs until, so that all runs are as long")
    for policy, row in rows.items() if any(name in row for row in rows.values()) else ():
        if name not in row:
            raise InputError(f"the policy {policy!r} has no outcome {name}; give it to every one")
        if not _may_be_number(row[name]):
            raise InputError(f"the outcome {name} is {excerpt(row[name])}, which is not a number")
    checks.index("outcome", name, numbers)
