"""Vaccination before the outbreak."""

from collections.abc import Callable

import numpy as np

from household_abm import checks
from household_abm.engine.driver import Engine
from household_abm.population import Population
from household_abm.vaccination import Vaccination


def _random(
    eligible: np.ndarray, doses: int, population: Population, rng: np.random.Generator
) -> np.ndarray:
    return rng.permutation(eligible)[:doses]


def _households(
    eligible: np.ndarray, doses: int, population: Population, rng: np.random.Generator
) -> np.ndarray:
    turn = rng.permutation(population.households)[population.household_of[eligible]]
    return eligible[turn <= np.sort(turn)[doses - 1]]


STRATEGIES: dict[str, Callable[..., np.ndarray]] = {"random": _random, "households": _households}


def vaccinate(
    plan: Vaccination, engine: Engine, population: Population, rng: np.random.Generator
) -> None:
    """Give the doses."""
    with checks.naming("vaccination: among"):
        kinds = [checks.index("type", k, population.kinds) for k in plan.among or population.kinds]
    eligible = np.flatnonzero(np.isin(population.kind, kinds))
    if doses := round(plan.coverage * len(eligible)):
        responds = rng.random(population.people) < plan.efficacy
        chosen = STRATEGIES[plan.strategy](eligible, doses, population, rng)
        engine.vaccinate(chosen, responds[chosen], plan.susceptibility, plan.infectivity)
