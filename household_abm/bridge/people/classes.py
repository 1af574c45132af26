"""What a user's `Person` class means to the engine: its hooks, starting values and columns."""

import inspect
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from household_abm.agents import Person
from household_abm.bridge import legacy
from household_abm.errors import InputError, excerpt
from household_abm.heterogeneity import FACTORS, check_factor
from household_abm.values import checks
from household_abm.values.parameters import describe

HOOKS = ("step", "on_infected", "on_state_change", "transmission_chance", "duration")
_READ_ONLY = ("kind", "household", "isolated", "vaccinated")
_OWN = {name: vars(Person)[name] for name in (*HOOKS, *FACTORS, "state", *_READ_ONLY)}
_DEFAULTS = {hook: _OWN[hook].default for hook in HOOKS}
_NOTHING = object()
_YIELDING = ("release", "link", "unlink", "move_to", "get_group", "set_group", "draw", "set_factor")
"""Methods that a table's column of the same name hides, since releases left them to users."""

Warn = Callable[[str], None]


def hooks_of(cls: type[Person]) -> set[str]:
    """Return the names of the hooks that a class overrides."""
    return {hook for hook, default in _DEFAULTS.items() if getattr(cls, hook) is not default}


def outside_formulas(agent_class: Any) -> str | None:
    """Return why theory cannot cover people of this class, or these classes, if it cannot."""
    classes = agent_class.values() if isinstance(agent_class, dict) else agent_class
    for one in [classes] if isinstance(classes, type) else classes:
        if hooks := hooks_of(one):
            return f"{one.__name__} overrides {', '.join(sorted(hooks))}, so its rules may differ"
    return None


class Starting:
    """Stands in for a class attribute that would hide one of the engine's fields.

    The class still reads as the value that it declared, and its people read the engine.

    Attributes:
        declared: The value as the class's own body gave it, or None if that was a parent's.
    """

    def __init__(self, name: str, value: Any, own: bool) -> None:
        self.name, self.value, self.declared = name, value, value if own else None

    def __get__(self, person: Person | None, owner: type) -> Any:
        return self.value if person is None else _OWN[self.name].fget(person)

    def __set__(self, person: Person, value: Any) -> None:
        _OWN[self.name].fset(person, value)


def _declared(cls: type, name: str) -> tuple[type, Any]:
    """Return the nearest class that gives a field a value of its own, and that value."""
    for parent in cls.__mro__:
        value = vars(parent).get(name, _OWN[name])
        if isinstance(value, Starting):
            if value.declared is not None:
                return parent, value.declared
        elif value is not _OWN[name]:
            return parent, value
    return cls, _NOTHING


def starting_values(cls: type[Person], states: Sequence[str], warn: Warn) -> dict[str, Any]:
    """Return the starting values in a class's body, and put a `Starting` in place of each."""
    found: dict[str, Any] = {}
    if cls is Person and _OWN.items() <= vars(cls).items():
        return found
    for name in (*FACTORS, "state", *_READ_ONLY):
        owner, value = _declared(cls, name)
        if value is _NOTHING:
            continue
        field = f"{owner.__name__}.{name}"
        if name in FACTORS and hasattr(type(value), "__get__"):
            raise InputError(
                f"{field} is a {type(value).__name__}, which the engine would never ask; give the "
                f"class a number or a distribution to start with, assign self.{name} whenever it "
                "changes, or override transmission_chance"
            )
        if name in FACTORS or (name == "state" and isinstance(value, str) and value in states):
            with checks.naming(field):
                found[name] = check_factor(value) if name in FACTORS else value
            setattr(cls, name, Starting(name, value, owner is cls))
        elif value is True:
            raise InputError(f"{field} cannot be set; call self.{name[:-1]}(...) in __init__")
        else:
            warn(f"{field} hides the engine's {name}, which it does not change; rename it")
    if cls.__hash__ is None and hasattr(cls, "__dataclass_fields__"):
        # People with equal fields are still different people.
        cls.__eq__, cls.__hash__ = object.__eq__, object.__hash__
    return found


fields_of = attrgetter(*FACTORS, "state", *HOOKS)
"""Returns a class's factors, state and hooks, so that a later assignment to one can be seen."""


def require_unchanged(cls: type[Person], before: tuple[Any, ...]) -> None:
    """Refuse to go on if assigning to a class has cut its people off from the engine."""
    for name, old, new in zip((*FACTORS, "state"), before, fields_of(cls), strict=False):
        if new is not old and not isinstance(inspect.getattr_static(cls, name), Starting):
            setattr(cls, name, Starting(name, new, own=True))
            raise InputError(
                f"{cls.__name__}.{name} was set to {excerpt(new)} while a model was running, but "
                f"it is only what people start with; assign model.everyone.{name} instead"
            )


def names_for(column: str, classes: Sequence[type[Person]]) -> tuple[str, ...]:
    """Return the names under which people get their value from a column of the table of people.

    If a class already has the name, the value goes to `name_`. If what the class has is only a
    default value, it goes to both.
    """
    values = [inspect.getattr_static(cls, column, _NOTHING) for cls in classes]
    yields = vars(Person)[column] if column in _YIELDING else _NOTHING
    values = [value for value in values if value is not _NOTHING and value is not yields]
    code = any(callable(value) or hasattr(type(value), "__get__") for value in values)
    ours = hasattr(Person, column) and column not in _YIELDING
    if code or ours or column in ("model", "unique_id", "pos", *_OWN):
        return (f"{column}_",)
    return (column, f"{column}_") if values else (column,)


def initialise(person: Person, model: Any, known: Callable[[], dict[str, Any]]) -> None:
    """Run a new person's `__init__`. One that a dataclass made gets the `known` values."""
    cls = type(person)
    init: Any = cls.__init__
    if hasattr(cls, "__dataclass_fields__") and legacy.is_generated(init):
        Person.__init__(person, model)
        given, taken = known() | {"model": model}, describe(cls)
        init(person, **{name: value for name, value in given.items() if name in taken})
    else:
        init(person, model)
