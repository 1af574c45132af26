"""Which runs are closest to the data, by summaries that are learnt from the runs themselves.

Among the runs nearest in the counts, each parameter is regressed on features of them, after
Fearnhead and Prangle (2012). Choosing by those few predictions wastes far fewer runs.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import linalg, spatial

from household_abm.distributions.base import Floats

_BINS = 20
_COMPONENTS = 5
_RIDGE = 1e-3


class Chosen(NamedTuple):
    """The runs that are kept, and by [run, summary] how far each is from the data.

    `p_value` is the share of them that lie as far from their nearest as the data do.
    """

    runs: np.ndarray
    offsets: Floats
    p_value: float = 1.0

    @property
    def misses(self) -> bool:
        """Whether the data are unlike these runs."""
        return self.p_value < max(0.01, 1.5 / (len(self.runs) + 1))


class ABCDistance:
    """The distance between runs and the data, for approximate Bayesian computation (ABC).

    Args:
        counts: By [series, time], with NaN in a gap.
        figures: The values of the further targets, which follow the counts in a run's output.
        totals: The places of the series that are running totals. Their increases are compared,
            since totals hide how fast an epidemic is going at the end.
    """

    def __init__(self, counts: Floats, figures: list[float], totals: Collection[int] = ()) -> None:
        places = np.arange(counts.size).reshape(counts.shape)
        self._series = [row[~np.isnan(known)] for row, known in zip(places, counts, strict=True)]
        self._figures = counts.size + np.arange(len(figures))
        self._data = np.r_[counts.ravel(), figures]
        self._totals = [self._series[at] for at in totals]
        for own in self._totals:  # A total that falls corrects those before it.
            self._data[own] = np.minimum.accumulate(self._data[own][::-1])[::-1]

    def _blocks(self, outputs: Floats) -> list[Floats]:
        """Return each series on the scale on which counts vary alike, and each figure."""
        both = np.vstack([self._data, outputs])
        for places in self._totals:
            both[:, places] = np.diff(both[:, places], prepend=0)
        roots = [np.sqrt(np.abs(both[:, places])) for places in self._series]
        return [*roots, *(both[:, [at]] for at in self._figures)]

    def misfits(self, outputs: Floats, kept: Floats) -> Floats:
        """Return how far each run is from the data, in units of how far the `kept` runs are.

        The last few counts weigh as much as a whole series, because a forecast goes on from them.
        """
        blocks = self._blocks(np.vstack([kept, outputs]))
        blocks += [block[:, -3:] for block in blocks[: len(self._series)]]
        apart = np.array([((block[1:] - block[0]) ** 2).sum(axis=1) for block in blocks])
        usual = apart[:, : len(kept)].mean(axis=1, keepdims=True)
        return (apart[:, len(kept) :] / np.where(usual > 0, usual, 1)).sum(axis=0)

    def choose(self, outputs: Floats, normal: Floats, wanted: int) -> Chosen:
        """Keep about `wanted` runs, or more if they tie."""
        blocks, many = self._blocks(outputs), min(max(2 * wanted, len(outputs) // 3), len(outputs))
        apart = [((block[1:] - block[0]) ** 2).sum(axis=1) for block in blocks]
        scales = (np.partition(x, many - 1)[many - 1] or x[x > 0].min(initial=1) for x in apart)
        distance = np.sum([x / scale for x, scale in zip(apart, scales, strict=True)], axis=0)
        near = _least(distance, many)
        blocks = [block[np.r_[0, near + 1]] for block in blocks]

        features, centred = self._features(blocks), normal[near] - normal[near].mean(axis=0)
        runs = features[1:]
        square = runs.T @ runs + _RIDGE * len(runs) * np.eye(runs.shape[1])
        predicted = features @ linalg.solve(square, runs.T @ centred, assume_a="pos")
        left = np.atleast_2d(np.cov((centred - predicted[1:]).T)) + 1e-12 * np.eye(normal.shape[1])
        summaries = linalg.solve_triangular(linalg.cholesky(left), predicted.T, trans="T").T
        # A forecast needs runs that end where the data do.
        latest = np.mean(
            [_standard(b[:, -3:].mean(axis=1)) for b in blocks[: len(self._series)]], 0
        )
        summaries = np.column_stack([summaries, latest])
        offsets = summaries[1:] - summaries[0]
        kept = _least((offsets**2).sum(axis=1), wanted)
        chosen = Chosen(near[kept], offsets[kept], self._p_value(outputs[near[kept]]))
        if chosen.misses:  # Predictions for data unlike any run are guesses; the counts are not.
            kept = _least(distance[near], wanted)
            chosen = Chosen(near[kept], offsets[kept], self._p_value(outputs[near[kept]]))
        return chosen

    def _features(self, blocks: list[Floats]) -> Floats:
        parts = blocks[len(self._series) :]
        for roots in blocks[: len(self._series)]:
            length, counts = roots.shape[1], roots**2
            bins = min(max(2 * _BINS // (len(self._series) + 1), 4), length)
            binned = np.add.reduceat(counts, np.arange(bins) * length // bins, axis=1)
            unit = min(1.0, binned[0].max() / 100 or 1.0)
            place, total = np.arange(length), counts.sum(axis=1) + unit
            centre = counts @ place / total
            spread = np.sqrt((counts * (place - centre[:, None]) ** 2).sum(axis=1) / total)
            shape = [
                np.sqrt(total),
                np.log(total),
                roots.max(axis=1),
                centre,
                spread,
                np.log1p(spread),
            ]
            parts += [np.sqrt(binned), np.log(binned + unit), np.column_stack(shape)]
        plain = _standard(np.hstack(parts))
        leading = plain @ linalg.eigh(plain[1:].T @ plain[1:])[1][:, -_COMPONENTS:]
        first, second = np.triu_indices(leading.shape[1])
        return np.hstack([plain, _standard(leading[:, first] * leading[:, second])])

    def _p_value(self, outputs: Floats) -> float:
        blocks = self._blocks(outputs[:2000])
        floor = (0.25 * (block[1:].std(axis=0).mean() or 1e-9) for block in blocks)
        scaled = np.hstack(
            [b / (b[1:].std(axis=0) + f) for b, f in zip(blocks, floor, strict=True)]
        )
        apart = spatial.distance.cdist(scaled, scaled[1:])
        np.fill_diagonal(apart[1:], np.inf)
        lonely = np.sort(apart, axis=1)[:, :5].mean(axis=1)
        return float((lonely >= lonely[0] * (1 - 1e-9)).mean())


def _least(distances: Floats, count: int) -> np.ndarray:
    """Return the places of the `count` smallest, with all that tie with the last."""
    last = np.partition(distances, count - 1)[count - 1]
    return np.flatnonzero(distances <= last * (1 + 1e-9) + 1e-18)


def _standard(values: Floats) -> Floats:
    """Scale each column to the runs, which follow the data. One that is constant becomes 0."""
    mean, spread = values[1:].mean(axis=0), values[1:].std(axis=0)
    return (values - mean) / np.where(spread > 1e-9 * (np.abs(mean) + 1e-3), spread, np.inf)
