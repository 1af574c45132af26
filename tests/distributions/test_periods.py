import math
import pickle
import re

import numpy as np
import pytest
from scipy import stats

from household_abm.distributions import parse_count, parse_period
from household_abm.errors import InputError

DISTRIBUTIONS = {
    "exponential(mean=0.5)": stats.expon(scale=0.5),
    "gamma(shape=3, mean=2)": stats.gamma(3, scale=2 / 3),
    "lognormal(mean=2, sd=2)": stats.lognorm(math.log(2) ** 0.5, scale=2**0.5),
    "weibull(shape=2, mean=3)": stats.weibull_min(2, scale=6 / math.pi**0.5),
}


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize(("text", "distribution"), DISTRIBUTIONS.items())
def test_periods_match_scipy(text, distribution, frozen):
    period = pickle.loads(pickle.dumps(parse_period(distribution if frozen else text)))
    assert (period.mean, period.variance) == pytest.approx(distribution.stats("mv"))
    times, chances = [-1, 0, 0.3, 2, 40, np.inf], [0, 1e-30, 0.2, 0.9, 1]
    np.testing.assert_allclose(period.sf(times), distribution.sf(times))
    np.testing.assert_allclose(period.isf(chances), distribution.isf(chances))
    assert (
        stats.kstest(period.sample(np.random.default_rng(1), 20_000), distribution.cdf).pvalue
        > 1e-3
    )


@pytest.mark.parametrize("text", DISTRIBUTIONS)
def test_text_reads_back(text):
    period = parse_period(text.upper().replace(" ", ""))
    assert str(period) == text
    assert period == parse_period(text)
    assert parse_period(period) is period


@pytest.mark.parametrize("value", [2, 2.0, "2", np.float32(2), "constant(2.0)"])
def test_a_number_is_a_constant(value):
    period = parse_period(value)
    assert (str(period), period.mean, period.variance) == ("constant(2)", 2, 0)
    assert period.sf([1.9, 2]).tolist() == [1, 0]
    assert period.isf([0.1, 1]).tolist() == [2, 2]
    assert period.sample(np.random.default_rng(1), 2).dtype == np.float64


def test_a_discrete_period_keeps_its_shift():
    periods = parse_period(stats.randint(0, 2, loc=0.5)).sample(np.random.default_rng(1), 50)
    assert set(periods) == {0.5, 1.5}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (-1, "0 or more"),
        (math.nan, "finite"),
        pytest.param(10**400, "finite", id="huge"),
        (True, "not True"),
        (np.True_, "a period is a number"),
        (None, "not None"),
        ("exponential(2)", "mean must be given by name"),
        ("exponential(rate=2)", "write exponential(mean=...)"),
        ("gamma(0, mean=1)", "in 'gamma(0, mean=1)', shape must be more than 0"),
        ("lognormal(mean=1e300, sd=1)", "past the limit"),
        (parse_count("poisson(3)"), "unknown period distribution 'poisson'"),
        (stats.norm(5, 1), "can be negative"),
        (stats.gamma(-1), "outside the range"),
        (stats.gamma([1, 2]), "several distributions"),
        (stats.expon, "must be frozen"),
    ],
)
def test_bad_periods_are_refused(value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_period(value)
