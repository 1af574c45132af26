"""People, from a table with a row for each person or for each household."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.files.cells import NO_VALUE, TEXT, flags, matches, numbered
from household_abm.files.keys import (
    JOINT,
    ROUNDED,
    TOTAL,
    Report,
    columns_of,
    key_of,
    labels_of,
    option_names,
    repeats,
    shown,
    warn_of_codes,
)
from household_abm.files.tables import Table
from household_abm.files.vocabulary import ranks, usual
from household_abm.networks.contact_lists import Contacts
from household_abm.population.readers import rosters
from household_abm.population.readers.composition_tables import PERSON
from household_abm.values import checks


class Columns(NamedTuple):
    """The options of `read_population` that say what a table of people holds."""

    id: Any
    household: Any
    type: Any
    age: Any
    age_bands: Any
    groups: Any
    size: Any

    @property
    def known(self) -> set[str]:
        """The names that mark the table's header."""
        maps = (list(x.values()) if isinstance(x, Mapping) else x for x in self[5:])
        return usual("person", "household", "member") | option_names(*self[:4], *maps)


@dataclass
class People:
    """People in household order, with the keys by which contact lists know them."""

    keys: pa.Array
    key_width: int
    household_start: Any = None
    kind: Any = None
    kinds: Sequence[str] = PERSON
    groups: dict[str, np.ndarray] = field(default_factory=dict)
    attributes: pd.DataFrame | None = None


def read_people(table: Table, given: Columns, report: Report) -> People:
    """Return the people in a table. `read_population` explains the options."""
    rosters.require_people(len(table), table)
    homes = rosters.household_columns(table, given.household)
    if not homes and given.household is not False and not given.size:
        raise table.error(
            None,
            "no column of households was found; name it with household, or set that to false if "
            f"everyone lives alone. There are {table.listing()}",
        )
    counting = pa.array(np.arange(len(table))).cast(TEXT)
    home_keys, no_home = key_of([labels_of(table, at, "household") for at in homes] or [counting])
    rows = _without(no_home, np.arange(len(table)), table, "a person has no household", report)
    typed = any(option is not None for option in (given.id, given.type, given.age_bands))
    alone = bool(homes) and not typed and not repeats(home_keys.take(rows)).any()
    sizes = rosters.size_columns(table, given.size, alone)
    if sizes and typed:
        raise InputError("with size a row is a household; drop id, type and age_bands")
    if sizes:
        ids, typed_by = [], list(sizes.values())
        rows, keys, kind = _households(table, rows, homes, home_keys, typed_by, report)
        kinds: Sequence[str] = PERSON if None in sizes else checks.names(list(sizes))
    else:
        ids = columns_of(table, given.id, "person", "id")
        if given.id is None and not ids and (at := table.find(None, "member", "id")) is not None:
            ids = [*homes, at]
        keys, no_id = key_of([labels_of(table, at, "id") for at in ids] or [counting])
        rows = _without(no_id[rows], rows, table, "a person has no id", report)
        rows = _once_each(table, rows, keys, ids, homes, home_keys, report)
        kind, kinds, typed_by = _types(table, rows, given, report)
        rows = rows[kind[rows] >= 0]
        keys, kind = keys.take(rows), kind[rows]
    if not len(rows):
        raise table.error(None, "every row was left out")
    home = numbered(home_keys.take(rows))[0]
    grouped = _group_columns(table, given.groups, {*ids, *homes, *typed_by})
    rosters.warn_of_households(table, given.household, [] if sizes else homes, rows, home)
    order = np.argsort(home, kind="stable")
    rows, keys = rows[order], keys.take(order)

    members = {name: _groups(table, at, rows) for name, at in grouped.items()}
    attributes = {"id": _labels(keys)} if ids or sizes else {}
    if homes:
        attributes["household_id"] = _labels(home_keys.take(rows))
    # A name of the last rank may have been an attribute to someone's program.
    spare = {*ranks("person")[-1], *ranks("member")[-1]} if given.id is None else set()
    used = {*homes, *(at for at in ids if table.keys[at] not in spare)}
    used |= set() if given.age_bands or sizes else set(typed_by)
    for at, key in enumerate(table.keys):
        name = key if any(table.names) else f"column_{at + 1}"
        if name not in ("", "unnamed_0") and at not in used:
            while name in attributes:
                name += "_"
            attributes[name] = _attribute(table, at, rows, at in grouped.values())
    roles = {"id": ids, "household": homes, "people a row" if sizes else "type": typed_by}
    report.read(table, roles | {f"groups {name}": [at] for name, at in grouped.items()})
    start, others = (
        np.append(0, np.bincount(home).cumsum()),
        pd.DataFrame(attributes, range(len(rows))),
    )
    width = max(len(homes), 1) + 1 if sizes else len(ids)
    return People(keys, width, start, kind[order], kinds, members, others)


def _without(
    bad: np.ndarray, rows: np.ndarray, table: Table, cause: str, report: Report
) -> np.ndarray:
    if bad.any():
        report.bad(table.place(rows[bad]), cause)
    return rows[~bad]


def _households(
    table: Table,
    rows: np.ndarray,
    homes: list[int],
    home_keys: pa.Array,
    columns: list[int],
    report: Report,
) -> tuple[np.ndarray, pa.Array, np.ndarray]:
    """Return each person's row, key and type, where a row counts the people of a household."""
    if (again := repeats(home_keys.take(rows))).any():
        advice = rosters.restarting(table, homes, rows, numbered(home_keys.take(rows))[0]) or (
            "if a row is a person, drop size, and if it takes two columns to tell households "
            "apart, give household as a list of both"
        )
        raise table.error(int(rows[again.argmax()]), f"this household has a row already; {advice}")
    totals = matches(home_keys.take(rows), TOTAL)
    rows = _without(totals, rows, table, "a total is not a household", report)
    counts = rosters.members(table, columns, rows, report)
    sizes = counts.sum(axis=1)
    rows = rows.repeat(sizes)
    member = np.arange(len(rows)) - (sizes.cumsum() - sizes).repeat(sizes) + 1
    keys = key_of([home_keys.take(rows), pa.array(member).cast(TEXT)])[0]
    return rows, keys, np.tile(np.arange(len(columns)), len(counts)).repeat(counts.ravel())


def _once_each(
    table: Table,
    rows: np.ndarray,
    keys: pa.Array,
    ids: list[int],
    homes: list[int],
    home_keys: pa.Array,
    report: Report,
) -> np.ndarray:
    """Return the first row of each id. Ids that different people seem to share are refused."""
    if not (again := repeats(keys.take(rows))).any():
        return rows
    person, home = (numbered(one.take(rows))[0] for one in (keys, home_keys))
    first, place = int(again.argmax()), table.place(rows[again])
    earlier = table.lines[rows[np.argmax(person == person[first])]]
    cause = f"the id {shown(keys[rows[first]])} is on {table.unit} {earlier} too"
    if matches(keys.take(rows[[first]]), ROUNDED).any():
        advice = "a spreadsheet has cut its digits, so save the original with that column as text"
        raise InputError(f"{place}: {cause}; {advice}, or give id=False if nothing refers to it")
    if restart := rosters.restarting(table, homes, rows, home):
        raise InputError(f"{place}: {cause}, and {restart}")
    if homes and rosters.distinct(home, person) == len(rows):
        both = ", ".join(map(table.option, dict.fromkeys([*homes, *ids])))
        advice = f"if ids start again in each household, give id=[{both}]"
        if not report.drops and len(rows) >= 1.5 * (person.max() + 1):
            raise InputError(f"{place}: {cause}; {advice}")
        cause += f" ({advice})"
    for at in rosters.columns_like(table, "visit")[:1]:
        cause += f" (if a row is a {table.label(at)}, each person's first is enough)"
    return _without(again, rows, table, cause, report)


def _types(
    table: Table, rows: np.ndarray, given: Columns, report: Report
) -> tuple[np.ndarray, Sequence[str], list[int]]:
    """Return the type of every row, or -1 if it is left out; the types' names; and their column."""
    bands, kind = given.age_bands, np.zeros(len(table), np.int64)
    if bands is None and given.age:
        raise InputError("age needs age_bands, such as {'child': 0, 'adult': 18}")
    if bands is None:
        if (at := table.find(given.type, "type")) is None:
            return kind, PERSON, []
        cells = pc.utf8_lower(labels_of(table, at, "type"))
        kept = _without(
            flags(pc.equal(cells, ""))[rows], rows, table, "a person has no type", report
        )
        kind -= 1
        kind[kept], names = numbered(cells.take(kept))
        limits.require(len(names), limits.TYPES, f"types in {table.source}")
        return kind, names.to_pylist(), [at]
    if given.type or not (isinstance(bands, Mapping) and bands):
        raise InputError("give type, or else age_bands as in {'child': 0, 'adult': 18}")
    with checks.naming("age_bands"):
        lowest = {checks.name(name): checks.non_negative(least) for name, least in bands.items()}
    if len(set(lowest.values())) < len(lowest):
        raise InputError("age_bands has two types with the same lowest age")
    if (at := table.find(given.age, "age")) is None:
        raise table.error(None, f"name the column of ages with age. There are {table.listing()}")
    ages, cells = table.numbers(at), table.column(at, labelled=False)
    if (none := np.isnan(ages[rows])).any():
        cell = cells[rows[none.argmax()]].as_py()
        cause = f"{table.label(at)} must be a number, not {excerpt(cell)}" if cell else None
        cause = cause + rosters.open_ended(table, at, cell) if cause else "a person has no age"
        rows = _without(none, rows, table, cause, report)
    kind[:] = -1
    kind[rows] = np.searchsorted(sorted(lowest.values()), ages[rows], side="right") - 1
    if len(young := rows[kind[rows] < 0]):
        cell = cells[young[0]].as_py()
        raise InputError(
            f"{table.place(young)}: the age is below every age band; lower the first band, or if "
            f"{cell} means a missing value, give missing={{{table.option(at)}: {excerpt(cell)}}}"
        )
    warn_of_codes(table, at, cells.take(rows), "age")
    return kind, sorted(lowest, key=lowest.__getitem__), [at]


def _group_columns(table: Table, groups: Any, taken: set[int]) -> dict[str, int]:
    if isinstance(groups, Mapping):
        return {n: at for n, column in groups.items() for at in columns_of(table, column, "groups")}
    names, known = [key.removesuffix("_id") for key in table.keys], usual("groups")
    if groups is None:
        columns = [at for at, name in enumerate(names) if name in known and at not in taken]
    else:
        columns = columns_of(table, groups, "groups")
    found = {names[at] or f"column_{at + 1}": at for at in columns}
    if len(found) < len(columns):
        raise table.error(None, "two columns would give groups of one name; name them with groups")
    table.codes.meet(found)
    table.roles.update({at: name for name, at in found.items() if at not in taken})
    return found


def _groups(table: Table, column: int, rows: np.ndarray) -> np.ndarray:
    """Number the groups. An empty cell, or one of the usual marks of a missing value, is none."""
    cells = labels_of(table, column, "group").take(rows)
    none = flags(pc.is_in(cells, NO_VALUE))
    numbers = np.full(len(rows), -1)
    numbers[~none] = numbered(cells.filter(~none))[0]
    if none.any():
        count = f"{none.sum():,} people have an empty or missing {table.label(column)}"
        table.notes.append(f"{table.source}: {count}, and are in no such group")
    return numbers


def _labels(keys: pa.Array) -> pd.Series:
    return pc.replace_substring(keys, JOINT, "/").to_pandas()


def _attribute(table: Table, column: int, rows: np.ndarray, is_name: bool) -> pd.Series:
    """Return a column as numbers if no text is lost by that, and else as text."""
    cells = table.column(column).take(rows)
    where, distinct = numbered(cells)
    missing = flags(pc.is_in(distinct, NO_VALUE))
    filled = distinct.filter(~missing)
    if table.names[column] in table.labels and not is_name and matches(filled, r"^[0-9.]+$").any():
        return pd.Series(
            table.numbers(column, rows)
        )  # Only a few values, such as 95+, have labels.
    coded = matches(filled, r"^[+-]?0[0-9]|^[+-]?[0-9]{16,}$|[^-+0-9.,eE '’]")
    if is_name or not len(filled) or coded.any():
        return cells.to_pandas()
    numbers = np.full(len(distinct), np.nan)
    try:
        numbers[~missing] = np.array([table.number(x, column) for x in filled.to_pylist()], float)
    except InputError:
        return cells.to_pandas()
    if np.isnan(numbers[~missing]).any():
        return cells.to_pandas()
    whole = (numbers == np.floor(numbers)).all() and np.abs(numbers).max() < 2**53
    return pd.Series(numbers[where].astype(np.int64 if whole else float))


def people_from_keys(lists: Sequence[Contacts], household: Any) -> People:
    """Return everyone in some contact lists. The first part of a key of two is the household."""
    width = len(lists[0].key_columns)
    keys = pa.concat_arrays([one.nodes for one in lists]).unique()
    if household not in (None, False) or (width == 1 and household is None):
        raise InputError(
            f"{lists[0].source} does not say who lives with whom; give people too, name source and "
            "target as pairs (household, member), or set household to false if everyone lives alone"
        )
    homes = keys if household is False else pc.list_element(pc.split_pattern(keys, JOINT), 0)
    home = numbered(homes)[0]
    order = np.argsort(home, kind="stable")
    attributes = pd.DataFrame(
        {"id": _labels(keys.take(order)), "household_id": _labels(homes.take(order))}
    )
    start, kind = np.append(0, np.bincount(home).cumsum()), np.zeros(len(keys), np.int8)
    return People(keys.take(order), width, start, kind, attributes=attributes)
