"""The agents, households and grid of one model, built on first use, and the calls to hooks."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from mesa.space import NetworkGrid

from household_abm import limits
from household_abm.agents import Household, Person
from household_abm.engine.layout import NOBODY, NOT_AN_INFECTION
from household_abm.errors import InputError
from household_abm.networks.network import Network
from household_abm.values import checks

if TYPE_CHECKING:
    from household_abm.model import HouseholdModel

HOOKS = ("step", "on_infected", "on_state_change", "transmission_chance", "duration")


def hooks_of(agent_class: type[Person]) -> set[str]:
    """Return the names of the hooks that a class overrides."""
    return {hook for hook in HOOKS if getattr(agent_class, hook) is not getattr(Person, hook)}


def outside_formulas(agent_class: Any) -> str | None:
    """Return why theory cannot cover people of this class, or these classes, if it cannot."""
    classes = agent_class.values() if isinstance(agent_class, dict) else agent_class
    for one in [classes] if isinstance(classes, type) else classes:
        if hooks := hooks_of(one):
            return f"{one.__name__} overrides {', '.join(sorted(hooks))}, so its rules may differ"
    return None


@contextmanager
def _no_collection() -> Iterator[None]:
    """Pause Python's garbage collector, which would scan the new agents again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Roster:
    """Turns the engine's numbers into agents and names, and listens to the engine for them."""

    def __init__(self, model: "HouseholdModel", classes: Sequence[type[Person]]) -> None:
        self.model, self.engine, self.classes = model, model._engine, classes
        self.states, self.kinds = model.disease.states, model.population.kinds
        self.layers = model.layers
        self.hooks = [hooks_of(agent_class) for agent_class in classes]
        self.people: list[Person | None] = []
        self._vacant: int | None = None

        m = self.engine.memory
        self.engine.listener = self
        self._timed = m.states["last_exit"] > m.states["first_exit"]
        if m.household_clock_state != NOBODY:
            self._timed[:, m.household_clock_state] = True
        self._absent = m.states["absent"][0].copy()
        self._mortal = bool(m.mortal)
        self._timed[:, self._absent] = False
        self.observers: list[Any] = []
        self.listens = any(self.hooks)
        self._hears_changes = self._mortal or any(
            hooks & {"duration", "on_state_change"} for hooks in self.hooks
        )
        self.steps = any("step" in hooks for hooks in self.hooks)
        for kind, hooks in enumerate(self.hooks):
            m.ask[kind] = "transmission_chance" in hooks
            if "on_state_change" in hooks:
                m.announce[kind] = True
            if "on_infected" in hooks:
                m.announce[kind, :, m.infection_state] = True
            if "duration" in hooks:
                m.announce[kind, :, self._timed[kind]] = True

    def observe(self, observer: Any, *, changes: bool) -> None:
        """Tell an active intervention of every infection, and maybe of all other changes too."""
        self.build()
        self.observers.append(observer)
        self.listens = True
        self._hears_changes |= changes
        m = self.engine.memory
        m.announce[:, :, slice(None) if changes else m.infection_state] = True

    # Building.

    def build(self) -> None:
        """Make an agent for everyone, unless that is done or under way."""
        if self.people:
            return
        size = self.model.population.people
        limits.require(size, limits.AGENTS, "agents", "use fewer people, or no agents or hooks")
        self.people = [None] * size
        m = self.engine.memory
        m.announce[:, self._absent] = m.announce[:, :, self._absent] = True
        with self.engine.holding(), _no_collection():
            for who in self.occupied(m.ids.argsort().tolist() if self._mortal else range(size)):
                self.person(who)

    def ask_first_durations(self) -> None:
        """Ask how long the starting state lasts, where it ends by itself."""
        asked = self._timed[:, 0] & ["duration" in hooks for hooks in self.hooks]
        if asked.any():
            columns = self.engine.memory.columns
            for who in np.flatnonzero(asked[columns["kind"]] & (columns["state"] == 0)).tolist():
                self.ask_duration(who, 0)

    def occupied(self, places: Sequence[int]) -> Sequence[int]:
        """Return those of `places` in which somebody lives."""
        if not self._mortal:
            return places
        states = self.engine.memory.columns["state"]
        return [who for who in places if not self._absent[states[who]]]

    def person(self, who: int) -> Person:
        """Return the agent in a place. An `__init__` may ask for one that is yet to be made."""
        person = self.people[who]
        if person is not None:
            return person
        self._vacant = who
        made: Person = self.classes[self.engine.memory.columns["kind"].item(who)](self.model)
        if self.people[who] is not made:
            raise InputError(f"{type(made).__name__}.__init__ must call super().__init__(model)")
        return made

    def claim(self, person: Person) -> tuple[int, dict[str, Any]]:
        """Give an agent the place that is being filled and, unless it is newborn, its columns."""
        who, self._vacant = self._vacant, None
        if who is None:
            raise InputError("a model makes its own people; give your class as agent_class")
        self.people[who] = person
        if not self.attributes or self.engine.memory.ids[who] > len(self.people):
            return who, {}
        return who, {name: values[who] for name, values in self.attributes.items()}

    def among(self, places: Sequence[int]) -> list[Person]:
        """Return the agents in these places."""
        self.build()
        return [self.person(who) for who in self.occupied(places)]

    @cached_property
    def attributes(self) -> dict[str, list[Any]]:
        """The columns of a table of people. A name that `Person` uses gets a final underscore."""
        table = self.model.population._attributes
        if table is None:
            return {}
        taken = {"model", "unique_id", "pos", *(n for one in self.classes for n in dir(one))}
        return {f"{name}_" if name in taken else str(name): v.tolist() for name, v in table.items()}

    @cached_property
    def households(self) -> tuple[Household, ...]:
        """Every household, in order."""
        count = self.model.population.households
        limits.require(count, limits.AGENTS, "Household objects")
        return tuple(Household(self.model._gateway, pos) for pos in range(count))

    @cached_property
    def links(self) -> Network:
        """The network of households in lasting contact. Random mixing makes no link."""
        population = self.model.population
        ends = [np.empty((2, 0), np.int32)]
        for layer in self.engine.lasting_layers:
            pairs = self.engine.contacts(np.arange(population.people, dtype=np.int32), layer)
            homes = population.household_of[np.array(pairs)]
            ends.append(homes[:, homes[0] < homes[1]])
        return Network.from_edges(population.households, *np.concatenate(ends, axis=1))

    @cached_property
    def grid(self) -> NetworkGrid:
        """The households on the nodes of their network."""
        graph: nx.Graph = self.links.to_networkx()
        grid = NetworkGrid(graph)
        for pos, household in enumerate(self.households):
            household.pos = None  # type: ignore[assignment]  # or Mesa warns of a second placing
            grid.place_agent(household, pos)
        return grid

    # Calling hooks.

    def step(self, rng: np.random.Generator) -> None:
        """Call `step` on everyone whose class overrides it, in random order."""
        stepping = np.array(["step" in hooks for hooks in self.hooks])
        places = np.flatnonzero(stepping[self.model.population.kind])
        for person in self.among(rng.permutation(places).tolist()):
            person.step()

    def notify(self, who: int, old: int, new: int, source: int, layer: int) -> None:
        """Call a person's hooks for one change of state."""
        person = self.person(who)
        if self._hears_changes:
            self._tell_of_change(person, old, new)
        if layer == NOT_AN_INFECTION:
            return
        origin = (None, None) if source == NOBODY else (self.person(source), self.layers[layer])
        person.on_infected(*origin)
        for observer in self.observers:
            if observer.active:
                observer.on_infected(person, *origin)

    def _tell_of_change(self, person: Person, old: int, new: int) -> None:
        kind = person._read("kind")
        hooks = self.hooks[kind]
        if "duration" in hooks and self._timed[kind, new]:
            self.ask_duration(person._index, new)
        try:
            if "on_state_change" in hooks:
                person.on_state_change(self.states[old], self.states[new])
            for observer in self.observers:
                if observer.active:
                    observer.on_state_change(person, self.states[old], self.states[new])
        finally:
            if self._mortal and self._absent[new]:
                self.people[person._index] = None
                person._die()

    def ask_duration(self, who: int, state: int) -> None:
        """Let a person say how long a state lasts, if they are still in it."""
        person = self.person(who)
        answer = person.duration(self.states[state])
        if answer is not None and person._read("state") == state:
            with checks.naming(f"the value of {type(person).__name__}.duration"):
                answer = checks.duration(answer)
            self.engine.set_duration(who, answer)

    def chance(self, source: int, target: int, layer: int) -> float:
        """Ask the target of a contact how likely it is to transmit."""
        person = self.person(target)
        answer = person.transmission_chance(self.person(source), self.layers[layer])
        try:
            return (
                float(answer) if isinstance(answer, bool | np.bool_) else checks.probability(answer)
            )
        except InputError as error:
            name = f"the value of {type(person).__name__}.transmission_chance"
            raise checks.named(name, error) from None
