"""Reporters that are read from the engine's columns give what Mesa would, agent by agent."""

import pickle
import warnings

import mesa
import pandas as pd
import pytest

import household_abm as hh
from household_abm.bridge.results.agent_columns import AgentColumns
from tests.bridge.test_batch_run import needs_batch_run

FIELDS = ("state", "kind", "susceptibility", "infectivity", "isolated", "vaccinated")
TOWN = {
    "households": 40,
    "initial_infected": 8,
    "vaccination": hh.Vaccination("random", 0.3, susceptibility=0.5),
    "interventions": hh.CaseIsolation(duration=1),
}
BY_NAME = {field: field for field in FIELDS}
BY_AGENT = {field: [getattr, [field]] for field in FIELDS}


class Shouting(hh.Person):
    @property
    def state(self):
        return super().state.upper()


class Renumbered(hh.Person):
    def __init__(self, model):
        super().__init__(model)
        self.unique_id += 1000


def frame(reporters, change=None, **keywords):
    model = hh.MultitypeBallSIR(**TOWN, agent_reporters=reporters, rng=1, **keywords)
    model.run(until=2)
    if change:
        model = change(model) or model
    model.run(until=4)
    return model.datacollector.get_agent_vars_dataframe()


def leaves(model):
    next(iter(model.agents)).remove()


def gets_a_clinic(model):
    mesa.Agent(model).__dict__.update(dict.fromkeys(FIELDS, "open"))


@pytest.mark.parametrize(
    "change",
    [None, leaves, gets_a_clinic, lambda m: m.fork(rng=2), lambda m: pickle.loads(pickle.dumps(m))],
)
def test_the_table_is_mesas(change):
    pd.testing.assert_frame_equal(frame(BY_NAME, change), frame(BY_AGENT, change))


@pytest.mark.parametrize("cls", [Shouting, Renumbered])
def test_a_class_that_reads_otherwise_is_asked(cls):
    with warnings.catch_warnings(action="ignore"):
        tables = [frame(reporters, agent_class=cls) for reporters in (BY_NAME, BY_AGENT)]
    pd.testing.assert_frame_equal(*tables)


def test_no_agent_is_built_for_a_name_or_a_plain_lambda():
    model = hh.BallSIR(agent_reporters={"a": "state", "b": lambda one: one.kind}, rng=1)
    model.step()
    records = model.datacollector._agent_records[1]
    assert isinstance(records, AgentColumns)
    assert not model._gateway.agents_built
    expected = [(1, one.unique_id, one.state, one.kind) for one in model.agents]
    assert (records, records[-1], records[2:5]) == (expected, expected[-1], expected[2:5])


@needs_batch_run
def test_batch_run_gives_the_same_rows():
    class Seeded(hh.BallSIR):
        def __init__(self, by_name, **_):
            reporters = BY_NAME if by_name else BY_AGENT
            super().__init__(**TOWN, agent_reporters=reporters, rng=1)

    options = {"data_collection_period": 1, "display_progress": False}
    rows = pd.DataFrame(mesa.batch_run(Seeded, {"by_name": [True, False]}, **options))
    columns = ["Step", "AgentID", *FIELDS]
    fast, slow = (rows[columns][rows.by_name == flag] for flag in (True, False))
    assert fast.to_numpy().tolist() == slow.to_numpy().tolist()
    assert fast.state.nunique() == 3
