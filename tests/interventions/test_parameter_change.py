"""A `ParameterChange` does what an assignment at that instant does, wherever it is given."""

import pickle
from pathlib import Path

import pytest

import household_abm as hh
from tests.severe import severe_town
from tests.small_models import every_model, small

FIXTURE = Path(__file__).parents[1] / "scenario" / "format-1" / "changes.toml"
TOWN = {"households": 60, "initial_infected": 5, "rng": 1}


@every_model
def test_each_rate_of_a_published_model_changes_as_by_hand(cls):
    for name in cls._rate_parameters:
        by_hand = small(cls)
        value = getattr(by_hand, name) * 0.5
        by_hand.run(until=2)
        setattr(by_hand, name, value)
        model = small(cls, interventions=hh.ParameterChange({name: value}, start=2))
        assert model.run(until=8).equals(by_hand.run(until=8))


def test_a_rate_is_replaced_and_a_factor_goes_on_acting():
    def run(*interventions):
        return severe_town(interventions=interventions).run().filter(like="infections")

    half = hh.ScaleLayer("community", 0.5)
    changed = run(half, hh.ParameterChange({"layers.community.rate": 0.125}, start=3))
    assert changed.equals(run(half, hh.ScaleLayer("community", 0.25, start=3)))
    assert not changed.equals(run(half))


def test_a_file_raises_a_rate_from_0_and_changes_an_intervention(tmp_path):
    by_hand = hh.BallSIR(**TOWN, interventions=hh.CaseIsolation(3, 0.2))
    by_hand.run(until=1)
    by_hand.community_rate, by_hand.interventions[0].detection = 0.5, 0.6
    expected = by_hand.run()
    assert expected["infections_community"].iloc[-1] > 0
    scenario = hh.read_scenario(FIXTURE)
    model = scenario.build()
    assert pickle.loads(pickle.dumps(model)).run().equals(expected)
    assert model.run().equals(expected)
    hh.Scenario.of(model).write(tmp_path / "again.toml")
    assert hh.read_scenario(tmp_path / "again.toml").build().run().equals(expected)
    other = scenario.build(**{"interventions.1.values.interventions.0.detection": 1})
    other.run(until=2)
    assert other.interventions[0].detection == 1


def test_a_change_at_time_0_is_no_edit_from_outside():
    model = hh.BallSIR(**TOWN, interventions=hh.ParameterChange({"network_rate": 0.3}))
    assert model.run().equals(hh.BallSIR(**TOWN, network_rate=0.3).run())
    assert hh.Scenario.of(model).seed == 1


def test_a_run_without_cases_waits_for_imports_that_a_change_brings():
    imports = hh.ImportedCases(0, stop=12)
    change = hh.ParameterChange({"interventions.0.rate": 10}, start=10)
    model = hh.BallSIR(**TOWN | {"initial_infected": 0}, interventions=[imports, change])
    cases = model.run().set_index("time")["cumulative_infections"]
    assert cases[10.0] == 0 < cases[12.0]


@pytest.mark.parametrize(
    ("values", "more", "cause"),
    [
        ({"households": 5}, {}, "households is fixed"),
        ({"network_rat": 5}, {}, "did you mean 'network_rate'"),
        ({"network_rate": -1}, {}, "0 or more"),
        ({"layers.network.rate": [[1, 2], [3, 4]]}, {}, "an entry for each of the types"),
        ({"interventions.0.detection": 2}, {}, "from 0 to 1"),
        ({"interventions.1.detection": 1}, {}, "only 1 of these"),
        ({"network_rate": 1}, {"stop": 200}, "has no stop"),
        ({}, {}, "must map parameters"),
    ],
)
def test_a_bad_change_is_refused_before_the_run(values, more, cause):
    change = {"type": "parameter_change", "values": values, "start": 100, **more}
    with pytest.raises(hh.InputError, match=cause):
        hh.BallSIR(**TOWN, interventions=[hh.CaseIsolation(3), change])


def test_a_change_that_was_made_cannot_be_edited():
    model = hh.BallSIR(**TOWN, interventions=hh.ParameterChange({"network_rate": 0.3}, start=2))
    model.interventions[0].values = {"network_rate": 0.2}
    model.run(until=3)
    assert model.network_rate == 0.2
    with pytest.raises(hh.InputError, match="has been made"):
        model.interventions[0].values = {"network_rate": 0.4}
