"""The engine's arrays as memory views, from which an agent reads its own values fastest."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway

FIELDS = (
    *("state", "entered", "kind", "household", "susceptibility", "infectivity"),
    *("isolated", "vaccinated", "ever_infected", "gone"),
)


class Cells:
    """A view for each of `FIELDS`, indexed by person.

    Attributes:
        numbers: Each state's, by name.
        is_infected: Whether each state counts as infected, by number.
        household_infected: The number of infected people in each household.
        household_start: As in `Population`; None once people can have moved.
    """

    __slots__ = (*FIELDS, "household_infected", "household_start", "is_infected", "numbers")

    def __init__(self, people: dict[str, np.ndarray], states: Sequence[str], m: Any) -> None:
        for name, column in people.items():
            setattr(self, name, memoryview(column))  # type: ignore[arg-type]
        self.numbers = {name: number for number, name in enumerate(states)}
        self.is_infected = m.states["infected"][0].tolist()
        self.household_infected = memoryview(m.household_infected).toreadonly()
        self.household_start = None if m.mutable_population else memoryview(m.household_start)


class NoCells:
    """Holds the place of a gateway's cells until they are read.

    A cached property would do the same, but Python reads a plain attribute several times as fast.
    """

    def __init__(self, gateway: "Gateway") -> None:
        self._gateway = gateway

    def __getattr__(self, name: str) -> Any:
        if name not in Cells.__slots__:
            raise AttributeError(name)
        return getattr(self._gateway.make_cells(), name)
