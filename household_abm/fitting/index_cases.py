"""The column that marks index cases, which may hold members' numbers or roles instead."""

import numpy as np
import pyarrow.compute as pc

from household_abm.errors import excerpt
from household_abm.files.cells import numbered, without_point
from household_abm.fitting.columns import UNKNOWN, Columns

_MOST_CODES = 30


def find_index(columns: Columns, index_cases: int | None) -> int | None:
    """Return the column of index cases, if there is one and they are not counted too."""
    if (at := columns.find("index")) is not None and index_cases is not None:
        raise columns.table.error(
            None, f"{columns.table.label(at)} gives the index cases; drop index_cases"
        )
    return at


class Marks:
    """A column of index cases, held against the rest of the data.

    Args:
        columns, at: The table and the column.
        home: Each row's household.
        likely: Whether each row is as an index case's would be: infected, or the first to be.
    """

    def __init__(self, columns: Columns, at: int, home: np.ndarray, likely: np.ndarray) -> None:
        self._columns, self._at, self._home, self._likely = columns, at, home, likely
        self._where, found = numbered(without_point(pc.utf8_lower(columns.table.written(at))))
        self._values = found.to_pylist()

    def read(self) -> np.ndarray:
        """Return whether each row is an index case."""
        table, meaning = self._columns.table, self._columns.meanings("index", self._at)
        if (strange := (meaning == UNKNOWN) & ~self._columns.blank(self._at)).any():
            row = int(strange.argmax())
            cell = excerpt(table.column(self._at)[row].as_py())
            cause = f"{table.label(self._at)} is {cell}, which does not say who is an index case"
            raise table.error(row, f"{cause}; {self.advice()}")
        return self._columns.yes_or_no("index", self._at) == 1

    def check(self, index: np.ndarray) -> None:
        """Warn if the marked are unlike index cases. Codes that name their mark vouch for it."""
        table, homes = self._columns.table, self._home.max() + 1
        coded = table.codes.swaps(table.aliases(self._at))
        marked = index & ~np.array([value in coded for value in self._values])[self._where]
        good, others = (self._homes(rows & self._likely) for rows in (marked, ~index))
        if marked.any() and (good < self._homes(marked) / 2 or good < others >= 0.95 * homes):
            mark = self._values[self._where[marked.argmax()]]
            self._columns.doubt(
                f"those whose {table.label(self._at)} is {excerpt(mark)} are taken as the index "
                f"cases, but seem to be so in only {good:,} of {homes:,} households; "
                f"{self.advice()}; if they are, give {self._codes({mark: 1})}"
            )

    def advice(self) -> str:
        """Say which value seems to mark the index cases, and how to say so."""
        pairs = np.unique([self._where[self._likely], self._home[self._likely]], axis=1)
        homes = np.bincount(pairs[0], minlength=len(self._values))
        best = np.lexsort((np.bincount(self._where), -homes))[0]
        if len(homes) > _MOST_CODES or homes[best] <= self._homes(self._likely) / 2:
            return (
                "no one value marks them; to take the first case in each household, give "
                "columns={'index': False}, index_cases=1"
            )
        mark = self._values[best]
        codes = self._codes({value: int(value == mark) for value in sorted(self._values)})
        return f"if {excerpt(mark)} marks the index cases, give {codes}"

    def _homes(self, rows: np.ndarray) -> int:
        return len(np.unique(self._home[rows]))

    def _codes(self, meanings: dict[str, int]) -> str:
        return f"codes={{{self._columns.table.option(self._at)}: {meanings}}}"
