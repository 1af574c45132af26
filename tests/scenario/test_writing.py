import json
import shutil
import tomllib
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import household_abm as hh
from household_abm.distributions import parse_period
from household_abm.models import MODELS
from household_abm.population import parse_composition, parse_network
from household_abm.scenario import text
from household_abm.scenario.plain import plain_parameters
from household_abm.values.parameters import describe

FORMAT_1 = Path(__file__).parent / "format-1"
KINDS = ["child", "adult"]
FAMILIES = pd.DataFrame({"child": [0, 2], "adult": [2, 2], "count": [1, 2]})


def assert_repeats(model, path, code=()):
    hh.Scenario.of(model, until=8).write(path)
    scenario = hh.read_scenario(path, code=code)
    table = model.run(8)
    assert table["cumulative_infections"].nunique() > 1
    assert scenario.build().run(scenario.until).equals(table)
    return scenario


@pytest.mark.parametrize("cls", MODELS.values())
def test_every_published_model_repeats(cls, tmp_path):
    size = next(iter(describe(cls)))
    model = cls(**{size: 400}, initial_infected=20, rng=2**80 + 1)
    assert assert_repeats(model, tmp_path / "a.toml").seed == 2**80 + 1
    assert tomllib.loads((tmp_path / "a.toml").read_text())["seed"] == str(2**80 + 1)


@pytest.mark.parametrize(
    "given",
    [
        {"composition": {1: 0.25, 3: 0.75}, "network_rate": np.float32(0.3)},
        {"composition": np.array([0.2, 0.3, 0.5]), "degree": np.int64(6)},
        {"composition": pd.Series({2: 0.5, 5: 0.5}), "degree": parse_network("ring(3)")},
        {"composition": parse_composition("poisson(2)")},
        {"infectious_period": parse_period("weibull(2, mean=1.23456789012)")},
        {"vaccination": hh.Vaccination("random", 0.2, efficacy=1 / 3)},
        {"vaccination": {"strategy": "random", "coverage": 0.2, "among": None}},
    ],
)
def test_python_values_repeat(given, tmp_path):
    model = hh.BallSIR(households=100, initial_infected=10, rng=1, **given)
    assert_repeats(model, tmp_path / "a.toml")
    json.dumps(plain_parameters(hh.BallSIR, model.parameters), allow_nan=False)


def test_a_general_model_of_objects_repeats(tmp_path):
    # The table before the number would be moved by a writer that ignored order.
    branches = {"mild": {"child": 0.5, "adult": 0.5}, 'very "ill"': 0.5}
    model = hh.HouseholdModel(
        hh.RandomHouseholds(100, FAMILIES),
        hh.Disease(
            ["well", "latent", 'very "ill"', "mild", "none"],
            [
                hh.Transition("latent", branches, 1),
                hh.Transition("mild", "none", [2, "exponential(mean=3)"]),
                hh.Transition('very "ill"', "none", 4),
            ],
            {"mild": 0.5, 'very "ill"': 1},
        ),
        [
            hh.HouseholdLayer(pd.DataFrame([[1, 0.1], [0.5, 0.2]], KINDS, KINDS)),
            hh.NetworkLayer(np.array([[0.3, 0.1], [0.2, 0.1]]), network="regular(4)"),
            hh.GroupLayer(0.1, "school", size="poisson(20)", among="child"),
        ],
        schedule=hh.Schedule(7, {"school": (0, 5)}),
        interventions=[
            hh.CaseIsolation(2, 0.5, start="prevalence(above=0.03)", stop="after(3)"),
            hh.VaccinationCampaign(hh.Vaccination("random", 0.5), 5, start=2),
        ],
        initial_infected=10,
        rng=1,
    )
    assert_repeats(model, tmp_path / "a.toml")


def test_format_1_opens_and_moves_with_its_files(tmp_path):
    before, after = tmp_path / "before", tmp_path / "after"
    shutil.copytree(FORMAT_1, before)
    scenario = hh.read_scenario(before / "everything.toml", code=before / "own.py")
    assert (scenario.seed, scenario.until) == (2**64 + 1, 40)
    (before / "copies").mkdir()
    scenario.write(before / "copies" / "a.toml")
    model = scenario.build()
    table = model.run(scenario.until)
    assert model.layers == ("home", "friends", "school", "community")
    assert all(intervention.periods for intervention in model.interventions)
    assert {type(person).__name__ for person in model.agents} == {"Person", "Careful"}

    before.rename(after)
    moved = hh.read_scenario(after / "copies" / "a.toml", code=[after / "own.py"])
    assert moved.build().run(40).equals(table)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"degree": nx.path_graph(5)}, "degree: a graph"),
        ({"degree": parse_network(nx.path_graph(5))}, "degree: a graph"),
        ({"degree": scipy.stats.poisson(3)}, "SciPy"),
        ({"degree": lambda: 1}, "degree: a function"),
        ({"model_reporters": {"a": lambda model: 1}}, "model_reporters takes Python objects"),
        ({"agent_class": type("Local", (hh.Person,), {})}, "top level"),
    ],
)
def test_what_cannot_be_written_is_named_and_costs_no_file(given, message, tmp_path):
    (path := tmp_path / "a.toml").write_text("old")
    with pytest.raises(hh.InputError, match=message):
        hh.Scenario(hh.BallSIR, given).write(path)
    assert path.read_text() == "old"


def test_text_and_numbers_survive():
    odd = {"a.b\n": ['\x7f\x00"\\é😀', 1e-300, 1e50, float("inf"), True, {}, []]}
    document = {"x": odd, "y": [odd, odd], "z": [[odd]] * 3}
    assert tomllib.loads(text.dump(document)) == document


def test_a_history_that_parameters_do_not_tell_is_refused():
    model = hh.BallSIR(households=20, rng=1)
    fork = model.fork(rng=2)
    model.add_intervention(hh.ScaleLayer("network"))
    for changed in fork, model:
        with pytest.raises(hh.InputError, match="cannot repeat"):
            hh.Scenario.of(changed)


def test_a_policy_with_a_smaller_table_is_read_back(tmp_path):
    own = {"strategy": "random", "coverage": 0.2, "efficacy": 0.5}
    other = {"strategy": "households", "coverage": 0.4}
    policies = {"today": {}, "other": {"vaccination": other}}
    hh.Scenario(hh.BallSIR, {"vaccination": own}, policies=policies).write(tmp_path / "a.toml")
    read = hh.read_scenario(tmp_path / "a.toml")
    assert read.build(**read.policies["other"]).parameters["vaccination"] == other
