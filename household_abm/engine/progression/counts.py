"""The numbers of people who are infected and in each state, with their peaks and their alarms."""

from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import subroutine


@subroutine
def count_infected(m: Memory, household: int, change: int) -> None:
    """Add `change` to the numbers infected, and update the peak and the alarm."""
    before = m.household_infected[household]
    m.household_infected[household] = before + change
    m.infected_households += (before + change > 0) - (before > 0)
    m.infected += change
    if m.infected > m.peak:
        m.peak, m.peak_time = m.infected, m.now
    if m.infected >= m.alarm_above or m.infected <= m.alarm_below:
        m.alarm = m.needs_attention = True


@subroutine
def note_peak(m: Memory, kind: int, state: int) -> None:
    """Raise the peaks of a state, for one type and for all, to their present counts."""
    own, total = m.states[kind, state], m.occupancy[state]
    own.peak = max(own.peak, own.count)
    if total.count > total.peak:
        total.peak, total.peak_time = total.count, m.now


@subroutine
def count_in(m: Memory, kind: int, state: int) -> None:
    """Count one more person in a state, and update its peaks and the alarm."""
    own, total = m.states[kind, state], m.occupancy[state]
    own.count += 1
    total.count += 1
    if not m.synchronous:  # Midway through an update, the counts mean nothing.
        note_peak(m, kind, state)
    if total.count >= total.alarm_above:
        m.alarm = m.needs_attention = True


@subroutine
def count_out(m: Memory, kind: int, state: int) -> None:
    """Count one person fewer in a state, and update the alarm."""
    total = m.occupancy[state]
    m.states[kind, state].count -= 1
    total.count -= 1
    if total.count <= total.alarm_below:
        m.alarm = m.needs_attention = True
