"""The interventions that come ready, apart from vaccination."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from household_abm.distributions import parse_period
from household_abm.engine.layout import NOBODY
from household_abm.errors import InputError
from household_abm.interventions.base import Intervention
from household_abm.values import checks
from household_abm.values.parameters import PER_TIME, TIME, About


@dataclass
class CaseIsolation(Intervention):
    """Detected cases stay at home. A case who has recovered before detection is not isolated.

    Attributes:
        duration: How long the isolation lasts, from detection.
        detection: The chance that a case is ever detected.
        delay: The period from the start of infectiousness, or of `state`, to detection.
        state: The state in which cases can be found, such as a symptomatic one.
    """

    _type = "case_isolation"
    _whole_household: ClassVar[bool] = False
    duration: Annotated[float, About("length of isolation", checks.duration, unit=TIME)]
    detection: Annotated[float, About("chance of detection", checks.probability)] = 1
    delay: Annotated[Any, About("period until detection", parse_period, unit=TIME)] = 0
    state: Annotated[
        str | None, About("the state whose start begins the delay", checks.optional(checks.name))
    ] = None

    def _prepare(self) -> None:
        disease, state = self.model.disease, NOBODY
        if self.state is not None:
            state = checks.index("state", self.state, disease.states)
            if self.state not in disease.infected_states:
                raise InputError(f"state must be one of {', '.join(disease.infected_states)}")
        self._rule = self._gateway.add_rule(
            state, self._delays, self.duration, household=self._whole_household
        )

    def _delays(self, size: int) -> np.ndarray:
        detected = self.rng.random(size) < self.detection
        return np.where(detected, self.delay.sample(self.rng, size), np.inf)

    def _switch(self) -> None:
        self._gateway.switch_rule(self._rule, not self.active)
        super()._switch()


@dataclass
class HouseholdQuarantine(CaseIsolation):
    """A detected case's whole household stays at home. Each new detection starts the time anew."""

    _type = "household_quarantine"
    _whole_household = True


@dataclass
class ScaleLayer(Intervention):
    """Multiplies the rates of a layer. The default factor, 0, closes it."""

    _type = "scale_layer"
    layer: Annotated[str, About("the layer's name", checks.name)]
    factor: Annotated[float, About("factor on its rates", checks.non_negative)] = 0

    def _prepare(self) -> None:
        checks.index("layer", self.layer, self.model.layers)

    def on_start(self) -> None:
        self.scale_layer(self.layer, self.factor)


@dataclass
class ImportedCases(Intervention):
    """Exposures from outside, as a Poisson process. Each falls on a random person.

    It infects them with a chance equal to their susceptibility, up to 1, unless they are isolated.

    Attributes:
        rate: Exposures in each unit of time, in the whole population.
        among: The type or types that are exposed; by default everyone.
    """

    _type = "imported_cases"
    rate: Annotated[float, About("exposures in all", checks.non_negative, unit=PER_TIME)]
    among: Annotated[Any, About("the exposed types", checks.optional(checks.names))] = None

    def _prepare(self) -> None:
        self._exposed = self.model.population._of_types(self.among)
        self._calls_per_time = self.rate if len(self._exposed) else 0

    def _imports_end(self) -> float:
        coming = self.active or (self._awaited is not None and self._awaited.kind != "above")
        if not (coming and self._calls_per_time):
            return -math.inf
        if self.stop is None or self.stop.on_prevalence or self.repeat:
            return math.inf
        if self.stop.kind == "at":
            return self.stop.value
        began = self.periods[-1][0] if self.active else max(self.start.value, self.model.clock)
        return began + self.stop.value

    def on_start(self) -> None:
        self._next = self.model.clock
        self._plan_next()

    def _reseed(self) -> None:
        super()._reseed()
        if self.active:
            self._plan += 1
            self.on_start()

    def _plan_next(self) -> None:
        if self._calls_per_time:
            self._next += self.rng.standard_exponential() / self.rate
            self._at(self._next, self._expose)

    def _expose(self) -> None:
        gateway, people = self._gateway, self._gateway.people
        who, draw = self._exposed[self.rng.integers(len(self._exposed))], self.rng.random()
        self._plan_next()
        chance = people["susceptibility"][who] * gateway.of_state("susceptibility", who)
        if draw < chance and not people["isolated"][who]:
            gateway.infect([who])
