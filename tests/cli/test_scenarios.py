import json
import shutil
from pathlib import Path

import household_abm as hh

FORMAT_1 = Path(__file__).parents[1] / "scenario" / "format-1"
BALL = 'format = 1\nmodel = "ball-sir"\nseed = 4\nuntil = 2\nhouseholds = 50\n'
HOMELESS = """format = 1
seed = 1
initial_infected = 10
population = { households = 50 }
disease = { type = "seir", latent_period = 1, infectious_period = 1 }
layers = [{ type = "community", rate = 3 }]
interventions = [{ type = "scale_layer", layer = "community", start = 3, stop = 4.5 }]
"""


def test_a_file_equals_its_options_and_options_override_it(cli):
    Path("a.toml").write_text(BALL)
    for file, options in [
        ("", "--set households=50 --seed 4 --until 2"),
        ("--set households=60 --seed 0 --until 0", "--set households=60 --seed 0 --until 0"),
    ]:
        ours = json.loads(cli(f"run a.toml {file} --json").out)
        assert ours | {"model": "ball-sir"} == json.loads(cli(f"run ball-sir {options} --json").out)
    theory = json.loads(cli("theory a.toml --set network_rate=0.2 --json").out)
    assert (theory["seed"], theory["r_star"]) == (4, hh.BallSIR.theory_for(network_rate=0.2).r_star)


def test_a_general_model_without_households(cli):
    Path("a.toml").write_text(HOMELESS)
    out = cli("run a.toml").out
    assert "at home" not in out
    assert "isolation" not in out
    assert "from time 3 to 4.5" in out
    assert "never started" in cli("run a.toml --until 2").out
    assert cli("models general").out.count("required") == 3
    assert "no theory" in cli("theory a.toml").out

    home = "--set layers.0.rate=0 --set 'layers.1={type=household, name=home, rate=5}'"
    summary = json.loads(cli(f"run a.toml {home} --json").out)
    assert summary["household_share"] == 1
    assert "0 to 0 to change" in cli("run a.toml --set layers.2.rate=1", status=2).err
    assert "a.toml with --set" in cli("run a.toml --set layers.0.rat=1", status=2).err


def test_every_feature_runs_once_its_code_is_named(cli):
    shutil.copytree(FORMAT_1, "study")
    assert "--code study/own.py" in cli("run study/everything.toml", status=2).err
    command = "run study/everything.toml --code study/own.py"
    summary = json.loads(cli(f"{command} --json --plot a.svg").out)
    assert summary["first_cases"] == 12
    assert summary["imported_cases"] > 0
    assert summary["interventions"][1] == {"name": "Household quarantine", "periods": [[10, 20]]}
    assert "Interventions in force" in Path("a.svg").read_text(encoding="utf-8")
    out = cli(command).out
    assert all(word in out for word in ("décédé", "friends", "in isolation", "Doses given"))
    assert "reads this file" in cli(f"{command} --out study/families.csv", status=2).err
