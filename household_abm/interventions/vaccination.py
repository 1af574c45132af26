"""Vaccination before the outbreak."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from household_abm import checks
from household_abm.engine.driver import Engine
from household_abm.parameters import About, Value
from household_abm.population import Population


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


@dataclass(frozen=True)
class Vaccination(Value):
    """Who is vaccinated before the first cases, and what the vaccine does.

    Attributes:
        strategy: `random` people, or all eligible members of random `households`.
        coverage: The share of the eligible who get a dose.
        susceptibility: The factor on a responder's incoming rates (a).
        infectivity: The factor on a responder's outgoing rates (b).
        efficacy: The chance that a vaccinated person responds.
        among: The type or types that are eligible; by default everyone.
    """

    strategy: Annotated[str, About("who gets the doses", checks.OneOf(*STRATEGIES))]
    coverage: Annotated[float, About("share of the eligible who get a dose", checks.probability)]
    susceptibility: Annotated[
        float, About("factor on a responder's incoming rates", checks.non_negative, "a")
    ] = 0
    infectivity: Annotated[
        float, About("factor on a responder's outgoing rates", checks.non_negative, "b")
    ] = 1
    efficacy: Annotated[float, About("chance of responding to a dose", checks.probability)] = 1
    among: Annotated[
        str | Sequence[str] | None, About("the eligible types", checks.optional(checks.names))
    ] = None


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
