"""The Python side of the timers that interventions add.

A model starts with only the timers that the disease and isolation need. Each detection rule and
each block of the event pool adds one more for every person, which means larger arrays for the
queue. This file allocates them. It also keeps the distributions of the pooled events' waits, so
that a fork can draw them again.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from household_abm import limits
from household_abm.distributions import Period
from household_abm.distributions.periods import Constant
from household_abm.engine import tables
from household_abm.engine.editing import external_edits
from household_abm.engine.layout import ADDED, FREE, NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.progression.variates import Variates
from household_abm.engine.scheduling.event_pool import POOL_RESERVE
from household_abm.errors import LimitError
from household_abm.numerics.seeds import Stream
from household_abm.values.equality import same

_FULL_ROWS = 32
"""So many distributions begin with a full batch. Any more may each serve only one person."""
_EVENTS_PER_PERSON = 4
"""So many do not count towards `limits.EVENTS`, which therefore never limits a population."""
_ADVICE = (
    "each contact of a detected case waits in memory until they are reached, so trace smaller "
    "groups, give large groups, households or networks with hubs a lower chance, as in "
    "chance={'household': 1, 'school': 0.01}, or give a vaccine an interval between doses"
)


class Timers:
    """Adds timers to one memory, and keeps its event pool large enough."""

    def __init__(self, m: Memory, variates: Variates, seed: int) -> None:
        self._memory, self._variates, self._seed = m, variates, seed
        self._distributions: dict[int, Period] = {}
        self._rows: dict[tuple[str, float, float], int] = {}
        self._rng: np.random.Generator | None = None

    def add(self, uses: list[int]) -> int:
        """Add a timer for every person for each of `uses`, and return the number of the first.

        `uses` are the new entries of `timer_uses`, which say what each timer is for.
        """
        m = self._memory
        self._generator()
        slots = len(m.timer_locations) + len(uses) * len(m.people)
        heap = tables.longer("heap", m.heap[: m.in_heap], slots - m.in_heap)
        locations = tables.longer("timer_locations", m.timer_locations, len(uses) * len(m.people))
        first = ADDED + len(m.timer_uses)
        m.attach(heap=heap, timer_locations=locations, timer_uses=np.append(m.timer_uses, uses))
        return first

    def make_room(self) -> None:
        """Double the event pool until it has more free records than its reserve.

        Raises:
            LimitError: If too many events wait, for the limit or for the memory that there is.
        """
        m = self._memory
        people, reserve = len(m.people), POOL_RESERVE + len(m.tracing_rules)
        while m.pool_in_use + reserve >= len(m.event_pool):
            allowance, what = _EVENTS_PER_PERSON * people, "waiting contacts and doses"
            beyond = f"{what}, beyond {_EVENTS_PER_PERSON} for each person,"
            limits.require(m.pool_in_use - allowance, limits.EVENTS, beyond, _ADVICE)
            # The last growth stops just past the limit, so that the check above is made there.
            enough = (limits.current(limits.EVENTS) + allowance + reserve) // people + 1
            try:
                self._add_blocks(min(2 * len(m.pool_timers) or 1, enough))
            except MemoryError:
                message = f"there is no memory for more than {m.pool_in_use:,} {what}; {_ADVICE}"
                raise LimitError(message) from None

    def _add_blocks(self, blocks: int) -> None:
        """Enlarge the event pool to so many blocks, or change nothing if memory runs out."""
        m, had = self._memory, len(self._memory.pool_timers)
        used, new = m.event_pool[: m.pool_high_water], np.arange(had, blocks)
        event_pool = tables.longer("event_pool", used, blocks * len(m.people) - len(used))
        timers = self.add((-1 - new).tolist()) + new - had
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
        # SciPy's distributions can differ in more than the key shows, so `same` confirms a match.
        key = distribution.text, distribution.mean, distribution.variance
        row = self._rows.get(key)
        if row is None or not same(self._distributions[row], distribution):
            small = len(self._distributions) >= _FULL_ROWS
            row = self._variates.add(partial(self._sample, distribution), small=small)
            self._distributions[row], self._rows[key] = distribution, row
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
        if not self._distributions:
            return
        events = m.event_pool[: m.pool_high_water]
        numbers = np.flatnonzero((events["task"] != FREE) & (events["row"] != NOBODY))
        numbers = numbers[np.argsort(events["row"][numbers], kind="stable")]
        # Each beginning is replaced by an end, a distribution at a time.
        times = events["began"][numbers]
        lasts = np.searchsorted(events["row"][numbers], list(self._distributions), side="right")
        spans = pairwise([0, *lasts.tolist()])
        for (row, distribution), (first, last) in zip(
            self._distributions.items(), spans, strict=True
        ):
            self._variates.refill([row])
            if first < last:
                times[first:last] = distribution.ends(times[first:last], m.now, self._generator())
        external_edits.reschedule_events(m.address, numbers, times)
