"""Mesa's `NetworkGrid`, or a class with the same methods where Mesa has none."""

import warnings
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from typing import Any

import networkx as nx
from mesa.agent import AgentSet


class _NetworkGrid:
    """A graph `G`, each of whose nodes lists the agents on it as its attribute "agent"."""

    def __init__(self, g: nx.Graph) -> None:
        self.G = g
        nx.set_node_attributes(g, {node: [] for node in g}, "agent")

    @property
    def agents(self) -> AgentSet:
        """The agents on all nodes."""
        agents = self.get_all_cell_contents()
        return AgentSet(agents, random=agents[0].random if agents else None)

    def place_agent(self, agent: Any, node_id: int) -> None:
        """Put an agent on a node."""
        if agent.pos is not None:
            warnings.warn(
                f"agent {agent.unique_id} is already on node {agent.pos}, and will be on both; "
                "use move_agent",
                stacklevel=3,
            )
        self.G.nodes[node_id]["agent"].append(agent)
        agent.pos = node_id

    def move_agent(self, agent: Any, node_id: int) -> None:
        """Move an agent to another node."""
        self.remove_agent(agent)
        self.place_agent(agent, node_id)

    def remove_agent(self, agent: Any) -> None:
        """Take an agent off its node."""
        self.G.nodes[agent.pos]["agent"].remove(agent)
        agent.pos = None

    def get_neighborhood(
        self, node_id: int, include_center: bool = False, radius: int = 1
    ) -> list[int]:
        """Return the nodes within `radius` edges of one, in the order that `NetworkGrid` does."""
        center = [node_id] if include_center else []
        if radius == 1:
            return [*self.G.neighbors(node_id), *center]
        _, *others = nx.single_source_shortest_path_length(self.G, node_id, radius)
        return center + others

    def get_neighbors(
        self, node_id: int, include_center: bool = False, radius: int = 1
    ) -> list[Any]:
        """Return the agents within `radius` edges of a node."""
        return self.get_cell_list_contents(self.get_neighborhood(node_id, include_center, radius))

    def is_cell_empty(self, node_id: int) -> bool:
        """Return whether no agent is on a node."""
        return not self.G.nodes[node_id]["agent"]

    def iter_cell_list_contents(self, cell_list: Iterable[int]) -> Iterator[Any]:
        """Iterate over the agents on these nodes."""
        return (agent for node in cell_list for agent in self.G.nodes[node]["agent"])

    def get_cell_list_contents(self, cell_list: Iterable[int]) -> list[Any]:
        """Return the agents on these nodes."""
        return list(self.iter_cell_list_contents(cell_list))

    def get_all_cell_contents(self) -> list[Any]:
        """Return the agents on all nodes."""
        return self.get_cell_list_contents(self.G)


if find_spec("mesa.space"):
    from mesa.space import NetworkGrid
else:
    NetworkGrid = _NetworkGrid
