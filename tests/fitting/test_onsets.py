import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import household_abm as hh
from household_abm.cli import main
from tests.real_data import real_file

pytestmark = pytest.mark.filterwarnings("error::household_abm.files.tables.ReadingWarning")

DISTRIBUTION, RATE = "gamma(shape=4, mean=4)", 0.5


def trial(households, seed, composition=4, **given):
    """Return the people of households that each get one first case, from the engine."""
    layer = hh.HouseholdLayer(RATE, size_exponent=given.pop("size_exponent", 0))
    model = hh.HouseholdModel(
        hh.RandomHouseholds(households, composition),
        given.pop("disease", hh.Disease.sir(30, profile=DISTRIBUTION)),
        [layer],
        initial_infected="one_per_household",
        step_size=50,
        rng=seed,
        **given,
    )
    return people_of(model)


def people_of(model):
    model.run()
    cases = model.line_list.set_index("person")
    people = pd.DataFrame(
        {
            "household": model.population.household_of,
            "kind": np.array(model.population.kinds)[model.population.kind],
        },
        pd.RangeIndex(1, model.population.people + 1),
    )
    people["onset"], people["recovery"] = cases["infected"], cases["recovered"]
    return people.assign(index=people["onset"] == 0).reset_index(drop=True)


WIDE = 1 - 2 * stats.norm.sf(4)


def assert_holds(fit, **truths):
    for name, truth in truths.items():
        low, high = fit.intervals[name]
        assert low < truth < high, name


def test_hagelloch():
    layers = ["household", "class=1st class", "class=2nd class", "community"]
    path = real_file("outbreaks/hagelloch_measles_1861.csv")
    fit = hh.fit_onsets(path, layers=layers, start=0, all_listed=True)
    apart = fit.rates["community"] / 187
    found = [fit.rates["household"] + apart, fit.rates["1st class"], fit.rates["2nd class"], apart]
    assert [*found, fit.outside_rate] == pytest.approx(
        [0.02687, 0.02389, 0.00293, 0.00083, 0.00063], rel=0.01
    )
    assert fit.log_likelihood == pytest.approx(-619.4, abs=0.05)


def test_harts_study_says_what_became_of_everyone():
    columns = {
        "household": "hoconumber",
        "index": "status",
        "outcome": "infected",
        "onset": "case_swab_ill",
    }
    path = real_file("outbreaks/hart2022_uk_households.xlsx")
    fit = hh.fit_onsets(path, sheet="data", columns=columns, missing={"infected": 9})
    assert fit.intervals["serial_interval_mean"][0] < 5.3  # The top of their interval
    assert "Cases without an onset: 28" in repr(fit)
    assert "unknown: 34" in repr(fit)


PAIRS = pd.DataFrame(
    {
        "household": np.arange(4).repeat(2),
        "index": [1, 0] * 4,
        "onset": [0, 1.5, 0, 0.5, 0, None, 0, None],
        "end": [3, 4, 2, 3, 2, None, 4, None],
    }
)


def test_pairs_have_a_closed_form():
    fit = hh.fit_onsets(PAIRS)
    assert fit.rates["household"] == pytest.approx(2 / (1.5 + 0.5 + 2 + 4), rel=1e-4)
    assert (fit.profile, fit.outside_rate, fit.cases, fit.at_risk) == (None, 0, 2, 4)
    assert hh.fit_onsets(PAIRS, until=1).rates["household"] == pytest.approx(1 / 3.5, rel=1e-4)
    # With no date, the first contact is known only not to have escaped three days.
    undated = PAIRS.assign(onset=[0, None, *PAIRS["onset"][2:]], outcome=[1, 1, 1, 1, 1, 0, 1, 0])
    rate = hh.fit_onsets(undated).rates["household"]
    assert 3 / np.expm1(3 * rate) + 1 / rate == pytest.approx(6.5, rel=1e-3)
    assert hh.fit_onsets(PAIRS, size_dependent=True).unidentified == ("size_exponent",)


def test_dates_are_days():
    days = trial(40, 1).assign(onset=lambda people: np.floor(people["onset"] + 0.5))
    dates = pd.Timestamp("2020-03-10") + pd.to_timedelta(days["onset"], unit="D")
    by_day, by_date = (
        hh.fit_onsets(days.assign(onset=onset), serial_interval=DISTRIBUTION, until=until)
        for onset, until in ((days["onset"], 6), (dates.dt.strftime("%d/%m/%Y"), "16 March 2020"))
    )
    assert by_day.rates == by_date.rates
    assert "after the end of follow-up" in repr(by_date)


def test_covariates_and_the_size_exponent_reach_a_model():
    kinds = [{"child": n, "adult": 2, "share": 0.25} for n in range(4)]
    factors = {
        "susceptibility": {"child": 0.5, "adult": 1},
        "infectivity": {"child": 2, "adult": 1},
    }
    people = trial(1500, 1, kinds, size_exponent=0.7, **factors)
    options = {"susceptibility": "kind", "infectivity": "kind", "size_dependent": True}
    fit = hh.fit_onsets(people, serial_interval=DISTRIBUTION, level=WIDE, **options)
    truths = {
        "susceptibility[kind=child]": 0.5,
        "infectivity[kind=child]": 2,
        "rates[household]": RATE,
    }
    assert_holds(fit, size_exponent=0.7, **truths)
    assert (
        fit.intervals["susceptibility[kind=child]"][1]
        < 1
        < fit.intervals["infectivity[kind=child]"][0]
    )
    assert fit.intervals["size_exponent"][0] > 0
    model = hh.HouseholdModel(
        hh.RandomHouseholds(5, 3), hh.Disease.sir(30, profile=fit.profile), fit.layers
    )
    assert model.rates["household"] == fit.rates["household"]


@pytest.mark.parametrize("whole_days", [False, True])
def test_every_layer_is_recovered_from_one_outbreak(whole_days):
    layers = [
        hh.HouseholdLayer(0.06),
        hh.GroupLayer(0.006, "club", size=20),
        hh.CommunityLayer(0.15),
    ]
    disease = hh.Disease.sir("gamma(shape=6, mean=6)")
    model = hh.HouseholdModel(
        hh.RandomHouseholds(300, 4), disease, layers, initial_infected=20, rng=1
    )
    people = people_of(model).drop(columns="index").assign(club=model.population.groups["club"])
    if whole_days:
        people[["onset", "recovery"]] = np.floor(people[["onset", "recovery"]] + 0.5)
    names = ["household", "club", "community"]
    fit = hh.fit_onsets(people, columns={"end": "recovery"}, layers=names, level=WIDE)
    assert_holds(fit, **{f"rates[{layer.name}]": layer.rate for layer in layers})
    assert fit.intervals["outside_rate"][0] == 0
    assert fit.goodness_of_fit.p_value > 1e-4


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"end": [3, 1, 2, 3, 2, None, 4, None]}, {}, "row 2: the end comes before the onset"),
        ({"onset": [0, "soon", 0, 1, 0, None, 0, None]}, {}, "row 2: onset must be a number"),
        ({"onset": [0, None] * 4, "end": [3, None] * 4}, {}, "nothing to fit"),
        ({"onset": [0, 3.5, 0, 0.5, 0, None, 0, None]}, {"outside": False}, "row 2: no case"),
        ({}, {"outside": True}, "how long each household was followed"),
        ({}, {"layers": ["community"]}, "are no community"),
        ({}, {"layers": ["school"]}, "layers names 'school'"),
        ({}, {"columns": {"end": "end"}, "serial_interval": "gamma"}, "not both"),
        ({"age": [1, None] * 4}, {"susceptibility": "age"}, "row 2: age is missing"),
    ],
)
def test_bad_input(change, options, cause):
    with pytest.raises(hh.InputError, match=cause):
        hh.fit_onsets(PAIRS.assign(**change), **options)


def test_the_command(tmp_path, capsys):
    PAIRS.to_csv(path := tmp_path / "a.csv", index=False)
    assert main(["fit", str(path), "--onsets", "--json", "--plot", str(tmp_path / "a.png")]) == 0
    assert json.loads(capsys.readouterr().out)["rates"]["household"] == pytest.approx(
        0.25, rel=1e-4
    )
    assert main(["fit", str(path), "--layer", "household"]) == 0
    assert "2 cases among 4 at risk" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("whole_days", [False, True])
def test_intervals_cover_about_as_often_as_they_claim(whole_days):
    studies, rng = 40, np.random.default_rng(1)
    people = trial(150 * studies, 1)
    if whole_days:
        people["onset"] = np.floor(people["onset"] + rng.random(150 * studies)[people["household"]])
    fits = [
        hh.fit_onsets(one, level=0.8) for _, one in people.groupby(people["household"] % studies)
    ]
    for name, truth in {
        "rates[household]": RATE,
        "serial_interval_mean": 4,
        "serial_interval_sd": 2,
    }.items():
        covered = sum(low < truth < high for low, high in (fit.intervals[name] for fit in fits))
        assert stats.binomtest(covered, studies, 0.8).pvalue > 1e-3, name
        values = [fit.values[name] for fit in fits]
        assert np.mean(values) == pytest.approx(truth, abs=4 * stats.sem(values)), name
    rejected = sum(fit.goodness_of_fit.p_value < 0.05 for fit in fits)
    assert stats.binomtest(rejected, studies, 0.05, "greater").pvalue > 1e-3
