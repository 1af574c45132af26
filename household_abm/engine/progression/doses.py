"""The Python side of vaccination.

This file writes vaccines into the table that the kernels read (`layout.VACCINE`), and says who is
due a dose. A first dose that protects at once and for good needs no timer, so it is given here, to
many people at a time. Every other dose is given by `protection.py`.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from household_abm.disease import Disease
from household_abm.engine import allocation
from household_abm.engine.keyed import uniforms
from household_abm.engine.memory import Memory
from household_abm.engine.progression.factors import OF_VACCINE
from household_abm.engine.progression.multipliers import Multipliers
from household_abm.engine.progression.protection import RESPONSE
from household_abm.engine.scheduling.timers import Timers
from household_abm.vaccination import NEXT, Vaccine, protected_chances, require_branches
from household_abm.values import checks


class Doses:
    """Offers and gives vaccines in one memory."""

    def __init__(
        self,
        m: Memory,
        timers: Timers,
        multipliers: Multipliers,
        disease: Disease,
        kinds: Sequence[str],
    ) -> None:
        self._memory, self._timers, self._multipliers = m, timers, multipliers
        self._disease, self._kinds = disease, kinds
        self._chances_rows: dict[frozenset, int] = {}

    def _make_room(self) -> None:
        """Allocate everyone's record of doses and protection, if that has not been done."""
        m = self._memory
        if not len(m.vaccine_protection):
            self._multipliers.make_room()
            m.attach(vaccine_protection=allocation.zeros("vaccine_protection", len(m.people)))

    def chances_row(self, factors: Mapping[str, float] | None) -> int:
        """Return the row of `m.protected_branches` for a vaccine's `chances`, once checked."""
        if not factors:
            return 0
        m, key = self._memory, frozenset(factors.items())
        if key not in self._chances_rows:
            with checks.naming("chances"):
                require_branches(factors, self._disease)
                branches = self._branches(factors)
            self._make_room()
            table = m.protected_branches if self._chances_rows else self._branches({})[None]
            if (row := len(self._chances_rows) + 1) == len(table):
                table = allocation.longer("protected_branches", table, row)
            table[row] = branches
            m.attach(protected_branches=table)
            self._chances_rows[key] = row
        return self._chances_rows[key]

    def _branches(self, factors: Mapping[str, float]) -> np.ndarray:
        """Return the chances by [transition, next state] under these factors."""
        m, names, ways = self._memory, self._disease.states, self._disease.transitions
        table = np.diff(m.branches, prepend=0)
        for number, source in enumerate(names):
            own = [[*map(names.index, way.target)] for way in ways if way.source == source]
            for kind, first in zip(self._kinds, m.states["first_exit"][:, number], strict=True):
                where = source if len(self._kinds) == 1 else f"{source}, for the type {kind},"
                for row, targets in enumerate(own, first):
                    usual = {names[target]: table[row, target] for target in targets}
                    table[row, targets] = [*protected_chances(where, usual, factors).values()]
        return table

    def offer(self, number: int, vaccine: Vaccine) -> None:
        """Write a vaccine into the row `number` of `m.vaccines`, from which the kernels give it."""
        m, timers, chances_row = self._memory, self._timers, self.chances_row(vaccine.chances)
        self._make_room()
        timers.make_room()
        if number >= len(m.vaccines):
            vaccines = allocation.zeros("vaccines", number + 1)
            vaccines[: len(m.vaccines)] = m.vaccines
            m.attach(vaccines=vaccines)
        plain = "susceptibility", "infectivity", "efficacy", "interval"
        fields = {
            **{name: getattr(vaccine, name) for name in plain},
            **timers.wait("delay", vaccine.delay, 0),
            **timers.wait("lasts", vaccine.duration, np.inf),
            "chances_row": chances_row,
            "dose": 0 if vaccine.dose == NEXT else vaccine.dose,
        }
        for name, value in fields.items():
            m.vaccines[name][number] = value

    def due(self, people: np.ndarray, vaccine: Vaccine) -> np.ndarray:
        """Return whether each of some people may have a dose now."""
        m = self._memory
        alive = ~m.states["dead"][0][m.columns["state"][people]] & ~m.columns["gone"][people]
        if vaccine.dose == 1:
            return alive & ~m.columns["vaccinated"][people]
        self._make_room()
        count = self.had(people)
        rested = (count == 0) | (m.now >= m.vaccine_protection["dosed"][people] + vaccine.interval)
        return alive & rested & (vaccine.dose == NEXT or count + 1 == vaccine.dose)

    def had(self, people: np.ndarray) -> np.ndarray:
        """Return how many doses each of some people has had."""
        protection = self._memory.vaccine_protection
        return protection["doses"][people] if len(protection) else np.zeros(len(people), int)

    def give_plain(self, people: np.ndarray, vaccine: Vaccine) -> None:
        """Give first doses that protect at once and for good."""
        m, chances_row = self._memory, self.chances_row(vaccine.chances)
        self._make_room()
        responders = people[uniforms(m.seed, RESPONSE, m.ids[people], 1) < vaccine.efficacy]
        protection = m.vaccine_protection
        m.columns["vaccinated"][people] = True
        protection["doses"][people], protection["dosed"][people] = 1, m.now
        protection["dose"][responders], protection["chances_row"][responders] = 1, chances_row
        m.doses += len(people)
        factors = np.full((len(responders), 2), (vaccine.susceptibility, vaccine.infectivity))
        self._multipliers.change(responders, OF_VACCINE, factors)
