"""Diseases and layers that users declare."""

from collections import Counter

import networkx as nx
import pytest

import household_abm as hh
from household_abm.population import Network
from tests.small_models import Meddler, history, town

SIR = hh.Disease.sir(1)
STATES = ["well", "ill", "immune"]


def model(layers, disease=SIR, households=5, **keywords):
    return hh.HouseholdModel({"households": households}, disease, layers, rng=1, **keywords)


def test_counts_stay_right_when_hooks_meddle():
    busy = town(agent_class=Meddler)
    for time in range(0, 40, 4):
        row = busy.run(until=time).iloc[-1]
        states = Counter(person.state for person in busy.agents)
        assert all(row[state] == states[state] for state in busy.disease.states)
        ill = states["exposed"] + states["infected"] + states["asymptomatic"]
        assert row.prevalence == ill / 240
        assert row.isolated == sum(person.isolated for person in busy.agents)
        assert row.doses == sum(person.vaccinated for person in busy.agents)


def test_ready_made_diseases():
    seir = model(
        [hh.HouseholdLayer(0)], {"type": "seir", "latent_period": 1.5, "infectious_period": 1}
    )
    assert seir.run()[["exposed", "infected", "recovered"]].values.argmax(1).tolist() == [
        0,
        0,
        1,
        2,
    ]
    sirs = model([hh.HouseholdLayer(0)], hh.Disease.sirs(0.5, 2))
    assert (sirs.endemic, seir.endemic) == (True, False)
    assert sirs.run(until=3).recovered.tolist() == [0, 1, 1, 0]
    assert model([hh.HouseholdLayer(1)], hh.Disease(["susceptible", "infected"], [])).endemic


def test_the_general_model_is_what_the_published_one_declares():
    published = hh.BallSIR(households=50, initial_infected=5, community_rate=0.3, rng=4)
    layers = [hh.HouseholdLayer(1), hh.NetworkLayer(0.1), hh.CommunityLayer(0.3)]
    disease = hh.Disease.sir("gamma(shape=3, mean=1)")
    general = hh.HouseholdModel(published.population, disease, layers, initial_infected=5, rng=4)
    assert general.run().equals(published.run())
    assert history(general) == history(published)


def test_random_groups():
    people = list(town().agents)
    assert Counter(len(p.contacts("school")) for p in people) == {19: 120, 0: 120}
    assert all(p in q.contacts("school") for p in people[:20] for q in p.contacts("school"))
    assert {q.kind for p in people for q in p.contacts("school")} == {"child"}
    uneven = model([hh.GroupLayer(1, "work", size=8)])
    assert Counter(len(p.contacts("work")) for p in uneven.agents) == {7: 16, 3: 4}


def test_a_layer_keeps_its_contacts_when_another_is_added():
    friends = hh.NetworkLayer(1, "friends", network="regular(3)")
    a, b = model([friends]), model([hh.NetworkLayer(1, network="regular(3)"), friends])
    edges = [list(n.to_networkx().edges) for m in (a, b) for n in m.population.networks.values()]
    assert edges[0] == edges[2] != edges[1]


def test_weights_come_from_graphs_and_repeats_add_up():
    graph = nx.path_graph(20)
    graph.edges[9, 10]["weight"] = 0
    for weighted, cases in (True, 10), (False, 20):
        layer = hh.NetworkLayer(1e6, network=graph, weighted=weighted)
        assert model([layer]).run().recovered.iloc[-1] == cases
    network = Network.from_edges(3, [0, 1, 2, 1], [1, 0, 2, 2], [1.5, 2, 9, 4])
    assert list(network.to_networkx().edges(data="weight")) == [(0, 1, 3.5), (1, 2, 4)]


def disease(*transitions, **keywords):
    return hh.Disease(STATES, transitions, **{"infectivity": "ill"} | keywords)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: disease(hh.Transition("ill", "imune", 1)), "did you mean 'immune'"),
        (lambda: hh.Disease(STATES, []), "unknown state 'infected'"),
        (lambda: disease(hh.Transition("well", "ill", 1)), "use ImportedCases"),
        (lambda: disease(susceptibility={"ill": 1}), "cannot also be infectious"),
        (lambda: disease(hh.Transition("ill", "ill", 0)), "in a circle"),
        (lambda: hh.Disease(["a", "a"], []), "different names"),
        (lambda: hh.Transition("ill", {"well": 2}, 1), "from 0 to 1"),
        (lambda: disease(hh.Transition("ill", {"well": 0.5, "immune": 0.4}, 1)), "sum to 0.9"),
        (lambda: model([hh.HouseholdLayer(1)], {"type": "seir", "latent_period": 1}), "needs"),
        (lambda: model([hh.HouseholdLayer(1)], hh.Disease(["time", "infected"], [])), "'time'"),
        (lambda: model([]), "layers must be one or more"),
        (lambda: model([hh.HouseholdLayer(1)] * 2), "different names"),
        (lambda: model([hh.NetworkLayer(1)]), "no network named 'network'"),
        (lambda: model([hh.GroupLayer(1, "work")]), "layer work: give a size"),
        (lambda: model([hh.GroupLayer(1, "work", size=3, among="adult")]), "unknown type 'adult'"),
        (lambda: model([{"type": "grup", "rate": 1}]), "did you mean 'group'"),
        (lambda: hh.NetworkLayer(1, network=nx.Graph([(0, 1, {"weight": -1})])), "weights must"),
    ],
)
def test_clear_errors(attempt, message):
    with pytest.raises(hh.InputError, match=message):
        model([hh.HouseholdLayer(1)], attempt())
