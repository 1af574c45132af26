"""Who gets a dose, before the outbreak or in a campaign during it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd

from household_abm.engine.keyed import Draws
from household_abm.errors import InputError
from household_abm.interventions.base import Intervention
from household_abm.interventions.series import parse_doses
from household_abm.interventions.strategies import STRATEGIES, StrategyInputs
from household_abm.interventions.triggers import Trigger
from household_abm.population.census import Residents
from household_abm.vaccination import NEXT, Vaccination
from household_abm.values import checks
from household_abm.values.by_type import per_type
from household_abm.values.parameters import PER_TIME, About
from household_abm.values.points import Points
from household_abm.values.signatures import documented

if TYPE_CHECKING:
    from household_abm.model import HouseholdModel


_NOBODY = np.empty(0, int)


def doses_due(plan: Vaccination, model: "HouseholdModel") -> np.ndarray:
    """Return those in a model who are due a dose before the first cases, in order."""
    if plan.dose not in (1, NEXT):
        raise InputError(
            f"vaccination: nobody has had a dose before the start, so none can have dose "
            f"{plan.dose}; give further doses in a VaccinationCampaign"
        )
    queue = _covered_in(model, plan, "before the first cases", _NOBODY, _dead_in(model._gateway))
    return queue[model._gateway.is_due(queue, plan._vaccine)]


def _dead_in(gateway: Any) -> np.ndarray:
    return np.flatnonzero(gateway.of_state("dead")) if gateway.disease._dead else _NOBODY


def _covered_in(
    model: "HouseholdModel", plan: Vaccination, name: str, reached: np.ndarray, dead: np.ndarray
) -> np.ndarray:
    def allocation() -> pd.DataFrame:
        return optimal_allocation(model._theory_with(vaccination=plan))

    gateway = model._gateway
    gateway.bypass("vaccinate")
    with checks.naming("vaccination"):
        gateway.check_vaccine(plan._vaccine)
    draws = gateway.draws("doses", name)
    return covered(plan, gateway.census, gateway, allocation, draws, reached, dead)


def covered(
    plan: Vaccination,
    population: Residents,
    gateway: Any,
    allocation: Callable[[], pd.DataFrame],
    draws: Draws,
    reached: np.ndarray = _NOBODY,
    dead: np.ndarray = _NOBODY,
) -> np.ndarray:
    """Return whom a plan covers, in order of priority.

    Only the strategies that look at contacts need the `gateway`. Those whose turn has been
    `reached` count towards the coverage, and are left out. The `dead` are not eligible.
    """
    with checks.naming("vaccination: among"):
        everyone = population._of_types(plan.among)
    everyone = np.setdiff1d(everyone, dead) if len(dead) else everyone
    eligible = np.setdiff1d(everyone, reached) if len(reached) else everyone
    with checks.naming(f"vaccination: strategy {plan.strategy}"):
        queue = STRATEGIES[plan.strategy](
            StrategyInputs(eligible, population, gateway, allocation, draws)
        )
    if isinstance(plan.coverage, list | dict):
        done = np.intersect1d(everyone, reached)
        return _within_coverage(plan, population, queue, everyone, done)
    doses = max(round(plan.coverage * len(everyone)) - (len(everyone) - len(eligible)), 0)
    if plan.strategy == "households":
        begun = np.isin(population.household_of[queue], population.household_of[reached])
        queue = np.concatenate([queue[begun], queue[~begun]])
        if doses := max(doses, int(begun.sum())):
            homes = population.household_of[queue]
            doses += int(np.count_nonzero(homes[doses:] == homes[doses - 1]))
    return queue[:doses]


def _within_coverage(
    plan: Vaccination, population: Residents, queue: np.ndarray, pool: np.ndarray, done: np.ndarray
) -> np.ndarray:
    """Return the first in a queue who, with those `done`, make up the coverage of a pool."""
    if not isinstance(shares := plan.coverage, list | dict):
        return queue[: max(round(shares * len(pool)) - len(done), 0)]
    kinds, kind = population.kinds, population.kind
    with checks.naming("vaccination: coverage"):
        if isinstance(shares, dict):
            for name in shares:
                checks.index("type", name, kinds)
            shares = dict.fromkeys(kinds, 0) | shares
        shares = per_type(shares, kinds)
        for name, share in zip(kinds, shares, strict=True):
            if share and plan.among and name not in plan.among:
                raise InputError(f"covers {name}, which among leaves out")
    kept = np.zeros(len(queue), bool)
    for number, share in enumerate(shares):
        wanted = round(share * np.sum(kind[pool] == number)) - np.sum(kind[done] == number)
        kept[np.flatnonzero(kind[queue] == number)[: max(wanted, 0)]] = True
    return queue[kept]


@documented
@dataclass
class VaccinationCampaign(Intervention):
    """Gives doses once in each unit of time, from its start until the plan's coverage is met.

    People get them in the strategy's order, whatever their state of infection. The coverage of
    a second or later dose is a share of those who have had the one before, and grows with them.
    The eligible are those who are alive at the start, and whoever dies before their turn is passed
    over.

    Attributes:
        vaccination: The strategy, the coverage and the vaccine.
        rate: Doses in each unit of time: below 1 a share of the eligible, from 1 up a count. A
            mapping gives the rate from each time or date on, and a file or a Series each day's
            doses, as `ScaleLayer` reads them. Those are shares only if all are below 1. Doses that
            are dated before time 0 are given at time 0.
    """

    _type = "vaccination_campaign"
    vaccination: Annotated[Any, About("the strategy, coverage and vaccine", Vaccination._parse)]
    rate: Annotated[Any, About("doses: a share, a count or a table", parse_doses, unit=PER_TIME)]

    def _prepare(self) -> None:
        self._reached: list[np.ndarray] = []
        self._given, self._dead = 0, _NOBODY
        self._line_up()
        self._days, self._owed, self._giving = 0, 0.0, False
        self._set_pace()

    def _line_up(self) -> None:
        """Draw the order of those whose turn is still to come."""
        reached = np.concatenate([_NOBODY, *self._reached])
        plan = self.vaccination
        if self._follows_doses:
            _within_coverage(plan, self._gateway.census, _NOBODY, _NOBODY, _NOBODY)  # checks it
            plan, reached = replace(plan, coverage=1), _NOBODY
        self._calls_per_time = float(self._follows_doses)
        self._revision = self._gateway.revision
        self._queue = _covered_in(self.model, plan, self._key, reached, self._dead)

    @property
    def _follows_doses(self) -> bool:
        """Whether people wait in the queue until they have had the dose before."""
        return self.vaccination.dose not in (1, NEXT)

    def _set_pace(self) -> None:
        among = self._gateway.census._of_types(self.vaccination.among)
        eligible = len(np.setdiff1d(among, self._dead) if len(self._dead) else among)
        varies = isinstance(self.rate, Points)
        self._unit = eligible if (max(self.rate.values()) if varies else self.rate) < 1 else 1
        self._daily = 0 if varies else self.rate * self._unit

    def _due(self, start: float, stop: float) -> float:
        """Return the doses that the rate gives between two times."""
        if isinstance(self.rate, Points):
            return self._unit * self.rate.integral(start, stop)
        return self._daily * (stop - start)

    @property
    def _is_committed(self) -> bool:
        """Whether doses have been given under an allocation that a new draw would contradict."""
        return self.vaccination.strategy == "optimal" and any(map(len, self._reached))

    def _follow(self, name: str, old: Any) -> None:
        if name == "vaccination":
            if self._is_committed:
                raise InputError("the optimal strategy cannot be planned anew once doses are given")
            self._line_up()
        self._owed, self._days = self._owed + self._daily * self._days, 0
        self._set_pace()
        if self.active and not self._giving:  # It had run out of people.
            since, now = self.periods[-1][0], self.model.clock
            self._plan_doses(since + math.floor(now - since) + 1)

    def _reseed(self) -> None:
        super()._reseed()
        if self._is_committed:
            self._queue = self._gateway.draws("doses", self._key).ranked(self._queue)
        else:
            self._line_up()

    def _offers(self) -> Any:
        return self.vaccination.dose

    def on_start(self) -> None:
        if not self._reached and len(dead := _dead_in(self._gateway)):
            self._dead = dead
            self._line_up()
            self._set_pace()
        if not self.model.clock and not self.periods[1:]:
            self._catch_up()
        self._plan_doses(self.model.clock)

    def _catch_up(self) -> None:
        """Give the doses that were due before time 0."""
        always = isinstance(self.rate, Points) and self.start == Trigger("at", 0)
        start, stop = -math.inf if always else self._counted_from(0), self.stop
        end = min(self._time_of(stop), 0) if stop and not stop.is_level else 0
        if start < end and (due := self._due(start, end)):
            self._owed += due
            self._hand_out(math.floor(due + 1e-9))

    def _plan_doses(self, time: float) -> None:
        self._giving = True
        self._at(time, self._give)

    def _take_in_changes(self) -> None:
        """Line up the people that there are now, as far as the strategy can."""
        if self._is_committed:
            self._gateway.warn(
                "the optimal strategy keeps the allocation that it began with, although the "
                "population has changed; use another strategy to follow it"
            )
            return
        self._line_up()
        self._owed, self._days = self._owed + self._daily * self._days, 0
        self._set_pace()

    def _give(self) -> None:
        if self._revision != self._gateway.revision:
            self._take_in_changes()
        now, before = self.model.clock, self._whole_doses()
        if isinstance(self.rate, Points):
            self._owed += self._due(now, now + 1)
        self._days, self._giving = self._days + 1, False
        self._hand_out(self._whole_doses() - before)
        if len(self._queue):
            self._plan_doses(now + 1)

    def _whole_doses(self) -> int:
        return math.floor(self._owed + self._daily * self._days + 1e-9)

    def _hand_out(self, wanted: int) -> None:
        (self._give_further if self._follows_doses else self._give_in_turn)(wanted)

    def _give_in_turn(self, wanted: int) -> None:
        gateway, vaccine = self._gateway, self.vaccination._vaccine
        while wanted and len(self._queue):
            turn, self._queue = self._queue[:wanted].copy(), self._queue[wanted:]
            self._reached.append(turn)
            chosen = turn[gateway.is_due(turn, vaccine)]
            gateway.vaccinate(chosen, vaccine)
            wanted, self._given = wanted - len(chosen), self._given + len(chosen)
            if not (len(self._queue) or self._given) and gateway.doses(self._reached[0]).any():
                gateway.warn(
                    "VaccinationCampaign gave no doses, since all whom it covers have had one"
                    + ("; for a booster, set dose=2" if vaccine.dose == 1 else " within interval")
                )

    def _give_further(self, wanted: int) -> None:
        gateway, plan, queue = self._gateway, self.vaccination, self._queue
        vaccine, there = plan._vaccine, ~gateway.of_state("dead", queue)
        short = np.where(there, int(plan.dose) - gateway.doses(queue), 2)
        ready = queue[gateway.is_due(queue, vaccine)]
        pool, done = queue[short <= 1], queue[short <= 0]
        chosen = _within_coverage(plan, gateway.census, ready, pool, done)[:wanted]
        gateway.vaccinate(chosen, vaccine)
        if not len(pool) and not self._programme.offers(int(plan.dose) - 1):
            gateway.warn(
                f"VaccinationCampaign gives dose {plan.dose}, but nobody whom it covers has had "
                "the one before, and no other intervention gives it"
            )


def optimal_allocation(found: Any) -> pd.DataFrame:
    """Return a theory's optimal allocation, or raise the reason why it has none."""
    if not hasattr(type(found), "optimal_allocation"):
        reason = "" if found.applies else f" ({found.basis})"
        raise InputError(
            "needs the formula for R* of BallSIR or MultitypeBallSIR, which does not cover this "
            f"model{reason}; use another strategy, such as equalizing"
        )
    return found.optimal_allocation
