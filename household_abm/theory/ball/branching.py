"""The forward and backward branching processes: who starts a major outbreak, and whom it infects.

Unknowns are chances of survival by [route, class], never their complements, so that they keep
their relative accuracy close to the threshold. The last route is that of a random person.
"""

from collections.abc import Callable

import numpy as np

from household_abm.distributions.base import Floats
from household_abm.theory.ball.degrees import log_complement
from household_abm.theory.ball.setting import product, ratio
from household_abm.theory.ball.spread import Spread
from household_abm.theory.base import NoTheoryError


class Branching:
    """Both processes, for households that are each group of the lattice with these `shares`."""

    def __init__(self, spread: Spread, shares: Floats) -> None:
        self.spread, local = spread, spread.local
        classes = self.classes = spread.classes
        self.people = shares @ local.groups
        self.of_type = (classes.type_of == np.arange(classes.types)[:, None]) * ratio(
            self.people, classes.setting.composition.mean_counts[classes.type_of]
        )
        """The share of each type that is in each class."""
        self._leads_to = classes.reach * self.people
        self._housemates = [
            ratio(block.lattice.housemates(part), self.people[:, None])[:, block.lattice.outer]
            for block, part in zip(local.blocks, local.split(shares), strict=True)
        ]

    def _mixed(self, block: int, distribution: Floats) -> Floats:
        """Average a distribution of inner groups over each class's housemates: [class, group]."""
        inner = self.classes.lattices[block].inner
        return np.array([np.bincount(inner, row) for row in self._housemates[block] * distribution])

    def _spared(self, c: int, edges: Floats) -> Floats:
        """Return by route the log chance that no edge transmits, given one's chance by route."""
        distributions = self.classes.setting.degrees[self.classes.type_of[c]]
        reached = np.array(
            [degree.reach(edge) for degree, edge in zip(distributions, edges, strict=True)]
        )
        plain, excess = log_complement(reached).swapaxes(0, 1)
        others = (1 - np.eye(len(distributions))) @ plain
        return np.vstack([others + excess, plain.sum(axis=0)])

    def _forward(self, survives: Floats) -> Floats:
        rules, spared = self.classes.rules, []
        for c, back in enumerate(self.classes.back):
            contacted = -np.expm1(-self.spread.rates[:, c, :, None] * rules[c].times)
            casual = self.spread.casual[c] @ (self.people * survives[-1])
            edges = np.einsum("rd,rdt->rt", self._leads_to[c] * survives[back], contacted)
            spared.append(self._spared(c, edges) - casual * rules[c].times)
        # The target is a lasting line of infection. A first case reaches it directly, or through
        # any housemate who does.
        found = np.zeros(survives.shape)
        for block, within in enumerate(self.spread.local.blocks):
            for c, distribution in enumerate(
                self._mixed(block, within.sources([s[-1] for s in spared]))
            ):
                missed = distribution @ within.misses[c] * rules[c].weights
                found[:, c] += distribution @ within.hits[c] - np.expm1(spared[c]) @ missed
        return found

    def spared_from_outside(self, infected: Floats, seeds: Floats | float = 0.0) -> Floats:
        """Return by [route, class] the log chance of no infection from outside, nor at time 0."""
        cases = self.people * infected[-1]
        casual = np.minimum(product(cases[:, None], self.spread.casual_totals).sum(axis=0), 1e4)
        edges = [
            (self._leads_to[c] * infected[back] * self.spread.chances[:, :, c]).sum(axis=1)
            for c, back in enumerate(self.classes.back)
        ]
        along = np.hstack([self._spared(c, edge[:, None]) for c, edge in enumerate(edges)])
        return along - casual + log_complement(np.asarray(seeds))

    def starts_outbreak(self) -> Floats:
        """Return the chance that a first case starts a major outbreak, by [route, class]."""
        return self._largest_fixed_point(self._forward)

    def infected(self, seeds: Floats | float = 0.0) -> Floats:
        """Return the chance of infection, other than along the route, by [route, class].

        `seeds` is the share of each class who are first cases.
        """
        local = self.spread.local
        sources = np.hstack([self._mixed(block, one) for block, one in enumerate(local.sources)])

        def backward(infected: Floats) -> Floats:
            spared = self.spared_from_outside(infected, seeds)
            at_home = sources @ -np.expm1(local.groups @ spared[-1])
            return at_home - (sources.sum(axis=1) - at_home) * np.expm1(spared)

        return self._largest_fixed_point(backward)

    @property
    def nobody(self) -> Floats:
        """Zeros by [route, class]."""
        return np.zeros((self.classes.back.shape[1] + 1, len(self.people)))

    def _largest_fixed_point(self, function: Callable[[Floats], Floats]) -> Floats:
        shape = self.nobody.shape
        found = _descend(lambda x: function(x.reshape(shape)).ravel().clip(0, 1), self.nobody.size)
        return found.reshape(shape)


def _descend(function: Callable[[Floats], Floats], unknowns: int) -> Floats:
    """Return the largest fixed point of a rising, concave map, by Newton's method from 1."""
    x = np.ones(unknowns)
    for _ in range(200):
        # Plain steps cost as much as one Jacobian, and far from the threshold they are enough.
        for _ in range(unknowns):
            x, before = function(x), x
            if (np.abs(x - before) <= 1e-14 * x).all():
                return x
        value, live = function(x), np.flatnonzero(x > 1e-200)
        jacobian = np.zeros((unknowns, unknowns))
        for i in live:
            lower = x.copy()
            lower[i] *= 0.999  # a shorter step drowns in rounding close to the threshold
            jacobian[:, i] = (value - function(lower)) / (x[i] - lower[i])
        step = np.linalg.lstsq(np.eye(unknowns) - jacobian, value - x)[0]
        x = np.clip(x + step, x / 1000, 1)
        if np.abs(step).max() < 1e-11:
            return function(x)
    raise NoTheoryError("the branching equations do not settle for these parameters; simulate")
