"""The theory of births and deaths against the paper's closed forms and annealed simulations."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import optimize

from household_abm import VitalSIS, theory
from tests.stats import assert_mean, assert_mean_is_not

RATES = "birth_rate", "death_rate", "recovery_rate", "disease_death_rate"


def test_reference_values():
    found = VitalSIS.theory_for(sites=20000)
    assert (found.threshold, found.prevalence) == pytest.approx((0.091667, 0.386905), abs=1e-6)
    assert not found.exact


@pytest.mark.parametrize("excess", [1e-9, 0.01, 10])
def test_a_regular_network_has_the_papers_steady_states(excess):
    rate = 0.55 * 0.5 / 0.5 / 6 * (1 + excess)
    free, endemic = theory.vital(network_rate=rate).steady_states.values()
    assert free["susceptible"] == pytest.approx(0.5 / 0.55)
    assert endemic["susceptible"] == pytest.approx(0.5 / (6 * rate))
    assert endemic["infected"] == pytest.approx(0.275 * excess / (6 * rate * 0.7), rel=1e-5, abs=0)


def test_thresholds_of_power_laws():
    k = np.arange(2.0, 5000)
    weights = k**-2.5 * np.exp(-k / 50)
    cut = theory.vital(degree="power_law(2.5, minimum=2, cutoff=50)")
    assert cut.threshold == pytest.approx(0.55 * (weights @ k) / (weights @ k**2))
    endless = theory.vital(degree="power_law(2.5, minimum=2)", network_rate=0.001)
    assert (endless.threshold, endless.growth_rate) == (0, math.inf)
    assert endless.prevalence > 0


@pytest.mark.parametrize("seed", range(8))
def test_stability_agrees_with_the_eigenvalues_of_the_papers_equations(seed):
    rng = np.random.default_rng(seed)
    birth, death, cure, killing = rates = 10 ** rng.uniform(-2, 1, 4)
    k = rng.integers(1, 30, 4)
    given = {"degree": k, **dict(zip(RATES, rates, strict=True))}
    rate = theory.vital(**given).threshold * [0.7, 3][seed % 2]
    found = theory.vital(network_rate=rate, **given)

    def slope(z):
        x, y = z.reshape(2, -1)
        caught = rate * k * x * (k @ y) / k.sum()
        born = birth * (1 - x - y)
        return np.r_[born - death * x - caught + cure * y, caught - (cure + killing) * y]

    def is_stable(z):
        return np.linalg.eigvals(optimize.approx_fprime(z, slope)).real.max() < 0

    states = found.steady_states
    assert states["disease_free"]["stable"] == is_stable(np.repeat([birth / (birth + death), 0], 4))
    assert ("endemic" in states) == (found.growth_rate > 0) == bool(seed % 2)
    if seed % 2:
        guess = np.repeat([states["endemic"]["susceptible"], found.prevalence], 4)
        steady = optimize.root(slope, guess, method="lm").x
        assert steady.reshape(2, -1).mean(axis=1) == pytest.approx(guess[::4])
        assert states["endemic"]["stable"] == is_stable(steady)


@pytest.mark.parametrize("rates", list(itertools.product([0, 0.5], repeat=4)))
def test_rates_of_zero(rates):
    found = theory.vital(degree=[0, 6], network_rate=0.8, **dict(zip(RATES, rates, strict=True)))
    end = found.time_course(200).iloc[0]
    summary = found.summary()
    assert ("prevalence" in summary) == (rates != (0, 0.5, 0, 0))
    if "prevalence" in summary:
        assert found.prevalence == pytest.approx(end.prevalence, abs=1e-6)
    for state in summary.get("steady_states", {}).values():
        if state["stable"]:
            assert state["empty"] == pytest.approx(end["empty"], abs=1e-6)


def test_the_sir_limit_has_the_classic_final_size():
    found = theory.vital(birth_rate=0, death_rate=0, recovery_rate=0, disease_death_rate=0.6)
    left = optimize.brentq(lambda s: s - 0.9 * math.exp(-2 * (1 - s)), 0, 0.9)
    assert found.threshold == pytest.approx(0.1)
    assert found.time_course(200).susceptible[0] == pytest.approx(left, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_annealed_simulations_follow_the_equations(seed):
    rng = np.random.default_rng(seed)
    given = dict(zip(RATES, rng.uniform([0.3, 0, 0.1, 0.3], [0.7, 0.1, 0.5, 0.6]), strict=True))
    graph = nx.barabasi_albert_graph(2000, 2, seed=seed)
    given["network_rate"] = 5 * theory.vital(degree=graph, **given).threshold
    models = [VitalSIS(network=graph, annealed=True, rng=run, **given) for run in range(12)]
    runs = [model.run(until=40) for model in models]
    found = models[0].theory
    assert found.exact
    course = found.time_course(range(41))
    for time, state in itertools.product([1, 4], ["empty", "susceptible", "infected"]):
        assert_mean([run[state][time] / 2000 for run in runs], course[state][time])
    late = [run.prevalence[20:].mean() for run in runs]
    assert_mean(late, found.prevalence)
    swapped = {"death_rate": given["disease_death_rate"], "disease_death_rate": given["death_rate"]}
    assert_mean_is_not(late, theory.vital(degree=graph, **given | swapped).prevalence)
