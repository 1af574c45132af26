"""Who lives with whom in a table, and the signs that its rows are not what they seem."""

import re
from itertools import combinations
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
_MANY = 0.2
"""The share of rows that may disagree with their household's size through slips."""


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
    """Say so if household numbers seem to start again in each value of other columns."""
    if len(homes) != 1 or not (found := clusters(table, rows, home)):
        return None
    return (
        f"the same {table.label(homes[0])} occurs under more than one "
        f"{' and '.join(map(table.label, found))}; if its numbers start again in each, give "
        f"household=[{', '.join(map(table.option, [*found, *homes]))}]"
    )


def clusters(table: Table, rows: np.ndarray, home: np.ndarray) -> list[int]:
    """Return all the columns within which household numbers seem to start again."""

    found: list[int] = []
    named = columns_like(table, "cluster")
    # Under any other name, a cluster shows as a block of rows that keeps its households together.
    for at in named + _others(table) * bool(_runs(home) > 1.2 * (home.max() + 1)):
        part = numbered(table.written(at).take(rows))[0]
        if at in named or _in_blocks(part):
            pairs = (split := _split(home, part)).max() + 1
            tidy = at in named or _runs(split) == pairs < len(rows) / 1.2
            if tidy and pairs > 1.02 * (home.max() + 1):
                found, home = [*found, at], split
    return found + _clusters_by_size(table, rows, home)


def _runs(codes: np.ndarray) -> int:
    return 1 + int(np.count_nonzero(np.diff(codes)))


def _in_blocks(codes: np.ndarray) -> bool:
    return _runs(codes) == codes.max() + 1


def _others(table: Table) -> list[int]:
    """Return the columns that could hold clusters."""
    skipped = _PERSONAL | usual("groups", "visit", "outcome", "index", "onset", "size")
    taken = {*table.roles, *_by_type(table).values()}
    return [at for at, key in enumerate(table.keys[:50]) if key not in skipped and at not in taken]


def _split(home: np.ndarray, *parts: np.ndarray) -> np.ndarray:
    """Number the households again, with those apart that differ in some columns."""
    for part in parts:
        home = pd.factorize(home.astype(np.int64) * (int(part.max()) + 1) + part)[0]
    return home


def _by_type(table: Table) -> dict[str | None, int]:
    """Return the columns that are named as if they counted adults and children."""
    found = {type_name(name): at for at, name in enumerate(table.names)}
    return {kind: found[kind] for kind in SINGULAR.values() if kind in found}


def _is_personal(table: Table) -> bool:
    return any(key in _PERSONAL and at not in table.roles for at, key in enumerate(table.keys))


def _stated(table: Table, rows: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Return the columns that state the size of each row's household, and that size or NaN."""
    sizes = [at for at, role in table.roles.items() if role == "size"]
    sizes = sizes or columns_like(table, "size")[:1]
    if not sizes and len(by_type := _by_type(table)) > 1:
        sizes = list(by_type.values())
    stated = sum((table.numbers(at, rows) for at in sizes), np.zeros(len(rows)))
    if len(sizes) > 1 and not (stated > 1).any():
        return [], stated * np.nan  # They say what a person is.
    return sizes, np.where(stated > 0, stated, np.nan)


def _odd(stated: np.ndarray, home: np.ndarray) -> np.ndarray:
    """Return whether each row's household has more rows than its size, or a larger size too."""
    most = np.zeros(home.max() + 1)
    np.fmax.at(most, home, stated)
    return (np.bincount(home)[home] > stated) | (stated < most[home])


def _clusters_by_size(table: Table, rows: np.ndarray, home: np.ndarray) -> list[int]:
    """Return the columns that best part the rows into households that agree with their sizes."""
    sizes, stated = _stated(table, rows)
    known = stated > 0

    def complete(home: np.ndarray) -> bool:
        return (np.bincount(home)[home] == stated)[known].mean() > 0.95

    if not known.any() or home.max() + 1 == len(rows) or complete(home):
        return []
    odd, listed = _odd(stated, home).mean() > _MANY, _lists_households(table)
    if not (odd or listed):
        return []
    parts = {at: numbered(table.written(at).take(rows))[0] for at in _others(table)}
    # Where sizes raise no doubt, only a column that comes in blocks may be a cluster.
    few = [at for at, x in parts.items() if 0 < x.max() < 0.7 * len(x) and (odd or _in_blocks(x))]
    few.sort(key=lambda at: parts[at].max())
    fitting = []
    for some in (*combinations(few, 1), *combinations(few[:8], 2), *combinations(few[:5], 3)):
        split = _split(home, *(parts[at] for at in some))
        if complete(split):
            return sorted(some)
        shared = split.max() + 1 < len(rows)
        if not shared or (odd and not _odd(stated, split).any()):
            fitting.append((shared and listed, len(some), shared, sorted(some)))
    return min(fitting, key=lambda x: x[:3])[3] if fitting and _are_sizes(table, sizes) else []


def _are_sizes(table: Table, sizes: list[int]) -> bool:
    """Return whether columns of sizes are surely of households, and not of something else."""
    return table.keys[sizes[0]] not in ("size", "people", "persons") or not _is_personal(table)


def _lists_households(table: Table) -> bool:
    """Return whether no column says anything of a person."""
    about = _PERSONAL | usual("groups", "visit", "outcome", "index", "onset")
    return not about & set(table.keys) and set(table.roles.values()) <= {"household", "size"}


def warn_of_households(
    table: Table, given: Any, homes: list[int], rows: np.ndarray, home: np.ndarray
) -> None:
    """Warn if households seem to be merged. A list of columns, even of one, vouches for them."""
    if not homes or isinstance(given, list | tuple):
        return
    if not (cause := restarting(table, homes, rows, home)) and home.max() + 1 < len(rows):
        sizes, stated = _stated(table, rows)
        unlike = (held := np.bincount(home)[home]) != np.where(stated > 0, stated, held)
        if (
            sizes
            and _are_sizes(table, sizes)
            and (
                _odd(stated, home).mean() > _MANY
                or (unlike.mean() > 0.5 and _lists_households(table))
            )
        ):
            line = table.lines[rows[(unlike * (1 + (held > 1))).argmax()]]
            cause = (
                f"the rows of the household of {table.unit} {line} do not agree with its "
                f"{' and '.join(map(table.label, sizes))}; if households need two columns to tell "
                "them apart, give household as a list of both, and if people or households "
                "repeat, remove the repeats"
            )
    if cause:
        keep = f"household=[{', '.join(map(table.option, homes))}] keeps them as they are"
        table.notes.append(Caveat(f"{table.source}: {cause}; {keep}"))


def size_columns(table: Table, given: Any, one_row_each: bool) -> dict[str | None, int]:
    """Return the columns that count a row's people, by type. None do if a row is a person."""
    if isinstance(given, dict):
        return {kind: at for kind, name in given.items() for at in columns_of(table, name, "size")}
    if isinstance(given, list | tuple):
        return {type_name(table.label(at)): at for at in columns_of(table, given, "size")}
    if given is not None or not one_row_each:
        return dict.fromkeys([None], *columns_of(table, given, "size")) if given else {}
    found = _by_type(table)
    sizes, hinted = (
        columns_like(table, "size")[:1],
        any((table.numbers(at) > 1).any() for at in found.values()),
    )
    counts = sum((table.numbers(at) for at in found.values()), np.zeros(len(table)))
    if len(found) < 2 or (sizes and (table.numbers(sizes[0]) != counts).any()):
        found = dict.fromkeys([None], *sizes) if sizes else {}
    if not (sum((table.numbers(at) for at in found.values()), np.zeros(1)) > 1).any():
        found = {}
    numbered_columns = sum(bool(re.fullmatch(r"(age|sex)_?\d+", key)) for key in table.keys)
    if found and not _is_personal(table):
        return found
    if found or hinted or len(table) >= 20 or numbered_columns > 1:
        named = ", ".join(map(table.option, found.values())) or "COLUMN"
        column = f"[{named}]" if len(found) > 1 else named
        cause = (
            "no two rows share a household, so everyone lives alone; if a row is a household, "
            f"give size={column}, and if it is a person, size=False"
        )
        table.notes.append(Caveat(f"{table.source}: {cause}"))
    return {}


def type_name(name: str) -> str:
    """Return the type of the people that a column counts."""
    return SINGULAR.get("_".join(words_of(name)), column_key(name))


def open_ended(table: Table, column: int, cell: str) -> str:
    """Say how to keep the rows of a value such as 85+ or <1, if `cell` is one."""
    if not (found := re.fullmatch(r"([<>]?)[≥≤=]? ?([0-9]{1,3}) ?(\+|or more|and over)?", cell)):
        return ""
    number = max(int(found[2]) + {"<": -1, ">": 1}.get(found[1], 0) * ("=" not in cell), 0)
    return (
        f" (codes={{{table.option(column)}: {{{excerpt(cell)}: {number}}}}} reads it as {number})"
    )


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
            report.bad(table.place(rows[bad]), cause + open_ended(table, at, found))
            counts[bad] = 0
        warn_of_codes(table, at, table.column(at, labelled=False).take(rows), "size")
    require_people(int(min(np.nansum(counts), 1e300)), table)
    if not counts.any():
        raise InputError(f"{table.source}: no household has anybody in it")
    return counts.astype(np.int64)
