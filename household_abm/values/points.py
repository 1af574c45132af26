"""Values at a series of times, from a mapping, a list of pairs, a Series or a DataFrame."""

import datetime
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from household_abm.errors import InputError, excerpt
from household_abm.values import checks

_DAY = datetime.timedelta(days=1)


class Fixed(Mapping):
    """A mapping that refuses changes, since none would reach the engine."""

    def __init__(self, entries: Mapping) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: Any) -> Any:
        return self._entries[key]

    def __iter__(self) -> Iterator:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return repr(self._entries)

    def __setitem__(self, key: Any, value: Any) -> None:
        raise InputError("this table cannot be changed in place; give a whole new one")


class Points(Fixed):
    """Values by time, in order."""

    @cached_property
    def times(self) -> list[float]:
        """The times, for searching."""
        return list(self)


def is_pandas(value: Any) -> bool:
    """Return whether `value` is a Series or a DataFrame."""
    return hasattr(value, "iloc")


def pairs_of(value: Any) -> list[Any]:
    """Return the pairs (time, value) of a table, as yet unchecked."""
    if hasattr(value, "itertuples"):
        if value.shape[1] not in (1, 2):
            raise InputError(
                f"must have two columns, the times and their values, not {value.shape[1]}"
            )
        return list(value.itertuples(index=value.shape[1] == 1, name=None))
    if isinstance(value, Mapping) or is_pandas(value):
        return list(value.items())
    if checks.is_list(value) and all(checks.is_list(p) and len(p) == 2 for p in value):
        return list(value)
    raise InputError(f"must be a table of pairs (time, value), not {excerpt(value)}")


def parse_points(
    pairs: Iterable[Any], check: Callable[[Any], float], *, dates: bool = False
) -> Points:
    """Check pairs (time, value). If `dates` are allowed, they count in days from the first."""
    found: dict[float, float] = {}
    first: Any = None
    last, before = -math.inf, None
    for given, value in pairs:
        if isinstance(value, Mapping):  # which is what TOML makes of the key 0.5
            raise InputError('a time with a decimal point needs quotation marks, as in "0.5" = 1')
        time = _time(given, dates)
        given = f"{given:.15g}" if isinstance(given, float) else given
        first = time if first is None else first
        if isinstance(time, float) != isinstance(first, float):
            raise InputError(f"the times mix dates and numbers, at {given}; use one or the other")
        time = time if isinstance(time, float) else (time - first) / _DAY
        if time <= last:
            raise InputError(f"the times must increase, but {given} comes after {before}")
        with checks.naming(f"the value at {given}"):
            found[time] = check(value)
        last, before = time, given
    if not found:
        raise InputError("must have at least one time and its value")
    return Points(found)


def as_time(value: Any) -> float | None:
    """Return the finite number that a key is or spells, or else None."""
    if isinstance(value, np.timedelta64):
        return None
    number = checks._real(value)
    return number + 0.0 if math.isfinite(number) else None


def _time(given: Any, dates: bool) -> Any:
    """Return a time as a float, or a date as a datetime by the local clock."""
    if (number := as_time(given)) is not None:
        return number
    if dates:
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(str(given)).replace(tzinfo=None)
    also = " or a date such as 2020-03-23" if dates else ""
    raise InputError(f"a time must be a finite number{also}, not {excerpt(given)}")
