"""Treatment of detected cases, of their households, or of everyone in rounds."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from household_abm.distributions import parse_period
from household_abm.engine.layout import CASE, EVERYONE, HOUSEHOLD
from household_abm.errors import InputError
from household_abm.interventions.base import Intervention
from household_abm.interventions.triggers import Trigger
from household_abm.values import checks
from household_abm.values.parameters import TIME, About
from household_abm.values.signatures import documented

_REACHES = {"case": CASE, "household": HOUSEHOLD, "everyone": EVERYONE}


@documented
@dataclass
class Treatment(Intervention):
    """Gives courses of treatment, which move those who are infected to the state `to`.

    A course is given, and counted in `courses`, whether or not the person is infected.

    Attributes:
        to: The state that follows a cure, such as "susceptible" or "recovered".
        reach: "case": each case that `CaseIsolation` or `HouseholdQuarantine` detects. "household":
            all the members of that case's household. "everyone": all people, in rounds.
        coverage: The chance that a person who is reached takes the course, drawn each time.
        efficacy: The chance that a course ends an infection.
        every: For "everyone", the time between rounds, of which the first is at `start`. By default
            there is one round.
        delay: The period from the detection, or the start of the round, until the course. The
            members of a household take theirs together.
    """

    _type = "treatment"
    to: Annotated[str, About("the state that follows a cure", checks.name)]
    reach: Annotated[str, About("who is offered a course", checks.OneOf(*_REACHES))] = "case"
    coverage: Annotated[float, About("chance of taking it", checks.probability)] = 1
    efficacy: Annotated[float, About("chance that it cures", checks.probability)] = 1
    every: Annotated[
        float | None, About("time between rounds", checks.optional(checks.positive), unit=TIME)
    ] = None
    delay: Annotated[Any, About("period until the course", parse_period, unit=TIME)] = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_rounds()

    @property
    def _in_rounds(self) -> bool:
        return self.reach == "everyone"

    def _check_rounds(self) -> None:
        if self.every is not None and not self._in_rounds:
            raise InputError(
                f'every is for rounds, so it needs reach="everyone"; with reach="{self.reach}", '
                "each detection brings its own courses"
            )

    def _state_after(self) -> int:
        """Check `to`, and return its number."""
        disease = self._gateway.disease
        with checks.naming("to"):
            number = checks.index("state", self.to, disease.states)
            unfit = {*disease.infected_states, *(disease._dead or ()), disease._absent}
            if self.to in unfit:
                why = "an infected state" if self.to in disease.infected_states else "a death"
                fit = ", ".join(state for state in disease.states if state not in unfit)
                raise InputError(f"{self.to} is {why}, so it is no cure; use one of: {fit}")
        return number

    def _prepare(self) -> None:
        self._state_after()
        self._rule = self._gateway.add_treatment_rule(self._key)
        self._rounds, self._last_round = 0, -math.inf

    def _tell_engine(self) -> None:
        self._gateway.change_treatment_rule(
            self._rule,
            self.delay,
            to=self._state_after(),
            reach=_REACHES[self.reach],
            coverage=self.coverage,
            efficacy=self.efficacy,
            **self._window(),
        )
        self._calls_per_time = 1 / self.every if self.every else 0

    def _await(self, trigger: Trigger | None) -> None:
        super()._await(trigger)
        self._tell_engine()

    def _follow(self, name: str, old: Any) -> None:
        self._check_rounds()
        self._tell_engine()
        if self.active and name in ("reach", "every"):
            now, had_one = self.model.clock, self._last_round >= self.periods[-1][0]
            self._begin(max(self._last_round + (self.every or math.inf), now) if had_one else now)

    def on_start(self) -> None:
        now = first = self.model.clock
        if (late := now - self._counted_from(now)) and self.every:
            first = now + -late % self.every
        elif late and not now:
            first = math.inf  # Its one round was before the model began.
        self._begin(first)

    def _begin(self, time: float) -> None:
        """Drop any rounds that were planned, and count new ones from a time."""
        self._plan += 1
        self._origin = time, self._rounds
        if not (self._in_rounds or self._gateway.detects):
            self._gateway.warn(
                "Treatment reaches nobody, since nothing detects cases; add CaseIsolation, with "
                'duration=0 if cases are only to be detected, or give reach="everyone"'
            )
        if self._in_rounds and time < math.inf:
            self._at(time, self._give_round)

    def _give_round(self) -> None:
        self._rounds, self._last_round = self._rounds + 1, self.model.clock
        if self.every:
            time, before = self._origin
            # The rounding makes three intervals of 0.1 end at 0.3, as three steps do.
            self._at(float(f"{time + (self._rounds - before) * self.every:.15g}"), self._give_round)
        self._gateway.treat_everyone(self._rule, self._rounds)
