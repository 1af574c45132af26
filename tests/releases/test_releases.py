"""Programs written against a release keep working, and what it stored still opens."""

import json
import pickle
import shutil
import tomllib
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import household_abm as hh
from household_abm._moved import HOMES
from household_abm.cli import main
from tests.examples import run_examples
from tests.releases import stored, surface

HERE = Path(__file__).parent
RELEASES = sorted(file.parent for file in HERE.glob("*/surface.json"))


def each(name, paths):
    return pytest.mark.parametrize(name, paths, ids=lambda path: str(path.relative_to(HERE)))


every_release = each("release", RELEASES)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_version_is_the_same_everywhere():
    root = HERE.parents[1]
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["version"] == hh.__version__
    assert f"\n## {hh.__version__}\n" in (root / "CHANGELOG.md").read_text(encoding="utf-8")
    assert RELEASES


@pytest.fixture(scope="module")
def today():
    return surface.surface()


@every_release
@pytest.mark.filterwarnings("ignore:runs near the threshold")
def test_no_name_keyword_column_or_flag_is_gone(release, today):
    recorded = json.loads((release / "surface.json").read_text())
    gone = {name: set(listed) - set(today[name]) for name, listed in recorded.items()}
    assert not {name: listed for name, listed in gone.items() if listed}


@every_release
def test_names_import_from_where_they_were_defined(release):
    today = {name.split(".")[-1]: thing for name, thing in surface.exported().items()}
    for module, names in json.loads((release / "homes.json").read_text()).items():
        for name in names:
            found = getattr(import_module(module), name)
            assert found is today.get(name, found)


@pytest.mark.parametrize("old", HOMES)
def test_a_moved_module_is_loaded_once(old):
    assert import_module(old) is import_module(HOMES[old])
    assert import_module(old).__spec__.name == HOMES[old]


@pytest.mark.slow
@each("page", sorted(HERE.glob("*/examples/*.md")))
def test_documented_examples_run(page, tmp_path, monkeypatch):
    run_examples(page, page.parents[1] / "models", tmp_path, monkeypatch)


@each("scenario", sorted(HERE.glob("*/models/*/scenario.toml")))
def test_the_librarys_scenarios_run(scenario):
    code = [word for file in scenario.parent.glob("*.py") for word in ("--code", str(file))]
    assert main(["run", str(scenario), "--until", "2", *code]) == 0


@every_release
def test_pickled_values_open(release):
    saved, fresh = pickle.loads((release / "values.pickle").read_bytes()), stored.values()
    assert saved["scenario"].build().run().equals(fresh["scenario"].build().run())
    population = saved["population"]
    assert len(hh.BallSIR(population=population).agents) == population.people
    assert population.networks["network"].edges > 0
    if "parameters" in saved:
        assert hh.BallSIR(**saved["parameters"]).run().equals(hh.BallSIR(households=5, rng=1).run())


@every_release
@pytest.mark.parametrize("seed", [{}, {"rng": 1}])
def test_a_finished_sweep_returns_its_rows(release, seed, tmp_path, monkeypatch):
    folder = shutil.copytree(release / "sweep", tmp_path / "study")
    monkeypatch.setattr(hh.HouseholdModel, "run", None)
    before, saved = contents(folder), hh.load_sweep(folder)
    rows = stored.sweep(folder, **seed)
    assert rows["layers.0.rate"].tolist() == [0.2, 0.2, 0.8, 0.8]
    assert rows.loc[:, "replicate":].equals(saved.loc[:, "replicate":])
    assert stored.sweep(folder, 1, **seed)["seed"].tolist() == saved["seed"][::2].tolist()
    assert contents(folder) == before


@every_release
def test_an_unfinished_sweep_opens_and_says_why_it_is_not_continued(release, tmp_path):
    folder = shutil.copytree(release / "sweep", tmp_path / "study")
    before = contents(folder)
    with pytest.raises(hh.InputError, match=rf"4 of these 6 runs.*{release.name}.*new folder"):
        stored.sweep(folder, 3)
    with pytest.raises(hh.InputError, match="different study: its seed is 1, not 2"):
        stored.sweep(folder, rng=2)
    assert hh.load_sweep(folder)["error"].isna().tolist() == [True] * 4
    assert contents(folder) == before


@each("saved", sorted(HERE.glob("*/calibration")))
@pytest.mark.filterwarnings("ignore::household_abm.fitting.calibration.result.CalibrationWarning")
def test_a_calibration_returns_its_draws_and_takes_no_more_runs(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "runs")
    draws = pd.read_csv(saved.parent / "calibration_draws.csv")
    pd.testing.assert_frame_equal(stored.calibration(folder).draws, draws)
    with pytest.warns(UserWarning, match=f"made by version {saved.parent.name}"):
        assert stored.calibration(folder, budget=800).runs == 400
    for file in saved.iterdir():
        assert (folder / file.name).read_bytes() == file.read_bytes()


@each("saved", sorted(HERE.glob("*/calibration")))
@pytest.mark.filterwarnings("ignore::household_abm.fitting.calibration.result.CalibrationWarning")
@pytest.mark.filterwarnings("ignore:.*VaccinationCampaign gave no doses")
def test_a_calibration_forecasts_and_says_that_its_runs_are_new(saved, tmp_path):
    found = stored.calibration(shutil.copytree(saved, tmp_path / "runs"))
    policies = {"as it is": None, "shut": hh.ScaleLayer("household", 0)}
    with pytest.warns(UserWarning, match=f"version {saved.parent.name} and cannot be repeated"):
        future = found.forecast(8, policies, workers=1)
    assert future.outcomes.groupby("policy").size().tolist() == [50, 50]
    assert future.outcomes.averted.sum() > 0
