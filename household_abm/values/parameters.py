"""Parameters declared once, in annotations, for checking, help, forms and files alike."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, ClassVar, Self, get_args
from weakref import WeakKeyDictionary

from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.values import checks
from household_abm.values.annotations import annotated_names, signature_of
from household_abm.values.frozen import is_frozen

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
    layers: tuple[str, ...] = ()
    """The layers whose rate this is. With it or `transition`, it can be assigned in mid-run."""
    transition: tuple[str, str] | None = None
    """The states between which this is the rate of moving."""

    def __repr__(self) -> str:
        return f"About({self.meaning!r})"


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
_defaults: WeakKeyDictionary[type, dict[str, Any]] = WeakKeyDictionary()
_ready: WeakKeyDictionary[type, tuple[dict[str, Any], dict[str, Any]]] = WeakKeyDictionary()
"""Each class's checked defaults, and the unchecked ones that its objects cannot share."""


def describe(cls: type) -> Mapping[str, Parameter]:
    """Return the parameters of a class, with those that its `**keywords` pass to its parents."""
    if (found := _described.get(cls)) is None:
        found = _described[cls] = {
            name: Parameter(**vars(_about(given.annotation)), name=name, default=given.default)
            for name, given in keywords_of(cls).items()
        }
    return found


def defaults_of(cls: type) -> Mapping[str, Any]:
    """Return the declared default of each parameter that has one."""
    if cls not in _defaults:
        _defaults[cls] = {
            n: p.default for n, p in describe(cls).items() if p.default is not REQUIRED
        }
    return _defaults[cls]


def keywords_of(cls: type) -> dict[str, inspect.Parameter]:
    """Collect the named parameters of `__init__`, and follow `**keywords` up the classes.

    Keywords annotated `Unpack[SomeTypedDict]` take only the names in that dictionary.
    """
    found: dict[str, inspect.Parameter] = {}
    allowed = None
    for parent in cls.__mro__[:-1]:
        if "__init__" not in vars(parent):
            continue
        init = vars(parent)["__init__"]
        # `signatures.documented` keeps the annotations aside, out of the way of `help`.
        _, *given = (getattr(init, "_declared", None) or signature_of(init)).parameters.values()
        for one in given:
            by_name = one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)
            if by_name and (allowed is None or one.name in allowed):
                found.setdefault(one.name, one)
        if not given or given[-1].kind is not given[-1].VAR_KEYWORD:
            break
        for typed in get_args(given[-1].annotation):
            allowed = getattr(typed, "__optional_keys__", allowed)
    return found


def _about(annotation: Any) -> About:
    notes = getattr(annotation, "__metadata__", ())
    return next((note for note in notes if isinstance(note, About)), About())


def require_known(cls: type, given: Mapping[str, Any]) -> None:
    """Refuse an unknown name. What seems to be missing, a subclass may supply itself."""
    parameters = describe(cls)
    for name in given:
        if name == "seed" and name not in parameters and "rng" in parameters:
            raise InputError("unknown parameter 'seed'; give the seed as rng")
        starts = str(name).startswith("initial_") and "initial_states" in parameters
        if (
            starts
            and name not in parameters
            and not get_close_matches(name, parameters, cutoff=0.85)
        ):
            share = f"initial_states={{{name.removeprefix('initial_')!r}: 0.3}}"
            raise InputError(f"unknown parameter {name!r}; give a share of people as {share}")
        if name not in parameters:
            raise unknown_name("parameter", name, parameters)


def complete(cls: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return `given` with the defaults of `cls`, if no name is unknown or missing."""
    require_known(cls, given)
    values = {name: given.get(name, parameter.default) for name, parameter in describe(cls).items()}
    if missing := [name for name, value in values.items() if value is REQUIRED]:
        raise InputError(f"{cls.__name__} needs {' and '.join(missing)}")
    return values


def check_all(cls: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a checked value for every parameter of `cls`."""
    parameters = describe(cls)
    ready, others = _ready.get(cls) or _prepare_defaults(cls)
    if not given.keys() <= parameters.keys():
        require_known(cls, given)
    # A published model passes its parent the very defaults that it was given.
    values = others | {n: one for n, one in given.items() if n in others or one is not ready[n]}
    if any(value is REQUIRED for value in values.values()):
        complete(cls, given)
    return ready | {name: parameters[name].checked(value) for name, value in values.items()}


def _prepare_defaults(cls: type) -> tuple[dict[str, Any], dict[str, Any]]:
    ready, others = dict.fromkeys(describe(cls)), {}
    for name, about in describe(cls).items():
        others[name] = default = about.default
        with suppress(InputError):
            result = ready[name] = None if default is REQUIRED else about.checked(default)
            # A check that makes something of None, such as a seed, may do so anew each time.
            shared = is_frozen(result) and (default is not None or result in (None, ()))
            if shared and default is not REQUIRED:
                del others[name]
    _ready[cls] = ready, others
    return ready, others


def checked_fields(cls: Any) -> dict[str, Parameter]:
    """Return the fields of a dataclass that have a check. One declared again keeps its parent's."""
    return _checked_fields(cls)


@lru_cache(maxsize=256)
def _checked_fields(cls: Any) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for parent in reversed(cls.__mro__):
        for field in vars(parent).get("__dataclass_fields__", {}).values():
            if (about := _about(field.type)).check:
                found[field.name] = Parameter(**vars(about), name=field.name, default=field.default)
    return found


def added(default: Any) -> Any:
    """Declare a field of a class that was released without it.

    It is given by keyword, so a subclass's own fields keep their places. At its default it is left
    out of digests, so saved sweeps keep their points and seeds.
    """
    return dataclasses.field(default=default, kw_only=True, metadata={"added": True})


def field_values(value: Any) -> dict[str, Any]:
    """Return the arguments of a dataclass. A method that is named as an `added` field is none."""
    return {
        f.name: vars(value).get(f.name, f.default)
        if "added" in f.metadata
        else getattr(value, f.name)
        for f in dataclasses.fields(value)
        if f.init
    }


def keep_own_place(cls: Any, name: str) -> None:
    """Let a subclass that declares an `added` field again have it where its own body has it.

    A dataclass puts such a field where its parent has it, before the parent's required fields. It
    reads the order from its last base first, so a base is appended that holds nothing but an order.
    """
    if name in (own := annotated_names(cls)):
        order = [*(inherited for inherited in cls.__dataclass_fields__ if inherited != name), *own]
        fields = {one: SimpleNamespace(name=one, type=None) for one in order}
        body = {"__dataclass_fields__": fields, "__dataclass_params__": cls.__dataclass_params__}
        cls.__bases__ += (type("FieldOrder", (), body),)


class Value:
    """Base of the frozen dataclasses whose fields are checked, and that a mapping can stand for.

    They are not iterable, so `batch_run` passes them whole.
    """

    _type: ClassVar[str | None] = None
    """The name by which a mapping's `type` picks this class among its siblings."""

    def __post_init__(self) -> None:
        for field in checked_fields(type(self)).values():
            object.__setattr__(self, field.name, field.checked(getattr(self, field.name)))

    @classmethod
    def _types(cls) -> dict[str, type[Self]]:
        """Return the subclasses that have their own `_type`, by it."""
        found: dict[str, type[Self]] = {}
        for child in cls.__subclasses__():
            if name := vars(child).get("_type"):
                found[name] = child
            found |= child._types()
        return found

    @classmethod
    def _parse(cls, value: Any) -> Self:
        if isinstance(value, cls):
            return value
        if not isinstance(value, Mapping):
            raise InputError(
                f"must be {cls.__name__}(...) or a mapping of its fields "
                f"({', '.join(['type', '...'] if cls._types() else describe(cls))}), "
                f"not {excerpt(value)}"
            )
        given, chosen = dict(value), cls
        if types := cls._types():
            if "type" not in given:
                raise InputError(f"must have a type, one of: {', '.join(types)}")
            chosen = types[checks.OneOf(*types)(given.pop("type"))]
        return chosen(**complete(chosen, given))

    @classmethod
    def _parse_all(cls, value: Any) -> tuple[Self, ...]:
        """Parse none, one, or a list."""
        if value is None or not checks.is_list(value):
            return () if value is None else (cls._parse(value),)
        parsed = []
        for number, one in enumerate(value):
            with checks.naming(f"[{number}]"):
                parsed.append(cls._parse(one))
        return tuple(parsed)
