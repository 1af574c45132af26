"""Ids and labels as text, the warnings that they raise, and what reading did with each row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt
from household_abm.files.cells import NO_VALUE, TEXT, flags, matches, numbered, without_point
from household_abm.files.codes import suspects
from household_abm.files.tables import Caveat, Table
from household_abm.files.tables import ReadingWarning as ReadingWarning
from household_abm.files.vocabulary import column_key

JOINT = "\x1f"
"""Joins the parts of a key. No cell holds it."""
TOTAL = r"(?i)^((grand |sub)?totals?|sum):?$"
ROUNDED = r"(?i)(^|\x1f)[1-9]([.,][0-9]+)?e\+[0-9]+($|\x1f)"
"""An id of which a spreadsheet has kept the first digits."""


class Report:
    """Notes on how tables were read. Those of dropped rows become warnings too."""

    def __init__(self, drop: bool) -> None:
        self.notes: list[str] = []
        self.drops = drop

    def read(self, table: Table, used: dict[str, Sequence[int]]) -> None:
        """Take a table's notes, and note which of its columns were used for what."""
        roles = (f"{role} from {' + '.join(map(table.label, c))}" for role, c in used.items() if c)
        header = "" if any(table.names) else ", no header"
        self.notes += [
            f"{table.source}: {len(table):,} rows{header}; {', '.join(roles)}",
            *table.notes,
        ]

    def bad(self, place: str, cause: str) -> None:
        """Refuse some rows, or drop them if that was asked for."""
        if not self.drops:
            raise InputError(
                f"{place}: {cause}; correct that, or set drop_bad_rows to leave such rows out"
            )
        self.dropped(place, cause)

    def dropped(self, place: str, cause: str) -> None:
        """Note rows that are left out."""
        self.notes.append(Caveat(f"{place}: {cause}; left out"))


def columns_of(table: Table, given: Any, role: str, option: str = "") -> list[int]:
    """Return the column, or the columns, that an option names."""
    names = given if isinstance(given, list | tuple) else [given]
    return [at for name in names if (at := table.find(name, role, option)) is not None]


def option_names(*options: Any) -> set[str]:
    """Return the column names in some options, which mark a header row. Numbers do not."""
    flat = [n for o in options for n in (o if isinstance(o, list | tuple) else [o])]
    return {column_key(name) for name in flat if isinstance(name, str) and not name.isdecimal()}


def labels_of(table: Table, column: int, what: str) -> pa.Array:
    """Return a column of keys, groups or types, and note what is doubtful in it."""
    cells = table.column(column, labelled=what in ("group", "type"))
    if table.codes.as_written(table.aliases(column)):
        return cells
    plain = pc.all(pc.ascii_is_decimal(cells)).as_py()  # Digits alone raise none of these warnings.
    distinct = (cells[:0] if plain else cells).unique()
    name, option = table.label(column), table.option(column)

    def place(values: Any) -> str:
        return table.place(np.flatnonzero(flags(pc.is_in(cells, pa.array(values, TEXT)))))

    def twins(alike: pa.Array) -> list[str]:
        same = numbered(alike)[0]
        return distinct.filter(same == np.bincount(same).argmax())[:2].to_pylist()

    if matches(distinct, r"[.,]0+$").any() and len(pair := twins(without_point(distinct))) > 1:
        table.notes.append(f"{table.source}: in {name}, {pair[0]} and {pair[1]} are taken as one")
        cells = without_point(cells)
        distinct = cells.unique()
    if len(rounded := distinct.filter(matches(distinct, ROUNDED))):
        cause = (
            f"{name} has ids such as {shown(rounded[0])}, from which a spreadsheet has cut digits, "
            "so different ones may have merged; save the original again with that column as text"
        )
        table.notes.append(Caveat(f"{place(rounded)}: {cause}"))
    cased = what != "type" and matches(distinct, r"\p{Lu}").any()
    if cased and len(pair := twins(pc.utf8_lower(distinct))) > 1:
        cause = (
            f"in {name}, {excerpt(pair[0])} and {excerpt(pair[1])} differ only in case, and are "
            f"kept apart; codes={{{option}: 'lower'}} joins them, and codes={{{option}: {{}}}} "
            "keeps them"
        )
        table.notes.append(Caveat(f"{place(pair[1:])}: {cause}"))
    if what != "id":
        named = cells.filter(pc.invert(pc.is_in(cells, NO_VALUE))) if what == "group" else cells
        warn_of_codes(table, column, named, what)
    return cells


def warn_of_codes(table: Table, column: int, cells: pa.Array, what: str) -> None:
    """Warn of those of a column's `cells` that look like codes for a missing value."""
    if not table.codes.as_written(table.aliases(column)) and (found := suspects(cells, what)[:5]):
        whole, option = table.column(column, what in ("group", "type")), table.option(column)
        rows = np.flatnonzero(flags(pc.is_in(whole, pa.array(found, TEXT))))
        taken = (
            "a real value"
            if what in ("age", "size", "time", "number")
            else f"the name of one {what}"
        )
        cause = (
            f"{excerpt(found[0])} is taken as {taken}; if it means a missing value, give "
            f"missing={{{option}: {found}}}, and if not, missing={{{option}: []}}"
        )
        table.notes.append(Caveat(f"{table.place(rows)}: {cause}"))


def key_of(parts: Sequence[pa.Array]) -> tuple[pa.Array, np.ndarray]:
    """Return each row's key, and whether any part of it is empty."""
    empty = np.any([flags(pc.equal(part, "")) for part in parts], axis=0)
    joint = pa.scalar(JOINT, TEXT)
    return pc.binary_join_element_wise(*parts, joint) if len(parts) > 1 else parts[0], empty


def places_in(cells: pa.Array, keys: pa.Array) -> pa.Array:
    """Return where each cell is among the keys, or null. Numbers are found faster than text."""

    def are_numbers(text: pa.Array) -> bool:
        length = pc.binary_length(text)
        padded = pc.and_(pc.starts_with(text, "0"), pc.greater(length, 1))
        digits = pc.and_not(pc.and_(pc.ascii_is_decimal(text), pc.less(length, 19)), padded)
        return bool(pc.all(digits).as_py())

    if are_numbers(keys) and are_numbers(cells):
        wanted, known = (text.cast(pa.int64()).to_numpy() for text in (cells, keys))
        if (most := max(wanted.max(), known.max())) > 10 * len(known):
            return pc.index_in(wanted, pa.array(known))
        places = np.full(most + 1, -1, np.int32)
        places[known] = np.arange(len(known))
        return pa.array(places := places[wanted], mask=places < 0)
    found = pc.index_in(cells, keys)
    if found.null_count:  # One file may have 7 where the other has 7.0.
        found = pc.coalesce(found, pc.index_in(without_point(cells), without_point(keys)))
    return found


def repeats(cells: pa.Array) -> np.ndarray:
    """Return whether each cell is the same as an earlier one."""
    number = numbered(cells)[0]
    return np.append(False, number[1:] <= np.maximum.accumulate(number)[:-1])[: len(cells)]


def shown(key: pa.Scalar) -> str:
    """Return a key as a message gives it."""
    return excerpt(key.as_py().replace(JOINT, ", "))
