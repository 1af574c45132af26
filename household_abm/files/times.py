"""Times in a table's columns, as numbers or as dates that count in days."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt
from household_abm.files.cells import NO_VALUE, flags, numbered
from household_abm.files.tables import Table
from household_abm.values import checks
from household_abm.values.calendar import DAY, UNDATED, Calendar
from household_abm.values.dates import DateRange, as_date, read_dates, read_range


class TimeColumns:
    """The times in some columns of a table.

    Args:
        table: The table.
        columns: The places of the columns. The first says whether they hold dates.
        day_first: The order of day and month, if the dates do not show it.
        ranges: Whether a week or a month is read, as its first day.

    Attributes:
        calendar: Its time 0 is the earliest day in the first column.
        times: Each column's times, with NaN for a missing one.
        days: If the first column has weeks or months, the days in each row's; or else None.
    """

    def __init__(
        self, table: Table, columns: Sequence[int], day_first: bool | None, ranges: bool = False
    ) -> None:
        with checks.naming("day_first"):
            self._day_first = checks.optional(checks.flag)(day_first)
        coded = [numbered(table.column(at, labelled=False)) for at in columns]
        cells = list(dict.fromkeys(cell for _, found in coded for cell in found.to_pylist()))
        try:
            dates = dict(zip(cells, read_dates(cells, self._day_first), strict=True))
        except InputError as error:
            raise table.error(None, str(error)) from None
        self.days: np.ndarray | None = None
        if ranges and (found := read_ranges(cells, table.keys[columns[0]])):
            dates |= {cell: one.first for cell, one in found.items()}
            days = [(one.last - one.first).days + 1 if (one := found.get(x)) else 1 for x in cells]
            self.days = np.array(days, float)[coded[0][0]]
        first = [date for cell in coded[0][1].to_pylist() if (date := dates[cell])]
        origin = datetime.datetime.combine(min(first), datetime.time()) if first else None
        self.calendar = Calendar(origin) if origin else UNDATED
        self.times: list[np.ndarray] = []
        for at, (where, distinct) in zip(columns, coded, strict=True):
            if origin:
                since = [(d - origin) / DAY if (d := dates[x]) else None for x in distinct.tolist()]
                times = np.array(since, float)[where]
            else:
                times = table.numbers(at)
            if (bad := np.isnan(times) & ~flags(pc.is_in(distinct, NO_VALUE))[where]).any():
                cell = excerpt(distinct[where[bad.argmax()]].as_py())
                advice = f"if it means none, give missing={{{table.option(at)}: {cell}}}"
                if np.isnan(times).all() and len(np.unique(where[bad])) > 1:
                    advice = "write dates with their year, as in 2020-03-23"
                kind = "date" if origin else "number or a date"
                cause = f"{table.label(at)} must be a {kind}, not {cell}"
                raise table.error(int(bad.argmax()), f"{cause}; {advice}")
            self.times.append(times)

    def time_of(self, value: Any) -> float:
        """Return the time that an option gives as a number or as a date."""
        return time_in_data(self.calendar, value, self._day_first)


def time_in_data(calendar: Calendar, value: Any, day_first: bool | None = None) -> float:
    """Return the time that an option gives, on the clock of some data."""
    if not calendar and as_date(value, day_first):
        raise InputError(f"is the date {value}, but the data's times are numbers")
    return calendar.time_of(value, day_first)


def names_weeks(key: str) -> bool:
    """Return whether a column's name says that it holds weeks."""
    return bool(re.search(r"week(?!day)|woche|semaine|semana|settimana|(^|_)(wk|kw)(_|$)", key))


def are_mmwr_weeks(key: str) -> bool:
    """Return whether a column's name says that its weeks begin on Sunday, as the CDC's do."""
    return "mmwr" in key or key.startswith("epi")


def read_ranges(cells: Sequence[str], key: str) -> dict[str, DateRange]:
    """Return the weeks or months among the cells of the column with this name."""
    weeks, sunday = names_weeks(key), are_mmwr_weeks(key)
    return {cell: found for cell in cells if (found := read_range(cell, weeks, sunday))}


def are_dates(cells: Sequence[str], key: str = "") -> list[bool]:
    """Return whether each cell is a date, a week or a month, in either order of day and month."""
    either = zip(read_dates(cells, True), read_dates(cells, False), cells, strict=True)
    ranges = read_ranges(cells, key)
    return [bool(one or other or cell in ranges) for one, other, cell in either]
