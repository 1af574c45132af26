"""A model with a start date is the model whose times are the days since that date."""

import copy
import datetime
import pickle

import mesa
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date

import household_abm as hh
from household_abm import viz
from household_abm.models import MODELS
from household_abm.values.dates import read_range

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
START = "2020-03-01"  # a Sunday
TOWN = {
    "population": {"households": 200, "composition": 3},
    "disease": {"type": "sir", "infectious_period": "gamma(shape=4, mean=4)"},
    "layers": [{"type": "household", "rate": 0.1}, {"type": "community", "rate": 0.4}],
    "initial_infected": 10,
}
PLAN = hh.Vaccination("random", coverage=0.9)


def town(*interventions, **keywords):
    return hh.HouseholdModel(**TOWN | {"interventions": list(interventions), "rng": 1} | keywords)


def dated(*interventions, **keywords):
    return town(*interventions, **{"start_date": START} | keywords)


def course(model, until=30):
    return model.run(until=until).drop(columns="date", errors="ignore")


def closure(factor=0.2, **timing):
    return hh.ScaleLayer("community", factor, **timing)


@pytest.mark.parametrize(
    "spelling",
    [
        START,
        "1 March 2020",
        20200301,
        datetime.date(2020, 3, 1),
        np.datetime64(START),
        pd.Timestamp(START, tz="Asia/Tokyo"),
        pd.Period(START),
    ],
)
def test_a_date_in_any_form(spelling):
    model = town(closure(start=spelling), start_date=spelling)
    assert model.start_date == model.date == datetime.date(2020, 3, 1)
    assert model.run(until=spelling)["time"].tolist() == [0]


@pytest.mark.parametrize("cls", MODELS.values())
def test_every_model_runs_until_a_date(cls):
    model = cls(start_date="2020-02-27", rng=1)
    table = model.run(until="2020-03-02")
    assert (model.clock, model.date) == (4, datetime.date(2020, 3, 2))
    assert table["date"].iloc[-1] == pd.Timestamp("2020-03-02")
    pd.testing.assert_frame_equal(table.drop(columns="date"), cls(rng=1).run(until=4))


SEASON = "seasonal(amplitude=0.9, period=20, peak={})"
SAME = {
    "start and stop": (closure(start="2020-03-06", stop="2020-03-13"), closure(start=5, stop=12)),
    "a number and a date": (closure(start=5, stop="2020-03-13"), closure(start=5, stop=12)),
    "a length from before time 0": (
        closure(start="2020-02-25", stop="after(14)"),
        closure(stop=9),
    ),
    "over before time 0": (closure(stop="2020-02-20"), closure(1)),
    "a series from before": (
        closure({"2020-02-01": 0.5, "2020-03-11": 0.1}),
        closure({0: 0.5, 10: 0.1}),
    ),
    "a series from later": (closure({"2020-03-11": 0.1}), closure({10: 0.1})),
    "a season": (closure(SEASON.format("2020-03-08")), closure(SEASON.format(7))),
    "isolation": (
        hh.CaseIsolation(5, 0.4, start="2020-02-28", stop="after(10)"),
        hh.CaseIsolation(5, 0.4, stop=8),
    ),
    "rounds": (
        hh.Treatment("recovered", "everyone", coverage=0.3, every=7, start="2020-02-27"),
        hh.Treatment("recovered", "everyone", coverage=0.3, every=7, start=4),
    ),
    "a change": (
        hh.ParameterChange({"layers.community.rate": 0.1}, start="2020-03-05"),
        hh.ParameterChange({"layers.community.rate": 0.1}, start=4),
    ),
    "imports": (
        hh.ImportedCases({"2020-03-04": 3, "2020-03-09": 0}),
        hh.ImportedCases(3, start=3, stop=8),
    ),
    "doses": (
        hh.VaccinationCampaign(PLAN, {"2020-03-04": 25, "2020-03-09": 0}),
        hh.VaccinationCampaign(PLAN, 25, start=3, stop=8),
    ),
}


@pytest.mark.parametrize(("by_date", "by_number"), SAME.values(), ids=list(SAME))
def test_a_date_is_its_days_since_the_start_everywhere(by_date, by_number, tmp_path):
    expected = course(town(by_number))
    pd.testing.assert_frame_equal(course(dated(by_date)), expected)
    hh.Scenario.of(dated(by_date), until="2020-03-31").write(path := tmp_path / "dated.toml")
    scenario = hh.read_scenario(path)
    pd.testing.assert_frame_equal(course(scenario.build(), scenario.until), expected)
    (halfway := dated(by_date)).run(until=4)
    pd.testing.assert_frame_equal(course(pickle.loads(pickle.dumps(halfway))), expected)
    pd.testing.assert_frame_equal(course(halfway.fork(2)), course(copy.deepcopy(halfway).fork(2)))
    if by_number != closure(1):
        assert not course(dated(by_date, start_date="2020-02-28")).equals(expected)


def test_a_models_own_copy_keeps_its_dates_in_another_model():
    own = dated(closure({"2020-03-11": 0.1}, stop="2020-03-21")).interventions[0]
    later = dated(own, start_date="2020-03-06")
    pd.testing.assert_frame_equal(course(later), course(town(closure({5: 0.1}, stop=15))))


def test_a_date_can_be_assigned_in_mid_run():
    model = dated(closure(start=100))
    model.run(until=2)
    model.interventions[0].start = "2020-03-06"
    model.interventions[0].factor = {"2020-01-01": 0.2, "2020-03-13": 1}
    pd.testing.assert_frame_equal(course(model), course(town(closure(start=5, stop=12))))


def test_a_scenario_takes_tomls_own_dates_and_a_key_reaches_one(tmp_path):
    (path := tmp_path / "dated.toml").write_text(
        'format = 1\nmodel = "ball-sir"\nstart_date = 2020-03-01\nuntil = 2020-03-04\n'
        'interventions = [{ type = "scale_layer", layer = "network", stop = 2020-03-09, '
        "factor = { 2020-03-02 = 0.5 } }]"
    )
    scenario = hh.read_scenario(path)
    model = scenario.build(**{"interventions.0.factor.2020-03-03": 0})
    model.run(until=scenario.until)
    assert (model.clock, model.interventions[0].factor) == (3, {1: 0.5, 2: 0})


@pytest.mark.parametrize("day", range(2, 9))
def test_a_weekly_schedule_knows_the_weekday(day):
    week = hh.Schedule(7, {"community": (0, 5)})
    model = dated(schedule=week, start_date=f"2020-03-{day:02}", initial_infected=100)
    model.run(until=14)
    outside = model.transmissions.query("layer == 'community'")
    assert set(outside["date"].dt.day_of_week) == {0, 1, 2, 3, 4}


def test_tables_have_dates():
    model = dated()
    table = model.run(until=5)
    assert list(table)[:2] == ["time", "date"]
    assert table["date"].tolist() == pd.date_range(START, periods=6).tolist()
    model.datacollector.get_model_vars_dataframe()
    model.run(until=7)
    collected = model.datacollector.get_model_vars_dataframe()
    growth = hh.analysis.reproduction_number(model, within=1)
    for rows in collected, model.run(until=7), model.line_list, model.transmissions, growth:
        days = (rows["date"] - pd.Timestamp(START)) / pd.Timedelta(days=1)
        assert np.allclose(days, rows["time"])
    times = [hh.analysis.generation_times(model, start=x, within=1) for x in ("2020-03-03", 2)]
    pd.testing.assert_frame_equal(*times)
    assert "2020-03-08" in repr(model)
    assert "date" not in town().run(until=1)


def test_batch_run_sweeps_the_start_and_has_dates():
    given = {"households": 20, "initial_infected": 10, "start_date": [START, "2021-01-01"]}
    rows = pd.DataFrame(mesa.batch_run(hh.BallSIR, given, max_steps=2, display_progress=False))
    expected = pd.to_datetime(rows["start_date"]) + pd.to_timedelta(rows["time"], unit="D")
    assert rows["date"].tolist() == expected.tolist()


def test_a_sweep_stops_each_start_on_one_date_and_tells_series_apart(tmp_path):
    given = {name: [one] for name, one in TOWN.items()}
    given["start_date"] = [datetime.date(2020, 3, 1), datetime.date(2020, 3, 6)]
    given["interventions"] = [[closure({"2020-03-02": 0})], [closure({"2020-04-02": 0})]]
    options = {"until": "2020-03-20", "burn_in": "2020-03-10", "rng": 1, "paired": True}
    rows = hh.sweep(hh.HouseholdModel, given, **options, out=tmp_path, time_series=True, workers=1)
    assert rows["time"].tolist() == [19, 19, 14, 14]
    assert set(rows["date"]) == {pd.Timestamp("2020-03-20")}
    assert (rows["attack_rate"].to_numpy()[::2] < rows["attack_rate"].to_numpy()[1::2]).all()
    steps = hh.load_sweep(tmp_path, time_series=True)
    assert steps["date"].agg(["min", "max"]).dt.day.tolist() == [1, 20]


def compare(policies, model=hh.HouseholdModel, **options):
    return hh.compare(model, policies, 4, rng=1, workers=1, progress=False, **options)


def test_a_closure_after_the_end_averts_nothing():
    policies = {"none": [], "june": closure({"2020-06-20": 0}), "now": closure(start=START)}
    found = compare(policies, parameters=TOWN | {"start_date": START}, until="2020-03-21")
    averted = found.summary.xs("cumulative_infections", level="outcome")["averted"]
    assert averted["june"] == 0 < averted["now"]
    assert found.curves["date"].max() == pd.Timestamp("2020-03-21")
    assert "to 2020-03-21" in repr(found)
    assert found.plot().axes[-1].get_xlabel() == "Date"
    (model := dated()).run(until="2020-03-05")
    assert "from 2020-03-05" in repr(compare(policies, model, until="2020-03-21"))


def test_without_a_start_date_series_are_never_lined_up_by_their_first_rows():
    early, late = closure({"2020-03-01": 0.9}), closure({"2020-03-11": 0.1})
    assert course(town(late)).equals(course(town(closure(0.1))))
    with pytest.warns(UserWarning, match="time 0 is taken as 2020-03-01.*give start_date"):
        both = town(late, early)
    assert course(both).equals(course(dated(late, early)))
    (running := town()).run(until=3)
    with pytest.warns(UserWarning, match="give start_date"):
        running.fork(1, late)
    with pytest.raises(hh.InputError, match=r"\(2020-03-11\); give start_date"):
        compare({"none": [], "late": late}, parameters=TOWN)
    given = {name: [one] for name, one in TOWN.items()} | {"interventions": [[early], [late]]}
    with pytest.warns(UserWarning, match="2020-03-01, 2020-03-11"):
        hh.sweep(hh.HouseholdModel, given, until=1, workers=1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: town(closure(start=START)), "start: 2020-03-01 is a date.*start_date"),
        (lambda: town(closure(SEASON.format(START))), "is a date.*start_date"),
        (lambda: town().run(until=START), "until: 2020-03-01 is a date.*start_date"),
        (lambda: dated().run(until="2020-02-01"), "2020-02-01, but the clock is.*2020-03-01"),
        (lambda: dated(start_date="2020-02-30"), "start_date must be a date"),
        (lambda: dated(start_date=5), "start_date must be a date"),
        (lambda: dated(start_date="01/03/2020"), "day or the month first"),
        (lambda: closure(start="2020-03-05", stop="2020-03-04"), "before start"),
        (lambda: dated(closure(start="2020-03-05", stop=2)), "before start"),
        (lambda: dated(closure(start=9, stop="2020-03-04")), "before start"),
        (lambda: hh.Disease.sir("gamma(shape=2, mean=2020-03-01)"), "mean cannot be a date"),
    ],
)
def test_bad_dates(make, message):
    with pytest.raises(hh.InputError, match=message):
        make()


def test_a_subclass_keeps_its_own_use_of_the_names():
    class Own(hh.BallSIR):
        def __init__(self, start_date="week 10", **keywords):
            self.start_date = start_date
            super().__init__(households=20, model_reporters={"date": "date"}, **keywords)
            self.date = "today"

    model = Own(rng=1)
    assert (model.start_date, set(model.run(until=2)["date"])) == ("week 10", {"today"})
    reported = dated(model_reporters={"date": lambda model: model.date.weekday()})
    assert reported.run(until=2)["date"].tolist() == [6, 0, 1]


def test_assigning_a_start_date_says_that_it_is_too_late():
    model = town()
    with pytest.warns(UserWarning, match="start_date is fixed"):
        model.start_date = START


def test_the_figure_has_dates():
    (model := dated(closure(start="2020-03-06"))).run(until="2020-03-21")
    figure = viz.epidemic_curve(model)
    ends = [num2date(x).date().isoformat() for x in figure.axes[0].get_xlim()]
    bar = figure.axes[-1].collections[0].get_paths()[0].vertices[:, 0]
    assert (ends, num2date(bar.min()).day) == ([START, "2020-03-21"], 6)


def test_weeks_are_those_of_the_standards():
    for year in range(2008, 2030):
        last = datetime.date(year, 12, 28).isocalendar().week
        for week in 1, 30, last:
            monday = datetime.datetime.fromisocalendar(year, week, 1)
            assert read_range(f"{year}-W{week:02}").first == monday
        assert read_range(f"{year}-W{last + 1}") is None
    # The CDC's years 2014 and 2020 had 53 weeks, and 2015 had 52.
    ends = [read_range(x, weeks=True, sunday=True) for x in ("201453", "202053", "202201")]
    assert [f"{one.last:%F}" for one in ends] == ["2015-01-03", "2021-01-02", "2022-01-08"]
    assert read_range("201553", weeks=True, sunday=True) is None
