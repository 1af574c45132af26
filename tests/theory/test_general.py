"""The theory of the general model, against chains of whole households and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import household_abm as hh
from household_abm.theory.ball import growth

MIXED = "shares(0.29, 0.35, 0.16, 0.14, 0.06)"
FAMILIES = [
    {"child": child, "adult": adult, "share": share}
    for child, adult, share in [(0, 1, 0.25), (0, 2, 0.35), (1, 2, 0.15), (2, 2, 0.25)]
]
SEIR = hh.Disease.seir("gamma(2, mean=2)", "gamma(2, mean=4)")
BRANCHES = hh.Disease(
    ["susceptible", "exposed", "early", "infected", "asymptomatic", "recovered"],
    [
        hh.Transition("exposed", {"early": 0.7, "asymptomatic": 0.3}, "gamma(2, mean=3)"),
        hh.Transition("early", "infected", "exponential(mean=2)"),
        hh.Transition("infected", "recovered", "exponential(mean=3)"),
        hh.Transition("asymptomatic", "recovered", "exponential(mean=5)"),
    ],
    {"early": 1.5, "infected": 0.6, "asymptomatic": 0.5},
)
home, casual = hh.HouseholdLayer, hh.CommunityLayer


def theory(composition, disease, *layers, **keywords):
    population = hh.RandomHouseholds(1000, composition)
    return hh.HouseholdModel.theory_for(
        population=population, disease=disease, layers=layers, **keywords
    )


# R*, R0, growth rate and final size, from a separate implementation by chains of whole households.
CHAINS = {
    "alone": (
        (1, hh.Disease.seir("exponential(mean=2)", "exponential(mean=4)"), casual(0.5)),
        (2.0, 2.0, 0.140388, 0.796812),
    ),
    "fours": (
        (4, hh.Disease.sir("exponential(mean=1)"), home(1), casual(0.8)),
        (2.383333, 1.658248, 0.884033, 0.816882),
    ),
    "mixed": ((MIXED, SEIR, home(0.1), casual(0.35)), (2.523217, 1.910284, 0.150461, 0.788808)),
    "falling": ((MIXED, SEIR, home(0.1), casual(0.12)), (0.865103, 0.913523, -0.018867, 0)),
    "branches": (
        (MIXED, BRANCHES, home(0.2, size_exponent=0.8), casual(0.25)),
        (1.783319, 1.495896, 0.070095, 0.620901),
    ),
    "network": (
        (
            MIXED,
            hh.Disease.sir("gamma(3, mean=1)"),
            home(1),
            hh.NetworkLayer(0.1, network="poisson(8)"),
        ),
        (1.864511, 1.454021, 0.793971, 0.634824),
    ),
    "types": (
        (
            FAMILIES,
            hh.Disease.seir("gamma(2, mean=1.5)", "gamma(2, mean=3)"),
            home([[0.3, 0.2], [0.15, 0.1]]),
            casual([[1.4, 0.25], [0.3, 0.3]]),
        ),
        (2.621709, 1.92533, 0.206793, 0.683396),
    ),
}


@pytest.mark.parametrize(("given", "expected"), CHAINS.values(), ids=CHAINS)
def test_chains_of_whole_households(given, expected, monkeypatch):
    found = theory(*given, initial_infected=0.02)
    values = found.r_star, found.r0, found.growth_rate, found.final_size
    assert values == pytest.approx(expected, abs=1e-6)
    last = found.time_course([1e5]).iloc[0]
    assert (last.attack_rate, last.recovered) == pytest.approx([found.attack_rate] * 2, abs=1e-7)
    monkeypatch.setattr(growth, "STATES", 0)
    assert theory(*given).growth_rate == pytest.approx(expected[2], rel=3e-3)


@pytest.mark.parametrize(
    ("at_home", "outside", "final_size"),
    [(0.33319282, 1.75307116, 0.80308228), (1.09711065, 1.41075263, 0.83467856)],
)
def test_pellis_and_others_for_great_britain(at_home, outside, final_size):
    sizes = "0.30283516, 0.34073134, 0.15512655, 0.13319431, 0.04875621, 0.01405573, 0.00326156"
    disease = hh.Disease.sir(40, profile="gamma(shape=9, mean=2.85)")
    layers = home(at_home, size_exponent=1), casual(outside)
    found = theory(f"shares({sizes}, 0.00203914)", disease, *layers)
    assert (found.r0, found.final_size) == pytest.approx((2, final_size), abs=1e-7)


@pytest.mark.parametrize("rate", [0.2, 0.9, 3])
@pytest.mark.parametrize(
    ("disease", "transform"),
    [
        (hh.Disease.sir("exponential(mean=1)"), lambda r: 1 / (1 + r)),
        (hh.Disease.sis("exponential(mean=1)"), lambda r: 1 / (1 + r)),
        (hh.Disease.seir(2, 1), lambda r: math.exp(-2 * r) * -math.expm1(-r) / r),
        (hh.Disease.sir("gamma(2.5, mean=1)"), lambda r: (1 - (1 + r / 2.5) ** -2.5) / r),
        (hh.Disease.sir(60, profile="gamma(4, mean=2)"), lambda r: (1 + r / 2) ** -4),
        (hh.Disease.sir(9, profile={0: 0, 1: 1, 2: 0}), lambda r: (math.expm1(-r) / r) ** 2),
    ],
)
def test_people_who_live_alone_follow_euler_and_lotka(disease, transform, rate):
    found = theory(1, disease, home(5), casual(rate))
    assert (found.r0, found.r_star) == pytest.approx((rate, rate))
    assert rate * transform(found.growth_rate) == pytest.approx(1, abs=1e-4)
    assert found.household_share == 0


def test_final_sizes_of_people_who_live_alone():
    given = {"initial_infected": 0.1, "initial_states": {"recovered": 0.3}}
    found = theory(1, hh.Disease.sir(1), casual(2), **given)
    expected = optimize.brentq(lambda z: 0.7 - 0.6 * math.exp(-2 * z) - z, 0, 1)
    assert (found.r0, found.attack_rate) == pytest.approx((1.4, expected))
    assert found.critical_coverage == pytest.approx(1 - 1 / 1.4)

    varied = "gamma(0.5, mean=1)"
    found = theory(1, hh.Disease.sir(1), casual(2), susceptibility=varied)
    expected = optimize.brentq(lambda z: 1 - (1 + 4 * z) ** -0.5 - z, 0.01, 1)
    assert (found.r0, found.final_size) == pytest.approx((2, expected), abs=1e-6)
    assert theory(1, hh.Disease.sir(1), casual(2), infectivity=varied).p_major == pytest.approx(
        expected
    )


def test_the_time_course_of_plain_sir():
    found = theory(1, hh.Disease.sir("exponential(mean=1)"), casual(2), initial_infected=1)
    times = [9, 0, 4]
    plain = integrate.odeint(
        lambda y, t: [-2 * y[0] * y[1], 2 * y[0] * y[1] - y[1]], [0.999, 0.001], sorted(times)
    )
    course = found.time_course(times).sort_values("time")
    assert course[["susceptible", "prevalence"]].to_numpy() == pytest.approx(plain, abs=1e-5)


def test_pairs_with_competing_exits_and_relapse():
    disease = hh.Disease(
        ["susceptible", "infected", "resting", "recovered"],
        [
            hh.Transition("infected", "recovered", 1.5),
            hh.Transition("infected", "resting", "exponential(mean=2)"),
            hh.Transition("resting", "infected", "lognormal(mean=1, sd=1)"),
        ],
    )
    again = 0.5 / 0.9 * -math.expm1(-0.9 * 1.5)
    chance = 1 - math.exp(-0.9 * 1.5) / (1 - again)
    total = 2 * math.expm1(0.75)
    found = theory(2, disease, home(0.4), casual(1))
    assert found.secondary_attack_rate == pytest.approx(chance, abs=1e-8)
    assert found.r_star == pytest.approx(total * (1 + chance))
    assert total * (1 / found.r0 + chance / found.r0**2) == pytest.approx(1)


def test_the_share_at_home_in_pairs():
    found = theory(2, hh.Disease.sir("exponential(mean=1)"), home(2), casual(1.5))
    later = 2 / (3 + found.growth_rate)
    assert found.household_share == pytest.approx(later / (1 + later))
    assert found.doubling_time == pytest.approx(math.log(2) / found.growth_rate)


def test_balls_models_are_cases_of_the_general_one():
    people = {"initial_infected": 0.1, "initial_states": {"recovered": 0.2}, "infectivity": 1.5}
    ball = hh.BallSIR(composition=MIXED, degree="geometric(mean=5)", community_rate=0.2, **people)
    layers = home(1), hh.NetworkLayer(0.1, network="geometric(mean=5)"), casual(0.2)
    general = theory(MIXED, ball.disease, *layers, **people).summary()
    for name, value in ball.theory.summary().items():
        assert general[name] == (value if name == "basis" else pytest.approx(value)), name


def test_many_first_cases_infect_people_below_the_threshold():
    found = hh.BallSIR.theory_for(initial_infected=0.1, network_rate=0.04)
    assert (found.final_size, round(found.attack_rate, 3)) == (0, 0.472)
    assert hh.BallSIR.theory_for(initial_infected=0).attack_rate == 0


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ((4, SEIR, hh.GroupLayer(1, "school", size=20)), "groups"),
        ((4, SEIR, hh.NetworkLayer(1, network="ring(2)")), "random network"),
        ((4, SEIR, hh.NetworkLayer(1, network=3, annealed=True)), "random network"),
        ((4, hh.Disease.sis(1), home(1), casual(1)), "without immunity"),
        ((4, hh.Disease.sirs(1, 0.5), home(1), casual(1)), "reinfect each other"),
        ((1, hh.Disease.sir(stats.pareto(0.5)), casual(1)), "for ever"),
    ],
)
def test_it_declines(given, reason):
    found = theory(*given)
    assert not found.applies
    assert reason in found.basis


@pytest.mark.parametrize(
    ("given", "quantity", "reason"),
    [
        ((4, hh.Disease.sirs(1, 300), home(1), casual(1)), "final_size", "infected again"),
        ((1, hh.Disease.sis(1), casual(2)), "attack_rate", "infected again"),
        ((4, SEIR, home(1)), "growth_rate", "outside the home"),
        ((1, SEIR, casual(0.1)), "doubling_time", "do not grow"),
        ((1, SEIR, casual(1)), "secondary_attack_rate", "no case has a housemate"),
        ((1, hh.Disease.sir("lognormal(mean=1, sd=1)"), casual(0.5)), "growth_rate", "slower"),
    ],
)
def test_quantities_that_do_not_exist(given, quantity, reason):
    with pytest.raises(hh.NoTheoryError, match=reason):
        getattr(theory(*given), quantity)


def test_waning_is_left_out_openly_and_a_time_course_needs_stages():
    assert not theory(4, hh.Disease.sirs(1, 300), home(1), casual(1)).exact
    with pytest.raises(hh.NoTheoryError, match="Erlang"):
        theory(2, hh.Disease.sir(1), casual(2)).time_course([1])


@pytest.mark.parametrize("rate", [0, 1e-9, 1e9])
@pytest.mark.parametrize("disease", [SEIR, hh.Disease.seir(0, "weibull(2, mean=1)")])
def test_extreme_rates(disease, rate):
    for layers in (home(rate), casual(1)), (home(1), casual(rate)):
        found = theory(3, disease, *layers).summary()
        assert min(found["r_star"], 1) - 1e-6 <= found["r0"] <= max(found["r_star"], 1) + 1e-6
        assert not np.isnan([v for v in found.values() if isinstance(v, float)]).any()


def test_degrees_of_infinite_variance_grow_faster_than_any_exponential():
    found = theory(3, SEIR, home(0.1), hh.NetworkLayer(0.02, network="power_law(2.5)"))
    assert (found.r0, found.growth_rate, found.doubling_time) == (math.inf, math.inf, 0)
