"""Dates in their usual spellings."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

from dateutil import parser  # type: ignore[import-untyped]

from household_abm.errors import InputError, excerpt

_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d{2})\b")
_YEAR_FIRST = re.compile(r"\d{4}([-/.])\d{1,2}\1\d{1,2}(?!\d)|\d{4}-W\d\d-\d")
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_DEFAULTS = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3)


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
    if len(cell) > 60 or not (_YEAR_FIRST.match(cell) or _MONTH.search(cell)):
        return None
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(cell).replace(tzinfo=None)
    with suppress(ValueError, OverflowError):
        # What differs between two defaults was not in the cell.
        iso = bool(_YEAR_FIRST.match(cell))
        one, other = (
            parser.parse(cell, default=d, ignoretz=True, yearfirst=iso) for d in _DEFAULTS
        )
        swapped = iso and one.month != int(re.split(r"\D+", cell)[1])
        return one if one == other and not swapped else None
    return None
