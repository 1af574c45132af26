"""Ghoshal's theory against closed forms and simulations with random mixing."""

import math

import numpy as np
import pytest

from household_abm import GhoshalSIS, theory
from household_abm.errors import InputError
from tests.stats import assert_mean, assert_mean_is_not

FAMILIES = {"child": [0, 1, 3], "adult": [1, 2, 2], "share": [0.3, 0.4, 0.3]}


def two_types(seed):
    rng = np.random.default_rng(seed)
    return {
        "composition": FAMILIES,
        "household_rate": rng.uniform(0.5, 1, (2, 2)) * [[1, 0.8], [0.1, 0.3]],
        "community_rate": rng.uniform(0.7, 1, (2, 2)) * [[2, 0.2], [1.5, 0.8]],
        "recovery_rate": rng.uniform(0.8, 1.2, 2),
    }


def test_reference_values():
    found = GhoshalSIS.theory_for(households=10000)
    values = found.threshold, found.prevalence, found.household_sd, found.r_star
    assert values == pytest.approx((0.4, 0.239406, 0.926233, 1.5), abs=1e-6)
    assert found.threshold_parameter == "community_rate"
    assert found.exact
    assert not GhoshalSIS.theory_for(reach=3).exact


@pytest.mark.parametrize(("size", "rate"), [(1, 3), (2, 0), (5, 0.3), (30, 2), (100, 1)])
def test_threshold_is_the_papers(size, rate):
    total = sum(math.perm(size - 1, k) * (rate / 2) ** k for k in range(size))
    found = theory.ghoshal(household_size=size, household_rate=rate, recovery_rate=2)
    assert found.threshold == pytest.approx(2 / total, rel=1e-10, abs=0)


@pytest.mark.parametrize(("size", "rate"), [(2, 1), (30, 0.02), (30, 2), (400, 1)])
def test_the_distribution_is_the_self_consistent_product(size, rate):
    found = theory.ghoshal(household_size=size, household_rate=rate)
    k = np.arange(size)
    logs = np.log((size - k) * (k * rate + 0.6 * found.prevalence) / (k + 1)).cumsum()
    weights = np.exp(np.r_[0, logs] - logs.max())
    assert found.household_distribution == pytest.approx(weights / weights.sum(), abs=1e-10)


@pytest.mark.parametrize("excess", [1e-9, 1e-3, 5])
def test_without_infection_at_home_it_is_the_plain_sis_model(excess):
    found = theory.ghoshal(household_rate=0, community_rate=2 * (1 + excess), recovery_rate=2)
    assert found.prevalence == pytest.approx(excess / (1 + excess), rel=1e-5, abs=0)
    assert found.slope_at_threshold == pytest.approx(0.5)


def test_time_course_of_single_people_is_logistic():
    times = np.array([0, 5, 18, 25, 1e6])
    found = theory.ghoshal(household_size=1, community_rate=2, initial_infected=1e-8)
    logistic = 0.5 / (1 + (0.5e8 - 1) * np.exp(-times))
    assert found.time_course(times).prevalence.tolist() == pytest.approx(logistic, rel=1e-6)


@pytest.mark.parametrize(
    "given", [{"community_rate": 1}, {"household_size": 30, "community_rate": 1}, two_types(0)]
)
def test_prevalence_leaves_zero_at_the_threshold_with_the_slope(given):
    found = theory.ghoshal(**given)

    def prevalence(factor):
        rate = given["community_rate"] * found.threshold * factor
        return theory.ghoshal(**given | {"community_rate": rate}).prevalence

    assert prevalence(1 - 1e-6) == 0
    rise = found.slope_at_threshold * found.threshold * 1e-6
    assert prevalence(1 + 1e-6) == pytest.approx(rise, rel=1e-4)


def test_types_with_equal_rates_are_one_type():
    typed = theory.ghoshal(composition=FAMILIES, community_rate=[[0.6, 0.6], [0.6, 0.6]])
    plain = theory.ghoshal(composition={1: 0.3, 3: 0.4, 5: 0.3})
    assert typed.threshold_parameter == "factor on community_rate"
    assert typed.threshold * 0.6 == pytest.approx(plain.threshold)
    assert typed.household_distribution == pytest.approx(plain.household_distribution)


def test_groups_that_never_meet_keep_their_own_levels():
    apart = {"child": [1, 0], "adult": [0, 1], "share": [0.5, 0.5]}
    for adults, level in (1, 0), (2.5, 0.2):
        found = theory.ghoshal(composition=apart, community_rate=[[4, 0], [0, adults]])
        assert found.prevalence_by_type == pytest.approx({"child": 0.5, "adult": level})


@pytest.mark.parametrize("community_rate", [0, 2])
@pytest.mark.parametrize(("household_rate", "recovery_rate"), [(0, 0), (1, 0), (0, 1)])
def test_rates_of_zero(community_rate, household_rate, recovery_rate):
    found = theory.ghoshal(
        household_rate=household_rate, community_rate=community_rate, recovery_rate=recovery_rate
    )
    assert found.summary()["prevalence"] == pytest.approx(
        found.time_course(100).prevalence[0], abs=1e-7
    )


def test_what_no_formula_gives_is_refused():
    lasting = theory.ghoshal(composition=FAMILIES, recovery_rate=[0, 1])
    assert "prevalence" not in lasting.summary()
    assert lasting.time_course(100).prevalence_child[0] == pytest.approx(1)
    with pytest.raises(theory.NoTheoryError, match="limit"):
        theory.ghoshal(household_size=10**6).time_course(1)
    with pytest.raises(InputError, match="community_rate"):
        theory.ghoshal(composition=FAMILIES, community_rate=[[1, 2]])


def simulate(given):
    models = [GhoshalSIS(households=1500, rng=run, **given) for run in range(12)]
    runs = [model.run(until=35) for model in models]
    found = models[0].theory
    course = found.time_course(range(5))
    for time in 1, 4:
        assert_mean([run.prevalence[time] for run in runs], course.prevalence[time])
    assert_mean([run.prevalence[20:].mean() for run in runs], found.prevalence)
    infected = [run.infected_households[20:].mean() / 1500 for run in runs]
    assert_mean(infected, 1 - found.household_distribution[0])
    return models, runs


@pytest.mark.parametrize("seed", range(2))
def test_simulations_of_one_type(seed):
    rng = np.random.default_rng(seed)
    given = {"household_size": 2 + 2 * seed, "household_rate": rng.uniform(0.3, 0.7)}
    given["community_rate"] = rng.uniform(2, 3) * theory.ghoshal(**given).threshold
    _, runs = simulate(given)
    shared = given | {"household_rate": given["household_rate"] / given["household_size"]}
    assert_mean_is_not(
        [r.prevalence[20:].mean() for r in runs], theory.ghoshal(**shared).prevalence
    )


@pytest.mark.parametrize("seed", range(2))
def test_simulations_of_two_types(seed):
    given = two_types(seed)
    models, runs = simulate(given)
    adults = [
        run.infected_adult[20:].mean() / np.count_nonzero(model.population.kind)
        for model, run in zip(models, runs, strict=True)
    ]
    assert_mean(adults, models[0].theory.prevalence_by_type["adult"])
    for name in "household_rate", "community_rate":
        transposed = theory.ghoshal(**given | {name: given[name].T})
        assert_mean_is_not(adults, transposed.prevalence_by_type["adult"])
