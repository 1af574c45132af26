"""Periods, drawn ahead in batches so that the kernels can use any distribution."""

from collections.abc import Callable, Sequence

import numpy as np

from household_abm.distributions import Period
from household_abm.engine.memory import Memory
from household_abm.engine.tables import zeros

_MOST_AHEAD = 8192


Source = Callable[[int], np.ndarray]
"""Returns so many independent times, drawn from a generator of its own."""


class Supplies:
    """Fills `periods`: a row for each transition of the disease, then one for each source."""

    def __init__(self, m: Memory, periods: Sequence[Period], rng: np.random.Generator) -> None:
        self._memory, self._periods, self.rng = m, periods, rng
        self._sources: list[Source] = []
        ahead = min(_MOST_AHEAD, 64 + len(m.people))
        m.attach(
            periods=zeros("periods", len(periods), ahead),
            periods_used=np.array([ahead] * len(periods)),
        )
        self.refill()

    def add(self, source: Source) -> int:
        """Add a row, and return its number."""
        m = self._memory
        self._sources.append(source)
        m.attach(
            periods=np.pad(m.periods, ((0, 1), (0, 0))),
            periods_used=np.append(m.periods_used, m.periods.shape[1]),
        )
        self.refill()
        return len(m.periods) - 1

    def refill(self) -> None:
        """Draw the rows that are used up."""
        m = self._memory
        ahead = m.periods.shape[1]
        for row, used in enumerate(m.periods_used.tolist()):
            if used < ahead:
                continue
            if row < len(self._periods):
                m.periods[row] = self._periods[row].sample(self.rng, ahead)
            else:
                m.periods[row] = self._sources[row - len(self._periods)](ahead)
            m.periods_used[row] = 0

    def forget(self, rows: slice) -> None:
        """Draw some rows anew."""
        self._memory.periods_used[rows] = self._memory.periods.shape[1]
        self.refill()

    def redraw(
        self, rng: np.random.Generator | None = None, periods: Sequence[Period] | None = None
    ) -> None:
        """Draw the end of each state again, given its age, maybe from another generator or law."""
        m, self.rng, self._periods = self._memory, rng or self.rng, periods or self._periods
        self.forget(slice(len(self._periods)))
        people = m.columns
        place = people["kind"] * np.intp(m.states.shape[1]) + people["state"]
        first, last = (m.states[end].ravel().take(place) for end in ("first_exit", "last_exit"))
        drawn = ~people["own_duration"]
        people["due"][drawn] = np.inf
        for row, period in enumerate(self._periods):
            (who,) = ((first <= row) & (row < last) & drawn).nonzero()
            due = period.ends(people["entered"][who], m.now, self.rng)
            wins = due < people["due"][who]
            people["due"][who[wins]], people["transition"][who[wins]] = due[wins], row
