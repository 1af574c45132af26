"""The model under test: built at any size, without cases, and with its rules held still."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import ceil, gcd, lcm, sqrt
from typing import Any, Self

import numpy as np

from household_abm.bridge.building.description import Recipe
from household_abm.errors import InputError
from household_abm.interventions import (
    ImportedCases,
    ScaleLayer,
    Schedule,
    Treatment,
    VaccinationCampaign,
)
from household_abm.model import HouseholdModel
from household_abm.population.random_households import RandomHouseholds
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks
from household_abm.values.calendar import UNDATED, Calendar
from household_abm.values.parameters import describe, require_known

_NEVER = checks.LARGEST
_SIZES = ("households", "sites", "people")


class Unmeasurable(InputError):
    """Simulation cannot measure this quantity at these parameters."""


@dataclass(frozen=True)
class ModelUnderTest:
    """A model whose early spread is to be measured.

    Attributes:
        scenario: The class, with keywords that start no case and record every infection.
        people: How many people those keywords give.
        size: The key that sets the size of the population, and its value; None if it is fixed.
        period: The time after which every schedule repeats; 0 without one.
        scheduled: The layers that a schedule opens and closes.
        notes: What was set aside to hold the rules still.
        calendar: One that a calibration gives it.
    """

    scenario: Scenario
    people: int
    size: tuple[str, int] | None
    period: float
    scheduled: frozenset[str]
    notes: tuple[str, ...]
    calendar: Calendar = UNDATED

    @classmethod
    def of(
        cls,
        model_class: type[HouseholdModel],
        keywords: Mapping[str, Any],
        calendar: Calendar = UNDATED,
    ) -> Self:
        """Check a model, and find out whether its population can be enlarged."""
        name, declared = model_class.__name__, describe(model_class)
        if model_class._discrete:
            raise InputError(f"{name} runs in discrete time, where growth is not measured")
        own = {"initial_infected": 0, "record_transmissions": True}
        keywords = {**keywords, **{key: own[key] for key in own if key in declared}}
        require_known(model_class, keywords)
        scenario = Scenario(model_class, keywords)
        model = replace(scenario._recipe({}), calendar=calendar)(0)
        if model._gateway.infected or model._gateway.log is None:
            raise InputError(
                f"measuring growth needs a start without cases, and a record of infections; let "
                f"{name} pass initial_infected and record_transmissions on, and infect nobody in "
                "__init__ or initial_states"
            )
        given = scenario._values(["population", *_SIZES])
        people, size = model._gateway.present, _size(scenario, given, model)
        schedules = model._model_description.checked[HouseholdModel]["schedule"]
        scheduled = frozenset(layer for one in schedules for layer in one.open)
        period, notes = _common_period(schedules), tuple(_hold(model))
        return cls(scenario, people, size, period, scheduled, notes, calendar)

    def recipe(self, people: int) -> Callable[[int], HouseholdModel]:
        """Return what makes a model of about so many people, if that can be chosen, at time 0."""
        changes = {self.size[0]: ceil(self.size[1] * people / self.people)} if self.size else {}
        return partial(_held, replace(self.scenario._recipe(changes), calendar=self.calendar))


def _held(recipe: Recipe, seed: int) -> HouseholdModel:
    model = recipe(seed)
    list(_hold(model))
    return model


def as_built(model: Any) -> tuple[Scenario, list[str]]:
    """Return a class, scenario or model as a scenario, and a note if that leaves changes out."""
    if not isinstance(model, HouseholdModel):
        return as_scenario(model), []
    scenario = Scenario.of(model)
    again, scenario = scenario.build(), as_scenario(scenario)
    if model._gateway.writes == again._gateway.writes:
        return scenario, []
    if not model.clock:
        raise InputError(
            "this model was changed after it was built, and measuring growth builds it anew; make "
            "the change by a keyword, or in a subclass's __init__"
        )
    return scenario, ["the model is measured as it was built, without what has changed it since"]


def may_be_first(model: HouseholdModel) -> np.ndarray:
    """Return the indices of the people whose state can be infected."""
    living = np.asarray(model._gateway.living)
    found = living[model._gateway.of_state("susceptibility", living) > 0]
    if not len(found):
        raise Unmeasurable("nobody is in a state that can be infected")
    return found


def run_to(model: HouseholdModel, until: float) -> None:
    """Run a model, which must not stop itself while it has cases."""
    model.run(until=until)
    if model.clock < until and model._gateway.infected:
        raise InputError(
            f"{type(model).__name__} stopped itself at time {model.clock:g}, before its growth was "
            "measured; leave model.running alone"
        )


def _size(
    scenario: Scenario, given: Mapping[str, Any], model: HouseholdModel
) -> tuple[str, int] | None:
    """Return the key that enlarges the population, and its value, if any does."""
    population, people = given.get("population"), model._gateway.present
    if isinstance(population, Mapping) and not {"people", "contacts"} & population.keys():
        population = RandomHouseholds._parse(population)
    sizes = {key: given.get(key) for key in _SIZES}
    if isinstance(population, RandomHouseholds):
        sizes = {"population.households": population.households}
    for key, value in sizes.items():
        if not isinstance(value, int | np.integer):
            continue
        # A size that is tied to a given graph is refused or ignored.
        other = int(value) // 2 if people > 10_000 else 2 * int(value) + 500
        try:
            resized = scenario.build(**{key: other}, rng=0)
        except (ValueError, IndexError):  # A subclass's own arrays may be for the one size.
            continue
        found = resized._gateway.present
        follows = found < 0.8 * people if other < value else found > 1.3 * people
        if follows and _alike(model, resized):
            return key, int(value)
    return None


def _alike(*models: HouseholdModel) -> bool:
    """Return whether people are as susceptible in two models: not so if 500 are immune in each."""
    means, variance = [], 0.0
    for gateway in (model._gateway for model in models):
        living = np.asarray(gateway.living)
        each = gateway.of_state("susceptibility", living) * gateway.people["susceptibility"][living]
        means.append(each.mean())
        # Housemates may be alike, so each household counts once.
        variance += each.var() / gateway.household_count
    return bool(abs(means[0] - means[1]) <= 4 * sqrt(variance) + 1e-6)


def _common_period(schedules: tuple[Schedule, ...]) -> float:
    periods = [Fraction(one.period).limit_denominator(10_000) for one in schedules]
    if len(periods) < 2:
        return schedules[0].period if schedules else 0.0
    return lcm(*(p.numerator for p in periods)) / gcd(*(p.denominator for p in periods))


def _hold(model: HouseholdModel) -> Iterator[str]:
    """Keep the interventions as they are at time 0, and yield what that sets aside."""
    if model.interventions:
        model.run(until=0)
    for one in model.interventions:
        name, start, stop = type(one).__name__, one.start, one.stop
        one.repeat, one.stop = False, None
        if isinstance(one, Treatment) and one.every and one.active:
            raise InputError(
                "rounds of Treatment from time 0 leave no one rate of growth; start them later"
            )
        if isinstance(one, ImportedCases | VaccinationCampaign) or not one.active:
            one.start = _NEVER
            if isinstance(one, VaccinationCampaign) and one.periods:
                raise InputError(
                    "a VaccinationCampaign from time 0 leaves no one rate of growth; give those "
                    "who are vaccinated as vaccination=, or start it later"
                )
            if not isinstance(one, ImportedCases):
                yield f"{name} is left out, since it starts at {start}"
        elif isinstance(one, ScaleLayer) and not isinstance(one.factor, float | int):
            raise InputError(
                f"the factor on {one.layer} changes with time, which leaves no one rate of growth; "
                "give the number that it has at the time of interest"
            )
        elif stop:
            yield f"{name} is kept in force, though it stops at {stop}"
