"""The pair approximation against closed forms, EoN, a plain solver and fixed networks."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import integrate

from household_abm import LiuSIS, NoTheoryError, theory
from household_abm.distributions import parse_count
from tests.stats import assert_mean, assert_mean_is_not


def test_reference_values():
    found = LiuSIS.theory_for().pairs
    assert (found.threshold, found.prevalence) == pytest.approx((0.0371, 0.2091), abs=5e-5)
    assert found.applies
    assert found.above_threshold
    assert not found.exact
    assert "approximation" in found.basis
    between = LiuSIS.theory_for(network_rate=0.03)
    assert between.above_threshold
    assert (between.pairs.above_threshold, between.pairs.prevalence) == (False, 0)


@pytest.mark.parametrize("excess", [1e-7, 1e-3, 5])
@pytest.mark.parametrize("k", [2, 7])
def test_households_of_one_have_the_closed_form(k, excess):
    ratio = (1 + excess) / (k - 1)
    found = theory.liu(household_size=1, degree=k, network_rate=3 * ratio, recovery_rate=3).pairs
    assert found.threshold == pytest.approx(3 / (k - 1))
    assert found.prevalence == pytest.approx(k * excess / (k * (1 + excess) - 1), rel=1e-5, abs=0)


@pytest.mark.parametrize("degree", ["poisson(5)", "power_law(3.5)", "uniform(0, 9)"])
def test_households_of_one_have_the_threshold_of_the_excess_degree(degree):
    distribution = parse_count(degree)
    expected = distribution.mean / (
        distribution.variance + distribution.mean**2 - distribution.mean
    )
    assert theory.liu(household_size=1, degree=distribution).pairs.threshold == pytest.approx(
        expected
    )


def test_households_of_one_follow_the_compact_pairwise_model_of_eon():
    eon = pytest.importorskip("EoN")
    graph = nx.barabasi_albert_graph(500, 2, seed=1)
    times, _, infected = eon.SIS_compact_pairwise_from_graph(graph, 0.4, 1, rho=0.1, tmax=10)
    found = theory.liu(household_size=1, degree=graph, network_rate=0.4).pairs
    assert found.time_course(times).prevalence.to_numpy() == pytest.approx(infected / 500, abs=1e-6)


def test_time_course_agrees_with_a_plain_solver_for_every_degree():
    distribution = parse_count("power_law(2.3, maximum=100)")
    k, cases, rate = np.arange(1, 101), np.arange(4), 0.08
    p = distribution.pmf(k)

    def change(u, force):
        """Of households by cases (rows), when the clear ones of each column get a force."""
        up = np.array([force * u[0], 0.6 * u[1], 1.2 * u[2]]) - u[1:]
        return np.pad(up, ((1, 0), (0, 0))) - np.pad(up, ((0, 1), (0, 0)))

    def slope(_, y):
        edges, u = y[:16].reshape(4, 4), y[16:].reshape(4, -1)
        theta = edges[0] @ cases / edges[0].sum()
        others = (p * k * (k - 1)) @ u[0] / ((p * k) @ u[0])
        one_end = change(edges, rate * (cases + theta * others))
        return np.append(one_end + one_end.T, change(u, rate * k * theta))

    first, times = np.array([0.729, 0.243, 0.027, 0.001]), [0.5, 2, 8, 150]
    start = np.append(np.outer(first, first), first.repeat(100))
    y = integrate.solve_ivp(slope, (0, 150), start, t_eval=times, rtol=1e-10, atol=1e-12).y
    expected = np.kron(cases / 3, p) @ y[16:]
    found = theory.liu(household_size=3, degree=distribution, network_rate=rate).pairs
    assert found.time_course(times).prevalence.to_numpy() == pytest.approx(expected, abs=1e-7)
    assert found.prevalence == pytest.approx(expected[-1], abs=1e-7)


@pytest.mark.parametrize(("factor", "grows"), [(0.999, False), (1.001, True)])
def test_a_few_cases_multiply_only_above_the_threshold(factor, grows):
    given = {"degree": "poisson(3)", "initial_infected": 1e-9}
    rate = factor * theory.liu(**given).pairs.threshold
    early, late = theory.liu(network_rate=rate, **given).pairs.time_course([200, 400]).prevalence
    assert (late > early) == grows


@pytest.mark.parametrize(
    "given",
    [
        {"degree": "power_law(2.2)", "household_size": 2},
        {"degree": [0, 1, 5]},
        {"household_size": 12},
        {"household_rate": 0, "network_rate": 1},
    ],
)
def test_time_course_ends_in_the_steady_state(given):
    found = theory.liu(**given).pairs
    course = found.time_course([1e4, 0])
    assert course.prevalence.tolist() == pytest.approx([found.prevalence, 0.1], rel=1e-6)


@pytest.mark.parametrize(
    ("degree", "threshold"), [(0, math.inf), (1, math.inf), ("power_law(2.5)", 0)]
)
def test_thresholds_at_the_extremes(degree, threshold):
    found = theory.liu(degree=degree).pairs
    assert (found.threshold, found.prevalence > 0) == (threshold, not threshold)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"annealed": True}, "annealed"),
        ({"recovery_rate": 0}, "recovery_rate"),
        ({"household_size": 31}, "at most 30"),
        ({"household_size": 30, "household_rate": 1000}, "too long to clear"),
        ({"vaccination": {"strategy": "random", "coverage": 0.5}}, "vaccination"),
    ],
)
def test_where_there_is_none_it_says_why(given, reason):
    found = LiuSIS.theory_for(**given)
    with pytest.raises(NoTheoryError, match=reason):
        _ = found.pairs
    assert "pairs" not in found.summary()


@pytest.mark.parametrize("network", ["regular(4)", "erdos_renyi(mean_degree=4)"])
def test_a_fixed_network_follows_pairs_and_not_the_mean_field(network):
    models = [LiuSIS(households=2000, network=network, rng=run) for run in range(40)]
    runs = np.array([model.run(until=80).prevalence for model in models])
    found = models[0].theory
    # An approximation has an error of its own, which grows from 0 with time.
    assert_mean(runs[:, 6], found.pairs.time_course(6).prevalence[0])
    assert_mean_is_not(runs[:, 6], found.time_course(6).prevalence[0])
    steady, half_gap = runs[:, 50:].mean(axis=1), (found.prevalence - found.pairs.prevalence) / 2
    assert abs(steady.mean() - found.pairs.prevalence) < half_gap
    assert_mean_is_not(steady, found.pairs.prevalence + half_gap)
