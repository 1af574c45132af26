"""The solvers and statistical assertions themselves, against closed forms."""

import numpy as np
import pytest
from scipy.stats import binom

from tests import exact, stats


def deaths(alive):
    return [(0.7 * alive, alive - 1)]


def binomial(n, p):
    return {k: binom.pmf(k, n, p) for k in range(n + 1)}


def test_pure_death_is_binomial_in_one_leg_or_two():
    expected = pytest.approx(binomial(6, np.exp(-0.7 * 1.5)))
    assert exact.at_time(6, deaths, 1.5) == expected
    assert exact.at_time(exact.at_time(6, deaths, 1), deaths, 0.5) == expected


def test_rates_a_million_times_apart():
    moves = {"a": [(1e6, "b")], "b": [(1, "c")], "c": []}
    assert exact.at_time("a", moves.get, 2)["b"] == pytest.approx(np.exp(-2) / (1 - 1e-6), 1e-8)


def test_gamblers_ruin():
    ends = exact.at_absorption(2, lambda k: [(2, k + 1), (1, k - 1), (5, k)] if 0 < k < 5 else [])
    wins = (1 - 0.5**2) / (1 - 0.5**5)
    assert ends == pytest.approx({5: wins, 0: 1 - wins})


def test_a_chain_that_never_ends_is_refused():
    moves = {0: [(1, 1), (1, 3)], 1: [(1, 2)], 2: [(1, 1)], 3: []}
    with pytest.raises(ValueError, match="for ever"):
        exact.at_absorption(0, moves.get)


def test_updates_know_their_number():
    def toss_on_even_updates(heads, k):
        return [(1, heads)] if k % 2 else [(0.3, heads + 1), (0.7, heads)]

    assert exact.after_updates(0, toss_on_even_updates, 7) == pytest.approx(binomial(4, 0.3))


def test_p_values_are_uniform_when_the_rule_is_right():
    rng = np.random.default_rng(1)
    truth = binomial(20, 0.2)
    samples = rng.binomial(20, 0.2, (300, 2, 300))
    for p_values in (
        [stats.fit_p_value(a.tolist(), truth) for a, _ in samples],
        [stats.two_sample_p_value(a.tolist(), b.tolist()) for a, b in samples],
        [stats.mean_p_value(a[:8], 4) for a, _ in rng.normal(4, 1, (300, 2, 8))],
        [
            stats.mean_p_value(a[:1], b.mean(), sd=b.std(ddof=1), runs=8)
            for a, b in rng.normal(4, 1, (300, 2, 8))
        ],
        [
            stats.mean_p_value(3 * a[:4], b.mean(), sd=b.std(ddof=1), runs=8, size=1 / 9)
            for a, b in rng.normal(0, 1, (300, 2, 8))
        ],
    ):
        stats.assert_fits([int(5 * p) for p in p_values], dict.fromkeys(range(5), 0.2))


def test_wrong_rules_are_rejected():
    rng = np.random.default_rng(2)
    sample = rng.binomial(20, 0.2, 3000).tolist()
    stats.assert_rejects(sample, binomial(20, 0.22))
    stats.assert_rejects([*sample, 21], binomial(20, 0.2))
    stats.assert_rejects([0] * 995 + [1] * 5, {0: 1 - 1e-6, 1: 1e-6})
    stats.assert_different_distributions(sample, rng.binomial(20, 0.23, 3000).tolist())
    stats.assert_mean_is_not(sample, 4.4)
