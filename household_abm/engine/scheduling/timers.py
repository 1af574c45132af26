"""The timers that interventions add: room for them, and the laws of errands' waits."""

from functools import partial

import numpy as np

from household_abm.distributions import Period
from household_abm.distributions.periods import Constant
from household_abm.engine import tables
from household_abm.engine.editing import external_edits
from household_abm.engine.layout import ADDED, IDLE, NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.progression.variates import Supplies
from household_abm.engine.scheduling.event_pool import SPARE
from household_abm.numerics.seeds import Stream
from household_abm.values.equality import same


class Timers:
    """Adds timers to one memory, and keeps it in errands."""

    def __init__(self, m: Memory, supplies: Supplies, seed: int) -> None:
        self._memory, self._supplies, self._seed = m, supplies, seed
        self._laws: dict[int, Period] = {}
        self._rng: np.random.Generator | None = None

    def add(self, uses: list[int]) -> int:
        """Add timers for each person (`timer_uses`), and return the number of the first."""
        m = self._memory
        self._generator()
        slots = len(m.places) + len(uses) * len(m.people)
        heap, places = tables.zeros("heap", slots), tables.zeros("places", slots)
        heap[: m.in_heap], places[: len(m.places)] = m.heap[: m.in_heap], m.places
        first = ADDED + len(m.timer_uses)
        m.attach(heap=heap, places=places, timer_uses=np.append(m.timer_uses, uses))
        return first

    def make_room(self) -> None:
        """See that there are errands to spare."""
        m = self._memory
        while m.errands_out + SPARE + len(m.leads) >= len(m.errands):
            had = len(m.errand_timers)
            new = np.arange(had, 2 * had or 1)
            timers = self.add((-1 - new).tolist()) + new - had
            errands = tables.zeros("errands", (had + len(new)) * len(m.people))
            errands[: m.errands_used] = m.errands[: m.errands_used]
            m.attach(errands=errands, errand_timers=np.append(m.errand_timers, timers))

    def wait(self, name: str, law: Period | None, default: float = 0) -> dict[str, float]:
        """Return the two fields that give the kernels a wait, which without a law is `default`."""
        if law is None or isinstance(law, Constant):
            return {name: default if law is None else law.mean, f"{name}_row": NOBODY}
        row = next((row for row, known in self._laws.items() if same(known, law)), None)
        if row is None:
            self._laws[row := self._supplies.add(partial(self._sample, law))] = law
        return {name: 0, f"{name}_row": row}

    def _generator(self) -> np.random.Generator:
        if self._rng is None:
            self._rng = Stream.PERIODS.of(self._seed, "errands")
            self._memory.tosses = int(self._rng.integers(2**63))
        return self._rng

    def _sample(self, law: Period, size: int) -> np.ndarray:
        return law.sample(self._generator(), size)

    def reseed(self, seed: int) -> None:
        """Draw again when each errand is due, given how long it has waited."""
        m, self._seed, self._rng = self._memory, seed, None
        if len(m.timer_uses):
            self._generator()
        errands = m.errands[: m.errands_used]
        for row, law in self._laws.items():
            self._supplies.forget(slice(row, row + 1))
            out = np.flatnonzero((errands["task"] != IDLE) & (errands["row"] == row))
            times = law.ends(errands["began"][out], m.now, self._generator())
            for number, time in zip(out.tolist(), times.tolist(), strict=True):
                external_edits.retime_errand(m.address, number, time)
