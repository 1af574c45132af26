"""Delimited text as people save it, as rows that know their lines."""

import csv
import io
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from household_abm.errors import InputError
from household_abm.files.sources import name_of, text_of

_DELIMITERS = "\t;|, "
_SAMPLE = 200
"""Rows from which the delimiter and the header are told."""
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ '’,][0-9]{3})+(\.[0-9]+)?")
_LETTER = re.compile(r"[^\W\deE]|(?<![0-9.])[eE]")
"""Any letter but the mark of an exponent."""
_MISSING = re.compile(r"na|n/a|nan|null|none|inf|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)


class Row(NamedTuple):
    """Trimmed cells, and the line on which they start, counting from 1."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Rows of text, all of one width.

    Attributes:
        source: What messages call the table.
        header: The column names as written, or None if there are none.
        rows: The rows under the header.
        delimiter: What parted the cells.
        unit: What messages call a row's position.
    """

    source: str
    header: Row | None
    rows: list[Row]
    delimiter: str = ","
    unit: str = "line"

    def error(self, row: Row | None, cause: str) -> InputError:
        """Return the error for a fault in `row`, or in the whole table if that is None."""
        place = f", {self.unit} {row.line}" if row and row.line else ""
        return InputError(f"{self.source}{place}: {cause}")

    def number(self, cell: str) -> float | None:
        """Return the finite number in a cell, or None.

        A comma is a decimal mark, except before groups of three digits in a file parted by commas.
        """
        if _GROUPED.fullmatch(cell) and (self.delimiter == "," or "," not in cell):
            cell = re.sub("[ '’,]", "", cell)
        cell = cell.replace(",", ".")
        return float(cell) if _NUMBER.fullmatch(cell) and math.isfinite(float(cell)) else None


def column_key(name: str) -> str:
    """Return a column's name in lower case, with `_` between its words."""
    return "_".join(re.findall(r"[^\W_]+\+?|[%<>]", name.lower()))


def read_table(path: str | os.PathLike[str], byte_limit: int) -> Table:
    """Read a small table, without its title, comments, empty rows and unnamed index column.

    Raises:
        InputError: If the file cannot be read, is past `byte_limit`, or is not a table.
    """
    table = read_rows(path, byte_limit)
    header, rows = _split_header(table.rows)
    if not rows:
        raise table.error(None, "the file has no rows of data")
    return without_index(_squared(Table(table.source, header, rows, table.delimiter)))


def read_rows(path: str | os.PathLike[str], byte_limit: int) -> Table:
    """Read every row but comments and empty ones, of whatever width, and take none as a header."""
    source = name_of(path)
    text, delimiter = text_of(path, byte_limit, [])
    lines = [line.removesuffix("\n") for line in io.StringIO(text, newline=None)]
    if lines and not delimiter and (delimiter := declared_delimiter(lines[0])):
        lines[0] = ""
    delimiter = delimiter or find_delimiter(lines)
    blank = Table(source, None, [], delimiter)
    return Table(source, None, list(split_rows(lines, blank)), delimiter)


def without_index(table: Table) -> Table:
    """Return the table without first columns that have no name and only label the rows."""
    while table.header and len(table.header.cells) > 1:
        labels = [row.cells[0] for row in table.rows]
        if not re.fullmatch(r"(unnamed_0(_\d+)?)?", column_key(table.header.cells[0])):
            break
        # With one other column, the unnamed one may be what the rows are about.
        about = len(table.header.cells) == 2 and labels != [str(i) for i in range(len(labels))]
        if about or not all(map(str.isdecimal, labels)) or len(set(labels)) < len(labels):
            break
        header, *rows = (Row(row.line, row.cells[1:]) for row in (table.header, *table.rows))
        table = Table(table.source, header, rows, table.delimiter, table.unit)
    return table


def declared_delimiter(line: str) -> str | None:
    """Return the delimiter that a first line such as `sep=;` declares."""
    declared = re.fullmatch(r'"?sep=(.)"?\W*', line, re.IGNORECASE)
    return declared[1] if declared else None


def is_comment(line: str) -> bool:
    """Return whether a line is a comment."""
    line = line.lstrip(' \t"')
    return line.startswith(("#", "```")) and not _MISSING.match(line)


def is_missing(cell: str) -> bool:
    """Return whether a cell is a mark for a missing number, such as NA."""
    return bool(_MISSING.fullmatch(cell))


def _is_value(cell: str) -> bool:
    """Return whether a cell is a number, or stands where one should, and so is not a name."""
    if cell in ("", "%"):
        return False
    plain = cell.replace(",", ".")
    return not any(map(str.isalpha, cell)) or bool(
        _NUMBER.fullmatch(plain) or _MISSING.fullmatch(cell)
    )


def find_delimiter(lines: list[str]) -> str:
    """Return the first delimiter that parts most of the early rows of numbers."""
    filled = (line for line in lines if line.strip(_DELIMITERS + '"') and not is_comment(line))
    sample = [re.sub(r" +%", "%", line) for line in islice(filled, _SAMPLE)]
    sample = [line for line in sample if not _LETTER.search(line)] or sample
    if all(re.fullmatch(r"\s*0(,[0-9]+([eE]-[0-9]+)?)?\s*", line) for line in sample):
        return ";"  # One column of fractions with decimal commas.
    sample = [re.sub(r'"[^"]*"', "cell", line) for line in sample]
    for delimiter in _DELIMITERS:
        parted = sum(delimiter in line.strip().strip(_DELIMITERS) for line in sample)
        if 2 * parted > len(sample):
            return delimiter
    return next((mark for mark in "\t;" if any(mark in line for line in sample)), ",")


def split_rows(lines: list[str], table: Table, has_comments: bool = True) -> Iterator[Row]:
    """Yield the rows that are neither empty nor comments, without their trailing empty cells."""
    start = 0

    def feed() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(lines, 1):
            if start or not (has_comments and is_comment(line)):
                start = start or number
                yield (line.strip() if table.delimiter == " " else line) + "\n"

    try:
        for record in csv.reader(feed(), delimiter=table.delimiter, skipinitialspace=True):
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(start, tuple(cells))
            start = 0
    except csv.Error as error:
        raise table.error(Row(start, ()), f"{error}; check the quotation marks") from None


def _split_header(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """Return the header, if any, and the rows of data. What stands above them is a title."""
    early = rows[:_SAMPLE]
    numeric = [all(_is_value(cell) for cell in row.cells if cell) for row in early]
    body = [row for row, plain in zip(early, numeric, strict=True) if plain] or early
    if not body:
        return None, []
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    first = numeric.index(True) if any(numeric) else len(early)
    names = [
        at
        for at, row in enumerate(early[:first])
        if len(row.cells) >= min(width, max(width - 1, 2)) and not any(map(_is_value, row.cells))
    ]
    if not names:
        titles = 0
        while titles < first and len(rows[titles].cells) < width:
            titles += 1
        return None, rows[titles:]
    at = names[-1] if any(numeric) else names[0]
    header, rows = rows[at], rows[at + 1 :]
    if len(header.cells) < width and all(row.cells[0] == str(i) for i, row in enumerate(rows, 1)):
        # R's write.table gives its row numbers no cell in the header.
        header = Row(header.line, ("", *header.cells))
    return header, rows


def _squared(table: Table) -> Table:
    """Return the table with rows of one width, and without columns that are wholly empty."""
    rows = [table.header, *table.rows] if table.header else table.rows
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) > width:
            raise table.error(
                row,
                f"{len(row.cells)} cells, but line {rows[0].line} has {width}; give every column "
                "a name, and put quotation marks around a cell that holds the delimiter",
            )
        if width > 2 * len(row.cells) + 100:
            raise table.error(row, f"{len(row.cells)} cells, but line {rows[0].line} has {width}")
    rows = [Row(row.line, row.cells + ("",) * (width - len(row.cells))) for row in rows]
    used = [at for at in range(width) if any(row.cells[at] for row in rows)]
    if len(used) < width:
        rows = [Row(row.line, tuple(row.cells[at] for at in used)) for row in rows]
    header = rows.pop(0) if table.header else None
    return Table(table.source, header, rows, table.delimiter)
