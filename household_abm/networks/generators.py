"""Recipes for networks, and the strings that name them."""

import math
import os
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from household_abm import limits
from household_abm.distributions import Count, parse_count
from household_abm.errors import InputError, excerpt
from household_abm.networks.checks import integers, require_contacts, whole_number
from household_abm.networks.kernels import pairing, wiring
from household_abm.networks.kernels.edge_set import new_table
from household_abm.networks.network import Network, from_ends, from_networkx, node_order, repeated
from household_abm.numerics.compiled import address_of
from household_abm.values import checks
from household_abm.values.expressions import Call, build_call, register
from household_abm.values.frozen import Frozen

HEAVY_TAIL = (
    "use fewer people or lower degrees, and give a heavy-tailed degree distribution a maximum"
)


class NetworkSpec(Frozen, ABC):
    """A recipe for a network of any size, or one given graph. `parse_network` makes one.

    Attributes:
        labels: A given graph's label for each node, as text, if it has labels.
        drops_weights: Whether it had weights that were left behind.
        unclustered: Whether it is random but for its degrees, and so has few short loops.
    """

    labels: Sequence[str] | None = None
    drops_weights = False
    unclustered = False

    @property
    def nodes(self) -> int | None:
        """The size of a given graph, or None if the recipe makes networks of many sizes."""
        return None

    @property
    def degree_law(self) -> Count | None:
        """The degree distribution of a large network, or None if only a built one tells it."""
        return None

    def build(self, nodes: int, rng: np.random.Generator) -> Network:
        """Make one network on `nodes` nodes."""
        nodes = whole_number(nodes, "nodes", 1)
        return self._build(np.array([nodes], np.int64), nodes, rng)

    def build_within(self, sizes: ArrayLike, rng: np.random.Generator) -> Network:
        """Make a separate network on each block of consecutive nodes, with these sizes."""
        sizes = integers(sizes, "block sizes", 1, limits.PEOPLE).astype(np.int64)
        return self._build(sizes, whole_number(int(sizes.sum()), "nodes", 1), rng)

    @abstractmethod
    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        """Make the network from checked sizes, which sum to `nodes`."""

    def _require_size(self, sizes: np.ndarray, least: int) -> None:
        if (smallest := sizes.min()) < least:
            raise InputError(f"{self} needs at least {least:,} nodes, but has to fit {smallest:,}")

    def __repr__(self) -> str:
        return str(self)


def _room(entries: int) -> np.ndarray:
    require_contacts(entries)
    return np.empty(entries, np.int32)


@dataclass(frozen=True, repr=False)
class _Regular(NetworkSpec):
    degree: int
    unclustered = True

    def __str__(self) -> str:
        return f"regular({self.degree})"

    @property
    def degree_law(self) -> Count | None:
        return parse_count(self.degree)

    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        self._require_size(sizes, self.degree + 1)
        if (odd := sizes[sizes * self.degree % 2 == 1]).size:
            raise InputError(
                f"{self} on {odd[0]:,} nodes has an odd degree sum, which no graph has; "
                "use an even degree or an even number of nodes"
            )
        ends = _room(nodes * self.degree)
        paired = sizes * np.minimum(self.degree, sizes - 1 - self.degree)
        pairing.regular(
            sizes, self.degree, ends, new_table(int(paired.max()) // 2), address_of(rng)
        )
        return from_ends(nodes, ends)


@dataclass(frozen=True, repr=False)
class _Lattice(NetworkSpec):
    def __str__(self) -> str:
        return "lattice(4)"

    @property
    def degree_law(self) -> Count | None:
        return parse_count(4)

    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        sides = np.sqrt(sizes).astype(np.int64)
        if (misfits := sizes[(sides * sides != sizes) | (sides < 3)]).size:
            side = max(3, math.isqrt(misfits[0]))
            raise InputError(
                f"{self} needs a square number of nodes from 9 up, not {misfits[0]}; "
                f"{side**2} or {(side + 1) ** 2} would do"
            )
        ends = _room(4 * nodes)
        wiring.torus(sides, ends)
        return from_ends(nodes, ends)


@dataclass(frozen=True, repr=False)
class _Ring(NetworkSpec):
    reach: int
    rewiring: float | None = None

    def __str__(self) -> str:
        if self.rewiring is None:
            return f"ring({self.reach})"
        return str(Call("watts_strogatz", (2 * self.reach, self.rewiring)))

    @property
    def degree_law(self) -> Count | None:
        return None if self.rewiring else parse_count(2 * self.reach)

    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        degree = 2 * self.reach
        self._require_size(sizes, degree + 1)
        ends = _room(nodes * degree)
        wiring.ring(sizes, self.reach, ends)
        if self.rewiring:
            table = new_table(int(sizes.max()) * self.reach)
            degrees = np.full(nodes, degree, np.int32)
            wiring.rewire(sizes, degree, self.rewiring, ends, table, degrees, address_of(rng))
            del table, degrees
        return from_ends(nodes, ends)


@dataclass(frozen=True, repr=False)
class _ErdosRenyi(NetworkSpec):
    mean_degree: float
    unclustered = True

    def __str__(self) -> str:
        return str(Call("erdos_renyi", keywords={"mean_degree": self.mean_degree}))

    @property
    def degree_law(self) -> Count | None:
        return parse_count(Call("poisson", (self.mean_degree,)))

    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        self._require_size(sizes, math.ceil(self.mean_degree) + 1)
        expected = nodes * self.mean_degree
        require_contacts(expected)
        # Ten standard deviations to spare: a second try is all but impossible.
        ends = np.empty(int(expected + 10 * math.sqrt(2 * expected)) + 100, np.int32)
        used = len(ends) + 1 if self.mean_degree else 0
        while used > len(ends):
            used = wiring.join_at_random(sizes, self.mean_degree, ends, address_of(rng))
        require_contacts(used)
        return from_ends(nodes, ends[:used])


@dataclass(frozen=True, repr=False)
class _BarabasiAlbert(NetworkSpec):
    links: int

    def __str__(self) -> str:
        return f"barabasi_albert({self.links})"

    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        self._require_size(sizes, self.links)
        ends = _room(self.links * (2 * nodes - len(sizes) * (self.links + 1)))
        wiring.attach(sizes, self.links, ends, np.full(nodes, -1, np.int32), address_of(rng))
        return from_ends(nodes, ends)


@dataclass(frozen=True, repr=False)
class Configuration(NetworkSpec):
    """Independent degrees, with half-edges paired uniformly at random."""

    degree: Count
    unclustered = True

    def __str__(self) -> str:
        return f"configuration({self.degree})"

    @property
    def degree_law(self) -> Count | None:
        return self.degree

    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        require_contacts(nodes * self.degree.mean, HEAVY_TAIL)
        degrees = self.degree.sample(rng, nodes)
        half_edges = degrees.sum(dtype=np.float64)
        require_contacts(half_edges, HEAVY_TAIL)
        ends = np.empty(int(half_edges), np.int32)
        used = pairing.configuration(sizes, degrees, ends, address_of(rng))
        del degrees
        return from_ends(nodes, ends[:used], unpaired=len(ends) - used)


@dataclass(frozen=True, repr=False)
class _Given(NetworkSpec):
    network: Network

    def __str__(self) -> str:
        return str(self.network)

    @property
    def nodes(self) -> int:
        return self.network.nodes

    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        if (misfits := sizes[sizes != self.nodes]).size:
            raise InputError(
                f"the given graph has {self.nodes:,} nodes, but {misfits[0]:,} are needed; "
                "change the graph or the size of the population"
            )
        return self.network if len(sizes) == 1 else repeated(self.network, len(sizes))


def _given(network: Network, labels: Sequence[str], drops_weights: bool) -> NetworkSpec:
    spec = _Given(network)
    # Not fields, since a sweep knows a point, and so its seeds, by those.
    vars(spec).update(labels=labels, drops_weights=drops_weights)
    return spec


def given_graph(graph: Any, *, weighted: bool) -> NetworkSpec:
    """Return the recipe for a NetworkX graph, with or without its weights."""
    network = from_networkx(graph, weighted=weighted)
    drops = not weighted and any(w != 1 for *_, w in graph.edges(data="weight", default=1))
    return _given(network, [_spelt(label) for label in node_order(graph)], drops)


def _spelt(label: Any) -> str:
    """Return a label as a table of people would spell that id."""
    if isinstance(label, tuple):
        return "/".join(map(_spelt, label))
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _regular(degree: int) -> NetworkSpec:
    return _Regular(whole_number(degree, "neighbours in regular()", 0))


def _lattice(degree: int) -> NetworkSpec:
    if degree != 4:
        raise InputError(f"a lattice is square, so its degree is 4, not {degree}; use lattice(4)")
    return _Lattice()


def _ring(reach: int) -> NetworkSpec:
    return _Ring(whole_number(reach, "neighbours on each side in ring()", 0))


def _erdos_renyi(*, mean_degree: float) -> NetworkSpec:
    if mean_degree < 0:
        raise InputError(f"mean_degree in erdos_renyi() must be 0 or more, not {mean_degree}")
    limits.require(mean_degree, limits.PEOPLE, "neighbours in erdos_renyi()")
    return _ErdosRenyi(float(mean_degree))


def _barabasi_albert(m: int) -> NetworkSpec:
    return _BarabasiAlbert(whole_number(m, "links of a new node in barabasi_albert()", 1))


def _watts_strogatz(k: int, p: float) -> NetworkSpec:
    k = whole_number(k, "neighbours in watts_strogatz()", 0)
    if k % 2:
        raise InputError(
            f"watts_strogatz() puts half of its {k} neighbours on each side; use {k - 1} or {k + 1}"
        )
    if not 0 <= p <= 1:
        raise InputError(f"the rewiring chance in watts_strogatz() must be from 0 to 1, not {p}")
    return _Ring(k // 2, float(p))


def _configuration(degree: Call | float) -> NetworkSpec:
    return Configuration(parse_count(str(degree) if isinstance(degree, Call) else degree))


_MAKERS: dict[str, Callable[..., NetworkSpec]] = {
    "regular": _regular,
    "lattice": _lattice,
    "ring": _ring,
    "erdos_renyi": _erdos_renyi,
    "barabasi_albert": _barabasi_albert,
    "watts_strogatz": _watts_strogatz,
    "configuration": _configuration,
}
register(_MAKERS)


def parse_network(value: Any) -> NetworkSpec:
    """Return the recipe for a string, a NetworkX graph or a `Network`; a recipe is returned as is.

    The strings:

    - `regular(k)`: a random simple graph in which every degree is k.
    - `lattice(4)`: a square lattice on a torus.
    - `ring(r)`: r neighbours on each side.
    - `erdos_renyi(mean_degree=c)`: each pair of n nodes is joined with chance c / (n - 1).
    - `barabasi_albert(m)`: from m fully joined nodes, each new node joins m others by degree.
    - `watts_strogatz(k, p)`: a ring of degree k in which each edge is rewired with chance p.
    - `configuration(degree)`: independent degrees; self-loops and repeats are dropped and counted.

    A graph's nodes keep their labels if those are exactly 0 to n - 1, and else are numbered in the
    graph's order. Its attributes, weights among them, are not used.

    Raises:
        InputError: If the value is none of these, or is a directed graph.
    """
    if isinstance(value, NetworkSpec):
        return value
    if is_file(value):
        from household_abm.networks.reading import read_network

        return _given(*read_network(value))
    if isinstance(value, str):
        return _parse_text(value)
    if isinstance(value, Network):
        return _Given(value)
    # Whoever holds a graph has imported NetworkX.
    if (networkx := sys.modules.get("networkx")) and isinstance(value, networkx.Graph):
        return given_graph(value, weighted=False)
    raise InputError(
        f"a network is a string such as 'regular(4)' or a NetworkX graph, not {excerpt(value)}"
    )


def is_file(value: Any) -> bool:
    """Return whether a network is given as a path, which text is if it ends in an extension."""
    ending = isinstance(value, str) and re.search(r"\.[A-Za-z]{2,}$", value)
    return bool(ending) or isinstance(value, os.PathLike)


def parse_degree(value: Any) -> NetworkSpec:
    """Return the configuration model of a degree distribution, or any other network's recipe."""
    if is_file(value):
        return parse_network(value)
    if checks.is_list(value) and len(value) and checks.is_list(value[0]):
        raise InputError("a list of edges must be made a graph first, as in networkx.Graph(edges)")
    if isinstance(value, str):
        is_network = value.partition("(")[0].strip().lower().replace("-", "_") in _MAKERS
    else:
        is_network = isinstance(value, NetworkSpec | Network) or hasattr(value, "is_directed")
    return parse_network(value) if is_network else Configuration(parse_count(value))


@lru_cache(maxsize=128)
def _parse_text(text: str) -> NetworkSpec:
    return build_call(text, _MAKERS, "network")
