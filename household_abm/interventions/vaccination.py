"""Who gets a dose, before the outbreak or in a campaign during it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd

from household_abm.errors import InputError
from household_abm.interventions.base import Intervention
from household_abm.interventions.strategies import STRATEGIES, Setting
from household_abm.population import Population
from household_abm.vaccination import Vaccination
from household_abm.values import checks
from household_abm.values.parameters import PER_TIME, About

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway
    from household_abm.model import HouseholdModel


def doses_due(
    plan: Vaccination, model: "HouseholdModel", rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return those in a model who are due a dose, in order, and whether each would respond."""

    def allocation() -> pd.DataFrame:
        return optimal_allocation(model._theory_with(vaccination=plan))

    return _still_due(
        model._gateway, *covered(plan, model.population, model._gateway, allocation, rng)
    )


def covered(
    plan: Vaccination,
    population: Population,
    gateway: Any,
    allocation: Callable[[], pd.DataFrame],
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Return whom a plan covers, in order of priority, and whether each would respond.

    Only the strategies that look at contacts need the `gateway`.
    """
    with checks.naming("vaccination: among"):
        eligible = population._of_types(plan.among)
    responds = rng.random(population.people) < plan.efficacy
    with checks.naming(f"vaccination: strategy {plan.strategy}"):
        queue = STRATEGIES[plan.strategy](Setting(eligible, population, gateway, allocation, rng))
    doses = round(plan.coverage * len(eligible))
    if doses and plan.strategy == "households":
        homes = population.household_of[queue]
        doses += int(np.count_nonzero(homes[doses:] == homes[doses - 1]))
    return queue[:doses], responds[queue[:doses]]


def _still_due(
    gateway: "Gateway", queue: np.ndarray, responds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Leave out those who have had a dose, and empty places."""
    due = ~gateway.people["vaccinated"][queue] & ~gateway.of_state("absent", queue)
    return queue[due], responds[due]


@dataclass
class VaccinationCampaign(Intervention):
    """Gives doses once in each unit of time, from its start until the plan's coverage is met.

    People get them in the strategy's order, whatever their state of infection.

    Attributes:
        vaccination: The strategy, the coverage and the vaccine.
        rate: Doses in each unit of time: below 1 a share of the eligible, from 1 up a count.
    """

    _type = "vaccination_campaign"
    vaccination: Annotated[Any, About("the strategy, coverage and vaccine", Vaccination._parse)]
    rate: Annotated[float, About("doses: a share or a count", checks.non_negative, unit=PER_TIME)]

    def _prepare(self) -> None:
        self._queue, self._responds = doses_due(self.vaccination, self.model, self.rng)
        eligible = len(self.model.population._of_types(self.vaccination.among))
        self._daily = self.rate * eligible if self.rate < 1 else self.rate
        self._days = 0

    def on_start(self) -> None:
        self._at(self.model.clock, self._give)

    def _give(self) -> None:
        before, after = (math.floor(self._daily * (self._days + d) + 1e-9) for d in (0, 1))
        self._days += 1
        wanted, plan = after - before, self.vaccination
        while wanted and len(self._queue):
            chosen = _still_due(self._gateway, self._queue[:wanted], self._responds[:wanted])
            self._queue, self._responds = self._queue[wanted:], self._responds[wanted:]
            self._gateway.vaccinate(*chosen, plan.susceptibility, plan.infectivity)
            wanted -= len(chosen[0])
        if len(self._queue):
            self._at(self.model.clock + 1, self._give)


def optimal_allocation(found: Any) -> pd.DataFrame:
    """Return a theory's optimal allocation, or raise the reason why it has none."""
    if not hasattr(type(found), "optimal_allocation"):
        reason = "" if found.applies else f" ({found.basis})"
        raise InputError(
            "needs the formula for R* of BallSIR or MultitypeBallSIR, which does not cover this "
            f"model{reason}; use another strategy, such as equalizing"
        )
    return found.optimal_allocation
