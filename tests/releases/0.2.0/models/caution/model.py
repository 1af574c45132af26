"""People who take care at home once they notice that a housemate is ill."""

from typing import Any

import household_abm as hh


class Housemate(hh.Person):
    alert = False

    def on_infected(self, source: hh.Person | None, layer: str | None) -> None:
        self.model.call_later(self.model.delay, self.warn_household)

    def warn_household(self) -> None:
        for member in self.household.members:
            member.alert = True

    def transmission_chance(self, source: hh.Person, layer: str) -> float:
        return 1 - self.model.caution if self.alert and layer == "household" else 1


class CautiousSIR(hh.BallSIR):
    """From `delay` after a household's first infection, `caution` of its contacts are avoided."""

    def __init__(self, caution: float = 0.5, delay: float = 0.25, **keywords: Any) -> None:
        self.caution, self.delay = caution, delay
        super().__init__(agent_class=Housemate, **keywords)
