"""Timers that belong to nobody, lent out for tracing and for doses (`layout.ERRAND`)."""

import math

from household_abm.engine.layout import FREE, NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.progression.states import id_of, next_variate
from household_abm.engine.scheduling.queue import set_timer
from household_abm.numerics.compiled import rare_subroutine, subroutine

POOL_RESERVE = 4
"""An event takes no more errands than this, and one for each lead, after it finds them short."""


@subroutine
def slot_of(m: Memory, number: int) -> int:
    """Return the slot of an errand's timer."""
    block, rest = divmod(number, len(m.people))
    return m.pool_timers[block] * len(m.people) + rest


@rare_subroutine
def schedule_event(m: Memory, task: int, who: int, detail: int, row: int, wait: float) -> int:
    """Start an errand, due after `wait` or a draw from `row`, and return its number."""
    if m.pool_in_use == m.pool_high_water:
        number = m.pool_high_water
        m.pool_high_water += 1
    else:
        number = m.pool_first_free
        m.pool_first_free = m.event_pool[number].who
    m.pool_in_use += 1
    if m.pool_in_use + POOL_RESERVE + len(m.tracing_rules) >= len(m.event_pool):
        m.needs_attention = True
    event = m.event_pool[number]
    event.task, event.who, event.id, event.number = task, who, id_of(m, who), detail
    event.began, event.row = m.now, row
    set_timer(m, slot_of(m, number), m.now + (wait if row == NOBODY else next_variate(m, row)))
    return number


@subroutine
def free_event(m: Memory, number: int) -> None:
    """Make an errand whose timer has fired idle."""
    event = m.event_pool[number]
    event.task, event.who, m.pool_first_free = FREE, m.pool_first_free, number
    m.pool_in_use -= 1


@subroutine
def is_finite_wait(row: int, wait: float) -> bool:
    """Return whether a wait needs an errand."""
    return row != NOBODY or wait < math.inf
