"""Times that stand for no time, such as an onset of 0 or 1900-01-01 for "not ill"."""

import re

import numpy as np
import pyarrow.compute as pc

from household_abm.distributions.base import Floats
from household_abm.errors import excerpt
from household_abm.files.cells import without_point
from household_abm.files.codes import suspects
from household_abm.fitting.columns import Columns

_CODE = re.compile(r"0|-[1-9]|-?(9+[6-9]|88+|77+)")
_YEARS = 5 * 365
"""A gap that parts the dates of a study from those that stand for none."""


def stand_ins(columns: Columns, at: int, times: Floats, dated: bool) -> np.ndarray:
    """Return whether each time is a code or a date that lies far from all the others."""
    if not dated:
        cells = columns.table.column(at, labelled=False).filter(~np.isnan(times))
        return np.isin(times, [columns.table.number(x, at) or 0 for x in suspects(cells, "time")])
    found = np.unique(times[~np.isnan(times)])
    runs = np.split(found, np.flatnonzero(np.diff(found) > _YEARS) + 1)
    alone = [run for run in runs if len(run) < min(3, max(map(len, runs)))]
    return np.isin(times, np.concatenate([[], *alone]))


def heaps(
    onset: Floats, home: np.ndarray, index: np.ndarray, dated: bool, all_ill: bool
) -> np.ndarray:
    """Return whether each onset is one that too many share, or a code far from the index case's."""
    ill, found = ~np.isnan(onset), np.zeros(len(onset), bool)
    spare = ill & ~index
    if not index.any():  # One in each household may be its first case.
        spare[np.unique([home, np.where(ill, onset, np.inf)], axis=1, return_index=True)[1]] = False
    begun = np.full(home.max() + 1, np.nan)
    np.fmin.at(begun, home[index], onset[index])
    lag = np.where(index, np.nan, np.abs(onset - begun[home]))
    values, counts = np.unique(onset[ill], return_counts=True)
    coded = [] if dated else [x for x in values[values % 1 == 0] if _CODE.fullmatch(f"{x:.0f}")]
    lag[np.isin(onset, coded) & np.isin(begun[home], coded)] = np.nan  # Either may be the code.
    for value in {*coded, *(values[[counts.argmax()]] if all_ill else ())}:
        same = onset == value
        count = (same & spare).sum()
        daily = np.unique(np.floor(onset[ill & ~index & ~same]), return_counts=True)[1]
        usual = daily.max(initial=1)
        most = 3 * usual
        if value in coded and all_ill:  # Something must then stand for the well.
            count, most = count if value == 0 else same.sum(), max(0.75 * usual, ill.sum() / 20, 2)
        if value < 0 and (values < 0).sum() == 1:
            most = max((spare & (onset == 0)).sum(), 1)
        touched = same | (begun[home] == value)
        own, rest = (lag[~np.isnan(lag) & (touched == x)] for x in (True, False))
        far = len(own) and len(rest) > 4 and np.median(own) > 3 * np.quantile(rest, 0.9) + 1
        if count > most or far:
            found |= same
    return found


def warn_of_stand_ins(columns: Columns, at: int, rows: np.ndarray, meaning: str) -> bool:
    """Warn of the values in some rows, unless they are vouched for. Return whether it did."""
    table = columns.table
    if not rows.any() or table.codes.as_written(table.aliases(at)):
        return False
    cells = pc.unique(without_point(table.written(at).filter(rows))).to_pylist()
    values = [int(x) if re.fullmatch("0|-?[1-9][0-9]*", x) else x for x in cells]
    given, option = values[0] if len(values) == 1 else values, table.option(at)
    columns.doubt(
        f"{table.label(at)} {excerpt(given)} is taken as a real time; if it means {meaning}, give "
        f"missing={{{option}: {given!r}}}, and if not, missing={{{option}: []}}",
        rows,
    )
    return True
