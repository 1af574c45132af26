"""Mean spread between households: the next-generation matrix and R*.

An infected household has a state (route, class of its first case). The route is the type of the
neighbour who infected it, or, after the types, a casual contact.
"""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

from household_abm.distributions.base import Floats
from household_abm.theory.ball.setting import Classes, product, ratio


class Local:
    """Transmission within households, and its means."""

    def __init__(self, classes: Classes, household_rate: Floats) -> None:
        self.classes = classes
        self.within = classes.within(household_rate)

    @cached_property
    def sources(self) -> Floats:
        """The law of the housemates with a chain of contacts to a member, by [class, pair]."""
        return self.within.sources_of_members()

    @cached_property
    def census(self) -> Floats:
        """What R* needs of each group as a household, by [group, class c, column].

        Column d is the mean number of ordered pairs of members in which one of class c has a
        chain of contacts to one of class d. The last column is the number of class c.
        """
        lattice = self.classes.lattice
        groups = lattice.groups
        census = np.zeros((*groups.shape, groups.shape[1] + 1))
        census[:, :, -1] = groups
        for d, law in enumerate(self.sources):
            means = np.add.reduceat(law[:, None] * groups[lattice.inner], lattice.empty)
            census[:, :, d] = groups[:, [d]] * means[lattice.without[d]]
        return census


class Spread:
    """Transmission between households.

    Attributes:
        rates: The rate along an edge, by [class, class].
        chances: The chance that an edge transmits, by [class, class].
        casual: The casual rate by [class, class], for each person of the second class that the
            mean household has.
        casual_totals: `casual` over a mean period.
    """

    def __init__(self, local: Local, network_rate: Floats) -> None:
        self.local, self.classes = local, local.classes
        setting, type_of = self.classes.setting, self.classes.type_of
        self.rates = self.classes.by_class(network_rate) * self.classes.factors
        self.chances = np.array(
            [
                -np.expm1(-np.outer(row, rule.times)) @ rule.weights
                for row, rule in zip(self.rates, local.within.rules, strict=True)
            ]
        )
        self.casual = setting.community_rate * self.classes.factors / setting.composition.mean_size
        periods = np.array([setting.periods[t].mean for t in type_of])
        self.casual_totals = product(self.casual, periods[:, None])

    @cached_property
    def _onward(self) -> Floats:
        """One case's infections by [route, class, state], per person of the state's class."""
        setting, types, type_of = self.classes.setting, self.classes.types, self.classes.type_of
        each = ratio(setting.paired, setting.composition.mean_counts)
        onward = np.zeros((types + 1, len(type_of)) * 2)
        onward[:, :, -1] = self.casual_totals
        for route in range(types + 1):
            degrees = setting.mean_degree.copy()
            if route < types:
                degrees[:, route] = [row[route].excess for row in setting.degrees]
            along = product(self.classes.by_class(product(degrees, each)), self.chances)
            onward[route, np.arange(len(type_of)), type_of] = along
        return onward.reshape(types + 1, len(type_of), -1)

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
