"""Values at a series of times, from a mapping, a list of pairs, a Series or a DataFrame."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import pairwise, takewhile
from operator import itemgetter
from typing import Any

from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.calendar import DAY, UNDATED, Calendar, as_time
from household_abm.values.dates import as_date, spell_date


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
    """Values by time, in order.

    Attributes:
        calendar: If the times were given as dates, the date from which they count.
    """

    calendar = UNDATED

    def __init__(self, entries: Mapping, calendar: Calendar = UNDATED) -> None:
        super().__init__(entries)
        if calendar:
            self.calendar = calendar

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Points) and self.calendar and other.calendar:
            return self.as_given() == other.as_given()
        return super().__eq__(other)

    def __repr__(self) -> str:
        return repr(self.as_given())

    @cached_property
    def times(self) -> list[float]:
        """The times, for searching."""
        return list(self)

    @cached_property
    def end(self) -> float:
        """The time from which every value is 0, or infinity."""
        zeros = takewhile(lambda time: not self[time], reversed(self.times))
        return min(zeros, default=math.inf)

    def integral(self, start: float, stop: float) -> float:
        """Return the area under the steps between two times. There is none before the first."""
        area = 0.0
        while start < stop:
            value, changes = self.at(start, before=0)
            area += value and value * (min(changes, stop) - start)
            start = changes
        return area

    def as_given(self) -> dict[Any, Any]:
        """Return the values by their dates, or without dates by their times."""
        if not self.calendar:
            return dict(self)
        return {spell_date(self.calendar.date_of(time)): x for time, x in self.items()}

    def on(self, calendar: Calendar) -> "Points":
        """Return dated values by the times of another calendar."""
        shift = calendar.time_of(self.calendar.origin)
        return Points({time + shift: x for time, x in self.items()}, calendar)

    def at(self, time: float, before: float) -> tuple[float, float]:
        """Return the value that holds at a time, and when the next does, which may be never."""
        times, passed = self.times, bisect_right(self.times, time)
        present = self[times[passed - 1]] if passed else before
        return present, times[passed] if passed < len(times) else math.inf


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
    """Check pairs (time, value). If `dates` are allowed, they may come in any order."""
    found: list[tuple[Any, Any, float]] = []
    for given, value in pairs:
        if isinstance(value, Mapping):  # which is what TOML makes of the key 0.5
            raise InputError('a time with a decimal point needs quotation marks, as in "0.5" = 1')
        time = _time(given, dates)
        given = f"{given:.15g}" if isinstance(given, float) else given
        if found and isinstance(time, float) != isinstance(found[0][0], float):
            raise InputError(f"the times mix dates and numbers, at {given}; use one or the other")
        with checks.naming(f"the value at {given}"):
            found.append((time, given, check(value)))
    if not found:
        raise InputError("must have at least one time and its value")
    calendar = UNDATED
    if not isinstance(found[0][0], float):
        found.sort(key=itemgetter(0))
        calendar = Calendar(first := found[0][0])
        found = [((date - first) / DAY, given, value) for date, given, value in found]
    for (last, before, _), (time, given, _) in pairwise(found):
        if time <= last:
            raise InputError(f"the times must increase, but {given} comes after {before}")
    return Points({time: value for time, _, value in found}, calendar)


def _time(given: Any, dates: bool) -> Any:
    """Return a time as a float, or a date as a datetime by the local clock."""
    with suppress(InputError):  # The order of day and month cannot be told from one date.
        if dates and (date := as_date(given)):
            return date
    if (number := as_time(given)) is not None:
        return number
    also = " or a date such as 2020-03-23" if dates else ""
    raise InputError(f"a time must be a finite number{also}, not {excerpt(given)}")
