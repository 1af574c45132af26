"""The sorted buffer, the calendar queue and the heap must fire timers as sorting them would."""

import numba
import numpy as np
import pytest

import household_abm as hh
from household_abm.engine.memory import memory_at
from household_abm.engine.scheduling.queue import fire, next_time, set_timer, timer

SLOTS = 3000


@numba.njit
def replay(address, slots, waits):
    """Fire the first timer where the slot is -1, and else set one. Count what a list denies."""
    m, times = memory_at(address), np.full(SLOTS, np.inf)
    wrong = most_in_calendar = 0
    for step in range(len(slots)):
        slot = slots[step]
        if slot >= 0:
            wrong += timer(m, slot) != times[slot]
        elif next_time(m) < np.inf:
            m.now = next_time(m)
            slot = fire(m)
            wrong += slot != times.argmin() or m.now != times[slot]
        else:
            wrong += times.min() < np.inf
            continue
        times[slot] = m.now + waits[step]
        set_timer(m, slot, times[slot])
        most_in_calendar = max(most_in_calendar, m.in_calendar)
    return wrong, most_in_calendar


WAITS = {
    "steady": lambda rng, n: rng.exponential(size=n),
    "heavy tail": lambda rng, n: rng.lognormal(0, 5, n),
    "ties": lambda rng, n: rng.integers(0, 300, n).astype(float),
    "mostly ties": lambda rng, n: np.where(rng.random(n) < 0.3, 1, rng.integers(0, 3, n) / 2),
    "changing pace": lambda rng, n: (
        rng.exponential(size=n) * np.repeat(10.0 ** rng.integers(-9, 9, 20), n // 20)
    ),
}


@pytest.mark.parametrize("waits", WAITS.values(), ids=WAITS)
@pytest.mark.parametrize("cancelled", [0.02, 0.25])
def test_timers_fire_in_order(waits, cancelled):
    rng, steps = np.random.default_rng(1), 60_000
    memory = hh.BallSIR(households=1000, composition=1, initial_infected=0)._engine.memory
    slots = np.where(rng.random(steps) < 0.6, -1, rng.integers(SLOTS, size=steps))
    times = np.where(rng.random(steps) < cancelled, np.inf, waits(rng, steps))
    wrong, most_in_calendar = replay(memory.address, slots, times)
    assert wrong == 0
    assert most_in_calendar > 0
