"""People who differ in how infectious they are."""

from typing import Any

from scipy.special import gammaincinv

import household_abm as hh


class Spreader(hh.Person):
    def on_infected(self, source: hh.Person | None, layer: str | None) -> None:
        shape = self.model.dispersion
        self.infectivity = gammaincinv(shape, self.draw("infectivity")) / shape


class SuperspreadingSIR(hh.BallSIR):
    """Infectivity is gamma with mean 1. The lower `dispersion`, the more it rests with a few."""

    def __init__(self, dispersion: float = 0.2, **keywords: Any) -> None:
        self.dispersion = dispersion
        super().__init__(agent_class=Spreader, **keywords)
