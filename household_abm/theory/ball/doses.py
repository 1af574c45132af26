"""How each strategy shares doses among households, and the allocation that minimises R*."""

from functools import cached_property

import numpy as np
from scipy import optimize, sparse, special

from household_abm.distributions.base import Floats, Integers
from household_abm.theory.ball.lattice import subgroups
from household_abm.theory.ball.spread import Spread

COVERED = ("random", "households", "equalizing", "optimal")
"""The strategies that do not depend on the network."""


def _binomial(some: Integers, of: Integers, chance: float) -> Floats:
    return (special.binom(of, some) * chance**some * (1 - chance) ** (of - some)).prod(axis=1)


class Doses:
    """The options for a household. An allocation is the share of all households that take each.

    Attributes:
        kind: The row of the composition that each option is for.
        given: Doses by [option, eligible type].
        to_groups: The chance by [group, option] that responses and immunity make it that group.
    """

    def __init__(self, spread: Spread) -> None:
        self.spread = spread
        classes = spread.classes
        setting = classes.setting
        self._composition = composition = setting.composition
        self.kind, self.given = subgroups(composition.counts[:, setting.eligible])
        self._eligible = composition.counts[self.kind][:, setting.eligible]
        self._doses = self.given.sum(axis=1)
        self._everyone = float(composition.mean_counts[setting.eligible].sum())

        option, responders = subgroups(self.given)
        efficacy = setting.vaccination.efficacy if setting.vaccination else 1.0
        row, members, ways = classes.split(composition.counts[self.kind[option]], responders)
        chances, option = (
            ways * _binomial(responders, self.given[option], efficacy)[row],
            option[row],
        )
        block, group = classes.block_of[self.kind[option]], np.zeros(len(row), np.int64)
        for number, lattice in enumerate(classes.lattices):
            own = block == number
            group[own] = spread.local.offsets[number] + lattice.find(members[own])
        shape = len(spread.local.groups), len(self.kind)
        self.to_groups = sparse.csr_array((chances, (group, option)), shape)

    @cached_property
    def _censuses(self) -> Floats:
        census = self.spread.local.census
        flat = self.to_groups.T @ census.reshape(len(census), -1)
        return np.moveaxis(flat.reshape(-1, *census.shape[1:]), 0, -1)

    def census(self, allocation: Floats) -> Floats:
        """Return the mean census of a household."""
        return self._censuses @ allocation

    def r_star(self, allocation: Floats) -> float:
        """Return R* after vaccination."""
        return self.spread.r_star(self.census(allocation))

    def allocate(self, strategy: str, coverage: float) -> Floats:
        """Return a strategy's allocation."""
        eligible = self._eligible.sum(axis=1)
        if strategy == "random" or coverage in (0, 1) or not self._everyone:
            chances = _binomial(self.given, self._eligible, coverage)
        elif strategy == "households":
            chances = coverage * (self._doses == eligible) + (1 - coverage) * (self._doses == 0)
        elif strategy == "equalizing":
            chances = self._equalizing(coverage)
        else:
            return self._optimal(coverage)
        return self._composition.shares[self.kind] * chances

    def _equalizing(self, coverage: float) -> Floats:
        """Leave at most some number unvaccinated in each household, or one more than that."""
        eligible = self._eligible.sum(axis=1)
        levels = np.arange(eligible.max() + 1)
        left = self._composition.shares @ np.minimum.outer(eligible[self._doses == 0], levels)
        level, higher = divmod(np.interp((1 - coverage) * self._everyone, left, levels), 1)
        chances = sum(
            chance * (eligible - self._doses == np.minimum(eligible, most))
            for most, chance in ((level, 1 - higher), (level + 1, higher))
        )
        ways = special.binom(self._eligible, self.given).prod(axis=1)
        return chances * ways / special.binom(eligible, self._doses)

    def _cheapest(self, costs: Floats, coverage: float) -> Floats:
        """Return the allocation with the least total cost: a linear programme with one budget.

        Each kind moves along the lower convex hull of its costs, steepest saving first.
        """
        shares = self._composition.shares
        allocation = np.where(self._doses == 0, shares[self.kind], 0.0)
        moves = []
        for at in np.flatnonzero(self._doses == 0):
            options, slope = np.flatnonzero(self.kind == self.kind[at]), -np.inf
            while len(options := options[self._doses[options] > self._doses[at]]):
                slopes = (costs[options] - costs[at]) / (self._doses[options] - self._doses[at])
                slope = max(slope, slopes.min())  # so that rounding cannot reorder a kind's moves
                moves.append((slope, at, at := options[slopes.argmin()]))
        budget = coverage * self._everyone
        for _, old, new in sorted(moves, key=lambda move: move[0]):
            each = self._doses[new] - self._doses[old]
            moved = min(allocation[old], budget / each)
            allocation[old] -= moved
            allocation[new] += moved
            if (budget := budget - moved * each) <= 1e-15:
                break
        return allocation

    def _optimal(self, coverage: float) -> Floats:
        """Descend from each other strategy and from each type first, since R* is not convex."""
        starts = [self.allocate(name, coverage) for name in COVERED if name != "optimal"]
        starts += [self._cheapest(-1.0 * doses, coverage) for doses in self.given.T]
        return min((self._improve(start, coverage) for start in starts), key=self.r_star)

    def _improve(self, allocation: Floats, coverage: float) -> Floats:
        """Add the best corner for the linearised R*, remix the corners so far, and repeat."""
        best = self.r_star(allocation)
        corners, mix = allocation[:, None], np.ones(1)
        for _ in range(50):
            if not 0 < best < np.inf:
                break
            costs = np.tensordot(self.spread.slope(self.census(allocation)), self._censuses)
            corner = self._cheapest(costs, coverage)
            if costs @ corner >= costs @ allocation * (1 - 1e-9):
                break
            corners = np.c_[corners, corner]
            mix = self._best_mix(self.census(corners), np.r_[mix, 0], best)
            if (found := self.r_star(corners @ mix)) >= best * (1 - 1e-12):
                break
            allocation, best = corners @ mix, found
        return allocation

    def _best_mix(self, censuses: Floats, start: Floats, scale: float) -> Floats:
        mix = optimize.minimize(
            lambda mix: min(self.spread.r_star(censuses @ mix) / scale, 1e6),
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints=optimize.LinearConstraint(np.ones(len(start)), 1, 1),
            options={"ftol": 1e-13},
        ).x
        mix = np.where(mix > 1e-10, mix, 0)
        return mix / mix.sum()
