"""The numbers in a column of a time series: marks for thousands, and negative corrections."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt
from household_abm.files.cells import EITHER, NO_VALUE, flags
from household_abm.files.tables import Caveat, Table
from household_abm.values import checks

NEGATIVE = checks.optional(checks.OneOf("subtract", "zero", "gap"))
"""Checks what a negative count is to be."""


def check_thousands(value: Any) -> Any:
    """Check the mark that parts thousands. False says that none does, and None leaves it open."""
    if value is None or value is False or value in (".", ","):
        return value
    raise InputError(f"must be '.', ',' or False, not {excerpt(value)}")


def numbers_in(table: Table, column: int, what: str) -> np.ndarray:
    """Return a column with NaN where it is empty, and refuse text in it."""
    numbers, cells = table.numbers(column), table.column(column, labelled=False)
    if what == "factors":  # The sign is no part of the number, and `percent` says what it means.
        for row in np.flatnonzero(flags(pc.ends_with(cells, "%"))).tolist():
            number = table.number(cells[row].as_py()[:-1].strip(), column)
            numbers[row] = np.nan if number is None else number
    if (bad := np.isnan(numbers) & ~flags(pc.is_in(cells, NO_VALUE))).any():
        words = cells.filter(bad).unique()[:10].to_pylist()
        raise InputError(
            f"{table.place(np.flatnonzero(bad))}: {table.label(column)} must be a number, not "
            f"{excerpt(words[0])}; write it as a plain number, or if it stands for none, give "
            f"missing={{{table.option(column)}: {words}}}"
        )
    if np.isnan(numbers).all():
        raise table.error(None, f"{table.label(column)} has no {what}")
    return numbers


def counts_in(table: Table, column: int, thousands: Any) -> np.ndarray:
    """Return a column of counts, in which 1.180 among whole numbers may well be 1,180."""
    numbers, cells = (
        numbers_in(table, column, "counts"),
        table.column(column, labelled=False).to_pylist(),
    )
    marks = np.array([m[1] if (m := EITHER.fullmatch(x.lstrip("-"))) else "" for x in cells])
    small = (marks != "") & (np.abs(numbers) < 1000)
    if thousands is not None:
        decimals = np.where(small | (marks == ""), numbers, numbers / 1000)
        return np.where(marks == (thousands or "none"), np.rint(decimals * 1000), decimals)
    if not small.any() or (numbers[~small & ~np.isnan(numbers)] % 1).any():
        return numbers
    grouped = np.where(small, np.rint(numbers * 1000), numbers)
    cell, mark = cells[small.argmax()], str(marks[small.argmax()])
    # Rising past 999 and falling back are smooth in one reading, and leaps in the other.
    leap = _roughness(numbers) - _roughness(grouped)
    if leap > 1:
        cause = f"{cell} is read as {grouped[small.argmax()]:,.0f}, to fit the counts around it"
    elif leap > -1 and table.unit == "line":
        cause = f"{cell} is read as a decimal, but may be thousands"
    else:
        return numbers
    word = "point" if mark == "." else "comma"
    table.notes.append(
        Caveat(
            f"{table.place(np.flatnonzero(small))}: {cause}; thousands={mark!r} says that the "
            f"{word} parts thousands, and thousands=False that it parts decimals"
        )
    )
    return grouped if leap > 1 else numbers


def _roughness(counts: np.ndarray) -> float:
    return float(np.abs(np.diff(np.log(counts[counts > 0]))).sum())


def corrected(
    table: Table, column: int, counts: np.ndarray, negative: str | None, new: bool
) -> np.ndarray:
    """Deal with negative counts as `negative` says. Only `new` ones can correct earlier rows."""
    if not len(rows := np.flatnonzero(counts < 0)):
        return counts
    place, name = table.place(rows), table.label(column)
    if negative is None or (negative == "subtract" and not new):
        listed = ", ".join(f"{x:g}" for x in counts[rows[:5]]) + ", ..." * (len(rows) > 5)
        is_code = len(codes := set(counts[rows])) == 1 and codes <= {-9, -99, -999, -9999}
        advice = "negative='gap' leaves them out, and negative='zero' counts them as 0"
        if new and not is_code:
            advice = f"negative='subtract' takes them from the counts before, {advice}"
        raise InputError(f"{place}: {name} must be a count, 0 or more, not {listed}; {advice}")
    done = {"subtract": "taken from the counts before", "zero": "read as 0", "gap": "left out"}
    table.notes.append(f"{place}: negative counts in {name} are {done[negative]}")
    if negative != "subtract":
        return np.where(counts < 0, 0 if negative == "zero" else np.nan, counts)
    totals = np.minimum.accumulate(np.nancumsum(counts)[::-1])[::-1].clip(min=0)
    return np.where(np.isnan(counts), np.nan, np.diff(totals, prepend=0))
