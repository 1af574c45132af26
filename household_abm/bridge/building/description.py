"""The frozen description of a model: what it was called with, and what reached the package."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self
from weakref import WeakKeyDictionary

from household_abm.errors import InputError, warn_once
from household_abm.values import groupable
from household_abm.values.calendar import UNDATED, Calendar
from household_abm.values.copying import independent, snapshot
from household_abm.values.equality import same
from household_abm.values.parameters import defaults_of


@dataclass(frozen=True)
class Description:
    """How one model was built. It is noted during the one call of `__init__`.

    The values are copies, so a subclass that appends to a list it was given does not change them.

    Attributes:
        model_class: The class that was called.
        given: The keywords that the caller gave.
        received: Each parameter's value at the outermost `__init__` that declares it.
        passed: The keywords that reached the package's own `__init__`; None until they have.
        checked: What each of the package's classes made of its keywords, defaults included.
        implied: Sizes that were left at their defaults, and that a given graph decided.
    """

    model_class: type
    given: Mapping[str, Any]
    received: Mapping[str, Any] = field(default_factory=dict)
    passed: Mapping[str, Any] | None = None
    checked: Mapping[type, Mapping[str, Any]] = field(default_factory=dict)
    implied: Mapping[str, Any] = field(default_factory=dict)

    def noting(self, **fields: Any) -> Self:
        """Return this with other values in some fields, as `dataclasses.replace` slowly would."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, **fields)
        return twin

    def implying(self, name: str, value: Any) -> Self:
        """Return this with the value that a parameter left at its default turned out to have."""
        return self.noting(implied={**self.implied, name: value})

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords that were given, and the class's defaults for the others."""
        return {**defaults_of(self.model_class), **self.given}

    @property
    def seed(self) -> int | None:
        """The seed that the model began with."""
        return next(iter(self.checked.values()))["rng"] if self.checked else None

    @property
    def chose_seed(self) -> bool:
        """Whether a subclass passed on a seed other than the one that it was given."""
        passed, arguments = (self.passed or {}).get("rng"), self.arguments
        given = (arguments.get(name) for name in ("rng", "seed"))
        return passed is not None and not any(same(passed, one) for one in given)

    @property
    def set_by_subclass(self) -> dict[str, Any]:
        """The parameters that were not given, and for which a subclass passed on its own values."""
        return {
            name: self.received[name]
            for name, default in defaults_of(self.model_class).items()
            if name not in (*self.given, "rng")
            and not same(self.received.get(name, default), default)
        }

    def parameters(self) -> dict[str, Any]:
        """Return every parameter's value, as keywords that build the same model again."""
        found, own = self.arguments, self.set_by_subclass
        found |= own | {name: size for name, size in self.implied.items() if name in found}
        if self.checked and (found.get("rng") is None or not self.chose_seed):
            found["rng"] = self.seed
        if is_plain(self.model_class):
            return snapshot(found)
        setter = _full_name(self.model_class)
        keys = (Key.of(n, snapshot(v), setter if n in own else None) for n, v in found.items())
        return dict(keys)


class Key(str):
    """A name in `model.parameters` that says how to treat its value when a model is built from it.

    A subclass may change a list that it is given, so it gets a copy. And a value that the subclass
    set itself is shown, but not given back to it, since it might be reworked a second time. Neither
    applies once the user has put another value under the name.
    """

    value: Any
    setter: str | None

    @classmethod
    def of(cls, name: str, value: Any, setter: str | None) -> tuple[str, Any]:
        """Return an entry for `parameters`. `setter` names the class that set the value, if any."""
        if setter is None and snapshot(value) is value:
            return name, value
        key = cls(name)
        key.value, key.setter = value, setter
        return key, value


def _full_name(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def as_given(model_class: type, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return keywords, which may come from `model.parameters` or a row, as a class takes them."""
    found = {}
    for name, value in keywords.items():
        if type(name) is not Key or value is not name.value:
            found[str(name) if type(name) is Key else name] = groupable.given(value)
        elif name.setter != _full_name(model_class):
            found[str(name)] = snapshot(value)
    return found


@dataclass(frozen=True, eq=False)
class Recipe:
    """A model without its seed. Call it with one for a new model.

    Each model has its own copy of the arguments, so that it can change no other's. If they reach
    the package as they are, they are checked once for the models that it makes in a row.

    Attributes:
        model_class: The class to call.
        keywords: What to call it with.
        added: Interventions that follow the model's own, whatever a subclass passes on.
        calendar: If it has an origin, it takes the place of any `start_date`.
    """

    model_class: Any
    keywords: Mapping[str, Any]
    added: tuple[Any, ...] = ()
    calendar: Calendar = UNDATED

    def __call__(self, seed: int) -> Any:
        """Return the model of a seed, at time 0."""
        cls, checked = self.model_class, _last_checked.get(self)
        keywords = _own(cls, self.keywords) | {"rng": seed}
        notes: dict[str, Any] = {"_added_interventions": self.added} if self.added else {}
        notes |= {"_imposed_calendar": self.calendar} if self.calendar else {}
        notes |= {"_checked_before": snapshot(checked) | {"rng": seed}} if checked else {}
        if notes:  # They go past any subclass's `__init__`, to the package's own.
            model = cls.__new__(cls, **keywords)
            model.__dict__.update(notes)
            model.__init__(**keywords)
        else:
            model = cls(**keywords)
        if checked is None and is_plain(cls):
            _last_checked.clear()
            _last_checked[self] = snapshot(model._model_description.checked[cls._package_class()])
        return model


_last_checked: WeakKeyDictionary[Recipe, Mapping[str, Any]] = WeakKeyDictionary()
"""The checked keywords of one recipe only, since they may hold a whole population from a file."""


def _own(model_class: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    return (snapshot if is_plain(model_class) else independent)(as_given(model_class, keywords))


def build_model(model_class: Any, keywords: Mapping[str, Any], **more: Any) -> Any:
    """Return one model that has its own copy of the arguments, with its seed among them."""
    return model_class(**_own(model_class, keywords) | more)


def is_plain(cls: Any) -> bool:
    """Return whether a model's keywords reach the package's own `__init__` as they are given."""
    return cls.__init__ is cls._package_class().__init__ and not cls._rates_in_body()


def _noting(method: Callable[..., Any]) -> Callable[..., Any]:
    def write(self: "Parameters", *arguments: Any, **keywords: Any) -> Any:
        before = dict(self)
        result = method(self, *arguments, **keywords)
        for name in self.fixed:
            if name in before and name in self and not same(before[name], self[name]):
                warn_once(
                    self.warned,
                    f"model.parameters is a record, so changing {name} there changes nothing in "
                    "the epidemic; assign a rate as model.rates[layer], or build a new model from "
                    "model.parameters | {...}",
                )
        return result

    return write


class Parameters(dict):
    """The keywords that a model was built with. Changing one of the package's own warns."""

    fixed: frozenset[str] = frozenset()
    warned: set[str]
    complete = False

    __setitem__ = _noting(dict.__setitem__)
    __ior__ = _noting(dict.__ior__)
    update = _noting(dict.update)

    def __reduce__(self) -> tuple:
        return type(self), (dict(self),), vars(self)


def __getattr__(name: str) -> Any:
    if name == "Call":  # A pickled model of 0.2.0 names this class before it says its version.
        raise InputError("this model was pickled with household-abm 0.2.0, and needs that version")
    raise AttributeError(name)
