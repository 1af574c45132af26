"""Every study of the model library runs, on the public interface alone."""

import ast
import runpy
import sys
from pathlib import Path

import pytest

import household_abm as hh
from household_abm.cli import main
from tests import stats

LIBRARY = Path(__file__).parent.parent / "models"
STUDIES = sorted(script.parent for script in LIBRARY.glob("*/figures.py"))
every_study = pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)


def pictures(folder):
    return {picture.name for picture in folder.glob("*.png")}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:percolation does not cover", "ignore:runs near the threshold")
@pytest.mark.filterwarnings("error:.*runs failed")
@every_study
def test_the_script_draws_the_committed_figures(study, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["figures.py", "--size", "tiny", "--out", str(tmp_path)])
    runpy.run_path(str(study / "figures.py"), run_name="__main__")
    assert pictures(tmp_path) == pictures(study)


@every_study
def test_the_scenario_runs_from_the_command_line(study):
    code = ["--code", str(study / "model.py")] if (study / "model.py").exists() else []
    assert main(["run", str(study / "scenario.toml"), "--until", "2", *code]) == 0


@every_study
def test_small_figures_are_shown_and_the_study_is_listed(study):
    assert f"]({study.name}/README.md)" in (LIBRARY / "README.md").read_text(encoding="utf-8")
    assert pictures(study)
    for name in pictures(study):
        assert f"]({name})" in (study / "README.md").read_text(encoding="utf-8")
        assert (study / name).stat().st_size < 120_000


@pytest.mark.parametrize(
    "script", sorted(LIBRARY.glob("*/*.py")), ids=lambda path: str(path.relative_to(LIBRARY))
)
def test_no_private_name_is_used(script):
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_") or node.attr.endswith("__"), node.attr
        if isinstance(node, ast.ImportFrom) and node.module.startswith("household_abm"):
            assert node.module in ("household_abm", "household_abm.viz")


def extension(name):
    return hh.read_scenario(LIBRARY / name / "scenario.toml", code=LIBRARY / name / "model.py")


@pytest.mark.slow
def test_quarantine_by_a_subclass_is_the_built_in_one():
    grid = {"population.households": 200, "delay": 0, "reporting": [0.5, 0.25]}
    rows = hh.sweep(extension("quarantine"), grid, 150, workers=1)
    built_in = hh.HouseholdQuarantine(10, detection=0.5, state="symptomatic")
    grid |= {"reporting": 0, "interventions": built_in}
    expected = hh.sweep(extension("quarantine"), grid, 150, workers=1).attack_rate
    reference = {"expected": expected.mean(), "sd": expected.std(), "runs": len(expected)}
    stats.assert_mean(rows.attack_rate[:150], **reference)
    stats.assert_mean_is_not(rows.attack_rate[150:], reference.pop("expected"), **reference)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "given", "same", "wrong"),
    [
        (
            "caution",
            {"delay": 0, "caution": 0.6, "initial_infected": 3},
            {"network_rate": 0.13, "household_rate": 0.4, "initial_infected": 3},
            {"household_rate": 0.8},
        ),
        (
            "superspreaders",
            {"dispersion": 0.3},
            {"network_rate": 0.2, "infectious_period": "gamma(shape=0.3, mean=1)"},
            {"infectious_period": "exponential(mean=1)"},
        ),
    ],
)
def test_an_extension_equals_a_ball_model_where_its_readme_says_so(name, given, same, wrong):
    rows = hh.sweep(extension(name), given | {"households": 20}, 1000, workers=1)

    def percolated(parameters):
        return hh.final_sizes(hh.BallSIR, 20_000, rng=1, households=20, **parameters).cases // 4

    stats.assert_same_distribution(rows.recovered // 4, percolated(same))
    stats.assert_different_distributions(rows.recovered // 4, percolated(same | wrong))
