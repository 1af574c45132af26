"""The layers in which people meet, and the rate of infection in each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from household_abm import checks
from household_abm.by_type import each_pair
from household_abm.engine.layout import CLEAR_HOUSEHOLDS, SHARED
from household_abm.engine.tables import Contacts
from household_abm.errors import InputError, unknown_name
from household_abm.parameters import PER_TIME, About, Value
from household_abm.population import Network, Population
from household_abm.population.checks import require_contacts
from household_abm.ranges import ranges

_MOST_LASTING = 1000
"""With more contacts than this for one person, a ring or a group counts as random mixing."""

Rate = Annotated[
    Any, About("the rate, or a matrix by type", each_pair(checks.non_negative), unit=PER_TIME)
]
Name = Annotated[str, About("the layer's name", checks.name)]


@dataclass(frozen=True)
class Layer(Value, ABC):
    """A setting in which people infect one another."""

    rate: Rate
    name: Name

    @abstractmethod
    def _contacts(self, population: Population) -> Contacts:
        """Return whom each person meets."""


@dataclass(frozen=True)
class HouseholdLayer(Layer):
    """An infectious person infects each housemate at `rate`."""

    name: Name = "household"

    def _contacts(self, population: Population) -> Contacts:
        home = population.household_of
        start = population.household_start[home]
        own_place = np.arange(population.people, dtype=np.int32) - start
        return Contacts(start, population.sizes[home] - 1, gap=own_place, gap_size=1, at_home=True)


@dataclass(frozen=True)
class NetworkLayer(Layer):
    """An infectious person infects each neighbour in the population's network `name` at `rate`.

    On a network of households, everyone in a neighbouring household is a neighbour. If the layer
    is `annealed`, each contact goes to a fresh node, drawn in proportion to its degree.
    """

    name: Name = "network"
    annealed: Annotated[bool, About("draw a fresh neighbour for each contact", checks.flag)] = False

    def _contacts(self, population: Population) -> Contacts:
        fixed = self._fixed(population)
        ends = 0 if fixed.targets is None else len(fixed.targets)
        if not (self.annealed and ends):
            return fixed
        return Contacts(0, ends, scale=fixed.count / ends, targets=fixed.targets, wide=True)

    def _fixed(self, population: Population) -> Contacts:
        if network := population.networks.get(self.name):
            return Contacts(network.start[:-1], network.degrees, targets=network.neighbors)
        if network := population.household_networks.get(self.name):
            return _between_households(network, population)
        if known := [*population.networks, *population.household_networks]:
            raise unknown_name("network", self.name, known)
        raise InputError(f"the population has no network; give it one named {self.name!r}")


def _between_households(network: Network, population: Population) -> Contacts:
    sizes = population.sizes[network.neighbors]
    before = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    require_contacts(before[-1])
    start, home = before[network.start], population.household_of
    targets = ranges(population.household_start[network.neighbors], sizes)
    return Contacts(start[home], np.diff(start)[home], targets=targets)


@dataclass(frozen=True)
class SharedHouseholdLayer(HouseholdLayer):
    """An infectious person infects at `rate` in all, shared among their uninfected housemates."""

    def _contacts(self, population: Population) -> Contacts:
        return replace(super()._contacts(population), rule=SHARED)


@dataclass(frozen=True)
class ClearHouseholdLayer(NetworkLayer):
    """An infectious person infects each neighbouring household at `rate`, while it has no case.

    All households have one size.
    """

    def _contacts(self, population: Population) -> Contacts:
        contacts = super()._contacts(population)
        return replace(contacts, rule=CLEAR_HOUSEHOLDS, scale=contacts.scale / population.sizes[0])


@dataclass(frozen=True)
class CommunityLayer(Layer):
    """An infectious person makes contacts at `rate` in all, each with anyone else at random."""

    name: Name = "community"

    def _contacts(self, population: Population) -> Contacts:
        others = population.people - 1
        return _shared_among(0, others, np.arange(population.people), 1, wide=True)


@dataclass(frozen=True)
class OtherHouseholdsLayer(CommunityLayer):
    """Contacts go to other households: to any, or to those within `reach` either way on a ring."""

    reach: Annotated[int | None, About("on each side", checks.optional(checks.whole(1)))] = None

    def _contacts(self, population: Population) -> Contacts:
        home, first = population.household_of, population.household_start.astype(np.int64)
        own, people, households = population.sizes[home], population.people, population.households
        if self.reach is None or 2 * self.reach + 1 >= households:
            return _shared_among(0, people - own, first[home], own, wide=True)
        start = first[(home - self.reach) % households]
        count = (first[(home + self.reach + 1) % households] - start) % people - own
        wide = count.max() > _MOST_LASTING
        return _shared_among(start, count, (first[home] - start) % people, own, wide=wide)


def _shared_among(start: Any, count: Any, gap: Any, gap_size: Any, *, wide: bool) -> Contacts:
    return Contacts(start, count, gap, gap_size, scale=1 / np.maximum(count, 1), wide=wide)
