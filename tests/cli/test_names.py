"""Names that look like markup or formulas, or that the console lacks, stay text."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from household_abm.cli import terminal

NAMES = ["age[years]", "[/x]", "$x^$", "_x", "漢"]
EACH = ", ".join(f'"{name}" = 1' for name in NAMES)
LAYERS = ", ".join(f'{{ type = "community", name = "{name}", rate = 0.5 }}' for name in NAMES)
STEPS = ", ".join(
    f'{{ source = "{source}", target = "{target}", period = 1 }}'
    for source, target in zip(["ill", *NAMES], NAMES, strict=False)
)
FILES = {
    "general.toml": f"""
        format = 1
        initial_infected = 10
        layers = [{LAYERS}]
        interventions = [{{ type = "scale_layer", layer = "$x^$", factor = 0.5, start = 1 }}]
        population = {{ households = 40, composition = [{{ {EACH}, share = 1 }}] }}
        [disease]
        states = {json.dumps(["well", "ill", *NAMES])}
        infectivity = {{ ill = 1 }}
        transitions = [{STEPS}]
    """,
    "typed.toml": f"""
        format = 1
        model = "multitype-ball-sir"
        households = 40
        household_rate = 0.3
        network_rate = 0.3
        degree = "poisson(5)"
        composition = [{{ {EACH}, share = 1 }}]
    """,
    "people.csv": "id,household,type,infected\n"
    + "".join(f"{n},{n // 2},{NAMES[n % 5]},{int(n % 7 < 3)}\n" for n in range(140)),
    "own.py": f'''
import household_abm as hh

class Own(hh.BallSIR):
    """{" ".join(NAMES)}"""

    def __init__(self, label: str = "", rng: int | None = None):
        super().__init__(households=30, rng=rng)
''',
}
COMMANDS = [
    "run general.toml --seed 1 --plot a.svg",
    "run typed.toml --seed 1 --plot a.svg",
    "theory typed.toml",
    "inspect people.csv --plot a.svg",
    "fit people.csv --column type=type --plot a.svg",
    "models own.py:Own",
    f"sweep own.py:Own --vary 'label={','.join(map(json.dumps, NAMES))}' --seed 1 --replicates 2 "
    "--workers 1 --plot a.svg",
]


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_shows_each_name(cli, command):
    result = cli(command)
    assert [name for name in NAMES if name not in result.out] == []
    assert "Glyph" not in result.err
    assert result.err.count("font has") <= 1


def test_a_title_from_the_name_of_a_file(cli):
    Path("typed.toml").rename("$x^$[b]漢.toml")
    assert "$x^$[b]漢.toml" in cli("outbreaks '$x^$[b]漢.toml' --replicates 20 --plot a.png").out


def test_headers_are_text(capsys):
    terminal.table([NAMES], header=NAMES)
    assert capsys.readouterr().out.split() == NAMES * 2


def test_a_suggested_command_is_quoted(cli):
    Path("own.py").rename("my $x.py")
    suggested = cli("models 'my $x.py:Own'").out.partition("To run one: ")[2]
    assert shlex.split(suggested)[:3] == ["household-abm", "run", "my $x.py:Own"]


def on_cp1252(command, folder):
    environment = {"PYTHONIOENCODING": "cp1252", "COLUMNS": "200"}
    return subprocess.run(
        [sys.executable, "-m", "household_abm", *shlex.split(command)],
        cwd=folder,
        env=os.environ | environment | {"PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        encoding="cp1252",
    )


@pytest.mark.slow
def test_a_cp1252_console(tmp_path):
    shown = on_cp1252(COMMANDS[0], tmp_path).stdout
    assert all(name in shown for name in [*NAMES[:-1], r"\u6f22"])
    assert (
        list(json.loads(on_cp1252("inspect people.csv --json", tmp_path).stdout)["types"]) == NAMES
    )
    refused = on_cp1252("run 漢", tmp_path)
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert r"\u6f22" in refused.stderr
    for command in "", "models", "run", "theory", "outbreaks", "sweep", "inspect", "fit", "serve":
        helped = on_cp1252(f"{command} --help", tmp_path)
        assert (helped.returncode, helped.stderr) == (0, "")
