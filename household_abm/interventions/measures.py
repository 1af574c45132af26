"""Isolation of cases, and cases from outside."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from household_abm.distributions import parse_period
from household_abm.errors import InputError
from household_abm.interventions.base import Intervention
from household_abm.interventions.scaling import ScaleLayer as ScaleLayer
from household_abm.interventions.triggers import Trigger
from household_abm.values import checks
from household_abm.values.parameters import PER_TIME, TIME, About, added
from household_abm.values.signatures import documented

Adherence = Annotated[float, About("chance that a person does as asked", checks.probability)]
ReleaseAfter = Annotated[
    float | None,
    About(
        "time in isolation from which the uninfected are let out",
        checks.optional(checks.duration),
        unit=TIME,
    ),
]


def response(given: Any) -> dict[str, float]:
    """Return what the engine needs to know of the isolation that an intervention asks for."""
    fields = {"adherence": given.adherence, "release_after": given.release_after}
    for name, unused in ("adherence", 1), ("release_after", None):
        if isinstance(given, CaseIsolation) and given._gateway.applies_field_itself(given, name):
            fields[name] = unused
            given._gateway.warn(
                f"{type(given).__name__} defines and uses its own {name}, so the built-in {name} "
                "is not applied on top of it; rename yours to have both, or to end this warning"
            )
    least = given.duration if fields["release_after"] is None else fields["release_after"]
    return {"duration": given.duration, "least": least, "adherence": fields["adherence"]}


def _state_names(value: Any) -> Any:
    return checks.name(value) if isinstance(value, str) else checks.names(value)


@documented
@dataclass
class CaseIsolation(Intervention):
    """Detected cases stay at home. A case who has recovered before detection is not isolated.

    Attributes:
        duration: How long the isolation lasts, from detection.
        detection: The chance that a case is detected when its delay ends.
        delay: The period from the start of infectiousness, or of `state`, to detection.
        state: The state in which cases can be found, such as a symptomatic one, or a list of
            states, of which the first to be entered begins the delay.
        adherence: The chance that a person who is asked to stay at home does.
        release_after: From this long into an isolation, a person leaves it as soon as they are
            not infected. With 0, a case leaves on recovery.
    """

    _type = "case_isolation"
    _whole_household: ClassVar[bool] = False
    duration: Annotated[float, About("length of isolation", checks.duration, unit=TIME)]
    detection: Annotated[float, About("chance of detection", checks.probability)] = 1
    delay: Annotated[Any, About("period until detection", parse_period, unit=TIME)] = 0
    state: Annotated[
        Any,
        About("the state or states that begin the delay", checks.optional(_state_names)),
    ] = None
    adherence: Adherence = added(1)
    release_after: ReleaseAfter = added(None)

    def _prepare(self) -> None:
        gateway, whole = self._gateway, self._whole_household
        gateway.bypass("isolate")
        self._rule = gateway.add_detection_rule(
            self._states(), self._draws, self._delays, household=whole
        )
        gateway.change_detection_rule(self._rule, chance=self.detection, **response(self))

    def _states(self) -> list[int]:
        disease, names = self._gateway.disease, checks.names(self.state) if self.state else ()
        numbers = [checks.index("state", name, disease.states) for name in names]
        if not set(names) <= set(disease.infected_states):
            raise InputError(f"state must be one of {', '.join(disease.infected_states)}")
        return numbers

    def _draws(self, size: int) -> np.ndarray:
        return self.rng.random(size)

    def _delays(self, size: int) -> np.ndarray:
        return self.delay.sample(self.rng, size)

    def _follow(self, name: str, old: Any) -> None:
        self._gateway.set_detected_states(self._rule, self._states())
        self._gateway.change_detection_rule(self._rule, chance=self.detection, **response(self))
        if name == "delay":
            self._gateway.redraw_detections(self._rule, self.delay, self.rng)

    def _reseed(self) -> None:
        super()._reseed()
        self._gateway.redraw_detections(self._rule, self.delay, self.rng)

    def _await(self, trigger: Trigger | None) -> None:
        super()._await(trigger)
        self._gateway.change_detection_rule(self._rule, **self._window())


@documented
@dataclass
class HouseholdQuarantine(CaseIsolation):
    """A detected case's whole household stays at home. Each new detection starts the time anew."""

    _type = "household_quarantine"
    _whole_household = True


@documented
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
        gateway = self._gateway
        self._kinds = [checks.index("type", n, gateway.kinds) for n in self.among or gateway.kinds]
        self._exposed = None if gateway.revision else gateway.population._of_types(self.among)
        self._calls_per_time = self.rate if gateway.by_kind[self._kinds].any() else 0

    def _follow_people(self) -> None:
        before = self._calls_per_time
        ImportedCases._prepare(self)
        if self._calls_per_time != before:
            self._draw_again()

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

    def _follow(self, name: str, old: Any) -> None:
        self._prepare()
        self._draw_again()

    def _reseed(self) -> None:
        super()._reseed()
        self._draw_again()

    def _draw_again(self) -> None:
        if self.active:
            self._plan += 1
            ImportedCases.on_start(self)

    def _plan_next(self) -> None:
        if self._calls_per_time:
            self._next += self.rng.standard_exponential() / self.rate
            self._at(self._next, self._expose)

    def _expose(self) -> None:
        gateway, people = self._gateway, self._gateway.people
        if gateway.revision or self._exposed is None:
            who = gateway.random_person(self._kinds, self.rng)
        else:
            who = self._exposed[self.rng.integers(len(self._exposed))]
        draw = self.rng.random()
        self._plan_next()
        if who is None:
            return
        chance = people["susceptibility"][who] * gateway.of_state("susceptibility", who)
        if draw < chance and not people["isolated"][who]:
            gateway.infect([who])
