"""Profiles and factors by the calendar, as they are given, changed and stored."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import household_abm as hh
from household_abm.analysis.timeline import timeline
from household_abm.cli import main
from household_abm.distributions import parse_period
from household_abm.distributions.profiles import TOLERANCE, knots
from tests.small_models import history, warned

GAMMA = "gamma(shape=9, mean=2.85)"
SEASON = "seasonal(amplitude=0.5, period=7, peak=2)"
STEPS = {0: 1, 2.5: 0.4, 10: 2}
POINTS = {0: 0, 1.5: 0.5, 4: 0}
DAYS = pd.to_datetime(["2020-02-28 00:00", "2020-03-01 12:00", "2020-03-09 00:00"])


def keywords(profile=GAMMA, factor=STEPS):
    return {
        "population": {"households": 100},
        "disease": {"type": "sir", "infectious_period": 8, "profile": profile},
        "layers": [{"type": "household", "rate": 0.5}, {"type": "community", "rate": 1.5}],
        "interventions": [{"type": "scale_layer", "layer": "community", "factor": factor}],
        "initial_infected": 10,
    }


def build(profile=GAMMA, factor=STEPS, **others):
    return hh.HouseholdModel(**keywords(profile, factor) | others, rng=1)


def outcome(model):
    model.run(until=40)
    assert len(history(model)) > 30
    return history(model)


def as_objects(profile, factor):
    return keywords() | {
        "disease": hh.Disease.sir(8, profile=profile),
        "interventions": [hh.ScaleLayer("community", factor)],
    }


@pytest.mark.parametrize(
    "distribution",
    [
        GAMMA,
        "gamma(1, mean=1e-6)",
        "gamma(1.01, mean=3)",
        "gamma(10000, mean=3)",
        "weibull(1.2, mean=5)",
        "weibull(500, mean=5)",
        "lognormal(mean=5, sd=50)",
        stats.triang(0.3, 1, 4),
        stats.pareto(1.5),
    ],
    ids=lambda distribution: str(parse_period(distribution)),
)
def test_a_tabulated_distribution_has_the_right_distribution_function(distribution):
    distribution = parse_period(distribution)
    ages, heights, areas = knots(distribution)
    along = np.linspace(0, 1, 18)[:, None]
    under_line = heights[:-1] * along + np.diff(heights) * along**2 / 2
    drawn = areas[:-1] + np.diff(areas) * under_line / under_line[-1]
    assert np.abs(drawn - 1 + distribution.sf(ages[:-1] + np.diff(ages) * along)).max() < TOLERANCE
    assert 1 - areas[-1] < TOLERANCE
    assert len(ages) < 5000


@pytest.mark.parametrize("factor", [STEPS, SEASON])
def test_a_seed_fixes_the_trajectory_whatever_the_steps_and_through_a_pickle(factor):
    expected = outcome(build(factor=factor))
    for step_size in 0.13, 40:
        assert outcome(build(factor=factor, step_size=step_size)) == expected
    model = build(factor=factor)
    model.run(until=2)
    assert outcome(pickle.loads(pickle.dumps(model))) == expected


FORMS = {
    "mapping": dict,
    "text keys": lambda table: {str(time): value for time, value in table.items()},
    "pairs": lambda table: list(table.items()),
    "array": lambda table: np.array(list(table.items())),
    "series": pd.Series,
    "frame": lambda table: pd.DataFrame(list(table.items()), columns=["time", "value"]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("declare", [keywords, as_objects])
def test_every_form_of_table_runs_alike_and_can_be_saved(form, declare, tmp_path):
    expected = outcome(build(POINTS))
    for profile in form(POINTS), {"infected": form(POINTS)}, {"infected": {"person": form(POINTS)}}:
        model = hh.HouseholdModel(**declare(profile, form(STEPS)), rng=1)
        hh.Scenario.of(model).write(tmp_path / "saved.toml")
        assert outcome(model) == expected
        assert outcome(hh.read_scenario(tmp_path / "saved.toml").build()) == expected


def test_dates_count_in_days_from_the_first(tmp_path):
    series = pd.Series(STEPS.values(), DAYS)
    series.to_csv(tmp_path / "pandas.csv")
    (tmp_path / "times.csv").write_text("day;factor\n0;1\n2,5;0,4\n10;2\n")
    files = tmp_path / "pandas.csv", str(tmp_path / "times.csv")
    for given in series, series.tz_localize("America/New_York"), series.reset_index(), *files:
        assert hh.ScaleLayer("community", given).factor == STEPS
    dates = {datetime.date(2020, 2, 28): 1, datetime.date(2020, 3, 1): 0}
    assert hh.ScaleLayer("community", dates).factor == {0: 1, 2: 0}


def test_a_file_is_found_beside_its_scenario(tmp_path):
    (tmp_path / "factors.csv").write_text("0,1\n2.5,0.4\n10,2\n")
    model = build(factor=str(tmp_path / "factors.csv"))
    hh.Scenario.of(model).write(tmp_path / "saved.toml")
    assert 'factor = "factors.csv"' in (tmp_path / "saved.toml").read_text()
    assert outcome(hh.read_scenario(tmp_path / "saved.toml").build()) == outcome(build())


@pytest.mark.parametrize("declare", [keywords, as_objects])
@pytest.mark.parametrize(
    ("before", "key", "after"),
    [
        ((GAMMA, 1), "disease.profile.mean", ("gamma(9, mean=1)", 1)),
        ((GAMMA, 1), "disease.profile.infected.mean", ("gamma(9, mean=1)", 1)),
        (({"infected": GAMMA}, 1), "disease.profile.mean", ("gamma(9, mean=1)", 1)),
        ((POINTS, 1), "disease.profile.1.5", (POINTS | {1.5: 1}, 1)),
        ((POINTS, 1), "disease.profile.infected.4", (POINTS | {4: 1}, 1)),
        ((GAMMA, SEASON), "interventions.0.factor.amplitude", (GAMMA, "seasonal(1, 7, 2)")),
        ((GAMMA, STEPS), "interventions.0.factor.2.5", (GAMMA, STEPS | {2.5: 1})),
        ((GAMMA, STEPS), "interventions.0.factor.5", (GAMMA, {2.5: 0.4, 5: 1, 10: 2})),
    ],
)
def test_dotted_keys_reach_in(declare, before, key, after):
    scenario = hh.Scenario(hh.HouseholdModel, declare(*before), 1)
    assert outcome(scenario.build(**{key: 1})) == outcome(build(*after))


@pytest.mark.filterwarnings("ignore:the peak rests on padding")
def test_the_command_line_and_sweeps(tmp_path):
    scenario = hh.Scenario(hh.HouseholdModel, keywords(), 1)
    scenario.write(path := tmp_path / "saved.toml")
    for setting in "interventions.0.factor={0=1, 2.5=0}", "disease.profile=[[0, 1], [2, 0]]":
        assert main(["run", str(path), "--set", setting]) == 0
    varied = {"interventions.0.factor": [{0: 0}, pd.Series(STEPS), SEASON]}
    varied["disease.profile.mean"] = [2, 3]
    table = hh.sweep(scenario, varied, workers=1, out=tmp_path / "sweep", progress=False)
    assert (table["infections_community"] > 0).tolist() == [False] * 2 + [True] * 4


def factors(model):
    return [model._gateway.of_layers(field).tolist() for field in ("factor", "seasonal_max")]


def test_a_table_is_in_model_time_and_holds_only_while_in_force():
    scale = hh.ScaleLayer("community", {1: 0.5, 3: 0.2, 4: 1, 5: 3, 7: 4}, start=2, stop=6)
    model, seen = build(interventions=[scale]), []
    for time in range(1, 9):
        model.run(until=time)
        seen.append(factors(model)[0][1])
    assert seen == [1, 0.5, 0.2, 1, 3, 1, 1, 1]
    assert timeline(model) == {"Scale layer community": [(2, 4), (5, 6)]}


def test_assignments_replace_steps_and_seasons():
    model = build()
    (scale,) = model.interventions
    model.run(until=1)
    scale.factor = SEASON
    model.run(until=3)
    assert factors(model) == [[1, 1], [0, 1.5]]
    scale.layer = "household"
    assert factors(model) == [[1, 1], [1.5, 0]]
    scale.active = False
    assert factors(model) == [[1, 1], [0, 0]]
    scale.active = True
    scale.factor = STEPS
    assert factors(model) == [[0.4, 1], [0, 0]]
    with pytest.raises(hh.InputError, match="whole new one"):
        scale.factor[20] = 0
    twin = model.fork(rng=2)
    twin.run(until=10)
    assert factors(twin) == [[2, 1], [0, 0]]


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ("gamma(0.5, mean=2)", "no bounded density"),
        ("weibull(0.9, mean=2)", "no bounded density"),
        (3, "no bounded density"),
        (stats.poisson(3), "no bounded density"),
        (stats.beta(2, 0.5), "no bounded density"),
        ({0: 1, 1: -1}, "value at 1 must be a finite number, 0 or more"),
        ({0: 1, 1: np.inf}, "must be a finite number"),
        ({2: 1, 1: 1}, "1 comes after 2"),
        ({-1: 1, 1: 1}, "time since the state began"),
        ({1: 1}, "two points"),
        ([0.1, 0.5, 0.2], "pairs"),
        (lambda age: 1, "not a function"),
        ({"infectd": GAMMA}, "did you mean 'infected'"),
        ({"recovered": GAMMA}, "recovered is not infectious"),
        ({"infected": {"child": GAMMA}}, "each of the types person"),
    ],
)
def test_bad_profiles(profile, message):
    with pytest.raises(hh.InputError, match=message):
        build(profile)


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ({30: 1, 10: 0}, "10 comes after 30"),
        ({0: -35}, r"1 \+ change / 100"),
        ({0: 1, 1: np.nan}, "value at 1 must be a finite number"),
        ({0: 1, "2020-03-01": 1}, "mix dates and numbers"),
        ({"01/03/2020": 1}, "such as 2020-03-23"),
        ({"0": {"5": 1}}, "quotation marks"),
        ({}, "at least one"),
        ("seasonal(amplitude=2, period=7)", "from 0 to 1"),
        ("seasonal(amplitude=0.2)", "missing period"),
        ("half", "a table such as"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_factors(factor, message):
    with pytest.raises(hh.InputError, match=message):
        hh.ScaleLayer("community", factor)


def test_a_fault_in_a_file_names_its_line(tmp_path):
    (path := tmp_path / "mobility.csv").write_text("date,change\n2020-03-01,2\n2020-03-02,-35\n")
    with pytest.raises(hh.InputError, match=r"mobility.csv, line 3: .*change / 100"):
        hh.ScaleLayer("community", path)


def test_theory_declines_a_calendar():
    model = hh.BallSIR(households=10, interventions=[hh.ScaleLayer("network", SEASON)])
    assert not model.theory.applies


def test_a_distribution_that_its_state_cuts_short_warns():
    disease = hh.Disease.sir("exponential(mean=2.85)", profile="gamma(shape=9, mean=2.85)")
    lost = 1 - (1 + 1 / 9) ** -9
    with pytest.warns(UserWarning, match=f"ends with {lost:.0%} of its profile"):
        hh.HouseholdModel(hh.RandomHouseholds(5, 2), disease, [hh.HouseholdLayer(1)])


def profiled(disease, **keywords):
    population = hh.RandomHouseholds(100, [{"child": 1, "adult": 1, "share": 1}])
    given = {"initial_infected": 20, "rng": 1} | keywords
    return hh.HouseholdModel(population, disease, [hh.CommunityLayer(1.5)], **given)


def periods(model):
    model.run()
    cases = model.line_list
    return (
        (cases.recovered - cases.infected).round(6).groupby(cases.kind).unique().map(list).tolist()
    )


@pytest.mark.filterwarnings("error")
def test_without_a_period_a_state_ends_when_its_profile_is_spent():
    spent = round(stats.gamma(9, scale=2.85 / 9).ppf(0.999), 6)
    table = {0: 0, 2: 1, 6: 0, 9: 0}
    by_type = {"infected": {"child": table, "adult": GAMMA}}
    own = hh.Disease(
        ["susceptible", "infected", "recovered"],
        [hh.Transition("infected", "recovered")],
        profile=table,
    )
    for disease, expected in (
        (hh.Disease.sir(profile=GAMMA), [[spent], [spent]]),
        (hh.Disease.seir(2, profile=by_type), [[6], [spent]]),
        ({"type": "sir", "profile": table}, [[6], [6]]),
        (own, [[6], [6]]),
    ):
        model = profiled(
            disease, interventions=hh.ScaleLayer("community", 0.9, start="prevalence(above=0.1)")
        )
        assert periods(model) == expected
        assert model.peak[1] > 20
    assert profiled(hh.Disease.sir(profile=GAMMA)).theory.r0 == pytest.approx(1.5 * 0.999, rel=1e-4)


def test_the_period_follows_a_changed_profile_through_a_file(tmp_path):
    hh.Scenario.of(profiled(hh.Disease.sir(profile=GAMMA))).write(tmp_path / "town.toml")
    scenario = hh.read_scenario(tmp_path / "town.toml")
    ((usual,), _), ((longer,), _) = (
        periods(scenario.build(**changes)) for changes in ({}, {"disease.profile.mean": 5.7})
    )
    assert longer == pytest.approx(2 * usual)


def test_a_period_is_needed_without_a_profile():
    for attempt in (
        hh.Disease.sir,
        lambda: hh.Disease(["susceptible", "infected"], [hh.Transition("infected", "susceptible")]),
        lambda: hh.Disease.sirs(profile=GAMMA),
    ):
        with pytest.raises(hh.InputError, match=r"needs an? (\w+_)?period"):
            attempt()


@pytest.mark.filterwarnings("error")
def test_a_peak_or_a_trigger_that_rests_on_padding_is_warned_of():
    padded = hh.Disease.sir(15, profile=GAMMA)
    model = profiled(
        padded, interventions=hh.ScaleLayer("community", start="count(recovered, above=9)")
    )
    model.run()
    warned("the peak rests on padding.*55%", lambda: model.peak)
    for start in "prevalence(above=0.1)", "count(infected, above=5)":
        closure = hh.ScaleLayer("community", start=start)
        warned("trigger .* rests on padding", lambda one=closure: model.add_intervention(one))
    scenario = hh.Scenario.of(profiled(padded))
    warned("the peak rests on padding", lambda: hh.sweep(scenario, {}, 3, workers=1))
    assert profiled(hh.Disease.sir(8, profile=GAMMA)).peak == (0, 20)
