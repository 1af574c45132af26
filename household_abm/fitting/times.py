"""Times in a table, as numbers or as dates that count in days."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from household_abm.distributions.base import Floats
from household_abm.errors import InputError, excerpt
from household_abm.files.cells import NO_VALUE, flags, numbered
from household_abm.files.dates import read_dates
from household_abm.files.tables import Table
from household_abm.values import checks
from household_abm.values.points import as_time

_DAY = datetime.timedelta(days=1)


class Calendar:
    """The times in some columns of a table.

    Attributes:
        origin: The day that is time 0: the earliest in the first column. None without dates.
        times: Each column's times, with NaN for a missing one.
    """

    def __init__(self, table: Table, columns: Sequence[int], day_first: bool | None) -> None:
        with checks.naming("day_first"):
            self._day_first = checks.optional(checks.flag)(day_first)
        coded = [numbered(table.column(at, labelled=False)) for at in columns]
        cells = list(dict.fromkeys(cell for _, found in coded for cell in found.to_pylist()))
        try:
            dates = dict(zip(cells, read_dates(cells, day_first), strict=True))
        except InputError as error:
            raise table.error(None, str(error)) from None
        first = [date for cell in coded[0][1].to_pylist() if (date := dates[cell])]
        self.origin = datetime.datetime.combine(min(first), datetime.time()) if first else None
        self.times: list[Floats] = []
        for at, (where, found) in zip(columns, coded, strict=True):
            if self.origin:
                days = [
                    (d - self.origin) / _DAY if (d := dates[x]) else None for x in found.to_pylist()
                ]
                times = np.array(days, float)[where]
            else:
                times = table.numbers(at)
            if (bad := np.isnan(times) & ~flags(pc.is_in(found, NO_VALUE))[where]).any():
                cell = excerpt(found[where[bad.argmax()]].as_py())
                raise table.error(
                    int(bad.argmax()),
                    f"{table.label(at)} must be a {'date' if self.origin else 'number or a date'}, "
                    f"not {cell}; if it means none, give missing={{{table.option(at)}: {cell}}}",
                )
            self.times.append(times)

    def time_of(self, value: Any) -> float:
        """Return the time that an option gives as a number or as a date."""
        return time_since(self.origin, value, self._day_first)

    def spell(self, time: float) -> str:
        """Return a time as the data give it."""
        if self.origin is None or not math.isfinite(time):
            return f"{time:.6g}"
        return f"{self.origin + time * _DAY:%Y-%m-%d}"


def time_since(
    origin: datetime.datetime | None, value: Any, day_first: bool | None = None
) -> float:
    """Return a number as it is, and a date as the days since `origin`."""
    if (number := as_time(value)) is not None:
        return number
    if (date := read_dates([str(value)], day_first)[0]) is None:
        raise InputError(f"must be a time or a date, not {excerpt(value)}")
    if origin is None:
        raise InputError(f"is the date {value}, but the data's times are numbers")
    return (date - origin) / _DAY
