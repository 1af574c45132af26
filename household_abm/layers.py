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

    On a network of households, everyone in a neighbouring household is a neighbour.
    """

    name: Name = "network"

    def _contacts(self, population: Population) -> Contacts:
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
        share = 1 / population.sizes[0]
        return replace(super()._contacts(population), rule=CLEAR_HOUSEHOLDS, scale=share)
