"""The households, on Mesa's grid."""

from typing import Any

from mesa.space import NetworkGrid

from household_abm.errors import InputError


class Grid(NetworkGrid):
    """Mesa's NetworkGrid, with a household on each node."""

    def get_neighborhood(self, node_id: int, *arguments: Any, **keywords: Any) -> list[int]:
        """Return the nodes near one."""
        return super().get_neighborhood(_node(node_id), *arguments, **keywords)

    def remove_agent(self, agent: Any) -> None:
        """Take an agent off its node."""
        _node(agent.pos)
        super().remove_agent(agent)


def _node(pos: int | None) -> int:
    if pos is None:
        raise InputError("households are on the grid, and people are not; use person.household.pos")
    return pos
