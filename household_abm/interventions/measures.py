"""Isolation of cases, and cases from outside."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from household_abm.distributions import parse_period
from household_abm.errors import InputError
from household_abm.interventions.base import Intervention
from household_abm.interventions.scaling import ScaleLayer as ScaleLayer
from household_abm.interventions.series import parse_imports
from household_abm.interventions.triggers import Trigger
from household_abm.values import checks
from household_abm.values.parameters import PER_TIME, TIME, About, added
from household_abm.values.points import Points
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
            self._key, self._states(), self.delay, household=whole
        )
        gateway.change_detection_rule(self._rule, chance=self.detection, **response(self))

    def _states(self) -> list[int]:
        disease, names = self._gateway.disease, checks.names(self.state) if self.state else ()
        numbers = [checks.index("state", name, disease.states) for name in names]
        found_in = [name for name in disease.infected_states if name not in (disease._dead or ())]
        if not set(names) <= set(found_in):
            raise InputError(f"state must be one of {', '.join(found_in)}")
        return numbers

    def _follow(self, name: str, old: Any) -> None:
        self._gateway.set_detected_states(self._rule, self._states())
        self._gateway.change_detection_rule(self._rule, chance=self.detection, **response(self))
        if name == "delay":
            self._gateway.set_detection_delay(self._rule, self.delay)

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
        rate: Exposures in each unit of time, in the whole population. A mapping gives the rate from
            each time or date on, and a file or a Series each day's number, as `ScaleLayer` reads
            them. The rate is 0 before the first.
        among: The type or types that are exposed; by default everyone.
    """

    _type = "imported_cases"
    rate: Annotated[
        Any, About("exposures in all, or a table by time", parse_imports, unit=PER_TIME)
    ]
    among: Annotated[Any, About("the exposed types", checks.optional(checks.names))] = None

    def _prepare(self) -> None:
        # The exposures are a keyed list, spaced by unit exponentials, as a case's contacts are.
        self._number, self._pace, self._since = 0, 0.0, 0.0
        self._hazard_left = self._spacing()
        self._find_exposed()

    def _find_exposed(self) -> None:
        gateway = self._gateway
        self._kinds = [checks.index("type", n, gateway.kinds) for n in self.among or gateway.kinds]
        self._exposed = None if gateway.revision else gateway.population._of_types(self.among)
        most = max(self.rate.values()) if isinstance(self.rate, Points) else self.rate
        self._calls_per_time = most if gateway.by_kind[self._kinds].any() else 0

    def _follow_people(self) -> None:
        before = self._calls_per_time
        self._find_exposed()
        if self._calls_per_time != before:
            self._plan_next()

    def _imports_end(self) -> float:
        return min(self._last_stop(), self.rate.end if isinstance(self.rate, Points) else math.inf)

    def _last_stop(self) -> float:
        due = self._awaited  # With nobody infected, a count may never reach its level.
        coming = self.active or (due is not None and due.kind != "above" and due.state is None)
        if not (coming and self._calls_per_time):
            return -math.inf
        if self.stop is None or self.stop.is_level or self.repeat:
            return math.inf
        if self.stop.kind == "at":
            return self.stop.value
        began = self.periods[-1][0] if self.active else max(self.start.value, self.model.clock)
        return self._counted_from(began) + self.stop.value

    def on_start(self) -> None:
        self._plan_next()

    def _switch(self, then: Trigger | None = None) -> None:
        self._set_pace(0.0)
        super()._switch(then)

    def _follow(self, name: str, old: Any) -> None:
        self._find_exposed()
        self._plan_next()

    def _reseed(self) -> None:
        super()._reseed()
        self._pace, self._hazard_left = 0.0, self._spacing()
        self._plan_next()

    def _spacing(self) -> float:
        return -math.log(self._gateway.draws("import spacing", self._key).one(0, self._number))

    def _set_pace(self, rate: float) -> None:
        """Take off the hazard that has passed, and go on at another rate."""
        now = self._gateway.now
        self._hazard_left = max(self._hazard_left - self._pace * (now - self._since), 0)
        self._pace, self._since = rate, now

    def _plan_next(self) -> None:
        if self.active:
            self._plan += 1
            rate = self._calls_per_time
            if rate and isinstance(self.rate, Points):
                rate, changes = self.rate.at(self._gateway.now, before=0)
                if changes < math.inf:
                    self._at(changes, self._plan_next)
            self._set_pace(rate)
            if self._pace:
                self._at(self._since + self._hazard_left / self._pace, self._expose)

    def _expose(self) -> None:
        gateway, people, number = self._gateway, self._gateway.people, self._number
        targets = gateway.draws("import target", self._key)
        if gateway.revision or self._exposed is None:
            who = gateway.random_person(self._kinds, targets, number)
        else:
            who = self._exposed[int(targets.one(0, number) * len(self._exposed))]
        self._number, self._since = number + 1, gateway.now
        self._hazard_left = self._spacing()
        self._at(self._since + self._hazard_left / self._pace, self._expose)
        if who is None:
            return
        chance = people["susceptibility"][who] * gateway.of_state("susceptibility", who)
        draw = gateway.draws("import infects", self._key).one(0, number)
        if draw < chance and not people["isolated"][who]:
            gateway.infect([who])
