import pickle
from collections import Counter
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from scipy import sparse, stats

from household_abm.errors import InputError, LimitError
from household_abm.population import Network, parse_network

TEXTS = [
    "regular(4)",
    "lattice(4)",
    "ring(2)",
    "erdos_renyi(mean_degree=2.5)",
    "barabasi_albert(3)",
    "watts_strogatz(4, 0.3)",
    "configuration(poisson(3))",
]
ALPHA = 1e-3


def build(text, nodes, seed=1):
    return parse_network(text).build(nodes, np.random.default_rng(seed))


def blocks(text, size, count):
    """Return the adjacency matrices of many independent small networks."""
    u, v = parse_network(text).build_within([size] * count, np.random.default_rng(1)).edge_list()
    matrices = np.zeros((count, size, size), np.int64)
    matrices[u // size, u % size, v % size] = matrices[u // size, v % size, u % size] = 1
    return matrices


def triangles(matrices):
    return (matrices @ matrices * matrices).sum(axis=(1, 2)) // 6


def frequencies(matrices):
    return Counter(map(bytes, matrices.astype(np.uint8)))


def agree(ours, theirs):
    return abs(ours.mean() - theirs.mean()) < 4 * np.hypot(stats.sem(ours), stats.sem(theirs))


@pytest.mark.parametrize("text", TEXTS)
def test_blocks_are_separate_simple_graphs_fixed_by_the_seed(text):
    sizes = [9, 25, 16, 100]
    spec = parse_network(text)
    network, again = (spec.build_within(sizes, np.random.default_rng(5)) for _ in range(2))
    block = np.repeat(range(4), sizes)
    u, v = network.edge_list()
    assert network.nodes == 150
    assert (block[u] == block[v]).all()
    assert set(block[u]) == {0, 1, 2, 3}
    assert np.array_equal(Network(network.start, network.neighbors).neighbors, again.neighbors)


@pytest.mark.parametrize("text", TEXTS)
def test_a_recipe_is_a_value_that_reads_back(text):
    spec = parse_network(text)
    assert (str(spec), spec.nodes) == (text, None)
    assert parse_network(spec) is spec
    assert pickle.loads(pickle.dumps(spec)) == spec
    with pytest.raises(TypeError):
        iter(spec)


@pytest.mark.parametrize(
    "text",
    [
        "regular(0)",
        "ring(0)",
        "erdos_renyi(mean_degree=0)",
        "watts_strogatz(0, 1)",
        "configuration(0)",
    ],
)
@pytest.mark.parametrize("nodes", [1, 5])
def test_degree_zero_gives_isolated_nodes(text, nodes):
    assert build(text, nodes).degrees.tolist() == [0] * nodes


def test_regular_has_exact_degrees_at_every_density():
    rng = np.random.default_rng(1)
    for degree in range(14):
        sizes = [n for n in range(degree + 1, 20) if n * degree % 2 == 0] * 20
        network = parse_network(f"regular({degree})").build_within(sizes, rng)
        assert (network.degrees == degree).all()
        assert not any(network.dropped.values())
    for degree in (99, 100, 198):
        assert (build(f"regular({degree})", 200).degrees == degree).all()


@pytest.mark.parametrize(("degree", "nodes", "graphs"), [(2, 5, 12), (2, 6, 70), (3, 6, 70)])
def test_regular_is_uniform_over_labelled_graphs(degree, nodes, graphs):
    seen = frequencies(blocks(f"regular({degree})", nodes, 10_000))
    assert len(seen) == graphs
    assert stats.chisquare(list(seen.values())).pvalue > ALPHA


def test_regular_has_the_triangles_of_pairings_that_happen_to_be_simple():
    ends = np.random.default_rng(2).permuted(np.tile(np.arange(30) // 3, (40_000, 1)), axis=1)
    matrices = np.zeros((len(ends), 10, 10), np.int64)
    np.add.at(matrices, (np.arange(len(ends))[:, None], ends[:, ::2], ends[:, 1::2]), 1)
    matrices += matrices.transpose(0, 2, 1)
    simple = matrices[matrices.max(axis=(1, 2)) == 1]
    assert agree(triangles(blocks("regular(3)", 10, 5000)), triangles(simple))


@pytest.mark.parametrize(
    ("text", "graph"),
    [
        ("lattice(4)", nx.grid_2d_graph(3, 3, periodic=True)),
        ("lattice(4)", nx.grid_2d_graph(6, 6, periodic=True)),
        ("ring(2)", nx.circulant_graph(11, [1, 2])),
        ("watts_strogatz(6, 0)", nx.watts_strogatz_graph(12, 6, 0)),
        ("watts_strogatz(4, 1)", nx.complete_graph(5)),
        ("erdos_renyi(mean_degree=5)", nx.complete_graph(6)),
        ("barabasi_albert(4)", nx.complete_graph(4)),
        ("barabasi_albert(4)", nx.complete_graph(5)),
        ("barabasi_albert(1)", nx.complete_graph(1)),
    ],
)
def test_networks_without_chance_equal_those_of_networkx(text, graph):
    expected = nx.to_numpy_array(graph, weight=None)
    assert np.array_equal(nx.to_numpy_array(build(text, len(graph)).to_networkx()), expected)


def test_erdos_renyi_joins_pairs_independently():
    matrices = blocks("erdos_renyi(mean_degree=1.2)", 4, 30_000)
    graphs = matrices[:, *np.triu_indices(4, 1)] @ 2 ** np.arange(6)
    edges = np.array([code.bit_count() for code in range(64)])
    expected = 30_000 * 0.4**edges * 0.6 ** (6 - edges)
    assert stats.chisquare(np.bincount(graphs, minlength=64), expected).pvalue > ALPHA


@pytest.mark.parametrize(
    ("text", "peer"),
    [
        ("watts_strogatz(4, 0.3)", lambda seed: nx.watts_strogatz_graph(12, 4, 0.3, seed)),
        ("watts_strogatz(10, 0.9)", lambda seed: nx.watts_strogatz_graph(12, 10, 0.9, seed)),
        (
            "barabasi_albert(3)",
            lambda seed: nx.barabasi_albert_graph(12, 3, seed, nx.complete_graph(3)),
        ),
        ("barabasi_albert(1)", lambda seed: nx.barabasi_albert_graph(12, 1, seed)),
    ],
)
def test_random_networks_match_networkx(text, peer):
    ours = blocks(text, 12, 5000)
    theirs = np.array([nx.to_numpy_array(peer(seed), range(12)) for seed in range(500)])
    assert set(ours.sum(axis=(1, 2))) == set(theirs.sum(axis=(1, 2)))
    assert agree(triangles(ours) + ours[:, 0].sum(1), triangles(theirs) + theirs[:, 0].sum(1))
    assert agree(ours.sum(axis=1).var(axis=1), theirs.sum(axis=1).var(axis=1))


@pytest.mark.parametrize(
    ("text", "expected"), [("barabasi_albert(5)", 0.26), ("watts_strogatz(10, 0.01)", 0.65)]
)
def test_publics_have_the_published_clustering(text, expected):
    rng = np.random.default_rng(1)
    choices = np.arange(50, 151)
    sizes = rng.choice(choices, 400, p=choices**-4.0 / (choices**-4.0).sum())
    network = parse_network(text).build_within(sizes, rng)
    matrix = sparse.csr_array((np.ones(2 * network.edges), network.neighbors, network.start))
    clustering = (matrix @ matrix * matrix).sum(axis=1) / (network.degrees * (network.degrees - 1))
    # The published figures have two decimals.
    assert clustering.mean() == pytest.approx(expected, abs=0.01)


def test_configuration_pairs_half_edges_uniformly_and_leaves_out_any_one():
    expected = Counter()
    for ends in permutations([0, 1, 2] * 2):
        matrix = np.zeros((3, 3), np.uint8)
        matrix[ends[::2], ends[1::2]] = matrix[ends[1::2], ends[::2]] = 1
        np.fill_diagonal(matrix, 0)
        expected[bytes(matrix)] += 15_000 / 720
    seen = frequencies(blocks("configuration(2)", 3, 15_000))
    assert seen.keys() == expected.keys()
    assert stats.chisquare([seen[key] for key in expected], list(expected.values())).pvalue > ALPHA

    seen = frequencies(blocks("configuration(1)", 5, 6000))
    assert len(seen) == 15
    assert stats.chisquare(list(seen.values())).pvalue > ALPHA


def test_configuration_accounts_for_every_half_edge():
    network = parse_network("configuration(3)").build_within(
        [1, 4, 7] * 9, np.random.default_rng(1)
    )
    loops, parallel, unpaired = network.dropped.values()
    assert min(loops, parallel) > 0
    assert unpaired == 18
    assert 2 * (network.edges + loops + parallel) + unpaired == 3 * network.nodes


def test_configuration_has_the_degree_distribution():
    seen = np.bincount(np.minimum(build("configuration(poisson(8))", 50_000).degrees, 18))
    distribution = np.append(stats.poisson(8).pmf(range(18)), stats.poisson(8).sf(17))
    assert stats.chisquare(seen, 50_000 * distribution).pvalue > ALPHA


@pytest.mark.parametrize(
    ("text", "nodes", "message"),
    [
        ("regular(3)", 7, "odd degree sum"),
        ("regular(4)", 4, "at least 5 nodes"),
        ("regular(2.5)", 10, "whole number"),
        ("regular(-2)", 10, "whole number"),
        ("regular(4)", 0, "nodes must be"),
        ("reguler(4)", 10, "did you mean 'regular'"),
        ("lattice(4)", 1000, "961 or 1024 would do"),
        ("lattice(4)", 4, "9 or 16 would do"),
        ("lattice(6)", 9, r"use lattice\(4\)"),
        ("ring(2)", 4, "at least 5 nodes"),
        ("erdos_renyi(0.1)", 10, "mean_degree must be given by name"),
        ("erdos_renyi(mean_degree=-1)", 10, "0 or more"),
        ("erdos_renyi(mean_degree=9.5)", 10, "at least 11 nodes"),
        ("barabasi_albert(0)", 10, "from 1 up"),
        ("barabasi_albert(5)", 4, "at least 5 nodes"),
        ("watts_strogatz(5, 0.1)", 10, "use 4 or 6"),
        ("watts_strogatz(4, 1.1)", 10, "from 0 to 1"),
        ("configuration(poison(8))", 10, "did you mean 'poisson'"),
        (4, 10, "a network is a string"),
    ],
)
def test_bad_networks_are_refused(text, nodes, message):
    with pytest.raises(InputError, match=message):
        build(text, nodes)


@pytest.mark.parametrize(
    "text",
    [
        "regular(100)",
        "ring(50)",
        "erdos_renyi(mean_degree=100)",
        "barabasi_albert(50)",
        "watts_strogatz(100, 0.1)",
        "configuration(poisson(100))",
        "configuration(power_law(exponent=1.5, minimum=1))",
    ],
)
def test_too_many_contacts_are_refused_before_any_draw(text):
    with pytest.raises(LimitError, match="contacts"):
        parse_network(text).build(10_000_000, rng=None)
