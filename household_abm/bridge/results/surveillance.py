"""The columns of what surveillance sees, and of what it costs.

They are what is new in each step, who has been found or treated, the person-time of closures, and
each state's total and peak.
"""

from collections.abc import Collection, Mapping
from itertools import chain
from operator import sub

from household_abm.bridge.gateway import Gateway, Totals


def state_columns(gateway: Gateway) -> list[str]:
    """Return the names of the counts: each state, and then each by type if there are several."""
    states, kinds = gateway.states, gateway.kinds if len(gateway.kinds) > 1 else ()
    return [*states, *(f"{state}_{kind}" for kind in kinds for state in states)]


def entries_and_peaks(gateway: Gateway) -> tuple[list[int], list[int]]:
    """Return the entries so far and the peak, for each of `state_columns`."""
    entries, peaks = gateway.entries.tolist(), gateway.occupancy["peak"].tolist()
    if len(entries) == 1:
        return entries[0], peaks
    in_all = map(sum, zip(*entries, strict=True))
    return [*in_all, *chain(*entries)], [*peaks, *chain(*gateway.peaks.tolist())]


class Surveillance:
    """Turns running totals into a row's values. A column whose name is `taken` is left out.

    Attributes:
        names: The columns, each with its position in the full list, from which some may be gone.
        per_step: Those that count what happened since the row before.
    """

    def __init__(self, gateway: Gateway, taken: Collection[str]) -> None:
        counts = state_columns(gateway)
        self._new = ["new_infections", *(f"new_{name}" for name in counts)]
        wanted = [
            *("detections", "traced", *self._new, "courses", "closure_days"),
            *(f"closure_days_{layer}" for layer in gateway.layers),
            *(f"{figure}_{name}" for figure in ("cumulative", "peak") for name in counts),
        ]
        self.names: dict[str, int] = {}
        for index, name in enumerate(wanted):
            if name not in taken:
                self.names.setdefault(name, index)
        self.per_step = frozenset(self._new).intersection(self.names)
        # The running totals at the last row, whose number is `_row`, and at the one before.
        self._row = -2
        self._last: list[int] = []
        self._before: list[int] = []

    def values(self, totals: Totals, gateway: Gateway, columns: Mapping[str, list]) -> list[float]:
        """Return the next row of `columns`, whose last rows may have been dropped since."""
        entries, peaks = entries_and_peaks(gateway)
        running, row = [totals.infections, *entries], len(columns["time"])
        if row == self._row + 1:
            before = self._last
        elif row == self._row:
            before = self._before
        else:
            before = [sum(columns[name]) if name in self.names else 0 for name in self._new]
        self._row, self._before, self._last = row, before, running
        closed = totals.closure_times
        found = [totals.detections, totals.traced, *map(sub, running, before)]
        found += [totals.courses, sum(closed, 0.0), *closed, *entries, *peaks]
        if len(found) == len(self.names):
            return found
        return [found[index] for index in self.names.values()]
