"""Parameters declared once, in annotations, for checking, help, forms and files alike."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, get_args
from weakref import WeakKeyDictionary

from household_abm import checks
from household_abm.errors import InputError, unknown_name
from household_abm.expressions import excerpt

REQUIRED = inspect.Parameter.empty
PER_TIME = "per unit of time"
TIME = "units of time"


@dataclass(frozen=True)
class About:
    """What a parameter means and how it is checked, as in `Annotated[float, About(...)]`."""

    meaning: str = ""
    check: Callable[[Any], Any] | None = None
    symbol: str = ""
    unit: str = ""
    python_only: bool = False


@dataclass(frozen=True)
class Parameter(About):
    """A parameter of a class."""

    name: str = ""
    default: Any = REQUIRED

    def checked(self, value: Any) -> Any:
        """Return `value` in the form that the class works with."""
        try:
            return value if self.check is None else self.check(value)
        except InputError as error:
            raise checks.named(self.name, error) from None


_described: WeakKeyDictionary[type, dict[str, Parameter]] = WeakKeyDictionary()


def describe(cls: type) -> Mapping[str, Parameter]:
    """Return the parameters of a class, with those that its `**keywords` pass to its parents."""
    if cls not in _described:
        _described[cls] = {
            name: Parameter(**vars(_about(given)), name=name, default=given.default)
            for name, given in keywords_of(cls).items()
        }
    return _described[cls]


def keywords_of(cls: type) -> dict[str, inspect.Parameter]:
    """Collect the named parameters of `__init__`, and follow `**keywords` up the classes.

    Keywords annotated `Unpack[SomeTypedDict]` take only the names in that dictionary.
    """
    found: dict[str, inspect.Parameter] = {}
    allowed = None
    for parent in cls.__mro__[:-1]:
        if "__init__" not in vars(parent):
            continue
        _, *given = inspect.signature(vars(parent)["__init__"]).parameters.values()
        for one in given:
            by_name = one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)
            if by_name and (allowed is None or one.name in allowed):
                found.setdefault(one.name, one)
        if not given or given[-1].kind is not given[-1].VAR_KEYWORD:
            break
        for typed in get_args(given[-1].annotation):
            allowed = getattr(typed, "__optional_keys__", allowed)
    return found


def _about(parameter: inspect.Parameter) -> About:
    notes = getattr(parameter.annotation, "__metadata__", ())
    return next((note for note in notes if isinstance(note, About)), About())


def complete(cls: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return `given` with the defaults of `cls`, if no name is unknown or missing."""
    parameters = describe(cls)
    for name in given:
        if name == "seed" and name not in parameters and "rng" in parameters:
            raise InputError("unknown parameter 'seed'; give the seed as rng")
        if name not in parameters:
            raise unknown_name("parameter", name, parameters)
    values = {name: given.get(name, parameter.default) for name, parameter in parameters.items()}
    if missing := [name for name, value in values.items() if value is REQUIRED]:
        raise InputError(f"{cls.__name__} needs {' and '.join(missing)}")
    return values


def check_all(cls: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a checked value for every parameter of `cls`."""
    parameters = describe(cls)
    return {name: parameters[name].checked(value) for name, value in complete(cls, given).items()}


class Value:
    """Base of the frozen dataclasses whose fields are checked, and that a mapping can stand for.

    They are not iterable, so `batch_run` passes them whole.
    """

    def __post_init__(self) -> None:
        for name, parameter in describe(type(self)).items():
            object.__setattr__(self, name, parameter.checked(getattr(self, name)))

    @classmethod
    def _parse(cls, value: Any) -> Self:
        if isinstance(value, cls):
            return value
        if isinstance(value, Mapping):
            return cls(**complete(cls, value))
        raise InputError(
            f"must be a {cls.__name__} or a mapping of its fields "
            f"({', '.join(describe(cls))}), not {excerpt(value)}"
        )
