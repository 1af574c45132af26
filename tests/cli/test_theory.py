import json
from pathlib import Path

import pandas as pd
import pytest

import household_abm as hh
from household_abm.models import MODELS
from household_abm.population import Population
from tests.cli.test_run import OWN_MODEL


def as_json(cli, command):
    return json.loads(cli(f"{command} --json").out, parse_constant=pytest.fail)


@pytest.mark.parametrize("name", MODELS)
def test_every_quantity_is_printed_without_building_a_population(cli, name, monkeypatch):
    monkeypatch.setattr(Population, "__init__", lambda *_, **__: pytest.fail("built"))
    result, out = as_json(cli, f"theory {name}"), cli(f"theory {name}").out
    assert result["applies"] == (name != "alternating-sis")
    assert result["basis"] in out
    for key in result.keys() - {"model", "seed", "applies", "exact", "basis", "undefined"}:
        assert key in out


def test_settings_reach_the_formula(cli):
    settings = "--set composition=1 --set degree=5 --set infectious_period=1"
    # Four further neighbours, each infected with chance 1 - exp(-0.5).
    assert "1.57388" in cli(f"theory ball-sir {settings} --set network_rate=0.5").out
    assert "network_rate" in cli("theory ball-sir --set network_rate=-1", status=2).err


def test_an_infinite_r_star_is_valid_json(cli):
    settings = "ball-sir --set 'degree=power_law(exponent=2.9)'"
    result = as_json(cli, f"theory {settings}")
    assert result["r_star"] == "inf"
    assert 0 < result["p_major"] < 1
    assert as_json(cli, f"run {settings} --seed 1")["theory"]["r_star"] == "inf"
    assert "infinite" in cli(f"run {settings} --seed 1").out


def test_a_missing_quantity_comes_with_its_reason(cli):
    command = "theory ball-sir --set 'vaccination={strategy=random, coverage=0.5, efficacy=0.1}'"
    result = as_json(cli, command)
    assert "critical_coverage" not in result
    assert "no coverage is enough" in result["undefined"]["critical_coverage"]
    assert "no coverage is enough" in cli(command).out


def test_a_run_has_theory_beside_it(cli):
    command = "run multitype-ball-sir --set initial_infected=10 --seed 1"
    result, out = as_json(cli, command), cli(command).out
    rows = [line.split() for line in out.partition("Theory: exact")[2].splitlines()]
    for kind, share in hh.MultitypeBallSIR.theory_for(
        initial_infected=10
    ).attack_rate_by_type.items():
        assert [kind, f"{share:.1%}", f"{result['attack_rate_by_type'][kind]:.1%}"] in rows
    assert "from one case" in out
    assert "R0" in out


def test_theory_beside_a_run_is_for_its_own_first_cases(cli):
    given = "--set network_rate=0.03 --set households=20000 --set initial_infected=0.1 --seed 1"
    result = as_json(cli, f"run ball-sir {given}")
    assert result["theory"]["final_size"] == 0
    # Over seeds, the attack rate of 54,000 people has a standard deviation below 0.005.
    assert result["theory"]["attack_rate"] == pytest.approx(result["attack_rate"], abs=0.02)
    assert f"{result['theory']['attack_rate']:.1%}" in cli(f"run ball-sir {given}").out


def test_pairs_stand_beside_the_mean_field(cli):
    out = cli("run liu-sis --set households=200 --until 2 --seed 1").out
    assert ["Steady", "prevalence", "31.4%", "20.9%"] in [x.split()[:4] for x in out.splitlines()]
    assert as_json(cli, "theory liu-sis")["pairs"]["threshold"] == pytest.approx(0.037, abs=5e-4)


def test_a_hook_leaves_the_reason_and_no_number(cli):
    Path("own.py").write_text(OWN_MODEL.format(hook="pass"))
    for command in "theory", "run":
        assert "Mine overrides on_infected" in cli(f"{command} own.py:Model").out
    assert as_json(cli, "run own.py:Model")["theory"].keys() == {"applies", "exact", "basis"}


def test_a_run_outlives_a_theory_that_is_too_large(cli):
    settings = "ball-sir --set households=1 --set composition=20000 --set household_rate=0"
    assert "No theory" in cli(f"run {settings} --seed 1 --plot a.svg").out
    assert Path("a.svg").exists()


def test_births_are_reported_by_site(cli):
    command = "run vital-sis --set sites=200 --until 10 --seed 1"
    out = cli(f"{command} --out t.csv").out
    last = pd.read_csv("t.csv").iloc[-1]
    assert as_json(cli, command)["alive"] == last["susceptible"] + last["infected"] < 200
    assert "200 sites" in out
    assert "mean-field" in out
    assert "at home" not in out


def test_an_endemic_run_gives_prevalence_by_type(cli):
    households = "'composition=[{child = 2, adult = 1, share = 1}]'"
    settings = f"--set {households} --set households=100 --set 'recovery_rate=[0.5, 2]'"
    result = as_json(cli, f"run ghoshal-sis {settings} --until 20 --seed 1")
    child, adult = result["mean_prevalence_by_type"].values()
    assert child > adult
    assert (2 * child + adult) / 3 == pytest.approx(result["mean_prevalence"])
