"""The class that every intervention extends, the user's own included."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from household_abm.errors import InputError
from household_abm.interventions.triggers import Trigger, check_together, parse_trigger
from household_abm.numerics.seeds import Stream
from household_abm.values import checks
from household_abm.values.equality import same
from household_abm.values.origins import is_users
from household_abm.values.parameters import About, Value, added, checked_fields, keep_own_place
from household_abm.values.points import Points
from household_abm.values.signatures import documented

if TYPE_CHECKING:
    from household_abm.agents import Person
    from household_abm.bridge.gateway import Gateway
    from household_abm.interventions.programme import Programme
    from household_abm.model import HouseholdModel


def _is_dated(field: str, value: Any) -> bool:
    """Return whether a field's value is a trigger or a series that was given by dates."""
    if isinstance(value, Trigger):
        return field in ("start", "stop") and bool(value.date)
    return isinstance(value, Points) and bool(value.calendar)


@documented
@dataclass(kw_only=True, eq=False)
class Intervention(Value):
    """Something done to an epidemic for a while. Subclass it, and override any of the hooks.

    The hooks are `on_start` and `on_stop` and, while it is active, `step`, `on_infected` and
    `on_state_change`. A model works on its own copy, which is in `model.interventions`. A change
    to a field of that copy holds from that instant.

    Attributes:
        start: A time, a date if the model has a `start_date`, or a level such as
            "prevalence(above=0.01)" or "count(hospital, above=50)".
        stop: A time, a date, a level, a length such as "after(14)", or None for never.
        repeat: Whether, once stopped, it can start again.
        keep_alive: Whether a run with nobody infected waits for it to start, and to stop, where
            those are times. One with a `step` and no stop then needs `run(until=...)`. It can
            also be set in a subclass's body.
        model: The model that this copy belongs to.
        active: Whether it is in force. Assign it to start or stop now.
        periods: A pair [start, stop] for each time it was in force; stop is None while it is.
    """

    start: Annotated[
        Any, About("a time, a date, prevalence(above=...) or count(...)", parse_trigger)
    ] = 0
    stop: Annotated[
        Any,
        About(
            "a time, a date, after(...), prevalence(below=...) or count(...)",
            checks.optional(parse_trigger),
        ),
    ] = None
    repeat: Annotated[bool, About("start again after stopping", checks.flag)] = False
    # It has no check, since a subclass may have its own use for the name.
    keep_alive: Annotated[Any, About("whether a run without cases waits for it")] = added(None)

    active = False
    _calls_per_time = 0.0
    _is_schedule = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        keep_own_place(cls, "keep_alive")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_users(type(self)):
            with checks.naming("keep_alive"):
                self.keep_alive = checks.optional(checks.flag)(self.keep_alive)
        check_together(self.start, self.stop, self.repeat)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "keep_alive" and value is None and not isinstance(vars(self).get(name), bool):
            return  # The field's default must not hide what a subclass has under the name.
        if "_awaited" not in vars(self) or name.startswith("_"):
            super().__setattr__(name, value)
        elif name == "active":
            stop = self.stop
            if (
                value
                and not self.active
                and stop
                and stop.kind == "at"
                and stop.value <= self.model.clock
            ):
                raise InputError(f"its stop, {stop}, has passed; assign a later stop, or None")
            if bool(value) != self.active:
                self._gateway.note_edit()
                self._switch()
        elif name in checked_fields(type(self)):
            self._change(name, value)
        else:
            if not hasattr(self, name):
                for field in get_close_matches(name, checked_fields(type(self)), 1, 0.9):
                    self._gateway.warn(
                        f"{name} is not a field, and changes nothing; did you mean {field}?"
                    )
            super().__setattr__(name, value)
            if name in ("on_infected", "on_state_change"):
                self._programme.listen(self)

    def on_start(self) -> None:
        """Hook: it has just come into force."""

    def on_stop(self) -> None:
        """Hook: it has just ended. Its factors on layers are then lifted."""

    def step(self) -> None:
        """Hook: a step of the model begins."""

    def on_infected(self, person: "Person", source: "Person | None", layer: str | None) -> None:
        """Hook: someone has just been infected."""

    def on_state_change(self, person: "Person", old: str, new: str) -> None:
        """Hook: someone has just changed state."""

    def scale_layer(self, layer: str, factor: float) -> None:
        """Multiply a layer's rates by `factor`, until this intervention sets another or stops."""
        number = checks.index("layer", layer, self._gateway.layers)
        with checks.naming("factor"):
            factor = checks.non_negative(factor)
        self._gateway.scale_layer(number, factor, self._key, scheduled=self._is_schedule)

    @cached_property
    def rng(self) -> np.random.Generator:
        """This intervention's own random numbers, so that drawing them disturbs nothing else."""
        return self._gateway.stream(Stream.INTERVENTION, self._key)

    # What follows is called by the model's Programme.

    @property
    def _gateway(self) -> "Gateway":
        return self._programme.gateway

    def _join(self, programme: "Programme", key: str) -> None:
        for name in "_awaited", "rng":
            vars(self).pop(name, None)
        Intervention.__post_init__(self)  # a subclass's __init__ may have passed it by
        self.model: HouseholdModel = programme.model
        self._programme, self._key = programme, key
        self.periods: list[list[Any]] = []
        self.active = False
        self._plan = self._wait = 0
        if dated := {name: one for name, one in vars(self).items() if _is_dated(name, one)}:
            vars(self).update({name: programme.placed(name, one) for name, one in dated.items()})
            check_together(self.start, self.stop, self.repeat, on_calendar=True)
        programme.check_triggers(self)
        self._prepare()
        self._await(self.start)

    def _change(self, name: str, value: Any) -> None:
        """Change a field of a model's own copy, or leave all as it was."""
        old, value = getattr(self, name), checked_fields(type(self))[name].checked(value)
        value = self._programme.placed(name, value) if _is_dated(name, value) else value
        if same(old, value):
            return
        vars(self)[name] = value
        try:
            check_together(self.start, self.stop, self.repeat, on_calendar=True)
            self._programme.check_triggers(self)
            (self._retime if name in ("start", "stop", "repeat") else self._follow)(name, old)
        except InputError:
            vars(self)[name] = old
            raise
        self._gateway.note_edit()

    def _follow(self, name: str, old: Any) -> None:
        """Put the new value of a field to work. Check it before anything is changed."""

    def _follow_people(self) -> None:
        """Take in a change to the population."""

    def _retime(self, name: str, old: Any) -> None:
        """Be in force from now on just when the new triggers say so."""
        now, start, stop = self.model.clock, self.start, self.stop
        if self.active:
            if name == "start" and start.kind == "at" and start.value > now:
                self._switch(then=start)
            else:
                self._await(stop)
        elif name == "start" or self.repeat or not self.periods:
            self._await(start)
        elif name == "stop" and (stop is None or stop.is_level or self._time_of(stop) > now):
            self._await(Trigger("at", now))  # It ended, but would not have under this stop.
        else:
            self._await(None)
        if (due := self._awaited) and not due.is_level and self._time_of(due) <= now:
            self._switch()

    def _prepare(self) -> None:
        """Check the fields against the model, and set up what is needed before the start."""

    def _reseed(self) -> None:
        """Forget the random numbers drawn ahead, for a fork."""
        vars(self).pop("rng", None)

    def _offers(self) -> Any:
        """Return which dose of a vaccine this gives, if any."""

    def _window(self) -> dict[str, float]:
        """Return when this is next in force, for the engine, which detects before it switches."""
        opens, closes, trigger, stop = math.inf, math.inf, self._awaited, self.stop
        if self.active:
            opens = self.periods[-1][0]
        elif trigger and not trigger.is_level:
            opens = max(trigger.value, self.model.clock)
        if stop and not stop.is_level:
            closes = stop.value + (self._counted_from(opens) if stop.kind == "after" else 0)
        return {"opens": opens, "closes": closes}

    def _imports_end(self) -> float:
        """Return the time up to which this may still bring infection from outside."""
        return -math.inf

    def _next_switch(self) -> float:
        """Return when this next starts or stops, if that is at a set time, and else -inf."""
        due = self._awaited
        return -math.inf if due is None or due.is_level else self._time_of(due)

    def _waits_until(self) -> float:
        """Return the time up to which a run with nobody infected waits for this."""
        if self.keep_alive is not True:
            return -math.inf if self.keep_alive is False else self._imports_end()
        if self.active and self.stop is None and type(self).step is not Intervention.step:
            return math.inf
        return max(self._next_switch(), self._imports_end())

    def _time_of(self, trigger: Trigger) -> float:
        """Return when a trigger that is a time is met."""
        is_length = trigger.kind == "after"
        return trigger.value + (self._counted_from(self.periods[-1][0]) if is_length else 0)

    def _counted_from(self, began: float) -> float:
        """Return when lengths and rounds count from. A start keeps its date, even a past one."""
        return min(began, self.start.value) if self.start.date and not self.periods[1:] else began

    def _await(self, trigger: Trigger | None) -> None:
        self._awaited, self._wait = trigger, self._wait + 1
        now = self.model.clock
        if trigger and trigger.is_level:
            self._gateway.call_at(now, self._programme.check_levels)
        elif trigger:
            self._gateway.call_at(max(now, self._time_of(trigger)), self._end_wait, self._wait)

    def _end_wait(self, wait: int) -> None:
        if wait == self._wait:
            self._switch()

    def _switch(self, then: Trigger | None = None) -> None:
        """Start, or else stop and wait for `then`."""
        vars(self)["active"] = not self.active
        self._plan += 1
        if self.active:
            self.periods.append([self.model.clock, None])
            self._await(self.stop)
            self.on_start()
            return
        self.periods[-1][1] = self.model.clock
        self._await(then or (self.start if self.repeat else None))
        self.on_stop()
        for layer in self._gateway.layers:
            self.scale_layer(layer, 1)

    def _at(self, time: float, method: Callable[[], None]) -> None:
        """Call a method at `time`, unless this has stopped by then or stops just then."""
        self._gateway.call_at(time, self._call, self._plan, method)

    def _call(self, plan: int, method: Callable[[], None]) -> None:
        if plan == self._plan:
            method()
