"""The one reader of tables: any file or DataFrame, with its header found and its margins cut."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.files.cells import flags, is_value
from household_abm.files.codes import Codes
from household_abm.files.formats import content_of
from household_abm.files.lines import DELIMITERS, EARLY, part
from household_abm.files.memory import within_memory
from household_abm.files.sources import name_of
from household_abm.files.tables import Caveat, Row, Table
from household_abm.files.vocabulary import column_key

_COLUMNS = 2000
_CELLS = 20_000_000
"""In a table that is held row by row."""


@within_memory
def read_table(source: Any, known: Collection[str] | None = None, **options: Any) -> Table:
    """Read a table. `with_header` explains `known`, and `read_rows` the options."""
    return with_header(read_rows(source, **options), known)


@within_memory
def read_rows(
    source: Any,
    limit: int = limits.FILE_BYTES,
    sheet: Any = None,
    codes: Codes | None = None,
    delimiters: str = DELIMITERS,
) -> Table:
    """Read every row but comments and empty ones, of whatever width, and take none as a header.

    Args:
        source: A file in any of our formats, or a DataFrame.
        limit: The most bytes that it may hold, unpacked.
        sheet: Which table, if the file holds several.
        codes: What to put in place of some cells.
        delimiters: Those that a text file may have.
    """
    name, notes = name_of(source), list[str]()
    content = content_of(source, limit, sheet, notes)
    has_comments = not content.named
    rows, lines, comments, delimiter = part(
        content.text, name, content.delimiter or delimiters, has_comments
    )
    if not len(rows):
        raise InputError(f"{name}: there are no rows of data")
    limits.require(pc.max(pc.list_value_length(rows)).as_py(), _COLUMNS, f"columns in {name}")
    unit = "row" if content.delimiter else "line"
    table = Table(name, rows, lines - content.named, None, None, delimiter, unit, notes)
    return replace(table, comments=comments, labels=content.labels, codes=codes or Codes())


def with_header(table: Table, known: Collection[str] | None = None) -> Table:
    """Return the rows of data under their header, without a title, footnotes or stray cells.

    Args:
        table: What `read_rows` gave.
        known: Names of which any marks a row as the header. With None, the data are numbers: the
            header is the last row of words, and empty columns and those of row numbers are cut.
    """
    early = table.early(EARLY)
    at, first = (0, 1) if early[0].line == 0 else _header(early, known, table)
    if above := first if at is None else at:
        table.notes.append(f"{table.place(range(above))}: passed over as a title")
    header, early = None if at is None else early[at], early[first:]
    if not early:
        raise table.error(None, "there are no rows of data")
    width = max(len(row.cells) for row in (early[:1] if known is None else early))
    if header:
        counted = all(row.cells[:1] == (str(n),) for n, row in enumerate(early, 1))
        if counted and {len(row.cells) for row in early} == {len(header.cells) + 1}:
            header = Row(header.line, ("", *header.cells))  # R's row numbers have no name.
        width = len(header.cells)
    table = replace(
        table, body=table.body[first:], lines=table.lines[first:], header=header, width=width
    )
    if known is not None and len(late := table.comments[table.comments > table.lines[0]]):
        cause = f"{len(late):,} lines that start with # were passed over as comments"
        table.notes.append(Caveat(f"{table.source}, {table.unit} {late[0]}: {cause}"))
    table = _without_footnotes(_without_strays(table))
    table.codes.meet(name for at in range(width) for name in table.aliases(at))
    return compact(table) if known is None else table


def _header(rows: list[Row], known: Collection[str] | None, table: Table) -> tuple[int | None, int]:
    """Return the place of the header, if there is one, and that of the first row of data."""
    numeric = [known is None and all(map(is_value, filter(None, row.cells))) for row in rows]
    body = [row for row, plain in zip(rows, numeric, strict=True) if plain] or rows
    width = max(Counter(len(row.cells) for row in body).items(), key=lambda pair: pair[::-1])[0]
    end = numeric.index(True) if any(numeric) else len(rows) - 1
    top = 0
    while top < end and len(rows[top].cells) < (width if known is None else min(width, 2)):
        top += 1
    if known is None:
        named = [
            at
            for at, (_, cells) in enumerate(rows[: end + (not any(numeric))])
            if len(cells) >= min(width, max(width - 1, 2)) and not any(map(is_value, cells))
        ][:: -1 if any(numeric) else 1]
    else:
        named = [
            at
            for at, (_, cells) in enumerate(rows[top : top + 10], top)
            if any(column_key(cell) in known for cell in cells)
        ] or [top] * _heads_numbers([row.cells for row in rows[top:]], table)
    return (named[0], named[0] + 1) if named else (None, top)


def _heads_numbers(rows: list[tuple[str, ...]], table: Table) -> bool:
    """Whether the first row has only words, and some column under it only numbers."""
    first, *rest = rows
    if not rest or any(table.number(cell) is not None for cell in first):
        return False
    return any(all(table.number(cell) is not None for cell in c) for c in zip(*rest, strict=False))


def _without_strays(table: Table) -> Table:
    """Pass over a few cells beside the table. Any that may have spilt from it are refused."""
    width, lengths = len(table.names), pc.list_value_length(table.body).to_numpy()
    if not len(wide := np.flatnonzero(lengths > width)):
        return table
    beside = pc.list_slice(table.body.take(wide), width)
    filled = flags(pc.not_equal(beside.flatten(), ""))
    owners = pc.list_parent_indices(beside).to_numpy()[filled]
    if not len(owners):
        return table
    rows, columns = wide[owners], width + np.flatnonzero(filled) - beside.offsets.to_numpy()[owners]
    alone = np.array([not any(cells[:width]) for cells in table.body.take(rows[:999]).to_pylist()])
    spilt = (columns == width) & (table.unit == "line")
    spilt[:999] &= ~alone
    if spilt.any() or len(rows) > min(max(len(table) // 2, 2), 999):
        row = int(rows[spilt.argmax()])
        above = table.header.line if table.header else table.lines[0]
        raise table.error(
            row,
            f"{columns[rows == row].max() + 1} cells, but {table.unit} {above} has {width}; give "
            "every column a name"
            + ", and put quotation marks around a cell that holds the delimiter"
            * (table.unit == "line"),
        )
    from openpyxl.utils import get_column_letter

    cell = f"{get_column_letter(int(columns[0]) + 1)}{table.lines[rows[0]]}"
    more = f" and {len(rows) - 1} more" * (len(rows) > 1)
    table.notes.append(f"{table.source}: cell {cell}{more}, beside the table, passed over")
    kept = np.delete(np.arange(len(table)), rows[alone])
    if not len(kept):
        raise table.error(None, "there are no rows of data")
    return table.take(kept)


def _without_footnotes(table: Table) -> Table:
    """Pass over lone sentences that an empty line parts from the table above them."""
    end = cut = len(table)
    while len(table.names) > 1 and end > max(len(table) - 20, 1) and table.lines[0] > 1:
        filled = [cell for cell in table.body[end - 1].as_py() if cell]
        if len(filled) > 1 or not re.search(r"[^\W\d]{3}\W* \S", "".join(filled)):
            break
        end -= 1
        cut = end if table.lines[end] > table.lines[end - 1] + 1 else cut
    if cut < len(table):
        text = excerpt("".join(table.body[cut].as_py()))
        table.notes.append(f"{table.place(range(cut, len(table)))}: {text} passed over as a note")
    return replace(table, body=table.body[:cut], lines=table.lines[:cut])


@within_memory
def compact(table: Table) -> Table:
    """Return a small table without empty columns, or first ones that only number the rows."""
    limits.require(len(table) * len(table.names), _CELLS, f"cells in {table.source}")
    columns = list(zip(*(row.cells for row in table.rows), strict=True))
    kept = [at for at, cells in enumerate(columns) if table.names[at] or any(cells)]
    while len(kept) > 1 and kept[-1] > kept[-2] + 1 and not any(columns[kept[-1]]):
        kept.pop()  # a stray cell in the header's row
    while table.header and len(kept) > 1:
        labels = columns[kept[0]]
        unnamed = re.fullmatch(r"(unnamed_0(_\d+)?)?", table.keys[kept[0]])
        # With one other column, the unnamed one may be what the rows are about.
        about = len(kept) == 2 and labels != tuple(map(str, range(len(labels))))
        if not unnamed or about or len(set(filter(str.isdecimal, labels))) < len(labels):
            break
        del kept[0]
    return table.with_columns(kept)
