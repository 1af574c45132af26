"""The pair approximation of Liu, Wu and Yang's model on a fixed network.

Beside the households of each degree, it follows P(i, j), the share of edges with i cases at one end
and j at the other. A clear household's neighbours are taken to be independent of each other and of
its degree, as in the compact pairwise model of House and Keeling. Each then holds

    θ = Σ j P(0, j) / Σ P(0, j)

cases on average. A clear household of degree k is infected at λkθ. One at the end of an edge is
infected at λj along that edge, and at λθQ along its others, where Q is the mean of k − 1 over the
clear ends of edges.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse, special

from household_abm.distributions.base import Floats
from household_abm.theory.base import NoTheoryError
from household_abm.theory.degree_classes import Degrees
from household_abm.theory.endemic import Equations
from household_abm.theory.household_chain import stationary
from household_abm.theory.liu_household import LiuClasses, LiuHousehold

_LARGEST_HOUSEHOLD = 30
_LOG_RANGE = 300
"""Rates are sought within this many powers of e of the recovery rate."""
_FEW_CLEAR = 1e-9
"""Added to a share of clear households that divides, so that rounding errors cannot rule it."""


class PairTheory(LiuClasses):
    """The pair approximation of `LiuSIS`, which is its theory's `pairs`."""

    def __init__(
        self,
        household: LiuHousehold,
        degrees: Degrees,
        network_rate: float,
        initial_infected: float,
    ) -> None:
        if household.size > _LARGEST_HOUSEHOLD:
            raise NoTheoryError(
                f"the pair approximation takes households of at most {_LARGEST_HOUSEHOLD}"
            )
        if not 1e-100 <= household.recovery_rate <= 1e100:
            raise NoTheoryError("the pair approximation needs a recovery_rate from 1e-100 to 1e100")
        if household.log_duration + math.log(household.recovery_rate) > _LOG_RANGE / 2:
            raise NoTheoryError(
                "these households take too long to clear for the pair approximation; "
                "lower household_rate or household_size"
            )
        super().__init__(household, degrees, network_rate, initial_infected)
        self.basis = "a pair approximation"

    @cached_property
    def _edge(self) -> tuple[Any, Any, Any]:
        """An edge's generators: at home, along it at a unit rate, and under a unit force."""
        household = self._household

        def either_end(moves: Any, other: Any) -> Any:
            return sparse.kron(moves, other, "csr") + sparse.kron(other, moves, "csr")

        same = sparse.eye_array(household.size + 1)
        return (
            either_end(household.local, same),
            either_end(household.exposure, sparse.diags_array(household.cases)),
            either_end(household.exposure, same),
        )

    def _beside_clear(self, rate: float, force: float) -> float:
        """Return the steady θ of an edge whose ends get `force` from their other edges."""
        local, along, exposure = self._edge
        moves = (local + rate * along + force * exposure).T.toarray()
        cases = self._household.cases
        return float(stationary(moves, band=len(cases), first=len(cases)) @ cases)

    @cached_property
    def threshold(self) -> float:
        """The λ at which λθ⟨k(k − 1)⟩/⟨k⟩ gives back the small force that led to θ."""
        others = self._degrees.by_end - 1
        if others < 1e-12:
            return math.inf
        if others == math.inf:
            return 0.0

        def surplus(log_rate: float) -> float:
            rate, small = math.exp(log_rate), 1e-40
            return math.log(others * self._beside_clear(rate, small * rate) / small)

        guess = -math.log(others) - self._household.log_duration
        return math.exp(_root(lambda log_rate: -surplus(log_rate), guess))

    def _log_odds(self) -> Floats:
        table, rate = self._degrees.classes, self._outside_rate
        with np.errstate(divide="ignore"):
            per_case = math.log(rate) + self._household.log_duration + np.log(table.degrees)

        def surplus(log_force: float) -> float:
            log_theta = math.log(self._beside_clear(rate, math.exp(log_force)))
            clear = table.ends * special.expit(-per_case - log_theta)
            others = clear @ (table.degrees - 1) / clear.sum()
            return math.log(rate) + log_theta + math.log(others) - log_force

        log_unit = math.log(self._household.recovery_rate)
        if abs(math.log(rate) - log_unit) > _LOG_RANGE:
            raise NoTheoryError("network_rate is too far from recovery_rate to solve for pairs")
        if surplus(log_unit - _LOG_RANGE) <= 0:
            return np.full_like(per_case, -math.inf)
        force = math.exp(_root(surplus, log_unit, lowest=log_unit - _LOG_RANGE))
        return per_case + math.log(self._beside_clear(rate, force))

    def _equations(self) -> Equations:
        cases, rate = self._household.cases, self._outside_rate
        clear = (cases == 0).astype(np.float64)
        nodes = self._by_degree(clear[None])
        others = np.repeat(np.maximum(self._degrees.condensed.degrees - 1, 0), len(cases))
        local, along, exposure = self._edge

        def joined(of_nodes: Any, of_edges: Any) -> Any:
            return sparse.csr_array(sparse.block_diag([of_nodes, of_edges]))

        return Equations(
            np.append(nodes.start, np.outer(self._start, self._start)),
            joined(nodes.local, local + rate * along),
            [joined(nodes.exposure[0], 0 * local), joined(0 * nodes.local, rate * exposure)],
            linalg.block_diag(
                [nodes.sources[0] * others, nodes.sources[0]],
                [np.kron(clear, cases), np.kron(clear, np.ones_like(cases))],
            ),
            {name: np.pad(row, (0, len(cases) ** 2)) for name, row in nodes.columns.items()},
            _closure,
        )


def _closure(sums: Floats) -> tuple[Floats, Floats]:
    """Return θ and θQ, and their slopes, from the numerator and denominator of Q and of θ."""
    ends, edges = sums[1::2] + _FEW_CLEAR
    others, theta = sums[0] / ends, sums[2] / edges
    of_others = np.array([1, -others, 0, 0]) / ends
    of_theta = np.array([0, 0, 1, -theta]) / edges
    slopes = np.array([of_theta, of_theta * others + theta * of_others])
    return np.array([theta, theta * others]), slopes


def _root(falling: Callable[[float], float], guess: float, lowest: float = -math.inf) -> float:
    """Return where a falling function crosses 0, bracketed by ever longer strides from `guess`."""
    side = 1 if falling(guess) > 0 else -1
    for stride in 2.0 ** np.arange(9):
        further = max(guess + side * stride, lowest)
        if (falling(further) > 0) != (side > 0):
            return float(optimize.brentq(falling, guess, further, xtol=1e-13))
        guess = further
    raise NoTheoryError("the pair approximation cannot be solved; use less extreme rates")
