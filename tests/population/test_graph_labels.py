"""A graph meets a table of people by id, and says what of it is not used."""

import networkx as nx
import pandas as pd
import pytest

import household_abm as hh
from tests.small_models import warned


def table(ids):
    return hh.read_population(pd.DataFrame({"id": ids, "household": list("ABCA")}))


def layered(population, graph):
    return hh.HouseholdModel(population, hh.Disease.sir(1), [hh.NetworkLayer(1, network=graph)])


def ball(population, graph):
    return hh.BallSIR(population=population, degree=graph)


def edges(model, name="id"):
    pairs = ((p, other) for p in model.agents for other in p.contacts("network"))
    return {frozenset(str(getattr(one, name)) for one in pair) for pair in pairs}


@pytest.mark.parametrize("build", [layered, ball])
@pytest.mark.parametrize(
    "ids", [["ann", "bob", "cy", "di"], [0, 1, 2, 3], [1, 2, 3, 4], [9, 7, 5, 3]]
)
def test_labels_that_are_ids_are_matched_by_id(build, ids, tmp_path):
    pairs = [(ids[3], ids[1]), (ids[3], ids[2])]
    expected = {frozenset(map(str, pair)) for pair in pairs}
    graph = nx.Graph(pairs)
    assert edges(build(table(ids), graph)) == expected
    graph.add_node(ids[0])
    assert edges(build(table(ids), graph)) == expected
    pd.DataFrame(pairs, columns=["source", "target"]).to_csv(tmp_path / "pairs.csv", index=False)
    assert edges(build(table(ids), tmp_path / "pairs.csv")) == expected


def test_weights_follow_their_edges():
    graph = nx.Graph([("di", "bob", {"weight": 0}), ("di", "cy", {"weight": 50})])
    model = layered(table(["ann", "bob", "cy", "di"]), graph)
    model.everyone.state = ["susceptible", "infected", "susceptible", "susceptible"]
    model.run()
    assert [p.id for p in model.agents if p.state == "recovered"] == ["di", "cy"]


def test_labels_can_be_unique_ids():
    model = layered(hh.RandomHouseholds(2, 2), nx.Graph([(4, 2), (3, 1), (4, 1)]))
    assert edges(model, "unique_id") == set(map(frozenset, ["42", "31", "41"]))


def test_labels_that_are_not_ids():
    people = table(["ann", "bob", "cy", "di"])
    with pytest.raises(hh.InputError, match="nobody has the id 'eve'"):
        layered(people, nx.path_graph(["ann", "bob", "cy", "eve"]))
    warned("by position", lambda: layered(people, nx.path_graph("wxyz")))
    warned("by position", lambda: layered(table([1, 2, 3, 4]), nx.path_graph(4)))
    assert frozenset(["ann", "di"]) in edges(layered(people, nx.path_graph(4)))


def test_what_is_not_used_warns(tmp_path):
    graph = nx.path_graph(4)
    nx.set_edge_attributes(graph, 0.5, "weight")
    nx.to_pandas_edgelist(graph).to_csv(tmp_path / "pairs.csv", index=False)
    own = hh.read_population(None, {"public": graph}, household=False)
    for build in (
        lambda: hh.BallSIR(degree=graph, composition=1),
        lambda: hh.LiuSIS(network=graph),
        lambda: hh.VitalSIS(network=tmp_path / "pairs.csv"),
        lambda: hh.AlternatingSIS(population=own),
        lambda: layered(hh.RandomHouseholds(4, 1), tmp_path / "pairs.csv"),
    ):
        warned("weights of the edges are not used", build)
    own = hh.read_population(None, graph, household=False)
    warned("has its own network", lambda: ball(own, graph))
