"""People, from a table with a row for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from household_abm import limits
from household_abm.errors import InputError
from household_abm.files.frames import Frame, read_frame
from household_abm.files.keys import (
    JOINT,
    Report,
    codes,
    columns_of,
    key_of,
    option_names,
    shown,
)
from household_abm.files.tables import column_key
from household_abm.networks.contact_lists import Contacts
from household_abm.population.readers.composition_tables import PERSON
from household_abm.values import checks

IDS = ("id", "pid", "uid", "person", "person_id", "personid", "indid", "ind_id", "individual_id")
HOUSEHOLDS = (
    *("household", "household_id", "householdid", "hhid", "hh_id", "hh", "hid", "house_id"),
    *("home", "home_id", "family", "family_id"),
)
_MEMBERS = ("member", "member_id", "pernum", "person_number", "line_number")
_TYPES, _AGES = ("type", "kind", "person_type"), ("age", "age_years")
_GROUPS = ("class", "classroom", "school", "work", "workplace", "department", "group")
_NO_VALUE = pa.array(["", "NA", "N/A", "NaN", "nan", "NULL", "null", "None", "#N/A", "."])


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


def read_people(
    source: Any,
    id: Any,
    household: Any,
    type: Any,
    age: Any,
    age_bands: Any,
    groups: Any,
    report: Report,
) -> People:
    """Read a table of people. `read_population` explains the options."""
    named = list(groups.values()) if isinstance(groups, Mapping) else groups
    known = [*IDS, *HOUSEHOLDS, *_MEMBERS, *option_names(id, household, type, age, named)]
    frame = read_frame(source, known)
    limits.require(len(frame), limits.PEOPLE, "people")
    homes = columns_of(frame, household, HOUSEHOLDS, "household")
    if not homes and household is not False:
        raise frame.error(
            None,
            "no column of households was found; name it with household, or set that to false if "
            f"everyone lives alone. There are {frame.listing()}",
        )
    ids = columns_of(frame, id, IDS, "id")
    if id is None and not ids and (member := frame.find(None, _MEMBERS, "id")) is not None:
        ids = [*homes, member]
    rows, keys, home, home_keys = _usable_rows(frame, ids, homes, report)
    kind, kinds, typed_by = _types(frame, rows, type, age, age_bands)
    grouped = _group_columns(frame, groups, {*ids, *homes, *typed_by})
    used = {f"groups {name}": [at] for name, at in grouped.items()}
    report.read(frame, {"id": ids, "household": homes, "type": typed_by, **used})

    attributes = {"id": _labels(keys)} if ids else {}
    if homes:
        attributes["household_id"] = _labels(home_keys)
    for at, written in enumerate(frame.names):
        name = column_key(written) if any(frame.names) else f"column_{at + 1}"
        if (
            name not in ("", "unnamed_0")
            and at not in {*ids, *homes}
            and (age_bands or at not in typed_by)
        ):
            while name in attributes:
                name += "_"
            cells = frame.column(at).take(rows)
            attributes[name] = cells.to_pandas() if at in grouped.values() else _typed(cells, frame)
    members = {name: _groups(frame, at, rows, report) for name, at in grouped.items()}
    start = np.append(0, np.bincount(home).cumsum())
    table = pd.DataFrame(attributes, index=range(len(rows)))
    return People(keys, len(ids), start, kind, kinds, members, table)


def _usable_rows(
    frame: Frame, ids: list[int], homes: list[int], report: Report
) -> tuple[np.ndarray, pa.Array, np.ndarray, pa.Array]:
    """Return the rows in household order, and for each its key, household and household's key."""
    numbered = pa.array(np.arange(len(frame))).cast(pa.large_string()), np.zeros(len(frame), bool)
    keys, no_id = key_of(frame, ids) if ids else numbered
    home_keys, no_home = key_of(frame, homes) if homes else numbered
    # NA can be a name, but may stand for a missing household.
    unsure = pc.is_in(home_keys, _NO_VALUE).to_numpy(zero_copy_only=False) & ~no_home
    if unsure.any():
        report.doubt(
            frame.place(np.flatnonzero(unsure)), shown(home_keys[unsure.argmax()]), "household"
        )
    for missing, what in (no_home, "household"), (no_id & ~no_home, "id"):
        if missing.any():
            report.bad(frame.place(np.flatnonzero(missing)), f"a person has no {what}")
    rows = np.flatnonzero(~(no_id | no_home))
    if not len(rows):
        raise frame.error(None, "no row has both an id and a household")
    person = codes(keys.take(rows))[0]
    repeated = np.append(False, person[1:] <= np.maximum.accumulate(person)[:-1])
    if repeated.any():
        earlier = frame.lines[rows[np.argmax(person == person[repeated.argmax()])]]
        report.bad(
            frame.place(rows[repeated]),
            f"the id {shown(keys[rows[repeated][0]])} is on {frame.table.unit} {earlier} too (if "
            "ids start again in each household, give id as the pair of columns)",
        )
        rows = rows[~repeated]
    home = codes(home_keys.take(rows))[0]
    rows = rows[order := np.argsort(home, kind="stable")]
    return rows, keys.take(rows), home[order], home_keys.take(rows)


def _types(
    frame: Frame, rows: np.ndarray, type: Any, age: Any, bands: Any
) -> tuple[np.ndarray, Sequence[str], list[int]]:
    if bands is None and age:
        raise InputError("age needs age_bands, such as {'child': 0, 'adult': 18}")
    if bands is None:
        if (at := frame.find(type, _TYPES, "type")) is None:
            return np.zeros(len(rows), np.int8), PERSON, []
        cells = pc.utf8_lower(frame.column(at).take(rows))
        if len(empty := np.flatnonzero(pc.equal(cells, "").to_numpy(zero_copy_only=False))):
            raise InputError(f"{frame.place(np.sort(rows[empty]))}: a person has no type")
        kind, names = codes(cells)
        limits.require(len(names), limits.TYPES, f"types in {frame.source}")
        return kind, names.to_pylist(), [at]
    if type or not (isinstance(bands, Mapping) and bands):
        raise InputError("give type, or else age_bands as in {'child': 0, 'adult': 18}")
    with checks.naming("age_bands"):
        lowest = {checks.name(name): checks.non_negative(least) for name, least in bands.items()}
    kinds = sorted(lowest, key=lowest.__getitem__)
    if len(set(lowest.values())) < len(lowest):
        raise InputError("age_bands has two types with the same lowest age")
    if (at := frame.find(age, _AGES, "age")) is None:
        raise frame.error(None, f"name the column of ages with age. There are {frame.listing()}")
    kind = np.searchsorted(sorted(lowest.values()), frame.numbers(at, rows), side="right") - 1
    if len(young := np.flatnonzero(kind < 0)):
        raise InputError(f"{frame.place(np.sort(rows[young]))}: the age is below every age band")
    return kind, kinds, [at]


def _group_columns(frame: Frame, groups: Any, taken: set[int]) -> dict[str, int]:
    if isinstance(groups, Mapping):
        return {
            n: at for n, column in groups.items() for at in columns_of(frame, column, (), "groups")
        }
    names = [column_key(name).removesuffix("_id") for name in frame.names]
    if groups is None:
        columns = [at for at, name in enumerate(names) if name in _GROUPS and at not in taken]
    else:
        columns = columns_of(frame, groups, (), "groups")
    found = {names[at] or f"column_{at + 1}": at for at in columns}
    if len(found) < len(columns):
        raise frame.error(None, "two columns would give groups of one name; name them with groups")
    return found


def _groups(frame: Frame, column: int, rows: np.ndarray, report: Report) -> np.ndarray:
    """Number the groups. An empty cell, or one of the usual marks of a missing value, is none."""
    cells = frame.column(column).take(rows)
    none = pc.is_in(cells, _NO_VALUE).to_numpy(zero_copy_only=False)
    numbers = np.full(len(rows), -1)
    numbers[~none] = codes(cells.filter(~none))[0]
    if none.any():
        count = f"{none.sum():,} people have an empty or missing {frame.label(column)}"
        report.notes.append(f"{frame.source}: {count}, and are in no such group")
    return numbers


def _labels(keys: pa.Array) -> pd.Series:
    return pc.replace_substring(keys, JOINT, "/").to_pandas()


def _typed(cells: pa.Array, frame: Frame) -> pd.Series:
    """Return a column as numbers if no text is lost by that, and else as text."""
    where, distinct = codes(cells)
    missing = pc.is_in(distinct, _NO_VALUE).to_numpy(zero_copy_only=False)
    filled = distinct.filter(~missing)
    coded = pc.match_substring_regex(filled, r"^[+-]?0[0-9]|^[+-]?[0-9]{16,}$|[^-+0-9.,eE '’]")
    if not len(filled) or pc.any(coded).as_py():
        return cells.to_pandas()
    numbers = np.full(len(distinct), np.nan)
    numbers[~missing] = np.array([frame.table.number(cell) for cell in filled.to_pylist()], float)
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
    home = codes(homes)[0]
    order = np.argsort(home, kind="stable")
    attributes = pd.DataFrame(
        {"id": _labels(keys.take(order)), "household_id": _labels(homes.take(order))}
    )
    start, kind = np.append(0, np.bincount(home).cumsum()), np.zeros(len(keys), np.int8)
    return People(keys.take(order), width, start, kind, attributes=attributes)
