"""Typed values as the text that means the same.

A duration is a number of days, and a time is ISO 8601 by its own zone's clock. A period of more
than a day is its first and last day, as in 2022-05-02/2022-05-08.
"""

import datetime
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.files.vocabulary import column_key, usual
from household_abm.values.calendar import DAY
from household_abm.values.dates import spell_date

SECONDS_A_DAY = 86_400
_DURATIONS = (datetime.timedelta, np.timedelta64)
_TIMES = (datetime.datetime, np.datetime64, pd.Period, *_DURATIONS)


def durations(seconds: Any) -> pd.Series:
    """Return numbers of seconds as durations, of which an endless one is missing."""
    micro = np.round(np.asarray(seconds, float) * 1e6)
    return pd.Series(np.where(np.abs(micro) < 2.0**62, micro, np.nan).astype("timedelta64[us]"))


def times(seconds: Any) -> pd.Series:
    """Return numbers of seconds since 1970 as times."""
    return durations(seconds) + np.datetime64(0, "us")


def month_starts(months: Any) -> pd.Series:
    """Return numbers of months since 1970 as the times at which they start."""
    return pd.Series(np.asarray(months, float).astype("datetime64[M]").astype("datetime64[us]"))


def from_arrow(column: pa.Array) -> pd.Series:
    """Return a column that stays Arrow's, unless it holds periods or another type of pandas."""
    if getattr(column.type, "extension_name", "").startswith("pandas."):
        return column.to_pandas()
    return pd.Series(pd.arrays.ArrowExtensionArray(column))


def spell(cell: Any) -> str:
    """Return one value as text."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell is pd.NaT:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return spell(pd.Timestamp(cell) if cell.dtype.kind == "M" else pd.Timedelta(cell))
    if isinstance(cell, datetime.timedelta):
        return spell(cell / DAY)
    if isinstance(cell, datetime.datetime):
        return spell_date(cell.replace(tzinfo=None))
    if isinstance(cell, pd.Period):
        first, last = cell.start_time, cell.end_time
        if first != first.normalize() or last - first < 0.999 * DAY:
            return first.isoformat()
        return "/".join(dict.fromkeys(str(end.date()) for end in (first, last)))
    return str(cell)


def as_text(column: pd.Series) -> tuple[pa.Array, bool]:
    """Return a column as text, and whether it held durations."""
    if isinstance(column.dtype, pd.ArrowDtype):
        column = from_arrow(pa.array(column))
    if isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        codes, distinct = column.factorize()
        text, timed = as_text(pd.Series(np.asarray(distinct, object), dtype=object))
        return text.take(pa.array(codes, mask=codes < 0)), timed
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)
    # Arrow would give every object the first one's zone or unit.
    kinds = set(map(type, column.to_numpy())) if column.dtype == object else set()
    if not any(issubclass(kind, _TIMES) for kind in kinds):
        try:
            return _arrow_text(pa.array(column, from_pandas=True))
        except (pa.ArrowException, OverflowError, TypeError):
            pass
    cells = pa.array(map(spell, column.astype(object).where(column.notna(), "")), pa.string())
    return cells, any(issubclass(kind, _DURATIONS) for kind in kinds)


def _arrow_text(column: pa.Array) -> tuple[pa.Array, bool]:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _arrow_text(column.cast(kind.value_type))
    if pa.types.is_duration(kind):
        days = column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "D")
        return _arrow_text(pa.array(days, from_pandas=True))[0], True
    if pa.types.is_timestamp(kind):
        local = pa.array(column.to_pandas().dt.tz_localize(None)) if kind.tz else column
        for coarse in pa.date32(), pa.timestamp("s"), local.type:
            short = local.cast(coarse, safe=False)
            if short.cast(local.type, safe=False).equals(local):
                break
        return pc.replace_substring(short.cast(pa.string()), " ", "T"), False
    if not pa.types.is_floating(kind):
        return column.cast(pa.string()), False
    whole = pc.and_(pc.equal(column, pc.floor(column)), pc.less(pc.abs(column), 2.0**53))
    digits = column.cast(pa.int64(), safe=False).cast(pa.string())
    return pc.if_else(whole, digits, column.cast(pa.string())), False


def columns_in(frame: pd.DataFrame) -> list[tuple[Any, pd.Series]]:
    """Return the names and the columns of a DataFrame, with those that its index stands for."""
    columns = list(frame.items())
    for place, (name, level) in enumerate(_named_levels(frame)):
        # Times go last, so that the other columns keep their numbers, unless there is only one.
        late = level.name is None and name and frame.shape[1] > 1
        columns.insert(len(columns) if late else place, (name, level.to_series()))
    return columns


def _named_levels(frame: pd.DataFrame) -> Iterator[tuple[Any, pd.Index]]:
    keys = {column_key(str(name)) for name in (*frame.columns, *frame.index.names)}
    timed = bool(keys & usual("time"))
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if level.name is not None:
            copies = (column for name, column in frame.items() if name == level.name)
            if not any(np.array_equal(level.astype(str), c.astype(str)) for c in copies):
                yield level.name, level
        elif isinstance(first := _first(level), (datetime.date, *_TIMES)):
            if not timed:
                timed = True
                yield "time" if isinstance(first, _DURATIONS) else "date", level
        elif len(level) == frame.shape[1] and isinstance(first, str) and set(level) == set(frame):
            yield "", level  # The labels of a matrix


def _first(level: pd.Index) -> Any:
    return next(iter(level.dropna()[:1]), None)
