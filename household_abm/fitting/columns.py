"""The columns of a study, by the role that each plays in a fit."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.distributions.base import Integers
from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.files.cells import NO_VALUE, flags, matches, numbered, without_point
from household_abm.files.codes import Codes
from household_abm.files.keys import TOTAL, columns_of, key_of, labels_of, option_names
from household_abm.files.reader import read_table
from household_abm.files.tables import Caveat
from household_abm.files.vocabulary import usual
from household_abm.population.readers import rosters

UNKNOWN = -1
_MOST_COUNTED = 10**9
_WORDS = {
    role: dict.fromkeys(f"1 yes y true {yes}".split(), 1)
    | dict.fromkeys(f"0 no n false {no}".split(), 0)
    for role, yes, no in (
        ("outcome", "positive pos infected", "negative neg uninfected"),
        ("index", "index primary case", "contact secondary"),
    )
}
_ONLY_IF_NAMED = ("type", "visit")


class Columns:
    """A study's table, with a record of the columns that were used.

    Args:
        source: A file or a DataFrame.
        roles: Those that this fit knows.
        given: The user's columns by role.
        missing: As in `read_population`.
        codes: As there. A mapping from values alone is for the outcome.
        sheet: As there.
    """

    def __init__(
        self, source: Any, roles: Sequence[str], given: Any, missing: Any, codes: Any, sheet: Any
    ) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError("columns must map roles to columns, as in {'outcome': 'pcr'}")
        self.given = {role: name for role, name in (given or {}).items() if name is not None}
        for role in self.given:
            if role not in roles:
                raise unknown_name("column role", role, roles)
        known = usual(*set(roles) - {*_ONLY_IF_NAMED}) | option_names(*self.given.values())
        self.table = read_table(source, known, sheet=sheet, codes=_recoding(missing, codes))
        self.table.codes.meet(_WORDS)
        self.used: dict[str, list[int]] = {}

    def several(self, role: str) -> list[int]:
        """Return the columns of a role. Those that are named for another role are passed over."""
        table, given = self.table, self.given.get(role)
        if given is None and role in _ONLY_IF_NAMED:
            return []
        before = dict(table.roles)
        if role == "household":
            found = rosters.household_columns(table, given)
        else:
            found = columns_of(table, given, role, f"the role {role}")
        own = dict(table.roles)
        others = (columns_of(table, x, o) for o, x in self.given.items() if o != role)
        taken = given is None and any(set(found) & set(other) for other in others)
        table.roles.clear()
        table.roles.update(before if taken else own)
        if taken or not found:
            return []
        for other, columns in self.used.items():
            for column in set(found) & set(columns) if other != role else ():
                raise table.error(None, f"{table.label(column)} is named for two roles")
        self.used[role] = found
        return found

    def find(self, role: str) -> int | None:
        """Return the one column of a role, if there is one."""
        if len(found := self.several(role)) > 1:
            raise InputError(f"the role {role} takes one column")
        return found[0] if found else None

    def release(self, role: str) -> None:
        """Forget the columns that were found for a role."""
        for column in self.used.pop(role, ()):
            self.table.roles.pop(column, None)

    def require(self, role: str) -> int:
        """Return the column of a role, or ask for it."""
        if (column := self.find(role)) is None:
            raise self.ask(f"found no {role} column", role)
        return column

    def ask(self, cause: str, *roles: str, row: int | None = None) -> InputError:
        """Return the error that asks for the column of one of some roles."""
        return self.table.error(
            row,
            f"{cause}; name the {' or '.join(roles)} column with "
            f"columns={{{roles[0]!r}: NAME}} ({self.table.listing()})",
        )

    def finish(self) -> dict[str, str]:
        """Check that every option found its use, and return the columns' names by role."""
        if spare := {r for r, x in self.given.items() if x is not False} - self.used.keys():
            raise self.table.error(None, f"a table of this layout has no {min(spare)} column")
        self.table.codes.require_met()
        return {role: " + ".join(map(self.table.label, at)) for role, at in self.used.items()}

    def refuse(self, bad: Any, cause: str) -> None:
        """Raise for the first of the `bad` rows, if there is one."""
        if np.any(bad):
            raise self.table.error(int(np.argmax(bad)), cause)

    def doubt(self, cause: str, rows: np.ndarray | None = None) -> None:
        """Note a warning about the table, or about some of its rows."""
        place = self.table.source if rows is None else self.table.place(np.flatnonzero(rows))
        self.table.notes.append(Caveat(f"{place}: {cause}"))

    def doubt_blanks(self, column: int, rows: np.ndarray, cause: str) -> None:
        """Warn of what was made of empty cells, unless the user has named the column's codes."""
        codes, aliases = self.table.codes, self.table.aliases(column)
        if not (codes.swaps(aliases) or codes.as_written(aliases)):
            self.doubt(f"{cause}; missing={{{self.table.option(column)}: 'NA'}} accepts that", rows)

    def keys(self, columns: list[int], what: str) -> tuple[np.ndarray, pa.Array]:
        """Number the values of some columns, none of which may be missing."""
        parts = [labels_of(self.table, at, what) for at in columns]
        for at, part in zip(columns, parts, strict=True):
            cause = f"{self.table.label(at)} is empty or missing; fill it in or remove the row"
            self.refuse(flags(pc.equal(part, "")), cause)
        return numbered(key_of(parts)[0])

    def households(self) -> np.ndarray | None:
        """Number the rows' households, if some column gives them."""
        if not (homes := self.several("household")):
            return None
        home, names = self.keys(homes, "household")
        self.refuse(matches(names, TOTAL)[home], "a total is not a household; remove the row")
        rows, notes = np.arange(len(home)), self.table.notes
        before = len(notes)
        rosters.warn_of_households(self.table, self.given.get("household"), homes, rows, home)
        notes[before:] = [Caveat(by_role(note)) for note in notes[before:]]
        return home

    def categories(self, column: int) -> tuple[np.ndarray, list[str]]:
        """Number a column's values in order of name. Those that differ only in case are one."""
        where, found = self.keys([column], "type")
        written = found.to_pylist()
        lower = [name.lower() for name in written]
        names = [x if lower.count(x) > 1 else name for name, x in zip(written, lower, strict=True)]
        kinds, number = np.unique(names, return_inverse=True)
        return number[where], kinds.tolist()

    def whole(self, column: int) -> Integers:
        """Return a column of counts."""
        values, name = self.table.numbers(column), self.table.label(column)
        self.refuse(
            flags(pc.equal(self.table.column(column), "")),
            f"{name} is empty or missing; fill it in or remove the row",
        )
        good = (values >= 0) & (values <= _MOST_COUNTED) & (values == np.floor(values))
        self.refuse(~good, f"{name} must be a whole number, 0 to {_MOST_COUNTED:,}")
        return values.astype(np.int64)

    def blank(self, column: int) -> np.ndarray:
        """Return whether each cell is empty or missing."""
        return flags(pc.is_in(self.table.column(column), NO_VALUE))

    def meanings(self, role: str, column: int) -> np.ndarray:
        """Return 1, 0 or `UNKNOWN` for each row, whatever it holds."""
        where, found = numbered(self.table.column(column))
        spelt = without_point(pc.utf8_lower(found)).to_pylist()
        return np.array([_WORDS[role].get(word, UNKNOWN) for word in spelt])[where]

    def yes_or_no(self, role: str, column: int, needed: Any = True) -> np.ndarray:
        """Return `meanings`, and refuse other words. Only the `needed` rows can be doubted."""
        table, meaning, blank = self.table, self.meanings(role, column), self.blank(column)
        label, option = table.label(column), table.option(column)

        def written(rows: np.ndarray) -> list[str]:
            return without_point(table.written(column).filter(rows)).unique().to_pylist()

        if (strange := (meaning < 0) & ~blank).any():
            value, *more = written(strange)
            others = [x for x in written(~blank) if x != value]
            # Of two codes, each is what the other is not: 1 may be no beside 2.
            paired = len(others) == 1 and (more or others == ["1"])
            yes, no = ({value: x} | dict.fromkeys(others * bool(paired), 1 - x) for x in (1, 0))
            raise table.error(
                int(strange.argmax()),
                f"{label} is {excerpt(value)}, which is none of {', '.join(_WORDS[role])}; if it "
                f"means yes, give codes={{{option}: {yes}}}, if no, codes={{{option}: {no}}}, and "
                f"if unknown, missing={{{option}: {value!r}}}",
            )
        if (blank := blank & needed).any():
            as_no = f"if that means no, give codes={{{option}: {dict.fromkeys(written(blank), 0)}}}"
            refused = role == "index" or not (meaning == 0).any()
            self.refuse(blank & refused, f"{label} is empty or missing; {as_no}")
            self.doubt_blanks(
                column, blank, f"{label} is empty or NA ({as_no}), and taken as unknown"
            )
        return meaning


def by_role(advice: str) -> str:
    """Return advice that was written for `read_population` as a fit takes it."""
    return re.sub(r"household=(\[.*?\])", r"columns={'household': \1}", advice)


def _recoding(missing: Any, codes: Any) -> Codes:
    entries = codes.values() if isinstance(codes, Mapping) else ()
    if entries and not any(isinstance(x, Mapping) or x == "lower" for x in entries):
        # A word means the same in both columns, but a number may not.
        words = {k: v for k, v in codes.items() if any(map(str.isalpha, str(k)))}
        codes = {"outcome": codes} | ({"index": words} if words else {})
    return Codes(missing, codes)
