import inspect

import mesa
import networkx as nx
import pytest

import household_abm as hh
from tests.small_models import SMALL, Meddler, every_model, small

HAS_BATCH_RUN = hasattr(mesa, "batch_run")
pytestmark = needs_batch_run = pytest.mark.skipif(not HAS_BATCH_RUN, reason="Mesa has no batch_run")


def batch(cls, parameters, seeds=(1, 2, 3), **options):
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        options["rng"] = list(seeds)
    else:
        parameters = parameters | {"rng": seeds}
    return mesa.batch_run(cls, parameters, display_progress=False, **options)


def alone(cls, row, max_steps):
    model = small(cls, rng=row["rng"], agent_class=row["agent_class"])
    while model.running and model.steps < max_steps:
        model.step()
    return model.datacollector.get_model_vars_dataframe()


@every_model
@pytest.mark.parametrize("max_steps", [3, 60])
def test_the_last_row_is_the_final_state(cls, max_steps):
    rows = batch(cls, SMALL[cls] | {"agent_class": [hh.Person, Meddler]}, max_steps=max_steps)
    assert len(rows) == 6
    for row in rows:
        table = alone(cls, row, max_steps)
        assert {name: row[name] for name in table} == table.iloc[-1].to_dict()
        assert row["Step"] == len(table) - 1


def any_model(cls, rng, agent_class):
    return small(cls, rng=rng, agent_class=agent_class)


def test_two_processes_give_the_same_rows():
    parameters = {"cls": list(SMALL), "agent_class": [hh.Person, Meddler]}
    one, two = (batch(any_model, parameters, max_steps=40, number_processes=n) for n in (1, 2))
    assert one == sorted(two, key=lambda row: row["RunId"])
    assert len(one) == 6 * len(SMALL)


@pytest.mark.parametrize("offset", [-1, 0, 1])
def test_every_row_comes_once_when_extinction_meets_max_steps(offset):
    times = small(hh.BallSIR).run().time.tolist()
    max_steps = len(times) - 1 + offset
    rows = batch(hh.BallSIR, SMALL[hh.BallSIR], [1], max_steps=max_steps, data_collection_period=1)
    assert [row["time"] for row in rows] == times[: max_steps + 1]


def test_agent_rows_are_final_too():
    parameters = SMALL[hh.BallSIR] | {"agent_reporters": [{"state": "state"}]}
    rows = batch(hh.BallSIR, parameters, [1])
    assert sum(row["state"] == "recovered" for row in rows) == rows[0]["recovered"] > 0
    assert rows[0]["infected"] == 0


def test_a_vaccination_passes_whole():
    parameters = SMALL[hh.BallSIR] | {"vaccination": hh.Vaccination("random", 1)}
    assert [row["cumulative_infections"] for row in batch(hh.BallSIR, parameters)] == [4] * 3


@pytest.mark.parametrize(
    ("cls", "parameters"),
    [
        (hh.BallSIR, {"vaccination": {"strategy": "random", "coverage": 0.5}}),
        (hh.BallSIR, {"composition": [0.5, 0.5]}),
        (hh.BallSIR, {"degree": nx.path_graph(4)}),
        (hh.LiuSIS, {"network": nx.path_graph(4)}),
        (hh.MultitypeBallSIR, {"household_rate": [[2, 1], [0.5, 0.2]]}),
    ],
)
def test_sweeping_over_a_value_by_mistake(cls, parameters):
    with pytest.raises(ValueError, match="wrap it in a list"):
        batch(cls, parameters)
