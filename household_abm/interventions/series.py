"""Factors, doses and imported cases that follow a table by time."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.calendar import as_time
from household_abm.values.points import Points, is_pandas, pairs_of, parse_points


def is_series_file(text: str) -> bool:
    """Return whether a value given as text is a path, which it is if it has an extension."""
    return as_time(text) is None and bool(re.search(r"\.[A-Za-z]\w*$", text))


def parse_series(
    value: Any, what: str, check: Callable[[Any], float] = checks.non_negative
) -> Points | None:
    """Return the values from each time on, or None if `value` is no table.

    `what` is "factors", "doses" or "imports".
    """
    if isinstance(value, Points):
        return Points(parse_points(value.items(), check), value.calendar)
    named = isinstance(value, os.PathLike) or (isinstance(value, str) and is_series_file(value))
    if named or is_pandas(value) or (isinstance(value, Mapping) and "file" in value):
        from household_abm.interventions.series_files import read_series  # which loads Arrow

        return read_series(what, dict(value) if isinstance(value, Mapping) else {"file": value})
    if isinstance(value, Mapping) or checks.is_list(value):
        return parse_points(pairs_of(value), check, dates=True)
    return None


def _parse_rate(value: Any, what: str) -> float | Points:
    if series := parse_series(value, what):
        return series
    if callable(value) or (isinstance(value, str) and as_time(value) is None):
        raise InputError(
            "must be a finite number, a table such as {0: 5, 30: 0} or a file such as "
            f"{what}.csv, not {excerpt(value)}"
        )
    return checks.non_negative(value)


def parse_doses(value: Any) -> float | Points:
    """Return a campaign's rate, as a number or from each time on."""
    return _parse_rate(value, "doses")


def parse_imports(value: Any) -> float | Points:
    """Return a rate of imported cases, as a number or from each time on."""
    return _parse_rate(value, "imports")
