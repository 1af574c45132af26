"""An undirected simple graph, held in arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from household_abm import limits
from household_abm.errors import InputError, unknown_name
from household_abm.networks.checks import integers, read_only, require_contacts, whole_number
from household_abm.networks.kernels.adjacency import sort_into_rows
from household_abm.values.checks import LARGEST

if TYPE_CHECKING:
    import networkx

REASONS = ("self_loops", "parallel_edges", "unpaired_half_edges")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network:
    """An undirected simple graph on the nodes 0 to `nodes - 1`, in compressed sparse rows.

    The constructor checks and copies its arrays; `from_edges` is the easier way to make one.

    Attributes:
        start: Node i's neighbours are `neighbors[start[i]:start[i + 1]]` (int64).
        neighbors: Every edge once from each end, ascending within a node (int32).
        weights: A weight for each entry of `neighbors` (float64), or None.
        dropped: The number of `self_loops`, `parallel_edges` and `unpaired_half_edges` left out.
    """

    start: np.ndarray
    neighbors: np.ndarray
    weights: np.ndarray | None
    dropped: Mapping[str, int]

    def __init__(
        self,
        start: ArrayLike,
        neighbors: ArrayLike,
        weights: ArrayLike | None = None,
        dropped: Mapping[str, int] | None = None,
    ) -> None:
        counts = dict.fromkeys(REASONS, 0)
        for reason, count in (dropped or {}).items():
            if reason not in counts:
                raise unknown_name("reason for dropping", reason, REASONS)
            counts[reason] = whole_number(count, reason, 0, limits.CONTACTS)
        self.__setstate__((*_checked_rows(start, neighbors, weights), counts))

    def __getstate__(self) -> tuple:
        return self.start, self.neighbors, self.weights, dict(self.dropped)

    def __setstate__(self, state: tuple) -> None:
        start, neighbors, weights, dropped = state
        self.__dict__.update(
            start=read_only(start),
            neighbors=read_only(neighbors),
            weights=None if weights is None else read_only(weights),
            dropped=MappingProxyType(dropped),
        )

    def __repr__(self) -> str:
        return f"Network(nodes={self.nodes}, edges={self.edges})"

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.start) - 1

    @property
    def edges(self) -> int:
        """The number of edges."""
        return len(self.neighbors) // 2

    @cached_property
    def degrees(self) -> np.ndarray:
        """The number of neighbours of each node (int64)."""
        return read_only(self.start[1:] - self.start[:-1])

    @staticmethod
    def from_edges(
        nodes: int, u: ArrayLike, v: ArrayLike, weights: ArrayLike | None = None
    ) -> "Network":
        """Join each `u[e]` to `v[e]`. Self-loops and repeats are dropped and counted.

        An edge's weight is the sum of the `weights` of its repeats.
        """
        nodes = whole_number(nodes, "nodes", 1)
        u, v = (integers(side, "the ends of edges", 0, nodes - 1) for side in (u, v))
        if len(u) != len(v):
            raise InputError(f"edges need two ends each, but u has {len(u):,} and v {len(v):,}")
        require_contacts(2 * len(u))
        ends = np.empty(2 * len(u), np.int32)
        ends[0::2], ends[1::2] = u, v
        network = from_ends(nodes, ends)
        return network if weights is None else _weighted(network, u, v, weights)

    def edge_list(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each edge once, as arrays `u` and `v` with `u < v`, in ascending order."""
        owners = _owners(self.start)
        once = owners < self.neighbors
        return owners[once], self.neighbors[once]

    def edge_weights(self) -> np.ndarray:
        """Return the weight of each edge of `edge_list`; 1 if there are none."""
        if self.weights is None:
            return np.ones(self.edges)
        return self.weights[_owners(self.start) < self.neighbors]

    def to_networkx(self) -> "networkx.Graph":
        """Return the same graph in NetworkX, with any weights as the edge attribute `weight`."""
        import networkx

        graph = networkx.empty_graph(self.nodes)
        u, v = (side.tolist() for side in self.edge_list())
        if self.weights is None:
            graph.add_edges_from(zip(u, v, strict=True))
        else:
            weights = self.edge_weights().tolist()
            graph.add_weighted_edges_from(zip(u, v, weights, strict=True))
        return graph


def from_ends(nodes: int, ends: np.ndarray, unpaired: int = 0) -> Network:
    """Make a network from a generator's edge list, which is trusted and used up."""
    start = np.zeros(nodes + 1, np.int64)
    loops = sort_into_rows(ends, start, np.empty(len(ends), np.uint16), np.empty_like(ends))
    kept = int(start[-1])
    neighbors = ends[:kept] if kept > 0.9 * len(ends) else ends[:kept].copy()
    parallel = (len(ends) - kept) // 2 - loops
    return _trusted(start, neighbors, None, (loops, parallel, unpaired))


def _weighted(network: Network, u: np.ndarray, v: np.ndarray, given: ArrayLike) -> Network:
    weights = _checked_weights(given, len(u), "edge")
    nodes, kept = np.int64(network.nodes), u != v
    low, high = (pick(u[kept], v[kept]).astype(np.int64) for pick in (np.minimum, np.maximum))
    pairs, pair = np.unique(low * nodes + high, return_inverse=True)
    summed = np.empty(len(network.neighbors))
    upward = _owners(network.start) < network.neighbors
    summed[upward] = totals = np.bincount(pair, weights[kept], len(pairs))
    summed[~upward] = totals[np.argsort(pairs % nodes, kind="stable")]
    return _trusted(network.start, network.neighbors, summed, tuple(network.dropped.values()))


def _checked_weights(given: ArrayLike, count: int, each: str) -> np.ndarray:
    try:
        weights = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        weights = np.asarray(np.nan)
    if weights.shape != (count,) or not ((weights >= 0) & (weights <= LARGEST)).all():
        raise InputError(f"weights must be finite numbers from 0 up, one for each {each}")
    return weights


def node_order(graph: Any) -> list[Any]:
    """Return a graph's labels in the order in which `from_networkx` numbers them."""
    labels = list(graph)
    numbered = all(isinstance(label, Real) for label in labels)
    return sorted(labels) if numbered and set(labels) == set(range(len(labels))) else labels


def from_networkx(graph: Any, *, weighted: bool = False) -> Network:
    """Convert a graph, with its edges' attribute `weight` if `weighted` and any has one.

    Nodes keep their labels if those are exactly 0 to n - 1, and else are numbered in their order.
    """
    if graph.is_directed():
        raise InputError(
            "the graph is directed, but contacts go both ways; use its to_undirected()"
        )
    if not (labels := node_order(graph)):
        raise InputError("the graph has no nodes; give it at least one")
    index = {label: i for i, label in enumerate(labels)}
    require_contacts(2 * graph.number_of_edges())
    ends = np.fromiter((index[end] for edge in graph.edges() for end in edge), np.int32)
    weights = [w for *_, w in graph.edges(data="weight")] if weighted else []
    if all(w is None for w in weights):
        return Network.from_edges(len(labels), ends[0::2], ends[1::2])
    weights = [1 if w is None else w for w in weights]
    return Network.from_edges(len(labels), ends[0::2], ends[1::2], weights)


def repeated(network: Network, copies: int) -> Network:
    """Return separate copies of a network, one after another."""
    entries = len(network.neighbors)
    require_contacts(entries * copies)
    copy = np.arange(copies, dtype=np.int32)[:, None]
    return _trusted(
        np.append(network.start[:-1] + copy * entries, entries * copies),
        (network.neighbors + copy * network.nodes).ravel(),
        None if network.weights is None else np.tile(network.weights, copies),
        tuple(network.dropped[reason] * copies for reason in REASONS),
    )


def joined(nodes: int, parts: Sequence[tuple[Network, np.ndarray]]) -> Network:
    """Return one network from separate unweighted ones, each with its nodes' new numbers."""
    ends = [number[np.column_stack(part.edge_list()).ravel()] for part, number in parts]
    whole = from_ends(nodes, np.concatenate(ends, dtype=np.int32))
    dropped = tuple(sum(part.dropped[reason] for part, _ in parts) for reason in REASONS)
    return _trusted(whole.start, whole.neighbors, None, dropped)


def widened(network: Network, nodes: int) -> Network:
    """Return the network with more nodes, which have no edges."""
    start = np.pad(network.start, (0, nodes - network.nodes), "edge")
    return _trusted(start, network.neighbors, network.weights, tuple(network.dropped.values()))


def renumbered(network: Network, number: np.ndarray) -> Network:
    """Return the network in which node i is called `number[i]`, a permutation in int32."""
    if network.weights is None:
        ends = np.empty(len(network.neighbors), np.int32)
        ends[0::2], ends[1::2] = (number[side] for side in network.edge_list())
        moved = from_ends(network.nodes, ends)
        start, neighbors, weights = moved.start, moved.neighbors, None
    else:
        owners, others = number[_owners(network.start)], number[network.neighbors]
        order = np.lexsort((others, owners))
        start = np.searchsorted(owners[order], np.arange(network.nodes + 1)).astype(np.int64)
        neighbors, weights = others[order], network.weights[order]
    return _trusted(start, neighbors, weights, tuple(network.dropped.values()))


def _trusted(
    start: np.ndarray, neighbors: np.ndarray, weights: np.ndarray | None, dropped: tuple[int, ...]
) -> Network:
    network = Network.__new__(Network)
    network.__setstate__((start, neighbors, weights, dict(zip(REASONS, dropped, strict=True))))
    return network


def _owners(start: np.ndarray) -> np.ndarray:
    """Return the node whose row holds each entry."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def _checked_rows(
    start: ArrayLike, neighbors: ArrayLike, weights: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Return sorted copies of the arrays, if they describe an undirected simple graph."""
    start = integers(start, "start", 0, limits.CONTACTS).astype(np.int64)
    nodes = whole_number(len(start) - 1, "nodes", 1)
    neighbors = integers(neighbors, "neighbors", 0, nodes - 1).astype(np.int32)
    if start[0] != 0 or start[-1] != len(neighbors) or (np.diff(start) < 0).any():
        raise InputError(
            f"start must go from 0 to the length of neighbors, {len(neighbors):,}, without falling"
        )
    owners = _owners(start)
    forward, backward = owners * np.int64(nodes) + neighbors, neighbors * np.int64(nodes) + owners
    order, mirror = np.argsort(forward, kind="stable"), np.argsort(backward)
    forward = forward[order]
    advice = "Network.from_edges takes any list of edges"
    if (owners == neighbors).any() or (forward[1:] == forward[:-1]).any():
        raise InputError(f"neighbors has a self-loop or a repeated edge; {advice}")
    if (forward != backward[mirror]).any():
        raise InputError(f"neighbors must list every edge at both of its ends; {advice}")
    if weights is None:
        return start, neighbors[order], None
    weights = _checked_weights(weights, len(neighbors), "entry of neighbors")
    if (weights[order] != weights[mirror]).any():
        raise InputError("weights must be the same at both ends of an edge")
    return start, neighbors[order], weights[order]
