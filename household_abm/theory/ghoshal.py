"""The self-consistent field of Ghoshal, Sander and Sokolov, for any households and types."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import linalg, sparse

from household_abm.distributions.base import Floats
from household_abm.population import Composition, parse_composition
from household_abm.theory.base import NoTheoryError
from household_abm.theory.endemic import Equations, HouseholdTheory, require_states
from household_abm.theory.household_chain import HouseholdChain
from household_abm.values import checks
from household_abm.values.by_type import each, each_pair, per_pair, per_type

_FAINT = 1e-150
"""A force, relative to recovery, under which no household is infected from outside twice."""


class GhoshalTheory(HouseholdTheory):
    """The theory of `GhoshalSIS`. Make one with `ghoshal`.

    The field is the number infected of each type, per person of any type.
    """

    QUANTITIES: ClassVar[Mapping[str, str]] = {
        **HouseholdTheory.QUANTITIES,
        "r_star": "the households infected by one household, while nearly all are clear",
        "slope_at_threshold": "the rise in prevalence per unit of the rate, at the threshold",
        "prevalence_by_type": "the share of each type infected in the long run",
    }
    _HEADLINE = (*HouseholdTheory._HEADLINE, "r_star")

    def __init__(
        self,
        composition: Composition,
        household_rate: Floats,
        community_rate: float | Floats,
        recovery_rate: Floats,
        random_mixing: bool,
        initial_infected: float,
    ) -> None:
        # The community rates are `_outside_rate` times `_pattern`.
        if isinstance(community_rate, np.ndarray):
            self.threshold_parameter = "factor on community_rate"
            scale, self._pattern = 1.0, community_rate
        else:
            self.threshold_parameter = "community_rate"
            scale, self._pattern = community_rate, np.ones_like(household_rate)
        super().__init__(scale, initial_infected, random_mixing)
        self._composition = composition
        self._household_rate, self._recovery_rate = household_rate, recovery_rate
        self._per_person = composition.shares / composition.mean_size
        self._type_shares = composition.mean_counts / composition.mean_size
        self._recovers = recovery_rate[self._type_shares > 0].all()

    @cached_property
    def _chains(self) -> list[HouseholdChain]:
        counts = self._composition.counts
        require_states((counts + 1.0).prod(axis=1).sum())
        return [HouseholdChain(row, self._household_rate, self._recovery_rate) for row in counts]

    def _field(self, force: Any) -> Any:
        """Return the field that a steady force on each type brings about."""
        return self._per_person @ [chain.stationary(force) @ chain.cases for chain in self._chains]

    def _require_one_type(self, reason: str) -> None:
        if len(self._type_shares) > 1:
            raise NoTheoryError(f"{reason}, which no formula covers for types; use time_course")

    @cached_property
    def _next_generation(self) -> Floats:
        """The field that a small field brings about when `_outside_rate` is 1."""
        if not self._recovers:
            self._require_one_type("some people never recover")
            return np.where(self._pattern > 0, math.inf, 0)
        faint = _FAINT * self._recovery_rate.max()
        response = np.zeros_like(self._pattern)
        with np.errstate(all="ignore"):
            for kind, force in enumerate(faint * np.eye(len(response))):
                for weight, chain in zip(self._per_person, self._chains, strict=True):
                    shares = chain.stationary(force)
                    response[:, kind] += weight * (shares @ chain.cases) / shares[0] / faint
            found = response @ self._pattern.T
        if not np.isfinite(found).all():
            self._require_one_type("some households all but never clear")
            return np.where(self._pattern > 0, math.inf, 0)
        return found

    @cached_property
    def _gain(self) -> float:
        matrix = self._next_generation
        return float(matrix.item() if matrix.size == 1 else abs(np.linalg.eigvals(matrix)).max())

    @property
    def r_star(self) -> float:
        """The households infected by one household, while nearly all are clear."""
        return self._outside_rate * self._gain if self._outside_rate else 0.0

    @property
    def threshold(self) -> float:
        """The `community_rate` at which R* is 1; for a matrix, the factor on it that gives 1."""
        return 1 / self._gain if self._gain else math.inf

    @cached_property
    def slope_at_threshold(self) -> float:
        """The derivative of `prevalence` by `threshold_parameter`, just above the threshold."""
        if not 0 < self.threshold < math.inf:
            raise NoTheoryError(f"the threshold is {self.threshold:g}, so there is no slope at it")
        values, left, right = linalg.eig(self._next_generation * self.threshold, left=True)
        leading = np.flatnonzero(abs(values - 1) < 1e-7)
        if len(leading) != 1:
            raise NoTheoryError("separate groups share the threshold; take each group by itself")
        weights, shape = left[:, leading[0]].real, right[:, leading[0]].real
        shape = shape / shape.sum()
        # Under an imaginary force, the real part of the field is minus its quadratic term.
        step = 1e-9
        bend = self._field(1j * step * self.threshold * (shape @ self._pattern)).real / step**2
        return float(weights @ shape / (weights @ bend) / self.threshold)

    @cached_property
    def _steady(self) -> list[Floats]:
        """The long-run distribution of states, for each kind of household."""
        if not self._recovers:
            self._require_one_type("some people never recover")
            return [self._without_recovery(chain) for chain in self._chains]
        force = self._force() if self.above_threshold else np.zeros(len(self._pattern))
        return [chain.stationary(force) for chain in self._chains]

    def _force(self) -> Floats:
        """Return the self-consistent force, by Newton's method.

        The field that a field brings about is concave and rising, so from everyone infected the
        steps go down to the largest solution. Derivatives are taken by a complex step.
        """
        rates, field = self._outside_rate * self._pattern, self._type_shares
        identity = np.eye(len(field))
        for _ in range(200):
            step = 1e-20 * field.max()
            probes = np.array([self._field(row @ rates) for row in field + 1j * step * identity])
            fall = linalg.lstsq(identity - probes.imag.T / step, field - probes[0].real)[0]
            if not 1e-14 * field.sum() < fall.sum() < field.sum():
                break
            field = np.maximum(field - fall, 0)
        return field @ rates

    def _without_recovery(self, chain: HouseholdChain) -> Floats:
        if self.above_threshold and self._initial:
            return chain.at_random(1)
        shares = chain.at_random(self._initial)
        if self._household_rate.any():
            return shares[0] * chain.at_random(0) + shares[1:].sum() * chain.at_random(1)
        return shares

    def _distribution(self) -> Floats:
        cases = np.concatenate([chain.cases.sum(axis=1) for chain in self._chains])
        parts = zip(self._composition.shares, self._steady, strict=True)
        weights = np.concatenate([share * states for share, states in parts])
        return np.bincount(cases, weights).astype(np.float64)

    @property
    def _steady_field(self) -> Floats:
        parts = zip(self._steady, self._chains, strict=True)
        return self._per_person @ np.array([states @ chain.cases for states, chain in parts])

    @property
    def prevalence(self) -> float:
        """The share of people infected in the long run."""
        return float(self._steady_field.sum())

    @property
    def prevalence_by_type(self) -> dict[str, float]:
        """The share infected in the long run, for each type that occurs."""
        return {kind: float(share) for kind, share in self._by_type(self._steady_field).items()}

    def _by_type(self, field: Floats) -> dict[str, Any]:
        rows = zip(self._composition.kinds, field, self._type_shares, strict=True)
        return {kind: cases / share for kind, cases, share in rows if share}

    def _equations(self) -> Equations:
        chains = self._chains
        weights = np.repeat(self._per_person, [len(chain.cases) for chain in chains])
        field = np.concatenate([chain.cases for chain in chains]).T * weights
        people = np.concatenate([[chain.cases[-1].sum()] * len(chain.cases) for chain in chains])
        infected = field.sum(axis=0)
        columns = {
            "prevalence": infected,
            "susceptible": people * weights - infected,
            "infected": infected,
        }
        if len(field) > 1:
            columns |= {f"prevalence_{kind}": row for kind, row in self._by_type(field).items()}
        by_target = zip(*(chain.exposure for chain in chains), strict=True)
        exposure = [sparse.block_diag(blocks, "csr") for blocks in by_target]
        rates = self._outside_rate * self._pattern
        return Equations(
            np.concatenate([chain.at_random(self._initial) for chain in chains]),
            sparse.csr_array(sparse.block_diag([chain.local for chain in chains])),
            [sum(b * m for b, m in zip(row, exposure, strict=True)) for row in rates],
            field,
            columns,
        )


def ghoshal(
    *,
    household_size: int = 3,
    composition: Any = None,
    household_rate: Any = 0.5,
    community_rate: Any = 0.6,
    recovery_rate: Any = 1,
    reach: int | None = None,
    initial_infected: float = 0.1,
) -> GhoshalTheory:
    """Return the theory of `GhoshalSIS`.

    Args:
        household_size: People in a household (n).
        composition: Households of several sizes or with several types, in place of the size.
        household_rate: Infection of each housemate (w): one value, or [infector][infectee].
        community_rate: One case's contacts outside, in all (B): one value, or a matrix whose
            entry [i][j], times the share of people of type j, is type i's rate towards type j.
        recovery_rate: Each person's recovery (γ): one value, or one for each type.
        reach: How far contacts go on the ring. It changes no number, but only None is exact.
        initial_infected: The share of people infected at time 0.
    """
    if composition is None:
        composition = checks.checked("household_size", checks.whole(1), household_size)
    composition = checks.checked("composition", parse_composition, composition)
    kinds = composition.kinds
    with checks.naming("household_rate"):
        at_home = np.array(per_pair(each_pair(checks.non_negative)(household_rate), kinds))
    with checks.naming("community_rate"):
        outside = each_pair(checks.non_negative)(community_rate)
        if not isinstance(outside, float):
            outside = np.array(per_pair(outside, kinds))
    with checks.naming("recovery_rate"):
        recovery = np.array(per_type(each(checks.non_negative)(recovery_rate), kinds))
    reach = checks.checked("reach", checks.optional(checks.whole(1)), reach)
    return GhoshalTheory(composition, at_home, outside, recovery, reach is None, initial_infected)
