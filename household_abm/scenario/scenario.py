"""A run that is described, and not yet built."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, Self

from household_abm.bridge.calls import real_defaults, seed_from
from household_abm.errors import InputError, excerpt
from household_abm.files.saving import real_path, replacing
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import as_seed
from household_abm.scenario import code, text
from household_abm.scenario.plain import plain_parameters
from household_abm.values import checks
from household_abm.values.display import Shown
from household_abm.values.dotted import applied

FORMAT = 1
RESERVED = ("format", "model", "seed", "until")


def _is_model(cls: Any) -> bool:
    return isinstance(cls, type) and issubclass(cls, HouseholdModel)


@dataclass(frozen=True)
class Scenario(Shown):
    """A model class, with all that is needed to run it.

    Attributes:
        model_class: `HouseholdModel` or a subclass.
        parameters: Its keywords, without `rng`.
        seed: Fixes the run. With None, each build draws its own.
        until: The time to stop at, for `model.run(until=scenario.until)`.
    """

    model_class: type[HouseholdModel]
    parameters: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    until: float | None = None

    def __post_init__(self) -> None:
        if not _is_model(self.model_class):
            raise InputError(
                f"model_class must be a class such as BallSIR, not {excerpt(self.model_class)}"
            )
        if "rng" in self.parameters:
            raise InputError("a scenario has no parameter rng; give it as seed")
        for name, check in ("seed", as_seed), ("until", checks.non_negative):
            with checks.naming(name):
                object.__setattr__(self, name, checks.optional(check)(getattr(self, name)))

    def _heading(self) -> str:
        return f"Scenario of {self.model_class.__name__}"

    def _shown(self) -> dict[str, Any]:
        run = {"seed": self.seed, "until": self.until}
        return self.parameters | {name: one for name, one in run.items() if one is not None}

    @classmethod
    def of(cls, model: HouseholdModel, until: float | None = None) -> Self:
        """Return the scenario that builds `model` again, as it was at time 0."""
        if not isinstance(model, HouseholdModel):
            raise InputError(f"Scenario.of takes a built model, not {excerpt(model)}")
        added = len(model.interventions) > len(model._checked[HouseholdModel]["interventions"])
        # A subclass may add its own, and would do so again.
        if model._gateway.edited:
            raise InputError(
                "a scenario cannot repeat a rate or an intervention that was changed after the "
                "model was built; give it as a keyword, or as a ScaleLayer with a start time"
            )
        if model._forks or (added and type(model) in code.NAMED_MODELS.values()):
            raise InputError(
                "a scenario cannot repeat a fork, or an intervention added after the model was "
                "built; give it in interventions=, with a start time"
            )
        # What a subclass sets by itself it will set again, and a file may be unable to hold.
        parameters, own = dict(model._call.parameters()), model._call.changes()
        for name in own.keys() - model._call.given.keys():
            if not isinstance(parameters.get(name), str | Real):
                parameters.pop(name, None)
        seed = parameters.pop("rng", None)
        used = model._seed_in_use
        if seed != used and seed_from(type(model), parameters | {"rng": seed}) != used:
            raise InputError(
                f"{type(model).__name__} draws its own seed, so no scenario repeats it; give it a "
                "whole number as rng, and pass that on to super().__init__"
            )
        return cls(type(model), parameters, seed, until)

    def build(self, **overrides: Any) -> HouseholdModel:
        """Return a new model. `overrides` replace parameters or, by dotted keys, their parts."""
        keywords: dict[str, Any] = {"rng": self.seed} | self._with(overrides)
        return self.model_class(**keywords)

    def _with(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Return the parameters with some changed."""
        base = self.parameters
        if any("." in key for key in overrides):
            base = real_defaults(self.model_class, {**base, **overrides}) | base
        return self.parameters | applied(overrides, base)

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
        parameters = plain_parameters(self.model_class, self.parameters, folder)
        for name in RESERVED:
            if name in parameters:
                raise InputError(f"a file uses the key {name} itself; rename that parameter")
        return text.dump(head | parameters)


def as_scenario(model: Any) -> Scenario:
    """Return a scenario as it is, and a model class as a scenario of its defaults."""
    if isinstance(model, Scenario):
        return model
    if not _is_model(model):
        raise InputError(
            f"expected a model class, such as BallSIR, or a Scenario, not {excerpt(model)}"
        )
    return Scenario(model)
