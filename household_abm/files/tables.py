"""A table of text, and the numbers in it. `reader.read_table` makes one from any file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt, first_few, warn_once
from household_abm.files.cells import TEXT, decimal_marks, number_in, numbered
from household_abm.files.codes import LOOKS_MISSING, Codes
from household_abm.files.memory import require_memory, within_memory
from household_abm.files.vocabulary import column_key, ranks


class ReadingWarning(UserWarning):
    """Some rows of a table were left out, or may not mean what they were taken to."""


class Caveat(str):
    """A note on reading that is also given as a warning."""


def warn(notes: Iterable[str]) -> None:
    """Warn the caller of a reading function of the warnings among its notes."""
    for note in notes:
        if isinstance(note, Caveat):
            warn_once(set(), str(note), ReadingWarning)


class Row(NamedTuple):
    """Trimmed cells, and the line on which they start, counting from 1."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Rows of trimmed text, with the line of each.

    Attributes:
        source: What messages call the table.
        header: The columns' names as written, or None if there are none.
        width: The number of columns; None before the rows have been squared.
        unit: What messages call a row's position.
        notes: What was passed over or assumed in reading.
        comments: The lines of comments.
        labels: By column name, the value labels that the file gives to its codes.
        roles: The role for which each column has been found.
    """

    source: str
    body: pa.Array
    lines: np.ndarray
    header: Row | None = None
    width: int | None = None
    delimiter: str = ","
    unit: str = "line"
    notes: list[str] = field(default_factory=list)
    comments: np.ndarray = field(default_factory=lambda: np.empty(0))
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    codes: Codes = field(default_factory=Codes)
    roles: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def with_rows(self, header: Row | None, rows: Sequence[Row]) -> "Table":
        """Return a table of the same source that holds these rows."""
        body = pa.array([row.cells for row in rows], pa.large_list(TEXT))
        lines, width = np.array([row.line for row in rows], int), len((header or rows[0]).cells)
        return replace(self, body=body, lines=lines, header=header, width=width, labels={})

    def take(self, rows: np.ndarray) -> "Table":
        """Return some of the rows, which keep their lines."""
        return replace(self, body=self.body.take(rows), lines=self.lines[rows])

    def with_columns(self, kept: Sequence[int]) -> "Table":
        """Return a small table with only some columns."""
        header, *rows = (
            row and Row(row.line, tuple(row.cells[at] for at in kept))
            for row in (self.header, *self.rows)
        )
        return self.with_rows(header, rows)  # type: ignore[arg-type]

    def early(self, count: int) -> list[Row]:
        """Return the first rows as written, without their trailing empty cells."""
        rows = []
        for line, cells in zip(self.lines[:count], self.body[:count].to_pylist(), strict=True):
            while cells and not cells[-1]:
                cells.pop()
            rows.append(Row(int(line), tuple(cells)))
        return rows

    @cached_property
    @within_memory
    def rows(self) -> list[Row]:
        """Every row of a small table."""
        size = len(self) * (140 + 16 * len(self.names))
        require_memory(size, self.source, f"{len(self):,} rows")
        columns = (self.column(at).to_pylist() for at in range(len(self.names)))
        return list(map(Row, self.lines.tolist(), zip(*columns, strict=True)))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns' names as written, or "" without a header."""
        return self.header.cells if self.header else ("",) * (self.width or 0)

    @cached_property
    def keys(self) -> list[str]:
        """The columns' names, to be compared."""
        return [column_key(name) for name in self.names]

    def label(self, column: int) -> str:
        """Return a column's name, or its number from 1."""
        return self.names[column] or f"column {column + 1}"

    def option(self, column: int) -> str:
        """Return a column as an option would give it."""
        return excerpt(self.names[column] or column + 1)

    def listing(self) -> str:
        """Return the columns, for a message."""
        if not any(self.names):
            return f"{len(self.names)} columns without names; give them by number, from 1"
        return f"the columns {', '.join(map(excerpt, self.names[:20]))}"

    def place(self, rows: Sequence[int] | np.ndarray) -> str:
        """Return the file, and the lines of the first few of `rows`."""
        lines = first_few(rows, 5, lambda row: str(self.lines[row]))
        return f"{self.source}, {self.unit}{'s' * (len(rows) > 1)} {lines}"

    def error(self, row: Row | int | None, cause: str) -> InputError:
        """Return the error for a fault in a row, or in the whole table if that is None."""
        line = row.line if isinstance(row, Row) else 0 if row is None else self.lines[row]
        return InputError(f"{self.source}{f', {self.unit} {line}' if line else ''}: {cause}")

    def find(self, given: Any, role: str, option: str = "") -> int | None:
        """Return the column that `given` names or numbers, or else a role's usual one."""
        if given is False:
            return None
        option = option or role
        for wanted in ranks(role) if given is None else [[column_key(str(given))]]:
            if found := [at for at, key in enumerate(self.keys) if key and key in wanted]:
                break
        if len(found := [at for at in found if self.names[at] == given] or found) > 1:
            both = " and ".join(excerpt(self.names[at]) for at in found)
            raise self.error(None, f"{both} could each be the column for {option}; name it")
        if not found and given is not None:
            if not (str(given).isdecimal() and 1 <= int(given) <= len(self.keys)):
                raise self.error(
                    None, f"{option} names {excerpt(given)}, but there are {self.listing()}"
                )
            found = [int(given) - 1]
        if found:
            self.roles[found[0]] = role
            self.codes.meet([role])
        return found[0] if found else None

    def aliases(self, column: int) -> list[str]:
        """Return what `missing` and `codes` can call a column: its name, number and role."""
        return [self.keys[column], str(column + 1), self.roles.get(column, "")]

    def written(self, column: int) -> pa.Array:
        """Return one column as it stands in the file, with "" for an empty cell."""
        offsets = self.body.offsets.to_numpy()
        places = offsets[:-1] + column
        return self.body.values.take(pa.array(places, mask=places >= offsets[1:])).fill_null("")

    def column(self, column: int, labelled: bool = True) -> pa.Array:
        """Return one column, in which a missing value is "". Labels of those are always used."""
        labels = self.labels.get(self.names[column], {})
        if not labelled:
            names = self.codes.swaps(self.aliases(column))
            kept = {x for x in labels.values() if x.lower() in names or re.match(LOOKS_MISSING, x)}
            labels = {code: label for code, label in labels.items() if label in kept}
        return self.codes.apply(self.aliases(column), self.written(column), labels)

    def number(self, cell: str, column: int | None = None) -> float | None:
        """Return the finite number in a cell, or None."""
        return number_in(cell, partial(self._parts_thousands, cell, column))

    def numbers(self, column: int, rows: np.ndarray | None = None) -> np.ndarray:
        """Return one column, or its `rows`, as numbers, with NaN where a cell holds none."""
        cells = self.column(column, labelled=False)
        where, distinct = numbered(cells if rows is None else cells.take(rows))
        return np.array([self.number(x, column) for x in distinct.to_pylist()], float)[where]

    @cached_property
    def _marks(self) -> dict[int | None, set[str]]:
        return {}

    def _parts_thousands(self, cell: str, column: int | None, mark: str) -> bool:
        """Judge the mark in 1.250 by the column's other numbers, or else by the table's."""
        first = column not in self._marks
        if first:
            own = set() if column is None else decimal_marks(self.written(column))
            others = decimal_marks(pc.list_flatten(self.body[:10_000]))
            self._marks[column] = own or (others if len(others) == 1 else set())
        if len(marks := self._marks[column]) > 1:
            raise self.error(
                None,
                f"{self.label(column or 0)} has both decimal commas and decimal points, so "
                f"{excerpt(cell)} could be thousands or a decimal; write its numbers alike",
            )
        usually = mark == self.delimiter == ","
        thousands = mark not in marks if marks else usually
        if first and thousands and not usually:
            self.notes.append(
                f"{self.source}: {excerpt(cell)} is read as {cell.replace(mark, '')}, since other "
                f"numbers have {excerpt(min(marks))} before their decimals"
            )
        return thousands
