"""The degree-class equations of Liu, Tang and Yang, with births and deaths."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from household_abm.theory.base import NoTheoryError
from household_abm.theory.degree_classes import Degrees
from household_abm.theory.endemic import EndemicTheory, Equations, generator, rate
from household_abm.values import checks

_STATES = "empty", "susceptible", "infected"


class VitalTheory(EndemicTheory):
    """The theory of `VitalSIS`. Make one with `vital`. All shares are of sites."""

    QUANTITIES: ClassVar[Mapping[str, str]] = {
        **EndemicTheory.QUANTITIES,
        "prevalence": "the share of sites infected in the long run",
        "growth_rate": "the exponential growth rate of a few cases",
        "steady_states": "the shares of sites in each steady state, and whether it is stable",
    }

    def __init__(
        self,
        degrees: Degrees,
        network_rate: float,
        birth_rate: float,
        death_rate: float,
        recovery_rate: float,
        disease_death_rate: float,
        annealed: bool,
        initial_infected: float,
    ) -> None:
        super().__init__(network_rate, initial_infected, annealed)
        self._degrees = degrees
        self._birth, self._death = birth_rate, death_rate
        self._recovery, self._disease_death = recovery_rate, disease_death_rate
        self._removal = recovery_rate + disease_death_rate
        # The share of sites occupied without the infection, and with everyone infected.
        self._occupied = birth_rate / (birth_rate + death_rate) if death_rate else 1.0
        self._most = birth_rate / (birth_rate + disease_death_rate) if disease_death_rate else 1.0

    @property
    def _contacts(self) -> float:
        """The susceptible neighbours of a typical early case."""
        return self._occupied * self._degrees.by_end if self._occupied else 0.0

    @property
    def threshold(self) -> float:
        """λc = (δ + α)(γ + β) / δ × ⟨k⟩ / ⟨k²⟩."""
        return self._removal / self._contacts if self._contacts else math.inf

    @property
    def growth_rate(self) -> float:
        """The exponential growth rate of a few cases in the disease-free steady state."""
        return (self._outside_rate * self._contacts if self._outside_rate else 0.0) - self._removal

    @cached_property
    def _endemic(self) -> tuple[float, float]:
        """The shares of sites that are susceptible and infected in the long run."""
        if not (self.above_threshold and self._most):
            return self._occupied, 0.0
        log_gain = math.log(self._outside_rate) + math.log(self._occupied)
        log_gain -= math.log(self._removal) + math.log(self._most)
        odds, nodes = self._degrees.log_odds(log_gain, self._most), self._degrees.classes.nodes
        return (
            float(self._occupied * nodes @ special.expit(-odds)),
            float(self._most * nodes @ special.expit(odds)),
        )

    @property
    def prevalence(self) -> float:
        """The share of sites infected in the long run."""
        if self._removal:
            return self._endemic[1]
        if not (self._outside_rate and self._initial and self._degrees.by_end):
            return self._initial
        if not self._occupied:
            raise NoTheoryError(
                "nobody is born and cases last for ever, so no formula gives their share; "
                "use time_course"
            )
        table = self._degrees.classes
        return float(1 - (1 - self._initial) * table.nodes[table.degrees == 0].sum())

    @property
    def steady_states(self) -> dict[str, dict[str, float]]:
        """The `disease_free` state and, above the threshold, the `endemic` one.

        Each has the shares `empty`, `susceptible` and `infected`, and whether it is `stable`.
        The disease-free state is stable up to the threshold, and the endemic one wherever it
        exists.
        """
        if not self._removal or (self._disease_death and not self._birth + self._death):
            raise NoTheoryError(
                "with these rates of 0, where the sites end up depends on the start; "
                "use time_course"
            )
        found = {"disease_free": (self._occupied, 0.0, not self.above_threshold)}
        if self.above_threshold:
            found["endemic"] = (*self._endemic, True)
        return {
            name: {"empty": max(1 - x - y, 0.0), "susceptible": x, "infected": y, "stable": stable}
            for name, (x, y, stable) in found.items()
        }

    def _equations(self) -> Equations:
        rates = self._birth, self._death, self._recovery, self._disease_death
        shares = np.eye(3)
        return Equations(
            np.array([0, 1 - self._initial, self._initial]),
            generator(3, [0, 1, 2, 2], [1, 0, 1, 0], rates),
            [generator(3, [1], [2], self._outside_rate)],
            shares[2:],
            {"prevalence": shares[2], **dict(zip(_STATES, shares, strict=True))},
        ).on(self._degrees.classes.condensed())


def vital(
    *,
    degree: Any = 6,
    network_rate: float = 0.2,
    birth_rate: float = 0.5,
    death_rate: float = 0.05,
    recovery_rate: float = 0.3,
    disease_death_rate: float = 0.2,
    annealed: bool = False,
    initial_infected: float = 0.1,
) -> VitalTheory:
    """Return the theory of `VitalSIS`.

    Args:
        degree: A site's number of neighbours: a count distribution, an array of degrees or a graph.
        network_rate: Infection by each infected neighbour (λ).
        birth_rate: Births at an empty site (δ).
        death_rate: Death of a susceptible (α).
        recovery_rate: Cure of a case (γ).
        disease_death_rate: Death of a case (β).
        annealed: Whether each contact goes to a fresh site. It changes no number, but makes the
            results exact.
        initial_infected: The share of sites infected at time 0; the others are susceptible.
    """
    return VitalTheory(
        checks.checked("degree", Degrees, degree),
        rate("network_rate", network_rate),
        rate("birth_rate", birth_rate),
        rate("death_rate", death_rate),
        rate("recovery_rate", recovery_rate),
        rate("disease_death_rate", disease_death_rate),
        checks.checked("annealed", checks.flag, annealed),
        initial_infected,
    )
