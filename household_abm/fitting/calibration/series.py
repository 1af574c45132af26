"""The counts and the other figures that a model is to reproduce."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from household_abm import limits
from household_abm.distributions.base import Floats
from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.files.cells import NO_VALUE, flags
from household_abm.files.codes import Codes
from household_abm.files.keys import option_names, warn_of_codes
from household_abm.files.reader import read_table
from household_abm.files.tables import Table
from household_abm.files.vocabulary import column_key, usual
from household_abm.fitting.times import Calendar
from household_abm.values import checks

MOST_COUNTS = 20_000


@dataclass(frozen=True)
class Series:
    """Counts at some times.

    Attributes:
        names: The model's column that each series shows.
        counts: By [series, time], with NaN in a gap.
        since: When the period that each time's new cases fall in began.
    """

    names: tuple[str, ...]
    times: Floats
    since: Floats
    counts: Floats
    origin: datetime.datetime | None

    def table(self, times: Floats) -> pd.DataFrame:
        """Return some times, with their dates if the data have dates."""
        dates = {"date": self.origin + pd.to_timedelta(times, unit="D")} if self.origin else {}
        return pd.DataFrame({"time": times, **dates})


class Data:
    """A table of counts, before the model's columns are known. Options are `calibrate`'s."""

    def __init__(self, data: Any, columns: Any, missing: Any, sheet: Any, day_first: Any) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError("columns must map the model's to the data's: {'infected': 'in_bed'}")
        self._given = dict(columns or {})
        if isinstance(data, Mapping | pd.Series):
            try:
                data = pd.DataFrame(data)
            except ValueError as error:
                raise InputError(f"data is not a table: {error}") from None
        if isinstance(getattr(data, "index", None), pd.DatetimeIndex) and not data.index.name:
            data = data.rename_axis(index="date")
        known = usual("time") | option_names(*self._given.values())
        self.table = table = read_table(data, known, sheet=sheet, codes=Codes(missing))
        table.codes.require_met()
        limits.require(len(table), MOST_COUNTS, "rows of counts")
        if (at := table.find(self._given.pop("time", None), "time")) is None:
            raise table.error(
                None,
                "no column of times or dates was found; name it with columns={'time': NAME}. "
                f"There are {table.listing()}",
            )
        self._time, self.calendar = at, Calendar(table, [at], day_first)
        times = self.calendar.times[0]
        if np.isnan(times).any():
            raise table.error(int(np.isnan(times).argmax()), f"{table.label(at)} is missing")
        if (back := np.diff(times) <= 0).any():
            row = int(back.argmax()) + 1
            later, earlier = (self.calendar.spell(times[x]) for x in (row, row - 1))
            raise table.error(
                row, f"{later} comes after {earlier}; sort the rows, one for each time"
            )

    def series(self, available: Collection[str], period: Any) -> Series:
        """Return the counts, each under one of the model's columns."""
        table, times = self.table, self.calendar.times[0]
        by_key = {column_key(name): name for name in available}
        if self._given:
            found: dict[str, Any] = {n: table.find(x, n, "columns") for n, x in self._given.items()}
        else:
            spare = {self._time, *(at for at, key in enumerate(table.keys) if key in _IGNORED)}
            found = {name: at for at, name in enumerate(table.names) if at not in spare}
        if not found:
            raise table.error(None, "there is no column of counts beside the times")
        names = []
        for name in found:
            if name not in available and column_key(str(name)) not in by_key:
                hint = "" if self._given else f", or give columns={{'infected': {excerpt(name)}}}"
                raise table.error(
                    None, f"{unknown_name('column of the model', name, available)}{hint}"
                )
            names.append(name if name in available else by_key[column_key(name)])
        counts = np.array([_counts(table, at) for at in found.values()])
        limits.require(counts.size, MOST_COUNTS, "counts")
        return Series(tuple(names), times, _since(times, period), counts, self.calendar.origin)


_IGNORED = {"", "unnamed_0", *usual("time")}


def _counts(table: Table, column: int) -> Floats:
    counts, cells = table.numbers(column), table.column(column, labelled=False)
    if (bad := ~(counts >= 0) & ~flags(pc.is_in(cells, NO_VALUE))).any():
        cell = excerpt(cells[bad.argmax()].as_py())
        raise table.error(
            int(bad.argmax()),
            f"{table.label(column)} must be a count, 0 or more, not {cell}; a negative one cannot "
            f"be fitted, and missing={{{table.option(column)}: {cell}}} makes it a gap",
        )
    if np.isnan(counts).all():
        raise table.error(None, f"{table.label(column)} has no counts")
    if (
        np.isin(most := np.nanmax(counts), (999, 9999, 99999))
        and not ((counts < most) & (counts > most / 5)).any()
    ):
        warn_of_codes(table, column, cells.filter(counts == most), "number")
    return counts


def _since(times: Floats, period: Any) -> Floats:
    """Return when each row's period began. Rows left out of a regular series are gaps."""
    gaps = np.diff(times)
    if period is not None:
        with checks.naming("period"):
            return times - checks.positive(period)
    least = gaps.min() if len(gaps) else 1
    if np.allclose(gaps / least, np.rint(gaps / least)):
        return times - least
    return np.r_[times[0] - gaps[0], times[:-1]]


def parse_targets(targets: Any) -> dict[str, tuple[float, float]]:
    """Return each figure's value and standard error."""
    found = {}
    if not isinstance(targets, Mapping | None):
        raise InputError("targets must be a mapping, as in {'secondary_attack_rate': (0.2, 0.03)}")
    for name, given in (targets or {}).items():
        with checks.naming(f"the target {name}"):
            if not checks.is_list(given) or len(given) != 2 or np.isnan(checks._real(given[0])):
                raise InputError("must be a value and its standard error, as in (0.2, 0.03)")
            found[name] = float(given[0]), checks.positive(given[1])
    return found
