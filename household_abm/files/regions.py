"""One region's rows from a table of many, whether its dates run down or across."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace
from difflib import get_close_matches
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt
from household_abm.files.cells import TEXT, flags, is_value, numbered
from household_abm.files.tables import Caveat, Row, Table
from household_abm.files.times import are_dates
from household_abm.values import checks

_LISTED = 5


def check_where(where: Any) -> dict[Any, str]:
    """Return the text that each of some columns is to hold."""
    if not isinstance(where, Mapping | None):
        raise InputError("where must map columns to values, as in {'region': 'East'}")
    for name, value in (where or {}).items():
        if isinstance(value, Mapping | set) or checks.is_list(value):
            raise InputError(f"where takes one value for {excerpt(name)}, not {excerpt(value)}")
    return {name: "" if x is None else str(x).strip() for name, x in (where or {}).items()}


def rows_where(table: Table, where: Mapping[Any, str]) -> Table:
    """Return the rows that hold these values. Case and the like count only to break a tie."""
    for name, value in where.items():
        at: Any = table.find(name, "region", "where")
        number, distinct = numbered(
            table.column(at) if table.names[at] in table.labels else table.written(at)
        )
        cells, wanted = distinct.to_pylist(), _plain(value)
        alike = [cell for cell in cells if _plain(cell) == wanted]
        if value not in alike and len(alike) != 1:
            near = alike or get_close_matches(value, cells, 1, 0.8)
            advice = f"did you mean {excerpt(near[0])}?" if near else f"it has {_listed(cells)}"
            raise table.error(None, f"no row has {excerpt(value)} in {table.label(at)}; {advice}")
        if others := [cell for cell in alike if cell != value and value in alike]:
            cause = f"the rows with {_listed(others)} are not taken for {excerpt(value)}"
            table.notes.append(Caveat(f"{table.source}: {cause}; if they are, spell them alike"))
        table = table.take(np.flatnonzero(number == cells.index(value if others else alike[0])))
    if where:
        chosen = " and ".join(f"{name} is {excerpt(value)}" for name, value in where.items())
        table.notes.append(f"{table.source}: the {len(table):,} rows where {chosen}")
    return table


def _plain(cell: str) -> str | float:
    if re.fullmatch(r"[0-9]{1,15}(\.0+)?", cell):
        return float(cell)
    return unicodedata.normalize("NFKC", cell).casefold().rstrip(".*")


def _listed(cells: list[str]) -> str:
    return ", ".join(map(excerpt, cells[:_LISTED])) + ", ..." * (len(cells) > _LISTED)


def choosing_advice(
    table: Table, times: np.ndarray, given: Mapping[Any, str], spare: Collection[int]
) -> str | None:
    """Return how to keep one row for each time, if some columns tell the rows apart.

    `spare` are the columns that cannot name a region.
    """
    where, rows, about = dict(given), np.arange(len(table)), ""
    for at in range(len(table.names)):
        if (count := len(np.unique(times[rows]))) == len(rows):
            break
        number, distinct = numbered(table.take(rows).column(at))
        kept, cells = rows[number == 0], distinct[: _LISTED + 1].to_pylist()
        # A code that is a number recurs through time, as a count does not.
        names_rows = not all(map(is_value, filter(None, cells))) or (
            len(np.unique(times[kept])) >= max(count / 2, 2)
        )
        if at not in spare and len(kept) < len(rows) and names_rows:
            about = about or f"the rows differ in {table.label(at)} ({_listed(cells)})"
            where[table.names[at] or at + 1], rows = cells[0], kept
    if len(np.unique(times[rows])) < len(rows) or len(rows) < min(len(np.unique(times)), 3):
        return None
    return f"{about}; choose one, as in where={where}"


def header_of_dates(rows: Table) -> int | None:
    """Return which of a table's first rows is a header whose names are mostly dates, if one is."""
    early = rows.early(11)
    for at, row in enumerate(early[:-1]):
        if count := sum(dated := are_dates(_dates_in(row))):
            below = early[at + 1].cells
            if 2 * sum(are_dates(below)) >= count:
                break
            under = [cell for cell in compress(below, dated) if cell]
            if count >= max(len(row.cells) / 2, 2) and 2 * sum(map(is_value, under)) >= len(under):
                return at
    return None


def _dates_in(header: Row) -> list[str]:
    """R puts an X before a name that starts with a digit, and points for its other marks."""
    spelt = (re.fullmatch(r"X(\d[\d.]+)", cell) for cell in header.cells)
    return [m[1].replace(".", "/") if m else x for m, x in zip(spelt, header.cells, strict=True)]


def transposed(table: Table) -> Table:
    """Return a table whose dates run across its header as `date`, and a column for each row."""
    assert table.header
    dates = _dates_in(table.header)
    dated = np.flatnonzero(are_dates(dates)).tolist()
    labels = [table.column(at).to_pylist() for at in range(len(dates)) if at not in dated]
    # Of several labels, those that are numbers are such as a latitude.
    words = [one for one in labels if not all(map(is_value, filter(None, one)))] or labels[:1]
    unique = [one for one in words if all(one) and len(set(one)) == len(one)]
    parts = zip(*(unique[:1] or words or [[""] * len(table)]), strict=True)
    names = [" ".join(filter(None, own)) or f"row {n}" for n, own in enumerate(parts, 1)]
    columns = (pa.concat_arrays([pa.array([dates[at]], TEXT), table.written(at)]) for at in dated)
    width = len(names) + 1
    body = pa.LargeListArray.from_arrays(
        np.arange(len(dated) + 1) * width, pa.concat_arrays(list(columns))
    )
    source = f"{table.source}, whose dates run across the header"
    table = replace(
        table, source=source, body=body, lines=np.add(dated, 1), unit="column", roles={}
    )
    table = replace(table, header=Row(0, ("date", *names)), width=width, labels={})
    table.codes.meet(name for at in range(width) for name in table.aliases(at))
    return table


def is_label(table: Table, column: int) -> bool:
    """Return whether a column holds one name throughout, as that of a region does."""
    cells = table.written(column)
    first = cells[0].as_py()
    same = len(cells) > 1 and flags(pc.equal(cells, first)).all()
    return bool(same and first and not is_value(first))
