"""How each kind of layer follows a population that changes.

Each layer has an editor. `Changes` tells all of them when a household's members change or a person
leaves, and each rewrites the adjacency lists of its own layer, through `Lists`. Some editors also
have edits of their own, such as linking two people or moving someone to another group.
"""

from typing import TYPE_CHECKING, Literal

import numpy as np

from household_abm.engine.editing.lists import EMPTY_SPAN, NONE
from household_abm.engine.layout import ANYONE, NOBODY, OUTSIDERS
from household_abm.numerics.ranges import ranges
from household_abm.population import Population

if TYPE_CHECKING:
    from household_abm.engine.editing.changes import Changes


class Editor:
    """Keeps one layer of one model correct as the population changes. This base does nothing.

    An editor can answer questions about its layer before `open` is called, but cannot change it.
    """

    def open(self, changes: "Changes", layer: int) -> None:
        """Prepare the layer for changes. This is called once, before the first of them."""
        self._changes, self._layer = changes, layer
        self._memory, self._lists = changes.memory, changes.lists

    def fit(self) -> bool:
        """Follow a change in the length of `m.people`, or in the bounds that `Changes` keeps on it.

        Returns:
            Whether the sources' contacts have changed.
        """
        return False

    def rehouse(self, home: int) -> None:
        """Follow a change in who lives in a household."""

    def drop(self, who: int) -> None:
        """End the contacts of someone who is leaving for good."""


class Housemates(Editor):
    """The editor of a layer in which all the members of a household meet."""

    def __init__(self, exponent: float) -> None:
        self._exponent = exponent

    def open(self, changes: "Changes", layer: int) -> None:
        super().open(changes, layer)
        m = self._memory
        m.adjacency["start"][: m.used, layer] += m.household_start[0]
        m.layers["listed"][layer] = True

    def rehouse(self, home: int) -> None:
        start = self._memory.household_start.item(home)
        self._lists.share(self._layer, self._changes.members(home), start, self._exponent)


class Groups(Editor):
    """The editor of a layer in which all the members of a group meet."""

    def __init__(self, population: Population, name: str, exponent: float) -> None:
        self._population, self._name, self._exponent = population, name, exponent
        self._moved: dict[int, int] = {}
        self._changed: dict[int, tuple[int, int]] = {}

    def open(self, changes: "Changes", layer: int) -> None:
        super().open(changes, layer)
        groups = self._population.groups[self._name]
        # One member of each group. Until the group first changes, that member's adjacency span says
        # where the group's list is.
        self._representative = np.full(groups.max() + 2, NOBODY, np.int32)
        self._representative[groups] = np.arange(len(groups))

    def group_of(self, who: int) -> int:
        """Return a person's group, or NOBODY."""
        first = self._population.groups[self._name]
        return self._moved.get(who, first.item(who) if who < len(first) else NOBODY)

    def _members(self, group: int) -> np.ndarray:
        start, size = self._changed.get(group, (0, 0))
        untouched = group not in self._changed and group < len(self._representative) - 1
        if untouched and (who := self._representative.item(group)) != NOBODY:
            start, others, _, _ = self._memory.adjacency.item(who, self._layer)
            size = others + 1
        return self._memory.targets[start : start + size]

    def _set(self, group: int, members: np.ndarray) -> None:
        start = self._lists.write((self._layer, group), members)
        self._changed[group] = start, len(members)
        self._lists.share(self._layer, members, start, self._exponent)

    def put(self, who: int, group: int) -> None:
        """Move a person to a group, or to none."""
        if (old := self.group_of(who)) != NOBODY:
            members = self._members(old)
            self._set(old, members[members != who])
        self._moved[who] = group
        self._memory.adjacency[who, self._layer] = EMPTY_SPAN
        self._lists.stale.append(np.array([who]))
        if group != NOBODY:
            self._set(group, np.append(self._members(group), who))

    def drop(self, who: int) -> None:
        self.put(who, NOBODY)


class Links(Editor):
    """The editor of a network of people.

    Attributes:
        weighted: Whether a link can have a weight.
    """

    def __init__(self, *, weighted: bool) -> None:
        self.weighted = weighted

    def _set(self, node: int, other: int, weight: float | None) -> None:
        others, weights = _with(*self._lists.read(self._layer, node), other, weight)
        self._lists.give(self._layer, node, np.array([node]), others, weights)

    def link(self, one: int, other: int, weight: float | None) -> None:
        """Join two nodes with this weight, or part them if it is None."""
        self._set(one, other, weight)
        self._set(other, one, weight)

    def drop(self, who: int) -> None:
        for other in self._lists.read(self._layer, who)[0].tolist():
            self._set(other, who, None)


def _with(
    nodes: np.ndarray, weights: np.ndarray, other: int, weight: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return a node's neighbours and weights, after one is added, changed or taken away."""
    kept = nodes != other
    if weight is None:
        return nodes[kept], weights[kept]
    return np.concatenate((nodes[kept], [other])), np.concatenate((weights[kept], [weight]))


class HouseholdLinks(Links):
    """The editor of a network of households, in which the members of linked households meet.

    `network` is the name of one of the population's networks, or for a ring the number of
    neighbours on each side. `rate_for` says whether the layer's rate is for each "pair" of people,
    for each neighbouring "household", or is shared among "all" the neighbours.
    """

    def __init__(
        self,
        population: Population,
        network: str | int,
        *,
        weighted: bool = False,
        rate_for: Literal["pair", "household", "all"] = "pair",
    ) -> None:
        super().__init__(weighted=weighted)
        self._population, self._network, self.rate_for = population, network, rate_for
        self._changed: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def neighbors(self, home: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the households next to one, the empty ones too, and the weights."""
        if home in self._changed:
            return self._changed[home]
        homes: np.ndarray = NONE
        weights = None
        if home < (count := self._population.households) and isinstance(self._network, int):
            steps = np.arange(1, self._network + 1)
            homes = np.concatenate((home - steps, home + steps)) % count
        elif home < count:
            network = self._population.household_networks[str(self._network)]
            span = slice(network.start[home], network.start[home + 1])
            homes = network.neighbors[span]
            if self.weighted and network.weights is not None:
                weights = network.weights[span]
        return homes, np.ones(len(homes)) if weights is None else weights

    def open(self, changes: "Changes", layer: int) -> None:
        super().open(changes, layer)
        m = self._memory
        # A ring's contacts were ranges of people, and must now be written out as lists.
        if isinstance(self._network, int):
            spans, homes = m.adjacency[: m.used, layer], m.columns["household"][: m.used]
            each = spans[np.unique(homes, return_index=True)[1]]
            starts = np.column_stack(
                [each["start"], each["start"] + each["gap"] + each["gap_size"]]
            )
            lengths = np.column_stack([each["gap"], each["count"] - each["gap"]])
            first = self._lists.append(ranges(starts.ravel(), lengths.ravel()) % m.used)
            spans["start"] = (first + each["count"].cumsum() - each["count"])[homes]
            spans["gap"] = spans["gap_size"] = 0
            m.layers["listed"][layer], m.layers["well_mixed"][layer] = True, False

    def _set(self, node: int, other: int, weight: float | None) -> None:
        self._changed[node] = _with(*self.neighbors(node), other, weight)
        self._list(node)

    def _list(self, home: int) -> None:
        """Rewrite the adjacency list that a household's members share: all their neighbours."""
        m, (homes, weights) = self._memory, self.neighbors(home)
        starts = m.household_start[homes]
        sizes = m.household_end[homes] - starts
        if self.rate_for != "pair":
            weights = weights / np.maximum(
                sizes if self.rate_for == "household" else sizes.sum(), 1
            )
        entries = m.targets[ranges(starts, sizes)]
        members = self._changes.members(home)
        self._lists.give(self._layer, home, members, entries, weights.repeat(sizes))

    def rehouse(self, home: int) -> None:
        for one in home, *self.neighbors(home)[0].tolist():
            self._list(one)

    def drop(self, who: int) -> None:
        """Do nothing, because the links belong to the household, which stays."""


class Mixing(Editor):
    """The editor of random mixing, among everyone else or among all who live elsewhere.

    A source's rate is shared among those people, so each birth or death changes the rate of every
    pair. Clocks therefore run as if there were only `min_population` people, which bounds that
    rate, and contacts are thinned to the true number. A birth or a death then seldom changes
    anybody else's clock.
    """

    def __init__(self, *, outside: bool = False) -> None:
        self._outside = outside

    def open(self, changes: "Changes", layer: int) -> None:
        super().open(changes, layer)
        self._memory.layers["mixes"][layer] = OUTSIDERS if self._outside else ANYONE

    def fit(self) -> bool:
        m, layer, others = self._memory, self._layer, self._changes.mixing_rows - 1
        rewired = bool((m.adjacency["count"][: m.founders, layer] != others).any())
        m.adjacency[:, layer] = (0, others, 0, 1)
        m.adjacency["gap"][:, layer] = np.arange(len(m.people))
        sizes = m.household_end - m.household_start
        passed = sizes[m.columns["household"]] if self._outside else 1
        m.scales[:, layer] = 1 / np.maximum(self._changes.min_population - passed, 1)
        return rewired

    def rehouse(self, home: int) -> None:
        if self._outside:
            members = self._changes.members(home)
            scale = 1 / max(self._changes.min_population - len(members), 1)
            self._memory.scales[members, self._layer] = scale


class Annealed(Editor):
    """The editor of an annealed network, whose lists are never rewritten.

    Everyone keeps their degree. A newcomer has none, and contacts with the removed are lost.

    Attributes:
        of_households: Whether the nodes are households, whose members then cannot move.
    """

    def __init__(self, *, of_households: bool) -> None:
        self.of_households = of_households
