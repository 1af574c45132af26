"""The columns of what surveillance sees: what is new in each step, and who has been found."""

from collections.abc import Collection, Mapping
from operator import sub

import numpy as np

from household_abm.bridge.gateway import Gateway, Totals

_CUMULATIVE = ("detections", "traced")


class Surveillance:
    """Turns running totals into a row's values. A column whose name is `taken` is left out.

    Attributes:
        names: The columns, each with its position in the full list, from which some may be gone.
        per_step: Those that count what happened since the row before.
    """

    def __init__(self, gateway: Gateway, taken: Collection[str]) -> None:
        states, kinds = gateway.states, gateway.kinds
        wanted = [*_CUMULATIVE, "new_infections", *(f"new_{state}" for state in states)]
        if len(kinds) > 1:
            wanted += [f"new_{state}_{kind}" for kind in kinds for state in states]
        self.names: dict[str, int] = {}
        for index, name in enumerate(wanted):
            if name not in taken:
                self.names.setdefault(name, index)
        self.per_step = frozenset(self.names) - set(_CUMULATIVE)
        self._wanted = wanted
        # The running totals at the last row, whose number is `_row`, and at the one before.
        self._row = -2
        self._last: list[int] = []
        self._before: list[int] = []

    def values(self, totals: Totals, entries: np.ndarray, columns: Mapping[str, list]) -> list[int]:
        """Return the next row of `columns`, whose last rows may have been dropped since."""
        by_kind = entries.tolist()
        if len(by_kind) == 1:
            running = [totals.infections, *by_kind[0]]
        else:
            running = [totals.infections, *map(sum, zip(*by_kind, strict=True))]
            for counts in by_kind:
                running += counts
        row = len(columns["time"])
        if row == self._row + 1:
            before = self._last
        elif row == self._row:
            before = self._before
        else:
            names = self._wanted[len(_CUMULATIVE) :]
            before = [sum(columns[name]) if name in self.names else 0 for name in names]
        self._row, self._before, self._last = row, before, running
        found = [totals.detections, totals.traced, *map(sub, running, before)]
        if len(found) == len(self.names):
            return found
        return [found[index] for index in self.names.values()]
