"""The generations of one run, and how much of the population they had used up.

An *introduction* is an infection that takes the disease out of a household or a small group. With
the cases that follow it there, it is one member of a generation. So an outbreak at home, however
large or long, is never taken for growth.
"""

from typing import NamedTuple

import numpy as np

from household_abm.bridge.gateway import Gateway
from household_abm.engine.editing.editors import Groups, Housemates

_SMALL, _MANY = 10, 50
"""Households or groups confine an outbreak if they are this small, or there are this many."""
_NEARLY_ALL = 0.95


def closed_layers(gateway: Gateway) -> dict[int, float]:
    """Return the size of a random member's household or group, in layers that confine outbreaks."""
    population, found = gateway.population, {}
    for layer, editor in enumerate(gateway.editors):
        if isinstance(editor, Housemates):
            sizes = population.sizes.astype(float)
        elif isinstance(editor, Groups):
            groups = population.groups[editor._name]
            sizes = np.bincount(groups[groups >= 0]).astype(float)
        else:
            continue
        size = sizes @ sizes / max(sizes.sum(), 1)
        if size <= max(_SMALL, population.people / _MANY):
            found[layer] = size
    return found


class Tally(NamedTuple):
    """Totals over the introductions of each generation.

    Attributes:
        plain: Their number.
        unfinished: Those whose outbreak goes on.
        likely: The number there would be if nobody were still infected or immune from earlier ones.
        most: The same, if a household once reached were lost for good.
    """

    plain: np.ndarray
    unfinished: np.ndarray
    likely: np.ndarray
    most: np.ndarray


class Lineage:
    """Reads the infections of a model that records them. Make it before the first step."""

    def __init__(self, gateway: Gateway, closed: dict[int, float]) -> None:
        self._gateway, population = gateway, gateway.population
        self._at_home = [n for n in closed if isinstance(gateway.editors[n], Housemates)]
        self._in_groups = [n for n in closed if n not in self._at_home]
        people = population.people
        self._home = population.household_of if self._at_home else np.arange(people)
        self.homes = population.households if self._at_home else people

        # Those who catch and spread the most are lost first, and are missed the most.
        degree = np.ones(people)
        for network in population.networks.values():
            degree += network.degrees
        for network in population.household_networks.values():
            degree += network.degrees[population.household_of]
        factors = gateway.people["susceptibility"][:people] * gateway.people["infectivity"][:people]
        self._worth = factors * degree**2

    def reached(self) -> int:
        """Return how many households have had a case."""
        return len(self._first_in_each_home(self._log()))

    def _log(self) -> np.ndarray:
        log = self._gateway.log
        assert log is not None
        return log

    def _first_in_each_home(self, log: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(log["target"] <= len(self._home))  # later arrivals are left out
        return np.sort(rows[np.unique(self._home[log["target"][rows] - 1], return_index=True)[1]])

    def _generations(self, log: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the rows of the introductions, their generations, and which are unfinished."""
        rows, layer = np.arange(len(log)), log["layer"]
        # An infection's parent is the latest earlier infection of its source.
        keys = np.sort(log["target"] * len(log) + rows)
        latest = keys[keys.searchsorted(log["source"] * len(log) + rows) - 1]
        descends = (log["source"] > 0) & (latest // len(log) == log["source"])
        parent = np.where(descends, latest % len(log), rows)
        within_group = np.isin(layer, self._in_groups) & (layer == layer[parent])
        stays = descends & (np.isin(layer, self._at_home) | within_group)

        generation, root = (descends & ~stays).astype(int), np.where(stays, parent, rows)
        for _ in range(len(log).bit_length()):
            generation, parent, root = generation + generation[parent], parent[parent], root[root]

        gateway = self._gateway
        ill = gateway.ids[np.flatnonzero(gateway.of_state("infected"))]
        last = keys[keys.searchsorted((ill + 1) * len(log)) - 1]
        unfinished = np.zeros(len(log), bool)
        unfinished[root[last[last // len(log) == ill] % len(log)]] = True
        return rows[~stays], generation[~stays], unfinished[~stays]

    def has_finished(self, generations: int) -> bool:
        """Return whether no case is left in so many first generations."""
        _, generation, unfinished = self._generations(self._log())
        return not (generation[unfinished] < generations).any()

    def tally(self, last: int, cycle: float) -> np.ndarray:
        """Return a `Tally`'s rows up to generation `last`. A household recovers in `cycle`."""
        log = self._log()
        rows, generation, unfinished = self._generations(log)
        first, time = self._first_in_each_home(log), log["time"]
        ever, lately = np.zeros((2, len(rows)))
        for kind in np.unique(log["kind"][rows]):
            worth = self._worth * (self._gateway.population.kind == kind)
            lost = np.bincount(self._home, worth)[self._home[log["target"][first] - 1]]
            lost = np.r_[0, np.cumsum(lost)] / (worth.sum() or 1)
            these = log["kind"][rows] == kind
            ever[these] = lost[first.searchsorted(rows[these])]
            lately[these] = ever[these] - lost[time[first].searchsorted(time[rows[these]] - cycle)]
        likely, most = 1 / (1 - np.clip([lately, ever], 0, _NEARLY_ALL))
        weights = np.ones(len(rows)), unfinished, likely, most
        return np.array([np.bincount(generation, one, last + 1)[: last + 1] for one in weights])
