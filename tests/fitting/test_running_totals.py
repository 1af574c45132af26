"""Running totals are fitted by their increases, and forecast from the last one reported."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import household_abm as hh
from household_abm.fitting.calibration.result import CalibrationWarning
from household_abm.fitting.calibration.simulator import ObservationModel, observe

pytestmark = pytest.mark.filterwarnings(
    "ignore:The (approximation|draws|data say|model cannot)", "ignore:people who are dead"
)
FIXTURES = Path(__file__).parent / "fixtures"
# The stored folders were made with this disease, which does not declare its deaths.
FATAL = hh.Disease(
    ["susceptible", "infected", "recovered", "dead"],
    [hh.Transition("infected", {"recovered": 0.7, "dead": 0.3}, "exponential(mean=2)")],
)
TOWN = {
    "population": hh.RandomHouseholds(200, [{"child": 1, "adult": 1, "share": 1}]),
    "disease": FATAL,
    "layers": [hh.CommunityLayer(1)],
    "initial_infected": 10,
}


def calibrate(data, parameters=TOWN, **options):
    small = {"draws": 50, "budget": 200, "rng": 1, "workers": 1} | options
    priors = {"layers.community.rate": (0.3, 2)}
    return hh.calibrate(hh.HouseholdModel, priors, data, parameters=parameters, **small)


def paths(future, name):
    return future.runs.pivot_table(name, ["policy", "draw"], "time").to_numpy()


@pytest.mark.parametrize(
    "options", [{}, {"reporting": 0.6, "delay": 1, "dispersion": 3}], ids=["exact", "noisy"]
)
def test_every_total_goes_on_from_its_last_known_value(options):
    names = ["cumulative_infections", "infections_community", "detections", "isolation_days"]
    names += ["attack_rate", "attack_rate_child", "dead", "dead_adult", "recovered"]
    town = TOWN | {"interventions": [hh.CaseIsolation(2, 0.5, 1, "infected")]}
    data = hh.HouseholdModel(**town, rng=3).run(until=6)[["time", *names, "infected"]][1:]
    data = data.astype(float).drop(3)
    data.loc[5:, ["cumulative_infections", "dead"]] = np.nan
    policies = {"open": None, "shut": hh.ScaleLayer("community")}
    future = calibrate(data, town, **options).forecast(10, policies, workers=1)
    for name, axes in zip(names, future.plot().axes, strict=False):
        last = data[name].dropna().iloc[-1]
        rises = np.diff(paths(future, name), prepend=last)
        assert rises.min() >= 0 < rises.max(), name
        assert future.bands.query("series == @name")["low"].min() >= last
        assert axes.lines[-1].get_ydata()[0] == last
    assert np.diff(paths(future, "infected")).min() < 0


def test_blank_last_rows_hold_cases_that_the_forecast_counts():
    data = {"time": [1, 2, 3, 4], "cumulative_infections": [20, 33, None, None]}
    found = calibrate(data)
    future = found.forecast(5, hh.ScaleLayer("community"), workers=1)
    runs = found._past.outputs
    assert (future.runs["cumulative_infections"] == 33 + runs[:, 3] - runs[:, 1]).all()


@pytest.mark.parametrize(
    "options", [{"reporting": 0.5}, {"delay": "exponential(mean=1)", "dispersion": 4}]
)
def test_totals_give_what_the_same_new_counts_do(options):
    new = pd.Series([3, 4, 6, 9, 11, 12, 9, 7], pd.RangeIndex(8, name="time"))
    by_new = calibrate(new.rename("new_infections"), budget=400, **options)
    by_total = calibrate(new.cumsum().rename("cumulative_infections"), budget=400, **options)
    assert by_total.draws.equals(by_new.draws)
    added = paths(by_new.forecast(10, workers=1), "new_infections").cumsum(axis=1)
    totals = paths(by_total.forecast(10, workers=1), "cumulative_infections")
    assert stats.ks_2samp(new.sum() + added[:, -1], totals[:, -1]).pvalue > 0.001


def test_the_increases_of_a_total_are_negative_binomial():
    model, times = hh.HouseholdModel(**TOWN, rng=1), np.arange(1.0, 5)
    true, names = model.run(until=4)["new_infections"][4], ["cumulative_infections"]
    rng, seen = np.random.default_rng(1), [ObservationModel(1, None, 2)]
    runs = [observe(model, names, seen, times - 1, times, rng, names)[0] for _ in range(2000)]
    last = np.diff(runs)[:, -1]
    for found, expected in (last, true), ((last - true) ** 2, true + true**2 / 2):
        assert abs(found.mean() - expected) < 4 * stats.sem(found)


def test_a_survey_that_falls_is_a_level_and_a_corrected_total_is_not():
    data = {"time": [1, 2, 3], "attack_rate": [0.06, 0.05, 0.1], "infections_community": [9, 8, 20]}
    assert calibrate(data)._past.simulator.totals == ("infections_community",)


def test_a_folder_of_totals_resumes(tmp_path):
    data = {"time": [1, 2, 3], "dead": [1, 3, 6]}
    calibrate(data, out=tmp_path, dispersion=2)
    resumed = calibrate(data, out=tmp_path, dispersion=2, budget=400)
    assert resumed.draws.equals(calibrate(data, dispersion=2, budget=400).draws)


STORED = {"time": [1, 2, 3], "cumulative_infections": [9, 16, 27], "dead": [1, 1, 3]}


def reopened(fixture, tmp_path):
    out = shutil.copytree(FIXTURES / fixture, tmp_path / "runs")
    found = calibrate(STORED, out=out, reporting=0.6, dispersion=5, budget=400)
    pd.testing.assert_frame_equal(found.draws, pd.read_csv(out / "draws.csv"))
    return found


def test_a_folder_of_format_2_keeps_its_draws(tmp_path):
    assert reopened("totals_format_2", tmp_path)._past.simulator.totals == (*STORED,)[1:]


def test_totals_in_a_folder_of_format_1_keep_their_draws_and_never_fall(tmp_path):
    with pytest.warns(CalibrationWarning, match="by its totals"):
        found = reopened("totals_format_1", tmp_path)
    with pytest.warns(CalibrationWarning, match="cannot be repeated"):
        future = found.forecast(6, workers=1)
    for name in "cumulative_infections", "dead":
        assert np.diff(paths(future, name), prepend=STORED[name][-1]).min() >= 0
