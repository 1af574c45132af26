"""Where the runs of a comparison start: from a model's keywords, or from a model in mid-run."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from household_abm.bridge.building.description import Recipe
from household_abm.errors import InputError
from household_abm.experiments.fingerprints import digest
from household_abm.experiments.runner import code_in
from household_abm.interventions import Intervention
from household_abm.interventions.parameter_change import assignment
from household_abm.model import HouseholdModel
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks
from household_abm.values.calendar import UNDATED, Calendar
from household_abm.values.equality import same
from household_abm.values.parameters import describe, field_values, require_known

Changes = Sequence[Mapping[str, Any]]
"""Sets of keywords, each of which changes what those before it gave."""


class FromKeywords:
    """Each replicate is a new model, with its own population and first cases."""

    now = None

    def __init__(self, scenario: Scenario, calendar: Calendar = UNDATED) -> None:
        self.scenario, self.model_class, self.calendar = scenario, scenario.model_class, calendar
        self.seed, self.until, self.policies = scenario.seed, scenario.until, scenario.policies

    def changed(self, keywords: Mapping[str, Any]) -> "FromKeywords":
        """Return this start with other values of some keywords, once those are checked."""
        roots = dict.fromkeys(key.partition(".")[0] for key in keywords)
        require_known(self.model_class, roots)
        parameters = self.scenario._with(keywords)
        for name in roots.keys() & parameters.keys():
            describe(self.model_class)[name].checked(parameters[name])
        scenario = replace(self.scenario, parameters=parameters, policies=None)
        return FromKeywords(scenario, UNDATED if "start_date" in keywords else self.calendar)

    def recipe(self, added: tuple[Intervention, ...] = ()) -> Callable[[int], Any]:
        """Return what makes the model of a seed, with some more interventions."""
        return Recipe(self.model_class, self.scenario.parameters, added, self.calendar)

    def code(self) -> list[Any]:
        """Return the values that may hold users' code."""
        return code_in(self.scenario)

    def identity(self) -> dict[str, Any]:
        """Return what the runs depend on, for a folder to tell them from others."""
        return self.scenario.parameters


class FromModel:
    """Each replicate is a fork of one model, with the same past."""

    until = policies = None

    def __init__(self, model: HouseholdModel, changes: Changes = ()) -> None:
        if not model._may_run:
            raise InputError("this model was stopped, so it has no future; set running to True")
        self.model, self.model_class, self._changes = model, type(model), changes
        self.seed, self.now = model._seed_in_use, model.clock

    def changed(self, keywords: Mapping[str, Any]) -> "FromModel":
        """Return this start with some more changes, which are checked when a fork is made."""
        return FromModel(self.model, [*self._changes, keywords])

    def recipe(self, added: tuple[Intervention, ...] = ()) -> Callable[[int], Any]:
        """Return what makes the changed fork of a seed, with some more interventions."""
        return _Future(self.model, self._changes, added)

    def code(self) -> list[Any]:
        """Return the values that may hold users' code."""
        classes = dict.fromkeys(map(type, self.model._gateway.users_objects()))
        return [*classes, *code_in(_scenario_of(self.model))]

    def identity(self) -> dict[str, Any]:
        """Return what the runs depend on, for a folder to tell them from others."""
        model, gateway = self.model, self.model._gateway
        people = {name: column * 1 for name, column in gateway.people.items()}
        present = [self.seed, self.now, model._forks, people, _traces(model)]
        rules = [[gateway.rates(n) for n in range(len(gateway.layers))], gateway.disease]
        rules += [[type(one), field_values(one)] for one in model.interventions]
        return _scenario_of(model).parameters | {"the model's state": present + rules}


def start_of(model: Any) -> FromKeywords | FromModel:
    """Return where runs start. A model that was only built stands for its keywords."""
    if not isinstance(model, HouseholdModel):
        return FromKeywords(as_scenario(model))
    if model.steps or model.clock or model._forks:
        return FromModel(model)
    scenario = _scenario_of(model)
    again = scenario.build()
    if model._gateway.agents_built:
        again._gateway.agents(())
    return FromKeywords(scenario) if _traces(model) == _traces(again) else FromModel(model)


def _scenario_of(model: HouseholdModel) -> Scenario:
    description = model._model_description
    given = {name: one for name, one in description.given.items() if name != "rng"}
    seed = description.given.get("rng")
    if "seed" in given and (given["seed"] is None or same(given["seed"], description.seed)):
        del given["seed"]  # Mesa's older name for it
    return Scenario(type(model), given, seed if type(seed) is int else description.seed)


def _traces(model: HouseholdModel) -> list[Any]:
    """Return what shows whether a model, its agents or its households were changed by hand."""
    gateway = model._gateway
    owners: list[Any] = [model, *(model.agents if gateway.agents_built else ())]
    owners += vars(gateway.homes).get("all", ())
    met: dict[int, str] = {}
    attributes = [_plain(own, met) for owner in owners if (own := _public(vars(owner)))]
    return [gateway.writes, gateway.edited, len(model.interventions), model._scheduled, attributes]


def _public(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes that a user may have set."""
    usual = ("model", "random", "unique_id", "pos")
    return {n: one for n, one in attributes.items() if n not in usual and not n.startswith("_")}


def _plain(attributes: Mapping[str, Any], met: dict[int, str]) -> list[Any]:
    """Return a digest of each attribute's numbers and text, and only the class of anything else."""

    def text(value: Any) -> str:
        if isinstance(value, int | float | str | np.generic):
            return repr(value)
        if id(value) not in met:  # Many agents may share one list, and it may hold itself.
            met[id(value)] = type(value).__name__
            if isinstance(value, np.ndarray) and value.dtype.kind != "O":
                met[id(value)] = hashlib.sha256(value.tobytes()).hexdigest()
            elif isinstance(value, dict | list | tuple):
                parts = [*value, *value.values()] if isinstance(value, dict) else value
                met[id(value)] = digest(list(map(text, parts)))
        return met[id(value)]

    return sorted([name, text(value)] for name, value in attributes.items())


@dataclass(frozen=True)
class _Future:
    """Makes a fork, and changes it from that instant."""

    model: HouseholdModel
    changes: Changes
    added: tuple[Intervention, ...]

    def __call__(self, seed: int) -> HouseholdModel:
        twin = self.model.fork(seed)
        for keywords in self.changes:
            for key in sorted(keywords, key=lambda key: key.count(".")):
                _change(twin, key, keywords[key])
        for one in self.added:
            twin.add_intervention(one)
        return twin


def _change(model: HouseholdModel, key: str, value: Any) -> None:
    """Do to a running model what a keyword stands for, if it can be done."""
    name = key.partition(".")[0]
    require_known(type(model), {name: None})
    assign = assignment(model, key, value)
    with checks.naming(key):
        if assign:
            assign()
        elif key == "interventions" and not model.interventions:
            for one in Intervention._parse_all(value):
                model.add_intervention(one)
        elif name == "interventions":
            raise InputError(
                "cannot be replaced in mid-run; give the policy as a list of those to add, or end "
                f"one by a key such as 'interventions.0.stop': {model.clock:g}"
            )
        else:
            advice = "give a VaccinationCampaign, or " if name == "vaccination" else ""
            raise InputError(
                "is fixed in a model that was run or changed, where only rates and interventions "
                f"can differ; {advice}compare from time 0 by giving the class or a scenario"
            )
