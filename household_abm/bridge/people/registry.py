"""The agents of one model, built on first use, and the calls to hooks."""

from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from household_abm import heterogeneity, limits
from household_abm.agents import Person
from household_abm.bridge.people.classes import (
    FACTORS,
    HOOKS,
    fields_of,
    hooks_of,
    initialise,
    names_for,
    require_unchanged,
    starting_values,
)
from household_abm.disease import Disease
from household_abm.engine.layout import NOBODY, NOT_AN_INFECTION
from household_abm.errors import InputError, unknown_name, warn_once
from household_abm.numerics.garbage import no_collection
from household_abm.numerics.progress import checkpoint
from household_abm.numerics.seeds import Stream
from household_abm.population import Population
from household_abm.values import checks

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway
    from household_abm.model import HouseholdModel


class AgentRegistry:
    """Holds the agent for each index of the engine, and calls its hooks when the engine pauses."""

    def __init__(
        self,
        model: "HouseholdModel",
        population: Population,
        disease: Disease,
        layers: tuple[str, ...],
        classes: Sequence[type[Person]],
    ) -> None:
        self.model, self.engine, self.classes = model, model._engine, classes
        self.population, self.disease, self.layers = population, disease, layers
        self.states, self.kinds = disease.states, population.kinds
        self.people: list[Person | None] = []
        self.observers: list[Any] = []
        self.hooks: list[set[str]] = [set() for _ in classes]
        self.listens = False

        m = self.engine.memory
        self.engine.listener = self
        self._hears_changes = self._mortal = self._changing = bool(m.mortal)
        self._given: dict[int, dict[str, Any]] = {}
        self._departed: list[int] = []
        self.starts = [starting_values(cls, self.states, self.warn) for cls in classes]
        self.class_distributions = heterogeneity.from_classes(self.starts)
        self._needs_care = [
            bool(starts) or is_dataclass(cls)
            for starts, cls in zip(self.starts, classes, strict=True)
        ]
        self._distributions: heterogeneity.FactorDistributions = {}
        self._distinct = list(dict.fromkeys(classes))
        self._fields: list[tuple] | None = None
        self._names = self._name_columns()

    @cached_property
    def _absent(self) -> np.ndarray:
        """Whether each state is that of an empty site."""
        return self.engine.memory.states["absent"][0].copy()

    @cached_property
    def _timed(self) -> np.ndarray:
        """Whether each state ends by itself, indexed [type, state]."""
        m = self.engine.memory
        timed = m.states["last_exit"] > m.states["first_exit"]
        if m.household_clock_state != NOBODY:
            timed[:, m.household_clock_state] = True
        return timed & ~self._absent

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_fields": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for cls in self.classes:  # which may be fresh from their module
            starting_values(cls, self.states, lambda message: None)

    def warn(self, message: str) -> None:
        """Say, once in this model, that something has no effect."""
        warn_once(self.model._warned, message)

    def review(self) -> None:
        """Find the classes' hooks again, since one may have been assigned after the last step."""
        if (fields := list(map(fields_of, self._distinct))) == self._fields:
            return
        for kind, cls in enumerate(self.classes):
            self.listen(kind, hooks_of(cls))
            self.model._agent_activation.add_class(cls)
            if self._fields:
                require_unchanged(cls, self._fields[self._distinct.index(cls)])
        self._fields = fields
        if self.listens:
            self.build()

    def listen(self, kind: int, hooks: set[str]) -> None:
        """Have the engine stop for these hooks of the people of a type."""
        if hooks <= self.hooks[kind]:
            return
        m = self.engine.memory
        self.hooks[kind] |= hooks
        self.listens = True
        self._hears_changes |= bool(hooks & {"duration", "on_state_change"})
        m.has_chance_hook[kind] |= "transmission_chance" in hooks
        if "on_state_change" in hooks:
            m.notify_on[kind] = True
        if "on_infected" in hooks:
            self._announce_infections(kind)
        if "duration" in hooks:
            m.notify_on[kind, :, self._timed[kind]] = True

    def _announce_infections(self, kinds: Any) -> None:
        m = self.engine.memory
        infected = m.states["infected"][0]
        m.notify_on[kinds] |= np.outer(~infected, infected)

    def observe(self, observer: Any, *, changes: bool) -> None:
        """Tell an active intervention of every infection, and maybe of all other changes too."""
        self.build()
        if not any(one is observer for one in self.observers):
            self.observers.append(observer)
        self.listens = True
        self._hears_changes |= changes
        self.engine.memory.notify_on[:] |= changes
        self._announce_infections(slice(None))

    # Building.

    def build(self) -> None:
        """Make an agent for everyone, unless that is done or under way."""
        if self.people:
            return
        size = self.engine.memory.used
        limits.require(size, limits.AGENTS, "agents", "use fewer people, or no agents or hooks")
        self.people = [None] * size
        m = self.engine.memory
        m.notify_on[:, self._absent] = m.notify_on[:, :, self._absent] = True
        with self.engine.deferring_notifications(), no_collection():
            order = m.ids[:size].argsort().tolist() if self._mortal else range(size)
            for who in self.occupied(order):
                self.person(who)
                if not who % 4096:
                    checkpoint()

    def vary(self, keywords: Mapping[str, Any]) -> None:
        """Multiply everyone's factors, and those of newborns, by what the model's keywords give."""
        distributions = heterogeneity.from_keywords(keywords, self.kinds)
        if distributions and self._mortal:
            self.build()  # The engine stops at a birth only when there are agents.
        gateway = self.model._gateway
        no_theory_reason = gateway.no_theory_reason
        self.draw_factors(distributions)
        self._distributions, gateway.no_theory_reason = (
            distributions,
            no_theory_reason,
        )  # Theory knows of the keywords.

    def draw_factors(
        self, distributions: heterogeneity.FactorDistributions, indices: np.ndarray | None = None
    ) -> None:
        """Multiply the factors of these people, or of everyone, by each one's keyed draw."""
        gateway, of_classes = self.model._gateway, self.class_distributions
        for name, by_type in distributions.items():
            who = gateway.census._of_types(None) if indices is None else indices
            # A keyword's draws multiply a class's, so they must be independent of them.
            again = distributions is not of_classes and name in of_classes
            draw = partial(gateway.sample, f"{name} again" if again else name)
            with checks.naming(name):
                values = heterogeneity.sample(by_type, who, gateway.people["kind"], draw)
            gateway.no_theory_reason = gateway.no_theory_reason or heterogeneity.NO_FORMULA
            gateway.multiply_factors(name, who, values)

    def ask_first_durations(self, states: np.ndarray) -> None:
        """Call the `duration` hook for the `states` that people start in, where those are timed."""
        asked = self._timed & np.array(["duration" in hooks for hooks in self.hooks])[:, None]
        people = self.engine.memory.people[: len(states)]
        still = asked[people["kind"], states] & (people["state"] == states) & ~people["gone"]
        for who in np.flatnonzero(still).tolist():
            self.ask_duration(who, states.item(who))

    def occupied(self, indices: Sequence[int]) -> Sequence[int]:
        """Return `indices` without those of empty sites and of people who were removed."""
        if not self._changing:
            return indices
        people, absent = self.engine.memory.columns, self._absent
        states, gone = people["state"], people["gone"]
        return [who for who in indices if not (gone.item(who) or absent.item(states.item(who)))]

    def person(self, who: int) -> Person:
        """Return the agent at an index. Build it if need be, as when an `__init__` asks for it."""
        person = self.people[who]
        if person is not None:
            return person
        model, m = self.model, self.engine.memory
        kind = m.columns["kind"].item(who)
        cls: Any = self.classes[kind]
        person = self.people[who] = cls.__new__(cls, model)
        person._gateway, person._index = model._gateway, who
        person._draw_id = unique_id = m.ids.item(who) if self._changing else who + 1
        if self._needs_care[kind] or self._changing:
            self._prepare(person, kind, newborn=unique_id > self.population.people)
        else:
            cls.__init__(person, model)
        if not person._joined:
            raise InputError(f"{cls.__name__}.__init__ must call super().__init__(model)")
        if person.unique_id != unique_id:
            self.warn(
                f"{cls.__name__} sets its own unique_id, but transmissions and initial_infected go "
                "by the model's numbers; keep your id under another name"
            )
        return person

    def _prepare(self, person: Person, kind: int, *, newborn: bool) -> None:
        """Run a person's `__init__`, after their class's factors and before the model's."""
        who = person._index
        for name, value in (starts := self.starts[kind]).items():
            if isinstance(value, float) and value != 1:
                setattr(person, name, value)
        if newborn and self.class_distributions:
            self.draw_factors(self.class_distributions, np.array([who]))
        initialise(
            person,
            self.model,
            lambda: self.columns_of(who) | {n: getattr(person, n) for n in starts},
        )
        if newborn and self._distributions:
            self.draw_factors(self._distributions, np.array([who]))

    def among(self, indices: Sequence[int]) -> list[Person]:
        """Return the agents at these indices."""
        self.build()
        people = self.people
        return [
            self.person(who) if (one := people[who]) is None else one
            for who in self.occupied(indices)
        ]

    # The columns of a table of people.

    def _name_columns(self) -> dict[str, Any]:
        """Return the column behind each attribute."""
        table = self.population._attributes
        found: dict[str, Any] = {}
        for column in () if table is None else table:
            names = names_for(str(column), self.classes)
            found |= dict.fromkeys(names, column)
            if str(column) not in names:
                use = f"to use it, assign self.{column} = self.{column}_ in your Person's __init__"
                self.warn(
                    f"people already have {column}, so the table's column of that name changes "
                    f"nothing and is their attribute {column}_; "
                    + (use if column in (*FACTORS, "state") else "rename the column")
                )
        return found

    @cached_property
    def _columns(self) -> dict[str, list[Any]]:
        table = self.population._attributes
        return {name: table[column].tolist() for name, column in self._names.items()}

    def columns_of(self, who: int) -> dict[str, Any]:
        """Return a person's row. A newcomer has only what they were given."""
        if not self._names or self.engine.memory.ids[who] > self.population.people:
            return self._given.get(who, {})
        return {name: values[who] for name, values in self._columns.items()}

    def has_column(self, name: str) -> bool:
        """Return whether people get an attribute of this name from their table."""
        return name in self._names

    def attribute(self, name: str) -> np.ndarray:
        """Return an attribute of each of the living, with None where it is missing."""
        if not self.people and name in self._names and not self.model._gateway.revision:
            return self.population._attributes[self._names[name]].to_numpy(copy=True)
        if name in self._names:
            self.build()
        people = [self.people[who] for who in self.model._gateway.living] if self.people else []
        if any(hasattr(person, name) for person in people if person is not None):
            return pd.Series([getattr(person, name, None) for person in people]).to_numpy(copy=True)
        known = [*FACTORS, "state", "kind", "household", "isolated", "vaccinated", *self._names]
        raise AttributeError(str(unknown_name("attribute of everyone", name, known)))

    # A population that changes.

    def welcome(self, who: int, attributes: dict[str, Any]) -> Person:
        """Make the agent of a person who was added. `attributes` override what `__init__` sets."""
        own = {name: value for name, value in attributes.items() if name not in FACTORS}
        self._given[who] = own
        try:
            person = self.person(who)
        except BaseException:
            self.model._gateway.edits.remove(self.person(who))
            raise
        finally:
            del self._given[who]
        for name, value in attributes.items():
            setattr(person, name, value)
        kind = person._read("kind")
        if "duration" in self.hooks[kind] and self._timed[kind, 0] and not self._mortal:
            self.ask_duration(who, 0)
        return person

    def dismiss(self, person: Person) -> None:
        """Remove a person from Mesa. Keep the agent until the next step, for hooks still due."""
        if person.pos is not None and "grid" in vars(homes := self.model._gateway.homes):
            homes.grid._shift(person, person.pos, None)
        self._departed.append(person._index)
        person._die()

    def follow(self, homes: Sequence[int]) -> None:
        """Make room for new people, and move on the grid any who moved into these households."""
        m, gateway = self.engine.memory, self.model._gateway
        self._changing = True
        if self.people:
            self.people += [None] * (m.used - len(self.people))
        for home in homes if self.people and "grid" in vars(gateway.homes) else ():
            for who in gateway.members_of(home):
                if getattr(person := self.people[who], "pos", None) not in (None, home):
                    gateway.homes.grid._shift(person, person.pos, home)  # type: ignore[union-attr]

    def retype(self, who: int, kind: int) -> None:
        """Keep calling the hooks of a person who now has another type."""
        person = self.person(who)
        self.listen(kind, hooks_of(type(person)) | {*HOOKS} & vars(person).keys())
        if type(person) is not self.classes[kind]:
            self.warn(
                f"a {type(person).__name__} whose kind becomes {self.kinds[kind]} keeps their "
                f"class and hooks, and does not become a {self.classes[kind].__name__}; for rules "
                "that follow the type, use one class that reads self.kind"
            )

    # Calling hooks.

    def in_step_order(self, gateway: "Gateway") -> list[Person]:
        """Return, in random order, the people who may have a `step`."""
        stepping = ["step" in hooks for hooks in self.hooks]
        while self._departed:
            self.people[self._departed.pop()] = None
        if not any(stepping):
            return []
        indices = np.flatnonzero(np.array(stepping)[gateway.census.kind])
        indices = indices[~gateway.people["gone"][indices]] if self._changing else indices
        return self.among(gateway.stream(Stream.STEP_ORDER).permutation(indices).tolist())

    def notify(self, who: int, old: int, new: int, source: int, layer: int) -> None:
        """Call a person's hooks for one change of state."""
        person = self.person(who)
        if self._hears_changes:
            self._tell_of_change(person, old, new)
        if layer == NOT_AN_INFECTION:
            return
        origin = (None, None) if source == NOBODY else (self.person(source), self.layers[layer])
        if len(self.hooks) > 1 or "on_infected" in self.hooks[0]:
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
                self.dismiss(person)
                self.people[self._departed.pop()] = None

    def ask_duration(self, who: int, state: int) -> None:
        """Let a person say how long a state lasts, if they are still in it."""
        person = self.person(who)
        answer = person.duration(self.states[state])
        if answer is not None and person._remains is None and person._read("state") == state:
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
