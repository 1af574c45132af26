"""Who lives with whom in a table, and the signs that its rows are not what they seem."""

import re
from typing import Any

import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.files.cells import numbered
from household_abm.files.keys import Report, columns_of, warn_of_codes
from household_abm.files.memory import require_memory
from household_abm.files.tables import Caveat, Table
from household_abm.files.vocabulary import SINGULAR, column_key, usual, words_of

_WITHIN = {"hv002": "hv001", "v002": "v001"}
"""Household numbers that by definition start again in each cluster."""
_PERSONAL = usual("person", "member", "type", "age", "trait")


def household_columns(table: Table, given: Any) -> list[int]:
    """Return the column, or the columns, that tell households apart."""
    homes = columns_of(table, given, "household")
    if len(homes) == 1 and (cluster := _WITHIN.get(table.keys[homes[0]])) in table.keys:
        return [*columns_of(table, cluster, "household"), *homes]
    return homes


def columns_like(table: Table, role: str) -> list[int]:
    """Return the columns in no other use that have a usual name for a role, the surest first."""
    names = usual(role)
    return [at for at, key in enumerate(table.keys) if key in names and at not in table.roles]


def distinct(*codes: np.ndarray) -> int:
    """Return how many combinations there are of some numberings of the rows."""
    return int((~pd.DataFrame(dict(enumerate(codes))).duplicated()).sum())


def restarting(table: Table, homes: list[int], rows: np.ndarray, home: np.ndarray) -> str | None:
    """Say so if household numbers seem to start again in each value of another column."""
    if len(homes) != 1:
        return None
    households = home.max() + 1

    def runs(*codes: np.ndarray) -> int:
        return 1 + int(np.any([np.diff(one) != 0 for one in codes], axis=0).sum())

    named = columns_like(table, "cluster")
    # Under any other name, a cluster shows as a block of rows that keeps its households together.
    skipped = _PERSONAL | usual("groups", "visit", "outcome", "index")
    others = [at for at, key in enumerate(table.keys[:50]) if key not in skipped]
    for at in named + others * bool(runs(home) > 1.2 * households):
        if at in table.roles:
            continue
        part = numbered(table.written(at).take(rows))[0]
        blocks = at in named or runs(part) == part.max() + 1
        if blocks and (pairs := distinct(part, home)) > households:
            tidy = at in named or runs(part, home) == pairs < len(rows) / 1.2
            if tidy and pairs > 1.02 * households:
                return (
                    f"the same {table.label(homes[0])} occurs under more than one "
                    f"{table.label(at)}; if its numbers start again in each, give "
                    f"household=[{table.option(at)}, {table.option(homes[0])}]"
                )
    return None


def warn_of_households(
    table: Table, given: Any, homes: list[int], rows: np.ndarray, home: np.ndarray
) -> None:
    """Warn if households seem to be merged. A list of columns, even of one, vouches for them."""
    if not homes or isinstance(given, list | tuple):
        return
    cause = restarting(table, homes, rows, home)
    for at in [] if cause else columns_like(table, "size")[:1]:
        stated, held = table.numbers(at, rows), np.bincount(home)[home]
        if table.keys[at].startswith("h") and (over := held > stated).mean() > 0.2:
            cause = (
                f"the household of {table.unit} {table.lines[rows[over.argmax()]]} has more rows "
                f"than its {table.label(at)}; if households need two columns to tell them apart, "
                "give household as a list of both, and if people repeat, name their id"
            )
    if cause:
        keep = f"household=[{table.option(homes[0])}] keeps them as they are"
        table.notes.append(Caveat(f"{table.source}: {cause}; {keep}"))


def size_columns(table: Table, given: Any, one_row_each: bool) -> dict[str | None, int]:
    """Return the columns that count a row's people, by type. None do if a row is a person."""
    if isinstance(given, dict):
        return {kind: at for kind, name in given.items() for at in columns_of(table, name, "size")}
    if isinstance(given, list | tuple):
        return {type_name(table.label(at)): at for at in columns_of(table, given, "size")}
    if given is not None or not one_row_each:
        return dict.fromkeys([None], *columns_of(table, given, "size")) if given else {}
    by_type = {type_name(name): at for at, name in enumerate(table.names)}
    found: dict[str | None, int] = {k: by_type[k] for k in SINGULAR.values() if k in by_type}
    sizes, hinted = (
        columns_like(table, "size")[:1],
        any((table.numbers(at) > 1).any() for at in found.values()),
    )
    counts = sum((table.numbers(at) for at in found.values()), np.zeros(len(table)))
    if len(found) < 2 or (sizes and (table.numbers(sizes[0]) != counts).any()):
        found = dict.fromkeys([None], *sizes) if sizes else {}
    if not (sum((table.numbers(at) for at in found.values()), np.zeros(1)) > 1).any():
        found = {}
    personal = any(key in _PERSONAL and at not in table.roles for at, key in enumerate(table.keys))
    numbered_columns = sum(bool(re.fullmatch(r"(age|sex)_?\d+", key)) for key in table.keys)
    if found and not personal:
        return found
    if found or hinted or len(table) >= 20 or numbered_columns > 1:
        column = table.option(next(iter(found.values()))) if len(found) == 1 else "COLUMN"
        cause = (
            "no two rows share a household, so everyone lives alone; if a row is a household, "
            f"give size={column}, and if it is a person, size=False"
        )
        table.notes.append(Caveat(f"{table.source}: {cause}"))
    return {}


def type_name(name: str) -> str:
    """Return the type of the people that a column counts."""
    return SINGULAR.get("_".join(words_of(name)), column_key(name))


def require_people(count: int, table: Table) -> None:
    """Raise `LimitError` if a table holds too many people for the limit, or for the memory."""
    limits.require(count, limits.PEOPLE, "people")
    require_memory(120 * count, table.source, f"{count:,} people")


def members(table: Table, columns: list[int], rows: np.ndarray, report: Report) -> np.ndarray:
    """Return the people by [row, column], and none in a row that is left out."""
    counts = np.column_stack([table.numbers(at, rows) for at in columns])
    for at, count in zip(columns, counts.T, strict=True):
        if len(bad := np.flatnonzero(~(count >= 0) | (count % 1 > 0))):
            found = table.written(at)[rows[bad[0]]].as_py()
            cause = f"{table.label(at)} must be a whole number of people, not {excerpt(found)}"
            report.bad(table.place(rows[bad]), cause)
            counts[bad] = 0
        warn_of_codes(table, at, table.column(at, labelled=False).take(rows), "size")
    require_people(int(min(np.nansum(counts), 1e300)), table)
    if not counts.any():
        raise InputError(f"{table.source}: no household has anybody in it")
    return counts.astype(np.int64)
