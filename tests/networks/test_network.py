import copy
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from household_abm.errors import InputError, LimitError
from household_abm.population import Network, parse_network


def pairs(network):
    return list(zip(*(side.tolist() for side in network.edge_list()), strict=True))


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=40))
def test_edge_lists_become_the_simple_graph_that_networkx_makes(edges):
    network = Network.from_edges(8, [u for u, _ in edges], [v for _, v in edges])
    graph = nx.empty_graph(8)
    graph.add_edges_from(edge for edge in edges if edge[0] != edge[1])
    loops = sum(u == v for u, v in edges)

    rows = [row.tolist() for row in np.split(network.neighbors, network.start[1:-1])]
    assert rows == [sorted(graph[node]) for node in graph]
    assert network.degrees.tolist() == [degree for _, degree in graph.degree]
    assert pairs(network) == sorted(map(tuple, map(sorted, graph.edges)))
    assert nx.utils.graphs_equal(network.to_networkx(), graph)
    assert network.dropped == {
        "self_loops": loops,
        "parallel_edges": len(edges) - loops - len(graph.edges),
        "unpaired_half_edges": 0,
    }
    assert (network.start.dtype, network.neighbors.dtype) == (np.int64, np.int32)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, [0], [3]), "from 0 to 2"),
        ((3, [-1], [1]), "from 0 to 2"),
        ((3, [2**32], [1]), "from 0 to 2"),
        ((3, [0.5], [1]), "integers"),
        ((3, [[0], [1, 2]], [1]), "integers"),
        ((3, [0, 1], [1]), "two ends"),
        ((0, [], []), "nodes must be"),
        ((10**12, [], []), "past the limit"),
    ],
)
def test_bad_edge_lists_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Network.from_edges(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], []), "nodes must be"),
        (([1, 1, 2], [1, 0]), "start must go"),
        (([0, 1, 3], [1, 0]), "start must go"),
        (([0, 2, 1, 2], [1, 0]), "start must go"),
        (([0, 1, 2], [2, 0]), "from 0 to 1"),
        (([0, 1, 1], [1]), "both of its ends"),
        (([0, 1, 2, 3], [1, 2, 0]), "both of its ends"),
        (([0, 1, 2], [0, 1]), "self-loop"),
        (([0, 2, 4], [1, 1, 0, 0]), "repeated edge"),
        (([0, 1, 2], [1, 0], [1.0]), "one for each"),
        (([0, 1, 2], [1, 0], [np.nan, np.nan]), "finite"),
        (([0, 1, 2], [1, 0], [-1, -1]), "from 0 up"),
        (([0, 1, 2], [1, 0], [1, 2]), "same at both ends"),
        (([0, 1, 2], [1, 0], None, {"self_loop": 1}), "did you mean 'self_loops'"),
    ],
)
def test_rows_that_are_no_simple_graph_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Network(*arguments)


def test_rows_are_copied_and_sorted_with_their_weights():
    neighbors = np.array([2, 1, 0, 0], np.int32)
    network = Network([0, 2, 3, 4], neighbors, [0.5, 3, 3, 0.5])
    neighbors[:] = 99
    assert network.neighbors.tolist() == [1, 2, 0, 0]
    assert list(network.to_networkx().edges(data="weight")) == [(0, 1, 3), (0, 2, 0.5)]


@pytest.mark.parametrize(
    "clone", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_network_and_its_copies_are_immutable_values(clone):
    network = clone(Network([0, 1, 2], [1, 0], [2, 2], {"self_loops": 3}))
    assert (pairs(network), network.dropped["self_loops"]) == ([(0, 1)], 3)
    for array in (network.start, network.neighbors, network.weights, network.degrees):
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        network.start = None
    with pytest.raises(TypeError):
        network.dropped["self_loops"] = 0
    with pytest.raises(TypeError):
        iter(network)


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ([(2, 0), (2, 1)], [(0, 2), (1, 2)]),
        ([(3, 1), (3, 2)], [(0, 1), (0, 2)]),
        ([("c", (0, 1)), ("c", 0)], [(0, 1), (0, 2)]),
    ],
)
def test_a_graph_keeps_labels_that_are_indices_and_else_its_order(edges, expected):
    spec = parse_network(nx.Graph(edges))
    assert spec.nodes == 3
    assert pairs(spec.build(3, np.random.default_rng(0))) == expected


def test_a_multigraph_reports_what_it_loses():
    graph = nx.MultiGraph([(0, 1, {"weight": 5}), (1, 0), (1, 0), (2, 2)])
    network = parse_network(graph).build(3, np.random.default_rng(0))
    assert (pairs(network), network.weights) == ([(0, 1)], None)
    assert network.dropped == {"self_loops": 1, "parallel_edges": 2, "unpaired_half_edges": 0}


def test_graphs_that_do_not_fit_are_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="directed"):
        parse_network(nx.DiGraph([(0, 1)]))
    with pytest.raises(InputError, match="no nodes"):
        parse_network(nx.Graph())
    with pytest.raises(InputError, match="has 3 nodes, but 4 are needed"):
        parse_network(nx.path_graph(3)).build(4, rng)
    with pytest.raises(LimitError, match="contacts"):
        parse_network(nx.complete_graph(100)).build_within([100] * 100_000, rng)


def test_a_given_graph_is_copied_into_each_block():
    network = parse_network(nx.path_graph(3)).build_within([3, 3], np.random.default_rng(0))
    assert pairs(network) == [(0, 1), (1, 2), (3, 4), (4, 5)]
    assert (network.start.dtype, network.neighbors.dtype) == (np.int64, np.int32)


@pytest.mark.parametrize("nodes", [1, 1023, 1024, 1025, 5000, 2**21])
def test_rows_are_sorted_across_blocks_of_nodes(nodes):
    rng = np.random.default_rng(nodes)
    u, v = rng.choice(np.append(rng.integers(nodes, size=300), [0, nodes - 1]), (2, 20_000))
    pairs = np.unique(np.column_stack([np.r_[u, v], np.r_[v, u]])[np.tile(u != v, 2)], axis=0)
    network = Network.from_edges(nodes, u, v)
    assert np.array_equal(network.neighbors, pairs[:, 1])
    assert np.array_equal(network.degrees, np.bincount(pairs[:, 0], minlength=nodes))
    assert network.dropped["self_loops"] == (u == v).sum()
