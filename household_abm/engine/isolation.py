"""Keeping people at home, and counting the time that they spend there."""

import math

from household_abm.engine.contacts import replan
from household_abm.engine.layout import RELEASE
from household_abm.engine.memory import Memory
from household_abm.engine.queue import set_timer, timer
from household_abm.numerics.compiled import subroutine


@subroutine
def _count_isolated(m: Memory, change: int) -> None:
    now = math.ceil(m.now) if m.synchronous else m.now  # isolation covers whole updates
    m.isolation_time += m.isolated * (now - m.isolation_counted)
    m.isolation_counted = now
    m.isolated += change


@subroutine
def begin_isolation(m: Memory, first: int, last: int, duration: float) -> None:
    """Keep the people from `first` to before `last` at home, unless they already stay longer."""
    for who in range(first, last if duration > 0 else first):
        person, slot = m.people[who], RELEASE * len(m.people) + who
        if m.states[person.kind, person.state].absent:
            continue
        if not person.isolated or m.now + duration > timer(m, slot):
            set_timer(m, slot, m.now + duration)
        if not person.isolated:
            person.isolated = True
            _count_isolated(m, 1)
            replan(m, who)


@subroutine
def end_isolation(m: Memory, who: int) -> None:
    """Let a person out, if they are isolated. Their contacts are then stale."""
    if m.people[who].isolated:
        m.people[who].isolated = False
        _count_isolated(m, -1)
        set_timer(m, RELEASE * len(m.people) + who, math.inf)
