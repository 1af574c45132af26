"""The standard columns: the counts, and what surveillance sees and costs.

The second kind are what is new in each step, who has been found or treated, the person-time of
closures, and each state's total and peak. Each is left out if the user has taken its name.
"""

from collections.abc import Mapping
from functools import lru_cache
from operator import itemgetter
from struct import Struct
from typing import Any

import numpy as np

from household_abm.engine.progression.row import COUNT, count_names, row_columns
from household_abm.errors import InputError
from household_abm.values.frozen import Frozen


class RowLayout(Frozen):
    """The columns of a table, and how to read the standard ones from the engine's row.

    Models with the same states, types, layers and reporters share one, from `row_layout`.

    Attributes:
        names: All the columns in order: time, the counts, the user's own, and surveillance.
        standard: Those that come from the engine's row.
        yielding: Those of surveillance.
        per_step: Those that count what happened since the row before.
        record: A row, as NumPy's type with a field for each standard column.
        totals: For the slot of each running total, the column of its rises, if there is one.
        read: Returns the standard columns' values in a row.
        lists: Returns their lists, from a collector's.
    """

    def __init__(
        self,
        states: tuple[str, ...],
        kinds: tuple[str, ...],
        layers: tuple[str, ...],
        own: tuple[str, ...],
        reserved: frozenset[str],
    ) -> None:
        self._key = states, kinds, layers, own, reserved
        slots = list(row_columns(states, kinds, layers))
        taken: dict[str, None] = {}
        for name in ("time", *(one.name for one in slots if not one.yields), *own):
            if name in taken:
                raise InputError(
                    f"two columns would be named {name!r}; "
                    "rename the reporter, state, type or layer"
                )
            taken[name] = None
        kept = {one.name: at for at, one in enumerate(slots) if not one.yields}
        for at, one in enumerate(slots):
            if one.name not in taken and one.name not in reserved:
                kept.setdefault(one.name, at)
        self.size, self.standard = len(slots), tuple(kept)
        self.yielding = frozenset(name for name, at in kept.items() if slots[at].yields)
        self.names = tuple(taken | kept)
        formats = [np.int64 if slots[at].code == COUNT else np.float64 for at in kept.values()]
        fields = {"names": list(kept), "formats": formats, "itemsize": 8 * len(slots)}
        self.record = np.dtype(fields | {"offsets": [8 * at for at in kept.values()]})  # type: ignore[call-overload]
        counts = count_names(states, kinds)
        self.per_step = frozenset(f"new_{n}" for n in ("infections", *counts)) & self.yielding
        totals = len(states) + 2, *range(self.size - 2 * len(counts), self.size - len(counts))
        self.totals = {
            at: f"new_{n}" for at, n in zip(totals, ("infections", *counts), strict=True)
        }
        read = set(kept.values())
        form = "".join(one.code if at in read else "8x" for at, one in enumerate(slots))
        self.read, self.lists = Struct(f"={form}").unpack, itemgetter(*self.standard)

    def __reduce__(self) -> tuple:
        return row_layout, self._key

    def row_after(self, columns: Mapping[str, list]) -> np.ndarray:
        """Return a row for the engine to go on from, given the rows that there are."""
        row = np.zeros(self.size, np.int64)
        for at, name in self.totals.items() if columns["time"] else ():
            row[at] = sum(columns[name]) if name in self.per_step else 0
        return row


@lru_cache(maxsize=64)
def row_layout(*names: Any) -> RowLayout:
    """Return the `RowLayout` of these arguments."""
    return RowLayout(*names)
