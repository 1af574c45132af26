import json
from pathlib import Path

import pandas as pd
import pytest

import household_abm as hh

OWN_MODEL = """
import household_abm as hh

class Mine(hh.Person):
    def on_infected(self, source, layer):
        {hook}

class Model(hh.BallSIR):
    def __init__(self, **parameters):
        super().__init__(agent_class=Mine, households=20, **parameters)
"""


def summary(cli, arguments):
    return json.loads(cli(f"run {arguments} --json").out, parse_constant=pytest.fail)


def test_the_summary_and_table_match_a_run_in_python(cli):
    result = summary(cli, "multitype-ball-sir --set initial_infected=10 --seed 3 --out t.csv")
    model = hh.MultitypeBallSIR(initial_infected=10, rng=3)
    table = model.run()
    pd.testing.assert_frame_equal(pd.read_csv("t.csv"), table, check_dtype=False)
    layers = model.transmissions["layer"].dropna()
    assert result["household_share"] == pytest.approx((layers == "household").mean())
    assert result["first_cases"] == 10
    assert result["extinction_time"] == model.last_change
    assert not result["died_out_early"]
    for kind, rate in result["attack_rate_by_type"].items():
        states = [person.state for person in model.agents if person.kind == kind]
        assert rate == pytest.approx(states.count("recovered") / len(states))


def test_the_reported_seed_repeats_the_run(cli):
    drawn = summary(cli, "ball-sir --set initial_infected=10")
    assert summary(cli, f"ball-sir --set initial_infected=10 --seed {drawn['seed']}") == drawn


def test_an_early_end_comes_with_advice(cli):
    out = cli("run ball-sir --set network_rate=0 --seed 1").out
    assert "died out early" in out
    assert "initial_infected=10" in out


def test_an_unfinished_outbreak_has_no_duration(cli):
    out = cli("run ball-sir --set initial_infected=50 --until 0.5 --seed 1").out
    assert "not over at time 0.5" in out
    assert "died out" not in out


def test_an_endemic_model_runs_to_100_and_says_so(cli):
    result = cli("run liu-sis --set households=200 --set network_rate=0.2 --seed 1 --out t.csv")
    assert "runs to time 100" in result.err
    half = pd.read_csv("t.csv").query("time >= 50")["prevalence"]
    assert f"{half.rolling(2).mean().mean():.1%} from time 50 to 100" in result.out
    assert "Extinction" not in result.out


def test_extinction_of_an_endemic_model_is_reported(cli):
    result = summary(cli, "liu-sis --set households=20 --set network_rate=0 --set household_rate=0")
    assert 0 < result["extinction_time"] < result["time"] == 100


def test_the_alternating_mean_covers_whole_cycles(cli):
    settings = "--set people=500 --set public_steps=2 --set initial_infected=0.2 --seed 1"
    result = summary(cli, f"alternating-sis {settings} --until 20 --out t.csv")
    assert result["mean_cycles"] == 3
    assert (
        0 < result["mean_prevalence"] == pytest.approx(pd.read_csv("t.csv").prevalence[-9:].mean())
    )
    assert summary(cli, f"alternating-sis {settings} --until 5")["mean_prevalence"] is None


def test_names_stay_text_and_an_input_is_not_overwritten(cli):
    Path("h.csv").write_text("size,share\n2,1\n")
    assert "reads this file" in cli("run ball-sir --set composition=h.csv --out h.csv", 2).err
    Path("[red].py").write_text(OWN_MODEL.format(hook="pass"))
    assert cli("run [red].py:Model").out.startswith("[red].py:Model")


def test_what_a_hook_prints_stays_out_of_the_json(cli):
    Path("own.py").write_text(OWN_MODEL.format(hook="print('caught')"))
    result = cli("run own.py:Model --json --seed 1")
    assert result.err.count("caught") == json.loads(result.out)["infections"]
    assert "network_rate" in cli("run own.py:Model --set network_rate=-1", status=2).err
    assert "own.py:Model" in cli("run own.py:Mine", status=2).err


@pytest.mark.parametrize(
    ("hook", "error"), [("1 / 0", ZeroDivisionError), ("self.susceptibility = -1", ValueError)]
)
def test_an_exception_in_a_hook_keeps_its_traceback(cli, hook, error):
    Path("own.py").write_text(OWN_MODEL.format(hook=hook))
    with pytest.raises(error) as caught:
        cli("run own.py:Model")
    assert "on_infected" in [entry.name for entry in caught.traceback]


def test_an_outbreak_that_reached_everyone_did_not_die_out_early(cli):
    out = cli("run ball-sir --set households=1 --set composition=1 --seed 1").out
    assert "100.0%" in out
    assert "died out" not in out


def test_infected_says_when_it_counts_the_exposed(cli):
    town = "--set population.households=50 --set 'layers=[{type=household, rate=1}]'"
    disease = "--set 'disease={type=seir, latent_period=2, infectious_period=1}'"
    assert ", counting exposed + infected" in cli(f"run general {town} {disease} --seed 1").out
    assert "counting" not in cli("run ball-sir --seed 1").out
