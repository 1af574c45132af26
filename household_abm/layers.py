"""The layers in which people meet, and the rate of infection in each."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import networkx as nx
import numpy as np

from household_abm.distributions import parse_count
from household_abm.engine.editing import editors
from household_abm.engine.tables import Contacts
from household_abm.errors import InputError, unknown_name
from household_abm.networks.checks import require_contacts
from household_abm.networks.generators import NetworkSpec, given_graph, parse_degree
from household_abm.networks.network import Network
from household_abm.numerics.ranges import ranges
from household_abm.numerics.seeds import Stream
from household_abm.population import Population, mixing
from household_abm.population.builders import network_of_people, random_groups
from household_abm.values import checks
from household_abm.values.by_type import each_pair, per_pair
from household_abm.values.parameters import PER_TIME, About, Value, added
from household_abm.values.signatures import documented

MOST_LASTING = 1000
"""A household, ring or group with more contacts for one person counts as random mixing."""

Rate = Annotated[
    Any, About("the rate, or a matrix by type", each_pair(checks.non_negative), unit=PER_TIME)
]
SizeExponent = Annotated[float, About("how rates fall with size", checks.non_negative, "α")]
Name = Annotated[str, About("the layer's name", checks.name)]


@dataclass(frozen=True)
class Layer(Value, ABC):
    """A setting in which people infect one another."""

    rate: Rate
    name: Name

    def _extend(self, population: Population, seed: int) -> Population:
        """Return the population with whatever this layer generates."""
        return population

    @abstractmethod
    def _contacts(self, population: Population) -> Contacts:
        """Return whom each person meets."""

    def _matrix(self, population: Population) -> np.ndarray | None:
        """Return each type's contacts with each type, if `rate` is the hazard for each of those."""
        return None

    def _warnings(self, population: Population) -> Iterator[str]:
        """Yield a warning for each sign that this layer is not what was meant."""
        yield from ()


@documented
@dataclass(frozen=True)
class HouseholdLayer(Layer):
    """An infectious person infects each housemate at `rate` × (size - 1) ^ -`size_exponent`.

    Isolation and quarantine leave this layer open.
    """

    _type = "household"
    name: Name = "household"
    size_exponent: SizeExponent = 0

    def _contacts(self, population: Population) -> Contacts:
        sizes = population.sizes
        start, others = population.household_start[:-1].repeat(sizes), (sizes - 1).repeat(sizes)
        own_place = np.arange(population.people, dtype=np.int32) - start
        scale = _diluted(others, self.size_exponent)
        well_mixed = population.people > MOST_LASTING and sizes.max() > MOST_LASTING
        editor = editors.Housemates(self.size_exponent)
        return Contacts(
            start, others, own_place, 1, scale, at_home=True, well_mixed=well_mixed, editor=editor
        )


def _diluted(others: np.ndarray, exponent: float) -> np.ndarray | float:
    return np.maximum(others, 1) ** -exponent if exponent else 1.0


@documented
@dataclass(frozen=True)
class GroupLayer(Layer):
    """Classes, workplaces or the like, in which everyone meets everyone as in a household.

    Attributes:
        size: The distribution of a group's size, for groups drawn at random. By default the groups
            are the population's own of this layer's name.
        among: The type or types of people in random groups; by default everyone.
    """

    _type = "group"
    size: Annotated[Any, About("distribution of a group's size", checks.optional(parse_count))] = (
        None
    )
    among: Annotated[Any, About("the types in groups", checks.optional(checks.names))] = None
    size_exponent: SizeExponent = 0

    def _extend(self, population: Population, seed: int) -> Population:
        if self.size is None and (self.among or self.name not in population.groups):
            raise InputError(
                "give a size for random groups"
                + ("" if self.among else ", or a population with groups of this name")
            )
        if self.size is None:
            return population
        if self.name in population.groups:
            raise InputError("the population already has these groups; drop size, or rename")
        members = population._of_types(self.among)
        groups = np.full(population.people, -1)
        groups[members] = random_groups(members, self.size, Stream.LAYER.of(seed, self.name))
        return population._with(groups={self.name: groups})

    def _contacts(self, population: Population) -> Contacts:
        group = population.groups[self.name] + 1  # those in no group come first
        in_order, sizes = np.argsort(group, kind="stable"), np.bincount(group)
        start, others = (sizes.cumsum() - sizes)[group], np.where(group, sizes[group] - 1, 0)
        own_place = np.argsort(in_order) - start
        scale = _diluted(others, self.size_exponent)
        well_mixed = others.max() > MOST_LASTING
        targets = in_order.astype(np.int32)
        editor = editors.Groups(population, self.name, self.size_exponent)
        return Contacts(
            start, others, own_place, 1, scale, targets, well_mixed=well_mixed, editor=editor
        )


def _network(value: Any) -> NetworkSpec:
    return given_graph(value, weighted=True) if isinstance(value, nx.Graph) else parse_degree(value)


@documented
@dataclass(frozen=True)
class NetworkLayer(Layer):
    """An infectious person infects each neighbour at `rate` times the weight of their edge.

    Attributes:
        network: A network string, a distribution of degrees or a graph, whose labels are people's
            ids or else their places. By default it is the population's own network of this layer's
            name. If that joins households, everyone in a neighbouring household is a neighbour.
        annealed: Whether each contact goes to a fresh node, drawn in proportion to its degree.
        weighted: Whether to use the weights, if the network has any.
    """

    _type = "network"
    name: Name = "network"
    network: Annotated[Any, About("who is joined to whom", checks.optional(_network))] = None
    annealed: Annotated[bool, About("draw a fresh neighbour for each contact", checks.flag)] = False
    weighted: Annotated[bool, About("use the weights of edges", checks.flag)] = True

    def _extend(self, population: Population, seed: int) -> Population:
        known = [*population.networks, *population.household_networks]
        if self.network is None and self.name not in known:
            if known:
                raise unknown_name("network", self.name, known)
            raise InputError(f"the population has no network named {self.name!r}; give one")
        if self.network is None:
            return population
        if self.name in known:
            raise InputError("the population already has this network; drop network, or rename")
        rng = Stream.LAYER.of(seed, self.name)
        built = network_of_people(self.network, population, rng)
        return population._with(networks={self.name: built})

    def _contacts(self, population: Population) -> Contacts:
        if network := population.networks.get(self.name):
            editor: editors.Editor = editors.Links(weighted=self.weighted)
            fixed = Contacts(
                network.start[:-1], network.degrees, targets=network.neighbors, editor=editor
            )
            node: Any = slice(None)
            per_entry: Any = 1
        else:
            network = population.household_networks[self.name]
            editor = editors.HouseholdLinks(population, self.name, weighted=self.weighted)
            fixed = replace(_between_households(network, population), editor=editor)
            node, per_entry = population.household_of, population.sizes[network.neighbors]
        if self.annealed:
            of_households = self.name not in population.networks
            fixed = replace(fixed, editor=editors.Annealed(of_households=of_households))
        ends = 0 if fixed.targets is None else len(fixed.targets)
        if self.weighted and network.weights is not None and ends:
            if self.annealed:
                raise InputError("an annealed network has no weights; set weighted=False")
            owner = np.arange(network.nodes).repeat(network.degrees)
            largest = np.zeros(network.nodes)
            np.maximum.at(largest, owner, network.weights)
            shares = network.weights / np.where(largest > 0, largest, 1)[owner]
            return replace(fixed, scale=largest[node], weights=shares.repeat(per_entry))
        if self.annealed and ends:
            return replace(fixed, start=0, count=ends, scale=fixed.count / ends, well_mixed=True)
        return fixed


def _between_households(network: Network, population: Population) -> Contacts:
    sizes = population.sizes[network.neighbors]
    before = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    require_contacts(before[-1])
    start, home = before[network.start], population.household_of
    targets = ranges(population.household_start[network.neighbors], sizes)
    return Contacts(start[home], np.diff(start)[home], targets=targets)


@documented
@dataclass(frozen=True)
class CommunityLayer(Layer):
    """An infectious person makes contacts at `rate` in all, each with anyone else at random.

    Attributes:
        contacts: `contacts[i][j]` is a type-i person's contacts with type j in a unit of time, and
            `rate` is then the hazard for each. It is nested lists or an array in the order of the
            types, a DataFrame or mapping by their names, or a file for `read_contact_matrix`: a
            path, or a mapping of `file`, `transpose` and `labels`.
    """

    _type = "community"
    name: Name = "community"
    contacts: Annotated[
        Any,
        About("each type's contacts with each type", checks.optional(mixing.parse_contacts)),
    ] = added(None)  # noqa: RUF009, RUF100

    def _matrix(self, population: Population) -> np.ndarray | None:
        if self.contacts is None:
            return None
        with checks.naming("contacts"):
            return mixing.in_order(self.contacts, population.kinds)

    def _warnings(self, population: Population) -> Iterator[str]:
        if (matrix := self._matrix(population)) is not None:
            yield from mixing.contact_warnings(matrix, population)
        elif not isinstance(self.rate, float) and mixing.looks_like_contacts(
            np.array(per_pair(self.rate, population.kinds)), population
        ):
            yield (
                "rate looks like a contact matrix, but a rate is multiplied by the share of people "
                "of the infectee's type, which leaves far fewer contacts; for a contact matrix, "
                "give CommunityLayer(hazard, contacts=matrix)"
            )

    def _contacts(self, population: Population) -> Contacts:
        others = population.people - 1
        return shared_among(0, others, np.arange(population.people), 1, editors.Mixing())


def shared_among(start: Any, count: Any, gap: Any, gap_size: Any, by: editors.Editor) -> Contacts:
    """Return contacts among whom a source's rate is divided evenly."""
    well_mixed = isinstance(by, editors.Mixing) or bool(np.max(count) > MOST_LASTING)
    return Contacts(
        start, count, gap, gap_size, 1 / np.maximum(count, 1), well_mixed=well_mixed, editor=by
    )


class PerContact(NamedTuple):
    """The rate of a layer with a contact matrix, from which the engine's rates follow."""

    rate: np.ndarray
    contacts: np.ndarray

    def among(self, people: np.ndarray) -> np.ndarray:
        """Return the engine's rates, when there are so many people of each type."""
        return self.rate * mixing.pair_weights(self.contacts, people)


def lay_out(
    layers: Sequence[Layer], population: Population, seed: int, warn: Callable[[str], None]
) -> tuple[Population, list[Contacts], np.ndarray, dict[str, PerContact]]:
    """Return the population with what layers generate, their contacts, and the engine's rates.

    The last value has those layers whose rates in the engine are not their own `rate`.
    """
    contacts, rates, weighted = [], [], {}
    for layer in layers:
        with checks.naming(f"layer {layer.name}"):
            population = layer._extend(population, seed)
            contacts.append(layer._contacts(population))
            matrix = layer._matrix(population)
        with checks.naming(f"{layer.name}_rate"):
            rate = np.array(per_pair(layer.rate, population.kinds), float)
        if matrix is not None:
            weighted[layer.name] = PerContact(rate, matrix)
            rate = weighted[layer.name].among(np.bincount(population.kind, minlength=len(rate)))
        rates.append(rate)
        for message in layer._warnings(population):
            warn(f"layer {layer.name}: {message}")
    return population, contacts, np.array(rates, float), weighted
