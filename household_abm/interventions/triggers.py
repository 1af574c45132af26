"""What starts or stops an intervention: a time, a prevalence, or the time since it started."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.expressions import build_call, register


@dataclass(frozen=True, repr=False)
class Trigger:
    """A condition. `str()` gives the text that `parse_trigger` reads."""

    kind: Literal["at", "after", "above", "below"]
    value: float

    def __repr__(self) -> str:
        value = repr(self.value).removesuffix(".0")
        if self.on_prevalence:
            return f"prevalence({self.kind}={value})"
        return value if self.kind == "at" else f"after({value})"

    @property
    def on_prevalence(self) -> bool:
        """Whether it is a level of prevalence, and not a time."""
        return self.kind in ("above", "below")

    def count(self, people: int) -> int:
        """Return the nearest number of infected people that meets a level of prevalence."""
        level = round(self.value * people, 6)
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


_MAKERS: dict[str, Callable[..., Trigger]] = {"prevalence": _prevalence, "after": _after}
register(_MAKERS)


def parse_trigger(value: Any) -> Trigger:
    """Read a time, `prevalence(above=...)`, `prevalence(below=...)` or `after(...)`."""
    if isinstance(value, Trigger):
        return value
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return build_call(value, _MAKERS, "trigger")
    return Trigger("at", checks.non_negative(value))


def check_together(start: Trigger, stop: Trigger | None, repeat: bool) -> None:
    """Refuse triggers that contradict each other, or that would switch for ever in one instant."""
    if start.kind == "after":
        raise InputError(f"start must be a time or a prevalence; {start} is only for stop")
    if stop and start.kind == stop.kind == "at" and stop.value < start.value:
        raise InputError(f"stop is {stop}, before start {start}; for a length, use after({stop})")
    if not repeat:
        return
    if not start.on_prevalence or stop is None or stop.kind in ("at", start.kind):
        raise InputError(
            "repeat needs a start by prevalence, and a stop by the opposite level or by after(...)"
        )
    low, high = (stop, start) if start.kind == "above" else (start, stop)
    if stop.value == 0 if stop.kind == "after" else low.value > high.value:
        raise InputError(f"with repeat, {start} and {stop} would switch on and off without end")
