"""The columns of what is new in each step, and the users' names that they give way to."""

import pickle
from collections import Counter

import mesa
import numpy as np
import pytest

import household_abm as hh
from household_abm.viz.components import panels
from tests.bridge.test_batch_run import HAS_BATCH_RUN, batch
from tests.small_models import SMALL, every_model, small


class Counted(hh.Person):
    def on_state_change(self, old, new):
        tally = vars(self.model).setdefault("tally", Counter())
        for name in f"new_{new}", f"new_{new}_{self.kind}":
            tally[name, np.ceil(self.model.clock)] += 1


def adds_up(table):
    return table.new_infections.cumsum().equals(table.cumulative_infections)


@every_model
def test_entries_are_those_that_hooks_see(cls):
    model = small(cls, agent_class=Counted)
    table = model.run(until=6)
    assert adds_up(table)
    assert table.new_infections.equals(table.new_infected)
    states, kinds = model.disease.states, model.population.kinds
    by_type = [f"{state}_{kind}" for state in states for kind in kinds if len(kinds) > 1]
    # No hook is called for an empty site, or for the birth that fills it.
    for name in ["infected"] if cls is hh.VitalSIS else [*states, *by_type]:
        assert table[f"new_{name}"].tolist() == [model.tally[f"new_{name}", t] for t in range(7)]


def test_row_0_has_the_first_cases_and_changes_by_hand_but_no_initial_states():
    model = small(hh.BallSIR, initial_states={"recovered": 0.2, "infected": 0.1})
    well = [person for person in model.agents if person.state == "susceptible"]
    well[0].state, well[1].state = "infected", "recovered"
    assert model.datacollector.model_vars["new_infections"] == [5]
    well[2].infect()
    table = model.run()
    assert table.loc[0, "new_infections":"new_recovered"].tolist() == [6, 0, 6, 1]
    assert table.new_recovered[1:].tolist() == table.recovered.diff()[1:].tolist()


def test_counts_survive_collecting_again_a_failed_reporter_a_new_layer_and_copies():
    model = small(hh.BallSIR, model_reporters={"odd": inverse})
    model.divisor = 1
    model.run(until=1)
    next(one for one in model.agents if one.state == "susceptible").infect()
    model.datacollector.collect(model)
    model.datacollector.collect(model)
    model.divisor = 0
    with pytest.raises(ZeroDivisionError):
        model.step()
    model.divisor = 1
    model.run(until=3)
    model.community_rate = 0.5
    model.run(until=4)
    twin, fork = pickle.loads(pickle.dumps(model)), model.fork(rng=2)
    table = model.run()
    assert twin.run().equals(table)
    for one in table, fork.run():
        assert adds_up(one)
        assert one.new_recovered.cumsum().equals(one.recovered)
        assert list(one.loc[:, "isolation_days":"detections"]) == [
            "isolation_days",
            "doses",
            "odd",
            "detections",
        ]


def inverse(model):
    return 1 / getattr(model, "divisor", 1)


def test_a_sweep_has_counts_for_each_step_only_in_its_time_series():
    row = hh.sweep(hh.BallSIR, SMALL[hh.BallSIR], rng=1, workers=1, time_series=True).iloc[0]
    assert not [name for name in row.index if name.startswith("new_")]
    assert row.detections == row.traced == 0
    assert adds_up(row.time_series)


class ByKeyword(hh.BallSIR):
    def __init__(self, rng=None):
        super().__init__(households=20, rng=rng, model_reporters={"new_infections": lambda m: -1})


class ByCollector(hh.BallSIR):
    def __init__(self, rng=None):
        super().__init__(households=20, rng=rng)
        self.datacollector = mesa.DataCollector({"new_infections": lambda m: -1})


class AddedLater(hh.BallSIR):
    def __init__(self, rng=None):
        super().__init__(households=20, rng=rng)
        self.datacollector._new_model_reporter("new_infections", lambda m: -1)


@pytest.mark.parametrize("cls", [ByKeyword, ByCollector, AddedLater])
def test_a_reporter_keeps_its_name(cls):
    model = cls(1)
    table = model.run()
    assert set(table.new_infections) == {-1}
    assert table.new_infected.cumsum().equals(table.cumulative_infections)
    assert list(table)[12:15] == ["doses", "new_infections", "detections"]
    assert ">new_infections<" in panels.own_reporters(model)
    assert ">new_infected<" not in panels.own_reporters(model)
    assert hh.sweep(cls, {}, rng=1, workers=1).new_infections[0] == -1


class Tracing(hh.BallSIR):
    def __init__(self, traced=0.5, rng=None):
        super().__init__(households=20, rng=rng)


def test_a_parameter_keeps_its_name():
    if HAS_BATCH_RUN:
        assert batch(Tracing, {"traced": 0.25}, [1])[0]["traced"] == 0.25
    rows = hh.sweep(Tracing, {"traced": [0.25]}, rng=1, workers=1, time_series=True)
    assert rows.filter(like="traced").to_dict("list") == {"traced": [0.25]}


def test_a_state_keeps_its_name():
    states = ("well", "infections", "traced", "new_well")
    moves = [hh.Transition(a, b, "constant(1)") for a, b in (states[1:3], states[2:])]
    disease = hh.Disease(states, moves, "traced")
    model = hh.HouseholdModel(hh.RandomHouseholds(5, 2), disease, [hh.HouseholdLayer(0)])
    table = model.run(until=3)
    assert table.traced.tolist() == table.new_traced.tolist() == [0, 1, 0, 0]
    assert table.new_well.tolist() == [0, 0, 1, 1]
    assert adds_up(table)
