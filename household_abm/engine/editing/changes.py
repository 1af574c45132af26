"""Adding, removing and moving people while a model runs.

A model begins with each household as a range of consecutive indices, and with adjacency lists that
it may share with other models. The first change makes the population *mutable*: the model gets its
own copy of the lists, households become lists too, and the arrays get spare rows.

A change then rewrites only the few lists that it touches, and aims their owners' next contacts
again. A removed person's index is never used again, so whatever still refers to them finds nobody
there.
"""

from collections.abc import Callable, Sequence

import numpy as np

from household_abm import limits
from household_abm.engine import allocation, kernels
from household_abm.engine.editing import resize, turnover
from household_abm.engine.editing.editors import Editor, Mixing
from household_abm.engine.editing.lists import EMPTY_SPAN, Lists
from household_abm.engine.layout import NOBODY
from household_abm.engine.memory import Memory
from household_abm.engine.transmission.channels import Channels
from household_abm.numerics.interrupts import uninterrupted

_SPARE = 0.25
"""The share by which the arrays of people grow when they run out of spare rows."""
_SLACK = 0.99
"""How far `min_population` is set below the number of people, and that below `mixing_rows`.

They are set again when the population passes them, or moves well away from them.
"""


class Changes:
    """Edits the population of one memory, which it makes mutable. Call `settle` after the edits.

    Attributes:
        households: How many there are, the empty ones included.
        min_population: A lower bound on the number of people, for `editors.Mixing`.
        mixing_rows: How many rows of `m.people` random mixing aims at.
        lists: What writes the adjacency lists.
        moves: A row for each change of home: the infections logged before it, the person's id, and
            their old and new household, of which one may be NOBODY.
    """

    def __init__(
        self,
        m: Memory,
        editors: Sequence[Editor],
        channels: Channels,
        handle_pause: Callable[[], None],
    ) -> None:
        self.memory, self._editors = m, editors
        self._channels, self._handle_pause = channels, handle_pause
        self.households, self.min_population = len(m.household_infected), m.used
        self.mixing_rows = m.used
        self.moves: list[tuple[int, int, int, int]] = []
        self.lists = Lists(m)
        first = self.lists.append(np.arange(m.used))
        if not len(m.scales):
            m.attach(scales=allocation.zeros("scales", m.used, len(m.layers)))
        m.attach(
            household_start=m.household_start[: self.households] + first,
            household_end=m.household_end + first,
        )
        m.mutable_population = m.extras = True
        for layer in range(len(editors)):
            self._open(layer)
        self._grow()
        channels.fit()  # A layer in which nobody met anybody had no channel.

    def _open(self, layer: int) -> None:
        """Give a layer a scale for each source, and let its editor prepare it for changes."""
        m = self.memory
        if not m.layers["scaled"][layer]:
            m.scales[:, layer], m.layers["scaled"][layer] = m.layers["scale"][layer], True
        self._editors[layer].open(self, layer)

    def take_layer(self, layer: int) -> None:
        """Prepare a layer that was added after the population became mutable."""
        self._open(layer)
        self._editors[layer].fit()

    def _grow(self) -> None:
        m = self.memory
        with uninterrupted():
            resize.enlarge(m, len(m.people) + int(_SPARE * len(m.people)) + 8)
            self._fit()

    def _fit(self) -> None:
        rewired = [editor.fit() for editor in self._editors]
        if any(rewired):
            kernels.renew_sources(self.memory.address, True)
        else:
            kernels.refresh_sources(self.memory.address)

    def settle(self) -> None:
        """Update the clocks that the changes have made stale."""
        m, stale = self.memory, self.lists.stale
        outgrown = m.used > self.mixing_rows
        if outgrown or not self.min_population <= m.present <= self.min_population / _SLACK**2 + 2:
            self.min_population = int(_SLACK * m.present)
            if outgrown:
                self.mixing_rows = min(int(m.used / _SLACK), len(m.people))
            if any(isinstance(editor, Mixing) for editor in self._editors):
                self._fit()
        if stale:
            turnover.settle(m.address, np.concatenate(stale, dtype=np.int32))
            stale.clear()
        self._handle_pause()

    # Households.

    def members(self, home: int) -> np.ndarray:
        """Return those who live in a household."""
        m = self.memory
        return m.targets[m.household_start.item(home) : m.household_end.item(home)].copy()

    def _house(self, home: int, members: np.ndarray) -> None:
        """Replace a household's list of members."""
        m = self.memory
        m.household_start[home] = start = self.lists.write(home, members)
        m.household_end[home] = start + len(members)
        self.lists.stale.append(members)

    def _rehouse(self, *homes: int) -> None:
        """Tell every layer's editor that the members of these households have changed."""
        for home in homes:
            for editor in self._editors:
                editor.rehouse(home)

    def _note(self, who: int, old: int, new: int) -> None:
        """Log a change of home in `moves`."""
        if self.memory.recording:
            self.moves.append((self.memory.logged, self.memory.ids.item(who), old, new))

    def add_household(self) -> int:
        """Add an empty household, and return its number."""
        if self.households == len(self.memory.people):
            self._grow()
        self.households += 1
        return self.households - 1

    def move(self, people: Sequence[int], homes: Sequence[int]) -> None:
        """Move each of some people to another household."""
        m, touched = self.memory, {}
        for who, new in zip(people, homes, strict=True):
            old = m.columns["household"].item(who)
            turnover.shift(m.address, who, new)
            self._house(old, (mates := self.members(old))[mates != who])
            self._house(new, np.append(self.members(new), who))
            self._note(who, old, new)
            touched[old] = touched[new] = True
        self._rehouse(*touched)

    # People.

    def add(self, home: int, kind: int, state: int = 0) -> int:
        """Add a person, and return their index."""
        m, who = self.memory, self.memory.used
        limits.require(who + 1, limits.PEOPLE, "people who have ever lived")
        if who == len(m.people):
            self._grow()
        m.used += 1
        turnover.arrive(m.address, who, home, kind, state)
        self._channels.follow_kind(who)
        self._house(home, np.append(self.members(home), who))
        self._note(who, NOBODY, home)
        self._rehouse(home)
        return who

    def remove(self, who: int) -> None:
        """Take a person out of their household and every layer."""
        m, home = self.memory, self.memory.columns["household"].item(who)
        for editor in self._editors:
            editor.drop(who)
        turnover.depart(m.address, who)
        m.adjacency[who, ~m.layers["well_mixed"] | m.layers["at_home"]] = EMPTY_SPAN
        self._house(home, (mates := self.members(home))[mates != who])
        self._note(who, home, NOBODY)
        self._rehouse(home)
        self.lists.stale.append(np.array([who]))

    def set_kind(self, who: int, kind: int) -> None:
        """Change a person's type.

        Their state ends when it would have, by the same transition, since it keeps the periods of
        the type `entered_as`. That transition's branches have the new type's chances.
        """
        m, person = self.memory, self.memory.people[who]
        turnover.pause(m.address, who)
        old, state = int(person["kind"]), int(person["state"])
        for totals, amount in (
            (m.counts[:, state], 1),
            (m.ever_lived, 1),
            (m.ever_infected, int(person["ever_infected"])),
        ):
            totals[old] -= amount
            totals[kind] += amount
        m.states["peak"][kind, state] = max(m.states["peak"][kind, state], m.counts[kind, state])
        if person["transition"] >= 0:
            exits = m.states["first_exit"][:, state]
            person["transition"] += exits[kind] - exits[old]
        person["kind"] = kind
        self._channels.follow_kind(who)
        self.lists.stale.append(np.array([who]))
