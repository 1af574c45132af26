"""How much infectiousness each person met in a layer, as a linear map that is built once.

A case's cumulative infectiousness is a window, or a distribution that is tabulated at `knots`. What
people met is then a sparse matrix times a vector with an entry for each class of case and each
knot.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from household_abm import limits
from household_abm.distributions.base import Floats, Period
from household_abm.fitting.onsets.line_list import LineList
from household_abm.numerics.progress import checkpoint
from household_abm.numerics.ranges import ranges

MOST_PAIRS = 100_000_000
_KNOTS = 500
_CHUNK = 2_000_000
_WITHIN_A_DAY = (np.arange(4) + 0.5) / 4 - 0.5


class Sources:
    """The cases that can infect.

    Args:
        people: The line list.
        classes: Each person's class of infectivity, from 0.
    """

    def __init__(self, people: LineList, classes: np.ndarray) -> None:
        self._people, self._classes = people, classes
        self._cases = np.flatnonzero(~np.isnan(people.onset))
        self.knots = np.zeros(1)
        if people.duration is None:
            span = people.exit.max() + 1 - np.nanmin(people.onset)
            lags = np.geomspace(min(span / 1e5, 0.01), span, _KNOTS)
            if people.whole_days:  # Every lag is then so many days and a half.
                lags = np.unique(np.ceil(lags)) - 0.5
            # The last knot stands for all time to come.
            self.knots = np.r_[0, lags, 2 * span, 1e300]

    def tabulate(self, distribution: Period | None) -> tuple[Floats, Floats]:
        """Return a distribution's CDF and density at the knots."""
        if distribution is None:
            return np.ones(1), np.ones(1)
        knots = self.knots[:-1]
        if self._people.whole_days:  # The source fell ill at any time of their day.
            total = 1 - distribution.sf(np.maximum(knots[:, None] + _WITHIN_A_DAY, 0)).mean(axis=1)
        else:
            total = 1 - distribution.sf(knots)
        total[0] = 0
        return np.append(total, 1), np.append(np.gradient(total, knots), 0)

    def met(self, group: np.ndarray, times: Floats, rate: bool = False) -> sparse.csr_array:
        """Return what each person had met in their group by a time, or their hazard at it.

        A time of NaN gives an empty row.
        """
        people, cases = self._people, self._cases[group[self._cases] >= 0]
        lasted = np.zeros(len(group)) if people.duration is None else people.duration
        own = np.column_stack([group, people.onset, lasted, self._classes])
        sources, alike = np.unique(own[cases], axis=0, return_counts=True)
        asked = np.flatnonzero((group >= 0) & ~np.isnan(times))
        targets, target = np.unique(
            np.column_stack([group, times])[asked], axis=0, return_inverse=True
        )
        first, last = (np.searchsorted(sources[:, 0], targets[:, 0], s) for s in ("left", "right"))
        advice = "round the onsets to whole days, or leave out the largest layer"
        limits.require((last - first).sum(), MOST_PAIRS, "pairs of people and cases", advice)
        found = self._matrix(len(targets), [], [], [], [], rate)
        for rows in _chunks(last - first):
            pairs, rows = (
                ranges(first[rows], last[rows] - first[rows]),
                rows.repeat((last - first)[rows]),
            )
            found += self._matrix(
                len(targets), rows, targets[rows, 1], sources[pairs], alike[pairs], rate
            )
            checkpoint()
        pick = sparse.csr_array(
            (np.ones(len(asked)), (asked, target.ravel())), shape=(len(group), len(targets))
        )
        cases = np.intersect1d(cases, asked)  # Nobody meets themself.
        return pick @ found - self._matrix(len(group), cases, times[cases], own[cases], 1, rate)

    def _matrix(self, height: int, rows, times, sources, counts, rate: bool) -> sparse.csr_array:  # type: ignore[no-untyped-def]
        knots, shape = self.knots, (height, (self._classes.max() + 1) * len(self.knots))
        if not len(rows):
            return sparse.csr_array(shape)
        _, onset, lasted, kind = sources.T
        lag, column = times - onset, kind.astype(int) * len(knots)
        if self._people.duration is not None:
            values = counts * ((lag > 0) & (lag <= lasted) if rate else lag.clip(0, lasted))
        else:
            lag = lag.clip(0, knots[-1])
            below = np.searchsorted(knots, lag, "right").clip(max=len(knots) - 1) - 1
            along, counts = (lag - knots[below]) / np.diff(knots)[below], counts * (lag > 0)
            rows, column = np.tile(rows, 2), np.r_[column + below, column + below + 1]
            values = np.r_[counts * (1 - along), counts * along]
        some = values != 0
        return sparse.csr_array((values[some] * 1.0, (rows[some], column[some])), shape=shape)


def _chunks(sizes: np.ndarray) -> Iterator[np.ndarray]:
    """Yield runs of rows whose sizes add up to about a chunk."""
    cuts = np.flatnonzero(np.diff(sizes.cumsum() // _CHUNK)) + 1
    yield from np.split(np.arange(len(sizes)), cuts)
