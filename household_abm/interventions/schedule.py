"""Which layers are open when."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from household_abm.errors import InputError, excerpt
from household_abm.interventions.base import Intervention
from household_abm.values import checks
from household_abm.values.parameters import TIME, About, Value
from household_abm.values.signatures import documented


def _windows(value: Any) -> list[list[float]]:
    pairs = (
        [value] if checks.is_list(value) and len(value) and not checks.is_list(value[0]) else value
    )
    if not (checks.is_list(pairs) and all(checks.is_list(p) and len(p) == 2 for p in pairs)):
        raise InputError(f"must be a pair (start, end) or a list of pairs, not {excerpt(value)}")
    return [[checks.non_negative(time) for time in pair] for pair in pairs]


def _by_layer(value: Any) -> dict[str, list[list[float]]]:
    if not isinstance(value, Mapping):
        raise InputError(f"must map layers to pairs (start, end), not be {excerpt(value)}")
    found = {}
    for layer, windows in value.items():
        with checks.naming(f"[{layer}]"):
            found[checks.name(layer)] = _windows(windows)
    return found


@documented
@dataclass(frozen=True)
class Schedule(Value):
    """Opening hours that repeat from time 0. With several schedules, a layer needs all to be open.

    In a model with a `start_date`, a cycle of whole weeks counts from the Monday of the first week,
    and a cycle of one day from midnight.

    Attributes:
        period: The length of a cycle, such as 7 for a week in days.
        open: For each layer that is not always open, a window (start, end) within the cycle, or a
            list of them. One that starts after its end runs into the next cycle, as a night does.
    """

    period: Annotated[float, About("length of a cycle", checks.positive, unit=TIME)]
    open: Annotated[Any, About("windows (start, end) by layer", _by_layer)]

    def __post_init__(self) -> None:
        super().__post_init__()
        for layer, windows in self.open.items():
            for start, end in windows:
                if max(start, end) > self.period or start == end:
                    raise InputError(
                        f"the window ({start:g}, {end:g}) of {layer} must have two different "
                        f"times from 0 to the period, {self.period:g}"
                    )


@dataclass(eq=False)
class Timetable(Intervention):
    """Carries a schedule out."""

    schedule: Schedule

    _is_schedule = True

    def _prepare(self) -> None:
        for layer in self.schedule.open:
            checks.index("layer", layer, self._gateway.layers)
        edges = {time for windows in self.schedule.open.values() for w in windows for time in w}
        self._edges = sorted(({0.0} | edges) - {self.schedule.period})
        self._calls_per_time = len(self._edges) / self.schedule.period
        period, weekday = self.schedule.period, self._gateway.calendar.weekday
        # How far into its cycle the model starts.
        self._offset = weekday % period if period == 1 or period % 7 == 0 else 0
        self._passed = bisect_right(self._edges, self._offset) - 1

    def on_start(self) -> None:
        """Open and close the layers at one edge, and plan the next."""
        phase = self._edges[self._passed % len(self._edges)]
        for layer, windows in self.schedule.open.items():
            is_open = any(a <= phase < b if a < b else not b <= phase < a for a, b in windows)
            self.scale_layer(layer, float(is_open))
        self._passed += 1
        cycle, edge = divmod(self._passed, len(self._edges))
        self._at(cycle * self.schedule.period + self._edges[edge] - self._offset, self.on_start)
