"""Households without any contact between them, for layers to join."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from household_abm.population.composition import parse_composition
from household_abm.population.people import Population
from household_abm.values import checks
from household_abm.values.parameters import About, Value
from household_abm.values.signatures import documented


@documented
@dataclass(frozen=True)
class RandomHouseholds(Value):
    """A population that the model draws from its own seed.

    Attributes:
        households: How many households there are.
        composition: Their sizes and types.
    """

    households: Annotated[int, About("number of households", checks.whole(1))] = 1000
    composition: Annotated[Any, About("sizes, or a table by type", parse_composition)] = 4

    def __call__(self, rng: np.random.Generator) -> Population:
        """Draw the households."""
        start, kind = self.composition.sample(self.households, rng)
        return Population(start, kind, self.composition.kinds)
