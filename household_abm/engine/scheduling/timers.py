"""The Python side of the timers that interventions add.

A model starts with only the timers that the disease and isolation need. Each detection rule and
each block of the event pool adds one more for every person, which means larger arrays for the
queue. This file allocates them. It also keeps the distributions of the pooled events' waits, so
that a fork can draw them again.
"""

from functools import partial

import numpy as np

from household_abm.distributions import Period
from household_abm.distributions.periods import Constant
from household_abm.engine import tables
from household_abm.engine.editing import external_edits
from household_abm.engine.layout import ADDED, FREE, NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.progression.variates import Variates
from household_abm.engine.scheduling.event_pool import POOL_RESERVE
from household_abm.numerics.seeds import Stream
from household_abm.values.equality import same


class Timers:
    """Adds timers to one memory, and keeps its event pool large enough."""

    def __init__(self, m: Memory, variates: Variates, seed: int) -> None:
        self._memory, self._variates, self._seed = m, variates, seed
        self._distributions: dict[int, Period] = {}
        self._rng: np.random.Generator | None = None

    def add(self, uses: list[int]) -> int:
        """Add a timer for every person for each of `uses`, and return the number of the first.

        `uses` are the new entries of `timer_uses`, which say what each timer is for.
        """
        m = self._memory
        self._generator()
        slots = len(m.timer_locations) + len(uses) * len(m.people)
        heap, locations = tables.zeros("heap", slots), tables.zeros("timer_locations", slots)
        heap[: m.in_heap], locations[: len(m.timer_locations)] = (
            m.heap[: m.in_heap],
            m.timer_locations,
        )
        first = ADDED + len(m.timer_uses)
        m.attach(heap=heap, timer_locations=locations, timer_uses=np.append(m.timer_uses, uses))
        return first

    def make_room(self) -> None:
        """Double the event pool until it has more free records than its reserve."""
        m = self._memory
        while m.pool_in_use + POOL_RESERVE + len(m.tracing_rules) >= len(m.event_pool):
            had = len(m.pool_timers)
            new = np.arange(had, 2 * had or 1)
            timers = self.add((-1 - new).tolist()) + new - had
            event_pool = tables.zeros("event_pool", (had + len(new)) * len(m.people))
            event_pool[: m.pool_high_water] = m.event_pool[: m.pool_high_water]
            m.attach(event_pool=event_pool, pool_timers=np.append(m.pool_timers, timers))

    def wait(self, name: str, distribution: Period | None, default: float = 0) -> dict[str, float]:
        """Return the fields `name` and `name_row`, by which a record describes a wait.

        A constant goes in the first, as does `default` if there is no distribution. Any other
        distribution gets a row of pre-drawn variates, whose number goes in the second.
        """
        if distribution is None or isinstance(distribution, Constant):
            return {
                name: default if distribution is None else distribution.mean,
                f"{name}_row": NOBODY,
            }
        row = next(
            (row for row, known in self._distributions.items() if same(known, distribution)), None
        )
        if row is None:
            self._distributions[row := self._variates.add(partial(self._sample, distribution))] = (
                distribution
            )
        return {name: 0, f"{name}_row": row}

    def _generator(self) -> np.random.Generator:
        """Return the generator of the waits. Its first use also seeds tracing's own generator."""
        if self._rng is None:
            # The label is part of what a seed means, so another would change seeded results.
            self._rng = Stream.PERIODS.of(self._seed, "errands")
            self._memory.tracing_rng_state = int(self._rng.integers(2**63))
        return self._rng

    def _sample(self, distribution: Period, size: int) -> np.ndarray:
        return distribution.sample(self._generator(), size)

    def reseed(self, seed: int) -> None:
        """Draw again when each pooled event is due, conditional on how long it has waited."""
        m, self._seed, self._rng = self._memory, seed, None
        if len(m.timer_uses):
            self._generator()
        event_pool = m.event_pool[: m.pool_high_water]
        for row, distribution in self._distributions.items():
            self._variates.discard(slice(row, row + 1))
            out = np.flatnonzero((event_pool["task"] != FREE) & (event_pool["row"] == row))
            times = distribution.ends(event_pool["began"][out], m.now, self._generator())
            for number, time in zip(out.tolist(), times.tolist(), strict=True):
                external_edits.reschedule_event(m.address, number, time)
