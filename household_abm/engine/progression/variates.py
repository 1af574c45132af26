"""Periods and delays from any distribution, as functions of a keyed stream.

The kernels draw the named distributions themselves. They cannot call SciPy, so any other is drawn
by inverting a table of its distribution function (`distributions/tables.py`). Each distribution has
a *row* of `m.distributions`. There may be one for each person, so nothing here goes through them
all.
"""

import math
from collections.abc import Sequence
from hashlib import blake2b
from typing import Any

import numpy as np

from household_abm.distributions import Period, periods
from household_abm.engine import allocation, layout, tables
from household_abm.engine.keyed import (
    Stream,
    exponential,
    integers,
    key_of,
    later,
    stream_of,
    uniform,
    uniforms,
)
from household_abm.engine.layout import CONSTANT, EXPONENTIAL, GAMMA, LOGNORMAL, WEIBULL
from household_abm.engine.memory import Memory, memory_at
from household_abm.engine.transmission.profiles import age_at
from household_abm.numerics.compiled import kernel, rare_subroutine, subroutine
from household_abm.values.equality import same

_MOST_STAGES = 12


@subroutine
def _normal(stream: Stream, first: int) -> float:
    """Return a standard normal number from two draws, by the method of Box and Muller."""
    radius = math.sqrt(2 * exponential(stream, first))
    return radius * math.cos(2 * math.pi * uniform(stream, first + 1))


@subroutine
def _gamma(stream: Stream, shape: float) -> float:
    """Return a gamma number of scale 1, by the method of Marsaglia and Tsang (2000)."""
    small = shape < 1
    d, first = shape + small - 1 / 3, 1
    while True:
        normal, test = _normal(stream, first), uniform(stream, first + 2)
        v = (1 + normal / math.sqrt(9 * d)) ** 3
        if v > 0 and (
            test < 1 - 0.0331 * normal**4
            or math.log(test) < normal**2 / 2 + d * (1 - v + math.log(v))
        ):
            return d * v * (uniform(stream, 0) ** (1 / shape) if small else 1.0)
        first += 3


@rare_subroutine
def _unusual_variate(m: Memory, row: int, stream: Stream) -> float:
    own = m.distributions[row]
    if own.family == GAMMA:
        # Gamma numbers add up. Exponential ones are quick, and close shapes then share them.
        whole = int(min(own.shape, _MOST_STAGES))
        total = _gamma(later(stream, _MOST_STAGES), own.shape - whole) if own.shape > whole else 0.0
        for stage in range(whole):
            total += exponential(stream, stage)
        return own.scale * total
    if own.family == LOGNORMAL:
        return math.exp(own.location + own.shape * _normal(stream, 1))
    if own.family == WEIBULL:
        return own.scale * exponential(stream, 0) ** (1 / own.shape)
    standard = age_at(m.quantiles, own.first_knot, own.last_knot, 1 - uniform(stream, 0))
    return max(own.location + own.scale * standard, 0.0)


@subroutine
def variate(m: Memory, row: int, stream: Stream) -> float:
    """Return the value that a stream gives for a distribution. It may use any of the draws."""
    own = m.distributions[row]
    if own.family == EXPONENTIAL:
        return own.scale * exponential(stream, 0)
    return own.location if own.family == CONSTANT else _unusual_variate(m, row, stream)


@kernel
def _sample(address: int, row: int, label: int, who: np.ndarray, out: np.ndarray) -> None:
    m = memory_at(address)
    for at in range(len(who)):
        out[at] = variate(m, row, stream_of(m.seed, label, who[at], 0))


class Variates:
    """Fills `m.distributions`: a row for each transition of the disease, and then any others.

    Attributes:
        by_row: The distribution of each row.
    """

    def __init__(self, m: Memory, transitions: Sequence[Period]) -> None:
        self._memory, self.by_row, self._transitions = m, list(transitions), len(transitions)
        self._rows: dict[tuple[str, float, float], int] = {}
        self._tables: dict[bytes, tuple[int, int]] = {}
        self._knots = self._redraws = 0
        m.attach(distributions=np.array([*map(self._record, transitions)], layout.DISTRIBUTION))

    def _record(self, one: Period) -> tuple[float, float, float, int, int, int]:
        """Return a distribution as a `layout.DISTRIBUTION`."""
        if type(one) is periods.Exponential:
            return 0, one.mean, 0, 0, 0, EXPONENTIAL
        if type(one) is periods.Constant:
            return one.mean, 0, 0, 0, 0, CONSTANT
        if type(one) is periods.Gamma:
            return 0, one.scale, one.shape, 0, 0, GAMMA
        if type(one) is periods.Lognormal:
            return one.mu, 0, one.sigma, 0, 0, LOGNORMAL
        if type(one) is periods.Weibull:
            return 0, one.scale, one.shape, 0, 0, WEIBULL
        m, table = self._memory, one._table()
        knots = tables.knots_of(table.ages, table.tilts, table.areas)
        if (digest := blake2b(knots.tobytes()).digest()) not in self._tables:
            first, last = self._knots, self._knots + len(knots)
            if last > len(m.quantiles):
                m.attach(quantiles=allocation.longer("quantiles", m.quantiles[:first], last))
            m.quantiles[first:last] = knots
            self._knots, self._tables[digest] = last, (first, last)
        return table.location, table.scale, 0, *self._tables[digest], layout.TABULATED

    def row_of(self, distribution: Period) -> int:
        """Return the row of a distribution, which is added if it is new."""
        # SciPy's distributions can differ in more than the key shows, so `same` confirms a match.
        m, key = self._memory, (distribution.text, distribution.mean, distribution.variance)
        row = self._rows.get(key)
        if row is None or not same(self.by_row[row], distribution):
            if (row := len(self.by_row)) == len(m.distributions):
                m.attach(distributions=allocation.longer("distributions", m.distributions, row + 1))
            m.distributions[row] = self._record(distribution)
            self.by_row.append(distribution)
            self._rows[key] = row
        return row

    def sample(self, distribution: Period, label: int, who: np.ndarray) -> np.ndarray:
        """Return a keyed draw from a distribution for each of some people."""
        out = np.empty(len(who))
        _sample(self._memory.address, self.row_of(distribution), label, integers(who), out)
        return out

    def ends(self, row: int, began: np.ndarray, labels: Any, who: np.ndarray) -> np.ndarray:
        """Draw again when people's waits end, conditional on their having lasted until now.

        Call `next_redraw` first, so that the draws are ones that have not been used.
        """
        m = self._memory
        return self.by_row[row]._ends(began, m.now, self.fresh(labels, who))

    def fresh(self, labels: Any, who: np.ndarray) -> np.ndarray:
        """Return uniform numbers that belong to the present redraw."""
        return uniforms(self._memory.seed, labels, who, -self._redraws)

    def next_redraw(self) -> None:
        """Make `fresh` and `ends` give new numbers."""
        self._redraws += 1

    def redraw_exits(self, transitions: Sequence[Period] | None = None) -> None:
        """Draw again when each person's state ends, conditional on how long it has lasted.

        The periods are those of the type that a person had on entering the state. A duration that
        was set from outside is kept, and only the transition that ends it is drawn again.

        `transitions`, if given, replace the present distributions. The caller must reset the
        timers.
        """
        m = self._memory
        for row, period in enumerate(transitions or ()):
            m.distributions[row], self.by_row[row] = self._record(period), period
        self.next_redraw()
        people, own = m.columns, m.columns["own_duration"]
        cell = people["entered_as"] * np.intp(m.states.shape[1]) + people["state"]
        first, last = (m.states[end].ravel().take(cell) for end in ("first_exit", "last_exit"))
        drawn = ~own | ((last - first > 1) & ~people["gone"] & (people["transition"] >= 0))
        # An own duration hides the periods, so their having lasted until now is not known.
        began, ends = np.where(own, m.now, people["entered"]), np.full(len(own), np.inf)
        for row in range(self._transitions):
            (who,) = ((first <= row) & (row < last) & drawn).nonzero()
            due = self.ends(row, began[who], key_of("period", row), who)
            wins = due < ends[who]
            who = who[wins]
            first_now = m.states["first_exit"][people["kind"][who], people["state"][who]]
            ends[who], people["transition"][who] = due[wins], first_now + (row - first[who])
        np.copyto(people["due"], ends, where=~own)
