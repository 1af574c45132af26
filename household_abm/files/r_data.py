"""The data frames and matrices in one of R's files."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import rdata
from dateutil import tz  # type: ignore[import-untyped]

from household_abm.files.sources import File
from household_abm.files.tables import Caveat
from household_abm.files.typed import SECONDS_A_DAY, durations, month_starts, times

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": SECONDS_A_DAY, "weeks": 7 * SECONDS_A_DAY}
_PERIOD = {"year": 31_557_600, "month": 2_629_800, "day": SECONDS_A_DAY, "hour": 3600, "minute": 60}
"""The seconds in each part of one of lubridate's periods."""


class _Column(NamedTuple):
    values: Any
    labels: Mapping[Any, str] = {}
    lacks_zone: bool = False


class _Table(NamedTuple):
    frame: pd.DataFrame
    columns: Mapping[str, _Column] = {}


def frame_in(file: File) -> tuple[pd.DataFrame, dict[str, Mapping[Any, str]]]:
    """Return the table that is wanted of a file, with the value labels of its columns."""

    def checked(expand: Any, state: Any) -> Any:
        file.require(2 * state.value[0])  # The file only describes a sequence such as 1:n.
        return expand(state)

    compact = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    compact |= {n: partial(checked, f) for n, f in compact.items() if n.startswith(b"compact")}
    saved = file.data.startswith(b"RD")
    parsed = rdata.parser.parse_data(
        file.data, altrep_constructor_dict=compact, extension=".rda" if saved else ".rds"
    )
    found = rdata.conversion.convert(parsed, _CLASSES, default_encoding="utf-8")
    frame, columns = file.choose("tables", _flattened("", found))
    if unsure := [name for name, column in columns.items() if column.lacks_zone]:
        cause = (
            f"the times in {', '.join(unsure)} have no time zone and were read in UTC, which can "
            f'change their day; in R, name the zone, as in attr(data[["{unsure[0]}"]], "tzone") '
            "<- Sys.timezone() where they were made, and save again"
        )
        file.notes.append(Caveat(f"{file.name}: {cause}"))
    return frame, {name: column.labels for name, column in columns.items() if column.labels}


def _numbers(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan).ravel()


def _frame(given: Any, attributes: Any) -> _Table:
    columns = {str(n): c if isinstance(c, _Column) else _Column(c) for n, c in given.items()}
    plain = {}
    for name, (values, *_) in columns.items():
        values = values[:, 0] if getattr(values, "shape", ())[1:] == (1,) else values
        plain[name] = values.array if isinstance(values, pd.Series) else values
    return _Table(rdata.conversion.dataframe_constructor(plain, attributes), columns)


def _factor(codes: Any, attributes: Any) -> _Column:
    """Return a factor's levels, of which one may be NA."""
    levels = np.array([None, *attributes["levels"].tolist()], object)
    return _Column(levels[np.nan_to_num(_numbers(codes)).astype(int)])


def _labelled(values: Any, attributes: Any) -> _Column:
    """Return haven's codes without those that are declared missing, and their labels."""
    is_text = values.dtype.kind in "OU"
    cells = pd.Series(values if is_text else _numbers(values))
    missing = cells.isin(np.asarray(attributes.get("na_values", [])))
    if "na_range" in attributes:
        missing |= cells.between(*np.asarray(attributes["na_range"]))
    labels, named = {}, attributes.get("labels")
    if hasattr(named, "coords"):
        names = named.coords[named.dims[0]].values.tolist()
        labels = dict(zip(named.values.tolist(), names, strict=True))
    return _Column(cells.mask(missing), labels)


def _integer64(doubles: Any, _: Any) -> _Column:
    """Return the integers whose bits bit64 keeps in doubles. The least of all is its NA."""
    numbers = np.asarray(doubles, float).ravel().view(np.int64)
    return _Column(pd.arrays.IntegerArray(numbers, numbers == np.iinfo(np.int64).min))


def _difftime(values: Any, attributes: Any) -> _Column:
    return _Column(durations(_numbers(values) * _SECONDS[attributes.get("units", ["secs"])[0]]))


def _period(seconds: Any, attributes: Any) -> _Column:
    parts = (_numbers(attributes[name]) * size for name, size in _PERIOD.items())
    return _Column(durations(sum(parts, _numbers(seconds))))


def _posixct(seconds: Any, attributes: Any) -> _Column:
    """Return instants by the clock of their zone. Without one, midnights in UTC leave no doubt."""
    utc, name = times(np.floor(_numbers(seconds))), str(attributes.get("tzone", [""])[0])
    for zone_of in ZoneInfo, partial(tz.tzstr, posix_offset=True):
        try:
            zone = zone_of(name)
        except (KeyError, ValueError, OSError):
            continue
        if isinstance(zone, ZoneInfo) or any(map(str.isdecimal, name)):
            return _Column(utc.dt.tz_localize("UTC").dt.tz_convert(zone))
    return _Column(utc, lacks_zone=bool((utc > utc.dt.normalize()).any()))


def _posixlt(fields: Any, _: Any) -> _Column:
    second, minute, hour, day, month, year = np.broadcast_arrays(
        *(_numbers(fields[name]) for name in ("sec", "min", "hour", "mday", "mon", "year"))
    )
    within = (day - 1) * SECONDS_A_DAY + hour * 3600 + minute * 60 + np.floor(second)
    return _Column(month_starts(12 * (year - 70) + month) + durations(within))


_CLASSES: dict[Any, Any] = {
    **rdata.conversion.DEFAULT_CLASS_MAP,
    **dict.fromkeys(["factor", "ordered"], _factor),
    **dict.fromkeys(["haven_labelled", "labelled_spss"], _labelled),
    **dict.fromkeys(["difftime", "ITime", "Duration", "Interval"], _difftime),
    "data.frame": _frame,
    "integer64": _integer64,
    "Period": _period,
    "Date": lambda days, _: _Column(times(np.floor(_numbers(days)) * SECONDS_A_DAY)),
    "POSIXct": _posixct,
    "POSIXlt": _posixlt,
}


def _flattened(name: str, value: Any) -> dict[str, _Table]:
    if isinstance(value, _Table):
        return {name: value}
    if isinstance(value, dict):
        inner = (_flattened(f"{name}${key}".lstrip("$"), one) for key, one in value.items())
        return {key: one for found in inner for key, one in found.items()}
    if getattr(value, "ndim", 0) != 2:
        return {}
    matrix = value.to_pandas() if hasattr(value, "to_pandas") else pd.DataFrame(value)
    has_names = not isinstance(matrix.index, pd.RangeIndex)
    return {name: _Table(matrix.rename_axis(index="" if has_names else None))}
