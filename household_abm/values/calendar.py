"""The one calendar, by which a date becomes a time and a time becomes a date.

A date stands for the midnight at which it begins, and the unit of time is the day.
"""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from household_abm.errors import InputError, LimitError, excerpt
from household_abm.values import checks
from household_abm.values.dates import as_date, spell_date
from household_abm.values.frozen import Frozen

DAY = datetime.timedelta(days=1)

Moment = float | str
"""A time, or a date in ISO form that a calendar is yet to make one."""


def as_time(value: Any) -> float | None:
    """Return the finite number that a value is or spells, or else None."""
    if isinstance(value, np.timedelta64):
        return None
    number = checks._real(value)
    return number + 0.0 if math.isfinite(number) else None


def parse_moment(value: Any) -> Moment:
    """Check a time from 0 up, or a date."""
    if (date := as_date(value)) is not None:
        return spell_date(date)
    if isinstance(value, str) and math.isnan(checks._real(value)):
        raise InputError(
            f"must be a finite number, 0 or more, or a date as in 2020-03-23, not {excerpt(value)}"
        )
    return checks.non_negative(value)


def parse_date(value: Any) -> str:
    """Check a date, and return it in ISO form."""
    if (date := as_date(value)) is None:
        raise InputError(f"must be a date such as 2020-03-23, not {excerpt(value)}")
    return spell_date(date)


def spell_moment(moment: Moment, before_number: str = "time ") -> str:
    """Return "time 12" or "2020-03-23"."""
    return moment if isinstance(moment, str) else f"{before_number}{moment:g}"


@dataclass(frozen=True)
class Calendar(Frozen):
    """The date of time 0. One without an `origin` is false, and knows only numbers."""

    origin: datetime.datetime | None = None

    @classmethod
    def starting(cls, date: Any) -> "Calendar":
        """Return the calendar whose time 0 is a date, which may be None."""
        return UNDATED if date is None else cls(as_date(parse_date(date)))

    def __bool__(self) -> bool:
        return self.origin is not None

    def time_of(self, value: Any, day_first: bool | None = None) -> float:
        """Return a number as it is, and a date as the days since time 0."""
        if (date := as_date(value, day_first)) is None:
            if (number := as_time(value)) is None:
                raise InputError(f"must be a time or a date, not {excerpt(value)}")
            return number
        if self.origin is None:
            raise InputError(
                f"{spell_date(date)} is a date, so the model needs the keyword start_date"
            )
        return (date - self.origin) / DAY

    def date_of(self, time: float) -> datetime.datetime:
        """Return the date and the time of day."""
        assert self.origin is not None
        try:
            return self.origin + time * DAY
        except OverflowError:
            raise LimitError(
                f"time {time:g} is outside the years 1 to 9999; drop start_date"
            ) from None

    def dates(self, times: Any) -> np.ndarray:
        """Return the dates of many times, as a column. NaN gives NaT."""
        elapsed = np.rint(np.asarray(times, float) * 86_400e6).astype("timedelta64[us]")
        return np.datetime64(self.origin, "us") + elapsed

    def columns(self, times: Any) -> dict[str, Any]:
        """Return the column `time` of a table and, if there are dates, the column `date`."""
        return {"time": times} | ({"date": self.dates(times)} if self else {})

    def shifted(self, time: float) -> "Calendar":
        """Return the calendar of a clock that starts at one of this one's times."""
        return Calendar(self.date_of(time)) if self else self

    def day_of(self, time: float) -> str:
        """Return the day in which a time falls, or without dates the number."""
        if not (self and math.isfinite(time)):
            return f"{time:.6g}"
        return self.date_of(time).date().isoformat()

    def spell(self, time: float, form: str = "g") -> str:
        """Return "time 12", or with dates "2020-03-13 (time 12)"."""
        number = f"time {time:{form}}"
        return f"{self.day_of(time)} ({number})" if self else number

    @property
    def weekday(self) -> float:
        """The days from the start of the week's Monday to time 0; 0 without dates."""
        return 0.0 if self.origin is None else (self.origin - datetime.datetime.min) / DAY % 7


UNDATED = Calendar()
