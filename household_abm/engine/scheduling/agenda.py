"""Calls to make in Python at exact times.

The starts and stops of interventions, schedules and users' own calls run Python code, so they
cannot be timers in the compiled queue. They wait in this binary heap instead. The driver runs the
kernel up to the time of the first call, makes that call, and carries on.
"""

import heapq
import math
from collections.abc import Callable
from typing import Any

from household_abm.errors import InputError


class Agenda:
    """Calls in order of time, and for one time in the order they were added.

    Attributes:
        next: The time of the first call, or infinity.
    """

    def __init__(self) -> None:
        self.next = math.inf
        self._calls: list[tuple[float, int, Callable[..., Any], tuple]] = []
        self._added = 0

    def add(self, time: float, function: Callable[..., Any], *arguments: Any) -> None:
        """Plan a call."""
        self._added += 1
        heapq.heappush(self._calls, (time, self._added, function, arguments))
        self.next = self._calls[0][0]

    def call_next(self) -> None:
        """Make the first call."""
        _, _, function, arguments = heapq.heappop(self._calls)
        self.next = self._calls[0][0] if self._calls else math.inf
        function(*arguments)

    def __getstate__(self) -> dict[str, Any]:
        for _, _, call, _ in self._calls:
            function = getattr(call, "function", call)
            if getattr(function, "__closure__", None) and not hasattr(function, "__self__"):
                raise InputError(
                    f"a copy of the model would share {function.__qualname__} with the original; "
                    "give call_later a method and its arguments, not a lambda or inner function"
                )
        return vars(self)
