"""A model's `Household` objects and its grid, built on first use and then kept up to date."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from household_abm import limits
from household_abm.agents import Household
from household_abm.bridge.people.grid import Grid
from household_abm.engine.editing.editors import HouseholdLinks
from household_abm.networks.network import Network

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway


class Households(Sequence):
    """Every household, as a list that can grow. A loop does not see those added during it."""

    def __init__(self, households: Sequence[Household]) -> None:
        self._all = list(households)

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    def __iter__(self) -> Iterator[Household]:
        return iter(tuple(self._all))

    def __repr__(self) -> str:
        return f"<{len(self):,} households>"


class HouseholdRegistry:
    """The households of one model, and the lasting contacts between them."""

    def __init__(self, gateway: "Gateway") -> None:
        self._gateway = gateway

    @cached_property
    def all(self) -> Sequence[Household]:
        """Every household, in order of `pos`."""
        count = self._gateway.household_count
        limits.require(count, limits.AGENTS, "Household objects")
        return tuple(Household(self._gateway, pos) for pos in range(count))

    @cached_property
    def grid(self) -> Grid:
        """The households on the nodes of their network."""
        return Grid(self._gateway, self.all, self._links)

    @property
    def _list(self) -> list[Household]:
        if not isinstance(self.all, Households):
            self.all = Households(self.all)
        return self.all._all

    @cached_property
    def _links(self) -> Network:
        """The network of households in lasting contact. Random mixing makes no link."""
        gateway, ends = self._gateway, [np.empty((2, 0), np.int32)]
        for layer in gateway.lasting_layers:
            if gateway.revision and isinstance(editor := gateway.editors[layer], HouseholdLinks):
                near = [editor.neighbors(home)[0] for home in range(gateway.household_count)]
                own = np.arange(len(near)).repeat(list(map(len, near)))
                homes = np.array([own, np.concatenate(near)])
            else:
                pairs = gateway.contacts(np.arange(gateway.census.people, dtype=np.int32), layer)
                homes = gateway.census.household_of[np.array(pairs)]
            ends.append(homes[:, homes[0] < homes[1]])
        return Network.from_edges(gateway.household_count, *np.concatenate(ends, axis=1))

    def neighbors(self, home: int) -> list[int]:
        """Return the households with which one has a lasting contact, in order."""
        gateway = self._gateway
        if not gateway.revision:
            links = self._links
            return links.neighbors[links.start[home] : links.start[home + 1]].tolist()
        found: set[int] = set()
        for layer in gateway.lasting_layers:
            if isinstance(editor := gateway.editors[layer], HouseholdLinks):
                found.update(editor.neighbors(home)[0].tolist())
            else:
                met = [
                    other for who in gateway.members_of(home) for other in gateway.met(who, layer)
                ]
                found.update(gateway.people["household"][met].tolist())
        return sorted(found - {home})

    def follow(self, homes: Sequence[int]) -> None:
        """Update the objects and the grid after these households' members or contacts changed."""
        built = vars(self)
        built.pop("_links", None)
        if "all" in built and len(self.all) < self._gateway.household_count:
            self._list.append(Household(self._gateway, len(self.all)))
        if "grid" in built:
            for home in homes:
                self.grid._follow(self.all[home], self.neighbors(home))

    def swap(self, one: int, other: int) -> None:
        """Exchange the nodes of two `Household` objects, whose members have been exchanged."""
        households = self._list
        households[one], households[other] = households[other], households[one]
        for old, new in (one, other), (other, one):
            household = households[new]
            vars(household).update(unique_id=household.unique_id, _number=new, pos=new)
            if "grid" in vars(self):
                self.grid._shift(household, old, new)
