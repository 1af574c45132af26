"""A household study, read from a count table, a row a household or a row a person."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from household_abm import limits
from household_abm.distributions.base import Integers
from household_abm.files.cells import matches, numbered
from household_abm.files.vocabulary import ranks
from household_abm.fitting.columns import UNKNOWN, Columns, by_role
from household_abm.fitting.design import FEW_HOUSEHOLDS, warn_of_enrolment, warn_of_only_cases
from household_abm.fitting.index_cases import Marks, find_index
from household_abm.population.readers import rosters

MOST_TYPES = 6
ROLES = (
    *("susceptible", "size", "infected", "count"),
    *("household", "index", "outcome", "person", "type", "visit"),
)


class Kind(NamedTuple):
    """A household at the start, by type. `unknown` are further susceptibles, with no outcome."""

    susceptible: tuple[int, ...]
    index_cases: tuple[int, ...]
    unknown: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of members."""
        return sum(self.susceptible) + sum(self.index_cases) + sum(self.unknown)


@dataclass(frozen=True)
class OutcomeCounts:
    """Households counted by their kind and the susceptibles of each type who were infected."""

    counts: Mapping[tuple[Kind, tuple[int, ...]], int]
    types: tuple[str, ...]
    columns: dict[str, str]
    notes: list[str]
    unknown: int


def read_study(
    columns: Columns, index_cases: int | None, includes_index: bool | None, all_listed: bool
) -> OutcomeCounts:
    """Read a study. The arguments are those of `fit_final_sizes`."""
    if not columns.given.keys() & {"outcome", "person", "type", "visit"} and _has_counts(columns):
        types: tuple[str, ...] = ("",)
        rows, weights = _households(columns, index_cases, includes_index)
        home, advice = None, "give index_cases=1, includes_index=True"
    else:
        typed = columns.find("type") is not None
        if includes_index is False or (index_cases and typed):
            raise columns.ask("a row a person needs its index cases marked, not counted", "index")
        types, rows, home = _people(columns, index_cases)
        weights = np.ones(len(rows), dtype=np.int64)
        advice = "give index_cases=1, or " * (not typed)
        advice += "name their column with columns={'index': NAME}"
    susceptible, index, _, infected = rows[weights > 0].sum(axis=2).T
    if not all_listed and susceptible.any():
        warn_of_only_cases(columns, int((susceptible - infected).sum()), home)
    found = (infected > 0)[susceptible > 0].all() and (infected < susceptible).any()
    if found and not index.any() and index_cases is None:
        warn_of_enrolment(columns, int(weights.sum()), advice)
    used, notes = columns.finish(), list(columns.table.notes)

    at_risk = rows[:, 0].any(axis=1)
    if unknown := int(rows[:, 2].sum()):
        notes.append(
            f"People whose outcome is unknown: {unknown:,}. They stay in their households, where "
            "they may have been infected and infected others. The fit assumes that being unknown "
            "does not depend on the outcome."
        )
    if empty := int(weights[~at_risk].sum()):
        who = "nobody at risk" + " whose outcome is known" * bool(unknown)
        notes.append(f"Households with {who} say nothing and are left out: {empty:,}.")
    counts: Counter[tuple[Kind, tuple[int, ...]]] = Counter()
    keep = at_risk & (weights > 0)
    for (*start, cases), n in zip(rows[keep].tolist(), weights[keep].tolist(), strict=True):
        counts[Kind(*map(tuple, start)), tuple(cases)] += n
    if not counts:
        raise columns.table.error(None, "no household has anybody at risk")
    return OutcomeCounts(counts, types, used, notes, unknown)


def _has_counts(columns: Columns) -> bool:
    """Return whether a row counts people. A household's size may also be on each member's row."""
    if columns.find("susceptible") is not None:
        columns.find("size")
        return True
    if columns.find("size") is None:
        return False
    homes = columns.several("household")
    written = [numbered(columns.table.written(at))[0] for at in homes]
    if homes and "size" not in columns.given and rosters.distinct(*written) < len(columns.table):
        columns.release("size")
        return False
    return True


def _households(
    columns: Columns, index_cases: int | None, includes_index: bool | None
) -> tuple[Integers, Integers]:
    """Return people by [row, field of `Kind` or infected, type], and each row's count."""
    table = columns.table
    by_size = "susceptible" not in columns.used or (
        "size" in columns.given and "susceptible" not in columns.given
    )
    if "size" not in columns.given or by_size:
        columns.used.pop("susceptible" if by_size else "size", None)
    elif "susceptible" in columns.given:
        raise table.error(None, "name the size column or the susceptible column, not both")
    count, household = columns.find("count"), columns.households()
    if household is not None and (again := household != np.arange(len(table))).any():
        cause = "this household has a row already, so a row may be a person"
        raise columns.ask(cause, "outcome", row=int(again.argmax()))
    people = columns.whole(columns.used["size" if by_size else "susceptible"][0])
    infected = columns.whole(columns.require("infected"))
    marked = find_index(columns, index_cases)
    index = np.full(len(table), index_cases or 0) if marked is None else columns.whole(marked)
    used = {at for found in columns.used.values() for at in found}
    unused = set(range(len(table.names))) - used
    if count is None and household is None and unused and "count" not in columns.given:
        option = table.option(min(unused))
        raise table.error(
            None,
            f"{table.label(min(unused))} might count households; if so, give "
            f"columns={{'count': {option}}}, and if a row is one household, "
            "columns={'count': False}",
        )
    weights = np.ones(len(table), dtype=np.int64) if count is None else columns.whole(count)

    names = " ".join(table.keys[at] for at in used)
    contacts, secondary = "contacts" in names, "secondary" in names
    if marked is None and index_cases is None and (contacts or secondary):
        raise table.error(
            None,
            "the header suggests index cases; if each household has one, give index_cases=1, and "
            "if none, index_cases=0",
        )
    if index.any() and includes_index is None:
        counted = " and ".join(
            table.label(columns.used[role][0])
            for role, never in (
                ("size" if by_size else "susceptible", contacts),
                ("infected", secondary),
            )
            if not never
        )
        advice = (
            f"if the index cases are counted in {counted}, give includes_index=True, and if not, "
            "includes_index=False"
        )
        if by_size:
            raise table.error(None, advice)
        if not secondary and (infected >= index)[weights > 0].all():
            columns.refuse(infected > people, f"more people are infected than at risk; {advice}")
            if weights.sum() >= FEW_HOUSEHOLDS and (infected < people).any():
                columns.doubt(f"every household has a case besides its index cases; {advice}")
    if includes_index:
        if not index.any():
            raise table.error(None, "includes_index needs index_cases or an index column")
        people, infected = people - index * (not contacts), infected - index * (not secondary)
        columns.refuse(
            infected < 0,
            "fewer are infected than the index cases that they include; if only the sizes count "
            "those, head the numbers infected secondary_cases",
        )
    columns.refuse(infected > people, "more people are infected than were at risk")
    return np.stack([people, index, 0 * people, infected], axis=1)[:, :, None], weights


def _people(
    columns: Columns, index_cases: int | None
) -> tuple[tuple[str, ...], Integers, np.ndarray | None]:
    """Return the types, people by [household, field of `Kind` or infected, type], and rows' homes.

    The last is None if people have several rows.
    """
    marked, typed = find_index(columns, index_cases), columns.find("type")
    if not columns.several("household"):
        raise columns.ask(
            "found neither numbers at risk nor households", "susceptible", "household"
        )
    if not (outcomes := columns.several("outcome")):
        cause = "found no outcome column, and a list of only the ill cannot be fitted"
        if any(columns.blank(at).any() for at in rosters.columns_like(columns.table, "onset")):
            cause = "found onsets, which are for fit_onsets (--onsets), but no outcome column"
        raise columns.ask(cause, "outcome")
    home = columns.households()
    assert home is not None
    seen = np.max([columns.meanings("outcome", at) for at in outcomes], axis=0)
    marks = None if marked is None else Marks(columns, marked, home, seen != 0)
    index = np.zeros(len(home), int) if marks is None else marks.read() * 1
    kind, types = (0 * home, [""]) if typed is None else columns.categories(typed)
    limits.require(len(types), MOST_TYPES, "types in a fit", "merge some of them")

    # Of several tests, any positive makes a case, and else any negative a non-case.
    results = np.max([columns.yes_or_no("outcome", at, index == 0) for at in outcomes], axis=0)
    person = _person(columns, home)
    first = np.unique(person, return_index=True)[1]
    columns.refuse(kind != kind[first][person], "this person has another type on an earlier row")
    is_index, outcome = np.zeros(len(first), int), np.full(len(first), UNKNOWN)
    np.maximum.at(is_index, person, index)
    np.maximum.at(outcome, person, results)
    if marks:
        marks.check(index == 1)
        # With several tests, they may have been positive before the first.
        negative = (index == 1) & (results == 0) & (len(first) == len(home) and len(outcomes) == 1)
        if negative.any():
            advice = "correct the row" if negative.sum() == 1 else marks.advice()
            columns.refuse(negative, f"an index case must be infected; {advice}")

    rows, at_risk = np.zeros((home.max() + 1, 4, len(types)), dtype=np.int64), is_index == 0
    parts = outcome != UNKNOWN, True, outcome == UNKNOWN, outcome == 1
    for part, chosen in enumerate(parts):
        who = first[chosen & (at_risk != (part == 1))]
        np.add.at(rows, (home[who], part, kind[who]), 1)
    if index_cases:  # People of one type are alike, so it does not matter which cases they are.
        cause = "fewer are infected in this household than index_cases; mark them in a column"
        columns.refuse(rows[home, 3, 0] < index_cases, cause)
        rows[:, :, 0] += index_cases * np.array([-1, 1, 0, -1])
    return tuple(types), rows, home if len(first) == len(home) else None


def _person(columns: Columns, home: np.ndarray) -> np.ndarray:
    """Number the people. One may have a row for each visit."""
    table, each_row = columns.table, np.arange(len(home))
    visits = columns.several("visit") or rosters.columns_like(table, "visit")
    visit = [numbered(table.written(at))[0] for at in visits]
    named = columns.given.get("person") is not None
    found = columns.several("person")
    if not (found or named):
        found = [at for at in rosters.columns_like(table, "member") if _has_digits(columns, at)][:1]
    own = columns.keys(found, "id")[0] if found else home
    people = rosters.distinct(home, own)
    if not found or (people == home.max() + 1 and not named and table.keys[found[0]] == "id"):
        columns.used.pop("person", None)
        if "visit" in columns.given:
            raise columns.ask("visits need the person of each row", "person")
        for at, one in zip(visits, visit, strict=True):
            if table.keys[at] in ranks("visit")[0] and rosters.distinct(home, one) > people:
                advice = (
                    f"a household has rows for more than one {table.label(at)}, and each is taken "
                    "as another person; if they repeat people, name the person column with "
                    "columns={'person': NAME}, and if not, give columns={'person': False}"
                )
                if columns.given.get("person") is not False:
                    columns.doubt(advice)
        return each_row
    columns.used["person"] = found
    if people == len(home):
        return each_row
    _, first, person = np.unique([home, own], axis=1, return_index=True, return_inverse=True)
    person = person.ravel()
    again = int((first[person] != each_row).argmax())
    restart = rosters.restarting(table, columns.used["household"], each_row, home)
    if restart and "visit" not in columns.given:
        raise table.error(again, f"this person has a row already, and {by_role(restart)}")
    if not visits or rosters.distinct(person, *visit) == people:
        raise columns.ask(
            "this person has a row already, so a row may be a test", "visit", row=again
        )
    table.notes.append(
        f"The {len(home):,} rows are tests of {people:,} people, by {table.label(visits[0])}. "
        "Anyone with a positive test is infected."
    )
    return person


def _has_digits(columns: Columns, column: int) -> bool:
    """Return whether a column could number people, and so does not hold roles such as child."""
    return bool(matches(columns.table.written(column), "[0-9]|^.$").all())
