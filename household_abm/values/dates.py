"""Dates, weeks and months in their usual spellings."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from household_abm.errors import InputError, excerpt

_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d{2})\b")
_YEAR_FIRST = re.compile(r"\d{4}([-/.])\d{1,2}\1\d{1,2}(?!\d)|\d{4}-W\d\d-\d")
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_DEFAULTS = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3)
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d(?:T\d.*)?)(?:\.0+)?")
WEEK_WORD = r"(?i:(?:w|wk|week|kw|ew)[-_ ]?)"
_YEAR = r"(?P<year>(19|20)\d\d)"
_WEEKS = (
    re.compile(rf"{_YEAR}([-_/ ]|\.(?=\d\d))?(?P<word>{WEEK_WORD})?(?P<week>\d\d?)"),
    re.compile(rf"(?P<word>{WEEK_WORD})?(?P<week>\d\d?)[-_/, ]+{_YEAR}"),
)
_YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)[-/M](\d\d)")


class DateRange(NamedTuple):
    """A week, a month or another run of days."""

    first: datetime.datetime
    last: datetime.datetime


def as_date(value: Any, day_first: bool | None = None) -> datetime.datetime | None:
    """Return the date that a value is or spells, by the local clock, or else None."""
    if isinstance(value, int | float | np.number):
        value = f"{value:.15g}" if 19e6 < value < 21e6 else ""
    elif isinstance(value, datetime.date | np.datetime64) or hasattr(value, "start_time"):
        value = str(getattr(value, "start_time", value))  # which a pandas Period has
    return read_dates([value.strip()], day_first)[0] if value and isinstance(value, str) else None


def spell_date(date: datetime.datetime) -> str:
    """Return a date in ISO form, with its time of day unless that is midnight."""
    return date.isoformat().removesuffix("T00:00:00")


def read_range(cell: str, weeks: bool = False, sunday: bool = False) -> DateRange | None:
    """Return the days of 2021-W51, of the month 2021-12 or of 2021-12-20/2021-12-26, or None.

    Args:
        cell: The text.
        weeks: Whether 2021-12 and 202112 are weeks.
        sunday: Whether weeks are MMWR weeks, which begin on Sunday, and not ISO weeks.
    """
    week = _WEEKS[0].fullmatch(cell) or _WEEKS[1].fullmatch(cell)
    with suppress(ValueError):
        if week and (weeks or week["word"]):
            first = _start_of_week(int(week["year"]), int(week["week"]), sunday)
            return DateRange(first, first + datetime.timedelta(6))
        if month := _YEAR_AND_MONTH.fullmatch(cell):
            first = datetime.datetime(int(month[1]), int(month[2]), 1)
            following = (first + datetime.timedelta(31)).replace(day=1)
            return DateRange(first, following - datetime.timedelta(1))
        if re.fullmatch(r"[-\d]{10}/[-\d]{10}", cell):
            return DateRange(*sorted(map(datetime.datetime.fromisoformat, cell.split("/"))))
    return None


def _start_of_week(year: int, week: int, sunday: bool) -> datetime.datetime:
    """Week 1 holds 4 January, and a week belongs to the year of its middle day."""
    fourth = datetime.datetime(year, 1, 4)
    first = fourth + datetime.timedelta(7 * (week - 1) - (fourth.weekday() + sunday) % 7)
    if (first + datetime.timedelta(3)).year != year:
        raise ValueError
    return first


def read_dates(
    cells: Sequence[str], day_first: bool | None = None
) -> list[datetime.datetime | None]:
    """Return the date in each cell by the local clock, or None where there is none.

    Without `day_first`, a day past the 12th in any cell settles the order for all, as do points.
    """
    parts = {cell: found for cell in cells if (found := _YEAR_LAST.match(cell))}
    if day_first is None:
        day_first = _order(parts)
    read = {cell: _date(cell, parts.get(cell), day_first) for cell in set(cells)}
    return [read[cell] for cell in cells]


def _order(parts: dict[str, re.Match[str]]) -> bool:
    by_day, by_month = ([cell for cell, m in parts.items() if int(m[at]) > 12] for at in (1, 3))
    if by_day and by_month:
        raise InputError(
            f"{excerpt(by_day[0])} has the day first, but {excerpt(by_month[0])} the month; "
            "write all dates alike"
        )
    unsure = [cell for cell, m in parts.items() if m[2] != "." and int(m[1]) != int(m[3])]
    if unsure and not (by_day or by_month):
        raise InputError(
            f"{excerpt(unsure[0])} could have the day or the month first; "
            "set day_first to true or false"
        )
    return not by_month


def _date(cell: str, parts: re.Match[str] | None, day_first: bool) -> datetime.datetime | None:
    if parts:
        day, month = (parts[1], parts[3]) if day_first else (parts[3], parts[1])
        year = datetime.datetime.strptime(parts[4], "%y" if len(parts[4]) == 2 else "%Y").year
        cell = f"{year}-{month}-{day}{cell[parts.end() :]}"
    compact = _COMPACT.fullmatch(cell)
    if len(cell) > 60 or not (compact or _YEAR_FIRST.match(cell) or _MONTH.search(cell)):
        return None
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(compact[1] if compact else cell).replace(tzinfo=None)
    if compact or read_range(cell):
        return None
    from dateutil import parser  # type: ignore[import-untyped]

    with suppress(ValueError, OverflowError):
        # What differs between two defaults was not in the cell.
        iso = bool(_YEAR_FIRST.match(cell))
        one, other = (
            parser.parse(cell, default=d, ignoretz=True, yearfirst=iso) for d in _DEFAULTS
        )
        swapped = iso and one.month != int(re.split(r"\D+", cell)[1])
        return one if one == other and not swapped else None
    return None
