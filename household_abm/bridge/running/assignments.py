"""Assigning to a model: a rate takes effect, and anything else says if it does not."""

from collections.abc import Callable, Mapping
from functools import cache
from numbers import Real
from typing import Any

import mesa

from household_abm.bridge import diagnostics, legacy
from household_abm.bridge.building.description import Description
from household_abm.bridge.results.records import rows_of
from household_abm.bridge.running.rates import Rates
from household_abm.bridge.running.stepping import SteppingModel
from household_abm.errors import InputError, RefusedWrite, warn_once
from household_abm.heterogeneity import FACTORS, is_distribution
from household_abm.values.equality import same
from household_abm.values.origins import is_users, members
from household_abm.values.parameters import Parameter, describe

_FIXED = "is fixed once the model is built"
_REMEDIES = {
    "clock": "follows the run; use run(until=...)",
    "step_size": f"{_FIXED}; pass it as a keyword",
    "interventions": "lists those at work; use add_intervention, or change the fields of one",
}
_OWN_NAME = "belongs to the model; keep your own under another name"
_KEPT = ("population", "disease", "layers", "seed")


class Default:
    """An attribute that the model works out, until a subclass assigns its own."""

    def __init__(self, read: Callable[[Any], Any]) -> None:
        self._read, self.__doc__ = read, read.__doc__

    def __get__(self, model: Any, owner: type) -> Any:
        return self if model is None else self._read(model)


class _Rate:
    """One of a published model's rates, at this instant. Assign it to change it.

    Attributes:
        declared: The value that a subclass's body gave it, which its models start with.
    """

    def __init__(self, name: str, declared: Any = None) -> None:
        self._name, self.declared = name, declared

    def __get__(self, model: Any, owner: type) -> Any:
        if model is not None and "_rates" in vars(model):
            return model._rates._of_parameter(self._name)
        if self.declared is None and model is not None:
            raise AttributeError(f"{self._name} can be read after super().__init__(...)")
        return self if self.declared is None else self.declared


@cache
def _declared(published: type) -> dict[str, Parameter]:
    """Return the parameters of one of the package's models, with those that it gives its parent."""
    found: dict[str, Parameter] = {}
    for cls in reversed(published.__mro__):
        if issubclass(cls, AssignableModel) and cls is not AssignableModel:
            found |= describe(cls)
    return found


class AssignableModel(SteppingModel):
    """The part of `HouseholdModel` that sees to it that no assignment is lost in silence.

    A subclass may keep what it likes under any name that is not read-only. While it is being
    built, it may also note a parameter that it passes on, in whatever form.
    """

    _model_description: Description
    _rates: Rates
    _seed_in_use: int
    _watched: frozenset[str] = frozenset()
    _rate_parameters: Mapping[str, Parameter]
    _own_names: frozenset[str] = frozenset()

    def __setattr__(self, name: str, value: Any) -> None:
        if (name in self._watched or name.endswith("_rate")) and not self._assign(name, value):
            return
        super().__setattr__(name, value)
        if isinstance(value, mesa.Agent) and legacy.is_left_to_own_step(self):
            self._agent_activation.leave(value)

    @classmethod
    def _watch(cls) -> None:
        """List the attributes whose assignment is checked, and add a descriptor for each rate."""
        declared = _declared(cls._package_class())
        fixed = {n for parent in cls.__mro__ if not is_users(parent) for n in _read_only(parent)}
        cls._watched = frozenset({*declared, *fixed, *_KEPT, "rates", "datacollector"} - {"tables"})
        cls._rate_parameters = {n: p for n, p in declared.items() if p.layers or p.transition}
        for name in () if is_users(cls) else cls._rate_parameters:
            setattr(cls, name, _Rate(name))

    @classmethod
    def _rates_in_body(cls) -> dict[str, Any]:
        """Return the rates that a subclass gives as class attributes, and make those live."""
        found = {}
        for name in cls._rate_parameters if is_users(cls) else ():
            owner = next(parent for parent in cls.__mro__ if name in vars(parent))
            value = vars(owner)[name]
            if isinstance(value, Real | list | dict) and issubclass(owner, AssignableModel):
                setattr(owner, name, value := _Rate(name, value))
            if isinstance(value, _Rate) and value.declared is not None:
                found[name] = value.declared
        return found

    @classmethod
    def _package_class(cls) -> Any:
        if not is_users(cls):
            return cls
        return next(p for p in cls.__mro__ if not is_users(p) and issubclass(p, AssignableModel))

    def _follow(self, name: str, value: Any) -> None:
        """Update an attribute that mirrors the engine, unless the user has taken its name."""
        if name not in self._own_names:
            self.__dict__[name] = value

    def _warn(self, message: str) -> None:
        warn_once(self._warned, message)

    def _assign(self, name: str, value: Any) -> bool:
        """Act on an assignment, and return whether the value is to be kept as an attribute."""
        attribute = getattr(type(self), name, None)
        if isinstance(attribute, property):
            if attribute.fset is None and not is_users(attribute.fget):
                raise RefusedWrite(f"model.{name} {_REMEDIES.get(name, _OWN_NAME)}")
            return True
        if name == "datacollector":
            rows_of(value)
        if "_rates" not in vars(self) or name in self._own_names or name == "datacollector":
            return True  # `_adopt_attributes` looks at what comes before the engine.
        if name in self._rate_parameters:
            return self._assign_rate(name, value)
        if name == "rates":
            return self._assign_rates(value)
        return self._assign_fixed(name, value)

    def _assign_rate(self, name: str, value: Any, early: bool = False) -> bool:
        """Change a rate, and return whether to keep the value as a plain attribute instead.

        That is so if `__init__` stores an argument from which it worked out another rate.
        """
        if self._building:
            about, passed = self._rate_parameters[name], self._model_description.passed or {}
            arguments = self._model_description.arguments
            noted = early or (name in arguments and same(arguments[name], value))
            try:
                checked = about.checked(value)
            except InputError:
                checked = None
            if checked is None and not (noted or name in passed):
                self._warn(f"{name} is not a rate, so the engine does not use it; {_STEPWISE}")
            if checked is None or (
                noted and name in passed and not same(checked, about.checked(passed[name]))
            ):
                self._own_names |= {name}
                return True
        self._rates._set_parameter(name, value)
        return False

    def _assign_rates(self, value: Any) -> bool:
        rates = self._rates
        by_layer = isinstance(value, Mapping) and all(layer in rates for layer in value)
        if by_layer and not all(same(rates[layer], rate) for layer, rate in value.items()):
            self._warn(
                "assigning to model.rates replaces it with your own mapping, and changes no rate; "
                "use model.rates[layer] = ... or model.rates.update(...)"
            )
        return value is not rates

    def _assign_fixed(self, name: str, value: Any, early: bool = False) -> bool:
        gateway, passed = self._gateway, self._model_description.passed or {}
        if name not in self._watched:
            layer = name.removesuffix("_rate")
            if layer in gateway.layers and not (self._building or same(self._rates[layer], value)):
                self._warn(f"{name} is not read by the engine; use model.rates[{layer!r}] = ...")
            return True
        if name in ("rng", "seed"):
            used = value is None or same(value, self._seed_in_use) or self._resetting
            if not (used or (self._building and passed.get("rng") is not None)):
                self._warn_of_seed(f"assigning model.{name}")
            return True
        present = (
            getattr(gateway, name)
            if name in _KEPT
            else _declared(self._package_class())[name].default
        )
        harmless = same(value, present) or same(value, passed.get(name, present))
        if name == "initial_states":  # a name that subclasses have used for their own ends
            harmless |= not (isinstance(value, Mapping) and value and {*value} <= {*gateway.states})
        if name in FACTORS and passed.get(name) is None:  # and so have these
            harmless |= not is_distribution(value) or diagnostics.is_mentioned(name, self)
        if name == "start_date" and passed.get(name) is None:  # and this
            harmless |= self._building or diagnostics.is_mentioned(name, self)
        if not (harmless or (self._building and name in passed)):
            self._warn(
                f"{name} {_FIXED}, so assigning it changes nothing in the epidemic; pass it as a "
                "keyword when you build the model, or keep your own under another name"
            )
        if name in _KEPT and not early:
            if name != "layers" and isinstance(value, type(present)):
                return False  # Keeping it would suggest that the engine uses it.
            self._own_names |= {name}
        return True

    def _adopt_attributes(self, early: Mapping[str, Any]) -> None:
        """Act on what a subclass set in its body, or before it called `super().__init__`."""
        in_body = dict(reversed(list(members(type(self)))))
        for name, value in (in_body | dict(early)).items():
            if name not in self._watched or name in ("rates", "datacollector", "rng", "seed"):
                continue
            if name not in self._rate_parameters:
                if name in _declared(self._package_class()) and not hasattr(type(value), "__get__"):
                    self._assign_fixed(name, value, early=True)
            elif name in early:
                if not self._assign_rate(name, value, early=True):
                    del self.__dict__[name]
            elif not isinstance(value, _Rate):
                self._warn(f"the engine never asks {type(self).__name__}.{name}; {_STEPWISE}")


_STEPWISE = "assign a number whenever the rate changes, as in the model's step"


def _read_only(cls: type) -> list[str]:
    return [name for name, one in vars(cls).items() if isinstance(one, property) and not one.fset]
