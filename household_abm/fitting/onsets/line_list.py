"""A row a person, read as who was at risk when, who fell ill, and who could infect whom."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm import limits
from household_abm.distributions.base import Floats
from household_abm.errors import InputError, excerpt
from household_abm.files.cells import NO_VALUE, flags, numbered
from household_abm.files.keys import labels_of, warn_of_codes
from household_abm.files.times import TimeColumns
from household_abm.fitting.columns import UNKNOWN, Columns
from household_abm.fitting.design import warn_of_only_cases
from household_abm.fitting.index_cases import find_index
from household_abm.fitting.onsets.cases import check_cohort, read_cases
from household_abm.fitting.onsets.ends import at_home, find_ends, read_durations, read_exits
from household_abm.population.readers import rosters
from household_abm.values import checks

ROLES = ("household", "onset", "end", "follow_up", "index", "outcome", "person")
_MOST_LEVELS = 12


class Covariates(NamedTuple):
    """Terms of the logarithm of a factor: their names, [person, term], and the unit of each."""

    names: list[str]
    values: Floats
    units: list[float]
    references: list[str]


@dataclass(frozen=True)
class LineList:
    """People, on a clock on which day d runs from d to d + 1 if times are whole days.

    Attributes:
        onset: When each began to infect, which is the middle of a whole day; else NaN.
        duration: How long each was infectious, if the data say.
        entry, exit: When each began to be at risk, and when that ended or their day of onset began.
        dated, undated: The cases whose onset, or whose infection alone, is to be explained.
        counted: Whether a person enters the likelihood.
        groups: By layer, each person's group, or -1.
        sizes: The size of each person's household.
        zero: The time from which each person's days are shown.
    """

    onset: Floats
    duration: Floats | None
    entry: Floats
    exit: Floats
    dated: np.ndarray
    undated: np.ndarray
    counted: np.ndarray
    groups: dict[str, np.ndarray]
    sizes: np.ndarray
    zero: Floats
    whole_days: bool
    enrolled: bool
    open_ended: bool


def read_line_list(
    columns: Columns,
    layers: Any,
    start: Any,
    until: Any,
    whole_days: bool | None,
    day_first: bool | None,
    has_distribution: bool,
    index_cases: int | None,
    all_listed: bool,
) -> LineList:
    """Read the people. The arguments are those of `fit_onsets`, and notes go to the table's."""
    table, notes = columns.table, columns.table.notes
    timed = {"onset": columns.require("onset")}
    marked, outcome = find_index(columns, index_cases), columns.find("outcome")
    enrolled, homes = marked is not None or bool(index_cases), columns.households()
    groups = dict(_groups(columns, layers, homes, enrolled))
    home = np.arange(len(table)) if homes is None else homes
    if person := columns.several("person"):
        own = columns.keys(person, "id")[0]
        if rosters.distinct(home, own) < len(home) and table.keys[person[0]] != "id":
            raise table.error(None, "a person has several rows; keep one, with their onset")
    if columns.blank(timed["onset"]).all():
        raise table.error(None, f"nobody has a time in {table.label(timed['onset'])}")
    timed |= find_ends(
        columns, home if homes is not None else 0 * home, day_first, has_distribution
    )
    clock = TimeColumns(table, list(timed.values()), day_first)
    times = dict(zip(timed, clock.times, strict=True))
    onset, index, result = read_cases(columns, times, home, bool(clock.calendar))
    ill = ~np.isnan(onset)
    if index_cases:
        index = onset == at_home(np.fmin, onset, home)
    escaped = int(((result == 0) & ~index).sum())
    if not all_listed:
        warn_of_only_cases(columns, escaped, homes)

    whole = bool((onset[ill] % 1 == 0).all())
    if whole_days and not whole:
        raise InputError("whole_days needs onsets that are dates or whole numbers")
    day = float(whole if whole_days is None else whole_days)
    entry, given = _entry(onset, home, index if enrolled else None, clock, start, notes)
    if not enrolled and index_cases is None and homes is not None and escaped:
        check_cohort(columns, home, result == 1, given, "community" in groups)
    exit = read_exits(columns, times, clock, until, home)
    if (early := (times.get("follow_up", np.inf) < entry) & ~given).sum() > (~given).sum() / 2:
        cause = "follow-up ends before it begins, so these people are never at risk"
        advice = "write it as a time like the onsets, not as a length, or remove the rows"
        columns.doubt(f"{cause}; {advice}", early)
    open_ended = bool(np.isinf(exit).any())
    if (late := ill & (onset > exit) & ~given).any():
        notes.append(f"Onsets after the end of follow-up count as no illness: {late.sum():,}.")
        onset, ill, result = np.where(late, np.nan, onset), ill & ~late, np.where(late, 0, result)
    kept = ~np.isnan(entry)
    undated = kept & ~ill & (result == 1) & ~given
    unknown = kept & ~ill & (result == UNKNOWN) & ~given
    if undated.any():
        notes.append(
            f"Cases without an onset: {undated.sum():,}. Each counts as infected at some time in "
            "their follow-up, but as infecting nobody."
        )
    if unknown.any():
        notes.append(
            f"People whose outcome is unknown: {unknown.sum():,}. They count only in sizes."
        )
    if outcome is None and not ill.all():
        notes.append("Everyone without an onset is taken as never infected.")
    dated = kept & ill & ~given
    if not dated.any():
        raise table.error(None, "no case has an onset after the first; there is nothing to fit")
    last = np.nanmax(np.fmax(onset, times.get("end", onset)))
    exit = np.where(dated, onset, np.where(np.isinf(exit), last, exit) + day)
    entry = np.nan_to_num(entry) + day
    return LineList(
        np.where(kept, onset, np.nan) + day / 2,
        read_durations(columns, times, ill & kept, day),
        entry,
        np.maximum(exit, entry),
        dated,
        undated,
        kept & ~given & ~unknown,
        groups,
        np.bincount(home)[home],
        entry - day,
        bool(day),
        enrolled,
        open_ended,
    )


def _entry(
    onset: Floats,
    home: np.ndarray,
    index: np.ndarray | None,
    clock: TimeColumns,
    start: Any,
    notes: list[str],
) -> tuple[Floats, np.ndarray]:
    """Return when each is first at risk, NaN if never, and the cases that are taken as given."""
    if index is None:
        with checks.naming("start"):
            begun = np.nanmin(onset) if start is None else clock.time_of(start)
        given = onset <= begun
        day = clock.calendar.day_of(begun)
        notes.append(f"Cases by the start, {day}, are taken as given: {given.sum():,}.")
        return np.full(len(onset), float(begun)), given
    if start is not None:
        raise InputError("with index cases each household starts at its first onset; drop start")
    usable = np.bincount(home, index & ~np.isnan(onset)) > 0
    if not usable.all():
        notes.append(
            f"Households with no index case that has an onset are left out: {(~usable).sum():,}."
        )
    entry = np.where(usable[home], at_home(np.fmin, onset, home), np.nan)
    if (before := (onset == entry) & ~index).any():
        notes.append(
            f"Contacts who were the first at home to fall ill, alone or not: {before.sum():,}. "
            "They are taken as given, as the index cases are."
        )
    return entry, index | before


def _groups(
    columns: Columns, layers: Any, home: np.ndarray | None, enrolled: bool
) -> Iterator[tuple[str, np.ndarray]]:
    table = columns.table
    with checks.naming("layers"):
        wanted = checks.names([layers] if isinstance(layers, str) else layers)
    if not wanted:
        raise InputError("layers is empty; name household, community or a column of groups")
    for layer in wanted:
        if layer == "household":
            if home is None:
                raise columns.ask("found no household column", "household")
            yield layer, home
        elif layer == "community":
            if enrolled:
                raise InputError(
                    "households that were enrolled through a case are no community; drop that "
                    "layer, and for infection from elsewhere give outside=True"
                )
            yield layer, np.zeros(len(table), int)
        else:
            name, _, value = (part.strip() for part in layer.partition("="))
            at: Any = table.find(name, "groups", "layers")
            cells = labels_of(table, at, "group")
            inside = flags(
                pc.equal(cells, value) if value else pc.invert(pc.is_in(cells, NO_VALUE))
            )
            if not inside.any():
                raise table.error(None, f"nobody is in the layer {excerpt(layer)}")
            yield value or name, np.where(inside, numbered(cells)[0], -1)


def read_covariates(columns: Columns, names: Any, option: str, needed: np.ndarray) -> Covariates:
    """Read numbers as a trend, and words or two values as categories against the commonest."""
    table, terms, units, references = columns.table, dict[str, Floats](), [], []
    listed: Sequence[Any] = names if checks.is_list(names) else [names] * (names is not None)
    for name in listed:
        at: Any = table.find(name, option)
        label, cells = table.label(at), table.column(at)
        absent = flags(pc.is_in(cells, NO_VALUE))
        numbers, advice = table.numbers(at), "fill it in"
        if len(np.unique(numbers[~np.isnan(numbers)])) <= 2:
            blanks = table.written(at).filter(absent).unique().to_pylist()
            codes = f"codes={{{table.option(at)}: {dict.fromkeys(blanks, 'unrecorded')}}}"
            advice += f", or make it a category with {codes}"
        columns.refuse(absent & needed, f"{label} is missing; {advice}")
        if not np.isnan(numbers[needed]).any() and len(np.unique(numbers[needed])) > 2:
            warn_of_codes(table, at, table.column(at, False).filter(pa.array(needed)), "number")
            mean, spread = numbers[needed].mean(), numbers[needed].std()
            terms[label] = np.where(needed, (numbers - mean) / spread, 0)
            units.append(spread)
            references.append(f"{label} {mean:.4g}")
            continue
        where, found = numbered(pc.utf8_lower(labels_of(table, at, "type")))
        counts = np.bincount(where[needed], minlength=len(found))
        limits.require(
            (counts > 0).sum(), _MOST_LEVELS, f"values of {label}", "merge some with codes"
        )
        for number, level in sorted(enumerate(found.to_pylist()), key=lambda pair: pair[1]):
            if counts[number] and number != counts.argmax():
                terms[f"{label}={level}"] = (where == number) * 1.0
                units.append(1.0)
        references.append(f"{label}={found[counts.argmax()].as_py()}")
    values = np.column_stack([*terms.values(), np.empty((len(table), 0))])
    return Covariates(list(terms), values, units, references)
