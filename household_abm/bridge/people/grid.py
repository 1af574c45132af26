"""The households on Mesa's grid. An edit to the grid reaches the epidemic, or is refused."""

import copy
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import networkx as nx

from household_abm.agents import Household, Person
from household_abm.bridge.mesa.space import NetworkGrid
from household_abm.errors import InputError, RefusedWrite, warn_once
from household_abm.networks.network import Network

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway


class _EdgeData(dict):
    """An edge's attributes, which are the user's own."""

    __slots__ = ()

    def __setitem__(self, name: Any, value: Any) -> None:
        if name == "weight":
            warn_once(
                set(),
                "the epidemic does not read a weight that is assigned to an edge; use "
                "G.add_edge(a, b, weight=...) or person.link(other, layer, weight)",
            )
        super().__setitem__(name, value)

    def update(self, *arguments: Any, **keywords: Any) -> None:
        for name, value in dict(*arguments, **keywords).items():
            self[name] = value

    def __reduce__(self) -> tuple:
        return dict, (dict(self),)


class Graph(nx.Graph):
    """The grid's graph. A copy or a pickle of it is an ordinary graph.

    In a copy of the whole model, `Grid.__setstate__` ties that graph to the new model.
    """

    _gateway: "Gateway | None" = None

    def __reduce__(self) -> tuple:
        """Leave out the agents on the nodes, which would bring the whole model with them."""
        nodes = {
            n: {k: v for k, v in data.items() if k != "agent"} for n, data in self._node.items()
        }
        return (
            nx.Graph,
            (),
            {"graph": self.graph, "_node": nodes, "_adj": _edges_as(dict, self._adj)},
        )

    def __copy__(self) -> nx.Graph:
        return nx.Graph(self)

    def __deepcopy__(self, memo: dict) -> nx.Graph:
        alone = id(self._gateway) not in memo
        twin = memo[id(self)] = nx.Graph()
        vars(twin).update(copy.deepcopy(self.__reduce__()[2], memo))
        if alone:
            with suppress(InputError):  # The model cannot be copied now, so nor can its agents.
                nx.set_node_attributes(twin, copy.deepcopy(self._agents()), "agent")
        return twin

    def _agents(self) -> dict[int, list[Any]]:
        return nx.get_node_attributes(self, "agent")

    def add_edge(self, u_of_edge: Any, v_of_edge: Any, **attr: Any) -> None:
        """Join two households in their network."""
        self.add_edges_from([(u_of_edge, v_of_edge)], **attr)

    def add_edges_from(self, ebunch_to_add: Iterable, **attr: Any) -> None:
        """Join pairs of households in their network."""
        if (gateway := self._gateway) is None:
            return super().add_edges_from(ebunch_to_add, **attr)
        edits, links = gateway.edits, []
        edges = [
            (edits.home(u), edits.home(v), dict(attr, **dict(*d))) for u, v, *d in ebunch_to_add
        ]
        for u, v, data in edges:
            if u == v:
                raise InputError(f"household {u} cannot be its own neighbour")
            if "weight" in data or not self.has_edge(u, v):
                links.append((u, v, edits.weight(edits.household_network(), data.get("weight", 1))))
        if links:
            edits.connect(links)
        for u, v, data in edges:
            if self.has_edge(u, v):
                dict.update(self._adj[u][v], data)
        return None

    def remove_edge(self, u: Any, v: Any) -> None:
        """End the contact between two households."""
        if not self.has_edge(u, v):
            raise nx.NetworkXError(f"The edge {u}-{v} is not in the graph")
        self.remove_edges_from([(u, v)])

    def remove_edges_from(self, ebunch: Iterable) -> None:
        """End the contact between pairs of households."""
        if self._gateway is None:
            return super().remove_edges_from(ebunch)
        edges = [(int(u), int(v)) for u, v, *_ in ebunch if self.has_edge(u, v)]
        return self._gateway.edits.disconnect(edges)

    def clear_edges(self) -> None:
        """End all lasting contact between households."""
        self.remove_edges_from(list(self.edges))

    def add_node(self, node_for_adding: Any, **attr: Any) -> None:
        """Give a node attributes. New nodes come from `model.add_household`."""
        self.add_nodes_from([(node_for_adding, attr)])

    def add_nodes_from(self, nodes_for_adding: Iterable, **attr: Any) -> None:
        """Give nodes attributes. New nodes come from `model.add_household`."""
        nodes = list(nodes_for_adding)
        if self._gateway and any((n[0] if isinstance(n, tuple) else n) not in self for n in nodes):
            raise InputError("each node is a household; model.add_household() makes a new one")
        super().add_nodes_from(nodes, **attr)

    def remove_node(self, n: Any) -> None:
        """Refuse: a household keeps its node."""
        self._require_nodes()
        super().remove_node(n)

    def remove_nodes_from(self, nodes: Iterable) -> None:
        """Refuse: a household keeps its node."""
        if found := [node for node in nodes if node in self]:
            self._require_nodes()
        super().remove_nodes_from(found)

    def clear(self) -> None:
        """Refuse: a household keeps its node."""
        self._require_nodes()
        super().clear()

    def _require_nodes(self) -> None:
        if self._gateway:
            raise InputError(_STAYS)


def _edges_as(cls: type, adjacency: Any) -> dict[int, dict[int, Any]]:
    """Return a graph's adjacency in the same order, with each edge's attributes in a new `cls`."""
    found: dict[int, dict[int, Any]] = {}
    for u, edges in adjacency.items():
        found[u] = {v: found[v][u] if v in found else cls(data) for v, data in edges.items()}
    return found


_STAYS = (
    "a household keeps its node; remove or move its members, or remove its edges, and to change "
    "only a picture, take G.copy()"
)


class Grid(NetworkGrid):
    """Mesa's NetworkGrid, with a household on each node."""

    def __init__(self, gateway: "Gateway", households: Sequence[Household], links: Network) -> None:
        graph = Graph()
        graph.add_nodes_from(range(len(households)))
        for u, v in zip(*(side.tolist() for side in links.edge_list()), strict=True):
            graph._adj[u][v] = graph._adj[v][u] = _EdgeData()
        super().__init__(graph)
        for pos, household in enumerate(households):
            graph.nodes[pos]["agent"].append(household)
        self._gateway = graph._gateway = gateway

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_on_nodes": self.G._agents()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        agents, graph = state.pop("_on_nodes"), state["G"]
        self.__dict__.update(state)
        if len(graph):  # It is still empty if the copy began with it, and not with the model.
            graph.__class__, graph._gateway = Graph, self._gateway
            graph._adj = _edges_as(_EdgeData, graph._adj)
            nx.set_node_attributes(graph, agents, "agent")

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "G" and vars(self).get("G", value) is not value:
            raise RefusedWrite("grid.G cannot be replaced; add and remove its edges")
        super().__setattr__(name, value)

    def _follow(self, household: Household, neighbors: list[int]) -> None:
        """Give a household a node if it has none, and edges to exactly these neighbours."""
        graph, home = self.G, household._number
        if home not in graph:
            nx.Graph.add_node(graph, home, agent=[household])
        gone = [(home, other) for other in graph._adj[home].keys() - neighbors]
        nx.Graph.remove_edges_from(graph, gone)  # which also clears what NetworkX has cached
        for other in neighbors:
            if other not in graph._adj[home]:
                graph._adj[home][other] = graph._adj[other][home] = _EdgeData()

    def _shift(self, agent: Any, old: Any, new: int | None) -> None:
        """Move an agent from one node's list to another's, or with None take it off the grid."""
        if old in self.G and agent in (entries := self.G.nodes[old]["agent"]):
            entries.remove(agent)
            vars(agent)["pos"] = new
            if new is not None:
                entries = self.G.nodes[new]["agent"]
                entries.insert(0 if isinstance(agent, Household) else len(entries), agent)

    def get_neighborhood(self, node_id: int, *arguments: Any, **keywords: Any) -> list[int]:
        """Return the nodes near one."""
        return super().get_neighborhood(_node(node_id), *arguments, **keywords)

    def place_agent(self, agent: Any, node_id: int) -> None:
        """Put an agent on a node. A household or a person moves as in `move_agent`."""
        if isinstance(agent, Household | Person):
            self.move_agent(agent, node_id)
            if agent in self.G.nodes[node_id]["agent"]:
                return
        super().place_agent(agent, node_id)

    def move_agent(self, agent: Any, node_id: int) -> None:
        """Move an agent to a node.

        A person moves into the household there. A household changes places with it, if the network
        joins households.
        """
        edits = self._gateway.edits
        if isinstance(agent, Household):
            edits.swap(agent, node_id)
        elif isinstance(agent, Person):
            edits.move(agent, edits.home(node_id))
        else:
            super().move_agent(agent, node_id)

    def remove_agent(self, agent: Any) -> None:
        """Take off its node an agent that you placed there."""
        if isinstance(agent, Household):
            raise InputError(_STAYS)
        if isinstance(agent, Person) and agent._remains is not None:
            return
        _node(agent.pos)
        super().remove_agent(agent)


def _node(pos: int | None) -> int:
    if pos is None:
        raise InputError(
            "households are on the grid, and people are not; use person.household.pos, "
            "person.move_to(household) or person.remove()"
        )
    return pos
