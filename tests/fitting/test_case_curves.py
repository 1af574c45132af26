"""Case curves as agencies publish them, and what `calibrate` makes of them."""

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.files.tables import ReadingWarning
from household_abm.fitting.calibration import calibrate as calibration
from tests.advice import following_advice
from tests.fitting.town import LOCKDOWN, calibrate

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:The (approximation|draws|data say|model cannot)"
)


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Return what `calibrate` makes of some text, without its runs."""

    class Read(Exception):
        pass

    def stop(*_):
        raise Read

    tried, kept = calibration._tried, []
    monkeypatch.setattr(calibration, "_tried", lambda *x: kept.append(tried(*x)) or kept[-1])
    monkeypatch.setattr(calibration, "Sampler", stop)

    def read(data, **options):
        if isinstance(data, str):
            (tmp_path / "cases.csv").write_text(data.replace(" / ", "\n"))
            data = tmp_path / "cases.csv"
        with pytest.raises(Read):
            calibrate(data, **options)
        series = kept[-1].series
        spell = series.calendar.day_of
        rows = zip(series.times, series.times - series.since, series.counts[0], strict=True)
        rows = [(spell(time), length, None if np.isnan(x) else x) for time, length, x in rows]
        return series.names, spell(kept[-1].settings["start"]), rows

    return read


DAILY = [("2022-05-30", 1, 4), ("2022-05-31", 1, 9), ("2022-06-01", 1, 7)]
WEEKLY = [("2021-12-26", 7, 11), ("2022-01-02", 7, 48), ("2022-01-09", 7, 30)]
NEW = ("new_infections",)


@pytest.mark.parametrize(
    "text",
    [
        "date,N / 2022-05-30,4 / 2022-05-31,9 / 2022-06-01,7",
        "date,N / 2022-06-01,7 / 2022-05-31,9 / 2022-05-30,4",
        "date,N / 20220530,4 / 20220531,9 / 20220601,7",
        "date,N / 20220530.0,4 / 20220531.0,9 / 20220601.0,7",
        "date,N / 2022-05-30T18:00,4 / 2022-05-31T17:00,9 / 2022-06-01T18:00,7",
        "date,N / 2022-05-30 18:00,4 / 2022-05-31 18:00,9 / 2022-06-01 18:00,7",
        "dateRep,day,month,N / 01/06/2022,1,6,7 / 31/05/2022,31,5,9 / 30/05/2022,30,5,4",
        "reported,day,N / 2022-05-30,150,4 / 2022-05-31,151,9 / 2022-06-01,152,7",
        "year,month,day,N / 2022,5,30,4 / 2022,5,31,9 / 2022,6,1,7",
        "time,date,N / 1,2022-05-30,4 / 2,2022-05-31,9 / 3,2022-06-01,7",
        "area,date,N / East,2022-05-30,4 / East,2022-05-31,9 / East,2022-06-01,7",
        "2022-05-30,2022-06-01 / date,N / 2022-05-30,4 / 2022-05-31,9 / 2022-06-01,7",
        "what,5/30/22,5/31/22,6/1/22 / N,4,9,7",
        "what,X5.30.22,X5.31.22,X6.1.22 / N,4,9,7",
        "Cases by day / what,20220601,20220531,20220530 / N,7,9,4",
    ],
)
def test_spellings_of_three_days(read, text):
    assert read(text.replace("N", "new_infections")) == (NEW, "2022-05-29", DAILY)


@pytest.mark.parametrize(
    "text",
    [
        "date,N / 2021-12-26,11 / 2022-01-02,48 / 2022-01-09,30",
        "week,N / 2021-W51,11 / 2021-W52,48 / 2022-W01,30",
        "date,N / 2022W01,30 / 2021W52,48 / 2021W51,11",
        "week,N / 202151,11 / 202152,48 / 202201,30",
        "date,N / 202151,11 / 202152,48 / 202201,30",
        "week,N / 2021.51,11 / 2021.52,48 / 2022.01,30",
        "date,N / Week 51 2021,11 / Week 52 2021,48 / Week 1 2022,30",
        "Meldewoche,N / 51/2021,11 / 52/2021,48 / 1/2022,30",
        "year,week,N / 2021,W51,11 / 2021,W52,48 / 2022,W01,30",
        "year_week,N / 2021-51,11 / 2021-52,48 / 2022-01,30",
        "year,week,N / 2021,51,11 / 2021,52,48 / 2022,1,30",
        "week_starting,N / 2021-12-20,11 / 2021-12-27,48 / 2022-01-03,30",
        "week,week_ending,N / 51,2021-12-26,11 / 52,2022-01-02,48 / 1,2022-01-09,30",
    ],
)
def test_spellings_of_three_weeks(read, text):
    assert read(text.replace("N", "new_infections")) == (NEW, "2021-12-19", WEEKLY)


def test_periods_of_pandas(read):
    weeks = pd.period_range("2021-12-20", periods=3, freq="W")
    assert read(pd.Series([11, 48, 30], weeks, name="new_infections"))[2] == WEEKLY
    months = pd.DataFrame(
        {"new_infections": [5, 8]}, pd.period_range("2020-01", periods=2, freq="M")
    )
    assert read(months) == (NEW, "2019-12-31", [("2020-01-31", 31, 5), ("2020-02-29", 29, 8)])


def test_a_frame_with_dates_across_keeps_the_names_of_its_rows(read):
    data = pd.DataFrame([[1, 0, 2], [4, 9, 7]], ["A", "B"], pd.date_range("2022-05-30", periods=3))
    assert read(data, columns={"new_infections": "B"})[2] == DAILY


def test_month_numbers_are_not_days_in_silence(read):
    with pytest.warns(ReadingWarning, match="each month is taken as one unit"):
        read("month,new_infections / 1,4 / 2,9", columns={"time": "month"})


@pytest.mark.parametrize(
    "text",
    [
        "date,new_cases / 2022-05-30,4 / 2022-05-31,9 / 2022-06-01,7",
        "date,tests,deaths,cases / 2022-05-30,80,0,4 / 2022-05-31,90,1,9 / 2022-06-01,70,0,7",
        "data,totale_positivi,nuovi_positivi / 2022-05-30,4,4 / 2022-05-31,13,9 / 2022-06-01,20,7",
        "date,new_infections,tests / 2022-05-30,4,80 / 2022-05-31,9,90 / 2022-06-01,7,70",
        "date,cases / 2022-05-30,4 / 2022-05-31,9 / 2022-06-01,7 / Total,20",
        "date,cases / 2022-05-30,4 / 2022-05-31,9 / 2022-06-01,7 / ,3",
        "onset,report,cases / 2022-05-30,2022-06-02,4 / 2022-05-31,2022-06-04,9"
        " / 2022-06-01,2022-06-05,7",
        "date,cases,area,sex / 2022-05-30,4,1,f / 2022-05-30,1,1,m / 2022-05-30,2,2,f"
        " / 2022-05-31,9,1,f / 2022-05-31,3,1,m / 2022-05-31,5,2,f / 2022-06-01,7,1,f",
        "state,country,lat,5/30/22,5/31/22,6/1/22 / ,Peru,-9.2,4,9,7 / Yukon,Canada,64.3,0,1,0",
    ],
)
def test_following_the_advice_gives_the_daily_cases(read, text):
    assert following_advice(read, text)[0] == (NEW, "2022-05-29", DAILY)


@pytest.mark.parametrize(
    ("column", "counts", "name"),
    [
        ("total_cases", [4, 13, 20], "cumulative_infections"),
        ("total_cases", [4, 13, 9], "new_infections"),
        ("confirmed", range(20), "cumulative_infections"),
        ("daily_cases", range(20), "new_infections"),
        ("in_bed", [4, 13, 20], "infected"),
        ("active_cases", [4, 13, 9], "infected"),
        ("new_infection", [4, 13, 9], "new_infections"),
    ],
)
def test_the_advice_names_what_a_column_counts(read, column, counts, name):
    data = pd.DataFrame({"time": range(1, len(counts) + 1), column: counts})
    assert following_advice(read, data)[0][0] == (name,)


def test_a_column_that_is_fitted_as_another_kind_of_count_is_named(read):
    data = pd.DataFrame({"time": [1, 2, 3], "new_cases": [4, 9, 7], "cum_cases": [4, 13, 20]})
    assert following_advice(read, data, columns={"infected": "new_cases"})[0][0] == NEW
    names = following_advice(read, data, columns={"new_infections": "cum_cases"})[0][0]
    assert names == ("cumulative_infections",)


WEEKDAYS = "date,new_infections / 2022-05-05,6 / 2022-05-06,12 / {}2022-05-09,50"
LATE = "date,new_infections / 2022-05-08,3 / 2022-05-15,14 / 2022-05-23,41 / 2022-05-29,38"


@pytest.mark.parametrize("weekend", ["", "2022-05-07, / 2022-05-08, / "])
def test_an_absent_date_is_what_the_user_says(read, weekend):
    text, first = WEEKDAYS.format(weekend), [("2022-05-05", 1, 6), ("2022-05-06", 1, 12)]
    assert read(text, absent="next")[2] == [*first, ("2022-05-09", 3, 50)]
    zeros = [("2022-05-07", 1, 0), ("2022-05-08", 1, 0)]
    assert read(text, absent="zero")[2] == [*first, *zeros, ("2022-05-09", 1, 50)]
    known = [row for row in read(text, absent="gap")[2] if row[2] is not None]
    assert known == [*first, ("2022-05-09", 1, 50)]


def test_absent_dates_are_never_passed_over_in_silence(read):
    with pytest.warns(ReadingWarning, match="no row for 2022-05-07, 2022-05-08, which are gaps"):
        read(WEEKDAYS.format(""))
    assert [length for _, length, _ in read(LATE)[2]] == [7, 7, 8, 6]
    with pytest.warns(ReadingWarning, match="6 to 21 days.*2022-06-05, 2022-06-12.*next row"):
        read(f"{LATE} / 2022-06-19,2")
    assert read(f"{LATE} / 2022-06-19,2", absent="gap")[2][-1] == ("2022-06-19", 7, 2)
    assert read(WEEKDAYS.format("").replace("new_infections", "infected"))[0] == ("infected",)


def test_week_numbers_are_not_days(read):
    text = "week,new_infections / 51,11 / 52,48 / 1,30"
    weeks = [("357", 7, 11), ("364", 7, 48), ("371", 7, 30)]
    assert following_advice(read, text)[0] == (NEW, "350", weeks)
    assert read("week,new_infections / W51,11 / W52,48 / W1,30", period=7)[2] == weeks
    text = "week,new_infections / 1,11 / 2,48"
    in_weeks = (NEW, "0", [("1", 1, 11), ("2", 1, 48)])
    assert read(text, period=1) == in_weeks
    with pytest.warns(ReadingWarning, match="one unit of time"):
        assert read(text, parameters={"disease.infectious_period": 0.6}) == in_weeks
    days = [("2022-05-08", 7, 11), ("2022-05-15", 7, 48)]
    assert read(text, parameters={"start_date": "2022-05-01"}) == (NEW, "2022-05-01", days)


def test_all_negative_corrections_at_once(read):
    data = pd.DataFrame({"time": range(1, 7), "new_infections": [4, 1, -2, 22, -7, 31]})
    with pytest.raises(hh.InputError, match=r"rows 3, 5: .* not -2, -7"):
        read(data)
    expected = {"zero": [4, 1, 0, 22, 0, 31], "gap": [4, 1, None, 22, None, 31]}
    for negative, counts in expected.items():
        assert [row[2] for row in read(data, negative=negative)[2]] == counts
    assert [row[2] for row in following_advice(read, data)[0][2]] == [3, 0, 0, 15, 0, 31]


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_for_thousands(read, mark):
    text = f"time;infected / 1;640 / 2;1{mark}180 / 3;2{mark}045 / 4;870"
    with pytest.warns(ReadingWarning, match="is read as 1,180"):
        found = read(text)
    assert [row[2] for row in found[2]] == [640, 1180, 2045, 870]
    assert following_advice(read, text)[0] == found
    assert read(text, thousands=False)[2][1][2] == 1.18
    means = f"time;infected / 1;12 / 2;12{mark}286 / 3;13{mark}571"
    assert read(means)[2][1][2] == 12.286


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,new_infections / 44711,4 / 44712,9", "day numbers, so that is read as 2022-05-30"),
        ("day,month,new_infections / 16,5,4 / 17,5,9", "a day of the month"),
        ("time,new_infections / 1,2000 / 2,1500", "adds up to 3,500.*population of 3,000"),
        ("time,infected / 1,20 / 2,4000", "reaches 4,000"),
        ("time,prevalence / 1,0.5 / 2,12", "share of 1"),
        ("date,infected / 2022-05-02,1 / 2022-05-04,3 / 2022-05-03,2", "rows were sorted"),
    ],
)
def test_doubts_are_named(read, text, message):
    with pytest.warns(ReadingWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("day,infected / 30,4 / 31,9 / 1,7", {}, "days of the month"),
        ("date,infected / 20220530,4 / 20220532,9", {}, "must be a date, not '20220532'"),
        ("week,infected / 2021-W52,4 / 2021-W53,9", {}, "not '2021-W53'"),
        ("date,infected / 202101,4 / 202102,9", {}, "a week or a month of 2021"),
        ("date,infected / 2 May,4 / 3 May,9", {}, "write dates with their year"),
        ("area,5/2/22,5/3/22 / A,1,2", {}, "dates run across the header.*day_first"),
        ("time,infected / 1,4", {"absent": "hold"}, "absent: unknown choice"),
        ("time,infected / 1,4", {"where": "East"}, "where must map"),
        ("time,infected / 1,4 / 2,-1", {"negative": "subtract"}, "negative='gap'"),
        ("time,infected / 1,4", {"start": "2022-05-01"}, "the data's times are numbers"),
        (
            "date,infected / 2022-05-02,4",
            {"priors": {"start_date": ("2022-04-01", "2022-05-01")}},
            "under the key start",
        ),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(hh.InputError, match=message):
        read(text, **options)


def test_a_models_own_date_is_the_start_and_dates_counts_that_have_none(read):
    own = {"parameters": {"start_date": "2022-05-20"}}
    assert read("date,infected / 2022-05-30,4", **own)[1] == "2022-05-20"
    assert read("date,infected / 2022-05-30,4", **own, start="2022-05-25")[1] == "2022-05-25"
    assert read("time,infected / 3,4", **own)[1:] == ("2022-05-20", [("2022-05-23", 1, 4)])
    with pytest.warns(ReadingWarning, match="the counts have no dates.*start_date"):
        read("time,infected / 3,4", parameters={"interventions": LOCKDOWN})


def test_a_target_is_measured_on_the_datas_calendar(read):
    closure = {"interventions": hh.ScaleLayer("community", start="2022-06-11")}
    targets = {"secondary_attack_rate": (0.3, 0.05)}
    assert (
        read("date,infected / 2022-05-30,4", parameters=closure, targets=targets)[1] == "2022-05-29"
    )
