"""Liu's theory against closed forms, a plain solver and annealed simulations."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from household_abm import LiuSIS, theory
from household_abm.distributions import parse_count
from household_abm.errors import InputError
from household_abm.population import NetworkSpec
from tests.stats import assert_mean, assert_mean_is_not


@pytest.mark.parametrize(
    ("rate", "prevalence"), [(0.03, 0.083702), (0.05, 0.314159), (0.1, 0.487002)]
)
def test_reference_values(rate, prevalence):
    found = LiuSIS.theory_for(households=20000, network_rate=rate)
    assert (found.threshold, found.prevalence) == pytest.approx((0.026194, prevalence), abs=1e-6)
    assert found.above_threshold
    assert found.threshold_parameter == "network_rate"


def test_households_of_two_have_the_papers_threshold():
    found = theory.liu(household_size=2, degree="poisson(5)", household_rate=0.7, recovery_rate=2)
    assert found.threshold == pytest.approx(2**2 / (2 + 2 * 0.7) / 6)


@pytest.mark.parametrize("excess", [1e-9, 1e-3, 5])
def test_households_of_one_are_the_plain_sis_model(excess):
    found = theory.liu(household_size=1, network_rate=(1 + excess) / 4)
    assert found.prevalence == pytest.approx(excess / (1 + excess), rel=1e-5, abs=0)


def test_nothing_persists_at_the_threshold():
    found = theory.liu(network_rate=theory.liu().threshold)
    assert not found.above_threshold
    assert found.household_distribution.tolist() == [1, 0, 0, 0, 0]


@pytest.mark.parametrize(("exponent", "rate"), [(2.05, 0.001), (2.5, 0.02), (3, 0.2), (3.5, 0.9)])
def test_heavy_tails_agree_with_a_series_of_zeta_functions(exponent, rate):
    def mean(power, gain):
        """The mean of k^power gain k / (1 + gain k), for gain k > 1 in the tail."""
        k = np.arange(1.0, max(100, 3 / gain))
        j = np.arange(25)
        tail = (-1 / gain) ** j @ special.zeta(exponent - power + j, k[-1] + 1)
        return (k ** (power - exponent) @ (gain * k / (1 + gain * k)) + tail) / special.zeta(
            exponent - power
        )

    found = theory.liu(household_size=1, degree=f"power_law({exponent})", network_rate=rate)
    near = found.prevalence * special.zeta(exponent) / special.zeta(exponent - 1)
    gain = optimize.brentq(lambda g: rate * mean(1, g) - g, near / 2, rate, xtol=1e-18)
    assert found.prevalence == pytest.approx(mean(0, gain), rel=1e-7, abs=0)
    assert (found.threshold == 0) == (exponent <= 3)


@pytest.mark.parametrize("degree", ["power_law(2.2)", "poisson(1000000)", stats.zipf(3.5)])
def test_time_course_ends_in_the_steady_state(degree):
    found = theory.liu(household_size=2, degree=degree, network_rate=0.4)
    course = found.time_course([1e4, 0])
    assert course.prevalence.tolist() == pytest.approx([found.prevalence, 0.1], rel=1e-6)


def test_time_course_agrees_with_the_papers_equations_for_every_degree():
    distribution = parse_count("power_law(2.3, maximum=300)")
    k = np.arange(1, 301)
    p = distribution.pmf(k)

    def slope(_, u):
        u0, u1, u2 = u.reshape(3, -1)
        caught = 0.1 * k * u0 * ((k * p) @ (u1 + 2 * u2) / distribution.mean)
        return np.r_[u1 - caught, caught - 1.6 * u1 + u2, 0.6 * u1 - u2]

    times = [0.5, 2, 8]
    start = np.repeat([0.81, 0.18, 0.01], 300)
    u = integrate.solve_ivp(slope, (0, 8), start, t_eval=times, rtol=1e-10, atol=1e-12).y
    course = theory.liu(household_size=2, degree=distribution, network_rate=0.1).time_course(times)
    assert course.prevalence.tolist() == pytest.approx(np.r_[0 * p, p / 2, p] @ u, abs=1e-7)


@pytest.mark.parametrize("network_rate", [0, 0.5])
@pytest.mark.parametrize(("household_rate", "recovery_rate"), [(0, 0), (1, 0), (0, 1)])
def test_rates_of_zero(network_rate, household_rate, recovery_rate):
    found = theory.liu(
        degree=[0, 5],
        network_rate=network_rate,
        household_rate=household_rate,
        recovery_rate=recovery_rate,
    )
    assert found.prevalence == pytest.approx(found.time_course(200).prevalence[0], abs=1e-7)


def test_no_edges_and_huge_households():
    alone = theory.liu(degree=0)
    assert (alone.threshold, alone.prevalence) == (math.inf, 0)
    assert theory.liu(household_size=1000).prevalence == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_annealed_simulations_follow_the_equations(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 5))
    rates = {"household_rate": rng.uniform(0.3, 0.6), "recovery_rate": rng.uniform(1, 1.4)}
    graph = nx.barabasi_albert_graph(2000, 2, seed=seed)
    rate = 4 * theory.liu(household_size=size, degree=graph, **rates).threshold
    given = {"household_size": size, "network_rate": rate, **rates}
    models = [LiuSIS(network=graph, annealed=True, rng=run, **given) for run in range(12)]
    runs = np.array([model.run(until=70).prevalence for model in models])
    found = models[0].theory
    assert found.exact
    for time, prevalence in found.time_course([1, 4, 10])[["time", "prevalence"]].to_numpy():
        assert_mean(runs[:, int(time)], prevalence)
    assert_mean(runs[:, 45:].mean(axis=1), found.prevalence)
    assert_mean_is_not(runs[:, 45:].mean(axis=1), theory.liu(degree=4, **given).prevalence)


@pytest.mark.parametrize("network", ["barabasi_albert(3)", "watts_strogatz(4, 0.5)"])
@pytest.mark.parametrize("rng", [None, 3, np.random.default_rng(1)])
def test_a_network_without_a_distribution_is_the_models_own(network, rng):
    model = LiuSIS(households=200, network=network, rng=rng)
    (own,) = model.population.household_networks.values()
    assert model.theory.threshold == theory.liu(degree=own.degrees).threshold


@pytest.mark.parametrize(
    ("network", "by_end"),
    [
        ("regular(3)", 3),
        ("lattice(4)", 4),
        ("ring(3)", 6),
        ("erdos_renyi(mean_degree=5)", 6),
        ("configuration(uniform(0, 2))", 5 / 3),
    ],
)
def test_a_network_with_a_distribution_is_not_built(network, by_end, monkeypatch):
    monkeypatch.delattr(NetworkSpec, "build")
    found = LiuSIS.theory_for(network=network, household_size=1)
    assert found.threshold == pytest.approx(1 / by_end)
    assert not found.exact


@pytest.mark.parametrize(("first", "share"), [(1, 0.005), (200, 1), (0, 0), (1e-9, 0.005)])
def test_the_start_is_the_simulations(first, share):
    found = LiuSIS.theory_for(network=nx.cycle_graph(50), initial_infected=first)
    assert found.time_course(0).prevalence[0] == pytest.approx(share)


def test_vaccination_has_no_theory():
    found = LiuSIS.theory_for(vaccination={"strategy": "random", "coverage": 0.5})
    assert not found.applies
    assert "vaccination" in found.basis


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("degree", []),
        ("degree", [1, -2]),
        ("degree", [1.5]),
        ("degree", "power_law(1.5)"),
        ("degree", "barabasi_albert(3)"),
        ("network_rate", -1),
        ("household_size", 0),
        ("initial_infected", 1),
    ],
)
def test_bad_input_is_named(name, value):
    with pytest.raises(InputError, match=name):
        theory.liu(**{name: value})


@pytest.mark.parametrize("times", [[], [-1], [math.nan], "soon"])
def test_bad_times_are_refused(times):
    with pytest.raises(InputError, match="times"):
        theory.liu().time_course(times)
