"""The general model, of which the published ones are short declarations."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Annotated, Any

import mesa
import numpy as np
import pandas as pd
from mesa.space import NetworkGrid

from household_abm import checks, keywords, limits, mesa_compat, reporters
from household_abm.agents import Household, Person
from household_abm.by_type import per_pair, per_type
from household_abm.construction import wrap_init
from household_abm.disease import Disease
from household_abm.engine.driver import Engine
from household_abm.errors import InputError
from household_abm.expressions import excerpt
from household_abm.interventions.vaccination import vaccinate
from household_abm.layers import Layer
from household_abm.parameters import About, check_all
from household_abm.population import Population
from household_abm.roster import Roster, outside_formulas
from household_abm.seeds import Stream
from household_abm.theory.base import NoTheory, Theory


def _population(value: Any) -> Any:
    if not (isinstance(value, Population) or callable(value)):
        raise InputError(
            f"must be a Population, or a function from a generator to one, not {excerpt(value)}"
        )
    return value


def _layers(value: Any) -> tuple[Layer, ...]:
    if not (checks.is_list(value) and all(isinstance(layer, Layer) for layer in value)):
        raise InputError(f"must be a list of layers, not {excerpt(value)}")
    checks.names([layer.name for layer in value])
    return tuple(value)


def _theory_of(published: Any, checked: Mapping[str, Any]) -> Theory:
    reason = outside_formulas(checked["agent_class"])
    return NoTheory(reason) if reason else published._theory(checked)


class HouseholdModel(mesa_compat.Model):
    """An epidemic among households, simulated exactly in continuous time.

    Attributes:
        population: The people, their households and their networks.
        disease: The states and transitions.
        layers: The names of the layers.
        seed: The integer that reproduces this run when given as `rng`.
        parameters: The keywords that the model was built with, defaults included.
        endemic: Whether the infection can persist, so that `run` needs `until`.
        datacollector: Mesa's DataCollector, with a row for time 0 and one after each step.
    """

    endemic = False
    parameters: dict[str, Any]
    _discrete = False
    _checked: dict[type, dict[str, Any]]
    _until_built: ExitStack

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "__init__" in vars(cls):
            wrap_init(cls)

    def __init__(
        self,
        population: Annotated[
            Population | Callable[[np.random.Generator], Population],
            About("the people and their contacts", _population),
        ],
        disease: Annotated[Disease, About("the states and transitions", Disease._parse)],
        layers: Annotated[Sequence[Layer], About("where people meet, at what rates", _layers)],
        *,
        initial_infected: keywords.FirstCases = 1,
        step_size: keywords.StepSize = 1,
        rng: keywords.Seed = None,
        agent_class: keywords.AgentClass = Person,
        vaccination: keywords.Vaccine = None,
        model_reporters: keywords.ModelReporters = None,
        agent_reporters: keywords.AgentReporters = None,
        record_transmissions: keywords.Recording = None,
    ) -> None:
        super().__init__(rng=rng)
        self.seed: int = rng
        self.parameters["rng"] = rng
        if not isinstance(population, Population):
            population = population(Stream.POPULATION.of(rng))
        self.population, self.disease = population, disease
        self.layers = tuple(layer.name for layer in layers)
        self.endemic = disease.reinfects
        self._step_size = step_size
        self._boundaries_passed = 0
        self._stop_at = math.inf

        self._engine = Engine(
            population,
            disease,
            [layer._contacts(population) for layer in layers],
            np.array([self._rates(layer) for layer in layers], float),
            rng,
            discrete=self._discrete,
            recording=not self.endemic if record_transmissions is None else record_transmissions,
        )
        self._until_built.enter_context(self._engine.holding())
        self._roster = Roster(self, self._classes(agent_class))
        self.datacollector = reporters.make_collector(
            self, model_reporters or {}, agent_reporters or {}
        )
        # A subclass's __init__ may set multipliers, which the vaccine then multiplies.
        if set(self._roster.classes) != {Person}:
            self._roster.build()
        if vaccination is not None:
            self._vaccinate(vaccination)
        self._engine.infect(self._first_cases(initial_infected))

    def _rates(self, layer: Layer) -> list[list[float]]:
        with checks.naming(f"{layer.name}_rate"):
            return per_pair(layer.rate, self.population.kinds)

    def _classes(self, given: Any) -> list[type[Person]]:
        kinds = self.population.kinds
        with checks.naming("agent_class"):
            if isinstance(given, Mapping):
                for kind in given:
                    checks.index("type", kind, kinds)
                given = dict.fromkeys(kinds, Person) | dict(given)
            return per_type(given, kinds)

    def _vaccinate(self, plan: Any) -> None:
        published: Any = next(cls for cls in type(self).__mro__ if "_theory" in vars(cls))
        theory = partial(published._theory, self._checked[published])  # whatever the hooks do
        vaccinate(plan, self._engine, self.population, theory, self._vaccination_rng)

    @cached_property
    def _vaccination_rng(self) -> np.random.Generator:
        return Stream.VACCINATION.of(self.seed)

    @cached_property
    def _step_order_rng(self) -> np.random.Generator:
        return Stream.STEP_ORDER.of(self.seed)

    def _candidates(self) -> np.ndarray:
        """Return the people who may be first cases."""
        return np.arange(self.population.people)

    def _first_cases(self, wanted: float) -> np.ndarray:
        candidates = self._candidates()
        count = max(round(wanted * len(candidates)), 1) if 0 < wanted < 1 else int(wanted)
        if count > len(candidates):
            raise InputError(
                f"initial_infected asks for {count:,} first cases, "
                f"but there are only {len(candidates):,} people to choose from"
            )
        return Stream.FIRST_CASES.of(self.seed).choice(candidates, count, replace=False)

    def _start(self) -> None:
        """Finish building, once every `__init__` has returned."""
        if "_engine" not in vars(self):
            raise InputError(f"{type(self).__name__}.__init__ must call super().__init__(...)")
        self._roster.ask_first_durations()
        self.datacollector.collect(self)

    # What there is to see.

    @property
    def clock(self) -> float:
        """The epidemic's time. `time` and `steps` belong to Mesa, and count steps."""
        return self._engine.memory.now

    @property
    def step_size(self) -> float:
        """The time between two collected rows."""
        return self._step_size

    @property
    def last_change(self) -> float:
        """The exact time of the latest infection or recovery: after extinction, when that was."""
        return self._engine.memory.last_change

    @property
    def peak(self) -> tuple[float, int]:
        """The exact time at which most people were infected so far, and their number."""
        return self._engine.memory.peak_time, self._engine.memory.peak

    @property
    def transmissions(self) -> pd.DataFrame:
        """A row for each infection: `time`, `source`, `target` and `layer`.

        People are given by `unique_id`. An infection from outside has no source and no layer.
        """
        return reporters.transmissions(self)

    @property
    def theory(self) -> Any:
        """What theory says for these parameters, or why no formula applies (`theory.applies`)."""
        if self._roster.changed_by_hand:
            return NoTheory("people were changed by hand, which no formula covers")
        return self._formulas

    @cached_property
    def _formulas(self) -> Theory:
        published = next(cls for cls in type(self).__mro__ if "_theory" in vars(cls))
        return _theory_of(published, self._checked[published])

    @classmethod
    def theory_for(cls, **parameters: Any) -> Any:
        """Return the `theory` that a model with these parameters would have.

        No population is built, unless a subclass has its own `__init__`.
        """
        published = next(parent for parent in cls.__mro__ if "_theory" in vars(parent))
        if cls.__init__ is not published.__init__:  # type: ignore[misc]
            return cls(**parameters).theory
        checked = check_all(published, parameters)
        classes = checked["agent_class"]
        if classes is not Person and not outside_formulas(classes):
            return cls(**parameters).theory  # their __init__ may set multipliers
        return _theory_of(published, checked)

    @classmethod
    def _theory(cls, p: Mapping[str, Any]) -> Theory:
        """Return the theory for checked parameters, given that no hook changes the rules."""
        return NoTheory("only the published models have formulas")

    @property
    def agents(self) -> Any:
        """Mesa's set of all agents: a `Person` for everyone, built on first use."""
        self._roster.build()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        """Mesa's sets of agents by class."""
        self._roster.build()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        """The classes of the agents."""
        return list(self.agents_by_type)

    @property
    def households(self) -> tuple[Household, ...]:
        """Every household, built on first use."""
        return self._roster.households

    @property
    def grid(self) -> NetworkGrid:
        """A node for each household, and an edge where two are in lasting contact."""
        return self._roster.grid

    def register_agent(self, agent: mesa.Agent) -> None:
        """Register an agent; Mesa calls this. People are numbered first, from 1."""
        m = self._engine.memory
        if isinstance(agent, Person):
            self._register(agent, m.ids.item(agent._index))
        else:
            self._roster.build()
            m.last_id += 1
            self._register(agent, m.last_id)

    def _is_running(self) -> bool:
        return "_engine" not in vars(self) or self._engine.memory.infected > 0

    # Running.

    def step(self) -> None:
        """Call each person's `step`, simulate up to the next multiple of `step_size`, collect."""
        self._require_rows(1)
        if any("step" in hooks for hooks in self._roster.hooks):
            self._roster.step(self._step_order_rng)
        # Rounding makes three steps of 0.1 end at 0.3.
        boundary = float(f"{(self._boundaries_passed + 1) * self._step_size:.15g}")
        whole = boundary <= self._stop_at * (1 + 1e-12)
        last = self._stop_at <= boundary * (1 + 1e-12)
        self._advance(self._stop_at if last else boundary)
        self._boundaries_passed += whole
        self.datacollector.collect(self)

    def _advance(self, until: float) -> None:
        self._engine.advance(until)

    def run(self, until: float | None = None) -> pd.DataFrame:
        """Step until the infection has died out, or up to a time.

        Args:
            until: The time at which to stop, even if the infection ends before. An endemic model
                needs one. The last step is shortened to end there.

        Returns:
            Everything collected so far, a row a step.
        """
        end = self._checked_end(until)
        self._stop_at = end
        try:
            while self.clock < end and (self.running if until is None else self._may_run):
                before = self.clock, self._boundaries_passed
                self.step()
                if (self.clock, self._boundaries_passed) == before and self._may_run:
                    raise InputError(f"{type(self).__name__}.step must call super().step()")
        finally:
            self._stop_at = math.inf
        return self.datacollector.get_model_vars_dataframe()

    def _checked_end(self, until: float | None) -> float:
        """Return when a run must end, if it would not take too many steps."""
        m = self._engine.memory
        if until is None:
            if self.endemic and self.running:
                raise InputError(
                    f"{type(self).__name__} is endemic and may never end; "
                    "give a time to stop at, as in run(until=100)"
                )
            ill = m.states["infected"][0][m.columns["state"]]
            self._require_rows((m.columns["due"][ill].max(initial=m.now) - m.now) / self._step_size)
            return math.inf
        with checks.naming("until"):
            end = checks.whole(0)(until) if self._discrete else checks.non_negative(until)
        if end < m.now:
            raise InputError(f"until is {end:g}, but the clock is already at {m.now:g}")
        self._require_rows((end - m.now) / self._step_size)
        return float(end)

    def _require_rows(self, more: float) -> None:
        rows = self._boundaries_passed + more
        limits.require(rows, limits.STEPS, "steps", "use a larger step_size or an earlier until")
        if self.datacollector.agent_reporters:
            advice = "use fewer people or steps, or no agent_reporters"
            records = rows * self.population.people
            limits.require(records, limits.AGENT_RECORDS, "agent records", advice)


wrap_init(HouseholdModel)
