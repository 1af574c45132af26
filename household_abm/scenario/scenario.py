"""A run that is described, and not yet built."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

from household_abm.bridge.building.description import Recipe, as_given, build_model
from household_abm.errors import InputError, excerpt
from household_abm.files.saving import real_path, replacing
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import as_seed
from household_abm.scenario import code, text
from household_abm.scenario.defaults import Defaults
from household_abm.scenario.plain import plain_parameters, plain_policies
from household_abm.scenario.policies import named_policies, parse_policies
from household_abm.values import checks
from household_abm.values.calendar import Moment, parse_moment
from household_abm.values.display import Shown
from household_abm.values.dotted import applied
from household_abm.values.parameters import added, describe

FORMAT = 1
RESERVED = ("format", "model", "seed", "until")
POLICIES = "policies"
"""The key of a file's policies, unless its model has a parameter of that name."""


def _is_model(cls: Any) -> bool:
    return isinstance(cls, type) and issubclass(cls, HouseholdModel)


@dataclass(frozen=True)
class Scenario(Shown):
    """A model class, with all that is needed to run it.

    Attributes:
        model_class: `HouseholdModel` or a subclass.
        parameters: Its keywords, without `rng`.
        seed: Fixes the run. With None, each build draws its own.
        until: The time or date to stop at, for `model.run(until=scenario.until)`.
        policies: What `compare` is to compare, by name. Nothing else uses them.
    """

    model_class: type[HouseholdModel]
    parameters: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    until: Moment | None = None
    policies: Mapping[str, Any] | None = added(None)  # noqa: RUF009, RUF100

    _own_seed = None
    """The seed that the class chose for itself in the model that this repeats, if it did."""

    def __post_init__(self) -> None:
        if not _is_model(self.model_class):
            raise InputError(
                f"model_class must be a class such as BallSIR, not {excerpt(self.model_class)}"
            )
        if "rng" in self.parameters:
            raise InputError("a scenario has no parameter rng; give it as seed")
        for name, check in ("seed", as_seed), ("until", parse_moment):
            with checks.naming(name):
                object.__setattr__(self, name, checks.optional(check)(getattr(self, name)))
        if self.policies is not None:
            parse_policies(self.policies)
            object.__setattr__(self, "policies", dict(named_policies(self.policies)))

    def __getstate__(self) -> dict[str, Any]:
        return {name: one for name, one in vars(self).items() if name != "_defaults"}

    def _heading(self) -> str:
        return f"Scenario of {self.model_class.__name__}"

    def _shown(self) -> dict[str, Any]:
        run = {"seed": self.seed, "until": self.until}
        run["policies"] = ", ".join(self.policies or ()) or None
        return self.parameters | {name: one for name, one in run.items() if one is not None}

    @classmethod
    def of(cls, model: HouseholdModel, until: Any = None) -> Self:
        """Return the scenario that builds `model` again, as it was at time 0."""
        if not isinstance(model, HouseholdModel):
            raise InputError(f"Scenario.of takes a built model, not {excerpt(model)}")
        description = model._model_description
        more = len(model.interventions) > len(description.checked[HouseholdModel]["interventions"])
        # A subclass may add its own, and would do so again.
        if model._gateway.edited:
            raise InputError(
                "a scenario cannot repeat a rate or an intervention that was changed after the "
                "model was built; give it as a keyword, or as a ScaleLayer with a start time"
            )
        if model._forks or (more and type(model) in code.NAMED_MODELS.values()):
            raise InputError(
                "a scenario cannot repeat a fork, or an intervention added after the model was "
                "built; give it in interventions=, with a start time"
            )
        parameters = description.parameters()
        seed = parameters.pop("rng", None)
        if not isinstance(seed, Integral | float | str):
            raise _own_seed_error(type(model))
        scenario = cls(type(model), parameters, seed, until)  # type: ignore[arg-type]
        if description.chose_seed:
            vars(scenario)["_own_seed"] = description.seed
        return scenario

    def build(self, **overrides: Any) -> HouseholdModel:
        """Return a new model. `overrides` replace parameters or, by dotted keys, their parts."""
        model = build_model(self.model_class, {"rng": self.seed} | self._with(overrides))
        if not overrides and self._own_seed not in (None, model._model_description.seed):
            raise _own_seed_error(self.model_class)
        return model

    def _recipe(self, overrides: Mapping[str, Any]) -> Recipe:
        """Return what builds this model, with some parameters changed, for any seed."""
        return Recipe(self.model_class, self._with(overrides))

    @cached_property
    def _defaults(self) -> Defaults:
        return Defaults(self.model_class)

    def _values(self, names: Iterable[str]) -> dict[str, Any]:
        """Return the parameters over the defaults, which are the class's own for these names."""
        return self._defaults.at(given := self._with({}), names) | given

    def _with(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Return the keywords to give the class, with some changed."""
        given, overrides = (as_given(self.model_class, one) for one in (self.parameters, overrides))
        dotted = [key for key in overrides if "." in key]
        defaults = self._defaults.at(given | overrides, dotted) if dotted else {}
        return given | applied(overrides, defaults | given)

    def to_toml(self) -> str:
        """Return the text of a scenario file, in which any paths are absolute.

        Raises:
            InputError: If a parameter, such as a graph or a function, cannot be written.
        """
        return self._text(None)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save a scenario file, with paths relative to it. A failure leaves an old file intact."""
        content = self._text(real_path(path).parent).encode()
        with replacing(path) as file:
            file.write(content)

    def _text(self, folder: Path | None) -> str:
        head: dict[str, Any] = {"format": FORMAT, "model": code.name_of(self.model_class, folder)}
        if self.seed is not None:
            # TOML's integers have 64 bits.
            head["seed"] = self.seed if self.seed < 2**63 else str(self.seed)
        if self.until is not None:
            head["until"] = self.until
        given = self._with({})
        parameters = plain_parameters(self.model_class, given, folder)
        for name in RESERVED:
            if name in parameters:
                raise InputError(f"a file uses the key {name} itself; rename that parameter")
        if self.policies:
            if POLICIES in describe(self.model_class):
                raise InputError(f"the class has a parameter {POLICIES}, so a file cannot hold any")
            parameters[POLICIES] = plain_policies(
                self.model_class, self.policies, parameters, folder
            )
        if self._own_seed is not None:
            warnings.warn(
                f"{self.model_class.__name__} works out its own seed, so this file repeats the run "
                "only if it arrives at the same one again",
                stacklevel=3,
            )
        own = {n: v for n, v in self.parameters.items() if n not in given}
        shown = {n: v for n, v in own.items() if isinstance(v, str | Real)}
        notes = text.comment(
            "The model's class sets these itself:", plain_parameters(object, shown)
        )
        return text.dump(head | parameters) + notes


def _own_seed_error(model_class: type) -> InputError:
    return InputError(
        f"{model_class.__name__} draws its own seed, so no scenario repeats it; give it a whole "
        "number as rng, and pass that on to super().__init__"
    )


def as_scenario(model: Any) -> Scenario:
    """Return a scenario of what its class is to be given, for a scenario or a model class."""
    if isinstance(model, Scenario):
        return replace(model, parameters=model._with({}))
    if not _is_model(model):
        raise InputError(
            f"expected a model class, such as BallSIR, or a Scenario, not {excerpt(model)}"
        )
    return Scenario(model)
