"""Large tables, held by column. They are decoded and parted by the same rules as small ones."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.files import tables
from household_abm.files.sources import name_of, text_of
from household_abm.files.tables import Table, column_key

_COLUMNS = 2000
_EARLY = 200
_TEXT = pa.large_string()


@dataclass
class Frame:
    """Trimmed cells of text, with the line of each row.

    Attributes:
        names: The columns' names as written, or "" without a header.
        notes: What was passed over in reading.
    """

    table: Table
    names: list[str]
    cells: pa.Array
    offsets: np.ndarray
    lines: np.ndarray
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def source(self) -> str:
        """What messages call the table."""
        return self.table.source

    def label(self, column: int) -> str:
        """Return a column's name, or its number from 1."""
        return self.names[column] or f"column {column + 1}"

    def listing(self) -> str:
        """Return the columns, for a message."""
        if not any(self.names):
            return f"{len(self.names)} columns without names; give them by number, from 1"
        return f"the columns {', '.join(map(excerpt, self.names[:20]))}"

    def place(self, rows: Sequence[int] | np.ndarray) -> str:
        """Return the file, and the lines of the first few of `rows`."""
        shown = ", ".join(map(str, self.lines[np.asarray(rows[:5], int)]))
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        return f"{self.source}, {self.table.unit}{'s' * (len(rows) > 1)} {shown}{more}"

    def error(self, row: int | None, cause: str) -> InputError:
        """Return the error for a fault in a row, or in the whole table."""
        return InputError(f"{self.source if row is None else self.place([row])}: {cause}")

    def find(self, given: Any, usual: Iterable[str], option: str) -> int | None:
        """Return the column that `given` names or numbers, or else the one with a `usual` name."""
        if given is False:
            return None
        keys = [column_key(name) for name in self.names]
        wanted = set(usual) if given is None else {column_key(str(given))}
        found = [at for at, key in enumerate(keys) if key and key in wanted]
        if len(found) > 1:
            found = [at for at in found if self.names[at] == given] or found
        if len(found) > 1:
            both = " and ".join(excerpt(self.names[at]) for at in found)
            raise self.error(None, f"{both} could each be the column for {option}; name it")
        if found or given is None:
            return found[0] if found else None
        if str(given).isdecimal() and 1 <= int(given) <= len(keys):
            return int(given) - 1
        raise self.error(None, f"{option} names {excerpt(given)}, but there are {self.listing()}")

    def column(self, column: int) -> pa.Array:
        """Return one column, with "" for an empty cell."""
        places = self.offsets[:-1] + column
        return self.cells.take(pa.array(places, mask=places >= self.offsets[1:])).fill_null("")

    def text(self, column: int) -> np.ndarray:
        """Return one column as Python strings."""
        return self.column(column).to_numpy(zero_copy_only=False)

    def numbers(self, column: int, rows: np.ndarray | None = None) -> np.ndarray:
        """Return one column, or its `rows`, as finite numbers, or raise for a cell that is none."""
        rows = np.arange(len(self)) if rows is None else rows
        coded = self.column(column).take(rows).dictionary_encode()
        distinct = np.array([self.table.number(x) for x in coded.dictionary.to_pylist()], float)
        numbers = distinct[coded.indices.to_numpy()]
        if len(bad := np.flatnonzero(np.isnan(numbers))):
            cell = excerpt(coded[bad[0]].as_py())
            raise InputError(
                f"{self.place(rows[bad])}: {self.label(column)} must be a number, not {cell}"
            )
        return numbers


def read_frame(source: Any, known: Iterable[str]) -> Frame:
    """Read a file or a DataFrame. The first row with one of the `known` names is the header."""
    notes: list[str] = []
    text, delimiter = text_of(source, limits.FILE_BYTES, notes)
    whole = pa.array([text.replace("\r\n", "\n").replace("\r", "\n")], _TEXT)
    del text
    rows = pc.count_substring(whole, "\n")[0].as_py()
    limits.require(rows, limits.ROWS, f"rows in {name_of(source)}")
    lines = pc.split_pattern(whole, "\n").flatten()
    early = lines[: 5 * _EARLY].to_pylist()
    declared = delimiter is None and tables.declared_delimiter(early[0])
    delimiter = delimiter or declared or tables.find_delimiter(early)
    in_memory = hasattr(source, "itertuples")
    table = Table(name_of(source), None, [], delimiter, "row" if in_memory else "line")

    cells, offsets, numbers, comments = _split(lines, table, int(bool(declared)), not in_memory)
    frame = Frame(table, [], cells, offsets, numbers - in_memory, notes)
    if not len(frame):
        raise frame.error(None, "there are no rows of data")
    _take_header(frame, {column_key(str(name)) for name in known}, in_memory)
    if len(late := comments[comments > frame.lines[0]]):
        frame.notes.append(
            f"{frame.source}, line {late[0]}: {len(late):,} lines that start with # were passed "
            "over as comments"
        )
    return frame


def _split(
    lines: pa.Array, table: Table, first: int, has_comments: bool
) -> tuple[pa.Array, np.ndarray, np.ndarray, np.ndarray]:
    """Return all cells, where each row starts, each row's line, and the lines of comments."""
    mark = re.escape(table.delimiter)
    filled = _flags(pc.match_substring_regex(lines, rf'[^\s"{mark}]'))
    filled[:first] = False
    comment = np.zeros(len(lines), bool)
    for at in np.flatnonzero(
        _flags(pc.match_substring_regex(lines, r'^[ \t"]*[#`]')) & has_comments
    ).tolist():
        comment[at] = tables.is_comment(lines[at].as_py())
    numbers = np.flatnonzero(filled & ~comment)
    plain = lines.take(numbers)
    quoted = pc.any(pc.match_substring(plain, '"')).as_py()
    if table.delimiter == " ":
        rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(plain))
    else:
        rows = pc.split_pattern(plain, table.delimiter)
    cells = pc.utf8_trim_whitespace(rows.flatten())
    simple = pc.match_substring_regex(cells, '^("[^"]*"|[^"]*)$') if quoted else None
    if simple is not None and not pc.all(simple).as_py():
        # Some cell holds a delimiter, a quotation mark or a line break: go row by row.
        listed = [""] * first + lines[first:].to_pylist()
        parsed = list(tables.split_rows(listed, table, has_comments))
        rows = pa.array([row.cells for row in parsed], pa.large_list(_TEXT))
        cells, numbers = rows.flatten(), np.array([row.line - 1 for row in parsed])
    elif quoted:
        cells = pc.utf8_trim_whitespace(pc.utf8_trim(cells, '"'))
    return cells, rows.offsets.to_numpy().astype(np.int64), numbers + 1, np.flatnonzero(comment) + 1


def _flags(array: pa.Array) -> np.ndarray:
    return array.to_numpy(zero_copy_only=False, writable=True)


def _take_header(frame: Frame, known: set[str], in_memory: bool) -> None:
    """Set the names, and leave only the rows of data."""
    offsets, early = frame.offsets, []
    for row in range(min(len(frame), _EARLY)):
        cells = frame.cells[offsets[row] : offsets[row + 1]][: _COLUMNS + 1].to_pylist()
        limits.require(len(cells), _COLUMNS, f"columns in {frame.source}")
        while cells and not cells[-1]:
            cells.pop()
        early.append(cells)
    width = max(Counter(map(len, early)).items(), key=lambda pair: pair[::-1])[0]
    top = 0
    while not in_memory and top < len(early) - 1 and len(early[top]) == 1 < width:
        top += 1
    named = (
        at for at in range(top, min(top + 10, len(early))) if known & {*map(column_key, early[at])}
    )
    header = 0 if in_memory else next(named, None)
    if header is None and _heads_numbers(early[top:], frame.table):
        header = top
    first = top if header is None else header + 1
    if above := top if header is None else header:
        frame.notes.append(f"{frame.place(range(above))}: passed over as a title")
    frame.names = [""] * max(map(len, early[first:])) if header is None else early[header]
    frame.offsets, frame.lines = offsets[first:], frame.lines[first:]
    if not len(frame):
        raise frame.error(None, "there are no rows of data")
    if {len(row) for row in early[first:]} == {len(frame.names) + 1}:
        frame.names = ["", *frame.names]  # R gives its row numbers no cell in the header.
        if [row[0] for row in early[first:]] != [str(n + 1) for n in range(len(early) - first)]:
            frame.names = frame.names[1:]
    widest = int(np.diff(frame.offsets).max())
    limits.require(widest, _COLUMNS, f"columns in {frame.source}")
    for extra in range(len(frame.names), widest):
        if len(rows := np.flatnonzero(_flags(pc.not_equal(frame.column(extra), "")))):
            raise InputError(
                f"{frame.place(rows)}: more than the {len(frame.names)} cells of the other lines; "
                "name every column, and put quotation marks around a cell that holds the delimiter"
            )


def _heads_numbers(rows: list[list[str]], table: Table) -> bool:
    """Whether the first row has only words, and some column under it only numbers."""
    first, *rest = rows
    if not rest or any(table.number(cell) is not None for cell in first):
        return False
    return any(all(table.number(cell) is not None for cell in c) for c in zip(*rest, strict=False))
