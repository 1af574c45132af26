"""Households as one Markov chain, when every period is exponential or Erlang.

A state counts a household's susceptible by class, and its cases by stage. Cases that can infect
nobody any more are forgotten, and so are households in which nobody is susceptible.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from household_abm.distributions.base import Floats, Integers
from household_abm.theory.ball.spread import Local
from household_abm.theory.ball.stages import Stages
from household_abm.theory.base import NoTheoryError


class Chain:
    """The chain of households that are each group with these `shares`.

    Args:
        local: The households.
        shares: The share of each of its groups.
        stages: The stages of each type in which it is, or may become, infectious.
        most: The most states allowed.

    Attributes:
        start: The share of each state while nobody is infected.
        susceptible: People by [state, class].
        flow: The generator, without infection from outside.
        imports: For each class, the moves when each of its susceptible is infected at rate 1.

    Raises:
        NoTheoryError: If there are more states than `most`.
    """

    def __init__(self, local: Local, shares: Floats, stages: Sequence[Stages], most: int) -> None:
        classes = local.classes
        count = len(classes.type_of)
        # Classes that differ only in susceptibility share their stages.
        sources, source_of = np.unique(
            np.c_[classes.type_of, classes.outgoing], axis=0, return_inverse=True
        )
        own = [stages[int(kind)] for kind in sources[:, 0]]
        owner = np.arange(len(own)).repeat([len(one.first) for one in own])
        strength = np.concatenate([one.infectivity for one in own])
        speaker = np.unique(source_of.ravel(), return_index=True)[1][owner]
        first = np.concatenate([one.first for one in own]) * (source_of.reshape(-1, 1) == owner)
        progress = linalg.block_diag(*(one.flow for one in own)).reshape(len(owner), len(owner))
        # One person's moves, from column to column. The last column is for the forgotten.
        moves = np.zeros((count + len(owner) + 1,) * 2)
        moves[:count, count:-1], moves[:count, -1] = first, first.sum(axis=1) == 0
        moves[count:-1, count:-1] = progress - np.diag(progress.diagonal())
        ends = -progress.sum(axis=1)
        moves[count:-1, -1] = np.where(ends > -1e-12 * progress.diagonal(), ends, 0)

        parts: list[tuple] = []
        for block, part in zip(local.blocks, local.split(shares), strict=True):
            used = np.flatnonzero((part > 0) & (block.lattice.sizes > 0))
            start = np.pad(block.lattice.groups[used], ((0, 0), (0, len(owner) + 1)))
            states, source, target, column, rate = _explore(start, moves, count, most)
            most -= len(states)
            force = states[:, count:-1] @ (strength[:, None] * block.rates[speaker])
            before = sum(len(one[0]) for one in parts)
            parts.append(
                (
                    states[:, :count],
                    np.pad(part[used], (0, len(states) - len(used))),
                    source + before,
                    np.where(target < 0, -1, target + before),
                    column,
                    rate,
                    np.where(column < count, force[source, np.minimum(column, count - 1)], 1),
                )
            )
        self.susceptible, self.start, source, target, column, rate, force = (
            np.concatenate(arrays) for arrays in zip(*parts, strict=True)
        )
        size = len(self.start)

        def matrix(rates: Floats) -> sparse.csr_array:
            kept = (target >= 0) & (rates > 0)
            return sparse.csr_array((rates[kept], (source[kept], target[kept])), (size, size))

        self.imports = [matrix(rate * (column == c)) for c in range(count)]
        self._leaving = np.bincount(source, rate * force, size)
        self.flow = matrix(rate * force) - sparse.diags_array(self._leaving)
        self._infections = np.transpose(
            [np.bincount(source, rate * force * (column == c), size) for c in range(count)]
        )

    def discounted(self, rate: float) -> Floats:
        """Return a household's later cases, each at exp(-rate × time), by [first class, class]."""
        count = len(self.imports)
        if not len(live := self._live):
            return np.zeros((count, count))
        if rate <= -self._leaving[live].min():
            return np.full((count, count), np.inf)
        system = rate * sparse.eye_array(len(live)) - self.flow[live][:, live]
        worth = splu(sparse.csc_array(system), "NATURAL", 0).solve(self._infections[live])
        if worth.min() < -1e-9 * worth.max():  # The sum over relapses has no end.
            return np.full((count, count), np.inf)
        return np.array([(self.start @ one)[live] @ worth for one in self.imports])

    @cached_property
    def _live(self) -> Integers:
        """The states from which a housemate may yet be infected."""
        live = self._infections.any(axis=1)
        while ((more := live | (abs(self.flow) @ live > 0)) != live).any():
            live = more
        return np.flatnonzero(live)


def _explore(
    start: Integers, moves: Floats, classes: int, most: int
) -> tuple[Integers, Integers, Integers, Integers, Floats]:
    """Return every state that can follow, and each move's source, target, column and rate.

    The target is -1 where nobody is left to infect.
    """
    old, new = np.nonzero(moves)
    # A state is known by a random linear code. Two share one with a chance of 1e-19.
    code = np.random.default_rng(0).integers(2**63, size=len(moves), dtype=np.uint64)
    code[-1] = 0
    fresh, keys = start.astype(np.int16), start.astype(np.uint64) @ code
    states, known, found = [fresh], keys, []
    while len(fresh):
        row, move = np.nonzero(fresh[:, old])
        after = keys[row] - code[old[move]] + code[new[move]]
        open_ = fresh[:, :classes].sum(axis=1)[row] > (old[move] < classes)
        rate = fresh[row, old[move]] * moves[old[move], new[move]]
        found.append((row + len(known) - len(fresh), after, open_, old[move], rate))
        unseen = np.flatnonzero(open_ & ~np.isin(after, known, kind="sort"))  # Tables overflow.
        keys, first = np.unique(after[unseen], return_index=True)
        if len(known) + len(keys) > most:
            raise NoTheoryError(
                "the households have too many states; use fewer stages, types or members"
            )
        fresh, made, each = fresh[row[unseen[first]]], move[unseen[first]], np.arange(len(keys))
        fresh[each, old[made]] -= 1
        fresh[each, new[made]] += 1
        states.append(fresh)
        known = np.r_[known, keys]
    if not found:
        return start, *(np.zeros(0, int),) * 3, np.zeros(0)
    source, after, open_, column, rate = map(np.concatenate, zip(*found, strict=True))
    order = known.argsort()
    target = order[known[order].searchsorted(after).clip(max=len(known) - 1)]
    return np.vstack(states), source, np.where(open_, target, -1), column, rate
