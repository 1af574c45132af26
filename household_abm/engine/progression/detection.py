"""The rules by which cases are detected (`layout.RULE`) and their contacts traced (`LEAD`)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from household_abm.distributions import Period
from household_abm.engine import tables
from household_abm.engine.editing import external_edits
from household_abm.engine.layout import LEAD, RULE
from household_abm.engine.memory import Memory
from household_abm.engine.progression import doses
from household_abm.engine.progression.variates import Source, Supplies
from household_abm.engine.scheduling.timers import Timers
from household_abm.vaccination import Vaccine


class Rules:
    """Adds rules and leads to one memory, and changes them."""

    def __init__(
        self, m: Memory, supplies: Supplies, timers: Timers, attend: Callable[[], None]
    ) -> None:
        self._memory, self._supplies, self._timers, self._attend = m, supplies, timers, attend

    def add(self, states: list[int], draws: Source, delays: Source, *, household: bool) -> int:
        """Add a rule that is not yet open, and return its number.

        At time 0 it sees the cases that there are. Later it sees only those that begin afterwards.
        """
        m, number = self._memory, len(self._memory.rules)
        rule = tables.zeros("rules", 1)
        rule["opens"] = rule["closes"] = math.inf
        rule["timer"], rule["household"] = self._timers.add([number]), household
        rule["draws"] = self._supplies.add(draws)
        self._supplies.add(delays)
        waits = tables.zeros("delays", number + 1, len(m.people))
        waits[:number], waits["ends"][number] = m.delays, -math.inf
        m.attach(
            care=m.care if number else tables.zeros("care", len(m.people)),
            rule_states=np.resize(m.rule_states, (number + 1, m.states.shape[1])),
            delays=waits,
            rules=np.concatenate([m.rules, rule], dtype=RULE),
        )
        self.watch(number, states)
        if m.infected and not m.now:
            kinds, now = m.columns["kind"], m.columns["state"]
            seen = m.rule_states[number, now] if states else m.states["infectivity"][kinds, now]
            for who in np.flatnonzero(seen).tolist():
                external_edits.start_delay(m.address, who, number)
                self._attend()
        return number

    def watch(self, number: int, states: list[int]) -> None:
        """Say in which states a rule's delay begins; with none, it begins with infectiousness."""
        m = self._memory
        m.rules["by_state"][number] = bool(states)
        m.rule_states[number] = np.isin(np.arange(m.states.shape[1]), states)

    def add_lead(self, layer: int) -> int:
        """Add a lead that is not yet open, and return its number."""
        m, lead = self._memory, tables.zeros("leads", 1)
        lead["layer"], lead["opens"] = layer, math.inf
        m.attach(leads=np.concatenate([m.leads, lead], dtype=LEAD))
        self._timers.make_room()
        return len(m.leads) - 1

    def change_lead(
        self, number: int, delay: Period, vaccine: Vaccine | None, **fields: Any
    ) -> None:
        """Set the fields of a lead. Who is sought, and when they are reached, stays as drawn."""
        if vaccine:
            doses.offer(self._memory, self._timers, number + 1, vaccine)
        fields |= self._timers.wait("delay", delay) | {"offers_dose": bool(vaccine)}
        for name, value in fields.items():
            self._memory.leads[name][number] = value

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
        waits = m.delays[number]
        timed = m.places.reshape(-1, len(m.people))[m.rules["timer"][number]]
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
            external_edits.detect_at(m.address, who, number, time)
