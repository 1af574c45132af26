"""`solve`: the parameters that give stated values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from household_abm.errors import InputError, excerpt, unknown_name, warn_once
from household_abm.experiments.growth.estimate import EFFORT, checked_settings
from household_abm.experiments.solving.by_simulation import solve_by_simulation
from household_abm.experiments.solving.by_theory import Formulas, solve_by_theory
from household_abm.experiments.solving.free_parameters import FreeParameter, values
from household_abm.experiments.solving.solution import Solution
from household_abm.experiments.solving.targets import Target, parse_targets
from household_abm.experiments.solving.trials import MEASURABLE, Trials
from household_abm.model import HouseholdModel
from household_abm.numerics.progress import Task
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.theory.ball.results import BallTheory
from household_abm.theory.base import MEAN_FIELD
from household_abm.values import checks
from household_abm.values.calendar import spell_moment

METHODS = ("auto", "theory", "simulation")


def solve(
    model: type[HouseholdModel] | Scenario,
    targets: Mapping[str, float],
    vary: str | Iterable[str | Sequence[str]],
    /,
    *,
    method: str = "auto",
    effort: int = EFFORT,
    rng: Any = None,
    workers: int | None = None,
    **fixed: Any,
) -> Solution:
    """Find the values of some parameters at which a model meets as many targets.

    Args:
        model: A model class, or a scenario, which gives parameters, `until` and `rng`.
        targets: The wanted value of each quantity, as in `{"r0": 2.5}`. Theory takes any number of
            `model.theory`; simulation those of `estimate_growth`, `attack_rate` and `prevalence`.
        vary: A parameter for each target. Keys may be dotted, as in `layers.school.rate`. The
            search begins at their present values. A matrix is scaled as a whole, and so is an
            entry that is itself a list of keys, which keep their proportions.
        method: "theory", "simulation", or "auto" for theory if it gives every target.
        effort: About how many infections each of the last simulations has.
        rng: The seed.
        workers: Local processes, as for `sweep`. It does not change the result.
        **fixed: The model's other parameters.

    Returns:
        A dictionary from the keys of `vary` to their values, with the attributes `method`,
        `basis`, `achieved`, `scenario` and `seed`.

    Raises:
        InputError: If a target cannot be reached. The message gives the range that can.
    """
    given = as_scenario(model)
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    aims = parse_targets(targets)
    groups = _parse_keys(vary, len(aims))
    settings = checked_settings(given, effort, rng, workers)
    seed = settings[1]
    scenario = replace(
        given, parameters=given._with(fixed), seed=given.seed if rng is None else seed
    )
    free = [FreeParameter.of_several(scenario, keys) for keys in groups]
    formulas, trials = (
        Formulas(scenario, free, aims, seed),
        Trials(scenario, free, aims, settings),
    )

    with Task(lambda: f"solving: {len(formulas.seen) + len(trials.made):,} places tried"):
        obstacle = "as asked" if method == "simulation" else formulas.obstacle()
        if obstacle is None:
            positions = solve_by_theory(formulas)
            basis, notes = formulas.theory(positions).basis, []
            found = formulas(positions)
            rows = [(t.shown(x), math.nan, math.nan) for t, x in zip(aims, found, strict=True)]
            if not np.allclose(Formulas(scenario, free, aims, seed + 1)(positions), found):
                basis += f", with the population of seed {seed}"
                scenario = replace(scenario, seed=seed)
            for key in formulas.idle(positions):
                notes.append(f"other values of {key} near this one meet the targets too")
            if scenario.until is not None and "attack_rate" in targets:
                until = spell_moment(scenario.until, "")
                notes.append(f"theory's attack_rate is the final one, not that at {until}")
            if basis.startswith(MEAN_FIELD):
                notes.append(
                    f"theory here is {MEAN_FIELD}, so runs may miss the targets; the method "
                    "'simulation' solves for the runs themselves"
                )
        elif method == "theory":
            raise InputError(f"theory cannot solve this: {obstacle}")
        else:
            basis = obstacle
            _require_measurable(aims, basis)
            trial = solve_by_simulation(trials)
            positions, rows = trial.positions, trials.intervals(trial)
            notes = trials.cautions(trial)
    for note in notes:
        warn_once(set(), note, UserWarning)

    solution = Solution(values(free, positions))
    solution.method = "theory" if obstacle is None else "simulation"
    solution.basis, solution.seed = basis, seed
    solution.achieved = pd.DataFrame(rows, [aim.name for aim in aims], ["value", "low", "high"])
    solution.achieved.insert(0, "target", [aim.value for aim in aims])
    solution.scenario = replace(scenario, parameters=scenario._with(solution))
    return solution


def _parse_keys(vary: Any, count: int) -> list[list[str]]:
    listed = isinstance(vary, Iterable) and not isinstance(vary, str | Mapping | set | frozenset)
    groups = [list(one) if checks.is_list(one) else [one] for one in (vary if listed else [vary])]
    keys = [key for group in groups for key in group]
    if not all(groups) or not all(isinstance(key, str) and all(key.split(".")) for key in keys):
        raise InputError(f"vary must list parameters, as in ['network_rate'], not {excerpt(vary)}")
    for key, other in permutations(keys, 2):
        if f"{other}.".startswith(f"{key}."):
            raise InputError(f"{other} is varied twice{f', since {key} holds it' * (key != other)}")
    if len(groups) != count:
        raise InputError(f"vary one parameter for each target: {count}, not {len(groups)}")
    return groups


def _require_measurable(targets: list[Target], basis: str) -> None:
    for target in targets:
        if target.name not in MEASURABLE:
            if target.name.partition(".")[0] not in BallTheory.QUANTITIES:
                raise unknown_name("quantity to simulate", target.name, MEASURABLE)
            raise InputError(
                f"only theory gives {target.name}, and this is solved by simulation ({basis}); "
                f"aim at one of: {', '.join(MEASURABLE)}"
            )
