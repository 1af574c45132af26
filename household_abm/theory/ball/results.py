"""The quantities that users ask for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from household_abm.distributions import parse_count
from household_abm.distributions.base import Floats
from household_abm.errors import InputError, LimitError
from household_abm.population.composition import Composition
from household_abm.theory.ball.branching import Branching
from household_abm.theory.ball.degrees import degree_of
from household_abm.theory.ball.doses import Doses
from household_abm.theory.ball.growth import Growth
from household_abm.theory.ball.household import escapes
from household_abm.theory.ball.setting import Classes, Setting, product, ratio
from household_abm.theory.ball.spread import Local, Spread
from household_abm.theory.ball.time_course import TimeCourse
from household_abm.theory.ball.waning import TOLERANCE, Waning
from household_abm.theory.base import NoTheoryError, Theory
from household_abm.vaccination import Vaccination
from household_abm.values import checks

if TYPE_CHECKING:
    import pandas as pd

_CRITICAL = 1 + 1e-12
"""An R* up to this is 1 but for rounding."""


class BallTheory(Theory):
    """An outbreak among households on a random network, in a large population."""

    QUANTITIES: ClassVar[Mapping[str, str]] = {
        "r_star": "households infected by one infected household",
        "r0": "factor by which generations of cases grow",
        "growth_rate": "rate at which new cases rise at first",
        "doubling_time": "time in which they double",
        "secondary_attack_rate": "share of a case's housemates who are infected at home",
        "household_share": "share of new infections that are at home, at first",
        "above_threshold": "whether a major outbreak is possible",
        "p_major": "chance that one first case starts a major outbreak",
        "final_size": "share of people infected in a major outbreak from few first cases",
        "attack_rate": "the same from the model's own first cases",
        "p_major_by_type": "chance of a major outbreak, by type of the first case",
        "final_size_by_type": "share of each type infected in a major outbreak",
        "attack_rate_by_type": "the same from the model's own first cases",
        "entries_per_person": "entries into each state, such as deaths, over all people",
        "household_distribution": "share of households with 0, 1, 2... cases in a major outbreak",
        "critical_rate": "network_rate at which R* is 1",
        "critical_coverage": "coverage at which R* is 1; by default of a perfect vaccine at random",
        "clustering": "chance that two contacts of a person are in contact",
    }
    _HEADLINE = (
        *("r_star", "above_threshold", "final_size", "p_major"),
        *("secondary_attack_rate", "r0", "doubling_time"),
    )

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._composition = setting.composition
        self._classes = Classes(setting)
        self._waning = Waning(setting)

    @cached_property
    def r_star(self) -> float:
        """The mean number of households that one infects, after vaccination; it may be infinite."""
        return self._doses.r_star(self._allocation)

    @property
    def r0(self) -> float:
        """The factor by which generations of cases grow (Pellis, Ball and Trapman).

        A case's generation at home is the length of the shortest chain of contacts to them.
        """
        return self._growth.r0

    @cached_property
    def growth_rate(self) -> float:
        """The exponential rate at which new cases rise at first; negative below the threshold."""
        rate = self._growth.rate
        # Near the threshold no relative error is small, so a tenth as much in R* is allowed.
        if (
            math.isfinite(rate)
            and (error := self._waning.error(rate)) > TOLERANCE / 10
            and (1 + error) * self._growth.radius(rate + TOLERANCE * abs(rate)) > 1
        ):
            raise NoTheoryError(
                "no formula gives the growth rate: reinfection, which theory leaves out, may "
                f"change it by more than {TOLERANCE:.0%}; estimate_growth simulates it"
            )
        return rate

    @property
    def doubling_time(self) -> float:
        """The time in which new cases double, while few have been infected."""
        if not self.above_threshold:
            raise NoTheoryError(
                f"there is no doubling time: R0 is {self.r0:.4g}, so cases do not grow"
            )
        return math.log(2) / self.growth_rate

    @property
    def household_share(self) -> float:
        """The share of new infections that are at home, while they follow the growth rate."""
        return self._growth.share_at_home(self.growth_rate)

    @property
    def secondary_attack_rate(self) -> float:
        """Cases over housemates, pooled, when a random person alone brings the infection home."""
        counts = self._composition.counts
        may_bring = counts @ [sum(start.open.values()) for start in self._setting.starts]
        if not (contacts := self._composition.shares @ (may_bring * (counts.sum(axis=1) - 1))):
            raise NoTheoryError("there is no secondary attack rate: no case has a housemate")
        return min(float(self._doses.census(self._allocation)[:, :-1].sum() / contacts), 1.0)

    @property
    def above_threshold(self) -> bool:
        """Whether R* is above 1."""
        return self.r_star > _CRITICAL

    @property
    def p_major(self) -> float:
        """The chance of a major outbreak from one first case, among all or of `initial_type`."""
        first = self._branching.people * self._may_be_first
        return min(float(ratio(first @ self._starts_outbreak[-1], first.sum())), 1.0)

    @property
    def p_major_by_type(self) -> dict[str, float]:
        """The chance of a major outbreak from one first case of each type that has people."""
        open_ = self._branching.of_type.sum(axis=1)[self._classes.type_of]
        return self._by_type(ratio(self._starts_outbreak, open_))

    @property
    def final_size(self) -> float:
        """The share of all people who are infected in a major outbreak; 0 if there can be none."""
        return self._overall(self._infected)

    @property
    def final_size_by_type(self) -> dict[str, float]:
        """The share of each type who are infected in a major outbreak."""
        return self._by_type(self._infected)

    @property
    def attack_rate(self) -> float:
        """The share ever infected, from the model's own first cases and with them.

        With few of them, it is for an outbreak that takes off.
        """
        return self._overall(self._ever_infected)

    @property
    def attack_rate_by_type(self) -> dict[str, float]:
        """`attack_rate` within each type."""
        return self._by_type(self._ever_infected)

    @property
    def entries_per_person(self) -> dict[str, float]:
        """The entries into each state by the end, such as admissions or deaths, over all people.

        It goes with `attack_rate`. Times the number of people, it is a run's `cumulative_<state>`.
        """
        return self._entries(self._branching.people / self._composition.mean_size)

    @property
    def entries_per_person_by_type(self) -> dict[str, dict[str, float]]:
        """`entries_per_person` within each type."""
        rows = zip(self._composition.kinds, self._branching.of_type, strict=True)
        return {kind: self._entries(shares) for kind, shares in rows if shares.any()}

    def _entries(self, shares: Floats) -> dict[str, float]:
        """Return the entries into each state, among people who are these shares of each class."""
        setting, classes = self._setting, self._classes
        found = dict.fromkeys(setting.states[1:], 0.0)
        cases = (shares * self._ever_infected[-1]).tolist()
        for share, kind, responds in zip(cases, classes.type_of, classes.responds, strict=True):
            course = ((responds and setting.protected) or setting.courses)[kind]
            for state, entries in course.entries.items():
                found[state] = found.get(state, 0.0) + share * entries
        return found

    def time_course(self, times: ArrayLike) -> "pd.DataFrame":
        """Solve for the mean epidemic from the model's first cases, at times from 0 up.

        It needs exponential or Erlang periods. From few first cases, a run is shifted in time by
        chance.

        Returns:
            A row for each time, with `time`, the share in each state, `prevalence` and
            `attack_rate`.
        """
        import pandas as pd

        self._require_an_end("time course")
        if self._setting.protected:
            raise NoTheoryError("no formula gives the time course under a vaccine's chances")
        if self._setting.first_share is None:
            raise NoTheoryError("a time course needs first cases; give initial_infected")
        with checks.naming("times"):
            wanted = np.array([checks.non_negative(t) for t in np.ravel(np.asarray(times, object))])
        if not len(wanted):
            raise InputError("times must list at least one time")
        ascending, row = np.unique(wanted, return_inverse=True)
        equations, setting = self._equations, self._setting
        susceptible, cases = (part[row] for part in equations.solve(ascending))
        table = pd.DataFrame(0.0, range(len(row)), list(setting.states))
        for start, people in zip(setting.starts, self._composition.mean_counts, strict=True):
            for state in start.shares.keys() - start.open.keys():
                table[state] += people * start.shares[state]
        for state in table:
            table[state] += susceptible[:, np.array(self._classes.state_of) == state].sum(axis=1)
            table[state] += cases[:, equations.names == state].sum(axis=1)
        ill = {n for one in setting.courses for n, state in one.states.items() if state.infected}
        table["prevalence"], table["attack_rate"] = table[list(ill)].sum(axis=1), cases.sum(axis=1)
        table /= self._composition.mean_size
        table.insert(0, "time", wanted)
        return table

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
        if given.ndim > 2:
            raise NoTheoryError("there is no one critical rate for several networks; use solve")
        pattern = given / (given.max() or 1) if given.ndim else np.ones(())
        local = self._doses.spread.local
        rate = _critical("network_rate", lambda x: Spread(local, x * pattern).r_star(census))
        Waning(replace(self._setting, network_rate=rate * pattern))
        if not given.ndim:
            return rate
        kinds = self._composition.kinds
        rows = (dict(zip(kinds, row, strict=True)) for row in (rate * pattern).tolist())
        return dict(zip(kinds, rows, strict=True))

    @cached_property
    def critical_common_rate(self) -> float:
        """The rate at which R* is 1 when all household and network rates equal it."""

        def r_star(rate: float) -> float:
            local = Local(self._classes, ((np.array(rate), 0),))
            return Spread(local, np.array(rate)).r_star(np.tensordot(self._shares, local.census, 1))

        rate = np.array(_critical("common rate", r_star))
        Waning(replace(self._setting, at_home=((rate, 0),), network_rate=rate))
        return float(rate)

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
        excess = np.array([[degree.excess for degree in row] for row in setting.degrees])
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
        if setting.mean_degree.size > 1:
            raise NoTheoryError(
                "the standard network model is for one type of person and one network"
            )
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
        local = Local(self._classes, self._setting.at_home)
        return Doses(Spread(local, self._setting.network_rate))

    @cached_property
    def _optimal(self) -> Floats:
        if not (plan := self._setting.vaccination):
            raise NoTheoryError("an optimal allocation needs a vaccine; give vaccination")
        allocation = self._doses.allocate("optimal", plan.coverage)
        if 0 < plan.coverage < 1 and np.isinf(self._doses.r_star(allocation)):
            raise NoTheoryError(
                "no allocation is optimal, since R* stays infinite; use another strategy, "
                "or give the degree distribution a maximum"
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

    @cached_property
    def _growth(self) -> Growth:
        return Growth(self._doses.spread, self._shares, self.r_star)

    @cached_property
    def _equations(self) -> TimeCourse:
        return TimeCourse(self._doses.spread, self._shares, self._seeds)

    @cached_property
    def _starts_outbreak(self) -> Floats:
        return self._branching.starts_outbreak() if self.above_threshold else self._branching.nobody

    def _require_an_end(self, what: str) -> None:
        if self._setting.reinfects:
            raise NoTheoryError(f"there is no {what}: people can be infected again")

    def _require_one_outcome(self) -> None:
        radii = self._doses.spread.radii(self._doses.census(self._allocation))
        if sum(radius > _CRITICAL for radius in radii) > 1:
            raise NoTheoryError(
                "there is no one final size: parts of the population that do not infect each "
                "other both ways can each have a major outbreak; model them apart, or simulate"
            )

    @cached_property
    def _infected(self) -> Floats:
        self._require_an_end("final size")
        self._require_one_outcome()
        return self._branching.infected() if self.above_threshold else self._branching.nobody

    @property
    def _may_be_first(self) -> np.ndarray:
        """Whether first cases are drawn from each class."""
        kinds, first = np.array(self._composition.kinds), self._setting.initial_type
        return (kinds[self._classes.type_of] == first) | (first is None)

    @cached_property
    def _seeds(self) -> Floats:
        """The share of each class who are first cases."""
        candidates = self._branching.people @ self._may_be_first / self._composition.mean_size
        share = self._setting.first_share or 0.0
        return self._may_be_first * min(float(ratio(np.array(share), candidates)), 1.0)

    @cached_property
    def _ever_infected(self) -> Floats:
        if self._setting.first_share is None:
            return self._infected
        self._require_an_end("attack rate")
        if not self._seeds.any():
            return self._branching.nobody
        if self._setting.initial_type and self.above_threshold:
            self._require_one_outcome()
            if self.p_major < 1e-12:
                raise NoTheoryError("the first cases cannot reach those who spread it; simulate")
        return self._branching.infected(self._seeds)

    @cached_property
    def _cases_by_kind(self) -> Floats:
        return self._cases_at_home(self._branching.spared_from_outside(self._infected))

    @property
    def _own_household_distribution(self) -> Floats:
        """`household_distribution` from the model's own first cases."""
        spared = self._branching.spared_from_outside(self._ever_infected, self._seeds)
        return self._composition.shares @ self._cases_at_home(spared)

    def _cases_at_home(self, spared: Floats) -> Floats:
        """Return the chances by [kind of household, cases], given those of escape from outside."""
        doses, composition, local = self._doses, self._composition, self._doses.spread.local
        kinds = np.arange(len(composition.shares))
        options = (doses.kind[:, None] == kinds) * self._allocation[:, None] / composition.shares
        found = np.zeros((len(kinds), composition.counts.sum(axis=1).max() + 1))
        for within, shares in zip(
            local.blocks, local.split(doses.to_groups @ options), strict=True
        ):
            lattice = within.lattice
            group, kind = np.nonzero(shares)
            # An epidemic for each kind of household, and number who are not immune.
            kind, size = np.unique([kind, lattice.sizes[group]], axis=1)
            each = shares[:, kind] * (lattice.sizes[:, None] == size)
            left = within.survivors(escapes(lattice, spared[-1:].T) * each[lattice.outer])
            np.add.at(found, (kind, np.maximum(size - lattice.sizes[:, None], 0)), left)
        return found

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
