"""A pool of scheduled events (`layout.POOLED_EVENT`), for tracing, vaccines and treatment.

Most timers have a fixed slot for each person. That will not do here, because any number of these
events can wait for one person: several cases may name the same contact. So an event takes a record
and a timer from a pool, and gives them back when it fires. The free records form a linked list.

A kernel cannot enlarge the pool. When few records are left it asks for a pause, and `timers.py`
adds more, up to `limits.EVENTS`.
"""

import math

import numpy as np

from household_abm.engine.keyed import Stream, branch, stream_of
from household_abm.engine.layout import FREE, NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.progression.states import id_of
from household_abm.engine.progression.variates import variate
from household_abm.engine.scheduling.queue import set_timer
from household_abm.numerics.compiled import rare_subroutine, subroutine

POOL_RESERVE = 4
"""How many records are kept free, beyond one for each rule of tracing or treatment.

A kernel pauses only between events. The event that finds the pool low must still be able to finish,
and this is the most that it can go on to take.
"""


@subroutine
def slot_of(m: Memory, number: int) -> int:
    """Return the slot in the queue of the timer that belongs to a record of the pool."""
    block, rest = divmod(number, len(m.people))
    return m.pool_timers[block] * len(m.people) + rest


@subroutine
def label_of(purpose: int, one: int, other: int) -> int:
    """Return the label of an event, from that of its purpose and two numbers that set it apart."""
    return np.int64(branch(branch(np.uint64(purpose), one), other))  # type: ignore[return-value]


@subroutine
def stream_of_event(m: Memory, label: int, who: int) -> Stream:
    """Return the stream of an event for a person. Its first draw gives the event's wait."""
    return stream_of(m.seed, label, id_of(m, who), 0)


@rare_subroutine
def schedule_event(
    m: Memory, task: int, who: int, detail: int, label: int, row: int, wait: float
) -> int:
    """Schedule a task for a person, and return the number of its record.

    It is due after a draw from the distribution `row`, or after `wait` if `row` is NOBODY. `detail`
    is the number of the rule or of the dose.
    """
    if m.pool_in_use == m.pool_high_water:
        number = m.pool_high_water
        m.pool_high_water += 1
    else:
        number = m.pool_first_free
        m.pool_first_free = m.event_pool[number].who
    m.pool_in_use += 1
    reserve = POOL_RESERVE + len(m.tracing_rules) + len(m.treatment_rules)
    if m.pool_in_use + reserve >= len(m.event_pool):
        m.needs_attention = True
    event = m.event_pool[number]
    event.task, event.who, event.id, event.number = task, who, id_of(m, who), detail
    event.began, event.label, event.row = m.now, label, row
    if row != NOBODY:
        wait = variate(m, row, branch(stream_of_event(m, label, who), 0))
    set_timer(m, slot_of(m, number), m.now + wait)
    return number


@subroutine
def free_event(m: Memory, number: int) -> None:
    """Return the record of an event that has fired to the pool."""
    event = m.event_pool[number]
    event.task, event.who, m.pool_first_free = FREE, m.pool_first_free, number
    m.pool_in_use -= 1


@subroutine
def is_finite_wait(row: int, wait: float) -> bool:
    """Return whether a wait is drawn from `row` or is a finite constant, and so needs an event."""
    return row != NOBODY or wait < math.inf
