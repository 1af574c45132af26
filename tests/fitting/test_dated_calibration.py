"""The calendar that dated counts give a calibration, and what follows from it."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.cli import main
from household_abm.fitting.calibration.result import CalibrationWarning
from tests.fitting.town import LOCKDOWN, RATE, TOWN, calibrate

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:The (approximation|draws|data say|model cannot)"
)
FIXTURES = Path(__file__).parent / "fixtures"


def curve(*interventions, until="2022-05-21"):
    model = hh.HouseholdModel(**TOWN, interventions=interventions, start_date="2022-05-01", rng=5)
    return model.run(until=until)[["date", "new_infections"]][1:]


def test_a_series_is_lined_up_with_the_counts_by_its_dates():
    cases, by_number = curve(LOCKDOWN), hh.ScaleLayer("community", {10: 0.3})
    found = calibrate(cases, budget=600, parameters={"interventions": LOCKDOWN})
    assert found.draws.equals(
        calibrate(cases, budget=600, parameters={"interventions": by_number}).draws
    )
    assert abs(found.draws[RATE].mean() - 0.3) < 4 * found.draws[RATE].std() < 0.2
    assert "starts on 2022-05-01" in repr(found)
    assert "counts the day up to its date" in repr(found)


class Closed(hh.HouseholdModel):
    """It passes no keyword on but its seed, and has its own use for `start_date`."""

    def __init__(self, start_date="own", rng=None):
        closure = hh.ScaleLayer("community", start="2022-05-11", stop="after(5)")
        super().__init__(**TOWN, interventions=closure, rng=rng)


@pytest.fixture(scope="module")
def uncertain():
    with warnings.catch_warnings(action="ignore"):
        cases = curve(until="2022-05-15")
        return calibrate(cases, {"start": ("2022-04-25", "2022-05-13")}, Closed)


def test_a_dated_policy_stays_on_its_date_when_the_start_is_uncertain(uncertain):
    for start in -7, 0, 11:
        model = uncertain._past.simulator.build({"start": start}, 1)
        model.run(until="2022-05-20")
        assert [time + start for time in model.interventions[0].periods[0]] == [max(9, start), 14]


def test_a_forecast_takes_dates(uncertain):
    late = {"series": {"2022-06-20": 0}, "season": "seasonal(amplitude=0, period=9, peak=3)"}
    policies = {"none": []} | {name: hh.ScaleLayer("community", x) for name, x in late.items()}
    policies["dates"] = hh.ScaleLayer("community", start="2022-05-20")
    policies["numbers"] = hh.ScaleLayer("community", start=18)
    future = uncertain.forecast("2022-05-30", policies, workers=1)
    runs = future.outcomes.groupby("policy")["infections"].apply(list)
    assert runs["none"] == runs["series"] != runs["dates"] == runs["numbers"]
    assert future.comparison.curves["date"].max() == pd.Timestamp("2022-05-30")


def test_a_comparison_starts_each_draw_on_its_own_date(uncertain):
    policies = {"none": [], "june": hh.ScaleLayer("community", {"2022-06-20": 0})}
    found = hh.compare(Closed, policies, 50, uncertain.draws, "2022-05-30", 1, 1, progress=False)
    assert found.summary.loc[("june", "cumulative_infections"), "averted"] == 0
    assert found.runs["time"][:50].tolist() == (28 - uncertain.draws["start"]).tolist()


def test_a_folder_knows_its_dates(tmp_path):
    cases = curve(until="2022-05-04")
    calibrate(cases, out=tmp_path)
    with pytest.raises(hh.InputError, match="with other dates"):
        calibrate(cases.assign(date=cases["date"] + pd.Timedelta(days=1)), out=tmp_path)


def test_a_dated_folder_of_an_earlier_release_opens_and_says_that_it_is_wrong(tmp_path):
    folder = shutil.copytree(FIXTURES / "dated_format_1", tmp_path / "runs")
    with pytest.warns(CalibrationWarning, match="did not line up"):
        found = calibrate(folder / "cases.csv", parameters={"interventions": LOCKDOWN}, out=folder)
    assert np.allclose(found.draws, pd.read_csv(folder / "draws.csv"))


def test_the_command_reads_a_long_table_and_its_draws_keep_their_dates(tmp_path, capsys):
    cases = curve(until="2022-05-08").drop(index=[3]).rename(columns={"new_infections": "n"})
    pd.concat([cases.assign(area=name) for name in "AB"]).to_csv(tmp_path / "long.csv", index=False)
    own = TOWN | {"interventions": hh.ScaleLayer("community", 0.9, start="2022-05-04")}
    hh.Scenario(hh.HouseholdModel, own).write(town := str(tmp_path / "town.toml"))
    draws, sizes = str(tmp_path / "draws.csv"), ["--seed", "1", "--workers", "1"]
    words = ["calibrate", town, str(tmp_path / "long.csv"), "--csv", draws, *sizes]
    words += ["--prior", "start=2022-04-25:2022-05-03", "--absent", "next"]
    words += ["--draws", "50", "--budget", "200"]
    for advised in "--where area=A", "--column new_infections=n":
        assert main(words) == 2
        assert advised in capsys.readouterr().err
        words += advised.split()
    assert main(words) == 0
    assert "The model starts on 2022-0" in capsys.readouterr().out
    saved = pd.read_csv(draws, parse_dates=["start_date"])
    assert ((saved["start_date"] - pd.Timestamp("2022-05-02")).dt.days == saved["start"]).all()
    policy = "june={type=scale_layer, layer=community, start=2022-06-20}"
    words = ["compare", town, "--draws", draws, "--policy", policy, "--until", "2022-05-20"]
    assert main([*words, "--replicates", "50", "--runs", str(tmp_path / "runs.csv"), *sizes]) == 0
    assert set(pd.read_csv(tmp_path / "runs.csv")["date"]) == {"2022-05-20"}
