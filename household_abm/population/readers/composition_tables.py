"""Find the types, the kinds of household and their shares in a table."""

import re
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from household_abm import limits
from household_abm.distributions.base import SHARE_TOLERANCE, Floats, Integers, sums_to_about
from household_abm.errors import LimitError, OptionNeeded, excerpt
from household_abm.files.cells import EITHER
from household_abm.files.tables import Caveat, Row, Table
from household_abm.files.vocabulary import SINGULAR, WORDS, column_key, words_of
from household_abm.population.readers.composition_layouts import size_label

PERSON = ("person",)
"""The types of a composition that has only sizes."""

_NOTES = re.compile(r"(note|remark|comment|description|source)s?")
_BIN = re.compile(r"\d\s*(\+|[-–—]\s*\d|to\s*\d|(\w+ )?(or|and) |plus)|^([<>≤≥]|over|more)", re.I)


class Contents(NamedTuple):
    """Type names, people by [kind of household, type], and shares that sum to 1."""

    kinds: tuple[str, ...]
    counts: Integers
    shares: Floats


def interpret(table: Table, *, from_file: bool) -> Contents:
    """Return what a composition table holds.

    In a file, type names lose their case, and a `share` column may hold percentages.

    Raises:
        InputError: If a cell is wrong, or the table could be read in more than one way.
    """
    kept = [at for at, key in enumerate(table.keys) if not _NOTES.fullmatch(key)]
    table = table.with_columns(kept) if 0 < len(kept) < len(table.keys) else table
    names = table.names
    roles = _roles(table, names)
    sizes = [at for at, role in enumerate(roles) if role == "size"]
    types = [at for at, role in enumerate(roles) if role == "type"]
    weights = [at for at, role in enumerate(roles) if role not in ("size", "type")]
    if len(types) > limits.TYPES:
        raise LimitError(f"{table.source}: {len(types)} types is past the limit of {limits.TYPES}")
    kinds = tuple(_type_name(names[at], from_file) for at in types) or PERSON
    if len(set(kinds)) < len(kinds) or len(sizes) > 1:
        raise table.error(table.header, "two columns count the same people; remove or rename one")

    if types or sizes:
        people = [[_people(table, row, at) for at in types or sizes] for row in table.rows]
    else:
        _require_no_gap(table, roles[0])
        people = [[size] for size in range(1, len(table.rows) + 1)]
        note = f"{table.source}: no column holds sizes, so they are row numbers, 1 to {len(people)}"
        if "composition" in table.keys[0]:
            note = Caveat(f"{note}; if they are kinds of household, add a column for each type")
        table.notes.append(note)
    shares, *others = (_shares(table, at, roles[at], from_file) for at in weights)
    if any(np.abs(other - shares).max() > SHARE_TOLERANCE for other in others):
        listed = " and ".join(excerpt(names[at]) for at in weights[:5])
        raise table.error(table.header, f"{listed} give different shares; keep one of them")

    seen: dict[tuple[int, ...], Row] = {}
    for row, members, share in zip(table.rows, people, shares, strict=True):
        if types and sizes and sum(members) != _people(table, row, sizes[0]):
            listed = ", ".join(excerpt(names[at]) for at in types[:5])
            raise table.error(
                row, f"the size is not the sum of {listed}; remove columns that do not count people"
            )
        if share and not any(members):
            raise table.error(row, "a household of nobody has a share; sizes start from 1")
        if (earlier := seen.setdefault(tuple(members), row)) is not row:
            raise table.error(
                row, f"the same household as {table.unit} {earlier.line}; give each kind one row"
            )
    return Contents(kinds, np.array(people, dtype=np.int64), shares)


def _require_no_gap(table: Table, role: str) -> None:
    """Refuse a skipped line where position gives the size: it would shift every later size."""
    # A missing first share shows in the sum, but a missing first count does not.
    rows = [table.header, *table.rows] if table.header and role == "count" else table.rows
    steps = [(after.line - before.line, after) for before, after in pairwise(rows)]
    spacing = min((step for step, _ in steps), default=1) if len(steps) > 2 else 1
    for step, row in steps:
        if step > spacing:
            raise table.error(
                row,
                "the line above holds no number, so this row's size is unclear; "
                "remove that line, write 0 in it, or add a 'size' column",
            )


def role_of(name: str) -> str:
    """Return what a column holds, to judge by its name alone."""
    if not column_key(name):
        return "unnamed"
    words = set(words_of(name))
    return next((role for role, known in WORDS.items() if words <= known), "type")


def _type_name(name: str, from_file: bool) -> str:
    return SINGULAR.get("_".join(words_of(name)), column_key(name) if from_file else name)


def _roles(table: Table, names: tuple[str, ...]) -> list[str]:
    """Return each column's role: "size", "type", or the kind of weight that it holds."""
    roles = [role_of(name) for name in names]
    first = table.rows[0]
    if len(roles) == 1 and roles[0] not in ("count", "share", "percent"):
        cells = [row.cells[0] for row in table.rows]
        if roles == ["size"] or all(map(str.isdecimal, cells)) or (cells[0], names[0]) == ("0", ""):
            raise table.error(
                table.header or first,
                "this one column could hold sizes or shares; give two columns, 'size' and 'share'",
            )
        return ["share"]
    if len(roles) == 2 and roles[0] == "unnamed":
        for size, row in enumerate(table.rows, 1):
            if _people(table, row, 0) != size:
                raise table.error(
                    row,
                    "the first column has no name and is not 1, 2, 3, ...; add the header "
                    "'size' and 'share', and write decimals with a point",
                )
        if roles[1] in ("unnamed", "count", "share", "percent"):
            return ["size", roles[1]]
    for at, role in enumerate(roles):
        if role in ("unnamed", "label"):
            cause = "has no name" if role == "unnamed" else f"({excerpt(names[at])}) is not a type"
            raise table.error(
                table.header or first,
                f"column {at + 1} {cause}; the header must name 'size' or a column for each type, "
                "and 'share', and nothing else",
            )
    if not {"count", "share", "percent"} & set(roles):
        last = (table.number(row.cells[-1].removesuffix("%").strip()) for row in table.rows)
        if not any(value and value % 1 for value in last):
            raise table.error(
                table.header, "no column holds shares; name one 'share', 'percent' or 'count'"
            )
        roles[-1] = "share"
    if len(roles) > 1 and not {"size", "type"} & set(roles):
        raise table.error(table.header, "no column holds household sizes; name one 'size'")
    return roles


def _sizes_in(cell: str) -> int | dict[int, float]:
    """Return an example of what a range stands for."""
    label = size_label(cell).lower()
    low, *more = [int(number) for number in re.findall(r"\d{1,3}", label)] or [1]
    if more and low < more[0] < low + 10:
        return dict.fromkeys(sizes := range(low, more[0] + 1), round(1 / len(sizes), 3))
    return low + bool(re.match(">[^=]|over|more", label)) - bool(re.match("<[^=]", label))


def _people(table: Table, row: Row, at: int) -> int:
    cell = row.cells[at]
    value = table.number(size_label(cell))
    if value is None and _BIN.search(cell):
        cells = dict.fromkeys(x for other in table.rows for x in other.cells)
        bins = {x: _sizes_in(x) for x in cells if _BIN.search(x)}
        cause = (
            f"{excerpt(cell)} is a range of sizes; say what it stands for with the option bins, "
            f"as in bins={dict(islice(bins.items(), 10))}; shares by size, such as "
            "{6: 0.7, 7: 0.3}, are closer than one size"
        )
        raise OptionNeeded(str(table.error(row, cause)), "bins", [cell])
    if value is None or value < 0 or value % 1:
        raise _unreadable(table, row, at, "a whole number of people")
    if value > limits.PEOPLE:
        cause = f"{value:.15g} people in a household is past the limit of {limits.PEOPLE:,}"
        raise LimitError(str(table.error(row, cause)))
    return int(value)


def _unreadable(table: Table, row: Row, at: int, expected: str) -> Exception:
    cell = row.cells[at]
    named = table.header and table.header.cells[at]
    column = excerpt(named) if named else at + 1
    found = excerpt(cell) if cell else "nothing"
    note = table.unit == "line" and re.match(r"[^\W\d]{4}", row.cells[0])
    advice = "; start the line with # if it is a note or a total" if note else ""
    return table.error(row, f"column {column} needs {expected}, found {found}{advice}")


def _shares(table: Table, at: int, role: str, from_file: bool) -> Floats:
    """Return a column of fractions, percentages or whole counts as shares that sum to 1."""
    values = []
    for row in table.rows:
        value = table.number(row.cells[at].removesuffix("%").strip(), at)
        if value is None or value < 0:
            raise _unreadable(table, row, at, "a number, 0 or more")
        values.append(value)
    total = sum(values)
    signed = any(row.cells[at].endswith("%") for row in table.rows)
    percent = role == "percent" or from_file or signed
    fits = (sums_to_about(total, 1) and not signed) or (percent and sums_to_about(total, 100))
    if not fits and role in ("count", "unnamed") and not signed and 0 < total < 1e300:
        for row, value in zip(table.rows, values, strict=True):
            if (mark := EITHER.fullmatch(row.cells[at])) and value < 1000:
                raise table.error(
                    row,
                    f"{excerpt(mark[0])} could be thousands or a decimal; write counts in digits "
                    "alone, or shares that sum to 1",
                )
            if value % 1:
                break
        else:
            fits = True
    if not fits and signed:
        raise table.error(None, f"the shares sum to {total:.6g}%; they must sum to 100%")
    if not fits:
        raise table.error(
            None,
            f"the shares sum to {total:.6g}; they must sum to 1"
            f"{' or 100' * percent}, or be whole numbers in a column named 'count'",
        )
    return np.array(values) / total
