"""Rates that give a stated R0 and secondary attack rate, found by `solve`."""

import math
from typing import Any, NamedTuple

from household_abm.errors import InputError, collecting_warnings
from household_abm.experiments.comparing.brief import spell
from household_abm.experiments.solving.solve import solve
from household_abm.scenario import Scenario
from household_abm.viz.app.blueprint import Blueprint
from household_abm.viz.app.changes import Arm
from household_abm.viz.app.launch import Launch
from household_abm.viz.app.parts import Entries, Parts, Path, part_at, put, spelt

TARGETS = {"r0": "R0", "secondary_attack_rate": "secondary attack rate"}
_EFFORT = 100_000
_LEFT_OUT = ("interventions", "vaccination", "initial_states")
"""R0 is for people who are all susceptible, and against whom nothing is done."""


class SolvedRates(NamedTuple):
    """The values with the rates that were found, and what to say of them."""

    values: Parts
    report: str


def free_rates(blueprint: Blueprint, values: Parts) -> dict[str, list[Path]]:
    """Return the rates that each target sets: those outside the home, and those in it."""
    at_home: dict[Path, bool] = {
        (name,): about.layers == ("household",)
        for name, about in blueprint.rates.items()
        if len(about.layers) == 1
    }
    if isinstance(layers := values.get("layers"), Entries):
        at_home |= {("layers", k, "rate"): x["type"] == "household" for k, x in layers.items()}
    found = {}
    for target, home in zip(TARGETS, (False, True), strict=True):
        paths = [path for path in at_home if at_home[path] == home]
        found[target] = [path for path in paths if part_at(values, path)] or paths[:1]
    return {target: paths for target, paths in found.items() if paths}


def find_rates(
    launch: Launch, blueprint: Blueprint, values: Parts, targets: dict[str, float]
) -> SolvedRates:
    """Scale the rates until the model meets the targets."""
    if not targets:
        raise InputError("give an R0, a secondary attack rate, or both")
    free = free_rates(blueprint, values)
    paths = {spelt(values, path): path for target in targets for path in free[target]}
    vary = [[spelt(values, path) for path in free[target]] for target in targets]
    notes: list[str] = []
    with launch.limited(background=True), collecting_warnings(notes):
        keywords = {**blueprint.offer.keywords, **blueprint.edited(Arm("", values))}
        keywords = {name: one for name, one in keywords.items() if name not in _LEFT_OUT}
        scenario = Scenario(blueprint.model_class, keywords)
        found = solve(scenario, targets, vary, effort=_EFFORT, rng=1, workers=1)
    for key, rate in found.items():
        values = put(values, paths[key], _rounded(rate))
    met = [
        f"{TARGETS[name]} {f'{row.value:.3g}' if math.isnan(row.low) else spell(row.iloc[1:])}"
        for name, row in found.achieved.iterrows()
    ]
    how = "by theory" if found.method == "theory" else "by simulation, with 95% intervals"
    remarks = "".join(f" Note: {note}." for note in notes)
    return SolvedRates(values, f"These rates give {' and '.join(met)}, {how}.{remarks}")


def _rounded(rate: Any) -> Any:
    if isinstance(rate, dict):
        return {name: _rounded(part) for name, part in rate.items()}
    return list(map(_rounded, rate)) if isinstance(rate, list) else float(f"{rate:.4g}")
