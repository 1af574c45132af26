"""The degree-class equations of Liu, Wu and Yang."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from household_abm.distributions.base import Floats
from household_abm.theory.degree_classes import Degrees
from household_abm.theory.endemic import (
    Equations,
    HouseholdTheory,
    checked,
    generator,
    rate,
    require_states,
)
from household_abm.theory.household_chain import binomial
from household_abm.values import checks


class LiuTheory(HouseholdTheory):
    """The theory of `LiuSIS`. Make one with `liu`."""

    def __init__(
        self,
        size: int,
        degrees: Degrees,
        network_rate: float,
        household_rate: float,
        recovery_rate: float,
        annealed: bool,
        initial_infected: float,
    ) -> None:
        super().__init__(network_rate, initial_infected, annealed)
        self._size, self._degrees = size, degrees
        self._household_rate, self._recovery_rate = household_rate, recovery_rate

    @cached_property
    def _cases(self) -> Floats:
        require_states(self._size + 1)
        return np.arange(self._size + 1.0)

    @cached_property
    def _log_times(self) -> Floats:
        """The log of the mean time with 1, 2, ... cases, from an introduction until none."""
        j, recovery = self._cases[1:], self._recovery_rate
        powers = special.xlogy(j - 1, self._household_rate) - j * math.log(recovery)
        return special.gammaln(j) + powers

    @property
    def _start(self) -> Floats:
        return binomial(self._cases, self._size, self._initial)

    @cached_property
    def threshold(self) -> float:
        """λc = ⟨k⟩ / (⟨k²⟩ f), where f is the time that one introduction's cases add up to."""
        if not self._degrees.by_end:
            return math.inf
        if not self._recovery_rate:
            return 0.0
        log_f = special.logsumexp(self._log_times, b=self._cases[1:])
        return float(np.exp(-log_f) / self._degrees.by_end)

    @cached_property
    def _steady(self) -> Floats:
        if not self._recovery_rate:
            return self._without_recovery()
        if not self.above_threshold:
            return np.append(1.0, np.zeros(self._size))
        if_infected = special.softmax(self._log_times)
        log_gain = math.log(self._outside_rate) + special.logsumexp(self._log_times)
        odds = self._degrees.log_odds(log_gain, if_infected @ self._cases[1:])
        nodes = self._degrees.classes.nodes
        return np.append(nodes @ special.expit(-odds), nodes @ special.expit(odds) * if_infected)

    def _without_recovery(self) -> Floats:
        shares, table = self._start, self._degrees.classes
        if self._outside_rate and self._initial:
            spared = shares[0] * table.nodes[table.degrees == 0].sum()
            shares[:2] = spared, shares[0] + shares[1] - spared
        if self._household_rate:
            shares = np.r_[shares[0], np.zeros(self._size - 1), shares[1:].sum()]
        return shares

    def _distribution(self) -> Floats:
        return self._steady.copy()

    @property
    def prevalence(self) -> float:
        """The share of people infected in the long run."""
        return float(self._steady @ self._cases / self._size)

    def _equations(self) -> Equations:
        cases, states = self._cases, self._size + 1
        i = np.arange(1, states)
        local = generator(states, i, i - 1, self._recovery_rate)
        local += generator(states, i[:-1], i[1:], i[:-1] * self._household_rate)
        share = cases / self._size
        return Equations(
            self._start,
            local,
            [generator(states, [0], [1], self._outside_rate)],
            cases[None],
            {"prevalence": share, "susceptible": 1 - share, "infected": share},
        ).on(self._degrees.classes.condensed())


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
        degree: A household's number of neighbours: a count law, an array of degrees or a graph.
        network_rate: Infection of a clear household by each case next to it (λ).
        household_rate: Infections at home by each case, in all (β).
        recovery_rate: Recoveries in an infected household, in all (γ).
        annealed: Whether each contact goes to a fresh household. It changes no number, but makes
            the results exact.
        initial_infected: The share of people infected at time 0.
    """
    return LiuTheory(
        checked("household_size", household_size, checks.whole(1)),
        checked("degree", degree, Degrees),
        rate("network_rate", network_rate),
        rate("household_rate", household_rate),
        rate("recovery_rate", recovery_rate),
        checked("annealed", annealed, checks.flag),
        initial_infected,
    )
