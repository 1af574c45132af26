"""Factors, doses and imported cases from tables, as agencies publish them."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.files.tables import ReadingWarning
from household_abm.interventions import series_files
from tests.advice import following_advice
from tests.stats import assert_mean, assert_mean_is_not

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PLAN = hh.Vaccination("random", coverage=1)
MOBILITY = (
    "country,region,county,place_id,date,parks_percent_change,work_percent_change / "
    '"Korea, South",,,a,2020-03-01,5,-10 / "Korea, South",,,a,2020-03-02,9, / '
    '"Korea, South",,,a,2020-03-03,2,-60 / "Korea, South",Seoul,,b,2020-03-01,1,-20 / '
    '"Korea, South",Seoul,,b,2020-03-02,3,-30 / "Korea, South",Seoul,,b,2020-03-03,4,-40 / '
    "Peru,,,c,2020-03-01,7,1 / Peru,,,c,2020-03-02,8,2 / Peru,,,c,2020-03-03,6,3"
)


@pytest.fixture
def write(tmp_path):
    def write(text):
        (path := tmp_path / "series.csv").write_text(text.replace(" / ", "\n"), "utf-8")
        return path

    return write


def factors(file, **options):
    return hh.ScaleLayer("community", {"file": file, **options}).factor.as_given()


def town(*interventions, start_date="2021-01-01", households=200, rng=1):
    homes, disease = hh.RandomHouseholds(households, 3), hh.Disease.sir(1)
    keywords = {"initial_infected": 0, "start_date": start_date, "rng": rng}
    layers = [hh.CommunityLayer(0)]
    return hh.HouseholdModel(homes, disease, layers, interventions=interventions, **keywords)


def doses(rate, days=12, **keywords):
    """Return the doses given on each day from the start."""
    model, totals = town(hh.VaccinationCampaign(PLAN, rate), **keywords), [0]
    for day in range(days):
        totals.append(model.run(until=day + 0.5)["doses"].iloc[-1])
    return np.diff(totals).tolist()


def test_a_mobility_report_needs_options_alone_and_the_messages_lead_to_them(write):
    found, options = following_advice(factors, write(MOBILITY))
    assert options["where"] == {"country": "Korea, South", "region": ""}
    assert found == {"2020-03-01": 1.05, "2020-03-02": 1.09, "2020-03-03": 1.02}
    work = options | {"column": "work_percent_change"}
    with pytest.warns(ReadingWarning, match="line 3: .* is empty, so the factor before it holds"):
        assert factors(write(MOBILITY), **work) == {"2020-03-01": 0.9, "2020-03-03": 0.4}
    seoul = factors(pd.read_csv(write(MOBILITY)), **work | {"where": {"region": "seoul"}})
    assert list(seoul.values()) == [0.8, 0.7, 0.6]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,stringency_index / 2020-03-01,10 / 2020-03-08,75", [0.9, 0.25]),
        ("date,traffic / 2020-03-01,100 / 2020-03-08,45", [1, 0.45]),
        ("date,pct_change / 2020-03-01,3 / 2020-03-08,1", [1.03, 1.01]),
        ("date,x / 2020-03-01,3 / 2020-03-08,-35", [1.03, 0.65]),
        ("date,x / 2020-03-01,3 % / 2020-03-08,\u221235%", [1.03, 0.65]),
        ("date,x / 2020-03-01,9% / 2020-03-08,\uff15%", [0.09, 0.05]),
        ("date,factor / 2020-03-01, / 2020-03-04,NA / 2020-03-08,0.5", [1, 0.5]),
        ("date,factor / 2020-03-01,1 / 2020-03-04,n.d. / 2020-03-08,0.5", [1, 0.5]),
        ("date,factor / 2020-03-01,1 / 2020-03-08,0.5 / Mean,0.75", [1, 0.5]),
        ("area,3/1/20,3/8/20,3/15/20 / A,1,0.5, / B,1,1,1", [1, 0.5]),
    ],
)
def test_following_the_advice_gives_the_right_factors(write, text, expected):
    found, options = following_advice(factors, write(text))
    assert options
    assert found == dict(zip(["2020-03-01", "2020-03-08"], expected, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "date,factor / 2020-03-09,0.5 / 2020-03-02,1",
        "20200302,1 / 20200309,0.5",
        "week,factor / 2020-W10,1 / 2020-W11,0.5",
        "year,week,factor / 2020,10,1 / 2020,11,0.5",
        "week_ending,factor / 2020-03-08,1 / 2020-03-15,0.5",
        "region,factor,date / East,1,2020-03-02 / East,0.5,2020-03-09",
    ],
)
def test_layouts_that_need_no_option(write, text):
    assert factors(write(text)) == {"2020-03-02": 1, "2020-03-09": 0.5}


def test_a_region_that_is_spelt_in_two_ways_is_named(write):
    path = write("date,area,x / 2020-03-01,EAST,1 / 2020-03-02,East,0.5 / 2020-03-02,West,1")
    with pytest.warns(ReadingWarning, match="'EAST' are not taken for 'East'"):
        assert factors(path, where={"area": "East"}) == {"2020-03-02": 0.5}


def test_pandas_own_times():
    weeks = pd.Series([1, 0.5], pd.period_range("2020-03-02", periods=2, freq="W"))
    assert hh.ScaleLayer("a", weeks).factor.as_given() == {"2020-03-02": 1, "2020-03-09": 0.5}
    later = pd.Series([1, 0.5], pd.to_timedelta([0, 36], unit="h"))
    assert hh.ScaleLayer("a", later).factor.as_given() == {0: 1, 1.5: 0.5}


def test_numbers_that_are_no_times_are_named(write):
    with pytest.warns(ReadingWarning, match="spreadsheet's day numbers"):
        found = factors(write("date,factor / 43892,1 / 43913,0.4"))
    assert found == {"2020-03-02": 1, "2020-03-23": 0.4}
    weeks = write("week,factor / 1,1 / 3,0.4")
    assert following_advice(factors, weeks) == ({0: 1, 14: 0.4}, {"period": 7})
    assert factors(weeks, period=1) == {1: 1, 3: 0.4}


def test_a_file_is_read_once_until_it_changes(write, monkeypatch):
    reads, read = [], series_files._read
    monkeypatch.setattr(series_files, "_read", lambda *given: reads.append(1) or read(*given))
    monkeypatch.setattr(series_files, "_SETTLED", -1)
    path = write("0,1 / 5,0.5")
    assert factors(path) == factors(path) == {0: 1, 5: 0.5}
    os.utime(write("0,1 / 5,0.7"), (0, 0))
    assert (factors(path), len(reads)) == ({0: 1, 5: 0.7}, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colum": "x"}, "did you mean 'column'"),
        ({"cumulative": True}, "unknown option"),
        ({"percent": True}, "change, level, reduction"),
        ({"where": {"country": "Perou"}}, "did you mean 'Peru'"),
        ({"where": {"nation": "Peru"}}, "where names 'nation'"),
        ({"where": {"country": ["Peru"]}}, "one value"),
    ],
)
def test_bad_options(write, options, message):
    with pytest.raises(hh.InputError, match=message):
        factors(write(MOBILITY), **options)


def test_each_day_gets_its_doses_and_none_come_after_the_last():
    daily = pd.Series([5, 0, 12.5, 0.5, 30], pd.date_range("2021-01-03", periods=5))
    assert doses(daily, 9) == [0, 0, 5, 0, 12, 1, 30, 0, 0]
    assert doses(daily, 4, start_date="2021-01-06") == [18, 30, 0, 0]
    assert doses({"2021-01-02": 0.01, "2021-01-04": 0.02}, 5) == [0, 6, 6, 12, 12]


def test_a_campaign_that_began_before_time_0_has_given_its_doses():
    campaign = hh.VaccinationCampaign(PLAN, 10, start="2020-12-22", stop="2020-12-27")
    assert town(campaign).run(until=5)["doses"].iloc[-1] == 50


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,doses / 2021-01-01,70 / 2021-01-08,14 / 2021-01-15,0", [10] * 7 + [2] * 5),
        ("date,doses / 2021-01-01,3 / 2021-01-02,5 / 2021-01-05,4", [3, 5, 0, 0, 4] + [0] * 7),
        ("date,total / 2021-01-01,3 / 2021-01-02,8 / 2021-01-05,14", [3, 5, 2, 2, 2] + [0] * 7),
        ("date,doses / 2021-01-01,9 / 2021-01-02,-2 / 2021-01-03,4", [7, 0, 4] + [0] * 9),
        ("date,n / 2021-01-01,1 / 2021-01-08,2 / 2021-01-15,0", [0] * 6 + [1, 0, 0, 0, 1, 0]),
    ],
)
def test_following_the_advice_gives_the_right_doses(write, text, expected):
    def read(file, **options):
        return doses({"file": file, **options})

    found, options = following_advice(read, write(text))
    assert (found, len(options)) == (expected, 1)


def test_imports_follow_a_series_and_the_run_ends_with_it():
    series = pd.Series([20, 0, 60], pd.date_range("2021-01-03", periods=3))
    days = []
    for seed in range(30):
        model = town(hh.ImportedCases(series), households=20_000, rng=seed)
        model.run()
        days.append(np.bincount(model.transmissions["time"].astype(int), minlength=6))
    days = np.array(days)
    assert days.shape[1] == 6
    assert not days[:, [0, 1, 3, 5]].any()
    assert_mean(days[:, 2], 20)
    assert_mean(days[:, 4], 60)
    assert_mean_is_not(days[:, 2], 80 / 3)


def test_a_rate_is_saved_as_its_file_or_its_dates(write, tmp_path):
    path = write("date,cases / 2021-01-02,30 / 2021-01-03,10")
    for rate in path, pd.read_csv(path):
        model = town({"type": "imported_cases", "rate": rate})
        hh.Scenario.of(model).write(saved := tmp_path / "saved.toml")
        assert hh.read_scenario(saved).build().run().equals(model.run())
        assert ('"series.csv"' in saved.read_text()) == (rate is path)
    with warnings.catch_warnings(action="error"):
        assert model.interventions[0].rate == {1: 30, 2: 10, 3: 0}
