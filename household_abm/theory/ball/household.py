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
        self.lattice, self.rules, self.rates = lattice, rules, rates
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
        """Return the distribution of the group who, if infected, would pass it on to a target.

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

    def generations(self, target: int, housemates: Floats) -> Floats:
        """Return the mean numbers whose shortest chain of contacts to a member has each length.

        The search goes backwards a generation at a time. A state is the pair of those found before
        the last generation, and with it; its weight leaves out those not yet found.

        Args:
            target: The member's class.
            housemates: The weight of each group as their housemates.

        Returns:
            People by [length - 1, class].
        """
        lattice = self.lattice
        spared = [np.exp(-hazard[target]) for hazard in self._hazards]
        weights = [rule.weights * own for rule, own in zip(self.rules, spared, strict=True)]
        clear = np.transpose([miss @ own for miss, own in zip(self.misses, weights, strict=True)])
        direct = np.array(
            [
                r.weights @ -np.expm1(-h[target])
                for r, h in zip(self.rules, self._hazards, strict=True)
            ]
        )
        low, high = lattice.all_triples

        def powers(values: Floats) -> Floats:
            logs = np.einsum("tc,tc->t", log(values)[low], lattice.gap[high])
            return logs - lattice.log_gap_factorial[high]

        size = len(lattice.inner)
        joins = np.exp(powers(clear[lattice.inner] - clear[lattice.outer]))
        step = sparse.csr_array((joins, (high, low)), (size, size))
        whole = lattice.outer[high]
        others = np.exp(powers(clear[lattice.inner]) + lattice.log_factorial[whole])
        worth = np.bincount(low, others * housemates[whole], size)[:, None] * lattice.gap
        weight = np.zeros(size)
        weight[lattice.empty] = np.exp(lattice.groups @ log(direct) - lattice.log_factorial)
        found = np.zeros((max(lattice.sizes[-1] - 1, 1), len(self.rules)))
        for row in found:
            row[:], weight = weight @ worth, step @ weight
        return found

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
