"""The one door to a running epidemic, for people, interventions, reporters and figures.

People, households, states, types and layers are numbers here. A person's number is their index in
the engine's arrays. Arguments are trusted, so callers check what users give.
"""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from household_abm.bridge import diagnostics, legacy
from household_abm.bridge.building import disease_warnings
from household_abm.bridge.people.cells import FIELDS, Cells, NoCells
from household_abm.bridge.people.edits import Edits
from household_abm.bridge.people.households import HouseholdRegistry
from household_abm.bridge.people.named_factors import NamedFactors
from household_abm.disease import Disease
from household_abm.distributions import Period
from household_abm.engine.driver import Engine
from household_abm.engine.editing.changes import Changes
from household_abm.engine.editing.editors import Editor, Groups, Housemates
from household_abm.engine.keyed import Draws, key_of
from household_abm.engine.progression.factors import NAMED
from household_abm.engine.progression.row import fill_row
from household_abm.engine.tables import Contacts
from household_abm.engine.transmission.scaling import Season
from household_abm.errors import warn_once
from household_abm.numerics.seeds import Stream
from household_abm.population.census import Census, Residents
from household_abm.vaccination import Vaccine
from household_abm.values.calendar import UNDATED

if TYPE_CHECKING:
    from household_abm.agents import Person
    from household_abm.bridge.people.registry import AgentRegistry

_TRIES = 50
_VIEWS = ("people", "entries", "peaks", "occupancy", "living", "census")


class Totals(NamedTuple):
    """Some running totals, for where a user's column may have taken the name of one."""

    attack_rate: float
    detections: int
    traced: int
    courses: int
    closure_times: list[float]


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class Gateway:
    """Reads the engine, finds the agents, and makes every change that is not the disease's own.

    Attributes:
        population: The one that the model began with; `census` has the present one. A subclass may
            use the model's attribute of this name for other things, and so too `disease`, `states`,
            `kinds` and `layers`.
        cells: The arrays of `people` as memory views, which are faster for reading one person.
        writes: How many changes were made through this gateway.
        revision: How many of them were to the population or its contacts.
        followers: Callbacks to run after each such change.
        no_theory_reason: Why no formula covers the run any longer, or None.
        edited: Whether a rate or an intervention was changed from outside the model's own code.
        calendar: The date of time 0, if there is one.
    """

    calendar = UNDATED

    def __init__(self, engine: Engine, registry: "AgentRegistry", seed: int) -> None:
        self._engine, self._memory, self._agent_registry = engine, engine.memory, registry
        self.population, self.disease = registry.population, registry.disease
        self.states, self.kinds, self.layers = registry.states, registry.kinds, registry.layers
        self.has_table = registry.population._attributes is not None
        self.writes, self.edited = 0, False
        self.no_theory_reason: str | None = None
        self.revision = 0
        self.followers: list[Callable[[], None]] = []
        self.homes, self.edits = HouseholdRegistry(self), Edits(self)
        self.named_factors = NamedFactors(self)
        self.cells: Any = NoCells(self)
        self.reseed(seed)

    def __getstate__(self) -> dict[str, Any]:
        # A copied view would be an array of its own.
        kept = {name: one for name, one in vars(self).items() if name not in _VIEWS}
        return kept | {"cells": NoCells(self)}

    # Reading.

    @property
    def now(self) -> float:
        """The epidemic's time."""
        return self._memory.now

    @property
    def infected(self) -> int:
        """The number of people infected now."""
        return self._memory.infected

    @property
    def infections(self) -> int:
        """The number of infections so far."""
        return self._memory.infections

    @cached_property
    def people(self) -> dict[str, np.ndarray]:
        """A read-only view of the engine's array for each of `FIELDS`, indexed by person."""
        return {name: _read_only(self._memory.columns[name]) for name in FIELDS}

    def make_cells(self) -> Cells:
        """Put memory views of the present arrays in `cells`, and return them."""
        self.cells = Cells(self.people, self.states, self._memory)
        return self.cells

    @property
    def ids(self) -> np.ndarray:
        """The `unique_id` of whoever is, or last was, at each index."""
        return _read_only(self._memory.ids)

    @property
    def ends(self) -> np.ndarray:
        """When each person's present state will end; infinity if it will not."""
        return _read_only(self._memory.columns["due"])

    @property
    def last_id(self) -> int:
        """The last `unique_id` that was given to an agent."""
        return self._memory.last_id

    def of_state(self, field: str, indices: Any = slice(None)) -> Any:
        """Return a field of `layout.STATE`, such as "infected", for people's present states."""
        people = self.people
        values = self._memory.states[field][people["kind"][indices], people["state"][indices]]
        if self._memory.mutable_population and field in ("absent", "dead"):
            return values | people["gone"][indices]
        return values * ~people["gone"][indices] if self._memory.mutable_population else values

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
        """The indices of the people who are in the model now, in order."""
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

    def members_of(self, household: int) -> Sequence[int]:
        """Return the indices of a household's members."""
        m = self._memory
        start, end = m.household_start.item(household), m.household_end.item(household)
        return m.targets[start:end].tolist() if m.mutable_population else range(start, end)

    def random_person(self, kinds: list[int], draws: Draws, occasion: int) -> int | None:
        """Return a person of these types, chosen uniformly at random, or None if there is none."""
        people = self.people
        for attempt in range(_TRIES):
            who = int(draws.one(attempt, occasion) * self._memory.used)
            if people["kind"].item(who) in kinds and not people["gone"].item(who):
                return who
        found = np.flatnonzero(np.isin(people["kind"], kinds) & ~people["gone"])
        return int(found[int(draws.one(_TRIES, occasion) * len(found))]) if len(found) else None

    def occupied(self, indices: Sequence[int]) -> Sequence[int]:
        """Return `indices` without those of empty sites and of people who were removed."""
        return self._agent_registry.occupied(indices)

    def contacts(self, indices: np.ndarray, layer: int) -> tuple[np.ndarray, np.ndarray]:
        """Return every pair of one of `indices` and a contact of theirs, as two arrays."""
        return self._engine.contacts(indices, layer)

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

    def doses(self, indices: np.ndarray) -> np.ndarray:
        """Return how many doses people have had."""
        return self._engine.doses.had(indices)

    def is_due(self, indices: np.ndarray, vaccine: Vaccine) -> np.ndarray:
        """Return whether each person may have a dose of a vaccine now."""
        return self._engine.doses.due(indices, vaccine)

    def check_vaccine(self, vaccine: Vaccine) -> None:
        """Refuse `chances` that do not fit the disease, and warn of any that will do little."""
        if vaccine.chances:
            self._engine.doses.chances_row(vaccine.chances)
            for message in disease_warnings.idle_chances(self.disease, vaccine):
                self.advise(message)

    def factor_parts(self, indices: Any, side: int) -> tuple[Any, Any, Any] | None:
        """Return a vaccine's part in people's factors, the named part, and if the first will wane.

        For one index they are plain numbers. Return None if nobody has ever had either part.
        """
        m = self._memory
        if not len(m.factor_parts):
            return None
        if type(indices) is int:
            _, vaccine, named = m.factor_parts.item(indices, side)
            return vaccine, named, vaccine == 0 and m.vaccine_protection["wanes"].item(indices)
        wanes = len(m.vaccine_protection) > 0 and m.vaccine_protection["wanes"][indices]
        parts = m.factor_parts[indices, side]
        return parts["vaccine"], parts["named"], wanes

    def of_layers(self, field: str) -> np.ndarray:
        """Return a field of `layout.LAYER`, such as "factor", for each layer."""
        return _read_only(self._memory.layers[field])

    def rates(self, layer: int) -> np.ndarray:
        """Return a layer's rates, before any factor, indexed [source type, target type]."""
        return _read_only(self._memory.rates[layer])

    def totals(self) -> Totals:
        """Return the running totals now."""
        m = self._memory
        share = m.ever_infected.sum() / max(m.ever_lived.sum(), 1)
        return Totals(
            share, m.detections, m.traced, m.courses, self._engine.scaling.closure_times()
        )

    def fill_row(self, row: np.ndarray, again: bool) -> None:
        """Write the standard columns over the last row of them (`row.fill_row`)."""
        fill_row(self._memory.address, row, again)

    @property
    def log(self) -> np.ndarray | None:
        """The infections so far (`layout.TRANSMISSION`), or None if they are not recorded."""
        m = self._memory
        return _read_only(m.log[: m.logged]) if m.recording else None

    @property
    def history(self) -> np.ndarray | None:
        """The cases' changes of state and detections (`layout.MILESTONE`), if they are recorded."""
        m = self._memory
        return _read_only(m.history[: m.milestones]) if m.recording else None

    @cached_property
    def entries(self) -> np.ndarray:
        """How often each state has been entered, indexed [type, state]."""
        return _read_only(self._memory.states["entries"])

    @cached_property
    def peaks(self) -> np.ndarray:
        """The most people who have been in each state at once, indexed [type, state]."""
        return _read_only(self._memory.states["peak"])

    @cached_property
    def occupancy(self) -> dict[str, np.ndarray]:
        """The "count", the "peak" and the "peak_time" of each state, for all types together."""
        return {n: _read_only(self._memory.occupancy[n]) for n in ("count", "peak", "peak_time")}

    @property
    def peak(self) -> tuple[float, int]:
        """When most people were infected, and their number."""
        return self._memory.peak_time, self._memory.peak

    def padding(self, what: str = "the peak", states: Collection[str] = ()) -> str | None:
        """Return a warning if `what` rests on padding in some states, by default the infected."""
        counted = states or self.disease.infected_states
        return disease_warnings.padding(self.disease, self.kinds, what, counted)

    # Agents, which are built on first use.

    @property
    def agents_built(self) -> bool:
        """Whether people have agents yet, and so may have attributes of the user's."""
        return bool(self._agent_registry.people)

    def agents(self, indices: Sequence[int]) -> list["Person"]:
        """Return the agents of the people at these indices."""
        return self._agent_registry.among(indices)

    def is_taken(self, who: int) -> bool:
        """Return whether an index is in use, if only by a dead person whose hooks are still due."""
        return bool(self.occupied([who])) or self._agent_registry.people[who] is not None

    def welcome(self, who: int, state: str | None, attributes: dict[str, Any]) -> "Person":
        """Make the agent of a person who has been added, and put them in their state."""
        with self._engine.deferring_notifications():
            if self.of_state("absent", who):
                self.set_state(np.array([who]), 0)
            person = self._agent_registry.welcome(who, attributes)
            start = self._agent_registry.starts[person._read("kind")].get("state")
            if start and not state:
                self._writing().set_state(np.array([who]), self.states.index(start), counted=False)
            elif state:
                person.state = state
        return person

    def dismiss(self, person: "Person") -> None:
        """Take out of Mesa the agent of a person who is about to be removed."""
        self._agent_registry.dismiss(person)

    @property
    def model(self) -> Any:
        """The model."""
        return self._agent_registry.model

    @property
    def classes(self) -> list[type]:
        """The classes of the model and of its people."""
        return [type(self.model), *dict.fromkeys(self._agent_registry.classes)]

    def users_objects(self) -> list[Any]:
        """Return the model, its classes and interventions, and an example of each kind of agent."""
        model, homes = self.model, vars(self.homes).get("all", ())
        agents = *self._agent_registry.people, *model._agent_activation.others
        examples = {type(one): one for one in agents}.values()
        interventions = model._programme.all if "_programme" in vars(model) else ()
        return [model, *self.classes, *examples, *homes[:1], *interventions]

    def applies_field_itself(self, intervention: Any, name: str) -> bool:
        """Return whether a user's intervention has its own use for the name of a field."""
        return legacy.applies_field_itself(type(intervention), name)

    def columns_of(self, who: int) -> dict[str, Any]:
        """Return a person's row of the table of people; a newborn has none."""
        return self._agent_registry.columns_of(who)

    def has_column(self, name: str) -> bool:
        """Return whether people get an attribute of this name from their table."""
        return self._agent_registry.has_column(name)

    def attribute(self, name: str) -> np.ndarray:
        """Return an attribute of each person, which may be a column of the table of people."""
        return self._agent_registry.attribute(name)

    def listen(self, kind: int, hook: str) -> None:
        """Call a hook for the people of a type, since one of them has been given it."""
        self._agent_registry.listen(kind, {hook})

    def warn(self, message: str) -> None:
        """Say, once in this model, that something has no effect."""
        self._agent_registry.warn(message)

    def advise(self, message: str | None) -> None:
        """Say, once in this model, that a number may not mean what the user expects."""
        if message:
            warn_once(self.model._warned, message, UserWarning)

    def bypass(self, method: str) -> None:
        """Warn if people override a method whose work is about to be done without it."""
        for message in diagnostics.bypass_warnings(method, self.classes[1:]):
            self.warn(message)

    def observe(self, observer: Any, *, changes: bool) -> None:
        """Tell an active intervention of every infection, and maybe of all other changes too."""
        self._agent_registry.observe(observer, changes=changes)

    # Random numbers.

    def draws(self, *purpose: str) -> Draws:
        """Return the keyed draws of this run, or of this fork of it, for one purpose."""
        return self._engine.draws(*purpose)

    def sample(self, purpose: str, distribution: Period, indices: np.ndarray) -> np.ndarray:
        """Return each person's keyed draw from a distribution."""
        return self._engine.variates.sample(distribution, key_of(purpose), self.ids[indices])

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

    def _writing(self, change: str = "people were changed by hand") -> Engine:
        """Count a write, note that theory no longer applies, and return the engine."""
        self.writes += 1
        self.no_theory_reason = self.no_theory_reason or f"{change}, which no formula covers"
        return self._engine

    def note_edit(self) -> None:
        """Note a change to the rules, which a scenario repeats only if the model itself made it."""
        self.edited |= not (self.model._stepping or self.model._building)

    def set_state(self, indices: np.ndarray, state: int) -> None:
        """Put people, each given once, in a state. Turning infected counts as an infection."""
        people = self.people
        if len(indices := indices[(people["state"][indices] != state) & ~people["gone"][indices]]):
            self._writing().set_state(indices, state)

    def set_states(self, indices: np.ndarray, states: np.ndarray) -> None:
        """Put each person in a state of their own. Hooks run once all have changed."""
        with self._engine.deferring_notifications():
            for state in np.unique(states).tolist():
                self.set_state(indices[states == state], state)

    def set_factors(self, field: str, indices: np.ndarray, values: np.ndarray) -> None:
        """Change the "susceptibility" or the "infectivity" of people, each given once."""
        there = ~self.people["gone"][indices] if self._memory.mutable_population else slice(None)
        self._writing().multipliers.set_many(field, indices[there], values[there])

    def multiply_factors(self, field: str, indices: np.ndarray, values: np.ndarray) -> None:
        """Multiply people's own part of one of those, which leaves out a vaccine and names."""
        self._writing().multipliers.multiply_own(field, indices, values)

    def set_named(self, indices: Any, layer: int | None, values: Any) -> None:
        """Set the products of people's named factors in a layer, or in all, by [person, side].

        For all layers, one index and its pair of values can be given in place of arrays.
        """
        multipliers = self._writing().multipliers
        if layer is not None:
            multipliers.set_in_layer(indices, layer, values)
        elif isinstance(indices, int):
            multipliers.set_named(indices, *values)
        else:
            multipliers.change(indices, NAMED, values)

    def set_susceptibility(self, who: int, value: float) -> None:
        """Change the factor on a person's incoming rates."""
        self._writing().multipliers.set_susceptibility(who, value)

    def set_infectivity(self, who: int, value: float) -> None:
        """Change the factor on a person's outgoing rates."""
        self._writing().multipliers.set_infectivity(who, value)

    def infect(self, indices: Sequence[int] | np.ndarray) -> int:
        """Infect, from outside, those whose state allows it. Return how many."""
        return self._writing("cases were added by hand").infect(indices)

    def vaccinate(self, indices: np.ndarray, vaccine: Vaccine) -> None:
        """Give a dose to people who are due one. Those who respond will have its factors."""
        self._writing().vaccinate(indices, vaccine)

    def release(self, who: int) -> None:
        """End a person's isolation."""
        self._writing().release(who)

    def isolate(self, indices: Sequence[int], duration: float) -> None:
        """Cut people's contacts outside the home for `duration`."""
        self._writing().isolate(indices, duration)

    def changes(self) -> Changes:
        """Return what changes the population and its contacts. `settle` must follow each change."""
        changes = self._writing("the population or its contacts were changed").make_mutable()
        self._forget_views()
        return changes

    def _forget_views(self) -> None:
        known = vars(self)
        known.pop("living", None)
        known.pop("census", None)
        self.cells = NoCells(self)
        if len(self.people["state"]) != len(self._memory.people):
            del known["people"]

    def settle(self, homes: Sequence[int]) -> None:
        """Bring clocks and objects up to date with a change to these households."""
        self._engine.make_mutable().settle()
        self.revision += 1
        self._forget_views()
        self.homes.follow(homes)
        self._agent_registry.follow(homes)
        for follower in self.followers:
            follower()

    def set_kind(self, who: int, kind: int) -> None:
        """Change a person's type."""
        self.changes()
        self._engine.set_kind(who, kind)
        self.settle(())
        self._agent_registry.retype(who, kind)

    def nudge_rates(self, layer: int, rates: np.ndarray) -> None:
        """Change the rates of random mixing a little, to follow the numbers of people."""
        self._engine.channels.nudge_rates(layer, rates)

    def scale_layer(
        self, layer: int, factor: float, owner: Hashable, *, scheduled: bool = False
    ) -> None:
        """Set one owner's factor on a layer's rates. A 0 is a closure, unless it is `scheduled`."""
        self._writing().scaling.set_factor(layer, factor, owner, scheduled)

    def set_season(self, layer: int, season: Season | None, owner: Hashable) -> None:
        """Set or lift one owner's seasonal factor on a layer's rates. They all multiply."""
        self._writing().scaling.set_season(layer, season, owner)

    def set_rates(self, layer: int, rates: np.ndarray) -> None:
        """Change a layer's rates, indexed [source type, target type]."""
        self._writing("a rate was changed").channels.set_rates(layer, rates)

    def add_layer(self, name: str, contacts: Contacts) -> None:
        """Add a layer of random mixing, at rate 0."""
        self._writing("a rate was changed").add_layer(name, contacts)
        self.layers = self._agent_registry.layers = (*self.layers, name)

    def set_periods(self, disease: Disease) -> None:
        """Take a disease that differs from the present one only in its periods."""
        self._writing("a rate was changed").set_periods(disease, self.kinds)
        self.disease = disease

    def add_detection_rule(
        self, name: str, states: list[int], delay: Period, *, household: bool
    ) -> int:
        """Add a rule that detects and isolates cases (`layout.DETECTION_RULE`); give its number."""
        return self._writing().detection.add(name, states, delay, household=household)

    def set_detected_states(self, rule: int, states: list[int]) -> None:
        """Say in which states a rule's delay begins; with none, it begins with infectiousness."""
        self._writing().detection.set_states(rule, states)

    def add_tracing_rule(self, name: str, layer: int) -> int:
        """Add a way to trace contacts in a layer (`layout.TRACING_RULE`). Return its number."""
        return self._writing().detection.add_tracing_rule(f"{name} {self.layers[layer]}", layer)

    def change_tracing_rule(
        self, rule: int, delay: Period, vaccine: Vaccine | None, **fields: Any
    ) -> None:
        """Set fields of a tracing rule."""
        self._writing().detection.change_tracing_rule(rule, delay, vaccine, **fields)

    def add_treatment_rule(self, name: str) -> int:
        """Add a rule of treatment (`layout.TREATMENT_RULE`), and return its number."""
        return self._writing().detection.add_treatment_rule(name)

    def change_treatment_rule(self, rule: int, delay: Period, **fields: Any) -> None:
        """Set the fields of a treatment rule."""
        self._writing().change_treatment_rule(rule, delay, **fields)

    def treat_everyone(self, rule: int, number: int) -> None:
        """Begin a treatment rule's round of this number."""
        self._writing().treat_everyone(rule, number)

    def change_detection_rule(self, rule: int, **fields: Any) -> None:
        """Set fields of a detection rule."""
        self._writing().detection.change(rule, **fields)

    def set_detection_delay(self, rule: int, delay: Period) -> None:
        """Change a detection rule's delay, also for the cases that wait for it."""
        self._writing().detection.set_delay(rule, delay)

    def schedule_call(self, time: float, function: Callable[..., Any], *arguments: Any) -> None:
        """Call a user's function at an exact time."""
        self._writing("a call was scheduled").agenda.add(time, function, *arguments)

    def call_at(self, time: float, function: Callable[..., Any], *arguments: Any) -> None:
        """Call a function at an exact time, after the events of that instant."""
        self._engine.agenda.add(time, function, *arguments)

    def set_alarm(
        self, function: Callable[[], None], levels: Mapping[Any, tuple[int, int]]
    ) -> None:
        """Call a function, once, when a count reaches one of its levels (`Engine.set_alarm`)."""
        self._engine.on_alarm = function
        self._engine.set_alarm(levels)
