"""Timers that belong to nobody, lent out for tracing and for doses (`layout.ERRAND`)."""

import math

from household_abm.engine.layout import IDLE, NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.progression.states import id_of, next_period
from household_abm.engine.scheduling.queue import set_timer
from household_abm.numerics.compiled import rare_subroutine, subroutine

SPARE = 4
"""An event takes no more errands than this, and one for each lead, after it finds them short."""


@subroutine
def slot_of(m: Memory, number: int) -> int:
    """Return the slot of an errand's timer."""
    block, rest = divmod(number, len(m.people))
    return m.errand_timers[block] * len(m.people) + rest


@rare_subroutine
def send(m: Memory, task: int, who: int, detail: int, row: int, wait: float) -> int:
    """Start an errand, due after `wait` or a draw from `row`, and return its number."""
    if m.errands_out == m.errands_used:
        number = m.errands_used
        m.errands_used += 1
    else:
        number = m.idle_errand
        m.idle_errand = m.errands[number].who
    m.errands_out += 1
    if m.errands_out + SPARE + len(m.leads) >= len(m.errands):
        m.needs_attention = True
    errand = m.errands[number]
    errand.task, errand.who, errand.id, errand.number = task, who, id_of(m, who), detail
    errand.began, errand.row = m.now, row
    set_timer(m, slot_of(m, number), m.now + (wait if row == NOBODY else next_period(m, row)))
    return number


@subroutine
def take_back(m: Memory, number: int) -> None:
    """Make an errand whose timer has fired idle."""
    errand = m.errands[number]
    errand.task, errand.who, m.idle_errand = IDLE, m.idle_errand, number
    m.errands_out -= 1


@subroutine
def ever_ends(row: int, wait: float) -> bool:
    """Return whether a wait needs an errand."""
    return row != NOBODY or wait < math.inf
