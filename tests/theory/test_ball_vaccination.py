"""Strategies, the optimal allocation and the critical coverage."""

from itertools import product

import numpy as np
import pytest

from household_abm import BallSIR, MultitypeBallSIR
from household_abm.theory import NoTheoryError

one, many = BallSIR.theory_for, MultitypeBallSIR.theory_for
OTHERS = ["random", "households", "equalizing"]


def test_optimal_against_brute_force():
    """With households of a child and an adult, vaccinated people can be types of their own."""
    local, network = np.array([[2, 1], [0.5, 0.2]]), np.array([[0.2, 0.02], [0.02, 0.25]])
    types, a, b = [0, 1, 0, 1], np.array([1, 1, 0.2, 0.2]), np.array([1, 1, 0.6, 0.6])
    home, away = (1 - np.exp(-m[np.ix_(types, types)] * np.outer(b, a)) for m in (local, network))

    def r_star(child, both):
        adult = 0.8 - child - 2 * both
        shares = {(0, 1): 1 - child - adult - both, (2, 1): child, (0, 3): adult, (2, 3): both}
        if min(shares.values()) < -1e-12:
            return np.inf
        together = np.zeros((4, 4))
        for pair, share in shares.items():
            together[pair] = together[pair[::-1]] = max(share, 1e-15)
        people = together.sum(axis=1)
        cases = np.eye(4) + together / people[:, None] * home
        return max(abs(np.linalg.eigvals(cases @ (5 * away * people))))

    found = many(
        composition=[{"child": 1, "adult": 1, "share": 1}],
        degree="poisson(5)",
        infectious_period=1,
        household_rate=local,
        network_rate=network,
        vaccination={
            "strategy": "optimal",
            "coverage": 0.4,
            "susceptibility": 0.2,
            "infectivity": 0.6,
        },
    )
    best = min(r_star(*x) for x in product(np.linspace(0, 0.8, 161), np.linspace(0, 0.4, 21)))
    assert best - 1e-4 < found.r_star <= best + 1e-9
    shares = found.optimal_allocation.set_index(["vaccinated_child", "vaccinated_adult"]).share
    assert 0.05 < shares[1, 0] < 0.75
    assert r_star(shares[1, 0], shares.get((1, 1), 0)) == pytest.approx(found.r_star)


@pytest.mark.parametrize("seed", range(6))
def test_optimal_uses_the_coverage_and_is_never_worse(seed):
    rng = np.random.default_rng(seed)
    names = "coverage", "susceptibility", "infectivity", "efficacy"
    plan = dict(zip(names, rng.random(4), strict=True)) | {"among": [None, "child"][seed % 2]}
    rates = {"household_rate": 3 * rng.random((2, 2)), "network_rate": rng.random((2, 2)) / 3}
    found = many(**rates, vaccination=plan | {"strategy": "optimal"})
    for strategy in OTHERS:
        assert found.r_star <= many(**rates, vaccination=plan | {"strategy": strategy}).r_star
    table = found.optimal_allocation
    doses = table.share @ (table.vaccinated_child + table.vaccinated_adult)
    assert doses == pytest.approx(plan["coverage"] * (1.8 if plan["among"] else 3))
    assert table.groupby(["child", "adult"]).share.sum().tolist() == pytest.approx([0.2, 0.6, 0.2])


def test_equalizing_with_a_perfect_vaccine_shrinks_the_largest_households():
    # 0.75 doses a household turn sizes 2 and 4 into 2 (three quarters) and 3.
    plan = {"strategy": "equalizing", "coverage": 0.25}
    found = one(composition={2: 0.5, 4: 0.5}, degree="poisson(16)", vaccination=plan)
    smaller = one(composition={2: 0.75, 3: 0.25}, degree="poisson(12)")
    assert (found.r_star, found.final_size) == pytest.approx(
        (smaller.r_star, 0.75 * smaller.final_size)
    )


def test_all_or_nothing_at_random_is_a_lower_coverage():
    partial = one(vaccination={"strategy": "random", "coverage": 0.4, "efficacy": 0.5})
    perfect = one(vaccination={"strategy": "random", "coverage": 0.2})
    assert partial.p_major == pytest.approx(perfect.p_major)
    assert partial.critical_coverage == pytest.approx(2 * one().critical_coverage)


@pytest.mark.parametrize("strategy", [*OTHERS, "optimal"])
def test_the_critical_coverage_brings_r_star_to_one(strategy):
    plan = {"strategy": strategy, "coverage": 0.1, "susceptibility": 0.3, "efficacy": 0.9}
    coverage = many(vaccination=plan).critical_coverage
    assert many(vaccination=plan | {"coverage": coverage}).r_star == pytest.approx(1)


def test_a_weak_vaccine_has_no_critical_coverage():
    found = many(vaccination={"strategy": "random", "coverage": 0.1, "among": "adult"})
    with pytest.raises(NoTheoryError, match="no coverage is enough"):
        _ = found.critical_coverage
