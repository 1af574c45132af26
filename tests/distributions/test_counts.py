import math
import pickle
import re

import numpy as np
import pytest
from scipy import special, stats

from household_abm.distributions import parse_count
from household_abm.errors import InputError, LimitError

DISTRIBUTIONS = {
    "poisson(8)": stats.poisson(8),
    "geometric(mean=5)": stats.geom(1 / 6, loc=-1),
    "negative_binomial(mean=6, dispersion=0.5)": stats.nbinom(0.5, 1 / 13),
    "uniform(2, 6)": stats.randint(2, 7),
    "shares(0.25, 0.5, 0.25)": stats.binom(2, 0.5, loc=1),
    "shares(0, 0.25, 0.5, 0.25, 0, start=0)": stats.binom(2, 0.5, loc=1),
    "power_law(exponent=3.5, minimum=1)": stats.zipf(3.5),
    "power_law(exponent=1, minimum=1, cutoff=10)": stats.logser(math.exp(-0.1)),
}


def assert_drawn_from(counts, values, chances):
    """Chi-squared over runs of neighbouring values, each of which is expected often."""
    assert counts.min() >= values[0]
    total = chances.cumsum() * len(counts)
    cuts = np.unique(total.searchsorted(np.arange(100, len(counts) - 100, 100)))
    cuts = cuts[total[cuts] < len(counts) - 20]
    seen = np.bincount(values[cuts].searchsorted(counts), minlength=len(cuts) + 1)
    assert stats.chisquare(seen, np.diff([0, *total[cuts], len(counts)])).pvalue > 1e-4


@pytest.mark.parametrize(
    ("value", "distribution"), [*DISTRIBUTIONS.items(), (stats.binom(9, 0.3),) * 2]
)
def test_counts_match_scipy(value, distribution):
    count = pickle.loads(pickle.dumps(parse_count(value)))
    assert (count.mean, count.variance) == pytest.approx(distribution.stats("mv"), rel=1e-10)
    assert (count.minimum, count.maximum or math.inf) == distribution.support()
    k = np.arange(300)
    np.testing.assert_allclose(count.pmf(k), distribution.pmf(k), rtol=1e-10)
    assert count.pmf([-1, 2.5, np.inf]).tolist() == [0, 0, 0]
    drawn = count.sample(np.random.default_rng(1), 50_000)
    assert drawn.dtype == np.int64
    assert_drawn_from(drawn, k, distribution.pmf(k))
    assert count.sample(np.random.default_rng(1), 0).shape == (0,)


@pytest.mark.parametrize("text", DISTRIBUTIONS)
def test_text_reads_back(text):
    count = parse_count(text.upper())
    assert str(count) == text
    assert count == parse_count(text)
    assert parse_count(count) is count


@pytest.mark.parametrize(
    ("value", "only"),
    [(4, 4), ("4.0", 4), ("poisson(0)", 0), ("geometric(mean=0)", 0), ("power_law(2, 5, 5)", 5)],
)
def test_counts_with_one_value(value, only):
    count = parse_count(value)
    assert (count.minimum, count.maximum, count.mean, count.variance) == (only, only, only, 0)
    assert count.pmf(only) == pytest.approx(1)
    assert set(count.sample(np.random.default_rng(1), 20)) == {only}


@pytest.mark.parametrize(
    "arguments",
    [
        {"exponent": 4, "minimum": 50, "maximum": 150},
        {"exponent": 0.5, "maximum": 200_000},
        {"exponent": 1.5, "cutoff": 5000},
        {"exponent": 2, "minimum": 0, "cutoff": 30, "flat_until": 7.5},
        {"exponent": 3, "maximum": 90_000, "flat_until": 20_000},
        {"exponent": 2, "minimum": 100_000, "cutoff": 2},
    ],
)
def test_power_law_matches_a_direct_sum(arguments):
    count = parse_count(f"power_law({', '.join(f'{k}={v}' for k, v in arguments.items())})")
    k = np.arange(arguments.get("minimum", 1), arguments.get("maximum", 200_000) + 1)
    logs = -arguments["exponent"] * np.log(np.maximum(k, arguments.get("flat_until", 0)))
    chances = special.softmax(logs - k / arguments.get("cutoff", math.inf))
    mean = chances @ k
    assert (count.mean, count.variance) == pytest.approx((mean, chances @ (k - mean) ** 2), 1e-9)
    np.testing.assert_allclose(count.pmf(k[:500]), chances[:500], rtol=1e-9)
    drawn = count.sample(np.random.default_rng(1), 100_000)
    assert abs(drawn.mean() - mean) < 4 * (count.variance / len(drawn)) ** 0.5
    assert_drawn_from(drawn, k, chances)


def test_power_law_is_exact_within_its_sampling_steps():
    # The sampler's steps are several counts wide here, and the distribution falls by a third
    # across one.
    k = np.arange(500, 5000)
    chances = special.softmax(-k / 60)
    drawn = parse_count("power_law(0, 500, cutoff=60)").sample(np.random.default_rng(1), 400_000)
    assert_drawn_from(drawn, k, chances)


def test_an_unbounded_power_law_keeps_its_tail():
    count = parse_count("power_law(1.8)")
    drawn = count.sample(np.random.default_rng(1), 400_000)
    for k in 10, 1000, 100_000:
        expected = len(drawn) * special.zeta(1.8, k) / special.zeta(1.8)
        assert abs((drawn >= k).sum() - expected) < 4 * expected**0.5
    assert count.mean == count.variance == parse_count("power_law(3)").variance == math.inf
    near = parse_count("power_law(2.01, minimum=3)")
    assert near.mean == pytest.approx(special.zeta(1.01, 3) / special.zeta(2.01, 3), rel=1e-10)


def test_a_draw_too_large_to_hold_is_refused_and_not_clipped():
    with pytest.raises(LimitError, match="lighter tail"):
        parse_count("power_law(1.05)").sample(np.random.default_rng(1), 100)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (2.5, "whole number"),
        (-1, "0 or more"),
        (False, "not False"),
        ("nan", "finite"),
        ("poisson(-1)", "mean must be 0 or more"),
        ("poisson(1e30)", "past the limit"),
        ("geometric(0.2)", "mean must be given by name"),
        ("uniform(6, 2)", "maximum must be a whole number, 6 or more"),
        ("shares(0.5, 0.4)", "sum to 0.9"),
        ("shares(1.5, -0.5)", "not -0.5"),
        ("shares()", "sum to 0"),
        ("power_law(1)", "more than 1, unless"),
        ("power_law(-2.5)", "exponent must be 0 or more"),
        ("power_law(2, 0)", "unless flat_until"),
        (stats.expon(), "fractions"),
        (stats.poisson(2, loc=0.5), "fractions"),
        (stats.skellam(1, 2), "can be negative"),
    ],
)
def test_bad_counts_are_refused(value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_count(value)
