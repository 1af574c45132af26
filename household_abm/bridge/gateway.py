"""The one door to a running epidemic, for people, interventions, reporters and figures.

People, households, states, types and layers are numbers here; a person's is their *place* in the
engine's arrays. Arguments are trusted, so callers check what users give.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from household_abm.bridge import legacy
from household_abm.bridge.people.edits import Edits
from household_abm.bridge.people.households import Homes
from household_abm.disease import Disease
from household_abm.distributions import Period
from household_abm.engine.driver import Engine, Season
from household_abm.engine.editing.changes import Changes
from household_abm.engine.editing.editors import Editor, Groups, Housemates
from household_abm.engine.progression import doses
from household_abm.engine.progression.variates import Sampler
from household_abm.engine.tables import Contacts
from household_abm.numerics.seeds import Stream
from household_abm.population.census import Census, Residents
from household_abm.vaccination import Vaccine
from household_abm.values.origins import members

if TYPE_CHECKING:
    from household_abm.agents import Person
    from household_abm.bridge.people.registry import Roster

_FIELDS = (
    *("state", "entered", "kind", "household", "susceptibility", "infectivity"),
    *("isolated", "vaccinated", "ever_infected", "gone"),
)
_TRIES = 50
_VIEWS = ("people", "cells", "entries", "living", "census")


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
    detections: int
    traced: int


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class _Cells:
    """`Gateway.people` as memory views, which give single values fastest.

    Attributes:
        numbers: Each state's, by name.
        household_start: As in `Population`; None once people can have moved.
    """

    __slots__ = (*_FIELDS, "household_start", "numbers")

    def __init__(self, people: dict[str, np.ndarray], states: Sequence[str], starts: Any) -> None:
        for name, column in people.items():
            setattr(self, name, memoryview(column))  # type: ignore[arg-type]
        self.numbers = {name: number for number, name in enumerate(states)}
        self.household_start = None if starts is None else memoryview(starts)


class Gateway:
    """Reads the engine, finds the agents, and makes every change that is not the disease's own.

    Attributes:
        population: The one that the model began with; `census` has the present one. A subclass may
            use the model's attribute of this name for other things, and so too `disease`, `states`,
            `kinds` and `layers`.
        writes: How many changes were made through this gateway.
        revision: How many of them were to the population or its contacts.
        followers: What to call after each of those.
        departure: Why no formula covers the run any longer, or None.
        edited: Whether a rate or an intervention was changed from outside the model's own code.
    """

    def __init__(self, engine: Engine, roster: "Roster", seed: int) -> None:
        self._engine, self._memory, self._roster = engine, engine.memory, roster
        self.population, self.disease = roster.population, roster.disease
        self.states, self.kinds, self.layers = roster.states, roster.kinds, roster.layers
        self.has_table = roster.population._attributes is not None
        self.writes, self.edited = 0, False
        self.departure: str | None = None
        self.revision = 0
        self.followers: list[Callable[[], None]] = []
        self.homes, self.edits = Homes(self), Edits(self)
        self.reseed(seed)

    def __getstate__(self) -> dict[str, Any]:
        # A copied view would be an array of its own.
        return {name: one for name, one in vars(self).items() if name not in _VIEWS}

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

    @cached_property
    def cells(self) -> Any:
        """The same, for one person at a time."""
        m = self._memory
        return _Cells(self.people, self.states, None if m.mutable_population else m.household_start)

    @property
    def ids(self) -> np.ndarray:
        """The `unique_id` of whoever is, or last was, in each place."""
        return _read_only(self._memory.ids)

    @property
    def last_id(self) -> int:
        """The last `unique_id` that was given to an agent."""
        return self._memory.last_id

    def of_state(self, field: str, places: Any = slice(None)) -> Any:
        """Return a field of `layout.STATE`, such as "infected", for people's present states."""
        people = self.people
        values = self._memory.states[field][people["kind"][places], people["state"][places]]
        if self._memory.mutable_population and field == "absent":
            return values | people["gone"][places]
        return values * ~people["gone"][places] if self._memory.mutable_population else values

    @property
    def present(self) -> int:
        """The number of people now, or of sites where those can be empty."""
        return self._memory.present

    @property
    def by_kind(self) -> np.ndarray:
        """How many of those `present` are of each type."""
        return self._memory.counts.sum(axis=1)

    @cached_property
    def living(self) -> range | np.ndarray:
        """The places of those `present`, in order."""
        m = self._memory
        return range(m.used) if m.used == m.present else np.flatnonzero(~m.columns["gone"])

    @property
    def household_count(self) -> int:
        """The number of households, the empty ones included."""
        return (self._engine.changes or self.population).households

    @cached_property
    def census(self) -> Residents:
        """Who lives where now, and of what type."""
        if not (m := self._memory).mutable_population:
            return self.population
        sizes = (m.household_end - m.household_start)[: self.household_count]
        kind, home = (m.columns[name][: m.used].copy() for name in ("kind", "household"))
        return Census(self.kinds, kind, home, sizes, np.flatnonzero(~m.columns["gone"]))

    @property
    def moves(self) -> np.ndarray:
        """A row for each change of home (`Changes.moves`), if infections are recorded."""
        changes = self._engine.changes
        return np.array(changes.moves if changes else [], np.int64).reshape(-1, 4)

    def places(self, household: int) -> Sequence[int]:
        """Return the places of a household."""
        m = self._memory
        start, end = m.household_start.item(household), m.household_end.item(household)
        return m.targets[start:end].tolist() if m.mutable_population else range(start, end)

    def random_place(self, kinds: list[int], rng: np.random.Generator) -> int | None:
        """Return one of those `present` who are of these types, each as likely, if there is any."""
        people = self.people
        for _ in range(_TRIES):
            who = int(rng.integers(self._memory.used))
            if people["kind"].item(who) in kinds and not people["gone"].item(who):
                return who
        found = np.flatnonzero(np.isin(people["kind"], kinds) & ~people["gone"])
        return int(rng.choice(found)) if len(found) else None

    def occupied(self, places: Sequence[int]) -> Sequence[int]:
        """Return those of `places` in which somebody lives."""
        return self._roster.occupied(places)

    def contacts(self, places: np.ndarray, layer: int) -> tuple[np.ndarray, np.ndarray]:
        """Return every pair of one of `places` and a contact of theirs, as two arrays."""
        return self._engine.contacts(places, layer)

    def met(self, who: int, layer: int) -> list[int]:
        """Return one person's contacts in a layer of lasting contacts."""
        m = self._memory
        if not m.layers["listed"][layer]:
            return self.contacts(np.array([who]), layer)[1].tolist()
        start, count, gap, passed = m.adjacency.item(who, layer)
        found = m.targets[start : start + count + passed].tolist()
        del found[gap : gap + passed]
        return found if count else []

    @property
    def editors(self) -> list[Editor]:
        """Each layer's editor. Change one only between `changes` and `settle`."""
        return self._engine.editors

    @property
    def lasting_layers(self) -> list[int]:
        """The layers of lasting contacts: neither at home nor random mixing."""
        return self._engine.lasting_layers

    @property
    def traceable_layers(self) -> list[int]:
        """The layers in which each person has contacts of their own, however many."""
        grouped = (n for n, one in enumerate(self.editors) if isinstance(one, Housemates | Groups))
        return sorted({*grouped, *self.lasting_layers})

    @property
    def detects(self) -> bool:
        """Whether there is a rule that detects cases."""
        return len(self._memory.detection_rules) > 0

    def doses(self, places: np.ndarray) -> np.ndarray:
        """Return how many doses people have had."""
        return doses.had(self._memory, places)

    def is_due(self, places: np.ndarray, vaccine: Vaccine) -> np.ndarray:
        """Return whether each person may have a dose of a vaccine now."""
        return doses.due(self._memory, places, vaccine)

    def of_layers(self, field: str) -> np.ndarray:
        """Return a field of `layout.LAYER`, such as "factor", for each layer."""
        return _read_only(self._memory.layers[field])

    def rates(self, layer: int) -> np.ndarray:
        """Return a layer's rates, before any factor, indexed [source type, target type]."""
        return _read_only(self._memory.rates[layer])

    def totals(self) -> Totals:
        """Return what the standard columns are made of."""
        m = self._memory
        return Totals(
            m.counts.tolist(),
            m.ever_infected.tolist(),
            m.ever_lived.tolist(),
            m.infected / (m.present or 1),
            m.infections,
            m.infected_households,
            m.layer_infections.tolist(),
            m.isolated,
            m.isolation_time + m.isolated * (m.now - m.isolation_counted),
            m.doses,
            m.detections,
            m.traced,
        )

    @property
    def log(self) -> np.ndarray | None:
        """The infections so far (`layout.TRANSMISSION`), or None if they are not recorded."""
        m = self._memory
        return _read_only(m.log[: m.logged]) if m.recording else None

    @property
    def history(self) -> np.ndarray | None:
        """What befell the cases in `log` (`layout.MILESTONE`), or None if that is not recorded."""
        m = self._memory
        return _read_only(m.history[: m.milestones]) if m.recording else None

    @cached_property
    def entries(self) -> np.ndarray:
        """How often each state has been entered, indexed [type, state]."""
        return _read_only(self._memory.states["entries"])

    # Agents, which are built on first use.

    @property
    def agents_built(self) -> bool:
        """Whether people have agents yet, and so may have attributes of the user's."""
        return bool(self._roster.people)

    def agents(self, places: Sequence[int]) -> list["Person"]:
        """Return those who live in these places."""
        return self._roster.among(places)

    def is_taken(self, who: int) -> bool:
        """Return whether somebody lives in a place, or has yet to hear of their death."""
        return bool(self.occupied([who])) or self._roster.people[who] is not None

    def welcome(self, who: int, state: str | None, attributes: dict[str, Any]) -> "Person":
        """Make the agent of a person who has been added, and put them in their state."""
        with self._engine.deferring_notifications():
            if self.of_state("absent", who):
                self.set_state(np.array([who]), 0)
            person = self._roster.welcome(who, attributes)
            if (start := self._roster.starts[person._read("kind")].get("state")) and not state:
                self._writing().set_state(np.array([who]), self.states.index(start), counted=False)
            elif state:
                person.state = state
        return person

    def dismiss(self, person: "Person") -> None:
        """Take out of Mesa the agent of a person who is about to be removed."""
        self._roster.dismiss(person)

    @property
    def model(self) -> Any:
        """The model."""
        return self._roster.model

    @property
    def classes(self) -> list[type]:
        """The classes of the model and of its people."""
        return [type(self.model), *dict.fromkeys(self._roster.classes)]

    def users_objects(self) -> list[Any]:
        """Return the model, its classes and interventions, and an example of each kind of agent."""
        model, homes = self.model, vars(self.homes).get("all", ())
        agents = {type(one): one for one in (*self._roster.people, *model._activation.others)}
        interventions = model._programme.all if "_programme" in vars(model) else ()
        return [model, *self.classes, *agents.values(), *homes[:1], *interventions]

    def applies_field_itself(self, intervention: Any, name: str) -> bool:
        """Return whether a user's intervention has its own use for the name of a field."""
        return legacy.applies_field_itself(type(intervention), name)

    def columns_of(self, who: int) -> dict[str, Any]:
        """Return a person's row of the table of people; a newborn has none."""
        return self._roster.columns_of(who)

    def attribute(self, name: str) -> np.ndarray:
        """Return an attribute of each person, which may be a column of the table of people."""
        return self._roster.attribute(name)

    def listen(self, kind: int, hook: str) -> None:
        """Call a hook for the people of a type, since one of them has been given it."""
        self._roster.listen(kind, {hook})

    def warn(self, message: str) -> None:
        """Say, once in this model, that something has no effect."""
        self._roster.warn(message)

    def bypass(self, method: str) -> None:
        """Warn if people override a method whose work is about to be done without it."""
        for cls in self.classes[1:]:
            if method in dict(members(cls)):
                self.warn(
                    f"{cls.__name__}.{method} is not a hook, so the model does its work without "
                    "calling it; act in a hook or an Intervention, or give it another name"
                )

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

    def _writing(self, departure: str = "people were changed by hand") -> Engine:
        self.writes += 1
        self.departure = self.departure or f"{departure}, which no formula covers"
        return self._engine

    def note_edit(self) -> None:
        """Note a change to the rules, which a scenario repeats only if the model itself made it."""
        self.edited |= not (self.model._stepping or self.model._building)

    def set_state(self, places: np.ndarray, state: int) -> None:
        """Put people, each given once, in a state. Turning infected counts as an infection."""
        people = self.people
        if len(places := places[(people["state"][places] != state) & ~people["gone"][places]]):
            self._writing().set_state(places, state)

    def set_states(self, places: np.ndarray, states: np.ndarray) -> None:
        """Put each person in a state of their own. Hooks run once all have changed."""
        with self._engine.deferring_notifications():
            for state in np.unique(states).tolist():
                self.set_state(places[states == state], state)

    def set_factors(self, field: str, places: np.ndarray, values: np.ndarray) -> None:
        """Change the "susceptibility" or the "infectivity" of people, each given once."""
        there = ~self.people["gone"][places] if self._memory.mutable_population else slice(None)
        self._writing().set_factors(field, places[there], values[there])

    def set_susceptibility(self, who: int, value: float) -> None:
        """Change the factor on a person's incoming rates."""
        self._writing().set_susceptibility(who, value)

    def set_infectivity(self, who: int, value: float) -> None:
        """Change the factor on a person's outgoing rates."""
        self._writing().set_infectivity(who, value)

    def infect(self, places: Sequence[int] | np.ndarray) -> int:
        """Infect, from outside, those whose state allows it. Return how many."""
        return self._writing("cases were added by hand").infect(places)

    def vaccinate(self, places: np.ndarray, responds: np.ndarray, vaccine: Vaccine) -> None:
        """Give a dose to people who are due one. Those who respond will have its factors."""
        self._writing().vaccinate(places, responds, vaccine)

    def release(self, who: int) -> None:
        """End a person's isolation."""
        self._writing().release(who)

    def isolate(self, places: Sequence[int], duration: float) -> None:
        """Cut people's contacts outside the home for `duration`."""
        self._writing().isolate(places, duration)

    def changes(self) -> Changes:
        """Return what changes the population and its contacts. `settle` must follow each change."""
        changes = self._writing("the population or its contacts were changed").make_mutable()
        self._forget_views()
        return changes

    def _forget_views(self) -> None:
        known = vars(self)
        known.pop("living", None)
        known.pop("census", None)
        known.pop("cells", None)
        if len(self.people["state"]) != len(self._memory.people):
            del known["people"]

    def settle(self, homes: Sequence[int]) -> None:
        """Bring clocks and objects up to date with a change to these households."""
        self._engine.make_mutable().settle()
        self.revision += 1
        self._forget_views()
        self.homes.follow(homes)
        self._roster.follow(homes)
        for follower in self.followers:
            follower()

    def set_kind(self, who: int, kind: int) -> None:
        """Change a person's type."""
        self.changes()
        self._engine.set_kind(who, kind)
        self.settle(())
        self._roster.retype(who, kind)

    def nudge_rates(self, layer: int, rates: np.ndarray) -> None:
        """Change the rates of random mixing a little, to follow the numbers of people."""
        self._engine.nudge_rates(layer, rates)

    def scale_layer(self, layer: int, factor: float, owner: Hashable) -> None:
        """Set one owner's factor on a layer's rates. The factors of all owners multiply."""
        self._writing().scale_layer(layer, factor, owner)

    def set_season(self, layer: int, season: Season | None, owner: Hashable) -> None:
        """Set or lift one owner's seasonal factor on a layer's rates. They all multiply."""
        self._writing().set_season(layer, season, owner)

    def set_rates(self, layer: int, rates: np.ndarray) -> None:
        """Change a layer's rates, indexed [source type, target type]."""
        self._writing("a rate was changed").set_rates(layer, rates)

    def add_layer(self, name: str, contacts: Contacts) -> None:
        """Add a layer of random mixing, at rate 0."""
        self._writing("a rate was changed").add_layer(contacts)
        self.layers = self._roster.layers = (*self.layers, name)

    def set_periods(self, disease: Disease) -> None:
        """Take a disease that differs from the present one only in its periods."""
        self._writing("a rate was changed").set_periods(disease, self.kinds)
        self.disease = disease

    def add_rule(
        self, states: list[int], draws: Sampler, delays: Sampler, *, household: bool
    ) -> int:
        """Add a rule that detects and isolates cases (`layout.DETECTION_RULE`); give its number."""
        return self._writing().detection.add(states, draws, delays, household=household)

    def watch(self, rule: int, states: list[int]) -> None:
        """Say in which states a rule's delay begins; with none, it begins with infectiousness."""
        self._writing().detection.set_states(rule, states)

    def add_lead(self, layer: int) -> int:
        """Add a way to trace contacts in a layer (`layout.TRACING_RULE`). Return its number."""
        return self._writing().detection.add_tracing_rule(layer)

    def change_lead(self, lead: int, delay: Period, vaccine: Vaccine | None, **fields: Any) -> None:
        """Set the fields of a lead."""
        self._writing().detection.change_tracing_rule(lead, delay, vaccine, **fields)

    def change_rule(self, rule: int, **fields: Any) -> None:
        """Set fields of a rule."""
        self._writing().detection.change(rule, **fields)

    def redraw_rule(self, rule: int, delay: Period, rng: np.random.Generator) -> None:
        """Draw again whether and when each case that waits for a rule is detected."""
        self._writing().detection.redraw(rule, delay, rng)

    def book(self, time: float, function: Callable[..., Any], *arguments: Any) -> None:
        """Call a user's function at an exact time."""
        self._writing("a call was booked").agenda.add(time, function, *arguments)

    def call_at(self, time: float, function: Callable[..., Any], *arguments: Any) -> None:
        """Call a function at an exact time, after the events of that instant."""
        self._engine.agenda.add(time, function, *arguments)

    def set_alarm(self, function: Callable[[], None], below: int, above: int) -> None:
        """Call a function, once, when the number infected falls to `below` or rises to `above`."""
        self._engine.on_alarm = function
        self._engine.set_alarm(below, above)
