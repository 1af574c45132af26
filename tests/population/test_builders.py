import re

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from household_abm.errors import InputError, LimitError
from household_abm.population import (
    Network,
    check_balance,
    families_and_publics,
    households_on_network,
    people_on_network,
)

FAMILIES = [
    {"child": 1, "adult": 1, "share": 0.2},
    {"child": 2, "adult": 1, "share": 0.6},
    {"child": 2, "adult": 2, "share": 0.2},
]
DEGREES = [["poisson(15)", "poisson(4)"], ["poisson(6)", "poisson(10)"]]
PUBLICS = "power_law(exponent=4, minimum=50, maximum=150)"


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_an_edge_between_housemates_is_kept(rng):
    assert people_on_network(1, 4, [[1]], rng).summary()["edges"] == {"household": 6, "network": 2}


@pytest.mark.parametrize("households", [1, 5])
def test_people_can_live_alone_and_meet_nobody(households, rng):
    summary = people_on_network(households, 1, [[0]], rng).summary()
    assert (summary["people"], summary["edges"]) == (households, {"household": 0, "network": 0})


def test_each_type_has_its_degrees_to_each_type(rng):
    population = people_on_network(10_000, FAMILIES, DEGREES, rng)
    network, kind = population.networks["network"], population.kind
    counts = np.zeros((population.people, 2))
    np.add.at(
        counts, (np.repeat(range(network.nodes), network.degrees), kind[network.neighbors]), 1
    )
    for (i, j), mean in np.ndenumerate([[15, 4], [6, 10]]):
        degrees = counts[kind == i, j]
        # The shorter side sets the number of mixed edges, so its noise counts too.
        assert abs(degrees.mean() - mean) < 6 * np.sqrt(mean / len(degrees))
        assert abs(degrees.var() - mean) < 5 * np.sqrt((mean + 2 * mean**2) / len(degrees))
    u, v = network.edge_list()
    for pair in range(3):
        edges = kind[u] + kind[v] == pair
        # Two independent uniform places are a third of the population apart on average.
        gaps = (v - u)[edges] / population.people
        assert abs(gaps.mean() - 1 / 3) < 5 * stats.sem(gaps)


def test_every_typed_half_edge_is_accounted_for(rng):
    population = people_on_network(51, FAMILIES, [[3, 2], [3, 1]], rng)
    children, adults = population.summary()["types"].values()
    network = population.networks["network"]
    loops, parallel, unpaired = network.dropped.values()
    assert unpaired == children % 2 + adults % 2 + abs(2 * children - 3 * adults)
    assert 2 * (network.edges + loops + parallel) + unpaired == 5 * children + 4 * adults


def test_an_imbalance_names_degrees_that_balance():
    with pytest.raises(InputError, match=r"adult to child to poisson\(6\)") as error:
        check_balance(FAMILIES, [[1, "poisson(4)"], ["poisson(5)", 1]])
    back, out = re.findall(r"poisson\(.*?\)", str(error.value))
    assert out == "poisson(3.333)"
    for degrees in ([[1, 4], [back, 1]], [[1, out], [5, 1]], [[1, 4], ["poisson(5.95)", 1]]):
        check_balance(FAMILIES, degrees)
    for back in ("poisson(5.93)", 0, "power_law(exponent=1.5, minimum=1)"):
        with pytest.raises(InputError, match="balance"):
            people_on_network(10, FAMILIES, [[1, 4], [back, 1]], rng=None)


def test_a_type_with_no_people_is_no_error(rng):
    summary = people_on_network(
        10, [{"child": 0, "adult": 2, "share": 1}], [[5, 5], [3, 0]], rng
    ).summary()
    assert summary["types"] == {"child": 0, "adult": 20}
    assert summary["dropped"]["network"]["unpaired_half_edges"] == 60


@pytest.mark.parametrize("degrees", ["poisson(4)", [[1]], [[1, 1], [1]], [1, 1]])
def test_degrees_of_the_wrong_shape_are_refused(degrees, rng):
    with pytest.raises(InputError, match="2 by 2"):
        people_on_network(10, FAMILIES, degrees, rng)


@pytest.mark.parametrize(
    ("builder", "arguments", "what"),
    [
        (people_on_network, (20_000_000, 4, [[0]]), "people"),
        (people_on_network, (10_000_000, 4, [["poisson(20)"]]), "contacts"),
        (people_on_network, (15_000_000, FAMILIES, DEGREES), "contacts"),
        (households_on_network, (20_000_000, 4, "ring(1)"), "people"),
        (households_on_network, (10_000_000, 1, "regular(100)"), "contacts"),
        (families_and_publics, (10**9, 4, 100, "ring(1)"), "people"),
    ],
)
def test_sizes_past_a_limit_are_refused_before_any_draw(builder, arguments, what):
    with pytest.raises(LimitError, match=what):
        builder(*arguments, rng=None)


@pytest.mark.parametrize("types", [1, 2])
def test_a_rare_huge_degree_is_refused_when_drawn(types, monkeypatch, rng):
    monkeypatch.setattr("household_abm.limits.CONTACTS", 50)
    distribution = "shares(" + ", ".join(["0.99", *["0"] * 99, "0.01"]) + ")"
    composition = [{"child": 1, "adult": 1, "share": 1}] if types == 2 else 2

    def build_many():
        for _ in range(1000):
            people_on_network(2, composition, [[distribution] * types] * types, rng)

    with pytest.raises(LimitError, match="give a heavy-tailed degree distribution a maximum"):
        build_many()


def test_households_sit_on_the_nodes(rng):
    population = households_on_network(5, 3, nx.star_graph(4), rng)
    assert (population.people, dict(population.networks)) == (15, {})
    assert population.household_networks["network"].degrees.tolist() == [4, 1, 1, 1, 1]


def test_families_and_publics_are_independent_partitions(rng):
    population = families_and_publics(10_000, "uniform(2, 6)", PUBLICS, "barabasi_albert(5)", rng)
    public, network = population.groups["public"], population.networks["public"]
    sizes = np.bincount(public)
    assert population.people == 10_000
    assert set(population.sizes) == {2, 3, 4, 5, 6}
    assert 50 <= sizes.min() <= sizes.max() <= 150
    u, v = network.edge_list()
    assert (public[u] == public[v]).all()
    assert np.array_equal(np.bincount(public[u]), 5 * sizes - 15)

    _, together = np.unique(population.household_of * len(sizes) + public, return_counts=True)
    chance = sizes @ (sizes - 1) / (10_000 * 9999)
    expected = chance * population.summary()["edges"]["household"]
    assert abs(together @ (together - 1) / 2 - expected) < 4 * np.sqrt(expected)


def test_a_graph_of_everyone_is_one_public_unrelated_to_the_families(rng):
    population = families_and_publics(600, 4, PUBLICS, nx.cycle_graph(600), rng)
    network = population.networks["public"]
    u, v = network.edge_list()
    assert set(population.groups["public"]) == {0}
    assert set(network.degrees) == {2}
    assert nx.is_connected(network.to_networkx())
    # Three are expected by chance, and 450 if families sat side by side on the cycle.
    assert (population.household_of[u] == population.household_of[v]).sum() < 12


def test_a_small_graph_is_copied_into_publics_of_its_size(rng):
    path = Network([0, 1, 3, 4], [1, 0, 2, 1], [5, 5, 7, 7])
    network = families_and_publics(12, 4, 3, path, rng).networks["public"]
    graph = Network(network.start, network.neighbors, network.weights).to_networkx()
    assert (
        sorted(total for _, total in graph.degree(weight="weight")) == [5] * 4 + [7] * 4 + [12] * 4
    )
    with pytest.raises(InputError, match="set public_size to 3"):
        families_and_publics(12, 4, "uniform(3, 4)", path, rng)


def test_a_network_that_does_not_fit_the_publics_says_so(rng):
    with pytest.raises(InputError, match=r"public_network.*at least 11 nodes"):
        families_and_publics(20, 4, 10, "watts_strogatz(10, 0.01)", rng)
