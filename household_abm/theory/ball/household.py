"""Epidemics inside one household, by recursions in which every term is positive.

The usual triangular equations subtract nearly equal numbers and fail for large households.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from household_abm.distributions.base import Floats
from household_abm.theory.ball.lattice import Lattice, log
from household_abm.theory.ball.periods import Rule


class Households:
    """Transmission within every household of a lattice.

    Args:
        lattice: The groups of people.
        rules: The infectious period of each class.
        rates: The rate from one person to one housemate, by [class, class].
    """

    def __init__(self, lattice: Lattice, rules: Sequence[Rule], rates: Floats) -> None:
        self.lattice, self.rules = lattice, rules
        self._hazards = [np.outer(row, rule.times) for row, rule in zip(rates, rules, strict=True)]
        self.misses = [np.exp(-lattice.groups @ hazard) for hazard in self._hazards]
        """For each class, the chance of contacting nobody in a group, by [group, period]."""
        self.hits = np.array(
            [
                -np.expm1(-lattice.groups @ hazard) @ rule.weights
                for hazard, rule in zip(self._hazards, rules, strict=True)
            ]
        )
        """The chance of contacting somebody in a group, by [class, group]."""

    def sources(self, spared: Sequence[Floats]) -> Floats:
        """Return the law of the group who, if infected, would pass infection on to a target.

        Args:
            spared: For each class, the logarithm of the chance that one person does not contact
                the target directly, at each of their periods.

        Returns:
            For each pair of the lattice, the chance that among the outer group those with a
            chain of contacts to the target are the inner group.
        """
        lattice, classes = self.lattice, len(self.rules)
        direct = np.empty(classes)
        clear = np.empty((len(lattice.groups), classes))
        joins = np.empty((classes, *clear.shape))
        for c, rule in enumerate(self.rules):
            weights = rule.weights * np.exp(spared[c])
            direct[c] = rule.weights @ -np.expm1(spared[c])
            clear[:, c] = self.misses[c] @ weights
            joins[:, :, c] = (-np.expm1(-self._hazards[c]) * weights) @ self.misses[c].T

        # Search backwards from the target. The weight of a state leaves out those not yet found,
        # so one search serves households of every kind.
        moves = np.concatenate([self._powers(log(table)) for table in joins])
        weight = np.zeros(len(lattice.inner))
        weight[lattice.empty] = np.exp(lattice.groups @ log(direct) - lattice.log_factorial)
        for source, target, entry in lattice.search_steps:
            weight += np.bincount(target, weight[source] * moves[entry], len(weight))
        ordered = log(weight[lattice.full])[lattice.inner] + lattice.log_factorial[lattice.outer]
        return self._powers(log(clear), ordered)

    def _powers(self, logs: Floats, log_factor: Floats | float = 0.0) -> Floats:
        """Return, for each pair, the product over classes of value[inner] ** gap / gap!."""
        lattice = self.lattice
        powers = np.einsum("pc,pc->p", logs[lattice.inner], lattice.gap)
        return np.exp(powers - lattice.log_gap_factorial + log_factor)

    def sources_of_members(self) -> Floats:
        """Return `sources` with one more member as the target, by [their class, pair]."""
        return np.array(
            [self.sources([-h[target] for h in self._hazards]) for target in range(len(self.rules))]
        )

    def survivors(self, start: Floats) -> Floats:
        """Run epidemics to their end, one infective at a time.

        Args:
            start: Chances by [pair, epidemic] that the pair's inner group is susceptible and its
                gap is infected.

        Returns:
            The chances by [group, epidemic] that the group is never infected.
        """
        lattice = self.lattice
        spreads = np.array([self._spread(c) for c in range(len(self.rules))])
        mass = start.copy()
        level = np.where(lattice.inner == lattice.outer, 0, lattice.sizes[lattice.outer])
        for size in range(level.max(), 0, -1):
            low, high = lattice.triples(np.flatnonzero(level == size))
            kind = lattice.first[high]
            target = lattice.pair(lattice.inner[low], lattice.without[kind, lattice.outer[high]])
            mass += sparse.coo_array((spreads[kind, low], (target, high)), (len(mass),) * 2) @ mass
        return mass[lattice.full]

    def _spread(self, c: int) -> Floats:
        """Return the chance that one infective of class `c` infects just the gap of each pair."""
        total = np.zeros(len(self.lattice.inner))
        step = max(1, 1_000_000 // len(total))
        for first in range(0, len(self.rules[c].weights), step):
            part = slice(first, first + step)
            total += escapes(self.lattice, -self._hazards[c][:, part]) @ self.rules[c].weights[part]
        return total


def escapes(lattice: Lattice, spared: Floats) -> Floats:
    """Return the chance by [pair, case] that of the outer group just the inner group escapes.

    Args:
        lattice: The groups of people.
        spared: The logarithm of each person's independent chance of escape, by [class, case].
    """
    factorial = lattice.log_factorial
    ways = factorial[lattice.outer] - factorial[lattice.inner] - lattice.log_gap_factorial
    escaped = (lattice.groups @ spared)[lattice.inner]
    return np.exp(ways[:, None] + escaped + lattice.gap @ log(-np.expm1(spared)))
