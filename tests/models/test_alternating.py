import networkx as nx
import numpy as np
import pytest
from scipy.stats import binomtest

import household_abm as hh
from household_abm.networks.mixture import parse_public_network
from tests import stats


def test_each_public_draws_one_network_with_its_share():
    network = "mixture(ring(1), 0.2, ring(3), 0, ring(2), 0.8)"
    model = hh.AlternatingSIS(public_size="uniform(8, 12)", public_network=network, rng=1)
    public, graph = model.population.groups["public"], model.population.networks["public"]
    u, v = graph.edge_list()
    assert (public[u] == public[v]).all()
    degree = np.zeros(public.max() + 1, int)
    degree[public] = graph.degrees
    assert (degree[public] == graph.degrees).all()
    stats.assert_fits(degree.tolist(), {2: 0.2, 4: 0.8})
    assert binomtest(int((degree == 2).sum()), len(degree), 1 / 3).pvalue < stats.REJECTION


def test_a_mixture_counts_what_its_parts_drop_and_reads_its_own_text():
    recipe = parse_public_network("Mixture(configuration(3), 0.5, configuration(constant(3)), 0.5)")
    assert parse_public_network(str(recipe)) == recipe
    network = recipe.build_within([5] * 40, np.random.default_rng(1))
    loops, parallel, unpaired = network.dropped.values()
    assert 2 * (network.edges + loops + parallel) + unpaired == 600


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ("mixture()", "followed by its share"),
        ("mixture(ring(1), ring(2))", "followed by its share"),
        ("mixture(0.5, ring(1), 0.5, ring(2))", "followed by its share"),
        ("mixture(ring(1), 0.5, ring(2))", "followed by its share"),
        ("mixture(ring(1), 0.5, ring(2), 0.4)", "sum to 1"),
        ("mixture(ring(1), 1.5, ring(2), -0.5)", "0 or more"),
        ("mixture(rings(1), 1)", "mean 'ring'"),
        ("mixture(ring(100), 1)", "needs at least 201 nodes"),
    ],
)
def test_a_bad_mixture_is_explained(network, message):
    with pytest.raises(hh.InputError, match=f"public_network.*{message}"):
        hh.AlternatingSIS(people=500, public_network=network)


def test_statistics_match_networkx():
    network = "mixture(barabasi_albert(3), 0.5, erdos_renyi(mean_degree=2), 0.5)"
    model = hh.AlternatingSIS(
        people=200, public_size="uniform(20, 40)", public_network=network, rng=2
    )
    public = model.population.networks["public"].to_networkx()
    families = nx.disjoint_union_all(map(nx.complete_graph, model.population.sizes.tolist()))
    graphs = {"public": public, "household": families, "both": nx.compose(public, families)}
    assert graphs["both"].size() < public.size() + families.size()
    for layer, graph in graphs.items():
        found, degrees = model.network_statistics(layer), [k for _, k in graph.degree]
        assert found["clustering"] == pytest.approx(nx.average_clustering(graph))
        assert found["mean_degree"] == pytest.approx(np.mean(degrees))
        assert found["degree_sd"] == pytest.approx(np.std(degrees))
        assert found["degree_distribution"] * 200 == pytest.approx(nx.degree_histogram(graph))
    with pytest.raises(hh.InputError, match="household, public, both"):
        model.network_statistics("work")


@pytest.mark.parametrize(
    ("network", "clustering"), [("barabasi_albert(5)", 0.26), ("watts_strogatz(10, 0.01)", 0.65)]
)
def test_public_clustering_of_the_two_cases(network, clustering):
    found = hh.AlternatingSIS(public_network=network, rng=1).network_statistics()
    assert found["clustering"] == pytest.approx(clustering, abs=0.01)


def test_there_is_no_formula():
    theory = hh.AlternatingSIS.theory_for()
    assert not theory.applies
    with pytest.raises(hh.InputError, match="no formula"):
        _ = theory.threshold


def test_a_source_is_drawn_among_the_contacts_that_succeeded():
    """With chances 0.2 and 0.6, both succeed a third of the time, and else only the stronger."""

    class Unequal(hh.Person):
        def __init__(self, model):
            super().__init__(model)
            self.infectivity = (1, 3, 1)[self.unique_id % 3]

    model = hh.AlternatingSIS(
        people=9000,
        family_size=3,
        public_steps=0,
        infection_probability=0.2,
        initial_infected=0,
        agent_class=Unequal,
        record_transmissions=True,
        rng=1,
    )
    for person in model.agents:
        if person.unique_id % 3:
            person.infect()
    model.step()
    sources = (model.transmissions.source.dropna() % 3).tolist()
    outcomes = sources + [None] * (3000 - len(sources))
    stats.assert_fits(outcomes, {1: 0.5, 2: 0.1, None: 0.4})
    stats.assert_rejects(outcomes, {1: 0.45, 2: 0.15, None: 0.4})
