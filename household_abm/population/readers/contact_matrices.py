"""Contact matrices as they are published: bare, labelled on one side or both, or a row a pair."""

import os
import re
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from household_abm.errors import excerpt
from household_abm.files.cells import EITHER, is_missing
from household_abm.files.keys import TOTAL
from household_abm.files.memory import within_memory
from household_abm.files.reader import read_rows
from household_abm.files.tables import Caveat, Row, Table, warn
from household_abm.population.composition import FILE_BYTES
from household_abm.population.mixing import label_key
from household_abm.values import checks

Labels = Sequence[str] | None
Grid = tuple[Labels, Labels, list[list[float]]]
"""The labels of the rows, those of the columns, and the numbers."""


@within_memory
def read_contact_matrix(
    path: str | os.PathLike[str],
    *,
    transpose: bool = False,
    labels: bool | Sequence[str] = True,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a matrix of contacts between types of people, for `CommunityLayer(contacts=...)`.

    Args:
        path: A square table, with or without labels; or three columns with a row for each pair:
            the person's type, their contacts' type, and the number.
        transpose: Whether it is the file's columns, not its rows, that each hold one person's
            contacts. Sources differ in this.
        labels: Whether to keep the file's labels, which are then matched to the types by name; or
            the names to give the rows and columns, in order.
        sheet: The sheet, or the file in a zip, by name or number.

    Returns:
        A row for each type of person, with their contacts with each type. Without labels the
        rows and columns are numbered. `attrs["notes"]` says how the file was read.

    Raises:
        InputError: If the table is not square, or an entry is missing, negative or no number.
    """
    with checks.naming("transpose"):
        transpose = checks.flag(transpose)
    with checks.naming("labels"):
        named = checks.is_list(labels) or isinstance(labels, pd.Index | pd.Series)
        wanted = checks.names(list(labels)) if named else checks.flag(labels)  # type: ignore[arg-type]
    table = read_rows(path, FILE_BYTES, sheet)
    rows = _without_totals(table, _without_margins(table))
    down, across, numbers = _by_pairs(table, rows) or _square(table, rows)
    _doubt_thousands(table, rows, numbers)
    down, across = _names(down), _names(across)
    if down and across:
        keys = [label_key(name) for name in across]
        if set(keys) == set(map(label_key, down)) and len(set(keys)) == len(keys):
            numbers = [[row[keys.index(label_key(name))] for name in down] for row in numbers]
        elif wanted is True and down != across:
            pairs = zip(keys, map(label_key, down), strict=True)
            moved = any(key != own and own in keys for key, own in pairs)
            raise table.error(
                None,
                f"the rows are labelled {excerpt(down)} but the columns {excerpt(across)}; label "
                "them alike"
                + ", or if they are in the same order, give labels=False"
                * (not moved),
            )
    names = (down or across) if wanted is True else wanted or None
    if names and not len(numbers) == len(names) == len(set(names)):
        raise table.error(None, f"{len(numbers)} rows need as many labels, not {excerpt(names)}")
    index = list(names) if names else None
    matrix = pd.DataFrame(numbers, index, index)
    matrix = (matrix.T if transpose else matrix).rename_axis(index="person", columns="meets")
    matrix.attrs["notes"] = (
        f"{table.source}: each {'column' if transpose else 'row'} was read as one person's "
        f"contacts with each of {len(numbers)} types, matched {'by label' if names else 'in order'}"
        f"; for the other way round, give transpose={not transpose}",
        *map(str, table.notes),
    )
    warn(table.notes)
    return matrix


def _without_margins(table: Table) -> list[Row]:
    """Return the rows without a title above them, a note below, or empty columns."""
    rows = table.early(len(table))
    for end in 0, -1:
        while len(rows) > 2 and len(words := [cell for cell in rows[end].cells if cell]) == 1:
            if not _is_word(table, words[0]):
                break
            del rows[end]
    if not rows:
        raise table.error(None, "the file has no rows of data")
    filled = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell})
    return [Row(line, tuple(cells[at] for at in filled if at < len(cells))) for line, cells in rows]


def _without_totals(table: Table, rows: list[Row]) -> list[Row]:
    """Return the rows without a last row or column of totals, which would pass for a type."""
    width = max(len(row.cells) for row in rows)
    down = len(rows) > 2 and re.match(TOTAL, rows[-1].cells[0])
    # Of three columns with a row for each pair, the last may have any name.
    paired = width == 3 and len(rows) > 4
    if across := len(rows) > 2 and not paired and re.match(TOTAL, rows[0].cells[-1]):
        head = Row(rows[0].line, rows[0].cells[:-1])
        rows = [head, *(Row(line, cells[: width - 1]) for line, cells in rows[1:])]
    if down or across:
        table.notes.append(f"{table.source}: the totals were passed over")
    return rows[:-1] if down else rows


def _doubt_thousands(table: Table, rows: list[Row], numbers: list[list[float]]) -> None:
    """Warn of 1.250 among large whole numbers, where no other cell shows what its mark means."""
    marked = [(row.line, x) for row in rows for x in row.cells if re.fullmatch(r"\d*[.,]\d+", x)]
    values = {table.number(cell) or 0 for _, cell in marked}
    if (
        table.unit == "line"
        and all(EITHER.fullmatch(cell) for _, cell in marked)
        and max(values, default=1000) < 1000
        and any(number >= 20 and number not in values for row in numbers for number in row)
    ):
        line, cell = marked[0]
        cause = f"{excerpt(cell)} is read as a decimal; if it is thousands, write digits alone"
        table.notes.append(Caveat(f"{table.source}, line {line}: {cause}"))


def _is_word(table: Table, cell: str) -> bool:
    return bool(cell) and table.number(cell) is None and not is_missing(cell)


def _counts_up(cells: Sequence[str]) -> bool:
    """Return whether cells are whole numbers that rise from 0, as ages and places do."""
    whole = len(cells) > 1 and cells[0] == "0" and all(map(str.isdecimal, cells))
    return whole and all(int(low) < int(high) for low, high in pairwise(cells))


def _names(labels: Labels) -> Labels:
    """Return labels, unless they only number the rows or columns, as R and pandas do."""
    bare = [re.sub(r"^[VX]|^\[,?|,?\]$", "", label) for label in labels or ()]
    counted = ([str(first + at) for at in range(len(bare))] for first in (0, 1))
    return None if bare in counted else labels


def _entry(table: Table, row: Row, at: int) -> float:
    cell = row.cells[at] if at < len(row.cells) else ""
    number = table.number(cell)
    if number is None or number < 0:
        found = excerpt(cell) if cell else "empty"
        raise table.error(row, f"cell {at + 1} must be a number, 0 or more, not {found}")
    return number


def _by_pairs(table: Table, rows: list[Row]) -> Grid | None:
    """Read three columns with a row for each pair of types, if that is what the table is."""
    counts = [row.cells[0] for row in rows[1:]]
    if not rows[0].cells[0] and len(rows) > 4 == len(rows[0].cells) and not _names(counts):
        rows = [Row(line, cells[1:]) for line, cells in rows]  # R and pandas number the rows.
    if max(len(row.cells) for row in rows) != 3 or min(len(row.cells) for row in rows) < 2:
        return None
    body = rows[_is_word(table, rows[0].cells[-1]) and len(rows[0].cells) == 3 :]
    names = list(dict.fromkeys(row.cells[0] for row in body))
    if len(body) < 4:
        return None
    if odd := set(names) ^ {row.cells[1] for row in body}:
        if len(names) == len(body):
            return None
        row = next(row for row in body if odd & set(row.cells[:2]))
        raise table.error(
            row,
            f"{excerpt(min(odd & set(row.cells[:2])))} is in only one of the first two columns; "
            "a row for each pair has the person's type, their contacts' type and then the number",
        )
    if len(body) < len(rows):
        person, other = map(excerpt, rows[0].cells[:2])
        cause = f"{person} was taken for the row of each pair, and {other} for its column"
        table.notes.append(f"{table.source}: {cause}")
    pairs: dict[tuple[str, ...], float] = {}
    for row in body:
        if row.cells[:2] in pairs:
            raise table.error(row, f"the pair {excerpt(row.cells[:2])} comes twice")
        pairs[row.cells[:2]] = _entry(table, row, 2)
    if all(map(str.isdecimal, names)):
        names.sort(key=int)
    try:
        return names, names, [[pairs[own, other] for other in names] for own in names]
    except KeyError as pair:
        raise table.error(None, f"the pair {excerpt(pair.args[0])} has no row") from None


def _square(table: Table, rows: list[Row]) -> Grid:
    first, width = rows[0].cells, max(len(row.cells) for row in rows)
    side = tuple(row.cells[0] for row in rows)
    cornered = (
        len(rows) == width
        and (
            first == side[1:]  # R leaves the corner out
            or ((not first[0] or _is_word(table, first[0])) and all(map(str.isdecimal, first[1:])))
        )
    )
    headed = len(rows) > 1 and (
        cornered
        or any(_is_word(table, cell) for cell in first[1:])
        or (len(rows) == width + 1 and (_counts_up(first) or _is_word(table, first[0])))
    )
    body = rows[headed:]
    size, side = len(body), side[headed:]
    worded = any(_is_word(table, cell) for cell in side)
    labelled = width == size + 1 and (worded or cornered or _counts_up(side))
    labelled |= width == size + 1 and headed and not _names(side)
    if width - labelled != size or (not labelled and all(_is_word(table, cell) for cell in side)):
        raise table.error(
            None,
            f"a contact matrix has as many rows as columns of numbers, but this has {size} rows "
            f"and {width - worded} columns; leave out any other rows and columns, and keep one "
            "matrix in a file",
        )
    across = first[-size:] if headed else None
    if across and (len(across) < size or not all(across)):
        raise table.error(rows[0], f"each of the {size} columns needs a label")
    if cornered and not worded and side != across and (_names(side) or _names(across)):
        _entry(table, rows[0], 0)  # These are no labels, but numbers of which the first is missing.
    numbers = [[_entry(table, row, at) for at in range(labelled, width)] for row in body]
    return side if labelled else None, across, numbers
