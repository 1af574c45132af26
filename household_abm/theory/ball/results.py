"""The quantities that users ask for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy import optimize

from household_abm.distributions import parse_count
from household_abm.distributions.base import Floats
from household_abm.errors import LimitError
from household_abm.population.composition import Composition
from household_abm.theory.ball.branching import Branching
from household_abm.theory.ball.degrees import degree_of
from household_abm.theory.ball.doses import Doses
from household_abm.theory.ball.household import escapes
from household_abm.theory.ball.setting import Classes, Setting, product
from household_abm.theory.ball.spread import Local, Spread
from household_abm.theory.base import NoTheoryError, Theory
from household_abm.vaccination import Vaccination

if TYPE_CHECKING:
    import pandas as pd

_CRITICAL = 1 + 1e-12
"""An R* up to this is 1 but for rounding."""


class BallTheory(Theory):
    """SIR among households on a random network, in a large population. Make one with `ball`."""

    QUANTITIES: ClassVar[Mapping[str, str]] = {
        "r_star": "households infected by one infected household",
        "above_threshold": "whether a major outbreak is possible",
        "p_major": "chance that one first case starts a major outbreak",
        "final_size": "share of people infected in a major outbreak",
        "p_major_by_type": "chance of a major outbreak, by type of the first case",
        "final_size_by_type": "share of each type infected in a major outbreak",
        "household_distribution": "share of households with 0, 1, 2... cases in a major outbreak",
        "critical_rate": "network_rate at which R* is 1",
        "critical_coverage": "coverage at which R* is 1; by default of a perfect vaccine at random",
        "clustering": "chance that two contacts of a person are in contact",
    }

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._composition = setting.composition
        self._classes = Classes(setting)

    @cached_property
    def r_star(self) -> float:
        """The mean number of households that one infects, after vaccination; it may be infinite."""
        return self._doses.r_star(self._allocation)

    @property
    def above_threshold(self) -> bool:
        """Whether R* is above 1."""
        return self.r_star > _CRITICAL

    @property
    def p_major(self) -> float:
        """The chance of a major outbreak from one first case, among all or of `initial_type`."""
        if self._setting.initial_type:
            return self.p_major_by_type[self._setting.initial_type]
        return self._overall(self._starts_outbreak)

    @property
    def p_major_by_type(self) -> dict[str, float]:
        """The chance of a major outbreak from one first case of each type that has people."""
        return self._by_type(self._starts_outbreak)

    @property
    def final_size(self) -> float:
        """The share of all people who are infected in a major outbreak; 0 if there can be none."""
        return self._overall(self._infected)

    @property
    def final_size_by_type(self) -> dict[str, float]:
        """The share of each type who are infected in a major outbreak."""
        return self._by_type(self._infected)

    @property
    def household_distribution(self) -> Floats:
        """The share of households with 0, 1, 2... members infected in a major outbreak."""
        return self._composition.shares @ self._cases_by_kind

    @property
    def household_distribution_by_size(self) -> dict[int, Floats]:
        """`household_distribution` among the households of each size."""
        sizes = self._composition.counts.sum(axis=1)
        return {n: self._cases_among(sizes == n, n) for n in np.unique(sizes).tolist()}

    @property
    def household_distribution_by_kind(self) -> dict[tuple[int, ...], Floats]:
        """`household_distribution` among the households with each number of people by type."""
        counts = self._composition.counts
        return {
            tuple(kind): self._cases_among((counts == kind).all(axis=1), sum(kind))
            for kind in counts.tolist()
        }

    @cached_property
    def critical_rate(self) -> float | dict[str, dict[str, float]]:
        """The `network_rate` at which R* is 1, with all else, and who has the doses, unchanged.

        A matrix gives a matrix by type name, with every entry multiplied by the same factor.
        """
        given, census = self._setting.network_rate, self._doses.census(self._allocation)
        pattern = given / (given.max() or 1) if given.ndim else np.ones(())
        local = self._doses.spread.local
        rate = _critical("network_rate", lambda x: Spread(local, x * pattern).r_star(census))
        if not given.ndim:
            return rate
        kinds = self._composition.kinds
        rows = (dict(zip(kinds, row, strict=True)) for row in (rate * pattern).tolist())
        return dict(zip(kinds, rows, strict=True))

    @cached_property
    def critical_common_rate(self) -> float:
        """The rate at which R* is 1 when all household and network rates equal it."""

        def r_star(rate: float) -> float:
            local = Local(self._classes, np.array(rate))
            return Spread(local, np.array(rate)).r_star(np.tensordot(self._shares, local.census, 1))

        return _critical("common rate", r_star)

    @cached_property
    def critical_coverage(self) -> float:
        """The coverage at which the vaccine and strategy bring R* to 1; 0 if it is there already.

        Without `vaccination`, it is that of a perfect vaccine given to random people.
        """
        if not (plan := self._setting.vaccination):
            if not self.above_threshold:
                return 0.0
            try:
                perfect = BallTheory(replace(self._setting, vaccination=Vaccination("random", 0)))
            except LimitError as error:
                raise NoTheoryError(f"no critical coverage: {error}") from None
            return perfect.critical_coverage

        def r_star(coverage: float) -> float:
            return self._doses.r_star(self._doses.allocate(plan.strategy, coverage))

        if r_star(0) <= _CRITICAL:
            return 0.0
        if (least := r_star(1)) > _CRITICAL:
            raise NoTheoryError(f"no coverage is enough: R* is {least:.4g} with full coverage")
        if np.isinf(r_star(1 - 1e-9)):
            return 1.0
        return _crossing(r_star, 0, 1)

    @property
    def optimal_allocation(self) -> "pd.DataFrame":
        """The doses that minimise R* at the plan's coverage, whatever its strategy.

        Each row has a kind of household (a column for each type), its doses (`vaccinated_<type>`)
        and the `share` of all households that are of that kind and get those doses.
        """
        import pandas as pd

        allocation, kinds = self._optimal, self._composition.kinds
        used = np.flatnonzero(allocation > 1e-14)
        members = self._composition.counts[self._doses.kind[used]]
        doses = np.zeros_like(members)
        doses[:, self._setting.eligible] = self._doses.given[used]
        names = [*kinds, *(f"vaccinated_{kind}" for kind in kinds)]
        return pd.DataFrame(np.c_[members, doses], columns=names).assign(share=allocation[used])

    @property
    def mean_degree(self) -> float:
        """The mean number of network neighbours of a person."""
        by_type = (self._setting.mean_degree * self._setting.paired).sum(axis=1)
        return float(self._composition.mean_counts @ by_type / self._composition.mean_size)

    @property
    def clustering(self) -> float:
        """The share of connected triples that are triangles, with housemates all in contact."""
        setting, counts = self._setting, self._composition.counts
        means = setting.mean_degree * setting.paired
        excess = np.array([[law.excess for law in row] for row in setting.degrees])
        degree = means.sum(axis=1)
        two_edges = degree**2 + product(means, product(excess, setting.paired) - means).sum(axis=1)
        mates = counts.sum(axis=1, keepdims=True) - 1
        people = self._composition.shares[:, None] * counts
        triangles = (people * mates * (mates - 1)).sum()
        triples = triangles + product(people, 2 * mates * degree + two_edges).sum()
        if not triples:
            raise NoTheoryError("there is no clustering coefficient: nobody has two contacts")
        return float(triangles / triples)

    @cached_property
    def standard_network(self) -> "BallTheory":
        """The model without households in which people have as many contacts in all.

        Every edge has `network_rate`. Its `critical_rate` compares with `critical_common_rate`.
        """
        setting, composition = self._setting, self._composition
        if len(composition.kinds) > 1:
            raise NoTheoryError("the standard network model is defined for one type of person")
        if setting.vaccination and setting.vaccination.strategy != "random":
            raise NoTheoryError("the standard network model has no households to share doses by")
        sizes = composition.counts[:, 0]
        lives_with = np.bincount(sizes - 1, composition.shares * sizes / composition.mean_size)
        housemates = parse_count(f"shares({', '.join(map(repr, lives_with.tolist()))}, start=0)")
        alone = Composition(composition.kinds, np.ones((1, 1), dtype=np.int64), np.ones(1))
        degree = setting.degrees[0][0] + degree_of(housemates)
        return BallTheory(replace(setting, composition=alone, degrees=[[degree]]))

    @cached_property
    def _doses(self) -> Doses:
        local = Local(self._classes, self._setting.household_rate)
        return Doses(Spread(local, self._setting.network_rate))

    @cached_property
    def _optimal(self) -> Floats:
        if not (plan := self._setting.vaccination):
            raise NoTheoryError("an optimal allocation needs a vaccine; give vaccination")
        allocation = self._doses.allocate("optimal", plan.coverage)
        if 0 < plan.coverage < 1 and np.isinf(self._doses.r_star(allocation)):
            raise NoTheoryError(
                "no allocation is optimal, since R* stays infinite; use another strategy, "
                "or give the degree law a maximum"
            )
        return allocation

    @cached_property
    def _allocation(self) -> Floats:
        plan = self._setting.vaccination or Vaccination("random", 0)
        if plan.strategy == "optimal":
            return self._optimal
        return self._doses.allocate(plan.strategy, plan.coverage)

    @cached_property
    def _shares(self) -> Floats:
        return self._doses.to_groups @ self._allocation

    @cached_property
    def _branching(self) -> Branching:
        return Branching(self._doses.spread, self._shares)

    @property
    def _nobody(self) -> Floats:
        return np.zeros((self._classes.types + 1, len(self._classes.type_of)))

    @cached_property
    def _starts_outbreak(self) -> Floats:
        return self._branching.starts_outbreak() if self.above_threshold else self._nobody

    @cached_property
    def _infected(self) -> Floats:
        radii = self._doses.spread.radii(self._doses.census(self._allocation))
        if sum(radius > _CRITICAL for radius in radii) > 1:
            raise NoTheoryError(
                "there is no one final size: parts of the population that do not infect each "
                "other both ways can each have a major outbreak; model them apart, or simulate"
            )
        return self._branching.infected() if self.above_threshold else self._nobody

    @cached_property
    def _cases_by_kind(self) -> Floats:
        lattice, doses, composition = self._classes.lattice, self._doses, self._composition
        kinds = np.arange(len(composition.shares))
        options = (doses.kind[:, None] == kinds) * self._allocation[:, None] / composition.shares
        outside = escapes(lattice, self._branching.spared_from_outside(self._infected)[-1:].T)
        start = outside * (doses.to_groups @ options)[lattice.outer]
        left = doses.spread.local.within.survivors(start)
        cases = np.maximum(composition.counts.sum(axis=1) - lattice.sizes[:, None], 0)
        return np.array(
            [np.bincount(cases[:, k], left[:, k], lattice.sizes[-1] + 1) for k in kinds]
        )

    def _cases_among(self, kinds: np.ndarray, size: int) -> Floats:
        shares = self._composition.shares[kinds]
        return shares @ self._cases_by_kind[kinds, : size + 1] / shares.sum()

    def _overall(self, chances: Floats) -> float:
        return min(float(self._branching.people @ chances[-1] / self._composition.mean_size), 1.0)

    def _by_type(self, chances: Floats) -> dict[str, float]:
        rows = zip(self._composition.kinds, self._branching.of_type, strict=True)
        return {kind: min(float(row @ chances[-1]), 1.0) for kind, row in rows if row.any()}


def _crossing(r_star: Callable[[float], float], low: float, high: float) -> float:
    """Return where R* is 1, between one end above the threshold and one that is not."""

    def gap(x: float) -> float:
        value = r_star(x)
        return 0.0 if 1 <= value <= _CRITICAL else 1 / (1 + value) - 0.5

    return float(optimize.brentq(gap, low, high, xtol=1e-14))


def _critical(name: str, r_star: Callable[[float], float]) -> float:
    """Return the rate at which a rising R* passes 1."""
    if (least := r_star(0)) > _CRITICAL:
        raise NoTheoryError(f"there is no critical {name}: casual contacts give R* {least:.4g}")
    if (most := r_star(1e60)) <= _CRITICAL:
        raise NoTheoryError(f"there is no critical {name}: R* never rises above {most:.4g}")
    if r_star(1e-60) > _CRITICAL:
        return 0.0
    return 10 ** _crossing(lambda power: r_star(10**power), -60, 60)
