"""What the merged cells of a sheet stand for.

In the body of a table, a merged cell holds for every row and column that it covers. Titles,
footnotes, and cells that were only merged to make a row taller or a column wider, count once.
"""

from collections import defaultdict
from typing import NamedTuple

from household_abm.errors import first_few
from household_abm.files.cells import is_value
from household_abm.files.memory import require_table
from household_abm.files.sources import File
from household_abm.files.tables import Caveat
from household_abm.files.vocabulary import column_key, usual

_AMOUNTS = usual("count", "infected", "weight") | {"infections", "admissions", "deaths", "doses"}
"""Words that head numbers of which a merged cell may be the total."""


class Block(NamedTuple):
    """The first and last row and column of some cells, from 0."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        from openpyxl.utils import get_column_letter

        corners = (f"{get_column_letter(x + 1)}{y + 1}" for y, x in (self[:2], self[2:]))
        return ":".join(dict.fromkeys(corners))


def unmerge(rows: list[list[str]], blocks: list[Block], file: File) -> None:
    """Write the text of merged cells into the rows that they cover, and note that."""
    blocks = sorted(b for b in blocks if b.top < len(rows) and _cell(rows[b.top], b.left))
    top = next((at for at, row in enumerate(rows) if sum(map(bool, row)) > 1), len(rows))
    start = _join_header(rows, top, blocks)
    header = rows[max(start - 1, top)] if top < len(rows) else []
    columns = {at for row in rows[top:] for at, cell in enumerate(row) if cell}
    body = [
        block
        for block in blocks
        if block.top >= start
        and (block.right == block.left or sum(map(bool, rows[block.top])) > 1)
        and (any(header[block.left :]) or any(_cell(r, block.left) for r in rows[top : start + 1]))
    ]
    lefts = defaultdict(set)
    for block in body:
        if block.bottom > block.top:
            lefts[block.top, block.bottom].add(block.left)
    if all(found >= columns for found in lefts.values()):
        if len({last - first for first, last in lefts}) > 1:
            cause = (
                f"whole rows are merged, as at {body[0]}, and each was read as one; if they stand "
                "for several, unmerge them and fill every row"
            )
            file.notes.append(Caveat(f"{file.name}: {cause}"))
        body = [block._replace(bottom=block.top) for block in body]
    filled, size, cells = [], 0, 0
    for block in body:
        text = rows[block.top][block.left]
        across = [at for at in columns if block.left <= at <= block.right]
        cells += (area := (block.bottom - block.top + 1) * len(across))
        file.require(size := size + area * (len(text) + block.right + 1))
        if area > 1000:
            require_table(file.name, block.bottom, cells, size)
        rows += ([] for _ in range(block.bottom + 1 - len(rows)))
        for row in rows[block.top : block.bottom + 1]:
            row += [""] * (max(across) + 1 - len(row))
            for at in across:
                row[at] = row[at] or text
        filled += [block] * (area > 1)
    if filled:
        shown = first_few(filled, 5)
        cause = f"the merged cells {shown} count in each row and column that they cover"
        file.notes.append(f"{file.name}: {cause}")
    amounts = {at for at, name in enumerate(header) if _AMOUNTS & {*column_key(name).split("_")}}
    if totals := [b for b in filled if b.left in amounts and is_value(rows[b.top][b.left])]:
        cause = (
            f"the number in the merged cells {first_few(totals, 5)} is counted in each of them; "
            "if it is their total, unmerge them and give each its own"
        )
        file.notes.append(Caveat(f"{file.name}: {cause}"))


def _cell(row: list[str], at: int) -> str:
    return row[at] if at < len(row) else ""


def _join_header(rows: list[list[str]], top: int, blocks: list[Block]) -> int:
    """Make one row of a header of several, with each column's lowest name. Return the next row."""
    if top == len(rows) or any(map(is_value, rows[top])):
        return top
    own = [block for block in blocks if block.top == top]
    end = max((block.bottom for block in own), default=top) + 1
    tiers = rows[top:end]
    if not any(map(any, tiers[1:])):
        return top + 1
    columns = ([_cell(row, at) for row in tiers[::-1]] for at in range(max(map(len, tiers))))
    rows[top:end] = [*([] for _ in tiers[1:]), [next(filter(None, c), "") for c in columns]]
    return top + len(tiers)
