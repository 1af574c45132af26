"""Adjacency lists that can change, and the allocator that finds room for them.

All the lists lie in the one array `m.targets`. A list that is rewritten gets about twice the room
that it needs, at the end of the array, and moves again only when it outgrows that. The room that it
leaves is not reused. The editors use this file to write lists and to point people's adjacency spans
at them.
"""

from collections.abc import Hashable

import numpy as np

from household_abm.engine import allocation
from household_abm.engine.layout import NOBODY
from household_abm.engine.memory import Memory
from household_abm.networks.checks import require_contacts
from household_abm.numerics.interrupts import uninterrupted

NONE = np.empty(0, np.int32)
EMPTY_SPAN = (NOBODY, 0, 0, 0)
"""The `layout.ADJACENCY_SPAN` of someone who meets nobody."""


class Lists:
    """Writes adjacency lists, and points people's spans at them.

    The lists that the model began with may be shared with other models, so they are never
    overwritten.

    Attributes:
        stale: The people whose lists have changed, and whose clocks must be renewed.
    """

    def __init__(self, m: Memory) -> None:
        self._memory, self._used = m, len(m.targets)
        self._allocations: dict[Hashable, tuple[int, int]] = {}
        self.stale: list[np.ndarray] = []

    def _take(self, length: int) -> int:
        """Allocate `length` entries at the end of `m.targets`, and return the first one's index."""
        m, start = self._memory, self._used
        if start + length > len(m.targets):
            require_contacts(start + length)
            size = min(2 * (start + length), np.iinfo(np.int32).max)
            names = ("weights", "targets") if len(m.weights) else ("targets",)
            larger = {name: allocation.zeros(name, size) for name in names}
            for name, array in larger.items():
                array[:start] = getattr(m, name)[:start]
            with uninterrupted():
                m.attach(**larger)
        self._used += length
        if len(m.weights):
            m.weights[start : self._used] = 1
        return start

    def append(self, entries: np.ndarray) -> int:
        """Add many lists at once, and return where they start."""
        start = self._take(len(entries))
        self._memory.targets[start : start + len(entries)] = entries
        return start

    def write(self, key: Hashable, entries: np.ndarray) -> int:
        """Replace the list of this key, and return where it starts."""
        start, room = self._allocations.get(key, (0, -1))
        if len(entries) > room:
            room = 2 * len(entries) + 2
            start = self._take(room)
            self._allocations[key] = start, room
        self._memory.targets[start : start + len(entries)] = entries
        return start

    def share(self, layer: int, members: np.ndarray, start: int, exponent: float) -> None:
        """Let the `members`, whose list is at `start`, all meet one another.

        Each pair's rate is divided by the number of other members to the power `exponent`.
        """
        m, others = self._memory, len(members) - 1
        m.adjacency[members, layer] = (start, others, 0, 1)
        m.adjacency["gap"][members, layer] = np.arange(len(members))
        m.scales[members, layer] = max(others, 1) ** -exponent
        self.stale.append(members)

    def give(
        self, layer: int, owner: int, people: np.ndarray, entries: np.ndarray, weights: np.ndarray
    ) -> None:
        """Write the list of `owner`, a person or a household, and make it that of all of `people`.

        `weights` are the factors on the rate to each entry. The largest becomes the people's scale,
        and the others are stored as shares of it, which thinning uses as probabilities.
        """
        m, start = self._memory, self.write((layer, owner), entries)
        top = weights.max(initial=0) or 1.0
        shares = weights / top
        if not m.layers["weighted"][layer] and shares.min(initial=1) < 1:
            if not len(m.weights):
                m.attach(weights=np.ones(len(m.targets)))
            m.layers["weighted"][layer] = True
        if m.layers["weighted"][layer]:
            m.weights[start : start + len(entries)] = shares
        m.adjacency[people, layer] = (start, len(entries), 0, 0)
        m.scales[people, layer] = top
        self.stale.append(people)

    def read(self, layer: int, who: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a person's contacts and their weights, in a layer whose lists `give` writes."""
        m = self._memory
        start, count, _, _ = m.adjacency.item(who, layer)
        span = slice(start, start + count)
        shares = m.weights[span] if m.layers["weighted"][layer] else np.ones(count)
        return m.targets[span], shares * m.scales.item(who, layer)
