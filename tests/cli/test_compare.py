"""The `compare` command, and the policies of scenario files."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import household_abm as hh

FILE = Path(__file__).parents[1] / "scenario" / "format-1" / "policies.toml"
PLAN = hh.Vaccination("random", 0.1, susceptibility=0.5)
TOWN = {"households": 60, "initial_infected": 5, "network_rate": 0.2, "vaccination": PLAN}
POLICIES = {
    "today": [],
    "isolation": hh.CaseIsolation(duration=3, detection=0.6),
    "more doses": {"vaccination": hh.Vaccination("random", 0.5, susceptibility=0.5)},
    "no doses": {"vaccination": None},
    "both": [hh.ScaleLayer("network", stop=2), {"household_rate": 0.5}],
}
SMALL = "ball-sir --set households=60 --set initial_infected=5 --seed 1 --replicates 4"
HEAD = 'format = 1\nmodel = "ball-sir"\nhouseholds = 60\n'
PEOPLE = """
import household_abm as hh

class Hermit(hh.Person):
    susceptibility = 0

class Fragile(hh.Person):
    def step(self):
        raise RuntimeError("no luck")

class Own(hh.BallSIR):
    def __init__(self, policies=None, **keywords):
        super().__init__(**keywords)
        self.policies = policies
"""


def test_a_files_policies_are_those_of_python_and_are_written_back(cli):
    expected = hh.compare(hh.BallSIR, POLICIES, 4, TOWN, rng=1)
    assert_frame_equal(hh.compare(hh.read_scenario(FILE), replicates=4).runs, expected.runs)
    hh.Scenario(hh.BallSIR, TOWN, 1, policies=POLICIES).write("again.toml")
    saving = "--csv a.csv --runs b.csv --plot c.png --plot-differences d.svg"
    out = cli(f"compare again.toml --replicates 4 {saving}").out
    assert out.split() == str(expected).split()
    saved = pd.read_csv("a.csv", index_col=["policy", "outcome"])
    assert saved.to_numpy() == pytest.approx(expected.summary.to_numpy(), nan_ok=True)
    assert pd.read_csv("b.csv")["seed"].tolist() == expected.runs["seed"].tolist()
    assert Path("c.png").stat().st_size
    assert Path("d.svg").stat().st_size
    assert "attack rate" in cli("run again.toml").out.lower()


def test_options_follow_a_baseline_and_give_json(cli):
    options = "--policy shut={type=scale_layer,layer=network} --policy masks={network_rate=0.05}"
    found = json.loads(cli(f"compare {SMALL} {options} --outcome peak --json").out)
    assert (found["baseline"], found["seed"], found["failed"]) == ("no change", 1, 0)
    peaks = [row for row in found["summary"] if row["outcome"] == "peak"]
    assert [row["policy"] for row in peaks] == ["no change", "shut", "masks"]
    assert peaks[1]["averted"] == peaks[0]["mean"] - peaks[1]["mean"] > 0
    own = json.loads(cli(f"compare {SMALL} --policy now={{}} {options} --json").out)
    assert own["baseline"] == "now"


def test_futures_draws_and_resuming(cli):
    Path("draws.csv").write_text("network_rate,reporting\n0.1,0.5\n0.3,0.6\n")
    command = f"compare {SMALL} --policy a={{household_rate=0}} --from 1 --draws draws.csv --out o"
    out = cli(f"{command} --runs runs.csv").out
    assert "futures from time 1" in out
    assert pd.read_csv("runs.csv")["network_rate"].tolist() == [0.1, 0.3] * 4
    parts = set(Path("o/runs").iterdir())
    assert cli(command).out == out
    assert set(Path("o/runs").iterdir()) == parts


def test_classes_and_files_in_policies_are_found_beside_the_scenario(cli):
    Path("study").mkdir()
    Path("study/people.py").write_text(PEOPLE)
    Path("study/homes.csv").write_text("size,share\n1,1\n")
    Path("study/factor.csv").write_text("time,factor\n0,0\n")
    policies = """interventions = [{ type = "scale_layer", layer = "network", factor = 1 }]
[policies]
nothing = {}
hermits = { agent_class = "people.py:Hermit" }
alone = { composition = "homes.csv", "interventions.0.factor" = "factor.csv" }
"""
    Path("study/town.toml").write_text(HEAD + policies)
    assert "--code" in cli("compare study/town.toml", status=2).err
    cli("compare study/town.toml --code study/people.py --replicates 3 --runs r.csv")
    assert pd.read_csv("r.csv")["cumulative_infections"][3:].eq(1).all()


def test_failed_runs_fail_the_command(cli):
    Path("people.py").write_text(PEOPLE)
    options = "--code people.py --policy a={agent_class=people.py:Fragile} --out o"
    done = cli(f"compare {SMALL} {options}", status=1)
    assert "4 of 4 runs of 'a' failed" in done.out
    assert "--retry-failed" in done.err


def test_a_models_own_parameter_called_policies_keeps_its_meaning(cli):
    Path("people.py").write_text(PEOPLE)
    Path("own.toml").write_text('format = 1\nmodel = "people.py:Own"\npolicies = { a = 1 }')
    scenario = hh.read_scenario("own.toml", code="people.py")
    assert (scenario.policies, scenario.build().policies) == (None, {"a": 1})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("policies = 3", "must be a table"),
        ("[policies]\na = { netwrk_rate = 1 }", "policy 'a'.*did you mean 'network_rate'"),
        ("[policies]\na = { network_rate = -1 }", "policy 'a'.*network_rate"),
        ("[policies]\na = { seed = 1 }", "master seed"),
        ('[policies]\na = { type = "case_isolation", duratin = 1 }', "policy 'a'.*duration"),
        ("[policies]\na = {}\na = {}", "not valid TOML"),
        (
            'vaccination = { strategy = "random", coverage = 0.1, susceptibility = 0.5 }\n'
            '[policies.a]\nvaccination.strategy = "random"\nvaccination.coverage = 0.5',
            "would lose susceptibility.*in quotes",
        ),
    ],
)
def test_a_wrong_policy_in_a_file_is_named(text, cause, tmp_path):
    (file := tmp_path / "town.toml").write_text(HEAD + text)
    with pytest.raises(hh.InputError, match=cause):
        hh.read_scenario(file)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("ball-sir", "nothing to compare"),
        ("ball-sir --policy shut", "NAME=POLICY"),
        ("ball-sir --policy a={} --policy a={}", "two policies are named 'a'"),
        ("town.toml --policy today={}", "two policies are named 'today'"),
        ("town.toml --outcome deaths", "unknown outcome 'deaths'"),
        ("town.toml --csv a.csv --runs a.csv", "another option"),
        ("town.toml --from 1", "fixed in a model that was run"),
        ("ball-sir --policy a={network_rate=0} --from 1 --out o", "needs --seed"),
    ],
)
def test_a_wrong_option_is_refused(options, cause, cli):
    shutil.copy(FILE, "town.toml")
    assert cause in cli(f"compare {options}", status=2).err
