"""A household of Liu, Wu and Yang under a force from outside, whichever theory gives that force."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from household_abm.distributions.base import Floats
from household_abm.theory.degree_classes import Degrees
from household_abm.theory.endemic import Equations, HouseholdTheory, generator, require_states
from household_abm.theory.household_chain import binomial


@dataclass(frozen=True)
class LiuHousehold:
    """The chain of the number of cases in one household."""

    size: int
    household_rate: float
    recovery_rate: float

    @cached_property
    def cases(self) -> Floats:
        """The states: 0, 1, ... `size` cases."""
        require_states(self.size + 1)
        return np.arange(self.size + 1.0)

    @cached_property
    def log_times(self) -> Floats:
        """The log of the mean time with 1, 2, ... cases, from an introduction until none."""
        j = self.cases[1:]
        powers = special.xlogy(j - 1, self.household_rate) - j * math.log(self.recovery_rate)
        return special.gammaln(j) + powers

    @cached_property
    def log_duration(self) -> float:
        """The log of the mean time from an introduction until no cases are left."""
        return float(special.logsumexp(self.log_times))

    @cached_property
    def local(self) -> Any:
        """The generator of infections at home and recoveries."""
        i = np.arange(1, len(self.cases))
        recoveries = generator(self.size + 1, i, i - 1, self.recovery_rate)
        return recoveries + generator(self.size + 1, i[:-1], i[1:], i[:-1] * self.household_rate)

    @cached_property
    def exposure(self) -> Any:
        """The generator of a unit force from outside."""
        return generator(len(self.cases), [0], [1], 1)


class LiuClasses(HouseholdTheory):
    """Households by degree k, each infected when clear at λk times the cases in a neighbour."""

    def __init__(
        self,
        household: LiuHousehold,
        degrees: Degrees,
        network_rate: float,
        initial_infected: float,
        exact: bool = False,
    ) -> None:
        super().__init__(network_rate, initial_infected, exact)
        self._household, self._degrees = household, degrees

    @abstractmethod
    def _log_odds(self) -> Floats:
        """Return the steady log odds of having cases, for each degree, above the threshold."""

    @property
    def _start(self) -> Floats:
        return binomial(self._household.cases, self._household.size, self._initial)

    @cached_property
    def _steady(self) -> Floats:
        if not self.above_threshold:
            return (self._household.cases == 0).astype(np.float64)
        odds, nodes = self._log_odds(), self._degrees.classes.nodes
        if_infected = special.softmax(self._household.log_times)
        return np.append(nodes @ special.expit(-odds), nodes @ special.expit(odds) * if_infected)

    def _distribution(self) -> Floats:
        return self._steady.copy()

    @property
    def prevalence(self) -> float:
        """The share of people infected in the long run."""
        return float(self._distribution() @ self._household.cases / self._household.size)

    def _by_degree(self, sources: Floats) -> Equations:
        """Return the equations of each degree, with these sums over the ends of edges."""
        household = self._household
        share = household.cases / household.size
        return Equations(
            self._start,
            household.local,
            [self._outside_rate * household.exposure],
            sources,
            {"prevalence": share, "susceptible": 1 - share, "infected": share},
        ).on(self._degrees.condensed)
