"""Rates that change with the calendar."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Annotated, Any

from household_abm.interventions.base import Intervention
from household_abm.interventions.factors import parse_factor, season_of
from household_abm.values import checks
from household_abm.values.parameters import About
from household_abm.values.points import Points
from household_abm.values.signatures import documented


@documented
@dataclass
class ScaleLayer(Intervention):
    """Multiplies the rates of a layer. The default factor, 0, closes it.

    Attributes:
        layer: The layer's name.
        factor: A number; or a factor from each time on, and 1 before the first, as a mapping,
            pairs, a Series or a file; or "seasonal(amplitude=, period=, peak=)", which is
            1 + amplitude cos(2 pi (t - peak) / period). Times are the model's, whatever `start`
            is, and may be dates. A table that needs options is given as
            `{"file": ..., "column": ..., "where": {...}, "percent": "change"}`.
    """

    _type = "scale_layer"
    layer: Annotated[str, About("the layer's name", checks.name)]
    factor: Annotated[
        Any, About("factor on its rates: a number, a table by time or seasonal(...)", parse_factor)
    ] = 0

    def _join(self, programme: Any, key: str) -> None:
        # The times at which a table's factor became 1, and ceased to be, in turn.
        self._turns: list[float] = []
        super()._join(programme, key)

    def _prepare(self) -> None:
        checks.index("layer", self.layer, self._gateway.layers)
        if isinstance(self.factor, str):
            season_of(self.factor, self._gateway.calendar)

    def _follow(self, name: str, old: Any) -> None:
        self._prepare()
        if self.active and name == "layer":
            self.scale_layer(old, 1)
        if self.active and name in ("layer", "factor"):
            self._plan += 1
            self._apply()

    def on_start(self) -> None:
        self._apply()

    def scale_layer(self, layer: str, factor: float) -> None:
        """Multiply a layer's rates by `factor`, in place of this one's last factor or season."""
        super().scale_layer(layer, factor)
        self._gateway.set_season(self._gateway.layers.index(layer), None, self._key)

    def _apply(self) -> None:
        """Put the present factor to work, and plan the next."""
        gateway, factor, idle = self._gateway, self.factor, False
        if isinstance(factor, str):
            self.scale_layer(self.layer, 1)
            season = season_of(factor, gateway.calendar)
            gateway.set_season(gateway.layers.index(self.layer), season, self._key)
        elif isinstance(factor, Points):
            present, changes = factor.at(gateway.now, before=1)
            self.scale_layer(self.layer, present)
            idle = present == 1
            if changes < math.inf:
                self._at(changes, self._apply)
        else:
            self.scale_layer(self.layer, factor)
        if idle != len(self._turns) % 2:
            self._turns.append(gateway.now)

    def _periods_felt(self) -> list[Any]:
        """Return `periods`, without the times in which a table's factor was 1."""
        if not self._turns:
            return self.periods
        edges, felt = [-math.inf, *self._turns, math.inf], []
        for start, stop in self.periods:
            end = math.inf if stop is None else stop
            # The factor was not 1 from each even edge to the next.
            first = (bisect_right(edges, start) - 1) // 2 * 2
            for at in range(first, min(bisect_left(edges, end), len(edges) - 1), 2):
                felt.append((max(start, edges[at]), min(end, edges[at + 1])))
        return [(start, stop) for start, stop in felt if start < stop]
