"""Pre-drawn variates, which let the kernels use any distribution.

Compiled code cannot call SciPy or a user's sampler. So Python draws a batch from each distribution
into a row of `m.variates`, and the kernels take them one at a time (`states.next_variate`). A
kernel pauses when a row is used up, and the driver has it refilled.
"""

from collections.abc import Callable, Sequence

import numpy as np

from household_abm.distributions import Period
from household_abm.engine.memory import Memory
from household_abm.engine.tables import zeros

_LARGEST_BATCH = 8192


Sampler = Callable[[int], np.ndarray]
"""A function that returns so many independent variates, drawn from a generator of its own."""


class Variates:
    """Fills `m.variates`: a row for each transition of the disease, then one for each sampler."""

    def __init__(self, m: Memory, periods: Sequence[Period], rng: np.random.Generator) -> None:
        self._memory, self._periods, self.rng = m, periods, rng
        self._samplers: list[Sampler] = []
        batch = min(_LARGEST_BATCH, 64 + len(m.people))
        m.attach(
            variates=zeros("variates", len(periods), batch),
            variates_used=np.array([batch] * len(periods)),
        )
        self.refill()

    def add(self, sampler: Sampler) -> int:
        """Add a row that a sampler fills, and return its number."""
        m = self._memory
        self._samplers.append(sampler)
        m.attach(
            variates=np.pad(m.variates, ((0, 1), (0, 0))),
            variates_used=np.append(m.variates_used, m.variates.shape[1]),
        )
        self.refill()
        return len(m.variates) - 1

    def refill(self) -> None:
        """Draw a new batch for each row that is used up."""
        m = self._memory
        batch = m.variates.shape[1]
        for row, used in enumerate(m.variates_used.tolist()):
            if used < batch:
                continue
            if row < len(self._periods):
                m.variates[row] = self._periods[row].sample(self.rng, batch)
            else:
                m.variates[row] = self._samplers[row - len(self._periods)](batch)
            m.variates_used[row] = 0

    def discard(self, rows: slice) -> None:
        """Throw away what is left of some rows, and draw new batches for them."""
        self._memory.variates_used[rows] = self._memory.variates.shape[1]
        self.refill()

    def redraw(
        self, rng: np.random.Generator | None = None, periods: Sequence[Period] | None = None
    ) -> None:
        """Draw again when each person's state ends, conditional on how long it has lasted.

        `rng` and `periods`, if given, replace the generator and the transitions' distributions. A
        duration that was set from outside is kept. The caller must reset the timers.
        """
        m, self.rng, self._periods = self._memory, rng or self.rng, periods or self._periods
        self.discard(slice(len(self._periods)))
        people = m.columns
        cell = people["kind"] * np.intp(m.states.shape[1]) + people["state"]
        first, last = (m.states[end].ravel().take(cell) for end in ("first_exit", "last_exit"))
        drawn = ~people["own_duration"]
        people["due"][drawn] = np.inf
        for row, period in enumerate(self._periods):
            (who,) = ((first <= row) & (row < last) & drawn).nonzero()
            due = period.ends(people["entered"][who], m.now, self.rng)
            wins = due < people["due"][who]
            people["due"][who[wins]], people["transition"][who[wins]] = due[wins], row
