"""From `--vary` and `--points` to the points of a sweep."""

import math
import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from household_abm import limits
from household_abm.cli.settings import apply_settings
from household_abm.errors import InputError
from household_abm.experiments.sizes import POINTS
from household_abm.values.literals import parse_literal, spell_literal

_RANGE = re.compile(r"[-+.\deE\s]*(:[-+.\deE\s]*)+")
_KEY = re.compile(r"[^\W\d]\w*(\..+)?|Unnamed: 0")
_FILE_BYTES = 200_000_000


def read_points(varied: Sequence[str], file: Path | None) -> list[dict[str, Any]]:
    """Return each row of the file with each combination of the `--vary` options."""
    factors = [read_table("--points", file)] if file else []
    factors += [_vary(option) for option in varied]
    keys = [key for factor in factors for key in factor[0]]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"{key} is varied twice; give all its values in one place")
    limits.require(math.prod(map(len, factors)), POINTS, "points", "vary fewer values")
    return [{k: v for part in parts for k, v in part.items()} for parts in product(*factors)]


def as_settings(point: dict[str, Any]) -> list[str]:
    """Return the `--set` options that stand for a point."""
    return [f"{key}={spell_literal(value)}" for key, value in point.items()]


def _vary(option: str) -> list[dict[str, Any]]:
    key, _, text = (part.strip() for part in option.partition("="))
    if not key or not text:
        raise InputError(f"--vary {option!r} needs the form key=a,b,c or key=start:stop:count")
    try:
        values = _range(text) if _RANGE.fullmatch(text) else parse_literal(f"[{text}]")
    except InputError as error:
        raise type(error)(f"--vary {key}: {error}") from None
    if not isinstance(values, list):
        raise InputError(f"--vary {key}: {text!r} has an empty value or an unmatched bracket")
    return _distinct([{key: value} for value in values], f"--vary {key}")


def _range(text: str) -> list[float]:
    try:
        start, stop, count = map(float, text.split(":"))
    except ValueError:
        start = stop = count = math.nan
    if not (math.isfinite(stop - start) and count >= 2 and count.is_integer()):
        raise InputError(f"{text!r} needs the form start:stop:count, with a whole count from 2 up")
    limits.require(count, POINTS, "points")
    # Rounding makes 0.3 the same point however it was reached.
    exact = (start + (stop - start) * at / (count - 1) for at in range(int(count)))
    values = [float(f"{value:.12g}") for value in exact]
    return [int(value) for value in values] if all(v.is_integer() for v in values) else values


def read_table(option: str, file: Path) -> list[dict[str, Any]]:
    """Return each row of a file whose header names parameters."""
    from household_abm.files.reader import compact, read_rows, with_header
    from household_abm.files.vocabulary import column_key

    def value(cell: str, column: int) -> Any:
        number = table.number(cell, column) if re.search("[.,]", cell) else None
        return parse_literal(cell) if number is None else number

    try:
        table = read_rows(file, _FILE_BYTES, delimiters="\t;|,")
        heads = (row.cells for row in table.early(10))
        keys = next((row for row in heads if all(map(_KEY.fullmatch, filter(None, row)))), ())
        table = compact(with_header(table, set(map(column_key, keys)) - {""}))
        if not all(table.names) or len(set(table.names)) < len(table.names):
            raise table.error(None, "needs a header of different parameters, and a row a point")
        limits.require(len(table), POINTS, "points", "vary fewer values")
        for row in table.rows:
            if "" in row.cells:
                name = table.names[row.cells.index("")]
                raise table.error(row, f"{name} is empty; give it a value, which may be none")
        return [
            {key: value(row.cells[at], at) for at, key in enumerate(table.names)}
            for row in table.rows
        ]
    except InputError as error:
        raise type(error)(f"{option} {error}") from None


def _distinct(points: list[dict[str, Any]], place: str) -> list[dict[str, Any]]:
    """Refuse a repeated value, whose runs would be copies and not further replicates."""
    seen = set()
    for point in points:
        key = tuple(v if isinstance(v, int | float) else repr(v) for v in point.values())
        if key in seen:
            raise InputError(f"{place}: {', '.join(as_settings(point))} comes twice; keep one")
        seen.add(key)
    return points


def merged(settings: dict[str, Any], point: dict[str, Any]) -> dict[str, Any]:
    """Return the settings of one point. A varied entry goes inside a table that `--set` gives."""
    result = dict(settings)
    for key, value in point.items():
        for other in result:
            if f"{other}.".startswith(f"{key}."):
                raise InputError(f"{key} is varied, so it cannot also have {other} given; keep one")
        whole = next((other for other in result if key.startswith(f"{other}.")), None)
        if whole is None:
            result[key] = value
        else:
            inner = {f"_{key.removeprefix(whole)}": value}
            result[whole] = apply_settings(inner, {"_": result[whole]})["_"]
    return result
