"""The Python side of the timers that interventions add.

A model starts with only the timers that the disease and isolation need. Each detection rule and
each block of the event pool adds one more for every person, which means larger arrays for the
queue. This file allocates them. It also draws the pooled events' waits again for a fork.
"""

import numpy as np

from household_abm import limits
from household_abm.distributions import Period
from household_abm.distributions.periods import Constant
from household_abm.engine import allocation
from household_abm.engine.editing import external_edits
from household_abm.engine.layout import ADDED, FREE, NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.progression.variates import Variates
from household_abm.engine.scheduling.event_pool import POOL_RESERVE
from household_abm.errors import LimitError

_EVENTS_PER_PERSON = 4
"""So many do not count towards `limits.EVENTS`, which therefore never limits a population."""
_ADVICE = (
    "each contact of a detected case waits in memory until they are reached, so trace smaller "
    "groups, give large groups, households or networks with hubs a lower chance, as in "
    "chance={'household': 1, 'school': 0.01}, or give a vaccine an interval between doses"
)


class Timers:
    """Adds timers to one memory, and keeps its event pool large enough."""

    def __init__(self, m: Memory, variates: Variates) -> None:
        self._memory, self._variates = m, variates

    def add(self, uses: list[int]) -> int:
        """Add a timer for every person for each of `uses`, and return the number of the first.

        `uses` are the new entries of `timer_uses`, which say what each timer is for.
        """
        m = self._memory
        slots = len(m.timer_locations) + len(uses) * len(m.people)
        heap = allocation.longer("heap", m.heap[: m.in_heap], slots - m.in_heap)
        locations = allocation.longer(
            "timer_locations", m.timer_locations, len(uses) * len(m.people)
        )
        first = ADDED + len(m.timer_uses)
        m.attach(heap=heap, timer_locations=locations, timer_uses=np.append(m.timer_uses, uses))
        return first

    def make_room(self) -> None:
        """Double the event pool until it has more free records than its reserve.

        Raises:
            LimitError: If too many events wait, for the limit or for the memory that there is.
        """
        m = self._memory
        people, reserve = (
            len(m.people),
            POOL_RESERVE + len(m.tracing_rules) + len(m.treatment_rules),
        )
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
        event_pool = allocation.longer("event_pool", used, blocks * len(m.people) - len(used))
        timers = self.add((-1 - new).tolist()) + new - had
        m.attach(event_pool=event_pool, pool_timers=np.append(m.pool_timers, timers))

    def wait(self, name: str, distribution: Period | None, default: float = 0) -> dict[str, float]:
        """Return the fields `name` and `name_row`, by which a record describes a wait.

        A constant goes in the first, as does `default` if there is no distribution. Any other
        distribution gets a row of `m.distributions`, whose number goes in the second.
        """
        if distribution is None or isinstance(distribution, Constant):
            return {
                name: default if distribution is None else distribution.mean,
                f"{name}_row": NOBODY,
            }
        return {name: 0, f"{name}_row": self._variates.row_of(distribution)}

    def reseed(self) -> None:
        """Draw again when each pooled event is due, conditional on how long it has waited."""
        m = self._memory
        events = m.event_pool[: m.pool_high_water]
        numbers = np.flatnonzero((events["task"] != FREE) & (events["row"] != NOBODY))
        if not len(numbers):
            return
        numbers = numbers[np.argsort(events["row"][numbers], kind="stable")]
        events, times = events[numbers], np.empty(len(numbers))
        rows, firsts = np.unique(events["row"], return_index=True)
        self._variates.next_redraw()
        for row, first, last in zip(rows, firsts, [*firsts[1:], len(events)], strict=True):
            own = events[first:last]
            times[first:last] = self._variates.ends(row, own["began"], own["label"], own["id"])
        external_edits.reschedule_events(m.address, numbers, times)
