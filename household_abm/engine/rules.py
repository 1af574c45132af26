"""The rules by which cases are detected and isolated (`layout.RULE`)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from household_abm.distributions import Period
from household_abm.engine import by_hand, tables
from household_abm.engine.layout import DETECTION, NOBODY, RULE
from household_abm.engine.memory import Memory
from household_abm.engine.supplies import Source, Supplies


class Rules:
    """Adds rules to one memory, and changes them."""

    def __init__(self, m: Memory, supplies: Supplies, attend: Callable[[], None]) -> None:
        self._memory, self._supplies, self._attend = m, supplies, attend

    def add(self, state: int, draws: Source, delays: Source, *, household: bool) -> int:
        """Add a rule that is not yet open, and return its number.

        At time 0 it sees the cases that there are. Later it sees only those that begin afterwards.
        """
        m, number = self._memory, len(self._memory.rules)
        row = self._supplies.add(draws)
        self._supplies.add(delays)
        rule = np.array([(0, 0, math.inf, math.inf, row, state, household)], RULE)
        slots = len(m.places) + len(m.people)
        heap, places = tables.room("heap", slots), tables.zeros("places", slots)
        heap[: m.in_heap], places[: len(m.places)] = m.heap[: m.in_heap], m.places
        waits = tables.zeros("delays", number + 1, len(m.people))
        waits[:number], waits["ends"][number] = m.delays, -math.inf
        rules = np.concatenate([m.rules, rule], dtype=RULE)
        m.attach(rules=rules, heap=heap, places=places, delays=waits)
        if m.infected and not m.now:
            kinds, states = m.columns["kind"], m.columns["state"]
            seen = m.states["infectivity"][kinds, states] if state == NOBODY else states == state
            for who in np.flatnonzero(seen).tolist():
                by_hand.start_delay(m.address, who, number)
                self._attend()
        return number

    def change(self, number: int, **fields: Any) -> None:
        """Set fields of a rule. They hold for every detection from now on."""
        m, before = self._memory, self._memory.rules["chance"][number]
        for name, value in fields.items():
            m.rules[name][number] = value
        if (chance := m.rules["chance"][number]) != before:
            waits = m.delays[number]
            waiting = (waits["ends"] > m.now) | (
                (waits["ends"] == m.now) & (waits["began"] == m.now)
            )
            turned = (waits["draw"] < chance) != (waits["draw"] < before)
            self._set_timers(number, np.flatnonzero(waiting & turned))

    def redraw(self, number: int, delay: Period, rng: np.random.Generator) -> None:
        """Draw again whether and when each waiting case is detected, given its wait so far."""
        m = self._memory
        row = int(m.rules["draws"][number])
        self._supplies.forget(slice(row, row + 2))
        waits, timed = m.delays[number], m.places.reshape(-1, len(m.people))[DETECTION + number]
        waiting = np.flatnonzero(
            (waits["ends"] > m.now) | (timed != 0) | (waits["ends"] == 0) & (not m.now)
        )
        waits["draw"][waiting] = rng.random(len(waiting))
        waits["ends"][waiting] = delay.ends(waits["began"][waiting], m.now, rng)
        self._set_timers(number, waiting)

    def _set_timers(self, number: int, cases: np.ndarray) -> None:
        m = self._memory
        waits = m.delays[number, cases]
        times = np.where(waits["draw"] < m.rules["chance"][number], waits["ends"], math.inf)
        for who, time in zip(cases.tolist(), times.tolist(), strict=True):
            by_hand.detect_at(m.address, who, number, time)
