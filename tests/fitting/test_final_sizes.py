import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import household_abm as hh
from household_abm.distributions import parse_period
from tests.household_distribution import final_size_distribution
from tests.real_data import real_file


def counts(*rows):
    return pd.DataFrame(rows, columns=["susceptible", "infected", "households"])


def test_longini_and_koopman():
    fit = hh.fit_final_sizes(real_file("outbreaks/longini_koopman1982_table1.csv"))
    assert (round(fit.community_escape, 3), round(fit.household_escape, 3)) == (0.886, 0.834)

    def chances(b, q):
        one, two = 3 * (1 - b) * (b * q) ** 2, 3 * b * q**2 * (1 - b**2 - 2 * (1 - b) * b * q)
        return np.array([b**3, one, two, 1 - b**3 - one - two])

    seen = np.array([29, 9, 2, 2])
    best = chances(fit.community_escape, fit.household_escape)
    assert fit.log_likelihood == pytest.approx(seen @ np.log(best))
    assert fit.goodness_of_fit.p_value == pytest.approx(stats.chisquare(seen, 42 * best, 2).pvalue)
    for q in fit.intervals["household_escape"]:
        top = optimize.minimize_scalar(lambda b, q=q: -seen @ np.log(chances(b, q)), bounds=(0, 1))
        assert 2 * (fit.log_likelihood + top.fun) == pytest.approx(3.8415, abs=1e-3)


def test_tecumseh():
    fit = hh.fit_final_sizes(real_file("outbreaks/haber1988_table1_tecumseh_1977_78.csv"))
    assert round(1 - fit.community_escape, 3) == 0.140
    assert round(fit.secondary_attack_rate, 3) == 0.155
    assert fit.table["expected"].sum() == pytest.approx(278)


@pytest.mark.parametrize(
    ("distribution", "rate"), [("constant(1)", 0.4261), ("exponential(mean=1)", 0.5295)]
)
def test_a_row_a_person(distribution, rate):
    fit = hh.fit_final_sizes(real_file("outbreaks/sashts_metadata.csv"), distribution)
    assert fit.household_rate == pytest.approx(rate, abs=5e-5)
    assert fit.community_escape == 1
    assert fit.table["infected"] @ fit.table["observed"] == 153
    assert fit.parameters == {
        "household_rate": fit.household_rate,
        "infectious_period": distribution,
    }


def test_layouts_agree_with_the_closed_form():
    people = {"hhid": list("aabbccdd"), "index": [1, 0] * 4, "pcr": [1, 1] + [1, 0] * 3}
    homes = pd.DataFrame({"size": [2] * 4, "cases": [2, 1, 1, 1]})
    for data, options in [
        (counts((1, 0, 3), (1, 1, 1)), {"index_cases": 1}),
        (homes, {"index_cases": 1, "includes_index": True}),
        (pd.DataFrame(people), {}),
    ]:
        fit = hh.fit_final_sizes(data, "exponential(mean=5)", **options)
        assert fit.household_rate == pytest.approx(1 / 15, rel=1e-4)
        assert fit.secondary_attack_rate == pytest.approx(0.25, rel=1e-4)


def test_size_exponent_is_recovered_and_reaches_the_layer():
    rows = [
        (n, k, round(1e6 * p))
        for n in (1, 2, 4)
        for k, p in enumerate(
            final_size_distribution(n, [parse_period(1)], 0.6 / n**0.7, index_cases=1)
        )
    ]
    fit = hh.fit_final_sizes(counts(*rows), index_cases=1, size_dependent=True)
    assert (fit.layer.rate, fit.layer.size_exponent) == pytest.approx((0.6, 0.7), abs=1e-3)
    with pytest.raises(hh.InputError, match=r"fit\.layer"):
        hh.BallSIR(**fit.parameters)


def test_susceptibility_belongs_to_the_person_infected():
    contacts = [("adult", k < 2) for k in range(10)] + [("child", k < 3) for k in range(6)]
    rows = [(n, "adult", True, True) for n in range(16)]
    rows += [(n, kind, False, ill) for n, (kind, ill) in enumerate(contacts)]
    data = pd.DataFrame(rows, columns=["hhid", "age", "index", "infected"])
    layer = hh.fit_final_sizes(data, columns={"type": "age"}).layer
    expected = {"adult": -math.log(0.8), "child": -math.log(0.5)}
    assert dict(layer.rate["adult"]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "options", "hidden"),
    [
        ([(1, 0, 9), (1, 1, 3)], {}, "household_rate"),
        ([(3, 0, 20)], {}, "household_rate"),
        ([(1, 0, 9), (1, 1, 3)], {"index_cases": 1, "community": True}, "community_escape"),
        ([(2, 0, 9), (2, 1, 3)], {"index_cases": 1, "size_dependent": True}, "size_exponent"),
    ],
)
def test_unidentified(rows, options, hidden):
    fit = hh.fit_final_sizes(counts(*rows), **options)
    assert hidden in fit.unidentified
    assert math.isnan(getattr(fit, hidden))
    with pytest.raises(hh.InputError, match="no finite estimate"):
        _ = fit.layer


def test_estimates_on_a_bound():
    none = hh.fit_final_sizes(counts((2, 0, 10)), index_cases=1)
    assert none.household_rate == 0
    assert none.intervals["household_rate"] == pytest.approx((0, 3.8415 / 40), rel=1e-3)
    everyone = hh.fit_final_sizes(counts((2, 2, 10)), index_cases=1, all_listed=True)
    assert everyone.household_rate == math.inf


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hhid,result\na,yes\na,maybe", "line 3.*maybe"),
        ("hhid,result\na,yes\na,", "line 3.*empty"),
        ("hhid,result,status\na,yes,no", "result.*status"),
        ("hhid,index,result\na,1,0\na,0,1", "line 2.*must be infected"),
        ("hhid,index,result\na,1,1\na,0,1\nb,0,0", "no index case"),
        ("hhid,pid,result\na,1,1\na,1,1", "line 3.*already"),
        ("size,infected\n2,1\n2,3", "line 3.*more people"),
        ("size,infected\n2.5,1", "line 2.*whole"),
        ("size,infected,number\n2,1,7", "number might count"),
        ("contacts,infected\n2,1", "index_cases"),
        ("size,infected\n5000,1", "limit"),
    ],
)
def test_bad_files(tmp_path, text, cause):
    (tmp_path / "s.csv").write_text(text + "\n")
    with pytest.raises(hh.InputError, match=cause):
        hh.fit_final_sizes(tmp_path / "s.csv")


@pytest.mark.slow
def test_intervals_cover_the_rate_of_simulated_households():
    distribution, studies = "gamma(shape=2, mean=3)", 100
    model = hh.BallSIR(
        households=100 * studies,
        composition=3,
        infectious_period=distribution,
        household_rate=0.15,
        network_rate=0,
        initial_infected=100 * studies,
        rng=1,
    )
    people = list(model.agents)
    index = [person.state != "susceptible" for person in people]
    model.run()
    ill = [person.state != "susceptible" for person in people]
    data = pd.DataFrame({"hhid": model.population.household_of, "index": index, "infected": ill})
    data = data[data.groupby("hhid")["index"].transform("any")]
    fits = [
        hh.fit_final_sizes(part, distribution) for _, part in data.groupby(data["hhid"] % studies)
    ]
    covered = sum(low < 0.15 < high for low, high in (f.intervals["household_rate"] for f in fits))
    assert stats.binomtest(covered, studies, 0.95).pvalue > 0.01
    rates = [fit.household_rate for fit in fits]
    assert np.mean(rates) == pytest.approx(0.15, abs=4 * stats.sem(rates))
    rejected = sum(fit.goodness_of_fit.p_value < 0.05 for fit in fits)
    assert stats.binomtest(rejected, studies, 0.05).pvalue > 0.01
