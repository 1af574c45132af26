"""The kernel that is compiled without the extras must never change a trajectory."""

import pickle

import networkx as nx
import pytest

import household_abm as hh
from household_abm.engine import kernels
from household_abm.networks.network import Network


def town(*layers, disease=None, population=None, **keywords):
    return hh.HouseholdModel(
        population or hh.RandomHouseholds(1500, 4),
        disease or hh.Disease.seir(0.5, "gamma(shape=2, mean=2)"),
        layers
        or [hh.HouseholdLayer(1), hh.GroupLayer(0.05, "work", size=9), hh.CommunityLayer(0.4)],
        initial_infected=20,
        rng=1,
        **keywords,
    )


def weighted():
    graph = nx.random_regular_graph(4, 600, seed=1)
    weights = [{"source": u, "target": v, "weight": 1 + u % 5} for u, v in graph.edges]
    ends = ([edge[end] for edge in weights] for end in ("source", "target"))
    network = Network.from_edges(600, *ends, [edge["weight"] for edge in weights])
    people = hh.Population(range(0, 601, 4), [0] * 600, ["person"], {"network": network})
    return town(hh.HouseholdLayer(1), hh.NetworkLayer(0.2), population=people)


class Stays(hh.Person):
    def on_infected(self, source, layer):
        if self.model.clock > 1:
            self.isolate(0.7)


def later(change):
    def build():
        model = town()
        model.run(until=2)
        change(model)
        return pickle.loads(pickle.dumps(model.fork(rng=2)))

    return build


PLAIN = {
    "town": town,
    "ball": lambda: hh.BallSIR(initial_infected=20, rng=1),
    "types": lambda: hh.MultitypeBallSIR(initial_infected=20, rng=1),
    "exact rates, susceptible index": lambda: town(hh.HouseholdLayer(500), hh.CommunityLayer(200)),
    "schedule": lambda: town(schedule=hh.Schedule(2, {"work": (0, 1)})),
}
EXTRAS = {
    "weights": weighted,
    "scales": lambda: town(hh.HouseholdLayer(1, size_exponent=1), hh.CommunityLayer(1)),
    "profile": lambda: town(disease=hh.Disease.sir(9, profile="gamma(shape=2, mean=1)")),
    "hook that isolates": lambda: town(agent_class=Stays),
    "waning": lambda: town(vaccination=hh.Vaccination("random", 0.5, duration=2)),
    "rule": later(lambda model: model.add_intervention(hh.CaseIsolation(duration=1))),
    "season": later(
        lambda model: model.add_intervention(hh.ScaleLayer("work", "seasonal(0.9, 3)"))
    ),
    "birth": later(lambda model: model.add_person(3)),
    "household clock": lambda: hh.LiuSIS(households=300, network_rate=0.3, rng=1),
    "clear households": lambda: hh.GhoshalSIS(households=300, rng=1),
    "deaths": lambda: hh.VitalSIS(sites=300, rng=1),
}


@pytest.mark.parametrize("name", [*PLAIN, *EXTRAS])
def test_the_whole_kernel_gives_the_same_run(name, monkeypatch):
    build = (PLAIN | EXTRAS)[name]
    model = build()
    rows = model.run(until=12)
    assert rows["cumulative_infections"].iloc[-1] > rows["cumulative_infections"].iloc[0]
    assert model._engine.memory.extras == (name in EXTRAS)
    monkeypatch.setattr(kernels, "advance_plain", kernels.advance)
    whole = build()
    assert whole.run(until=12).equals(rows)
    assert whole.last_change == model.last_change
