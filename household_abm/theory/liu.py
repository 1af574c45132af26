"""The degree-class equations of Liu, Wu and Yang."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from household_abm.distributions.base import Floats
from household_abm.theory.base import NoTheoryError
from household_abm.theory.degree_classes import Degrees
from household_abm.theory.endemic import Equations, rate
from household_abm.theory.liu_household import LiuClasses, LiuHousehold
from household_abm.theory.pairs import PairTheory
from household_abm.values import checks


class LiuTheory(LiuClasses):
    """The theory of `LiuSIS`. Make one with `liu`."""

    QUANTITIES: ClassVar[Mapping[str, str]] = {
        **LiuClasses.QUANTITIES,
        "pairs": "the pair approximation, which is closer on a fixed network",
    }
    _HEADLINE = (*LiuClasses._HEADLINE, "pairs.threshold", "pairs.prevalence")

    @cached_property
    def pairs(self) -> PairTheory:
        """The same quantities in the pair approximation, for a fixed network."""
        if self.exact:
            raise NoTheoryError(
                "an annealed network has no lasting pairs, and its mean field is exact"
            )
        return PairTheory(self._household, self._degrees, self._outside_rate, self._initial)

    def summary(self) -> dict[str, Any]:
        """Return the summary of every theory, with that of `pairs` nested in it."""
        found = super().summary()
        if "pairs" in found:
            found["pairs"] = self.pairs.summary()
        return found

    @cached_property
    def threshold(self) -> float:
        """λc = ⟨k⟩ / (⟨k²⟩ f), where f is the time that one introduction's cases add up to."""
        if not self._degrees.by_end:
            return math.inf
        if not self._household.recovery_rate:
            return 0.0
        log_f = special.logsumexp(self._household.log_times, b=self._household.cases[1:])
        return float(np.exp(-log_f) / self._degrees.by_end)

    def _log_odds(self) -> Floats:
        household = self._household
        most = special.softmax(household.log_times) @ household.cases[1:]
        return self._degrees.log_odds(math.log(self._outside_rate) + household.log_duration, most)

    def _distribution(self) -> Floats:
        if self._household.recovery_rate:
            return super()._distribution()
        shares, table = self._start, self._degrees.classes
        if self._outside_rate and self._initial:
            spared = shares[0] * table.nodes[table.degrees == 0].sum()
            shares[:2] = spared, shares[0] + shares[1] - spared
        if self._household.household_rate:
            shares = np.r_[shares[0], np.zeros(self._household.size - 1), shares[1:].sum()]
        return shares

    def _equations(self) -> Equations:
        return self._by_degree(self._household.cases[None])


def liu(
    *,
    household_size: int = 4,
    degree: Any = 4,
    network_rate: float = 0.05,
    household_rate: float = 0.6,
    recovery_rate: float = 1,
    annealed: bool = False,
    initial_infected: float = 0.1,
) -> LiuTheory:
    """Return the theory of `LiuSIS`.

    Args:
        household_size: People in a household (N).
        degree: A household's number of neighbours: a count distribution, an array of degrees or a
            graph.
        network_rate: Infection of a clear household by each case next to it (λ).
        household_rate: Infections at home by each case, in all (β).
        recovery_rate: Recoveries in an infected household, in all (γ).
        annealed: Whether each contact goes to a fresh household. It changes no number, but makes
            the results exact, and leaves no `pairs`.
        initial_infected: The share of people infected at time 0.
    """
    household = LiuHousehold(
        checks.checked("household_size", checks.whole(1), household_size),
        rate("household_rate", household_rate),
        rate("recovery_rate", recovery_rate),
    )
    return LiuTheory(
        household,
        checks.checked("degree", Degrees, degree),
        rate("network_rate", network_rate),
        initial_infected,
        checks.checked("annealed", checks.flag, annealed),
    )
