"""Keeping people at home, and counting the time that they spend there.

An isolated person neither infects nor is infected in any layer that is not at home. Their `RELEASE`
timer ends the isolation. It is first set to the earliest time at which they may leave; someone who
is still infected then stays until they recover or the full duration is over.
"""

import math

from household_abm.engine.layout import RELEASE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.queue import set_timer, timer
from household_abm.engine.transmission.clocks import alert_watchers, replan
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def _count_isolated(m: Memory, change: int) -> None:
    """Add `change` to the number isolated, after bringing the person-time up to date."""
    # In discrete time, isolation covers whole updates.
    now = math.ceil(m.now) if m.synchronous else m.now
    m.isolation_time += m.isolated * (now - m.isolation_counted)
    m.isolation_counted = now
    m.isolated += change


@subroutine
def is_infected(m: Memory, who: int) -> bool:
    """Return whether a person's state counts in prevalence."""
    return m.states[m.people[who].kind, m.people[who].state].infected


@subroutine
def is_alive(m: Memory, who: int) -> bool:
    """Return whether somebody lives at an index, who has neither died nor been removed."""
    return not (m.people[who].gone or m.states[m.people[who].kind, m.people[who].state].dead)


@rare_subroutine
def begin_isolation(m: Memory, who: int, duration: float, least: float) -> None:
    """Isolate a person for `duration`, or for as little as `least` if they are not infected.

    An isolation that they are already in is never shortened.
    """
    person, slot = m.people[who], RELEASE * len(m.people) + who
    if duration == 0 or m.states[person.kind, person.state].dead:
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
        replan(m, who, False)


@subroutine
def stays_on(m: Memory, who: int) -> bool:
    """Extend an isolation that could end now, if the person is infected. Return whether it was."""
    if not (
        len(m.case_status) and m.now < m.case_status[who].isolation_limit and is_infected(m, who)
    ):
        return False
    m.case_status[who].isolation_extended = True
    set_timer(m, RELEASE * len(m.people) + who, m.case_status[who].isolation_limit)
    return True


@subroutine
def end_isolation(m: Memory, who: int) -> None:
    """End a person's isolation, if they are in one. The caller must update the clocks affected."""
    if m.people[who].isolated:
        m.people[who].isolated = False
        _count_isolated(m, -1)
        set_timer(m, RELEASE * len(m.people) + who, math.inf)
        if len(m.case_status):
            m.case_status[who].isolation_limit, m.case_status[who].isolation_extended = 0.0, False


@subroutine
def release(m: Memory, who: int) -> None:
    """End a person's isolation, and update their clocks and those of the sources that watch."""
    end_isolation(m, who)
    replan(m, who, False)
    alert_watchers(m, who)
