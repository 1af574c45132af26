"""A series of factors, doses or imported cases, from a file or from pandas."""

import os
import re
import time
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.errors import InputError
from household_abm.files.cells import matches
from household_abm.files.counts import NEGATIVE, check_thousands, corrected, counts_in, numbers_in
from household_abm.files.tables import Caveat, warn
from household_abm.files.time_series import TimeSeries, read_time_series
from household_abm.values import checks
from household_abm.values.parameters import About, Value
from household_abm.values.points import Points, is_pandas

_MOST_ROWS = 1_000_000
_PERCENT = {"change": (1, 0.01), "level": (0, 0.01), "reduction": (1, -0.01), False: (0, 1)}
"""The intercept and the slope that make a factor of each kind of percentage."""
_ONLY_FACTORS, _ONLY_COUNTS = ("percent",), ("cumulative", "negative", "thousands")
_SETTLED = 2
"""Seconds after which a file's time of change can be trusted to show another change."""
_read_before: dict[str, tuple[Points, list[str]]] = {}
"""The last few files, since every run of a study builds its model anew."""


def _percent(value: Any) -> Any:
    return value if value is False else checks.OneOf("change", "level", "reduction")(value)


@dataclass(frozen=True)
class SeriesFile(Value):
    """A table and the options for reading it, which docs/dates.md explains."""

    file: Any
    column: Any = None
    time: Any = None
    where: Any = None
    missing: Any = None
    sheet: Any = None
    day_first: Any = None
    period: Annotated[Any, About(check=checks.optional(checks.positive))] = None
    absent: Annotated[Any, About(check=checks.optional(checks.OneOf("hold", "zero")))] = None
    percent: Annotated[Any, About(check=checks.optional(_percent))] = None
    cumulative: Annotated[Any, About(check=checks.optional(checks.flag))] = None
    negative: Annotated[Any, About(check=NEGATIVE)] = None
    thousands: Annotated[Any, About(check=check_thousands)] = None


def read_series(what: str, given: dict[str, Any]) -> Points:
    """Return the "factors", or the rates of "doses" or "imports", from each time on."""
    unused = _ONLY_COUNTS if what == "factors" else _ONLY_FACTORS
    known = [name for name in SeriesFile.__dataclass_fields__ if name not in unused]
    for name in given:
        checks.index("option", name, known)
    options = SeriesFile(**given)
    key = _identity(what, options)
    try:
        points, notes = _read_before.get(key) or _read(what, options)
    except InputError as error:
        error.args = (_with_form(str(error)),)
        raise
    if key:
        _read_before[key] = points, notes
        for old in list(_read_before)[:-16]:
            _read_before.pop(old, None)
    warn(Caveat(_with_form(note)) for note in notes if isinstance(note, Caveat))
    return points


def _with_form(message: str) -> str:
    """Show where the first option that a message advises is written."""
    advised = re.search(r"\b(\w+)=(\{[^{}]*\}|'[^']*'|[\w.]*\w)|set (day_first)", message)
    if not advised:
        return message
    option = f"{advised[1]!r}: {advised[2]}" if advised[1] else "'day_first': True"
    return f"{message}. Options go beside the file, as in {{'file': ..., {option}}}"


def _identity(what: str, options: SeriesFile) -> str:
    """Return what tells this reading of a file from any other, or "" if nothing does."""
    if not isinstance(options.file, str | os.PathLike):
        return ""
    limits.require_file(options.file)
    try:
        about = os.stat(os.path.expanduser(options.file))
    except (OSError, ValueError):
        return ""
    file = about.st_dev, about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns
    return repr((what, options, file)) if time.time() - about.st_ctime > _SETTLED else ""


def _read(what: str, options: SeriesFile) -> tuple[Points, list[str]]:
    series = read_time_series(
        _frame(options) if is_pandas(options.file) else options.file,
        time=options.time,
        values=[options.column],
        where=options.where,
        missing=options.missing,
        sheet=options.sheet,
        day_first=options.day_first,
        most=_MOST_ROWS,
        naming_time="time={!r}".format,
        pairs=True,
    )
    column, series = _column(series, options.column), _from_beginnings(series, options.period)
    times, values = (_factors if what == "factors" else _rates)(series, column, options)
    if what == "doses" and values.max() < 1 <= np.nanmax(series.table.numbers(column)):
        times, values = _in_whole_doses(times, values)
    # Dates count from the first, and a table's own numbers from 0.
    zero = 0 if series.counted or not series.calendar else float(times[0])
    found = zip((times - zero).tolist(), values.tolist(), strict=True)
    return Points(dict(found), series.calendar.shifted(zero)), series.table.notes


def _frame(options: SeriesFile) -> pd.DataFrame:
    """Return a Series or a DataFrame with its times in a column."""
    frame = options.file
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    timed = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    if timed or frame.shape[1] == 1:
        name = frame.index.name or ("date" if timed else "time")
        return frame.reset_index(
            names=None if frame.index.nlevels > 1 else name, allow_duplicates=True
        )
    plain = frame.shape[1] == 2 and options.column is None and options.where is None
    return frame.reset_index(drop=True) if plain else frame


def _column(series: TimeSeries, given: Any) -> int:
    table = series.table
    if given is not None:
        return table.find(given, "value", "column")  # type: ignore[return-value]
    if len(table.names) == 2:
        return 1 - series.time
    found = [at for at in series.value_columns() if not np.isnan(table.numbers(at)).all()]
    if len(found) == 1:
        return found[0]
    found = [at for at in found if np.nanstd(table.numbers(at))] or found
    if not found:
        raise table.error(None, "there is no column of numbers beside the times")
    listed = ", ".join(map(table.option, found[:20]))
    raise table.error(
        None,
        f"several columns hold numbers ({listed}); choose one, as in "
        f"column={table.option(found[0])}",
    )


def _from_beginnings(series: TimeSeries, period: float | None) -> TimeSeries:
    """Return a series whose times are those at which its rows begin."""
    key = series.table.keys[series.time]
    if series.weeks is not None and not series.calendar:
        if period is None:
            series.note(
                "the week numbers are taken as the model's times; if its unit is the day, give "
                "period=7, and if it is the week, period=1",
                warn=True,
            )
        if period is None or period % 7:
            return series.in_weeks()
        return replace(series, times=series.times - 7 * min(series.weeks[0], 1))
    if series.days is None and re.search(r"(^|_)end(ing|s)?(_|$)", key) and series.calendar:
        days = period or (7 if "week" in key else 1)
        return replace(series, times=series.times - days + 1)
    return series


def _factors(series: TimeSeries, column: int, options: SeriesFile) -> tuple[np.ndarray, np.ndarray]:
    table = series.table
    given, name, key = numbers_in(table, column, "factors"), table.label(column), table.keys[column]
    intercept, slope = _PERCENT[options.percent or False]
    factors = np.round(intercept + slope * given, 12) if options.percent else given
    if len(rows := np.flatnonzero(factors < 0)):
        advice = (
            f"with percent={options.percent!r} that is a negative factor"
            if options.percent
            else "if it is a change in percent, as in mobility data, give percent='change' for "
            "the factor 1 + change / 100"
        )
        raise table.error(
            int(rows[0]), f"{name} must be 0 or more, not {given[rows[0]]:g}; {advice}"
        )
    named = re.search(r"percent|pct|%", key) or matches(table.written(column), "%$").any()
    if options.percent is None and (named or np.nanmax(given) > 10):
        kinds = {
            "level": "percent='level' makes 60 the factor 0.6",
            "change": "percent='change' makes it 1.6",
            "reduction": "percent='reduction' makes it 0.4",
        }
        likely = "change" if "change" in key else "level"
        likely = "reduction" if re.search("stringency|reduc|closed|restrict", key) else likely
        series.note(
            f"{name} looks like percentages, but multiplies rates by up to {np.nanmax(given):g} as "
            f"it stands; give percent={likely!r} if so ({', '.join(kinds.values())}), or else "
            "percent=False",
            warn=True,
        )
    if options.absent == "zero":
        raise InputError("absent must be 'hold' for factors, since a factor of 0 closes a layer")
    if (blank := np.isnan(factors)).any() and not options.absent:
        cause = f"{name} is empty, so the factor before it holds; absent='hold' confirms that"
        table.notes.append(Caveat(f"{table.place(np.flatnonzero(blank))}: {cause}"))
    factors[0] = 1 if blank[0] else factors[0]
    return series.times[~np.isnan(factors)], factors[~np.isnan(factors)]


def _rates(series: TimeSeries, column: int, options: SeriesFile) -> tuple[np.ndarray, np.ndarray]:
    """Return the rate from each time on, given each row's count.

    It is 0 after the last row, unless rates hold between rows, and so after the last one too.
    """
    table, times, name = series.table, series.times, series.table.label(column)
    counts = counts_in(table, column, options.thousands)
    known = ~np.isnan(counts)
    rises = (np.diff(counts[known]) >= 0).all() and np.nanmax(counts) > counts[known][0]
    named = re.search(r"cum|total|people_", table.keys[column])
    if options.cumulative is None and rises and (named or known.sum() >= 28):
        cause = f"{name} never falls, but is taken as each row's own number"
        series.note(f"{cause}; give cumulative=True for a running total, or cumulative=False", True)
    if options.cumulative:
        counts[known] = np.diff(counts[known], prepend=0)
    counts = corrected(table, column, counts, options.negative, new=True)
    lengths = series.days if options.period is None else np.full(len(times), options.period)
    if options.cumulative:  # An increase is spread over the time since the total before it.
        known = ~np.isnan(counts)
        ends = (times + (1 if lengths is None else lengths))[known]
        edges = np.r_[times[known][0], ends]
        return edges, np.r_[counts[known] / np.diff(edges), 0]
    stated, lengths = lengths is not None, np.ones(len(times)) if lengths is None else lengths
    ends = np.minimum(times + lengths, np.r_[times[1:], np.inf])
    rates, skips = counts / lengths, np.r_[ends[:-1] < times[1:] - 1e-9, False]
    if options.absent is None and (skips.any() or np.isnan(rates).any()):
        gaps = np.diff(times)
        regular = not stated and skips.any() and len(gaps) > 1 and np.ptp(gaps) == 0
        series.note(
            f"{name} has no value at {series.listed(np.sort(np.r_[ends[skips], times[~known]]))}, "
            "so the rate before holds; "
            + (f"period={gaps[0]:g} says that a row is the number for so long, " if regular else "")
            + "absent='zero' says that there were none, and absent='hold' confirms the rate",
            warn=True,
        )
    if options.absent == "zero":
        times, rates = np.r_[times, ends[skips]], np.r_[np.nan_to_num(rates), np.zeros(skips.sum())]
    if options.absent == "zero" or not (options.absent or skips.any()):
        times, rates = np.r_[times, ends[-1]], np.r_[rates, 0]
    order = np.argsort(times)[~np.isnan(rates[np.argsort(times)])]
    return times[order], rates[order]


def _in_whole_doses(times: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return doses by day, where under one a day would be taken for a share of the people."""
    days = np.arange(times[0], times[-1] + 1)
    totals = np.interp(days, times, np.r_[0, (rates[:-1] * np.diff(times)).cumsum()])
    return days, np.r_[np.diff(np.floor(totals + 1e-9)), 0]
