"""The random populations of the published models."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from household_abm import limits
from household_abm.distributions import Count, parse_count
from household_abm.distributions.base import draw_index
from household_abm.errors import InputError, excerpt
from household_abm.networks.checks import require_contacts, whole_number
from household_abm.networks.generators import (
    HEAVY_TAIL,
    Configuration,
    NetworkSpec,
    parse_network,
)
from household_abm.networks.kernels.pairing import shuffle
from household_abm.networks.mixture import parse_public_network
from household_abm.networks.network import Network, renumbered, widened
from household_abm.numerics.compiled import address_of
from household_abm.population.composition import Composition, parse_composition
from household_abm.population.multitype import check_balance, degree_matrix, typed_network
from household_abm.population.partition import partition
from household_abm.population.people import Population
from household_abm.values import checks
from household_abm.values.by_type import per_pair
from household_abm.values.expressions import Call


def people_on_network(
    households: int,
    composition: Composition,
    degrees: Sequence[Sequence[Count]],
    rng: np.random.Generator,
) -> Population:
    """Draw households, and join their people by a configuration model in the layer `network`.

    An edge between housemates is kept. Self-loops, parallel edges and half-edges left without a
    partner are dropped and counted.

    Args:
        households: How many households to draw.
        composition: Their sizes and types.
        degrees: `degrees[i][j]` is the distribution of the number of type-j neighbours of a type-i
            person.
        rng: The only source of randomness.

    Raises:
        InputError: If the degrees do not balance (see `check_balance`), or a limit is passed.
    """
    composition = parse_composition(composition)
    households = _checked_households(households, composition)
    distributions = degree_matrix(composition, degrees)
    if len(distributions) > 1:
        check_balance(composition, distributions)
    contacts = sum(
        members * distribution.mean
        for members, row in zip(composition._mean_counts, distributions, strict=True)
        for distribution in row
        if members
    )
    require_contacts(households * contacts, HEAVY_TAIL)
    start, kind = composition.sample(households, rng)
    if len(distributions) > 1:
        network = typed_network(kind, distributions, rng)
    else:
        network = Configuration(distributions[0][0]).build(len(kind), rng)
    return Population._trusted(start, kind, composition.kinds, network=network)


def people_on_any_network(
    households: int, composition: Composition, network: NetworkSpec, rng: np.random.Generator
) -> Population:
    """Draw households of one type, and put their people on the nodes of the layer `network`.

    Person i is on node i of a given graph. If sizes vary, as many households are drawn as fill
    that graph. People take the nodes of a generated network in random order.
    """
    if isinstance(network, Configuration):
        return people_on_network(households, composition, [[network.degree]], rng)
    if network.nodes and len(composition.shares) > 1:
        shares = np.bincount(composition.counts[:, 0], composition.shares)
        distribution = parse_count(str(Call("shares", tuple(shares[1:]))))
        start = np.append(0, np.cumsum(partition(network.nodes, distribution, "composition", rng)))
        kind = np.zeros(network.nodes, np.int8)
    else:
        start, kind = composition.sample(_checked_households(households, composition), rng)
    population = Population(start, kind, composition.kinds)
    return population._with(networks={"network": network_of_people(network, population, rng)})


def indices_of(spec: NetworkSpec, population: Population) -> list[int] | None:
    """Return the person on each node of a graph whose labels are ids, or else None.

    The ids are those of a table of people, or else all the `unique_id`s.
    """
    labels, by_id = spec.labels, population._indices_by_id
    if not labels or len(distinct := set(labels)) < len(labels):
        return None
    if distinct <= by_id.keys():
        return [by_id[label] for label in labels]
    if distinct & by_id.keys() and distinct != set(map(str, range(population.people))):
        raise InputError(
            f"the graph is labelled with people's ids, but nobody has the id "
            f"{excerpt(min(distinct - by_id.keys()))}; remove that node, or add the person"
        )
    if "0" not in distinct and distinct == set(map(str, range(1, population.people + 1))):
        return [int(label) - 1 for label in labels]
    return None


def network_of_people(
    spec: NetworkSpec, population: Population, rng: np.random.Generator
) -> Network:
    """Build a network whose structure owes nothing to who lives with whom, unless it is given."""
    people = population.people
    if (indices := indices_of(spec, population)) is not None:
        numbers = np.append(indices, np.setdiff1d(np.arange(people), indices)).astype(np.int32)
        return renumbered(widened(spec.build(len(indices), rng), people), numbers)
    built = spec.build(people, rng)
    if spec.nodes or isinstance(spec, Configuration):
        return built
    shuffle(numbers := np.arange(people, dtype=np.int32), address_of(rng))
    return renumbered(built, numbers)


def with_network(population: Population, degree: Any, rng: np.random.Generator) -> Population:
    """Return a given population, joined by `degree` if it has no network of its own."""
    if population.networks or population.household_networks:
        return population
    if isinstance(degree, NetworkSpec):
        network = network_of_people(degree, population, rng)
    else:
        with checks.naming("degree"):
            distributions = per_pair(degree, population.kinds)
        check_balance(population.composition, distributions)
        network = typed_network(population.kind, distributions, rng)
    return population._with(networks={"network": network})


def random_groups(members: np.ndarray, size: Count, rng: np.random.Generator) -> np.ndarray:
    """Return a group number for each of `members`. The last group takes whoever is left."""
    sizes = parse_composition(size)
    drawn = sizes.counts[draw_index(sizes.shares.cumsum(), rng, len(members)), 0]
    return rng.permutation(drawn.cumsum().searchsorted(np.arange(len(members)), side="right"))


def households_on_network(
    households: int, composition: Composition, network: NetworkSpec, rng: np.random.Generator
) -> Population:
    """Draw households, and put household i on node i of `household_networks["network"]`."""
    composition = parse_composition(composition)
    households = _checked_households(households, composition)
    built = parse_network(network).build(households, rng)
    start, kind = composition.sample(households, rng)
    return Population(start, kind, composition.kinds, household_networks={"network": built})


def families_and_publics(
    people: int,
    family_size: Count,
    public_size: Count,
    public_network: NetworkSpec,
    rng: np.random.Generator,
) -> Population:
    """Partition people twice, independently: into families, and into publics with a network each.

    Families are the households. `groups["public"]` says which public each person is in, and
    `networks["public"]` has no edge between publics. People take the nodes in random order.

    Args:
        people: How many people there are.
        family_size: The distribution of a family's size; zero is cut off.
        public_size: The distribution of a public's size; zero is cut off.
        public_network: The network of each public. A given graph with a node for every person is
            the one public, whatever `public_size` says. A smaller graph is copied into each
            public, and `public_size` must then be its size.
        rng: The only source of randomness.

    Raises:
        InputError: If no allowed sizes add up to `people`, or the network does not fit a public.
    """
    people = whole_number(people, "people", 1)
    family_size, public_size = parse_count(family_size), parse_count(public_size)
    spec = parse_public_network(public_network)
    if spec.nodes == people:
        publics = np.array([people])
    elif spec.nodes is None or public_size.minimum == public_size.maximum == spec.nodes:
        publics = partition(people, public_size, "public_size", rng)
    else:
        raise InputError(
            f"public_network has {spec.nodes:,} nodes; give it one for each of the {people:,} "
            f"people, or set public_size to {spec.nodes} for a copy in each public"
        )
    families = partition(people, family_size, "family_size", rng)

    person_on_node = np.arange(people, dtype=np.int32)
    shuffle(person_on_node, address_of(rng))
    try:
        network = renumbered(spec.build_within(publics, rng), person_on_node)
    except InputError as error:
        raise type(error)(f"public_network, on publics of size {public_size}: {error}") from None
    public = np.empty(people, np.int32)
    public[person_on_node] = np.arange(len(publics), dtype=np.int32).repeat(publics)
    return Population(
        np.append(0, np.cumsum(families)),
        np.zeros(people, np.int8),
        ("person",),
        networks={"public": network},
        groups={"public": public},
    )


def _checked_households(households: int, composition: Composition) -> int:
    households = whole_number(households, "households", 1)
    limits.require(
        households * composition.mean_size,
        limits.PEOPLE,
        "people",
        "use fewer or smaller households",
    )
    return households
