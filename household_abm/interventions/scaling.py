"""Rates that change with the calendar."""

from dataclasses import dataclass
from typing import Annotated, Any

from household_abm.interventions.base import Intervention
from household_abm.values import checks
from household_abm.values.parameters import About


@dataclass
class ScaleLayer(Intervention):
    """Multiplies the rates of a layer. The default factor, 0, closes it."""

    _type = "scale_layer"
    layer: Annotated[str, About("the layer's name", checks.name)]
    factor: Annotated[float, About("factor on its rates", checks.non_negative)] = 0

    def _prepare(self) -> None:
        checks.index("layer", self.layer, self._gateway.layers)

    def _follow(self, name: str, old: Any) -> None:
        self._prepare()
        if self.active and name == "layer":
            self.scale_layer(old, 1)
        if self.active and name in ("layer", "factor"):
            self.scale_layer(self.layer, self.factor)

    def on_start(self) -> None:
        self.scale_layer(self.layer, self.factor)
