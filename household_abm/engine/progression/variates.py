"""Pre-drawn variates, which let the kernels use any distribution.

Compiled code cannot call SciPy or a user's sampler. So Python draws a batch from each distribution
into a *row*, a stretch of `m.variates`, and the kernels take them one at a time
(`states.next_variate`). A kernel pauses when a row is used up, and the driver has it refilled.

There may be a distribution for each person. So no step here goes through all the rows, and a row
can begin with a small batch, which doubles whenever it is used up.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from household_abm.distributions import Period
from household_abm.engine.layout import NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.tables import longer, zeros

_SMALLEST_BATCH, _LARGEST_BATCH = 4, 8192


Sampler = Callable[[int], np.ndarray]
"""A function that returns so many independent variates, drawn from a generator of its own."""


class Variates:
    """Fills `m.variates`: a row for each transition of the disease, then one for each sampler."""

    def __init__(self, m: Memory, periods: Sequence[Period], rng: np.random.Generator) -> None:
        self._memory, self._periods, self.rng = m, periods, rng
        self._samplers: list[Sampler] = []
        self._full_batch = min(_LARGEST_BATCH, 64 + len(m.people))
        self._allocated = 0  # The rest of `m.variates` is spare.
        m.last_spent_row = NOBODY
        m.attach(
            variates=zeros("variates", len(periods) * self._full_batch),
            variate_rows=zeros("variate_rows", len(periods)),
        )
        for row in range(len(periods)):
            self._fill(row, self._full_batch)

    def add(self, sampler: Sampler, *, small: bool = False) -> int:
        """Add a row that a sampler fills, and return its number. Its first batch may be `small`."""
        m, row = self._memory, len(self._periods) + len(self._samplers)
        self.refill()
        if row == len(m.variate_rows):
            m.attach(variate_rows=longer("variate_rows", m.variate_rows, row + 1))
        self._samplers.append(sampler)
        self._fill(row, _SMALLEST_BATCH if small else self._full_batch)
        return row

    def refill(self, discarded: Iterable[int] = ()) -> None:
        """Draw a new batch for each row that is used up, and for the `discarded` rows."""
        m = self._memory
        sizes = {row: m.variate_rows.item(row)[2] for row in discarded}
        row = m.last_spent_row
        while row != NOBODY:
            position, end, size, before = m.variate_rows.item(row)
            if position >= end:  # Otherwise a call that Ctrl-C cut short has refilled it.
                sizes[row] = min(2 * size, self._full_batch)
            row = before
        for row in sorted(sizes):
            self._fill(row, sizes[row])
        m.last_spent_row = NOBODY

    def _fill(self, row: int, size: int) -> None:
        """Draw a batch for a row. One of another size than the last gets a new stretch."""
        m = self._memory
        _, end, last_size, before = m.variate_rows.item(row)
        if size != last_size:
            end = self._allocated = self._allocated + size
            if end > len(m.variates):
                m.attach(variates=longer("variates", m.variates, end - len(m.variates) // 2))
        if row < len(self._periods):
            m.variates[end - size : end] = self._periods[row].sample(self.rng, size)
        else:
            m.variates[end - size : end] = self._samplers[row - len(self._periods)](size)
        m.variate_rows[row] = end - size, end, size, before

    def redraw(
        self, rng: np.random.Generator | None = None, periods: Sequence[Period] | None = None
    ) -> None:
        """Draw again when each person's state ends, conditional on how long it has lasted.

        The periods are those of the type that a person had on entering the state. A duration that
        was set from outside is kept, and only the transition that ends it is drawn again.

        `rng` and `periods`, if given, replace the generator and the transitions' distributions. The
        caller must reset the timers.
        """
        m, self.rng, self._periods = self._memory, rng or self.rng, periods or self._periods
        self.refill(range(len(self._periods)))
        people, own = m.columns, m.columns["own_duration"]
        cell = people["entered_as"] * np.intp(m.states.shape[1]) + people["state"]
        first, last = (m.states[end].ravel().take(cell) for end in ("first_exit", "last_exit"))
        drawn = ~own | ((last - first > 1) & ~people["gone"])
        # An own duration hides the periods, so their having lasted until now is not known.
        began, ends = np.where(own, m.now, people["entered"]), np.full(len(own), np.inf)
        for row, period in enumerate(self._periods):
            (who,) = ((first <= row) & (row < last) & drawn).nonzero()
            due = period.ends(began[who], m.now, self.rng)
            wins = due < ends[who]
            who = who[wins]
            first_now = m.states["first_exit"][people["kind"][who], people["state"][who]]
            ends[who], people["transition"][who] = due[wins], first_now + (row - first[who])
        np.copyto(people["due"], ends, where=~own)
