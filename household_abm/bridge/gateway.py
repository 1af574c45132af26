"""The one door to a running epidemic, for people, interventions, reporters and figures.

People, households, states, types and layers are numbers here; a person's is their *place* in the
engine's arrays. Arguments are trusted, so callers check what users give.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from household_abm.engine.driver import Engine
from household_abm.engine.supplies import Source
from household_abm.numerics.seeds import Stream

if TYPE_CHECKING:
    from household_abm.agents import Household, Person
    from household_abm.bridge.roster import Roster

_FIELDS = (
    *("state", "entered", "kind", "household", "susceptibility", "infectivity"),
    *("isolated", "vaccinated", "ever_infected"),
)


class Totals(NamedTuple):
    """The engine's running totals. `counts` is by [type][state], `cases` and `lived` by type."""

    counts: list[list[int]]
    cases: list[int]
    lived: list[int]
    prevalence: float
    infections: int
    infected_households: int
    layer_infections: list[int]
    isolated: int
    isolation_time: float
    doses: int


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class Gateway:
    """Reads the engine, finds the agents, and makes every change that is not the disease's own.

    Attributes:
        states: The names of the states, as `kinds` has those of the types and `layers` of layers.
        changed: Whether anything was written through this gateway, which no formula covers.
    """

    def __init__(self, engine: Engine, roster: "Roster", seed: int) -> None:
        self._engine, self._memory, self._roster = engine, engine.memory, roster
        self.states, self.kinds, self.layers = roster.states, roster.kinds, roster.layers
        self.changed = False
        self.reseed(seed)

    def __getstate__(self) -> dict[str, Any]:
        # A copied view would be an array of its own.
        return {name: value for name, value in vars(self).items() if name != "people"}

    # Reading.

    @property
    def now(self) -> float:
        """The epidemic's time."""
        return self._memory.now

    @property
    def infected(self) -> int:
        """The number of people infected now."""
        return self._memory.infected

    @cached_property
    def people(self) -> dict[str, np.ndarray]:
        """A live, read-only array by place for each of `_FIELDS`."""
        return {name: _read_only(self._memory.columns[name]) for name in _FIELDS}

    @property
    def ids(self) -> np.ndarray:
        """The `unique_id` of whoever is, or last was, in each place."""
        return _read_only(self._memory.ids)

    def of_state(self, field: str, places: Any = slice(None)) -> Any:
        """Return a field of `layout.STATE`, such as "infected", for people's present states."""
        people = self.people
        return self._memory.states[field][people["kind"][places], people["state"][places]]

    def places(self, household: int) -> range:
        """Return the places of a household."""
        start = self._memory.household_start
        return range(start.item(household), start.item(household + 1))

    def occupied(self, places: Sequence[int]) -> Sequence[int]:
        """Return those of `places` in which somebody lives."""
        return self._roster.occupied(places)

    def contacts(self, places: np.ndarray, layer: int) -> tuple[np.ndarray, np.ndarray]:
        """Return every pair of one of `places` and a contact of theirs, as two arrays."""
        return self._engine.contacts(places, layer)

    @property
    def lasting_layers(self) -> list[int]:
        """The layers of lasting contacts: neither at home nor random mixing."""
        return self._engine.lasting_layers

    def of_layers(self, field: str) -> np.ndarray:
        """Return a field of `layout.LAYER`, such as "factor", for each layer."""
        return _read_only(self._memory.layers[field])

    def totals(self) -> Totals:
        """Return what the standard columns are made of."""
        m = self._memory
        return Totals(
            m.counts.tolist(),
            m.ever_infected.tolist(),
            m.ever_lived.tolist(),
            m.infected / len(m.people),
            m.infections,
            m.infected_households,
            m.layer_infections.tolist(),
            m.isolated,
            m.isolation_time + m.isolated * (m.now - m.isolation_counted),
            m.doses,
        )

    @property
    def log(self) -> np.ndarray | None:
        """The infections so far (`layout.TRANSMISSION`), or None if they are not recorded."""
        m = self._memory
        return _read_only(m.log[: m.logged]) if m.recording else None

    # Agents, which are built on first use.

    def agents(self, places: Sequence[int]) -> list["Person"]:
        """Return those who live in these places."""
        return self._roster.among(places)

    @property
    def households(self) -> tuple["Household", ...]:
        """Every household, in order."""
        return self._roster.households

    def neighbors(self, household: int) -> list[int]:
        """Return the households with which one has a lasting contact."""
        links = self._roster.links
        return links.neighbors[links.start[household] : links.start[household + 1]].tolist()

    def claim(self, person: "Person") -> tuple[int, dict[str, Any]]:
        """Give a new agent its place, and its row of the table of people."""
        return self._roster.claim(person)

    def observe(self, observer: Any, *, changes: bool) -> None:
        """Tell an active intervention of every infection, and maybe of all other changes too."""
        self._roster.observe(observer, changes=changes)

    # Random numbers.

    def stream(self, stream: Stream, name: str = "") -> np.random.Generator:
        """Return a stream of this run, or of this fork of it, which goes on from call to call."""
        if (stream, name) not in self._streams:
            self._streams[stream, name] = stream.of(self._seed, name)
        return self._streams[stream, name]

    def reseed(self, seed: int) -> None:
        """Start every stream afresh."""
        self._seed = seed
        self._streams: dict[tuple[Stream, str], np.random.Generator] = {}

    # Writing. Each change holds from this instant.

    def _writing(self) -> Engine:
        self.changed = True
        return self._engine

    def set_susceptibility(self, who: int, value: float) -> None:
        """Change the factor on a person's incoming rates."""
        self._writing().set_susceptibility(who, value)

    def set_infectivity(self, who: int, value: float) -> None:
        """Change the factor on a person's outgoing rates."""
        self._writing().set_infectivity(who, value)

    def infect(self, places: Sequence[int] | np.ndarray) -> int:
        """Infect, from outside, those whose state allows it. Return how many."""
        return (self._writing() if self.now else self._engine).infect(places)

    def vaccinate(
        self, places: np.ndarray, responds: np.ndarray, susceptibility: float, infectivity: float
    ) -> None:
        """Give each a dose, and multiply the factors of those who respond."""
        self._writing().vaccinate(places, responds, susceptibility, infectivity)

    def isolate(self, places: range, duration: float) -> None:
        """Cut people's contacts outside the home for `duration`."""
        self._writing().isolate(places, duration)

    def scale_layer(self, layer: int, factor: float, owner: Hashable) -> None:
        """Set one owner's factor on a layer's rates. The factors of all owners multiply."""
        self._writing().scale_layer(layer, factor, owner)

    def add_rule(self, state: int, delays: Source, duration: float, *, household: bool) -> int:
        """Add a rule that detects cases and isolates them (`layout.RULE`). Return its number."""
        return self._writing().add_rule(state, delays, duration, household=household)

    def switch_rule(self, rule: int, active: bool) -> None:
        """Say whether a rule's detections lead to isolation."""
        self._writing().memory.rules["active"][rule] = active

    def call_at(self, time: float, function: Callable[..., Any], *arguments: Any) -> None:
        """Call a function at an exact time, after the events of that instant."""
        self._engine.agenda.add(time, function, *arguments)

    def set_alarm(self, function: Callable[[], None], below: int, above: int) -> None:
        """Call a function, once, when the number infected falls to `below` or rises to `above`."""
        self._engine.on_alarm = function
        self._engine.set_alarm(below, above)
