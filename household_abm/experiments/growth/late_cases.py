"""The part of R0 that comes after the runs have ended, from first cases followed to their end."""

import math
from functools import partial

import numpy as np

from household_abm.analysis.cases import _Cases
from household_abm.experiments.growth import windows
from household_abm.experiments.growth.measured import Measured
from household_abm.experiments.growth.model_under_test import ModelUnderTest, may_be_first, run_to
from household_abm.experiments.growth.plan import Plan
from household_abm.experiments.runner import Run, run_all
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import Stream, as_seed

_SHARE = 0.02
"""First cases as a share of people."""
_MOST_STEPS = 2**14
_MOST_SETS = 25


def measure_shortfall(
    under_test: ModelUnderTest,
    plan: Plan,
    effort: int,
    seed: int,
    workers: int | None,
    batches: int,
) -> Measured:
    """Return what to add to the log of R0."""
    rng, wanted = Stream.BATCH.of(seed, "late cases"), effort / 10 / batches / _SHARE
    people = int(np.clip(wanted, 2500, 200_000)) if under_test.size else under_test.people
    sets = int(np.clip(round(wanted / people), 1, _MOST_SETS))
    recipe = under_test.recipe(people)
    calls = [Run(recipe, as_seed(rng)) for _ in range(sets * batches)]
    runs = run_all(under_test.scenario, partial(_intervals, under_test, plan), calls, workers)
    parts = np.reshape(runs, (batches, sets, -1)).sum(axis=1)
    whole = parts.sum(axis=0)
    without = [windows.shortfall_of_r0(whole - part, plan) for part in parts]
    return Measured(windows.shortfall_of_r0(whole, plan), np.array(without))


def _intervals(
    under_test: ModelUnderTest, plan: Plan, model: HouseholdModel, run: Run
) -> np.ndarray:
    """Count the times that first cases take to infect others, who are kept from passing it on."""
    rng = Stream.FIRST_CASES.of(run.seed)
    gateway, began = model._gateway, rng.uniform(0, under_test.period)
    run_to(model, began)
    candidates = may_be_first(model)
    first = rng.choice(candidates, math.ceil(_SHARE * len(candidates)), replace=False)
    gateway.infect(first)
    age, most = 0.0, max(_MOST_STEPS * model.step_size, plan.bins * plan.bin)
    while age < most and gateway.of_state("infected", first).any():
        # Again and again, since a hook may assign infectivity.
        others = gateway.people["infectivity"] > 0
        others[first] = False
        if len(indices := np.flatnonzero(others)):
            gateway.set_factors("infectivity", indices, np.zeros(len(indices)))
        age += max(plan.width * plan.bin / 2, age / 3)
        run_to(model, began + age)
        latest = _Cases(model).time[-1] - began if age > 8 * plan.bins * plan.bin else age
        if latest < age / 4:  # Those who are left infect nobody.
            break
    cases = _Cases(model)
    intervals = cases.interval[cases.caught & ~cases.caught[cases.infector]]
    bins = np.minimum(np.rint(intervals / plan.bin), plan.bins).astype(int)
    return np.bincount(bins, minlength=plan.bins + 1)
