import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import typer

from household_abm.cli import main_from_checkout
from household_abm.cli.app import app

CHECKOUT = Path(__file__).parents[2]


def test_help_loads_neither_mesa_nor_numba():
    command = [sys.executable, "-X", "importtime", CHECKOUT / "run.py", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"mesa", "numba", "pandas", "matplotlib"}


def test_version(cli):
    assert cli("--version").out == f"household-abm {version('household-abm')}\n"


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_shows_no_flag_as_taking_a_value(cli, command):
    shown = cli(f"{command} --help").out
    assert "--help" in shown
    assert "bool" not in shown.lower()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rn", "rn"),
        ("run", "MODEL"),
        ("run ball-sir --sed 1", "--seed"),
        ("run ball-sir --seed -1", "--seed"),
        ("run ball-sir --until nan", "--until"),
        ("run bal-sir", "'ball-sir'"),
        ("run ball-sir --set netwrk_rate=1", "'network_rate'"),
        ("run ball-sir --set network_rate=-1", "network_rate"),
        ("run ball-sir --set rng=1", "--seed"),
        ("run ball-sir --set agent_class=x", "file.py:Class"),
        ("run absent.py:Model", "cannot read absent.py"),
        ("run unread --out absent/a.csv", "no folder"),
        ("run unread --out a.xlsx", ".csv"),
        ("run unread --plot a.bmp", ".png"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, command, message):
    result = cli(command, status=2)
    (line,) = result.err.splitlines()
    assert message in line
    assert result.out == ""


def test_models_lists_every_parameter_with_its_meaning(cli):
    listing = cli("models").out
    entries = json.loads(cli("models --json").out)
    assert json.loads(cli("models ball-sir --json").out) in entries
    for entry in entries:
        assert entry["name"] in listing
        for name, parameter in entry["parameters"].items():
            assert name in listing
            assert parameter["meaning"]


def test_the_demonstration_is_a_live_outbreak_and_its_suggestions_run(cli, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["run.py"])
    assert main_from_checkout() == 0
    out = capsys.readouterr().out
    assert float(out.split("Attack rate")[1].split("%")[0]) > 20
    assert Path("epidemic.png").read_bytes().startswith(b"\x89PNG")
    commands = [line.split("run.py ")[1] for line in out.splitlines() if "run.py " in line]
    assert commands
    assert "Chance of a major outbreak" in out
    assert Path("final-sizes.png").exists()
    for command in set(commands) - {"serve"}:
        assert "died out" not in cli(command).out
