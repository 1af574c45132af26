"""Vaccination before the outbreak."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from household_abm import checks
from household_abm.engine.driver import Engine
from household_abm.errors import InputError
from household_abm.interventions.strategies import STRATEGIES, Setting
from household_abm.population import Population
from household_abm.vaccination import Vaccination


def vaccinate(
    plan: Vaccination,
    engine: Engine,
    population: Population,
    theory: Callable[[], Any],
    rng: np.random.Generator,
) -> None:
    """Give the doses. `theory` returns the model's theory, and is called only for `optimal`."""
    with checks.naming("vaccination: among"):
        kinds = [checks.index("type", k, population.kinds) for k in plan.among or population.kinds]
    eligible = np.flatnonzero(np.isin(population.kind, kinds))
    responds = rng.random(population.people) < plan.efficacy
    setting = Setting(eligible, population, engine, partial(_allocation, theory), rng)
    with checks.naming(f"vaccination: strategy {plan.strategy}"):
        queue = STRATEGIES[plan.strategy](setting)
    if doses := round(plan.coverage * len(eligible)):
        if plan.strategy == "households":
            homes = population.household_of[queue]
            doses += int(np.count_nonzero(homes[doses:] == homes[doses - 1]))
        chosen = queue[:doses]
        engine.vaccinate(chosen, responds[chosen], plan.susceptibility, plan.infectivity)


def _allocation(theory: Callable[[], Any]) -> pd.DataFrame:
    found = theory()
    if not hasattr(type(found), "optimal_allocation"):
        reason = "" if found.applies else f" ({found.basis})"
        raise InputError(
            "needs the formula for R* of BallSIR or MultitypeBallSIR, which does not cover this "
            f"model{reason}; use another strategy, such as equalizing"
        )
    return found.optimal_allocation
