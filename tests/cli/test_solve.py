import json
from pathlib import Path

import pytest

COUPLES = """format = 1
seed = 4
until = 3
population = { households = 200, composition = 2 }
disease = { type = "sir", infectious_period = "exponential(mean=1)" }
layers = [{ type = "household", rate = 1 }, { type = "community", rate = 1 }]
"""
TARGETS = "--target r0=2.5 --target secondary_attack_rate=0.2"
RATES = "--vary layers.household.rate --vary layers.community.rate"


@pytest.fixture
def couples(cli):
    Path("couples.toml").write_text(COUPLES)


def test_the_written_scenario_keeps_the_rest_and_meets_the_targets(cli, couples):
    longer = "--set disease.infectious_period.mean=2"
    found = json.loads(
        cli(f"solve couples.toml {TARGETS} {RATES} {longer} --json --out a.toml").out
    )
    assert found["method"] == "theory"
    assert list(found["parameters"].values()) == pytest.approx([0.125, 2.5**2 / 5.4], rel=1e-5)
    assert found["achieved"]["r0"]["value"] == pytest.approx(2.5)
    assert json.loads(cli("theory a.toml --json").out)["r0"] == pytest.approx(2.5)
    run = json.loads(cli("run a.toml --json").out)
    assert (run["seed"], run["time"]) == (4, 3)


def test_a_printed_matrix_can_be_given_to_set(cli):
    out = cli("solve multitype-ball-sir --target r0=2 --vary network_rate").out
    assert "solved by theory" in out
    matrix = out.splitlines()[1].split(maxsplit=1)[1]
    theory = cli(f"theory multitype-ball-sir --set 'network_rate={matrix}' --json").out
    assert json.loads(theory)["r0"] == pytest.approx(2, rel=1e-4)


@pytest.mark.slow
def test_a_simulated_answer_shows_its_seed_and_interval(cli, couples):
    how = "--method simulation --effort 20000 --workers 1"
    out = cli(
        f"solve couples.toml --target secondary_attack_rate=0.2 --vary layers.household.rate {how}"
    ).out
    assert "seed 4: solved by simulation" in out
    assert "95% interval" in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target r0=2", "--vary"),
        ("--target r0=20% --vary layers.community.rate", "a name and a number"),
        (f"--target r0=2 --target r0=3 {RATES}", "twice"),
        ("--target r0=2 --vary layers.community.rate=0:1", "only the name"),
        ("--target r0=2 --vary layers.comunity.rate", "'community'"),
        ("--target r0=9 --vary layers.household.rate --out a.toml", "ranges from 1 to 1.618"),
        (f"{TARGETS} {RATES} --out a.csv", ".toml"),
        (f"{TARGETS} {RATES} --out couples.toml", "reads this file"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, couples, options, message):
    result = cli(f"solve couples.toml {options}", status=2)
    assert message in result.err
    assert result.out == ""
    assert [path.read_text() for path in Path().iterdir()] == [COUPLES]
