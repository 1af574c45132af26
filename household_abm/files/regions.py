"""One region's rows from a table of many, whether its dates run down or across."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.files.cells import TEXT, flags, is_value, numbered
from household_abm.files.tables import Row, Table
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
    """Return the rows that hold these values. Case and leading zeros count only to break a tie."""
    for name, value in where.items():
        at: Any = table.find(name, "region", "where")
        number, distinct = numbered(
            table.column(at) if table.names[at] in table.labels else table.written(at)
        )
        cells = distinct.to_pylist()
        found = [n for n, cell in enumerate(cells) if cell == value]
        found = found or [n for n, cell in enumerate(cells) if _plain(cell) == _plain(value)]
        if len(found) != 1:
            cause = unknown_name(table.label(at), value, cells)
            shown = f"{str(cause)[:300]}..." if len(str(cause)) > 300 else cause
            raise table.error(None, f"where finds no rows: {shown}")
        table = table.take(np.flatnonzero(number == found[0]))
    if where:
        chosen = " and ".join(f"{name} is {excerpt(value)}" for name, value in where.items())
        table.notes.append(f"{table.source}: the {len(table):,} rows where {chosen}")
    return table


def _plain(cell: str) -> str | float:
    with suppress(ValueError):
        return float(cell)
    return cell.lower()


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
        is_label = not all(map(is_value, filter(None, cells))) or (
            len(np.unique(times[kept])) >= max(count / 2, 2)
        )
        if at not in spare and len(kept) < len(rows) and is_label:
            listed = ", ".join(map(excerpt, cells[:_LISTED])) + ", ..." * (len(cells) > _LISTED)
            about = about or f"the rows differ in {table.label(at)} ({listed})"
            where[table.names[at] or at + 1], rows = cells[0], kept
    if len(np.unique(times[rows])) < len(rows) or len(rows) < min(len(np.unique(times)), 3):
        return None
    return f"{about}; choose one, as in where={where}"


def header_of_dates(rows: Table) -> int | None:
    """Return which of a table's first rows is a header whose names are mostly dates, if one is."""
    early = rows.early(11)
    for at, row in enumerate(early[:-1]):
        if count := sum(are_dates(_dates_in(row))):
            below = sum(are_dates(early[at + 1].cells))
            if count >= max(len(row.cells) / 2, 2) and 2 * below < count:
                return at
            if below:
                break
    return None


def _dates_in(header: Row) -> list[str]:
    """R puts an X before a name that starts with a digit, and points for its other marks."""
    spelt = (re.fullmatch(r"X(\d[\d.]+)", cell) for cell in header.cells)
    return [m[1].replace(".", "/") if m else x for m, x in zip(spelt, header.cells, strict=True)]


def turned(table: Table) -> Table:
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
