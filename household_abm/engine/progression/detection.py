"""The Python side of detection, tracing and treatment: it adds rules, and changes them.

Under a detection rule (`layout.DETECTION_RULE`), each case draws a delay and a uniform number. It
is detected at the end of the delay if the number is below the rule's chance. Both draws are kept,
so a change of the chance also applies to the cases that are already waiting. A tracing rule
(`layout.TRACING_RULE`) says how a detected case's contacts are followed up in one layer, and a
treatment rule (`layout.TREATMENT_RULE`) who gets a course.

The kernels start the delays in `states.py`, and act on a detection in `tracing.py`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from household_abm.distributions import Period
from household_abm.engine import allocation
from household_abm.engine.editing import external_edits
from household_abm.engine.keyed import key_of
from household_abm.engine.layout import DETECTION_RULE, TRACING_RULE, TREATMENT_RULE
from household_abm.engine.memory import Memory
from household_abm.engine.progression.doses import Doses
from household_abm.engine.progression.variates import Variates
from household_abm.engine.scheduling.timers import Timers
from household_abm.vaccination import Vaccine


class Detection:
    """Adds rules of detection, tracing and treatment to one memory, and changes them."""

    def __init__(
        self,
        m: Memory,
        variates: Variates,
        timers: Timers,
        doses: Doses,
        handle_pause: Callable[[], None],
    ) -> None:
        self._memory, self._variates, self._timers = m, variates, timers
        self._doses, self._handle_pause = doses, handle_pause

    def add(self, name: str, states: list[int], delay: Period, *, household: bool) -> int:
        """Add a detection rule that is not yet in force, and return its number.

        `name` keys its draws. A rule that is added at time 0 applies to the cases that there are. A
        later one applies only to those that begin afterwards.
        """
        m, number = self._memory, len(self._memory.detection_rules)
        rule = allocation.zeros("detection_rules", 1)
        rule["opens"] = rule["closes"] = math.inf
        rule["timer"], rule["household"] = self._timers.add([number]), household
        rule["label"], rule["delay_row"] = key_of("detection", name), self._variates.row_of(delay)
        waits = allocation.zeros("delays", number + 1, len(m.people))
        waits[:number], waits["ends"][number] = m.delays, -math.inf
        m.attach(
            case_status=m.case_status if number else allocation.zeros("case_status", len(m.people)),
            detection_states=np.resize(m.detection_states, (number + 1, m.states.shape[1])),
            delays=waits,
            detection_rules=np.concatenate([m.detection_rules, rule], dtype=DETECTION_RULE),
        )
        self.set_states(number, states)
        if m.infected and not m.now:
            kinds, now = m.columns["kind"], m.columns["state"]
            seen = (
                m.detection_states[number, now] if states else m.states["infectivity"][kinds, now]
            )
            for who in np.flatnonzero(seen * ~m.states["dead"][kinds, now]).tolist():
                external_edits.start_delay(m.address, who, number)
                self._handle_pause()
        return number

    def set_states(self, number: int, states: list[int]) -> None:
        """Say in which states a rule's delay begins; with none, it begins with infectiousness."""
        m = self._memory
        m.detection_rules["by_state"][number] = bool(states)
        m.detection_states[number] = np.isin(np.arange(m.states.shape[1]), states)

    def add_tracing_rule(self, name: str, layer: int) -> int:
        """Add a tracing rule that is not yet in force, and return its number. `name` keys it."""
        m, rule = self._memory, allocation.zeros("tracing_rules", 1)
        rule["label"], rule["layer"], rule["opens"] = key_of("tracing", name), layer, math.inf
        m.attach(tracing_rules=np.concatenate([m.tracing_rules, rule], dtype=TRACING_RULE))
        self._timers.make_room()
        return len(m.tracing_rules) - 1

    def change_tracing_rule(
        self, number: int, delay: Period, vaccine: Vaccine | None, **fields: Any
    ) -> None:
        """Set the fields of a tracing rule. Contacts who are already due keep their times."""
        if vaccine:
            self._doses.offer(number + 1, vaccine)
        fields |= self._timers.wait("delay", delay) | {"offers_dose": bool(vaccine)}
        for name, value in fields.items():
            self._memory.tracing_rules[name][number] = value

    def add_treatment_rule(self, name: str) -> int:
        """Add a treatment rule that is not yet in force, and return its number. `name` keys it."""
        m, rule = self._memory, allocation.zeros("treatment_rules", 1)
        rule["label"], rule["opens"] = key_of("treatment", name), math.inf
        m.attach(treatment_rules=np.concatenate([m.treatment_rules, rule], dtype=TREATMENT_RULE))
        self._timers.make_room()
        return len(m.treatment_rules) - 1

    def change_treatment_rule(self, number: int, delay: Period, **fields: Any) -> None:
        """Set the fields of a treatment rule. Visits that are already due keep their times."""
        for name, value in (fields | self._timers.wait("delay", delay)).items():
            self._memory.treatment_rules[name][number] = value

    def change(self, number: int, **fields: Any) -> None:
        """Set fields of a detection rule. They hold for every detection from now on."""
        m, before = self._memory, self._memory.detection_rules["chance"][number]
        for name, value in fields.items():
            m.detection_rules[name][number] = value
        if (chance := m.detection_rules["chance"][number]) != before:
            waits = m.delays[number]
            waiting = (waits["ends"] > m.now) | (
                (waits["ends"] == m.now) & (waits["began"] == m.now)
            )
            turned = (waits["draw"] < chance) != (waits["draw"] < before)
            self._set_timers(number, np.flatnonzero(waiting & turned))

    def set_delay(self, number: int, delay: Period) -> None:
        """Change a rule's delay, also for the cases that wait, given their wait so far."""
        self._memory.detection_rules["delay_row"][number] = self._variates.row_of(delay)
        self._redraw(number, whether=False)

    def reseed(self) -> None:
        """Draw again whether and when each waiting case is detected, from the memory's seed."""
        for number in range(len(self._memory.detection_rules)):
            self._redraw(number, whether=True)

    def _redraw(self, number: int, *, whether: bool) -> None:
        m, variates = self._memory, self._variates
        rule, waits = m.detection_rules[number], m.delays[number]
        timed = m.timer_locations.reshape(-1, len(m.people))[rule["timer"]]
        waiting = np.flatnonzero(
            (waits["ends"] > m.now) | (timed != 0) | (waits["ends"] == 0) & (not m.now)
        )
        variates.next_redraw()
        if whether:
            waits["draw"][waiting] = variates.fresh(key_of(rule["label"], "detected"), waiting)
        began = waits["began"][waiting]
        waits["ends"][waiting] = variates.ends(rule["delay_row"], began, rule["label"], waiting)
        self._set_timers(number, waiting)

    def _set_timers(self, number: int, cases: np.ndarray) -> None:
        """Set the timers of those of `cases` that the rule will detect, and cancel the others'."""
        m = self._memory
        waits = m.delays[number, cases]
        times = np.where(
            waits["draw"] < m.detection_rules["chance"][number], waits["ends"], math.inf
        )
        for who, time in zip(cases.tolist(), times.tolist(), strict=True):
            external_edits.detect_at(m.address, who, number, time)
