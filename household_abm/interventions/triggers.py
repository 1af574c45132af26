"""What starts or stops an intervention: a time or a date, a count's level, or the time in force."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.calendar import Calendar, parse_moment
from household_abm.values.dates import as_date
from household_abm.values.expressions import build_call, register, spell_name
from household_abm.values.parameters import added


@dataclass(frozen=True, repr=False)
class Trigger:
    """A condition. `str()` gives the text that `parse_trigger` reads.

    Attributes:
        state: For a level, the state whose people are counted; None for the prevalence.
        date: For a time that was given as a date, that date. A model's calendar sets the `value`.
    """

    kind: Literal["at", "after", "above", "below"]
    value: float
    state: str | None = added(None)  # noqa: RUF009, RUF100
    date: str | None = added(None)  # noqa: RUF009, RUF100

    def __repr__(self) -> str:
        if self.date:
            return self.date
        value = repr(self.value).removesuffix(".0")
        if self.state is not None:
            return f"count({spell_name(self.state)}, {self.kind}={value})"
        if self.is_level:
            return f"prevalence({self.kind}={value})"
        return value if self.kind == "at" else f"after({value})"

    @property
    def is_level(self) -> bool:
        """Whether it is a level of prevalence or of a count, and not a time."""
        return self.kind in ("above", "below")

    @property
    def on_prevalence(self) -> bool:
        """Whether it is a level of prevalence."""
        return self.is_level and self.state is None

    def on(self, calendar: Calendar) -> "Trigger":
        """Return this with the time of its date, which may be before time 0."""
        return replace(self, value=calendar.time_of(self.date)) if self.date else self

    def count(self, people: int) -> int:
        """Return the nearest number of people that meets a level, in a population of this size."""
        level = round(self.value * people, 6) if self.state is None else self.value
        return math.floor(level) + 1 if self.kind == "above" else math.ceil(level) - 1


def _after(time: float) -> Trigger:
    with checks.naming("the time in after()"):
        return Trigger("after", checks.non_negative(time))


def _prevalence(*, above: float | None = None, below: float | None = None) -> Trigger:
    if above is not None and below is None and 0 <= above < 1:
        return Trigger("above", float(above))
    if below is not None and above is None and 0 < below <= 1:
        return Trigger("below", float(below))
    raise InputError("prevalence() takes one share of people, as in prevalence(above=0.01)")


def _count(state: str, *, above: float | None = None, below: float | None = None) -> Trigger:
    if above is not None and below is None and (above == 0 or above >= 1):
        return Trigger("above", float(above), state=checks.name(state))
    if below is not None and above is None and below >= 1:
        return Trigger("below", float(below), state=checks.name(state))
    raise InputError(
        "count() takes a state and one whole number of people, not a share, as in "
        "count(hospital, above=50); for nobody, use below=1"
    )


_MAKERS: dict[str, Callable[..., Trigger]] = {
    "prevalence": _prevalence,
    "count": _count,
    "after": _after,
}
register(_MAKERS)


def parse_trigger(value: Any) -> Trigger:
    """Read a time, a date, `after()`, or a level such as `prevalence(above=...)`."""
    if isinstance(value, Trigger):
        return value
    if isinstance(value, str) and value.strip()[:1].isalpha() and not as_date(value):
        return build_call(value, _MAKERS, "trigger")
    moment = parse_moment(value)
    return Trigger("at", 0.0, date=moment) if isinstance(moment, str) else Trigger("at", moment)


def _stops_first(start: Trigger, stop: Trigger, on_calendar: bool) -> bool:
    if start.date and stop.date:
        return stop.date < start.date
    if (start.date or stop.date) and not (on_calendar and start.value):
        return False  # What ended before time 0 is no mistake.
    return stop.value < start.value


def check_together(
    start: Trigger, stop: Trigger | None, repeat: bool, on_calendar: bool = False
) -> None:
    """Refuse triggers that contradict each other, or that would switch for ever in one instant.

    A date and a number can be compared only once the triggers are `on_calendar`.
    """
    if start.kind == "after":
        raise InputError(f"start must be a time or a prevalence or count; {start} is only for stop")
    if stop and start.kind == stop.kind == "at" and _stops_first(start, stop, on_calendar):
        advice = "" if stop.date else f"; for a length, use after({stop})"
        raise InputError(f"stop is {stop}, before start {start}{advice}")
    if not repeat or (start.is_level and stop and stop.is_level and start.state != stop.state):
        return
    if not start.is_level or stop is None or stop.kind in ("at", start.kind):
        raise InputError(
            "repeat needs a start by prevalence or by a count, and a stop by the opposite level or "
            "by after(...)"
        )
    low, high = (stop, start) if start.kind == "above" else (start, stop)
    if stop.value == 0 if stop.kind == "after" else low.value > high.value:
        raise InputError(f"with repeat, {start} and {stop} would switch on and off without end")
