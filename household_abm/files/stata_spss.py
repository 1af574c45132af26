"""The table in a file of Stata or SPSS, whose times are numbers with a format for display."""

import io
import re
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from household_abm.files.memory import require_table
from household_abm.files.sources import File
from household_abm.files.typed import SECONDS_A_DAY, durations, month_starts, times

_STATA_EPOCH, _SPSS_EPOCH = (
    np.datetime64(day, "s").astype(float) for day in ("1960-01-01", "1582-10-14")
)
_MONTHS = {"m": 1, "q": 3, "h": 6, "MOYR": 1, "QYR": 3}


def frame_in(file: File) -> tuple[pd.DataFrame, dict[str, dict[Any, str]]]:
    """Return a file's table, with the value labels of its columns."""
    spss = file.data.startswith(b"$FL")
    read = getattr(import_module("pyreadstat"), "read_sav" if spss else "read_dta")
    about = read(io.BytesIO(file.data), metadataonly=True)[1]
    size = sum(max(width // 8, 2) for width in about.variable_storage_width.values()) or 1
    file.require(size * (rows := about.number_rows or 0))
    require_table(file.name, rows, rows * about.number_columns)
    frame, about = read(
        io.BytesIO(file.data), row_limit=file.limit // size + 1, disable_datetime_conversion=True
    )
    file.require(size * len(frame))
    for name, form in about.original_variable_types.items():
        if about.readstat_variable_types[name] != "string":
            frame[name] = (_from_spss if spss else _from_stata)(frame[name], form or "")
    return frame, about.variable_value_labels


def _from_stata(column: pd.Series, form: str) -> Any:
    if not (found := re.match(r"%-?(?:t([cCdwmqh])|d)(.*)", form)):
        return column
    unit, numbers = found[1] or "d", column.astype(float)
    if unit == "d":
        return times(np.floor(numbers) * SECONDS_A_DAY + _STATA_EPOCH)
    if unit in "cC":
        hours_alone = re.fullmatch(r"(?i)hh[:.]mm.{0,8}", found[2]) and "Y" not in found[2].upper()
        if hours_alone and not (numbers.abs() > 1000 * SECONDS_A_DAY * 365).any():
            return _clock(numbers / 1000)
        return times(numbers / 1000 + _STATA_EPOCH)
    if unit != "w":
        return _months(numbers * _MONTHS[unit] - 120, _MONTHS[unit])
    year, week = divmod(np.floor(numbers), 52)  # The last week takes the rest of the year.
    first = month_starts(12 * year - 120) + durations(7 * SECONDS_A_DAY * week)
    after = (first + pd.Timedelta(days=7)).where(week < 51, month_starts(12 * year - 108))
    return _spans(first, after)


def _from_spss(column: pd.Series, form: str) -> Any:
    kind = form.rstrip("0123456789.")
    if kind in ("TIME", "DTIME", "MTIME"):
        return (_clock if kind == "TIME" else durations)(column.astype(float))
    if not re.fullmatch("[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR", kind):
        return column
    moments = times(column.astype(float) + _SPSS_EPOCH)
    if kind in ("DATETIME", "YMDHMS"):
        return moments
    days = moments.dt.normalize()
    if kind == "WKYR" and (days.dropna().dt.dayofyear % 7 == 1).all():
        return _spans(days, days + pd.Timedelta(days=7))
    if kind in _MONTHS and (days.dropna().dt.day == 1).all():
        return _months(12 * (days.dt.year - 1970) + days.dt.month - 1, _MONTHS[kind])
    return days


def _clock(seconds: pd.Series) -> pd.Series:
    """Return times of day, or durations if some do not fit in a day."""
    within = seconds.dropna().between(0, SECONDS_A_DAY, inclusive="left").all()
    return times(seconds).dt.time.where(seconds.notna(), None) if within else durations(seconds)


def _months(since_1970: pd.Series, length: int) -> pd.Series:
    return _spans(month_starts(since_1970), month_starts(since_1970 + length))


def _spans(first: pd.Series, after: pd.Series) -> pd.Series:
    return first.dt.strftime("%Y-%m-%d/") + (after - pd.Timedelta(days=1)).dt.strftime("%Y-%m-%d")
