"""Compositions that are not laid out as a row for each kind of household."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from household_abm.errors import OptionNeeded, excerpt
from household_abm.files.cells import is_value, matches, numbered
from household_abm.files.keys import TOTAL
from household_abm.files.reader import with_header
from household_abm.files.tables import Row, Table
from household_abm.files.vocabulary import SINGULAR, column_key, usual, words_of
from household_abm.population.readers.rosters import clusters, distinct, type_name

_UNIT = r"\b(members?|persons?|people|households?|hh|size|of|adults?|child(ren)?|kids?)\b"
_SIZE = re.compile(r"[<>≤≥]?=?\d+(\+|-\d+)?")


def size_label(cell: str) -> str:
    """Return a size or a range in one spelling, as `6+` for "6 or more members"."""
    text = re.sub(r"(?<=\d)-(?=[a-z])", " ", cell.lower().replace("_", " ").removesuffix(".0"))
    text = re.sub(r"(or|and) (more|over|above)|plus", "+", re.sub(_UNIT, "", text))
    text = re.sub(r"\s|\(%\)", "", re.sub(r"[–—]|\bto\b", "-", text))
    return text if _SIZE.fullmatch(text) else cell


def _are_sizes(cells: Sequence[str]) -> bool:
    """Return whether cells are sizes or ranges that rise from 0 or 1."""
    labels = [size_label(cell) for cell in cells]
    if len(labels) < 2 or not all(map(_SIZE.fullmatch, labels)):
        return False
    ends = [list(map(int, re.findall(r"\d+", label))) for label in labels]
    gap = 1 if all(map(str.isdecimal, cells)) else 10
    return ends[0][0] <= 1 and all(0 < b[0] - a[-1] <= gap for a, b in pairwise(ends))


def by_kind(table: Table, matrix: Sequence[str] | None) -> Table:
    """Return any layout as a row for each kind of household.

    Args:
        table: Rows as they stand in the file.
        matrix: The types that are counted down and across, if the table is a matrix.
    """
    rows = table.early(200)
    while len(rows) > 2 and len(rows[0].cells) == 1 < len(rows[-1].cells):
        del rows[0]
    if (
        0 < len(table) <= 200
        and rows[0].cells
        and (found := _across(table, rows, matrix) or _bare(table, rows, matrix))
    ):
        return found
    if matrix:
        raise table.error(None, "matrix was given, but this is no rectangle of numbers; drop it")
    found, homes = None, usual("household")
    width = len(rows[-1].cells)
    if any(len(c) >= width > 1 and homes & set(map(column_key, c)) for _, c in rows[:10]):
        found = _tallied(with_header(replace(table, notes=[*table.notes]), homes))
    return found or with_header(table)


def _across(table: Table, rows: list[Row], matrix: Sequence[str] | None) -> Table | None:
    """Read a table whose header holds sizes: one row of shares, or a matrix with labels."""
    top, *body = rows[: -1 if len(rows) > 2 and re.match(TOTAL, rows[-1].cells[0]) else None]
    if len(top.cells) > 3 and not _SIZE.fullmatch(size_label(top.cells[-1])):
        end = len(top.cells) - 1  # A total, a mean or a remark
        top, *body = (Row(row.line, row.cells[:end]) for row in (top, *body))
    start = next((at for at in range(min(len(top.cells), 20)) if _are_sizes(top.cells[at:])), None)
    if start is None or not body:
        return None
    sizes, side = top.cells[start:], [row.cells[0] for row in body]
    worded = not all(map(str.isdecimal, sizes))
    if _are_sizes(side) and (start == 1 or len(body[0].cells) == len(sizes) + 1):
        named = [type_name(name) for name in re.split(r"\s*(?:[\\/|×]| x | by )\s*", top.cells[0])]
        hints = [named[0] if start else "", named[1] if len(named) == 2 else ""]
        for at, labels in enumerate((side, sizes)):
            unit = re.search(r"adult|child", " ".join(labels).lower())
            hints[at] = unit[0] if unit else hints[at]
        grid = [Row(row.line, row.cells[1:]) for row in body]
        return _matrix(table, side, sizes, grid, matrix or _pair(*hints))
    if matrix or not (worded or (len(body) == 1 and len(sizes) > 2)):
        return None
    if len(body) > 1:
        raise table.error(
            body[1], "sizes run across the header, so one row of shares must follow; keep one"
        )
    shares = body[0].cells[start:] + ("",) * len(sizes)
    kinds = [Row(body[0].line, pair) for pair in zip(sizes, shares, strict=False)]
    return table.with_rows(Row(top.line, ("size", "count")), kinds)


def _pair(down: str, across: str) -> list[str] | None:
    usual_pair = set(SINGULAR.values())
    if not across and down in usual_pair:
        across = min(usual_pair - {down})
    if not down and across in usual_pair:
        down = min(usual_pair - {across})
    return [down, across] if down and across and down != across else None


def _bare(table: Table, rows: list[Row], matrix: Sequence[str] | None) -> Table | None:
    """Read a matrix without labels, whose rows and columns count people from 0."""
    width = len(rows[0].cells)
    if len(rows) < 2 or not all(is_value(cell) for row in rows for cell in row.cells if cell):
        return None
    # Three columns of which two are whole may be a list of kinds without its header.
    listed = width == 3 and all(cell.isdecimal() for row in rows for cell in row.cells[:2])
    if not matrix and (width < 3 or listed or table.number(rows[0].cells[0]) != 0):
        return None
    down, across = ([str(n) for n in range(size)] for size in (len(rows), width))
    return _matrix(table, down, across, rows, matrix)


def _matrix(
    table: Table,
    down: Sequence[str],
    across: Sequence[str],
    grid: list[Row],
    types: Sequence[str] | None,
) -> Table:
    for row in grid:
        if len(row.cells) > len(across):
            raise table.error(row, f"{len(row.cells)} numbers, but {len(across)} columns")
    kinds = [
        Row(row.line, (size_label(first), size_label(second), cell or "0"))
        for first, row in zip(down, grid, strict=True)
        for second, cell in zip(across, row.cells, strict=False)
    ]
    if not types:
        # Children do not live alone, so adults are the side on which nobody has none.
        sides = [
            any(row.cells[at] == "0" and table.number(row.cells[2]) != 0 for row in kinds)
            for at in (0, 1)
        ]
        if sides[0] == sides[1]:
            cause = (
                "this is a matrix, but does not say whom it counts; name the types down and "
                "across, as in matrix=['adult', 'child']"
            )
            raise OptionNeeded(str(table.error(None, cause)), "matrix")
        types = ["child", "adult"] if sides[0] else ["adult", "child"]
    table.notes.append(
        f"{table.source}: read as a matrix, with {types[0]} from {down[0]} down and {types[1]} "
        f"from {across[0]} across; matrix={[types[1], types[0]]} is the other way round"
    )
    return table.with_rows(Row(0, (*types, "count")), kinds)


def _tallied(table: Table) -> Table | None:
    """Count the kinds in a table with a row for each household, if that is what it is."""
    homes = [at for at, key in enumerate(table.keys) if key in usual("household") - {"hh"}]
    sizes = [at for at, key in enumerate(table.keys) if key in usual("size")][:1]
    types = [at for at, name in enumerate(table.names) if "_".join(words_of(name)) in SINGULAR]
    weighted = {"share", "percent", "proportion", "weight", *usual("count")} & set(table.keys)
    if weighted or not homes or not (columns := types if len(types) > 1 else sizes):
        return None
    if table.keys[homes[0]] == "household" and len(table.keys) == 2 and homes[0] > columns[0]:
        return None  # Sizes, and the households of each.
    if (totals := matches(table.column(homes[0]), TOTAL)).any():
        raise table.error(int(totals.argmax()), "a total is not a household; remove the row")
    table.roles[homes[0]] = "household"
    home, names = numbered(table.column(homes[0]))
    if len(names) < len(table):
        within = clusters(table, np.arange(len(table)), home)
        if distinct(home, *(numbered(table.written(at))[0] for at in within)) < len(table):
            raise table.error(
                None,
                f"{excerpt(table.label(homes[0]))} repeats, so a row is not a household; "
                "read people with read_population, whose result has a composition",
            )
        cause = f"{table.label(homes[0])} is taken to start again in each"
        table.notes.append(f"{table.source}: {cause} {' and '.join(map(table.label, within))}")
    kinds = list(zip(*(table.column(at).to_pylist() for at in columns), strict=True))
    lines = dict(zip(kinds[::-1], table.lines[::-1].tolist(), strict=True))
    rows = [Row(lines[kind], (*kind, str(count))) for kind, count in Counter(kinds).items()]
    table.notes.append(f"{table.source}: each of {len(table):,} rows was counted as one household")
    heads = [table.names[at] for at in columns] if len(columns) > 1 else ["size"]
    return table.with_rows(Row(0, (*heads, "count")), rows)
