"""Keeping people at home, and counting the time that they spend there."""

import math

from household_abm.engine.layout import RELEASE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.queue import set_timer, timer
from household_abm.engine.transmission.contacts import alert_watchers, replan
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def _count_isolated(m: Memory, change: int) -> None:
    now = math.ceil(m.now) if m.synchronous else m.now  # isolation covers whole updates
    m.isolation_time += m.isolated * (now - m.isolation_counted)
    m.isolation_counted = now
    m.isolated += change


@subroutine
def is_infected(m: Memory, who: int) -> bool:
    """Return whether a person's state counts in prevalence."""
    return m.states[m.people[who].kind, m.people[who].state].infected


@rare_subroutine
def begin_isolation(m: Memory, who: int, duration: float, least: float) -> None:
    """Keep a person at home for `duration`, or after `least` only while they are infected.

    No stay that they have begun is shortened.
    """
    person, slot = m.people[who], RELEASE * len(m.people) + who
    if duration == 0 or m.states[person.kind, person.state].absent:
        return
    if least == 0 and not is_infected(m, who):
        return
    ends, extended = m.now + min(duration, least), False
    if len(m.case_status):
        status = m.case_status[who]
        extended, status.isolation_extended = status.isolation_extended, False
        status.isolation_limit = max(status.isolation_limit, m.now + duration)
    if not person.isolated or extended or ends > timer(m, slot):
        set_timer(m, slot, ends)
    if not person.isolated:
        person.isolated = m.extras = True
        _count_isolated(m, 1)
        replan(m, who)


@subroutine
def stays_on(m: Memory, who: int) -> bool:
    """Keep in someone who could leave now if they were not infected. Return whether they stay."""
    if not (
        len(m.case_status) and m.now < m.case_status[who].isolation_limit and is_infected(m, who)
    ):
        return False
    m.case_status[who].isolation_extended = True
    set_timer(m, RELEASE * len(m.people) + who, m.case_status[who].isolation_limit)
    return True


@subroutine
def end_isolation(m: Memory, who: int) -> None:
    """Let a person out, if they are isolated. Their contacts are then stale."""
    if m.people[who].isolated:
        m.people[who].isolated = False
        _count_isolated(m, -1)
        set_timer(m, RELEASE * len(m.people) + who, math.inf)
        if len(m.case_status):
            m.case_status[who].isolation_limit, m.case_status[who].isolation_extended = 0.0, False


@subroutine
def release(m: Memory, who: int) -> None:
    """Let a person out, and redraw the contacts that this makes stale."""
    end_isolation(m, who)
    replan(m, who)
    alert_watchers(m, who)
