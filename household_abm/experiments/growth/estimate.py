"""`estimate_growth`: how an outbreak begins, for models that no formula covers."""

import math
import warnings
from typing import Any

import pandas as pd

from household_abm import limits
from household_abm.errors import InputError
from household_abm.experiments.growth.at_home import measure_at_home
from household_abm.experiments.growth.measured import Measured
from household_abm.experiments.growth.model_under_test import ModelUnderTest, as_built
from household_abm.experiments.growth.spread import measure_spread
from household_abm.model import HouseholdModel
from household_abm.numerics.progress import Task
from household_abm.numerics.seeds import as_seed
from household_abm.scenario.scenario import Scenario
from household_abm.values import checks

EFFORT = 400_000
_LEAST_EFFORT, _MOST_EFFORT = 20_000, 10**9
QUANTITIES = ("growth_rate", "doubling_time", "r0", "secondary_attack_rate", "household_share")


def estimate_growth(
    model: type[HouseholdModel] | Scenario | HouseholdModel,
    *,
    effort: int = EFFORT,
    rng: Any = None,
    workers: int | None = None,
    **parameters: Any,
) -> pd.Series:
    """Measure by simulation how an outbreak grows while nearly everyone is susceptible.

    The population is enlarged where it can be, the first generations are left out, and what
    depletion remains is extrapolated to none. Interventions stay as they are at time 0.

    Args:
        model: A model class; or a scenario or a built model, which gives parameters and `rng`.
        effort: About how many infections to simulate. Four times as many halve the intervals.
        rng: The seed.
        workers: Local processes, as for `sweep`. It does not change the result.
        **parameters: The model's parameters, but for `initial_infected`.

    Returns:
        `growth_rate`, `doubling_time` (infinite without growth), `r0` (by who really infected
        whom), `secondary_attack_rate` and `household_share`, each with `_low` and `_high` for its
        95% interval. That of `r0` is extended to cover theory's, which counts generations at home
        by the shortest chain of contacts. `attrs` holds the `seed`, the `people` in a run, the
        number of `runs` and the `window` of time that was measured. `r0` is NaN, with a warning,
        if it is not known to a factor of 2, and `secondary_attack_rate` if nobody has a housemate.

    Raises:
        InputError: If the population cannot be enlarged and is too small to tell, or the rules
            leave no one rate of growth.
    """
    scenario, notes = as_built(model)
    if "initial_infected" in parameters:
        raise InputError("estimate_growth sets initial_infected itself; leave it out")
    effort, seed, workers = checked_settings(scenario, effort, rng, workers)
    under_test = ModelUnderTest.of(scenario.model_class, scenario._with(parameters))
    with Task(lambda: task.detail() or "measuring early spread") as task:
        found, details, messages = measure_spread(under_test, effort, seed, workers, need_r0=False)
        found["secondary_attack_rate"] = measure_at_home(under_test, effort, seed, workers)
    if not found["r0"].margin < math.log(2):
        found["r0"] = found["r0"]._replace(value=math.nan)
        messages.append(
            "r0 is not given, since the runs do not fix it to within a factor of 2. It is hard to "
            "measure far from 1; more effort may help"
        )
    for message in *notes, *under_test.notes, *messages:
        warnings.warn(message, stacklevel=2)
    entries: dict[str, float] = {}
    for name in QUANTITIES:
        labels = name, f"{name}_low", f"{name}_high"
        entries.update(zip(labels, with_interval(name, found[measured_as(name)]), strict=True))
    result = pd.Series(entries)
    result.attrs = {"seed": seed, **details}
    return result


def checked_settings(
    scenario: Scenario, effort: Any, rng: Any, workers: Any
) -> tuple[int, int, int | None]:
    """Return the effort, the seed and the number of workers."""
    with checks.naming("effort"):
        effort = checks.whole(_LEAST_EFFORT)(effort)
    limits.require(effort, _MOST_EFFORT, "infections of effort")
    with checks.naming("workers"):
        workers = checks.optional(checks.whole(1))(workers)
    with checks.naming("rng"):
        return effort, as_seed(scenario.seed if rng is None else rng), workers


def measured_as(name: str) -> str:
    """Return the name under which a quantity is measured."""
    return "growth_rate" if name == "doubling_time" else name


def in_own_units(name: str, measured: float) -> float:
    """Return a quantity from the number that is measured for it."""
    if name == "doubling_time":
        return math.log(2) / measured if measured > 0 else math.inf
    if name == "r0":
        return math.exp(min(measured, 700))
    return measured if name == "growth_rate" else min(max(measured, 0.0), 1.0)


def with_interval(name: str, found: Measured) -> tuple[float, float, float]:
    """Return a quantity, and the ends of its 95% interval."""
    low, high = sorted(in_own_units(name, end) for end in found.interval)
    return in_own_units(name, found.value), low, high
