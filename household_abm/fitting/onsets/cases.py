"""Who in a line list fell ill, when, and who was the index case."""

import numpy as np

from household_abm.distributions.base import Floats
from household_abm.files.cells import matches
from household_abm.fitting.columns import Columns
from household_abm.fitting.design import warn_of_enrolment
from household_abm.fitting.index_cases import Marks
from household_abm.fitting.onsets.ends import at_home
from household_abm.fitting.onsets.placeholders import heaps, stand_ins, warn_of_stand_ins


def read_cases(
    columns: Columns, times: dict[str, Floats], home: np.ndarray, dated: bool
) -> tuple[Floats, np.ndarray, np.ndarray]:
    """Return each person's onset, whether they are marked as an index case, and their outcome."""
    table, onset, index = columns.table, times["onset"], np.zeros(len(home), bool)
    at, marked, outcome = columns.require("onset"), columns.find("index"), columns.find("outcome")
    well = index if outcome is None else columns.meanings("outcome", outcome) == 0

    def marks(column: int) -> Marks:
        first = at_home(np.fmin, np.where(well, np.nan, onset), home)
        return Marks(columns, column, home, onset <= first)

    if marked is not None:
        index = marks(marked).read()
        if np.isnan(onset[index]).all() and not dated:
            zero = index & matches(table.written(at), "^0([.,]0+)?$")
            if zero.any():
                table.notes.append("The index cases have onset 0, which for them is a real time.")
                onset = times["onset"] = np.where(zero, 0, onset)
    ill = ~np.isnan(onset)
    result = ill * 1 if outcome is None else columns.yes_or_no("outcome", outcome, ~ill & ~index)
    if (denied := ill & well & ~index).any():
        table.notes.append(
            f"People with an onset who were not infected are not cases: {denied.sum():,}."
        )
        onset = np.where(denied, np.nan, onset)
    if np.isnan(onset).all():
        raise table.error(None, "nobody who has an onset was infected; there is nothing to fit")

    odd = stand_ins(columns, at, onset, dated)
    odd |= heaps(onset, home, index, dated, not ((result == 0) & ~index).any())
    meaning = "not ill" if outcome is None else "no onset"
    if marked is None and np.bincount(home, odd & (onset == 0)).all():
        meaning += ", mark in a column index any index cases whose day it is; then"
    doubted = warn_of_stand_ins(columns, at, odd, meaning)
    if marked is not None and not doubted:  # Stand-ins hide who was first.
        marks(marked).check(index)
        if (unled := ~np.isnan(onset) & (np.bincount(home, index) == 0)[home]).any():
            cause = "this case's household has no index case, and is left out until one is marked"
            columns.doubt_blanks(marked, unled, cause)
    if "end" in times:
        at, ends = columns.require("end"), np.where(np.isnan(onset) | odd, np.nan, times["end"])
        warn_of_stand_ins(columns, at, stand_ins(columns, at, ends, dated), "unknown")
    return onset, index, result


def check_cohort(
    columns: Columns, home: np.ndarray, infected: np.ndarray, given: np.ndarray, mixing: bool
) -> None:
    """Warn if households that have no index cases seem to have been found through a case."""
    sizes = np.bincount(home)
    # An outbreak that spares few people may well spare no household.
    spared = ((1 - infected.mean()) ** sizes).sum() if mixing else np.inf
    if np.bincount(home, infected).all() and not np.bincount(home, given).all() and spared > 1:
        advice = "give index_cases=1 to start each at its first onset, or name the index column"
        warn_of_enrolment(columns, len(sizes), advice)
