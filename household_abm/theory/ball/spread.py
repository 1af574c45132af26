"""Mean spread between households: the next-generation matrix and R*.

An infected household has a state (route, class of its first case). The route is the kind of edge by
which it was infected, or, after those, a casual contact.
"""

import copy
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

from household_abm.distributions.base import Floats
from household_abm.theory.ball.household import Households
from household_abm.theory.ball.periods import DEPTH
from household_abm.theory.ball.setting import Classes, product


class Local:
    """Transmission within households, and its means.

    Attributes:
        blocks: The households of each block.
        groups: The groups of every block, in turn. Shares and censuses are in this order.
    """

    def __init__(self, classes: Classes, at_home: tuple[tuple[Floats, float], ...]) -> None:
        self.classes = classes
        self.blocks = [
            Households(lattice, classes.rules, classes.rates_at_home(at_home, block))
            for block, lattice in enumerate(classes.lattices)
        ]
        self.groups = np.vstack([lattice.groups for lattice in classes.lattices])
        self.offsets = np.cumsum([0, *(len(lattice.groups) for lattice in classes.lattices)])

    def split(self, shares: Floats) -> list[Floats]:
        """Return the part of an array by group that belongs to each block."""
        return np.split(shares, self.offsets[1:-1])

    @cached_property
    def sources(self) -> list[Floats]:
        """The distribution of housemates with a chain of contacts to one: [block][class, pair]."""
        return [block.sources_of_members() for block in self.blocks]

    @cached_property
    def census(self) -> Floats:
        """What R* needs of each group as a household, by [group, class c, column].

        Column d is the mean number of ordered pairs of members in which one of class c has a
        chain of contacts to one of class d. The last column is the number of class c.
        """
        census = np.zeros((*self.groups.shape, self.groups.shape[1] + 1))
        census[:, :, -1] = self.groups
        for block, distributions, own in zip(
            self.blocks, self.sources, self.split(census), strict=True
        ):
            lattice, groups = block.lattice, block.lattice.groups
            for d, distribution in enumerate(distributions):
                means = np.add.reduceat(
                    distribution[:, None] * groups[lattice.inner], lattice.empty
                )
                own[:, :, d] = groups[:, [d]] * means[lattice.without[d]]
        return census

    def generations(self, shares: Floats) -> Floats:
        """Return the pairs of the mean census, by [length of the shortest chain - 1, c, d]."""
        count, longest = self.groups.shape[1], max(self.groups.sum(axis=1).max() - 1, 1)
        found = np.zeros((longest, count, count))
        for block, part in zip(self.blocks, self.split(shares), strict=True):
            for d, housemates in enumerate(block.lattice.housemates(part)):
                if housemates[1:].any():
                    own = block.generations(d, housemates)
                    found[: len(own), :, d] += own
        return found


class Spread:
    """Transmission between households.

    Attributes:
        rates: The rate along an edge, by [route, class, class].
        chances: The chance that an edge transmits, likewise.
        casual: The casual rate by [class, class], for each person of the second class that the
            mean household has.
        casual_totals: `casual` over a mean course.
    """

    def __init__(self, local: Local, network_rate: Floats) -> None:
        self.local, self.classes = local, local.classes
        classes, setting = self.classes, self.classes.setting
        shape = setting.mean_degree.shape[1], *classes.factors.shape
        self.rates = np.broadcast_to(classes.by_class(network_rate) * classes.factors, shape)
        self.chances = np.stack(
            [
                -np.expm1(-self.rates[:, c, :, None] * rule.times) @ rule.weights
                for c, rule in enumerate(classes.rules)
            ],
            axis=1,
        )
        by_class = classes.by_class(setting.community_rate)
        self.casual = by_class * classes.factors / setting.composition.mean_size
        totals = np.array([setting.courses[kind].mean for kind in classes.type_of])
        self.casual_totals = product(self.casual, totals[:, None])

    def discounted(self, rate: float, depth: float = DEPTH) -> "Spread":
        """Return the same, with each infection counted at exp(-rate × its time)."""
        twin, classes = copy.copy(self), self.classes
        vars(twin).pop("_onward", None)
        used = self.rates * np.reshape(classes.setting.mean_degree.any(axis=0), (-1, 1, 1))
        hazards = np.concatenate([used, np.zeros((1, *self.casual.shape))])
        worth = np.empty(hazards.shape)
        for kind, course in enumerate(classes.setting.courses):
            own = classes.type_of == kind
            worth[:, own] = course.transform(rate, hazards[:, own], depth)
        twin.chances, twin.casual_totals = (
            product(used, worth[:-1]),
            product(self.casual, worth[-1]),
        )
        return twin

    @cached_property
    def _onward(self) -> Floats:
        """One case's infections by [route, class, state], per person of the state's class."""
        classes, setting = self.classes, self.classes.setting
        count, routes = classes.back.shape
        each = product(classes.reach, self.chances.swapaxes(0, 1))
        onward = np.zeros((routes + 1, count) * 2)
        onward[:, :, -1] = self.casual_totals
        for route in range(routes + 1):
            degrees = setting.mean_degree.copy()
            if route < routes:
                degrees[:, route] = [row[route].excess for row in setting.degrees]
            along = product(degrees[classes.type_of, :, None], each)
            np.add.at(onward[route], (np.arange(count)[:, None], classes.back), along)
        return onward.reshape(routes + 1, count, -1)

    def matrix(self, census: Floats) -> Floats:
        """Return a matrix that is similar to the next-generation matrix, and linear in `census`."""
        first = product(census[:, -1:], self._onward)
        later = product(census[:, :-1, None], self._onward[-1]).sum(axis=1)
        return (first + later).reshape(self._onward.shape[-1], -1)

    def radii(self, census: Floats) -> list[float]:
        """Return the R* of each set of states that all lead to one another."""
        matrix = self.matrix(census)
        count, label = csgraph.connected_components(matrix > 0, connection="strong")
        return [_radius(matrix[np.ix_(label == n, label == n)]) for n in range(count)]

    def r_star(self, census: Floats) -> float:
        """Return R* for the mean census of a household."""
        matrix = self.matrix(census)
        return _radius(matrix) if np.isfinite(matrix).all() else max(self.radii(census))

    def slope(self, census: Floats) -> Floats:
        """Return a positive multiple of the gradient of a finite R* with respect to `census`."""
        matrix = np.nan_to_num(self.matrix(census), posinf=0)
        values, lefts, rights = linalg.eig(matrix, left=True)
        top = values.real.argmax()
        left = np.abs(lefts[:, top]).reshape(self._onward.shape[:2])
        worth = np.nan_to_num(self._onward, posinf=1e6) @ np.abs(rights[:, top])
        return np.c_[np.outer(left.sum(axis=0), worth[-1]), (left * worth).sum(axis=0)]


def _radius(matrix: Floats) -> float:
    if not np.isfinite(matrix).all():
        return np.inf
    return float(np.abs(np.linalg.eigvals(matrix)).max())
