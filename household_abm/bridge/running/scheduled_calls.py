"""Calls that users schedule, and whether a run with nobody infected waits for them."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from household_abm.bridge import legacy
from household_abm.interventions import Intervention
from household_abm.values.origins import is_users

_DECLARE = "declare keep_alive=True or False, or give a time to stop at, as in run(until=100)"


class _ScheduledCall:
    """A call that the run may have to wait for.

    Attributes:
        chain: The names of the calls that led to this one while nobody was infected.
    """

    def __init__(self, owner: "ScheduledCalls", function: Callable[..., Any], time: float) -> None:
        self.owner, self.function, self.time = owner, function, time
        self.chain: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        function = getattr(self.function, "func", self.function)
        return getattr(function, "__qualname__", type(function).__qualname__)

    def __call__(self, *arguments: Any) -> None:
        self.owner.make(self, arguments)


class ScheduledCalls:
    """Keeps a run alive for the calls and interventions that declare `keep_alive`.

    For those that do not, `legacy.may_infect` decides, once nobody is infected. A function that
    schedules itself again would keep the run alive for ever, so the run waits for it only once.
    """

    def __init__(self, model: Any) -> None:
        self._model, self._gateway = model, model._gateway
        self._awaited: dict[_ScheduledCall, tuple] = {}
        self._undeclared: dict[_ScheduledCall, tuple] = {}
        self._added: list[_ScheduledCall] | None = None

    def add(self, time: float, function: Any, arguments: tuple, keep_alive: bool | None) -> None:
        """Schedule a call."""
        if time < math.inf and keep_alive is not False:
            function = _ScheduledCall(self, function, time)
            (self._awaited if keep_alive else self._undeclared)[function] = arguments
            if self._added is not None:
                self._added.append(function)
        self._gateway.schedule_call(time, function, *arguments)

    def make(self, call: _ScheduledCall, arguments: tuple) -> None:
        """Make a call that is due."""
        self._awaited.pop(call, None)
        self._undeclared.pop(call, None)
        added = self._added = []
        try:
            call.function(*arguments)
        finally:
            self._added = None
        for later in () if self._gateway.infected else added:
            later.chain = tuple({*call.chain, call.name})

    def pending(self) -> list[Any]:
        """Return the functions of the calls that are still to come."""
        return [call.function for call in (*self._awaited, *self._undeclared)]

    def keep_alive(self) -> bool:
        """Return whether the run is to wait for a call, or for an intervention to start."""
        if self._awaited:
            return True
        calls = [call for call in self._undeclared if call.name not in call.chain]
        states = self._gateway.states
        if self._may_infect(calls, states):  # Asking of all at once is quick, and mostly enough.
            for call in sorted(calls, key=lambda call: -call.time):
                if self._may_infect([call], states):
                    self._awaited[call] = self._undeclared.pop(call)
                    return True
        starting = [one.on_start for one in self._interventions() if not one.active]
        return bool(starting and legacy.may_infect(starting, self._model, states))

    def warn_of_lost_cases(self) -> None:
        """Warn, at the end of a run, of what it did not wait for and may yet infect."""
        model, states = self._model, self._gateway.disease.infected_states
        parts = self._parts(self._undeclared)
        if parts and (
            legacy.may_infect(parts, model, states) is not False
            or legacy.may_prompt_a_step(parts, model, states)
        ):
            self._gateway.warn(
                f"the run ended while a call that may infect was still to come; {_DECLARE}"
            )
        for one in self._interventions():
            hooks = [one.step, *[one.on_start] * (not one.active), *[one.on_stop] * bool(one.stop)]
            if legacy.may_infect(hooks, model, states) is not False:
                self._gateway.warn(
                    f"the run ended while {type(one).__name__} might still infect; {_DECLARE}"
                )

    def _may_infect(self, calls: Iterable[_ScheduledCall], states: Any) -> bool | None:
        parts = self._parts(calls)
        return bool(parts) and legacy.may_infect(parts, self._model, states)

    def _parts(self, calls: Iterable[_ScheduledCall]) -> list[Any]:
        return [part for call in calls for part in (call.function, *self._undeclared[call])]

    def _interventions(self) -> list[Intervention]:
        """Return the user's own that declare nothing, and are in force or will be at a set time."""
        return [
            one
            for one in self._model._programme.all
            if (is_users(type(one)) or "on_start" in vars(one))
            and not isinstance(one.keep_alive, bool)
            and (one.active or one._next_switch() > -math.inf)
        ]
