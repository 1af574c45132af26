"""A table with a row for each time, as agencies publish case curves, mobility and doses."""

import datetime
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm import limits
from household_abm.errors import InputError, excerpt, first_few
from household_abm.files import regions
from household_abm.files.cells import NO_VALUE, TEXT, flags, matches, without_point
from household_abm.files.codes import Codes
from household_abm.files.keys import option_names
from household_abm.files.memory import within_memory
from household_abm.files.reader import read_rows, with_header
from household_abm.files.tables import Caveat, Row, Table
from household_abm.files.times import TimeColumns, are_dates, are_mmwr_weeks, names_weeks
from household_abm.files.vocabulary import column_key, usual
from household_abm.values.calendar import UNDATED, Calendar
from household_abm.values.dates import WEEK_WORD

_SERIALS = 20_000, 60_000
"""The years 1954 to 2064, as a spreadsheet numbers its days."""
_SPREADSHEETS = Calendar(datetime.datetime(1899, 12, 30))
_WEEK_NUMBER = re.compile(r"(iso|epi|mmwr|calendar)?_?(week|wk)(_?(no|num|number))?")
_NO_VALUES = {"", "unnamed_0", "year", "month", *usual("time")}


@dataclass(frozen=True)
class TimeSeries:
    """The rows of one region, in order of time.

    Attributes:
        time: The place of the column that gave the times.
        times: Each row's. That of a week or a month is its first day's.
        calendar: The date of time 0, if the table has dates.
        counted: Whether the table counts its own times from 0.
        days: The days in each row's week or month, if it names one.
        weeks: The rows' week numbers, if those might be times in a model whose unit is the week.
        spare: The columns that hold no values.
    """

    table: Table
    time: int
    times: np.ndarray
    calendar: Calendar = UNDATED
    counted: bool = False
    days: np.ndarray | None = None
    weeks: np.ndarray | None = None
    spare: frozenset[int] = field(default_factory=frozenset)

    def take(self, rows: np.ndarray) -> "TimeSeries":
        """Return some of the rows."""
        days, weeks = (None if x is None else x[rows] for x in (self.days, self.weeks))
        table, times = self.table.take(rows), self.times[rows]
        return replace(self, table=table, times=times, days=days, weeks=weeks)

    def in_weeks(self) -> "TimeSeries":
        """Return this with its week numbers as the times."""
        assert self.weeks is not None
        return replace(self, times=self.weeks, calendar=UNDATED, counted=True, days=None)

    def value_columns(self) -> list[int]:
        """Return the columns that hold neither times nor the name of the region."""
        table = self.table
        others = (at for at, key in enumerate(table.keys) if key not in _NO_VALUES)
        return [at for at in others if at not in self.spare and not regions.is_label(table, at)]

    def note(self, text: str, warn: bool = False) -> None:
        """Say what was taken."""
        self.table.notes.append((Caveat if warn else str)(f"{self.table.source}: {text}"))

    def listed(self, times: np.ndarray) -> str:
        """Return the first few of some times, for a message."""
        return first_few(times, 3, self.calendar.day_of)


@within_memory
def read_time_series(
    source: Any,
    *,
    time: Any,
    values: Collection[Any],
    where: Any,
    missing: Any,
    sheet: Any,
    day_first: Any,
    most: int,
    naming_time: Callable[[str], str],
    pairs: bool = False,
) -> TimeSeries:
    """Read a table by time.

    Args:
        source: A file or a DataFrame.
        time: The column of times, or None to find it.
        values: The columns that the user has named for their values.
        where: The value that each of some columns must hold.
        missing, sheet, day_first: As in `fit_onsets`.
        most: The limit on the rows that are kept.
        naming_time: Returns the option that names a column as that of the times.
        pairs: Whether a table of two columns has the times first, whatever its header.
    """
    where = regions.check_where(where)
    rows = read_rows(source, sheet=sheet, codes=Codes(missing))
    known = usual("time") | option_names(time, *values, *where)
    if (across := regions.header_of_dates(rows)) is not None:
        table = with_header(rows.take(np.arange(across, len(rows))), _names_of(rows, across))
        table, where, time = regions.transposed(regions.rows_where(table, where)), {}, 1
    else:
        narrow = _two_columns(rows) if pairs and not where and time is None else None
        if narrow is not None and narrow.keys[1] != "date":
            time = 1
        table = regions.rows_where(with_header(rows, known) if narrow is None else narrow, where)
    chosen = {at for at, role in table.roles.items() if role == "region"}
    series = _Times(table, time, day_first, naming_time).series()
    series = _in_order(replace(series, spare=series.spare | chosen), where)
    table.codes.require_met()
    limits.require(len(series.times), most, f"rows in {table.source}")
    return series


def _names_of(rows: Table, at: int) -> set[str]:
    return set(map(column_key, rows.early(at + 1)[at].cells))


def _two_columns(rows: Table) -> Table | None:
    """Return the table if it has just two columns, which then need no header."""
    if sum(map(bool, rows.early(20)[-1].cells)) > 3:
        return None
    table = with_header(replace(rows, notes=[*rows.notes], codes=Codes()), None)
    if len(table.names) != 2:
        return None
    table = replace(table, codes=rows.codes)
    table.codes.meet([*table.aliases(0), *table.aliases(1)])
    # pandas heads a Series that has no name with ",0".
    return table.take(np.arange(table.early(1)[0].cells == ("", "0"), len(table)))


class _Times:
    """Finds the column that says when each row is, and reads it."""

    def __init__(self, table: Table, given: Any, day_first: Any, naming: Any) -> None:
        self._table, self._given, self._day_first, self._naming = table, given, day_first, naming
        self._at = table.find(given, "time")
        # Thousands of columns are regions, whose dates ran across the header.
        others = () if table.unit == "column" else range(len(table.names))
        self._dated = [at for at in others if at != self._at and self._holds_dates(at)]

    def _holds_dates(self, column: int) -> bool:
        cells = [x for x in self._table.written(column).unique()[:20].to_pylist() if x]
        return len(cells) > 1 and sum(are_dates(cells, self._table.keys[column])) > 0.7 * len(cells)

    def series(self) -> TimeSeries:
        """Return the rows with their times, in the order of the file."""
        table, at = self._table, self._at
        if at is None:
            weeks = [at for at, key in enumerate(table.keys) if _WEEK_NUMBER.fullmatch(key)]
            at = weeks[0] if len(weeks) == 1 and not self._dated else self._only_dates()
        self._table = table = _with_times(table, at)
        cells = table.column(at, labelled=False)
        if matches(cells, rf"^{WEEK_WORD}\d\d?$").all():
            numbers = pc.replace_substring_regex(cells, r"\D", "")
            return replace(self._from_weeks(self._read(at, numbers)), spare=frozenset({at}))
        series = self._read(at)
        if not series.calendar:
            series = self._from_numbers(series)
        return replace(series, spare=frozenset({at, series.time, *self._dated}))

    def _only_dates(self) -> int:
        table, dated = self._table, self._dated
        if len(dated) == 1:
            table.notes.append(f"{table.source}: the dates are those of {table.label(dated[0])}")
            return dated[0]
        if dated:
            both = " and ".join(map(table.option, dated))
            advice = self._naming(table.names[dated[0]])
            raise table.error(None, f"{both} each hold dates; choose one, as in {advice}")
        raise table.error(
            None,
            f"no column of times or dates was found; name it with {self._naming('NAME')}. "
            f"There are {table.listing()}",
        )

    def _read(self, at: int, cells: pa.Array | None = None) -> TimeSeries:
        """Read a column, or `cells` in its place."""
        table = own = self._table
        if cells is not None:
            body = pa.LargeListArray.from_arrays(np.arange(len(cells) + 1), cells)
            own = replace(table, body=body, header=Row(0, (table.names[at],)), width=1, roles={})
        read = TimeColumns(own, [at if cells is None else 0], self._day_first, ranges=True)
        if (absent := np.isnan(read.times[0])).any():
            raise table.error(int(absent.argmax()), f"{table.label(at)} is missing")
        series = TimeSeries(table, at, read.times[0], read.calendar, not read.calendar, read.days)
        if read.days is not None and (read.days == 7).all():
            first = read.calendar.day_of(0)
            kind = "MMWR weeks" if are_mmwr_weeks(table.keys[at]) else "weeks"
            series.note(f"the rows are {kind}, of which the first begins on {first}")
        return series

    def _from_numbers(self, series: TimeSeries) -> TimeSeries:
        """Find what numbers stand for, which is not always a time from 0."""
        table, at, numbers = series.table, series.time, series.times
        key, label = table.keys[at], table.label(at)
        if (numbers % 1).any():
            return series
        if _SERIALS[0] <= numbers.min() and numbers.max() < _SERIALS[1]:
            said = f"{label} has numbers such as {numbers[0]:g}, which look like a spreadsheet's"
            if key in ("time", "t", ""):
                series.note(f"{said} dates, but are taken as times; if so, name it date", True)
                return series
            day = _SPREADSHEETS.day_of(numbers[0])
            series.note(f"{said} day numbers, so that is read as {day}; save them as dates", True)
            return replace(series, calendar=_SPREADSHEETS, counted=False)
        year, part = divmod(numbers, 100)
        if ((year >= 1900) & (year < 2100) & (part >= 1) & (part <= 53)).all():
            if part.max() <= 12 and "month" not in key:
                cause = f"{numbers[0]:.0f} could be a week or a month of {year[0]:.0f}"
                raise table.error(0, f"{cause}; name the column week or month")
            cells, joint = without_point(table.column(at)), "-W" if part.max() > 12 else "-"
            return self._read(at, pc.utf8_replace_slice(cells, 4, 4, joint))
        if names_weeks(key):
            return self._from_weeks(series)
        if self._dated:
            return self._beside_dates(series)
        if key == "day" and "month" in table.keys and numbers.max() <= 31:
            if "year" in table.keys:
                return self._read(at, self._joined("-", "year", "month", "day"))
            cause = f"{label} looks like a day of the month, but is taken as the time since day 0"
            series.note(f"{cause}; add a column of years, or give whole dates", True)
        return series

    def _joined(self, joint: str, *keys: str) -> pa.Array:
        parts = (without_point(self._table.column(self._table.keys.index(key))) for key in keys)
        return pc.binary_join_element_wise(*parts, pa.scalar(joint, TEXT))

    def _from_weeks(self, series: TimeSeries) -> TimeSeries:
        table, weeks = series.table, series.times
        years = [key for key in table.keys if re.fullmatch(r"(iso|epi|mmwr)?_?year", key)]
        if self._dated and self._given is None:
            return replace(self._read(self._only_dates()), weeks=weeks)
        if years:
            cells = self._joined("-W", years[0], table.keys[series.time])
            cells = pc.replace_substring_regex(cells, r"-W\D*", "-W")
            return replace(self._read(series.time, cells), weeks=weeks)
        # A new year begins after week 52 or 53.
        new_year = (weeks[:-1] >= 52) & (weeks[:-1] <= 53) & (weeks[1:] == 1)
        weeks = weeks + np.r_[0, (weeks[:-1] * new_year).cumsum()]
        return replace(series, times=7 * weeks, counted=False, weeks=weeks)

    def _beside_dates(self, series: TimeSeries) -> TimeSeries:
        """Keep numbers that count days from some date, and give way to dates if they do not."""
        table, numbers = series.table, series.times
        is_day = self._given is None and table.keys[series.time] == "day"
        try:
            dated = self._read(self._dated[0])
        except InputError:
            if is_day:
                raise
            return series
        first = dated.calendar.date_of(dated.times[0])
        of_calendar = numbers[0] in (first.day, first.timetuple().tm_yday) and numbers.min() > 1
        ahead = dated.times // 1 - numbers
        if not (np.ptp(ahead) or (is_day and of_calendar)):
            return replace(series, calendar=dated.calendar.shifted(ahead[0]))
        return self._read(self._only_dates()) if is_day else series


def _with_times(table: Table, column: int) -> Table:
    """Leave out the rows whose time the user has called missing, and refuse any other without."""
    swaps = table.codes.swaps(table.aliases(column))
    written = without_point(pc.utf8_lower(table.written(column)))
    declared = flags(pc.is_in(written, pa.array([x for x in swaps if not swaps[x]], TEXT)))
    if declared.all():
        raise table.error(None, f"no row has a time in {table.label(column)}")
    if declared.any():
        table.notes.append(f"{table.place(np.flatnonzero(declared))}: left out, without a time")
        table = table.take(np.flatnonzero(~declared))
    if (absent := flags(pc.is_in(table.written(column), NO_VALUE))).any():
        cell = excerpt(table.written(column)[absent.argmax()].as_py())
        raise InputError(
            f"{table.place(np.flatnonzero(absent))}: {table.label(column)} is missing; fill it in, "
            f"or leave such rows out with missing={{{table.option(column)}: {cell}}}"
        )
    return table


def _in_order(series: TimeSeries, where: dict[Any, str]) -> TimeSeries:
    """Sort dates. Numbers are only reversed, since others out of order may start again."""
    table, times, spell = series.table, series.times, series.calendar.day_of
    if (steps := np.diff(times)).min(initial=1) > 0:
        return series
    order = np.argsort(times, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(times[order]) == 0)):
        row = int(order[repeats + 1].min())
        advice = regions.choosing_advice(table, times, where, series.spare)
        if advice or series.calendar:
            advice = advice or "keep one row for each time, or add them up"
            raise table.error(row, f"{spell(times[row])} has more than one row; {advice}")
    if steps.max() < 0:
        series.note("the newest row is first")
    elif series.calendar:
        row = int((steps * np.sign(np.median(steps)) < 0).argmax()) + 1
        cause = f"{spell(times[row])} comes after {spell(times[row - 1])}, so the rows were sorted"
        table.notes.append(Caveat(f"{table.place([row])}: {cause}; check the dates"))
    else:
        row = int((steps <= 0).argmax()) + 1
        later, earlier = (table.written(series.time)[at].as_py() for at in (row, row - 1))
        monthly = times.max() <= 31 and times[row - 1] >= 28
        advice = (
            "these look like days of the month; give whole dates"
            if monthly
            else "sort the rows, one for each time"
        )
        raise table.error(
            row, f"the times must increase, but {later} comes after {earlier}; {advice}"
        )
    return series.take(order)
