"""Calls that users book for later, and which of them keep a run alive."""

from collections.abc import Callable
from functools import partial
from typing import Any

from household_abm.bridge.gateway import Gateway
from household_abm.values.code import may_infect, plain


class _Booking:
    """A call that may bring in a case."""

    def __init__(self, bookings: "Bookings", booked: Callable[..., Any]) -> None:
        self.bookings, self.booked = bookings, booked

    def __call__(self, *arguments: Any) -> None:
        self.bookings.make(self, arguments)


class Bookings:
    """Keeps a run alive for the calls that may infect, and for no others.

    A function that books itself again would do so for ever. So what such a call books counts only
    if it is `infect` itself, or if somebody is infected afterwards.

    Attributes:
        awaited: The calls that keep the run alive.
        idle: Those that may infect, and yet do not.
    """

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self.awaited: set[_Booking] = set()
        self.idle: set[_Booking] = set()
        self._latest: list[_Booking] | None = None
        self._verdicts: dict[Any, bool] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_verdicts": {}}

    def add(self, time: float, function: Callable[..., Any], arguments: tuple) -> None:
        """Book a call."""
        parts = [function, *arguments, *(function.args if isinstance(function, partial) else ())]
        if time < float("inf") and any(map(self._may_infect, parts)):
            booking = function = _Booking(self, function)
            self.awaited.add(booking)
            direct = getattr(booking.booked, "__name__", "") == "infect"
            if self._latest is not None and not direct:
                self._latest.append(booking)
        self._gateway.book(time, function, *arguments)

    def _may_infect(self, part: Any) -> bool:
        if isinstance(part, str):  # as in agents.do("infect") or setattr(person, "state", ...)
            return part in ("infect", "state")
        if (function := plain(part)) is None:
            return False
        key = function.__code__, type(getattr(part, "__self__", None))
        if key not in self._verdicts:
            self._verdicts[key] = may_infect(part, [key[1], *self._gateway.classes])
        return self._verdicts[key]

    def make(self, booking: _Booking, arguments: tuple) -> None:
        """Make a call that may infect."""
        self.awaited.discard(booking)
        self.idle.discard(booking)
        latest = self._latest = []
        try:
            booking.booked(*arguments)
        finally:
            self._latest = None
        if not self._gateway.infected:
            self.awaited.difference_update(latest)
            self.idle.update(latest)
