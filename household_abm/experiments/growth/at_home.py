"""The secondary attack rate, from outbreaks that are kept within their households."""

import math
from functools import partial
from typing import Any

import numpy as np

from household_abm.bridge.results.reporters import recorded
from household_abm.experiments.growth.measured import Measured
from household_abm.experiments.growth.model_under_test import (
    ModelUnderTest,
    Unmeasurable,
    may_be_first,
    run_to,
)
from household_abm.experiments.runner import Job, Run, run_all
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.values.calendar import Calendar

_SHARE = 0.05
"""First cases as a share of people."""
_MOST_STEPS = 2**14
_MOST_SETS = 25


def measure_at_home(
    under_test: ModelUnderTest, effort: int, seed: int, workers: int | None, batches: int = 20
) -> Measured:
    """Return cases over contacts, which is NaN where nobody has a housemate."""
    rng, wanted = Stream.BATCH.of(seed, "at home"), effort / 10 / batches / _SHARE
    people = int(np.clip(wanted, 1000, 200_000)) if under_test.size else under_test.people
    sets = int(np.clip(round(wanted / people), 1, _MOST_SETS))
    recipe = under_test.recipe(people)
    calls = [Run(recipe, as_seed(rng)) for _ in range(sets * batches)]
    runs = run_all(under_test.scenario, partial(_run, under_test), calls, workers)
    cases, contacts = np.reshape(runs, (batches, sets, 2)).sum(axis=1).T
    if np.count_nonzero(contacts) < 2:
        return Measured(math.nan, np.full(batches, math.nan))
    without = (cases.sum() - cases) / (contacts.sum() - contacts)
    # Where every batch agrees, as on 0, the rule of three gives the interval.
    bias = 0 if np.ptp(without) else 3 / (_SHARE * people * len(runs))
    return Measured(float(cases.sum() / contacts.sum()), without, bias)


def attack_at_home(
    model_class: Any, keywords: dict[str, Any], seed: int, calendar: Calendar
) -> float:
    """Return the secondary attack rate in one run, of 20,000 people where that can be chosen."""
    under_test = ModelUnderTest.of(model_class, keywords, calendar)
    cases, contacts = Job(partial(_run, under_test))(Run(under_test.recipe(20_000), seed))
    return cases / max(contacts, 1)


def _run(under_test: ModelUnderTest, model: HouseholdModel, run: Run) -> tuple[float, float]:
    """Bring the infection to random people's homes, and return the cases and contacts there."""
    rng = Stream.FIRST_CASES.of(run.seed)
    gateway = model._gateway
    if gateway.disease._absent is not None:
        return 0, 0
    for layer in np.flatnonzero(~gateway.of_layers("at_home")).tolist():
        gateway.scale_layer(layer, 0, __name__)
    began = rng.uniform(0, under_test.period)
    run_to(model, began)
    candidates, home = may_be_first(model), gateway.people["household"]
    drawn = rng.choice(candidates, math.ceil(_SHARE * len(candidates)))
    # A household that is drawn twice has one first case, and counts twice.
    homes, first, weights = np.unique(home[drawn], return_index=True, return_counts=True)
    sizes = gateway.census.sizes[homes]
    gateway.infect(drawn[first])

    steps, cases, grew = 1, np.ones(len(homes), int), 0
    while gateway.infected and (cases < sizes).any():
        # Housemates can reinfect each other for ever, long after the last new one has caught it.
        if model.endemic and grew and steps > 4 * grew:
            break
        if steps > _MOST_STEPS:
            if not grew:
                break
            raise Unmeasurable(f"households are still infected after {_MOST_STEPS:,} steps")
        run_to(model, (began // model.step_size + steps) * model.step_size)
        log = recorded(gateway.log)
        where = log["household"][np.unique(log["target"], return_index=True)[1]]
        now = np.bincount(where, minlength=gateway.household_count)[homes]
        grew = steps if now.sum() > cases.sum() else grew
        steps, cases = 2 * steps, now
    return float(weights @ (cases - 1)), float(weights @ (sizes - 1))
