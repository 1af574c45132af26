"""The schedules and interventions of one model."""

import copy
import math
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from household_abm import limits
from household_abm.engine.tables import NO_ALARM
from household_abm.interventions.base import Intervention
from household_abm.interventions.schedule import Schedule, Timetable
from household_abm.interventions.triggers import Trigger
from household_abm.vaccination import NEXT
from household_abm.values import checks, groupable
from household_abm.values.calendar import UNDATED, Calendar
from household_abm.values.equality import same
from household_abm.values.origins import is_users
from household_abm.values.points import Points

if TYPE_CHECKING:
    from household_abm.model import HouseholdModel


def _overrides(intervention: Intervention, hook: str) -> bool:
    return hook in vars(intervention) or getattr(type(intervention), hook) is not getattr(
        Intervention, hook
    )


def _kind_of(cls: type) -> str:
    """Return the name that keys a class's draws. A subclass of one of ours shares its parent's."""
    ours = next(parent for parent in cls.__mro__ if parent.__module__.startswith("household_abm."))
    return (cls if ours is Intervention else ours).__name__


def series_calendars(given: Iterable[Intervention | Schedule]) -> list[Calendar]:
    """Return the calendar of each dated series in some interventions."""
    values = (value for one in given for value in vars(one).values())
    return [value.calendar for value in values if isinstance(value, Points) and value.calendar]


class Programme:
    """Gives a model its own copy of each intervention, and watches their levels.

    Attributes:
        assumed: In a model without a calendar, that of its dated series.
    """

    assumed = UNDATED

    def __init__(self, model: "HouseholdModel") -> None:
        self.model, self.gateway = model, model._gateway
        self.all: list[Intervention] = []
        self._originals: list[tuple[Intervention, dict[str, Any]]] = []
        self._told = False
        self.gateway.followers.append(self._hear_of_people)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_originals": []}

    @property
    def interventions(self) -> list[Intervention]:
        """All but the schedules."""
        return [one for one in self.all if not isinstance(one, Timetable)]

    def add(self, given: Sequence[Intervention | Schedule]) -> None:
        """Put copies of these to work."""
        if not self.gateway.calendar:
            self._line_up(series_calendars(given))
        for original in given:
            if isinstance(original, Schedule):
                own: Intervention = Timetable(original)
            else:
                # A copy that another model used comes without that model.
                other = (getattr(original, name, None) for name in ("model", "_programme"))
                own = copy.deepcopy(original, dict.fromkeys(map(id, other)))
            # Counting by kind keeps one's random numbers when another kind is added.
            kind = _kind_of(type(groupable.given(original)))
            before = sum(one._key.rpartition(" ")[0] == kind for one in self.all)
            with checks.naming(type(original).__name__):
                own._join(self, f"{kind} {before}")
            self.all.append(own)
            self.listen(own)
            if not isinstance(original, Schedule):
                fields = {k: v for k, v in vars(original).items() if not k.startswith("_")}
                self._originals += [] if "model" in fields else [(original, fields)]

    def placed(self, field: str, value: Trigger | Points) -> Trigger | Points:
        """Return a dated trigger or series in the model's times."""
        calendar = self.gateway.calendar
        if isinstance(value, Points) and not calendar:
            self._line_up([value.calendar])
            calendar = self.assumed
        with checks.naming(field):
            return value.on(calendar)

    def _line_up(self, calendars: list[Calendar]) -> None:
        """Take the earliest date of any series as time 0, and say so unless it is a lone one's."""
        if not calendars:
            return
        late = not self.assumed and self.gateway.now > 0
        self.assumed = self.assumed or min(calendars, key=attrgetter("origin"))
        if late or {*calendars} != {self.assumed}:
            self.gateway.advise(
                f"the model has no start_date, so time 0 is taken as {self.assumed.day_of(0)}, "
                "the first date of a series; give start_date"
            )

    def listen(self, own: Intervention) -> None:
        """Tell an intervention of the changes that it has hooks for."""
        changes = _overrides(own, "on_state_change")
        if changes or _overrides(own, "on_infected"):
            self.gateway.observe(own, changes=changes)

    def review(self) -> None:
        """Warn if an intervention that this model has copied was changed afterwards."""
        for original, fields in self._originals:
            for name, value in fields.items():
                if not same(vars(original).get(name), value):
                    self.gateway.warn(
                        f"{name} was changed on the {type(original).__name__} that was given, but "
                        "the model works on a copy; change the one in model.interventions"
                    )

    def _hear_of_people(self) -> None:
        """Tell the interventions that the population has changed, once for this instant."""
        if self.all and not self._told:
            self._told = True
            self.gateway.call_at(self.gateway.now, self._follow_people)

    def _follow_people(self) -> None:
        self._told = False
        for one in self.all:
            one._follow_people()
        self.check_levels()

    def check_triggers(self, one: Intervention) -> None:
        """Refuse a level of an unknown state, and warn of one that rests on padding."""
        for name, trigger in ("start", one.start), ("stop", one.stop):
            if trigger and trigger.is_level:
                counted = () if trigger.state is None else (trigger.state,)
                with checks.naming(name):
                    for state in counted:
                        checks.index("state", state, self.gateway.states)
                self.gateway.advise(self.gateway.padding(f"the trigger {trigger}", counted))

    def check_levels(self) -> None:
        """Switch one intervention whose level is met, or else set the alarm for the nearest."""
        levels: dict[int | None, tuple[int, int]] = {}
        for one in self.all:
            if (trigger := one._awaited) is None or not trigger.is_level:
                continue
            met, state, turns = self._read(trigger)
            # One that repeats does not start while its stop is met, or it would switch for ever.
            if met and one.repeat and not one.active and one.stop.is_level:
                blocked, state, turns = self._read(one.stop)
                met = not blocked
            if met:
                self.gateway.call_at(self.model.clock, self.check_levels)
                one._switch()
                return
            above, below = levels.get(state, NO_ALARM)
            levels[state] = min(above, turns[0]), max(below, turns[1])
        self.gateway.set_alarm(self.check_levels, levels)

    def _read(self, level: Trigger) -> tuple[bool, int | None, tuple[int, int]]:
        """Return whether a level is met, the state it counts, and the alarm for that to change."""
        gateway, (never_above, never_below) = self.gateway, NO_ALARM
        state = None if level.state is None else gateway.states.index(level.state)
        count = gateway.infected if state is None else gateway.occupancy["count"].item(state)
        # The lowest count on the upper side of the level.
        edge = min(level.count(gateway.present) + (level.kind == "below"), never_above)
        turns = (never_above, edge - 1) if count >= edge else (edge, never_below)
        return (count >= edge) == (level.kind == "above"), state, turns

    def step(self) -> None:
        """Tell the active interventions that a step begins."""
        for one in self.all:
            if one.active:
                one.step()

    def reseed(self) -> None:
        """Draw the future from the model's new seed."""
        for one in self.all:
            one._reseed()

    def offers(self, dose: int) -> bool:
        """Return whether an intervention, or the user's own code, may give people this dose."""
        users = any(map(is_users, [*self.gateway.classes, *map(type, self.all)]))
        return users or any(one._offers() in (dose, NEXT) for one in self.all)

    def waits_until(self) -> float:
        """Return the time up to which a run with nobody infected waits for an intervention."""
        return max(one._waits_until() for one in self.all) if self.all else -math.inf

    def imports_end(self) -> float:
        """Return the time up to which `ImportedCases` may still bring cases."""
        return max((one._imports_end() for one in self.all), default=-math.inf)

    def require_calls(self, span: float) -> None:
        """Refuse a run of this length if it would stop the engine too often ever to finish."""
        if rate := self.all and sum(one._calls_per_time for one in self.all):
            advice = "use a longer period, a lower rate or an earlier until"
            limits.require(span * rate, limits.CALLS, "switches and imported cases", advice)
