"""Against EoN, an independent simulator, on a graph too large to solve exactly."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from tests import stats
from tests.validation.copies import BALL, SIS, Gamma, simulate
from tests.validation.scenario import INFECTED, RECOVERED, SUSCEPTIBLE

EoN = pytest.importorskip("EoN")

GRAPH = nx.barabasi_albert_graph(15, 2, seed=1)
RUNS = 2000


def test_sir_with_households():
    scenario = BALL.but(sizes=(1, 2, 3, 4, 5), edges=tuple(GRAPH.edges), first=(3,))
    scenario = scenario.but(household_rate=0.7, network_rate=0.3, infectious_period=Gamma(1.25))
    graph = nx.Graph()
    graph.add_edges_from(GRAPH.edges, rate=0.3)
    for members in scenario.households:
        for i, j in combinations(members, 2):
            graph.add_edge(i, j, rate=0.7 + 0.3 * GRAPH.has_edge(i, j))
    rng = np.random.default_rng(1)
    runs = [
        EoN.fast_SIR(graph, 1, 0.8, initial_infecteds=[3], transmission_weight="rate", rng=rng)
        for _ in range(RUNS)
    ]
    final = [recovered[-1] for _, _, _, recovered in runs]
    early = [susceptible[np.searchsorted(times, 1.5) - 1] for times, susceptible, _, _ in runs]

    def ours(state, **changes):
        return [outcome.count(state) for outcome in simulate(scenario.but(**changes), RUNS)]

    stats.assert_same_distribution(ours(RECOVERED), final)
    stats.assert_same_distribution(ours(SUSCEPTIBLE, until=1.5), early)
    stats.assert_different_distributions(ours(RECOVERED, infectious_period=Gamma(1.25, 2)), final)


def test_sis():
    scenario = SIS.but(sizes=(1,) * len(GRAPH), edges=tuple(GRAPH.edges), first=(3,), until=2.5)
    scenario = scenario.but(network_rate=0.45, recovery_rate=0.8)
    rng = np.random.default_rng(1)
    theirs = [
        EoN.fast_SIS(GRAPH, 0.45, 0.8, initial_infecteds=[3], tmax=2.5, rng=rng)[2][-1]
        for _ in range(RUNS)
    ]

    def ours(**changes):
        return [outcome.count(INFECTED) for outcome in simulate(scenario.but(**changes), RUNS)]

    stats.assert_same_distribution(ours(), theirs)
    stats.assert_different_distributions(ours(network_rate=0.55), theirs)
