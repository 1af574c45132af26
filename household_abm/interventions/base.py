"""The class that every intervention extends, the user's own included."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from household_abm.interventions.triggers import Trigger, check_together, parse_trigger
from household_abm.numerics.seeds import Stream
from household_abm.values import checks
from household_abm.values.parameters import About, Value

if TYPE_CHECKING:
    from household_abm.agents import Person
    from household_abm.bridge.gateway import Gateway
    from household_abm.interventions.programme import Programme
    from household_abm.model import HouseholdModel


@dataclass(kw_only=True, eq=False)
class Intervention(Value):
    """Something done to an epidemic for a while. Subclass it, and override any of the hooks.

    The hooks are `on_start` and `on_stop` and, while it is active, `step`, `on_infected` and
    `on_state_change`. A model works on its own copy, which is in `model.interventions`.

    Attributes:
        start: A time, or a level such as "prevalence(above=0.01)".
        stop: A time, a level, a length such as "after(14)", or None for never.
        repeat: Whether, once stopped, it can start again.
        model: The model that this copy belongs to.
        active: Whether it is in force.
        periods: A pair [start, stop] for each time it was in force; stop is None while it is.
    """

    start: Annotated[Any, About("a time, or prevalence(above=...)", parse_trigger)] = 0
    stop: Annotated[
        Any, About("a time, after(...) or prevalence(below=...)", checks.optional(parse_trigger))
    ] = None
    repeat: Annotated[bool, About("start again after stopping", checks.flag)] = False

    active = False
    _calls_per_time = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_together(self.start, self.stop, self.repeat)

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
        number = checks.index("layer", layer, self.model.layers)
        with checks.naming("factor"):
            factor = checks.non_negative(factor)
        self._gateway.scale_layer(number, factor, self._key)

    @cached_property
    def rng(self) -> np.random.Generator:
        """This intervention's own random numbers, so that drawing them disturbs nothing else."""
        return self._gateway.stream(Stream.INTERVENTION, self._key)

    # What follows is called by the model's Programme.

    @property
    def _gateway(self) -> "Gateway":
        return self._programme.gateway

    def _join(self, programme: "Programme", key: str) -> None:
        Intervention.__post_init__(self)  # a subclass's __init__ may have passed it by
        self.model: HouseholdModel = programme.model
        self._programme, self._key = programme, key
        self.periods: list[list[Any]] = []
        self.active = False
        self._plan = 0
        self._awaited: Trigger | None = None
        vars(self).pop("rng", None)
        self._prepare()
        self._await(self.start)

    def _prepare(self) -> None:
        """Check the fields against the model, and set up what is needed before the start."""

    def _reseed(self) -> None:
        """Forget the random numbers drawn ahead, for a fork."""
        vars(self).pop("rng", None)

    def _imports_end(self) -> float:
        """Return the time up to which this may still bring infection from outside."""
        return -math.inf

    def _await(self, trigger: Trigger | None) -> None:
        self._awaited = trigger
        now = self.model.clock
        if trigger and trigger.on_prevalence:
            self._gateway.call_at(now, self._programme.check_prevalence)
        elif trigger:
            time = now + trigger.value if trigger.kind == "after" else max(now, trigger.value)
            self._gateway.call_at(time, self._switch)

    def _switch(self) -> None:
        self.active = not self.active
        self._plan += 1
        if self.active:
            self.periods.append([self.model.clock, None])
            self._await(self.stop)
            self.on_start()
            return
        self.periods[-1][1] = self.model.clock
        self._await(self.start if self.repeat else None)
        self.on_stop()
        for layer in self.model.layers:
            self.scale_layer(layer, 1)

    def _at(self, time: float, method: Callable[[], None]) -> None:
        """Call a method at `time`, unless this has stopped by then or stops just then."""
        self._gateway.call_at(time, self._call, self._plan, method)

    def _call(self, plan: int, method: Callable[[], None]) -> None:
        if plan == self._plan:
            method()
