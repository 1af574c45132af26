"""The grid follows the epidemic's contacts, and they follow the grid."""

import copy
import pickle

import mesa
import networkx as nx
import pytest

import household_abm as hh
from tests.small_models import small, town, warned


def on_a_path(**keywords):
    given = {"composition": 2, "household_rate": 0, "network_rate": 1e4, "initial_infected": [1]}
    return hh.BallSIR(degree=nx.path_graph(5), links="households", rng=1, **given | keywords)


def reached(model):
    model.run()
    return [one.pos for one in model.households if one.count("recovered")]


@pytest.mark.parametrize("cls", [hh.BallSIR, hh.LiuSIS, hh.VitalSIS, hh.GhoshalSIS])
def test_without_edges_nothing_passes_between_households(cls):
    model = small(cls)
    model.grid.G.clear_edges()
    assert model.run(until=5)[f"infections_{model.layers[-1]}"].iloc[-1] == 0
    assert not model.grid.G.number_of_edges()
    assert not any(household.neighbors for household in model.households)


def test_edges_between_households_can_be_added_and_removed():
    model = on_a_path()
    model.grid.G.remove_edges_from([(1, 2), (3, 4)])
    model.grid.G.add_edge(0, 4, color="red")
    model.grid.G.add_edge(0, 2, weight=0)
    assert model.grid.G[4][0] == {"color": "red"}
    assert reached(model) == [0, 1, 4]


def test_a_household_changes_places():
    model = on_a_path()
    model.grid.G.remove_edge(1, 2)
    first, fourth = model.households[0], model.households[3]
    members = first.members
    model.grid.move_agent(first, 3)
    assert (first.pos, fourth.pos, first.unique_id) == (3, 0, 0)
    assert (first.members, members[0].household) == (members, first)
    assert model.grid.get_cell_list_contents([3]) == [first] == [model.households[3]]
    assert reached(model) == [2, 3, 4]


def test_a_bubble_takes_on_the_links_of_both():
    model = on_a_path(initial_infected=[9])
    model.grid.G.remove_edge(1, 2)
    model.households[0].join(model.households[3])
    assert reached(model) == [0, 1, 2, 4]


def test_edges_follow_links_moves_and_removals():
    model = hh.BallSIR(households=3, composition=2, degree=0, rng=1)
    graph, (a, _, c, *_) = model.grid.G, model.agents
    assert [a.link(c, "network"), a.link(c, "network", weight=2)] == [True, False]
    assert list(graph.edges) == [(0, 1)]
    model.grid.place_agent(c, 2)
    assert (c.household.pos, list(graph.edges)) == (2, [(0, 2)])
    c.move_to()
    assert (c.pos, list(graph.edges)) == (3, [(0, 3)])
    assert model.grid.get_cell_list_contents([3]) == [c.household, c]
    c.remove()
    assert (list(graph.edges), model.grid.get_cell_list_contents([3])) == ([], [c.household])


def test_what_cannot_be_done_is_refused_whole():
    model = town(interventions=None)
    grid, household = model.grid, model.households[0]
    edges, absent = list(grid.G.edges), next(nx.non_edges(grid.G))
    for message, action in (
        ("person.link", lambda: grid.G.add_edge(*absent)),
        ("person.link", lambda: grid.move_agent(household, 5)),
        ("set_group", grid.G.clear_edges),
        ("own neighbour", lambda: grid.G.add_edge(1, 1)),
        ("add_household", lambda: grid.G.add_edge(1, 99)),
        ("add_household", lambda: grid.G.add_node("clinic")),
        ("keeps its node", lambda: grid.G.remove_node(1)),
        ("keeps its node", grid.G.clear),
        ("keeps its node", lambda: grid.remove_agent(household)),
        ("cannot be replaced", lambda: setattr(grid, "G", nx.Graph())),
        ("move_agent", lambda: setattr(household, "pos", 3)),
    ):
        with pytest.raises(hh.InputError, match=message):
            action()
    assert (list(grid.G.edges), household.pos) == (edges, 0)
    assert not model._gateway.revision


def test_copies_and_other_agents_are_free():
    model = on_a_path()
    picture = model.grid.G.copy()
    picture.remove_node(1)
    picture[2][3]["weight"] = 5
    nx.set_node_attributes(model.grid.G, 1, "ward")
    clinic = mesa.Agent(model)
    model.grid.place_agent(clinic, 1)
    model.grid.move_agent(clinic, 2)
    assert reached(model) == [0, 1, 2, 3, 4]
    warned("does not read a weight", lambda: model.grid.G[0][1].update(weight=0))


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda graph: pickle.loads(pickle.dumps(graph))]
)
@pytest.mark.parametrize("copyable", [True, False])
def test_a_copy_of_the_graph_is_an_ordinary_graph(duplicate, copyable):
    model = small(hh.BallSIR)
    if not copyable:
        model.call_later(1, lambda: model.clock)
    live = model.grid.G
    u, v = next(iter(live.edges))
    live.nodes[u]["colour"] = live.edges[u, v]["colour"] = "red"
    graph, edges = duplicate(live), list(live.edges)
    assert type(graph) is nx.Graph
    assert list(graph.edges) == edges
    assert graph.nodes[u]["colour"] == graph.edges[v, u]["colour"] == "red"
    graph.edges[u, v]["weight"] = 2
    graph.remove_nodes_from([u, v])
    graph.add_edge("a", "b")
    assert list(live.edges) == edges
    assert model.run().equals(small(hh.BallSIR).run())


def test_a_deep_copy_of_the_graph_keeps_the_households_as_they_were():
    model = small(hh.BallSIR)
    graph = copy.deepcopy(model.grid.G)
    model.run()
    assert sum(on_node[0].count("infected") for _, on_node in graph.nodes(data="agent")) == 4


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, hh.BallSIR.fork, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_the_graph_of_a_copied_model_is_live(duplicate):
    model = small(hh.BallSIR)
    model.graph = model.grid.G
    edges = list(model.graph.edges)
    twin = duplicate(model)
    assert twin.graph is twin.grid.G
    assert list(twin.grid.agents) == list(twin.households)
    twin.graph.clear_edges()
    assert twin.run().infections_network.iloc[-1] == 0
    assert list(model.graph.edges) == edges
