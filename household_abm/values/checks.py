"""Checks on single values. Each returns the value in its usual type, or raises `InputError`.

Numbers may arrive as text, as they do from a web form. Messages leave out the parameter's name,
which `naming` puts in front.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from household_abm.errors import InputError, LimitError, excerpt, unknown_name

T = TypeVar("T")

LARGEST = 1e50
"""Rates and multipliers up to this can be multiplied together without overflow."""


class naming:
    """Put `name` in front of the message of any `InputError` from the block."""

    __slots__ = ("_name",)

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        if isinstance(error, InputError):
            raise named(self._name, error) from None


def checked(name: str, check: Callable[[Any], T], value: Any) -> T:
    """Return a checked value, or raise an error that names it."""
    try:
        return check(value)
    except InputError as error:
        raise named(name, error) from None


def named(name: str, error: InputError) -> InputError:
    """Return `error` with `name` in front of its message."""
    message = str(error)
    joint = " " if message.startswith("must ") else "" if message.startswith("[") else ": "
    return type(error)(f"{name}{joint}{message}")


def _real(value: Any) -> float:
    """Return `value` as a float, or NaN if it is no number."""
    if isinstance(value, float | int | str | Real) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    return math.nan


def non_negative(value: Any) -> float:
    """Check a rate or a multiplier."""
    if type(value) in (float, int) and 0 <= value <= LARGEST:
        return value + 0.0
    number = _real(value)
    if not 0 <= number < math.inf:
        if callable(value):
            raise InputError(
                "must be a number, not a function; to vary a rate with time, use ScaleLayer or "
                "assign model.rates[layer] in the model's step"
            )
        raise InputError(f"must be a finite number, 0 or more, not {excerpt(value)}")
    if number > LARGEST:
        raise LimitError(f"{number:g} is past the limit of {LARGEST:g}")
    return number + 0.0


def positive(value: Any) -> float:
    """Check a finite number above 0."""
    if not 0 < _real(value) < math.inf:
        raise InputError(f"must be a finite number above 0, not {excerpt(value)}")
    return non_negative(value)


def duration(value: Any) -> float:
    """Check a length of time, which may be infinite."""
    if not (number := _real(value)) >= 0:
        raise InputError(f"must be a length of time, 0 or more, not {excerpt(value)}")
    return number


def probability(value: Any) -> float:
    """Check a number from 0 to 1."""
    if not 0 <= (number := _real(value)) <= 1:
        raise InputError(f"must be a number from 0 to 1, not {excerpt(value)}")
    return number


def is_whole(number: Any, least: int) -> bool:
    """Return whether a number is whole, and `least` or more."""
    return bool(number >= least) and (isinstance(number, Integral) or float(number).is_integer())


def whole(least: int) -> Callable[[Any], int]:
    """Return the check for a whole number from `least` up."""

    def check(value: Any) -> int:
        number = _real(value)
        if not is_whole(number, least):
            raise InputError(f"must be a whole number from {least} up, not {excerpt(value)}")
        return int(number)

    return check


def level(value: Any) -> float:
    """Check the level of intervals."""
    if not 0 < (found := probability(value)) < 1:
        raise InputError(f"must be between 0 and 1, such as 0.95, not {value}")
    return found


def flag(value: Any) -> bool:
    """Check a yes or no."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    raise InputError(f"must be true or false, not {excerpt(value)}")


def name(value: Any) -> str:
    """Check the name of a state, a type or a layer."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"must be a name, not {excerpt(value)}")
    return str(value)


def names(value: Any) -> tuple[str, ...]:
    """Check one name, or a list of different names."""
    listed = tuple(map(name, value if is_list(value) else [value]))
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"must be one or more different names, not {excerpt(value)}")
    return listed


def index(what: str, value: Any, known: Sequence[str]) -> int:
    """Return the position of a name among `known`."""
    if not isinstance(value, str) or value not in known:
        raise unknown_name(what, value, known)
    return known.index(value)


class OneOf:
    """The check for one of some names."""

    def __init__(self, *choices: str) -> None:
        self.choices = choices

    def __call__(self, value: Any) -> str:
        return self.choices[index("choice", value, self.choices)]


def optional(check: Callable[[Any], T]) -> Callable[[Any], T | None]:
    """Return a check that also lets None pass."""
    return lambda value: None if value is None else check(value)


def is_real(value: object) -> bool:
    """Return whether `value` is a number itself, and not text or a bool."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_list(value: object) -> bool:
    """Return whether `value` is a list, a tuple or an array with a length."""
    if type(value) in (float, int, str):
        return False
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)
