"""A household study, read from a count table, a row a household or a row a person."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.distributions.base import Integers
from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.files.frames import Frame, read_frame
from household_abm.files.tables import column_key

MOST_TYPES = 6
_MOST_COUNTED = 10**9

_USUAL = {
    "susceptible": "susceptible susceptibles n_susceptible at_risk contacts n_contacts",
    "size": "size household_size hh_size hhsize members",
    "infected": "infected n_infected cases n_cases final_size secondary_cases",
    "count": "households n_households count frequency freq",
    "household": "household household_id hhid hh_id hh hid",
    "index": "index index_case index_cases is_index n_index primary primary_case primary_cases",
    "outcome": "outcome infected status result positive case pcr sars",
    "person": "person person_id pid indid individual_id participant_id",
    "type": "",
}
_WORDS = {
    role: {
        **dict.fromkeys(f"1 1.0 yes y true {yes}".split(), True),
        **dict.fromkeys(f"0 0.0 no n false {no}".split(), False),
    }
    for role, yes, no in (
        ("outcome", "positive pos infected", "negative neg uninfected"),
        ("index", "index primary", "contact secondary"),
    )
}


class Kind(NamedTuple):
    """A household at the start: its susceptibles and its index cases, by type."""

    susceptible: tuple[int, ...]
    index_cases: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of members."""
        return sum(self.susceptible) + sum(self.index_cases)


@dataclass(frozen=True)
class Study:
    """Households counted by their kind and the susceptibles of each type who were infected."""

    counts: Mapping[tuple[Kind, tuple[int, ...]], int]
    types: tuple[str, ...]
    columns: dict[str, str]
    notes: list[str]


class _Columns:
    """The columns of a frame by role, with a record of those that were used."""

    def __init__(self, frame: Frame, given: Mapping[str, Any]) -> None:
        self.frame, self.given = frame, given
        self.used: dict[str, int] = {}

    def find(self, role: str) -> int | None:
        given = self.given.get(role)
        column = self.frame.find(given, _USUAL[role].split(), f"the role {role}")
        others = [other for other in self.given if other != role]
        if given is None and any(self.frame.find(self.given[o], (), o) == column for o in others):
            return None
        if column is not None:
            if column in self.used.values() and role not in self.used:
                raise self.frame.error(None, f"{self.frame.label(column)} is named for two roles")
            self.used[role] = column
        return column

    def require(self, role: str) -> int:
        if (column := self.find(role)) is None:
            raise self.ask(f"found no {role} column", role)
        return column

    def ask(self, cause: str, *roles: str, row: int | None = None) -> InputError:
        return self.frame.error(
            row,
            f"{cause}; name the {' or '.join(roles)} column with --column {roles[0]}=NAME or "
            f"columns={{{roles[0]!r}: NAME}} ({self.frame.listing()})",
        )

    def unused(self) -> list[str]:
        return [
            self.frame.label(c) for c in range(len(self.frame.names)) if c not in self.used.values()
        ]

    def refuse(self, bad: Any, cause: str) -> None:
        if np.any(bad):
            raise self.frame.error(int(np.argmax(bad)), cause)

    def text(self, column: int) -> np.ndarray:
        text = self.frame.text(column)
        self.refuse(
            text == "", f"{self.frame.label(column)} is empty; fill it in or remove the row"
        )
        return text

    def whole(self, column: int) -> Integers:
        self.text(column)
        values = self.frame.numbers(column)
        good = (values >= 0) & (values <= _MOST_COUNTED) & (values == np.floor(values))
        self.refuse(
            ~good, f"{self.frame.label(column)} must be a whole number, 0 to {_MOST_COUNTED:,}"
        )
        return values.astype(np.int64)

    def flags(self, role: str, column: int, needed: Any = True) -> np.ndarray:
        text, words = self.frame.text(column), _WORDS[role]
        codes, found = pd.factorize(text)
        meaning = np.array([words.get(word.lower(), -1) for word in found], dtype=int)[codes]
        if (unknown := (meaning < 0) & needed).any():
            row = int(unknown.argmax())
            shown = excerpt(str(text[row])) if text[row] else "empty"
            known = ", ".join(word for word in words if "." not in word)
            raise self.frame.error(
                row, f"{self.frame.label(column)} is {shown}; write one of {known}"
            )
        return meaning != 0


def read_study(
    source: Any, given: Mapping[str, Any], index_cases: int | None, includes_index: bool | None
) -> Study:
    """Read a study. The arguments are those of `fit_final_sizes`."""
    for role in given:
        if role not in _USUAL:
            raise unknown_name("column role", role, _USUAL)
    known = [*" ".join(_USUAL.values()).split(), *(column_key(str(n)) for n in given.values())]
    columns = _Columns(read_frame(source, known), given)
    if not len(columns.frame):
        raise columns.frame.error(None, "there are no rows")

    of_people = bool(given.keys() & {"outcome", "person", "type"})
    if not of_people and (columns.find("susceptible"), columns.find("size")) != (None, None):
        types: tuple[str, ...] = ("",)
        rows, weights = _households(columns, index_cases, includes_index)
    elif index_cases is not None or includes_index is not None:
        raise columns.ask("a row a person needs its index cases marked, not counted", "index")
    else:
        types, rows = _people(columns)
        weights = np.ones(len(rows), dtype=np.int64)
    if spare := given.keys() - columns.used.keys():
        raise columns.frame.error(None, f"a table of this layout has no {min(spare)} column")

    at_risk = rows[:, 0].any(axis=1)
    notes = list(columns.frame.notes)
    if empty := int(weights[~at_risk].sum()):
        notes.append(f"Households with nobody at risk say nothing and are left out: {empty:,}.")
    counts: Counter[tuple[Kind, tuple[int, ...]]] = Counter()
    keep = at_risk & (weights > 0)
    for (people, index, cases), n in zip(rows[keep].tolist(), weights[keep].tolist(), strict=True):
        counts[Kind(tuple(people), tuple(index)), tuple(cases)] += n
    if not counts:
        raise columns.frame.error(None, "no household has anybody at risk")
    return Study(counts, types, {r: columns.frame.label(c) for r, c in columns.used.items()}, notes)


def _households(
    columns: _Columns, index_cases: int | None, includes_index: bool | None
) -> tuple[Integers, Integers]:
    """Return people by [row, susceptible or index or infected, type], and each row's count."""
    frame = columns.frame
    by_size = "susceptible" not in columns.used or (
        "size" in columns.given and "susceptible" not in columns.given
    )
    if "size" not in columns.given or by_size:
        columns.used.pop("susceptible" if by_size else "size", None)
    elif "susceptible" in columns.given:
        raise frame.error(None, "name the size column or the susceptible column, not both")
    count, household = columns.find("count"), columns.find("household")
    if household is not None and (again := pd.Index(columns.text(household)).duplicated()).any():
        cause = "this household has a row already, so a row may be a person"
        raise columns.ask(cause, "outcome", row=int(again.argmax()))
    people = columns.whole(columns.used["size" if by_size else "susceptible"])
    infected = columns.whole(columns.require("infected"))
    if (marked := columns.find("index")) is not None and index_cases is not None:
        raise frame.error(
            None, f"{columns.frame.label(marked)} gives the index cases; drop index_cases"
        )
    index = np.full(len(frame), index_cases or 0) if marked is None else columns.whole(marked)
    if count is None and household is None and (unused := columns.unused()):
        raise columns.ask(f"{unused[0]} might count households", "count", "household")

    names = " ".join(column_key(columns.frame.label(column)) for column in columns.used.values())
    if marked is None and index_cases is None and ("contacts" in names or "secondary" in names):
        raise frame.error(
            None, "the header suggests index cases; give index_cases (--index-cases), 0 for none"
        )
    if index.any() and by_size and includes_index is None:
        raise frame.error(
            None,
            "say whether the sizes and the numbers infected count the index cases, with "
            "includes_index (--includes-index or --excludes-index)",
        )
    if includes_index:
        if not index.any():
            raise frame.error(None, "includes_index needs index_cases or an index column")
        people, infected = people - index, infected - index
        columns.refuse(infected < 0, "fewer are infected than the index cases that they include")
    columns.refuse(infected > people, "more people are infected than were at risk")
    weights = np.ones(len(frame), dtype=np.int64) if count is None else columns.whole(count)
    return np.stack([people, index, infected], axis=1)[:, :, None], weights


def _people(columns: _Columns) -> tuple[tuple[str, ...], Integers]:
    """Return the types, and people by [household, susceptible or index or infected, type]."""
    if (household := columns.find("household")) is None:
        raise columns.ask(
            "found neither numbers at risk nor households", "susceptible", "household"
        )
    home, homes = pd.factorize(columns.text(household))
    if (person := columns.find("person")) is not None:
        again = pd.MultiIndex.from_arrays([home, columns.text(person)]).duplicated()
        columns.refuse(again, "this person has a row already; keep one row a person")
    marked, outcome = columns.find("index"), columns.require("outcome")
    index = np.zeros(len(home), bool) if marked is None else columns.flags("index", marked)
    infected = columns.flags("outcome", outcome, ~index | (columns.frame.text(outcome) != ""))
    columns.refuse(index & ~infected, "an index case must be infected")

    kind, types = np.zeros(len(home), dtype=np.int64), np.array([""])
    if (typed := columns.find("type")) is not None:
        kind, types = pd.factorize(columns.text(typed), sort=True)
        limits.require(len(types), MOST_TYPES, "types in a fit", "merge some of them")
    rows = np.zeros((len(homes), 3, len(types)), dtype=np.int64)
    for part, chosen in enumerate([~index, index, infected & ~index]):
        np.add.at(rows, (home[chosen], part, kind[chosen]), 1)
    return tuple(map(str, types)), rows
