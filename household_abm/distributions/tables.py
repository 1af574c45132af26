"""A distribution function as a table of knots, which compiled code can invert."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from household_abm.errors import InputError

Floats = NDArray[np.float64]

TOLERANCE = 1e-9
"""How far a tabulated distribution's CDF may be from the true one."""
_TAIL = np.logspace(-10, -1, 10)
FIRST_KNOTS = np.concatenate([[1], 1 - _TAIL, np.linspace(0.2, 0.8, 7), _TAIL, [0]])
"""The chances of outlasting the knots from which a table is refined."""
PROBES = np.array([[0.25], [0.5], [0.75]])
"""Where between two knots a table is checked."""
_ROUGH_GAPS, _ROUGH_TOLERANCE = 4096, 1e-7
"""A CDF that leaves so many gaps to halve is noisy or full of kinks, and gets this tolerance."""
_MOST_VALUES = 2**20


class Table(NamedTuple):
    """The CDF of `location + scale * x`, where that of x is `areas` at the points `ages`.

    Between two knots the density is a straight line. With the relative slope t from `tilts`, the
    first share s of the gap holds the share s + t s (s - 1) of its area. Two knots of one age make
    a jump.
    """

    ages: Floats
    tilts: Floats
    areas: Floats
    location: float = 0.0
    scale: float = 1.0


def tilts_of(heights: Floats) -> Floats:
    """Return the relative slope after each knot of a line through these heights."""
    with np.errstate(all="ignore"):
        return np.append(np.nan_to_num(np.diff(heights) / (heights[:-1] + heights[1:])), 0)


def spread(first: Floats, last: Floats, tilts: Floats) -> Floats:
    """Return the table's CDF at the `PROBES` of gaps that have these areas at their ends."""
    return first + (last - first) * PROBES * (1 + tilts * (PROBES - 1))


def continuous_table(sf: Callable[[Any], Any], isf: Callable[[Any], Any]) -> Table:
    """Tabulate a distribution, by halving the gaps between knots until each is followed closely."""
    with np.errstate(all="ignore"):
        ends = np.unique(isf(FIRST_KNOTS))
        ends = ends[np.isfinite(ends)]
        left, right, tolerance = ends[:-1], ends[1:], TOLERANCE
        parts = [np.array([ends[-1:], [0], 1 - sf(ends[-1:])])]
        while len(left):
            if len(left) > _MOST_VALUES:
                raise InputError("the distribution is too rough to tabulate; use a smoother one")
            tolerance = _ROUGH_TOLERANCE if len(left) > _ROUGH_GAPS else tolerance
            probes = left + (right - left) * PROBES
            first, *between, last = 1 - sf(np.vstack([left, probes, right]))
            tilts = np.nan_to_num(2 - 4 * (between[1] - first) / (last - first)).clip(-1, 1)
            rough = np.abs(spread(first, last, tilts) - between).max(axis=0) > tolerance / 2
            rough &= (left < probes[1]) & (probes[1] < right)
            parts.append(np.array([left, tilts, first])[:, ~rough])
            middle = probes[1, rough]
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
    knots = np.hstack(parts)
    ages, tilts, areas = knots[:, knots[0].argsort()]
    areas = np.fmax.accumulate(np.r_[0, areas.clip(max=1), 1])
    return Table(np.pad(ages, 1, "edge"), np.pad(tilts, 1), areas)


def discrete_table(values: Floats, cumulative: Floats) -> Table:
    """Tabulate a distribution on some values, in order, from its CDF at each."""
    areas = np.r_[0, cumulative[:-1].clip(max=1).repeat(2), 1]
    return Table(np.repeat(values, 2).astype(float), np.zeros(len(areas)), areas)


def lattice_table(pmf: Callable[[Any], Any], isf: Callable[[Any], Any]) -> Table:
    """Tabulate a distribution on whole numbers.

    Past its first million values, it is followed in steps of a millionth in probability.
    """
    first, count = isf(1 - TOLERANCE / 10), 64
    while True:
        values = first + np.arange(count)
        cumulative = pmf(values).cumsum()
        if 1 - cumulative[-1] < TOLERANCE / 2 or count == _MOST_VALUES:
            break
        count *= 4
    further = np.arange(cumulative[-1], 1, 1 / _MOST_VALUES)[1:]
    return discrete_table(np.append(values, isf(1 - further)), np.append(cumulative, further))
