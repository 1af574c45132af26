"""The general model, of which the published ones are short declarations."""

import datetime
import random
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Self

import mesa
import numpy as np
import pandas as pd

from household_abm import heterogeneity
from household_abm.agents import Household, Person
from household_abm.bridge import diagnostics
from household_abm.bridge.building import disease_warnings, keywords
from household_abm.bridge.building.construction import wrap_init
from household_abm.bridge.building.description import Parameters, build_model, is_plain
from household_abm.bridge.building.start import InitialConditions
from household_abm.bridge.gateway import Gateway
from household_abm.bridge.mesa.space import NetworkGrid
from household_abm.bridge.people.activation import Activation
from household_abm.bridge.people.classes import outside_formulas
from household_abm.bridge.people.everyone import Everyone
from household_abm.bridge.people.registry import AgentRegistry
from household_abm.bridge.results import overview, reporters
from household_abm.bridge.results.line_list import line_list
from household_abm.bridge.results.records import Records
from household_abm.bridge.running.assignments import AssignableModel, Default
from household_abm.bridge.running.rates import Rates
from household_abm.bridge.running.scheduled_calls import ScheduledCalls
from household_abm.bridge.running.stays import Stays
from household_abm.bridge.running.stepping import SteppingModel
from household_abm.disease import Disease
from household_abm.engine.driver import Engine
from household_abm.errors import InputError, excerpt
from household_abm.formulas import general_theory
from household_abm.interventions import Intervention
from household_abm.interventions.programme import Programme
from household_abm.interventions.vaccination import doses_due
from household_abm.layers import Layer, lay_out
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.population import Population, initial_conditions
from household_abm.population.random_households import RandomHouseholds
from household_abm.theory.base import NoTheory, Theory
from household_abm.vaccination import Vaccination
from household_abm.values import checks
from household_abm.values.by_type import per_type
from household_abm.values.calendar import Calendar
from household_abm.values.copying import copied, snapshot
from household_abm.values.display import Shown
from household_abm.values.origins import is_users
from household_abm.values.parameters import About, check_all


def _population(value: Any) -> Any:
    if isinstance(value, Population) or callable(value):
        return value
    if isinstance(value, Mapping) and not {"people", "contacts"} & value.keys():
        return RandomHouseholds._parse(value)
    return keywords.given_population(value)


def _layers(value: Any) -> tuple[Layer, ...]:
    layers = Layer._parse_all(value)
    checks.names([layer.name for layer in layers])
    return layers


def _theory_of(cls: Any, checked: Mapping[str, Any]) -> Theory:
    reason = outside_formulas(checked["agent_class"])
    if cls.step is not SteppingModel.step:
        reason = f"{cls.__name__} overrides step, so its rules may differ"
    general = vars(cls._published()).get("_theory_covers_starts")
    if isinstance(checked["initial_infected"], tuple | str):
        reason = "the formulas are for first cases at random"
    if checked["initial_states"] and not general:
        reason = "the formulas are for first cases at random, with everyone else susceptible"
    if heterogeneity.any_given(checked) and not general:
        reason = heterogeneity.NO_FORMULA
    if checked["schedule"] or checked["interventions"]:
        reason = "no formula covers a schedule or an intervention"
    return NoTheory(reason) if reason else cls._published()._theory(checked)


class HouseholdModel(AssignableModel, Shown):
    """An epidemic among households, simulated exactly in continuous time.

    Attributes:
        population: The people, their households and their networks.
        disease: The states and transitions.
        layers: The names of the layers.
        seed: The integer that reproduces this run when given as `rng`.
        endemic: Whether the infection can persist, so that `run` needs `until`.
    """

    _dormant_layers: tuple[Layer, ...] = ()
    """Layers that the model leaves out while their rate is 0."""
    _forks = _other_agents = 0
    _theory_covers_starts = True
    """Whether this very class's `_theory` takes prior immunity and differences between people."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "__init__" in vars(cls):
            wrap_init(cls)
        if not is_users(cls):
            cls._watch()

    def __init__(
        self,
        population: Annotated[
            Population | Callable[[np.random.Generator], Population],
            About("the people and their contacts", _population),
        ],
        disease: Annotated[Disease, About("the states and transitions", Disease._parse)],
        layers: Annotated[Sequence[Layer], About("where people meet, at what rates", _layers)],
        *,
        schedule: keywords.Schedules = None,
        interventions: keywords.Interventions = None,
        initial_infected: keywords.FirstCases = 1,
        step_size: keywords.StepSize = 1,
        rng: keywords.Seed = None,
        agent_class: keywords.AgentClass = Person,
        vaccination: keywords.Vaccine = None,
        model_reporters: keywords.ModelReporters = None,
        agent_reporters: keywords.AgentReporters = None,
        record_transmissions: keywords.Recording = None,
        initial_states: keywords.InitialStates = None,
        agenttype_reporters: keywords.TypeReporters = None,
        tables: keywords.Tables = None,
        infectivity: keywords.Infectivity = None,
        susceptibility: keywords.Susceptibility = None,
        start_date: keywords.StartDate = None,
    ) -> None:
        early = dict(vars(self))
        super().__init__(rng)
        self.seed: int = rng
        self._seed_in_use = rng
        if not isinstance(population, Population):
            population = population(Stream.POPULATION.of(rng))
        population, contacts, rates, self._weighted = lay_out(layers, population, rng, self._warn)
        self.population, self.disease = population, disease
        checked = self._model_description.checked[self._package_class()]
        for message in diagnostics.graph_warnings(checked, population, self._discrete):
            self._warn(message)
        self.layers = tuple(layer.name for layer in layers)
        self.endemic = disease.endemic
        self._step_size = step_size

        self._engine = Engine(
            population,
            disease,
            dict(zip(self.layers, contacts, strict=True)),
            rates,
            rng,
            discrete=self._discrete,
            recording=not disease.reinfects
            if record_transmissions is None
            else record_transmissions,
        )
        for message in disease_warnings.profiles_cut_short(disease, population.kinds):
            self._warn(message)
        classes = self._classes(agent_class, population.kinds)
        self._agent_activation = Activation(self)
        self._agent_registry = AgentRegistry(self, population, disease, self.layers, classes)
        self._gateway = Gateway(self._engine, self._agent_registry, rng)
        imposed = self.__dict__.pop("_imposed_calendar", None)  # by a `Recipe`
        self._gateway.calendar = imposed or Calendar.starting(start_date)
        self._gateway.advise(disease_warnings.undeclared_deaths(disease))
        self._scheduled_calls = ScheduledCalls(self)
        self._awaited_stays = Stays(self._gateway, step_size)
        reporting = model_reporters, agent_reporters, agenttype_reporters, tables
        self._records = Records(self, reporters.Collector(self._gateway, *reporting))
        self._rates = Rates(self)
        if self._weighted:
            self._gateway.followers.append(self._rates._follow_numbers)
        self._factors_seen = snapshot([disease.infectivity, disease.susceptibility])
        if is_users(type(self)):
            self._adopt_attributes(early)

        start = InitialConditions(self._gateway, initial_infected)
        self._initial_states = start.states(self._agent_registry.starts, initial_states)
        for state, people in initial_conditions.grouped(self._initial_states):
            self._engine.set_state(people, state, counted=False)
        if any("state" in values for values in self._agent_registry.starts):
            self._gateway.no_theory_reason = (
                "a class starts in another state, which no formula covers"
            )
        self._agent_registry.draw_factors(self._agent_registry.class_distributions)
        self._agent_registry.review()
        # A subclass's __init__ may set multipliers, which the vaccine then multiplies.
        if set(classes) != {Person} or any(self._agent_registry.starts):
            self._agent_registry.build()
        self._agent_registry.vary({"infectivity": infectivity, "susceptibility": susceptibility})
        if vaccination is not None:
            plan = Vaccination._parse(vaccination)
            self._engine.vaccinate(doses_due(plan, self), plan._vaccine)
        self._programme = Programme(self)
        added = self.__dict__.pop("_added_interventions", ())  # by a `Recipe`
        self._programme.add([*schedule, *interventions, *added])
        self._engine.infect(start.first_cases(self._candidates()))

    def _classes(self, given: Any, kinds: Sequence[str]) -> list[type[Person]]:
        with checks.naming("agent_class"):
            if isinstance(given, Mapping):
                for kind in given:
                    checks.index("type", kind, kinds)
                given = dict.fromkeys(kinds, Person) | dict(given)
            return per_type(given, kinds)

    def _candidates(self) -> np.ndarray:
        """Return the people who may be first cases."""
        return np.arange(self._gateway.population.people)

    def _start(self) -> None:
        """Finish building, once every `__init__` has returned."""
        if "_engine" not in vars(self):
            raise InputError(f"{type(self).__name__}.__init__ must call super().__init__(...)")
        states = self.__dict__.pop("_initial_states")
        if any("duration" in hooks for hooks in self._agent_registry.hooks):
            zeros = np.zeros(self._gateway.population.people, np.int8)
            self._agent_registry.ask_first_durations(zeros if states is None else states)
        self._engine.begin()
        self._records.begin()
        self._building = False
        for message in diagnostics.class_warnings(self):
            self._warn(message)
        self._review_interventions(self.interventions)

    def _review_interventions(self, added: Sequence[Intervention]) -> None:
        for one in () if self._building else added:
            for message in diagnostics.intervention_warnings(one, self):
                self._warn(message)

    def _agents_are_missing(self) -> bool:
        absent = self._gateway.disease._absent
        people = self._gateway.present
        if absent:
            people -= self._gateway.occupancy["count"].item(self._gateway.states.index(absent))
        return self._count_registered() < people + len(self._agent_activation.others)

    def _review(self) -> None:
        self._agent_registry.review()
        if self._programme.all:
            self._programme.review()
        if self._agent_registry.people and self._agents_are_missing():
            self._warn(
                "agents were taken out of model.agents, but they are still in the model and in the "
                "epidemic; call agent.remove(), or work on a copy from model.agents.select()"
            )
        disease = self._gateway.disease
        if [disease.infectivity, disease.susceptibility] != self._factors_seen:
            self._warn(
                "the disease was changed after the model was built, which changes nothing in the "
                "epidemic; assign model.everyone.infectivity or susceptibility, or build anew"
            )

    # What there is to see.

    def __repr__(self) -> str:
        if "_gateway" not in vars(self):
            return f"<{type(self).__name__}, not built>"
        return f"<{overview.heading(self)}>"

    def _heading(self) -> str:
        return overview.heading(self)

    def _shown(self) -> dict[str, Any]:
        return overview.numbers(self._gateway, self._rates)

    @Default
    def parameters(self) -> dict[str, Any]:
        """The keywords that the model was built with, as passed on and with their defaults."""
        record = self.__dict__.setdefault("_parameters", Parameters())
        if not record.complete:
            found = self._model_description.parameters()
            added = {name: one for name, one in record.items() if name not in found}
            record.clear()
            dict.update(record, found | added)
            record.complete, record.warned = "_engine" in vars(self), self._warned
            record.fixed = self._watched
        return record

    @Default
    def datacollector(self) -> mesa.DataCollector:
        """Mesa's DataCollector, with a row for time 0 and one after each step."""
        if not (self._stepping or self._building):
            self._records.refresh()
        return self._records.standard

    @Default
    def start_date(self) -> datetime.date | None:
        """The date of time 0, if the model was given one."""
        return self._day_of(0)

    @Default
    def date(self) -> datetime.date | None:
        """The day in which `clock` is, if the model has a `start_date`."""
        return self._day_of(self.clock)

    def _day_of(self, time: float) -> datetime.date | None:
        calendar = self._gateway.calendar
        return calendar.date_of(time).date() if calendar else None

    @Default
    def rates(self) -> Rates:
        """Each layer's rate by its name. Assign an entry to change it from this instant."""
        return self._rates

    @Default
    def everyone(self) -> Everyone:
        """All people as arrays, as in `everyone.susceptibility[mask] = 0.5`."""
        return Everyone(self._gateway)

    @Default
    def line_list(self) -> pd.DataFrame:
        """A row for each case, with the time of each state, their household, type and source."""
        return line_list(self)

    @property
    def last_change(self) -> float:
        """The exact time of the latest infection or recovery: after extinction, when that was."""
        return self._engine.memory.last_change

    @property
    def peak(self) -> tuple[float, int]:
        """The exact time at which most people were infected so far, and their number."""
        self._gateway.advise(self._gateway.padding())
        return self._gateway.peak

    @property
    def transmissions(self) -> pd.DataFrame:
        """A row for each infection: `time`, `source`, `target` and `layer`.

        People are given by `unique_id`. An infection from outside has no source and no layer.
        """
        return reporters.transmissions(self)

    @property
    def theory(self) -> Any:
        """What theory says for these parameters, or why no formula applies (`theory.applies`)."""
        if self._programme.all:
            return NoTheory("no formula covers a schedule or an intervention")
        if reason := self._gateway.no_theory_reason:
            return NoTheory(reason)
        if self._others_act():
            return NoTheory("no formula covers scheduled events, or other agents with a step")
        if self._agent_registry.listens and not outside_formulas(self._agent_registry.classes):
            return NoTheory("some people were given hooks, so their rules may differ")
        return self._formulas

    def _others_act(self) -> bool:
        """Return whether events were scheduled, or agents besides people have a step."""
        return bool(self._scheduled or self._agent_activation.with_step())

    @cached_property
    def _formulas(self) -> Theory:
        return _theory_of(type(self), self._model_description.checked[self._published()])

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_formulas", None)  # A theory holds functions that cannot be pickled.
        return state

    def _theory_with(self, **changes: Any) -> Theory:
        """Return the formulas for this model with other checked parameters, whatever hooks do."""
        return self._published()._theory(
            {**self._model_description.checked[self._published()], **changes}
        )

    @classmethod
    def _published(cls) -> Any:
        """Return the nearest class that says what its theory is."""
        return next(parent for parent in cls.__mro__ if "_theory" in vars(parent))

    @classmethod
    def theory_for(cls, **parameters: Any) -> Any:
        """Return the `theory` that a model with these parameters would have.

        No population is built, unless a subclass has its own `__init__`.
        """
        published = cls._published()
        if not is_plain(cls):
            return build_model(cls, parameters).theory
        checked = check_all(published, parameters)
        classes = checked["agent_class"]
        if classes is not Person and not outside_formulas(classes):
            return build_model(cls, parameters).theory  # their __init__ may set multipliers
        return _theory_of(cls, checked)

    @classmethod
    def _theory(cls, p: Mapping[str, Any]) -> Theory:
        """Return the theory for checked parameters, given that no hook changes the rules."""
        return general_theory(p)

    @property
    def agents(self) -> Any:
        """Mesa's set of all agents: a `Person` for everyone, built on first use."""
        self._agent_registry.build()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        """Mesa's sets of agents by class."""
        self._agent_registry.build()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        """The classes of the agents."""
        return list(self.agents_by_type)

    @property
    def households(self) -> Sequence[Household]:
        """Every household, built on first use."""
        return self._gateway.homes.all

    @property
    def grid(self) -> NetworkGrid:
        """A node for each household, and an edge where two are in lasting contact."""
        return self._gateway.homes.grid

    def register_agent(self, agent: mesa.Agent) -> None:
        """Register an agent; Mesa calls this. People are numbered first, from 1."""
        if "_gateway" not in vars(self):
            raise InputError(
                f"an agent needs a model that is built; in {type(self).__name__}.__init__, make it "
                "after super().__init__(...)"
            )
        m = self._engine.memory
        if isinstance(agent, Person):
            if agent._remains is not None:
                raise InputError("a removed person cannot come back; use model.add_person")
            self._register(agent, m.ids.item(agent._index))
        else:
            self._agent_registry.build()
            m.last_id += 1
            self._register(agent, m.last_id)
            self._other_agents += 1
            self._agent_activation.add(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Forget an agent; Mesa calls this. A person leaves the epidemic too."""
        if isinstance(agent, Person) and agent._remains is None:
            self._gateway.edits.remove(agent)
            return
        super().deregister_agent(agent)
        self._agent_activation.others.pop(agent, None)

    # Changing the population.

    def add_person(
        self,
        household: Household | int | None = None,
        kind: str | None = None,
        state: str | None = None,
        **attributes: Any,
    ) -> Person:
        """Add a person, who has no links and is in no group, and return them.

        Args:
            household: Where they live; by default in a new household.
            kind: Their type, which can be left out where there is one.
            state: By default their class's, or else the first. An infected state that is given
                here counts as an infection from outside.
            **attributes: Their `susceptibility`, `infectivity` and attributes of your own.
        """
        return self._gateway.edits.add(household, kind, state, attributes)

    def add_household(self) -> Household:
        """Add an empty household on a new node of the grid, and return it."""
        return self._gateway.edits.add_household()

    def remove_all_agents(self) -> None:
        """Remove every person, and every other agent."""
        self._agent_registry.build()
        super().remove_all_agents()

    # Intervening and branching.

    @property
    def interventions(self) -> tuple[Intervention, ...]:
        """This model's own copies of its interventions, which hold what happened in it."""
        return tuple(self._programme.interventions)

    def add_intervention(self, intervention: Intervention | Mapping[str, Any]) -> Intervention:
        """Add a copy of an intervention, and return it. If its start has passed, it starts now."""
        with checks.naming("intervention"):
            self._programme.add([Intervention._parse(intervention)])
        self._review_interventions(self._programme.all[-1:])
        return self._programme.all[-1]

    def call_later(
        self,
        delay: float,
        function: Callable[..., Any],
        *arguments: Any,
        keep_alive: bool | None = None,
    ) -> None:
        """Call `function(*arguments)` exactly `delay` from now, if the run lasts that long.

        Args:
            delay: The time until the call, on the epidemic's clock.
            function: What to call.
            *arguments: What to call it with.
            keep_alive: Whether a run with nobody infected waits for the call. If this is left out,
                it waits for a call whose code infects or assigns a state.
        """
        with checks.naming("keep_alive"):
            keep_alive = checks.optional(checks.flag)(keep_alive)
        with checks.naming("delay"):
            delay = checks.duration(delay)
        if not callable(function):
            raise InputError(f"call_later needs a function to call, not {excerpt(function)}")
        self._scheduled_calls.add(self.clock + delay, function, arguments, keep_alive)

    def fork(self, rng: Any = None, interventions: Any = None) -> Self:
        """Return a copy with the same past, whose future is drawn from another seed.

        Args:
            rng: The seed of the future; by default a new one. Forks with one seed give each person
                the same luck, so they differ only through what is done to them.
            interventions: Interventions to add to the copy.
        """
        with checks.naming("rng"):
            seed = as_seed(rng)
        with checks.naming("interventions"):
            added = Intervention._parse_all(interventions)
        # The original's own seed must give a future that owes nothing to the past.
        future = as_seed(Stream.FORK.of(seed, str(self._forks + 1)))
        # Generators are slow to copy, and each is about to be replaced or reseeded.
        own, plain = np.random.default_rng(future), random.Random(future)
        memo: dict[int, Any] = {id(self.rng): own}
        memo |= {id(self.random): plain} if type(self.random) is random.Random else {}
        twin = copied(self, memo)
        twin.__dict__.update(seed=seed, _seed_in_use=seed, _forks=self._forks + 1, rng=own)
        if twin.random is not plain:
            twin.random.seed(future)
        twin._gateway.reseed(future)
        twin._engine.reseed(future)
        twin._programme.reseed()
        twin._programme.add(added)
        twin._review_interventions(added)
        return twin


wrap_init(HouseholdModel)
HouseholdModel._watch()
