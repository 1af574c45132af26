"""What a layer can be scaled by: a number, steps in time, or the seasons."""

import os
import re
from collections.abc import Mapping
from typing import Any

from household_abm.distributions.base import positive, spell, within
from household_abm.engine.transmission.scaling import Season
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.expressions import build_call, register
from household_abm.values.points import Points, as_time, is_pandas, pairs_of, parse_points

_FILE_BYTES = 20_000_000
_SERIALS = range(20_000, 60_000)
"""The years 1954 to 2064, in days since 1900."""


def _seasonal(amplitude: float, period: float, peak: float = 0) -> Season:
    if not 0 <= amplitude <= 1:
        raise InputError(
            f"amplitude must be from 0 to 1, so that no rate is negative, not {amplitude:g}"
        )
    return float(amplitude), positive("period", period), within("peak", peak, -1e50, 1e50)


_CURVES = {"seasonal": _seasonal}
register(_CURVES)


def season_of(text: str) -> Season:
    """Return the amplitude, period and peak of `seasonal(...)`."""
    return build_call(text, _CURVES, "factor")


def is_factor_file(text: str) -> bool:
    """Return whether a factor given as text is a path, which it is if it has an extension."""
    return as_time(text) is None and bool(re.search(r"\.[A-Za-z]\w*$", text))


def parse_factor(value: Any) -> float | Points | str:
    """Return a number, the factors from each time on, or the text of a season."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and is_factor_file(value)):
        return _read(value)
    if isinstance(value, Mapping) and "file" in value:
        for option in value:
            checks.index("option", option, ("file", "sheet", "day_first"))
        return _read(**value)
    if isinstance(value, Mapping) or is_pandas(value) or checks.is_list(value):
        return parse_points(pairs_of(value), _step, dates=True)
    if isinstance(value, str) and ("(" in value or value.strip().lower() in _CURVES):
        amplitude, period, peak = season_of(value)
        return spell("seasonal", amplitude=amplitude, period=period, peak=peak)
    if callable(value) or (isinstance(value, str) and as_time(value) is None):
        raise InputError(
            "must be a finite number, a table such as {0: 1, 30: 0.4}, a file such as factors.csv "
            f"or 'seasonal(amplitude=0.3, period=365, peak=0)', not {excerpt(value)}"
        )
    return checks.non_negative(value)


def _step(value: Any) -> float:
    if (number := as_time(value)) is not None and number < 0:
        raise InputError(
            f"must be 0 or more, not {number:g}; a change in percent, as in mobility data, "
            "becomes the factor 1 + change / 100"
        )
    return checks.non_negative(value)


def _read(file: Any, sheet: Any = None, day_first: bool | None = None) -> Points:
    from household_abm.files.dates import read_dates
    from household_abm.files.reader import read_table

    with checks.naming("day_first"):
        checks.optional(checks.flag)(day_first)
    table = read_table(file, limit=_FILE_BYTES, sheet=sheet)
    if (width := len(table.names)) != 2:
        raise table.error(None, f"expected two columns, times or dates and factors, not {width}")
    # pandas heads a Series that has no name with ",0".
    rows, row = table.rows[table.rows[0].cells == ("", "0") :], None

    def pairs() -> Any:
        nonlocal row
        dates = read_dates([row.cells[0] for row in rows], day_first)
        for row, date in zip(rows, dates, strict=True):
            time, factor = (
                x if (n := table.number(x, at)) is None else n for at, x in enumerate(row.cells)
            )
            yield date.isoformat().removesuffix("T00:00:00") if date else time, factor

    try:
        points = parse_points(pairs(), _step, dates=True)
    except InputError as error:
        also = ", as in {file = ..., day_first = true}" * ("day_first" in str(error))
        raise table.error(row, f"{error}{also}") from None
    if points.times[0] in _SERIALS and "date" in table.keys[0]:
        cause = "these dates are a spreadsheet's day numbers; save them as dates, or count from 0"
        raise table.error(rows[0], cause)
    return points
