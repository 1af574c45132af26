"""Who lives where, and of what type, in a population that has changed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from household_abm.population.people import Population
from household_abm.values import checks


@dataclass(frozen=True)
class Census:
    """Answers as a `Population` does. Arrays are by person, and include those who were removed.

    Attributes:
        living: The indices of those who were not.
    """

    kinds: tuple[str, ...]
    kind: np.ndarray
    household_of: np.ndarray
    sizes: np.ndarray
    living: np.ndarray

    @property
    def people(self) -> int:
        """The number of people, those who were removed included."""
        return len(self.kind)

    @property
    def households(self) -> int:
        """The number of households, the empty ones included."""
        return len(self.sizes)

    def _of_types(self, names: Sequence[str] | None) -> np.ndarray:
        kinds = [checks.index("type", name, self.kinds) for name in names or self.kinds]
        return self.living[np.isin(self.kind[self.living], kinds)]


Residents = Population | Census
