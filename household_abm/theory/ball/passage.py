"""When housemates are infected, for any periods and profiles, from a fixed sample of households.

How many are infected in each generation is known exactly. The sample says only when.
"""

import numpy as np

from household_abm.distributions.base import Floats
from household_abm.theory.ball.spread import Local

_PAIRS = 800_000
"""Pairs of housemates in the sample."""
_WORK = 3e7
_FEWEST = 16


class Passages:
    """The times from a household's first case to its others.

    Args:
        local: The households.
        shares: The share of each of its groups.
        generations: Later cases by [generation - 1, first class, class].
    """

    def __init__(self, local: Local, shares: Floats, generations: Floats) -> None:
        self._generations = generations
        classes = local.classes
        parts: list[tuple] = []
        blocks = list(zip(local.blocks, local.split(shares), strict=True))
        pairs = sum(part @ (b.lattice.sizes * (b.lattice.sizes - 1)) for b, part in blocks)
        for block, part in blocks:
            sizes = block.lattice.sizes
            for size in np.unique(sizes[(part > 0) & (sizes > 1)]).tolist():
                own = np.cumsum(part * (sizes == size))
                count = int(max(min(_PAIRS * own[-1] / pairs, _WORK / size**3), _FEWEST))
                groups = block.lattice.groups[
                    own.searchsorted((np.arange(count) + 0.5) / count * own[-1])
                ]
                numbers = np.tile(np.arange(groups.shape[1]), count)
                member = numbers.repeat(groups.ravel()).reshape(count, size)
                rng = np.random.default_rng([len(parts), size])
                with np.errstate(divide="ignore"):
                    hazards = block.rates[member[:, :, None], member[:, None, :]]
                    times = rng.standard_exponential(hazards.shape) / hazards
                for kind, course in enumerate(classes.setting.courses):
                    who = classes.type_of[member] == kind
                    times[who] = course.times_at(times[who], rng)
                ranks = _shortest(np.where(times < np.inf, 1, np.inf))
                home, first, later = np.nonzero((ranks < np.inf) & ~np.eye(size, dtype=bool))
                rank = np.minimum(ranks[home, first, later].astype(int), len(generations)) - 1
                cell = np.ravel_multi_index(
                    (rank, member[home, first], member[home, later]), generations.shape
                )
                weights = np.full(len(home), own[-1] / count)
                parts.append((cell, _shortest(times)[home, first, later], weights))
        empty = np.zeros(0, int), np.zeros(0), np.zeros(0)
        self._cell, self._times, self._weights = map(
            np.concatenate, zip(empty, *parts, strict=True)
        )

    def _sums(self, values: Floats) -> Floats:
        shape = self._generations.shape
        return np.bincount(self._cell, values, np.prod(shape)).astype(float).reshape(shape)

    def discounted(self, rate: float) -> Floats:
        """Return a household's later cases, each at exp(-rate × time), by [first class, class]."""
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            worth = self._sums(self._weights * np.exp(-rate * self._times))
            seen = self._sums(self._weights)
            # A cell too rare to be in the sample takes the mean of its generation.
            pooled = worth.sum(axis=(1, 2), keepdims=True) / seen.sum(axis=(1, 2), keepdims=True)
            means = np.where(seen > 0, worth / seen, np.nan_to_num(pooled, nan=1))
            return np.where(self._generations > 0, self._generations * means, 0).sum(axis=0)


def _shortest(lengths: Floats) -> Floats:
    """Return the shortest paths within each household, by Floyd and Warshall's method."""
    paths = np.ascontiguousarray(np.moveaxis(lengths, 0, -1), np.float32)
    for via in range(len(paths)):
        np.minimum(paths, paths[:, via, None] + paths[via], out=paths)
    return paths.transpose(2, 0, 1).astype(float)
