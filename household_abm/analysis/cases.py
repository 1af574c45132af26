"""Who infected whom: statistics of a model's `transmissions`.

A case is one infection, that is, one row of `transmissions`; a person infected twice is two cases.

A case who is still infected may infect more people. Leaving out just those would keep the short
illnesses, so the statistics use only the cases infected before the earliest unfinished one. With
`within`, each case is followed for that long, and has finished once that time has passed.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.bridge.results.line_list import Episodes
from household_abm.bridge.results.reporters import recorded
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.calendar import parse_moment
from household_abm.values.dates import as_date

if TYPE_CHECKING:
    from household_abm.model import HouseholdModel

_ROUNDING = 1 + 1e-12
"""Makes 0.3 the start of the fourth cohort of width 0.1, and 0.1 + 0.2 no later than 0.3."""


class _Cases:
    """The transmissions as a forest. Arrays have an entry for each case, in order of infection."""

    def __init__(self, model: "HouseholdModel", within: float | None = None) -> None:
        if not hasattr(model, "_gateway"):
            raise InputError(f"model must be a HouseholdModel, not {excerpt(model)}")
        with checks.naming("within"):
            self.within = math.inf if within is None else checks.positive(within)
        log = model.transmissions
        self.clock = model.clock
        self.calendar = model._gateway.calendar
        self.time, self.person = log["time"].to_numpy(), log["target"].to_numpy()
        self.layer = log["layer"].array
        self.number = np.arange(len(log))

        # The infector is the source's latest earlier case. Rows order the events where times tie.
        caught = np.flatnonzero(log["source"].notna())
        sources = log["source"].dropna().to_numpy(np.int64)
        keys = np.sort(self.person * len(log) + self.number)
        self.infector = self.number.copy()  # an introduced case is its own
        self.infector[caught] = keys[keys.searchsorted(sources * len(log) + caught) - 1] % len(log)
        if (self.person[self.infector[caught]] != sources).any() or (
            self.infector[caught] >= caught
        ).any():
            raise InputError(
                "some infectors started in an infected state, so nobody knows when they were "
                "infected; make them first cases with initial_infected, or assign their state"
            )
        self.caught = self.infector != self.number
        self.interval = self.time - self.time[self.infector]

        ill = model._gateway.ids[model._gateway.of_state("infected")]
        latest = ~log["target"].duplicated(keep="last").to_numpy()
        self.infected = latest & np.isin(self.person, ill)

    def in_time(self, since: np.ndarray) -> np.ndarray:
        """Return whether each case arose during a follow-up that began at `since`."""
        return self.time <= (since + self.within) * _ROUNDING

    @property
    def followed(self) -> np.ndarray:
        """Whether each case's follow-up has run its length."""
        return self.time + self.within <= self.clock * _ROUNDING

    @property
    def unfinished(self) -> np.ndarray:
        """Whether each case may yet add to its offspring."""
        return self.infected & ~self.followed

    @property
    def counted(self) -> np.ndarray:
        """Whether each case counts among its infector's offspring."""
        return self.caught & self.in_time(self.time[self.infector])

    @property
    def offspring(self) -> np.ndarray:
        """How many cases each case has caused."""
        return np.bincount(self.infector[self.counted], minlength=len(self.time))

    def between(self, start: Any, stop: Any, awaited: Any = False) -> np.ndarray:
        """Return whether each case was infected in a period. All who were must have finished.

        A case marked in `awaited` has not, because one of its offspring has yet to show.
        """
        with checks.naming("start"):
            start = self.calendar.time_of(parse_moment(start))
        with checks.naming("stop"):
            stop = self.calendar.time_of(stop) if as_date(stop) else stop
            stop = checks.optional(checks.duration)(stop)
        if stop is not None and stop <= start:
            raise InputError(f"stop must be later than start, {start:g}, not {stop:g}")
        later = self.time >= start
        horizon = self.time[later & (self.unfinished | awaited)].min(initial=math.inf)
        chosen = later & (self.time < (horizon if stop is None else stop))
        if horizon < math.inf and (not chosen.any() if stop is None else horizon < stop):
            infects = self.unfinished[self.time == horizon].any()
            why = "may still infect others" if infects else "infected one whose onset may yet come"
            raise InputError(
                f"a case infected at time {horizon:g} {why}; "
                "run for longer, or limit the follow-up with `within`"
            )
        return chosen


def _roots(parent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the root of each node, and the distance to it. A root is its own parent."""
    depth = (parent != np.arange(len(parent))).astype(np.int64)
    while (further := depth[parent]).any():
        depth, parent = depth + further, parent[parent]
    return parent, depth


def _households_then(
    model: "HouseholdModel",
    household: np.ndarray,
    person: np.ndarray,
    first: np.ndarray,
    primary: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each household's size at its first case, and whether each case lived in it then."""
    gateway = model._gateway
    when, who, old, new = gateway.moves.T
    primary_of = np.full(gateway.household_count + 1, -1)  # The last entry stands for no home.
    primary_of[household[first]] = first
    sizes = np.zeros(len(primary_of), np.int64)
    sizes[: gateway.population.households] = gateway.population.sizes
    np.add.at(sizes, new[when <= primary_of[new]], 1)
    np.add.at(sizes, old[when <= primary_of[old]], -1)
    # A person's first move after that says where they came from.
    width = len(person) + 1
    order = np.argsort(who * width + when, kind="stable")
    after = (who * width + when)[order].searchsorted(person * width + primary, "right")
    moved_since = np.append(who[order], -1)[after] == person
    lived_there = ~moved_since | (np.append(old[order], -1)[after] == household)
    return sizes[household[first]], lived_there


def secondary_attack_rate(
    model: "HouseholdModel",
    *,
    count: str = "chain",
    within: float | None = None,
    size: int | None = None,
) -> float:
    """Return the share of primary cases' housemates who were infected, pooled over households.

    A household's primary case is its first ever. A household whose first cases came at the same
    instant is left out. Every housemate at that instant is a contact, vaccinated or not, and
    counts once, if infected while living there.

    Args:
        model: A model that has recorded its transmissions.
        count: Which infections count. "chain": those that lead back to the primary case through
            housemates alone. "direct": those by the primary case. "any": all, whatever their
            source, as in a field study; further introductions inflate this.
        within: Count only infections up to this long after the primary case's.
        size: Use only households of this size.

    Returns:
        NaN if no household with a contact has been followed to the end.
    """
    cases = _Cases(model, within)
    with checks.naming("count"):
        count = checks.OneOf("chain", "direct", "any")(count)
    with checks.naming("size"):
        size = checks.optional(checks.whole(2))(size)
    if model._gateway.disease._absent is not None:
        raise InputError("a secondary attack rate needs households without births and deaths")
    if count == "any" and within is None and cases.infected.any():
        raise InputError(
            "count='any' has no end while people are infected; give a follow-up, as in within=14"
        )

    household = recorded(model._gateway.log)["household"]
    _, first, home = np.unique(household, return_index=True, return_inverse=True)
    primary = first[home]
    since = cases.time[primary]
    sizes, lived_there = _households_then(model, household, cases.person, first, primary)
    housemate = lived_there & (cases.person != cases.person[primary])

    if count == "any":
        linked = np.ones(len(home), bool)
        unfinished = linked & cases.infected.any()
    elif count == "direct":
        linked = cases.infector == primary
        unfinished = cases.infected & (cases.number == primary)
    else:
        at_home = np.where(home[cases.infector] == home, cases.infector, cases.number)
        linked = _roots(at_home)[0] == primary
        unfinished = cases.infected & linked

    used = sizes > 1 if size is None else sizes == size
    used[home[housemate & (cases.time == since)]] = False
    waiting = unfinished & used[home] & ~cases.followed[primary]
    used &= cases.time[first] < since[waiting].min(initial=math.inf)

    secondary = cases.person[linked & housemate & used[home] & cases.in_time(since)]
    contacts = int((sizes[used] - 1).sum())
    return len(np.unique(secondary)) / contacts if contacts else math.nan


def generation_times(
    model: "HouseholdModel",
    *,
    start: Any = 0,
    stop: Any = None,
    within: float | None = None,
) -> pd.DataFrame:
    """Return the times from a case's infection to each infection that it caused.

    Args:
        model: A model that has recorded its transmissions.
        start: Use the infectors who were infected from this time or date on.
        stop: And before this time; by default, before the earliest unfinished case.
        within: Follow each infector for only this long, which cuts off longer times.

    Returns:
        A row for each case caused, indexed as in `transmissions`, with `generation_time`,
        `infector_time` (when the infector was infected) and `layer`.
    """
    cases = _Cases(model, within)
    rows = np.flatnonzero(cases.counted & cases.between(start, stop)[cases.infector])
    columns = {
        "generation_time": cases.interval[rows],
        "infector_time": cases.time[cases.infector[rows]],
        "layer": cases.layer[rows],
    }
    return pd.DataFrame(columns, index=pd.Index(rows, name="case"))


def serial_intervals(
    model: "HouseholdModel",
    state: str | Sequence[str] | None = None,
    *,
    start: Any = 0,
    stop: Any = None,
    within: float | None = None,
) -> pd.DataFrame:
    """Return the times from a case's onset to the onset of each case that it caused.

    An interval may be negative. A pair in which either case has no onset is left out. An infector
    is unfinished while any of its offspring is infected and has had no onset.

    Args:
        model: A model that has recorded its transmissions.
        state: The state whose start is the onset, or "detected"; of a list, the first to come. By
            default, a case's first infectious state.
        start: Use the infectors who were infected from this time or date on.
        stop: And before this time; by default, before the earliest unfinished case.
        within: Follow each case for only this long, which cuts off later infections and onsets.

    Returns:
        A row for each case caused, indexed as in `transmissions`, with `serial_interval`,
        `infector_time` (when the infector was infected), `infector_onset` and `layer`.
    """
    cases = _Cases(model, within)
    with checks.naming("state"):
        onset = Episodes(model._gateway).onsets(state)
    seen = onset <= (cases.time + cases.within) * _ROUNDING
    awaited = np.isin(cases.number, cases.infector[cases.counted & cases.unfinished & ~seen])
    used = cases.between(start, stop, awaited) & seen
    rows = np.flatnonzero(cases.counted & seen & used[cases.infector])
    infector = cases.infector[rows]
    columns = {
        "serial_interval": onset[rows] - onset[infector],
        "infector_time": cases.time[infector],
        "infector_onset": onset[infector],
        "layer": cases.layer[rows],
    }
    return pd.DataFrame(columns, index=pd.Index(rows, name="case"))


def offspring_distribution(
    model: "HouseholdModel",
    *,
    start: Any = 0,
    stop: Any = None,
    within: float | None = None,
) -> pd.DataFrame:
    """Return how many cases caused 0, 1, 2, ... others.

    Args:
        model: A model that has recorded its transmissions.
        start: Use the cases infected from this time or date on, introduced ones included.
        stop: And before this time; by default, before the earliest unfinished case.
        within: Count only the infections up to this long after a case's own.

    Returns:
        The number of `cases` and their `share`, indexed by the number of `offspring`.
    """
    cases = _Cases(model, within)
    counts = np.bincount(cases.offspring[cases.between(start, stop)])
    index = pd.RangeIndex(len(counts), name="offspring")
    return pd.DataFrame({"cases": counts, "share": counts / counts.sum()}, index=index)


def reproduction_number(
    model: "HouseholdModel", *, width: float | None = None, within: float | None = None
) -> pd.DataFrame:
    """Return the case reproduction number: the mean offspring of each cohort of infection.

    Args:
        model: A model that has recorded its transmissions.
        width: A cohort is infected from its `time` to just before `time + width`. The default is
            the model's `step_size`.
        within: Count only the infections up to this long after a case's own.

    Returns:
        A row for each cohort: `time`, its `cases`, how many of them were `introduced` and are
        `unfinished`, and `reproduction_number`. That is NaN for an empty cohort, and from the
        first cohort with an unfinished case on.
    """
    cases = _Cases(model, within)
    with checks.naming("width"):
        width = model.step_size if width is None else checks.positive(width)
    limits.require(cases.clock / width, limits.STEPS, "cohorts", "use a larger width")
    cohort = (cases.time / width * _ROUNDING).astype(np.int64)
    cohorts = int(cases.clock / width * _ROUNDING) + 1
    total, introduced, unfinished = (
        np.bincount(members, minlength=cohorts)
        for members in (cohort, cohort[~cases.caught], cohort[cases.unfinished])
    )
    known = (total > 0) & (unfinished.cumsum() == 0)
    offspring = np.bincount(cohort, cases.offspring, cohorts)
    return pd.DataFrame(
        {
            **cases.calendar.columns([float(f"{n * width:.15g}") for n in range(cohorts)]),
            "cases": total,
            "introduced": introduced,
            "unfinished": unfinished,
            "reproduction_number": offspring / np.where(known, total, math.nan),
        }
    )


def transmission_tree(model: "HouseholdModel") -> nx.DiGraph:
    """Return the forest of cases, with an edge from each infector to each case that it caused.

    A node is a row number of `transmissions`, with `person` (a `unique_id`), `time`, `generation`
    (0 for an introduced case) and `unfinished`. An edge has `layer` and `generation_time`.
    """
    cases = _Cases(model)
    limits.require(len(cases.time), limits.AGENTS, "cases in a tree", "use model.transmissions")
    nodes = {
        "person": cases.person,
        "time": cases.time,
        "generation": _roots(cases.infector)[1],
        "unfinished": cases.unfinished,
    }
    edges = pd.DataFrame({"layer": cases.layer, "generation_time": cases.interval})[cases.caught]
    ends = cases.infector[cases.caught].tolist(), edges.index.tolist()
    tree: nx.DiGraph = nx.DiGraph()
    tree.add_nodes_from(enumerate(pd.DataFrame(nodes).to_dict("records")))
    tree.add_edges_from(zip(*ends, edges.to_dict("records"), strict=True))
    return tree
