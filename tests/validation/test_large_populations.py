"""Large generated populations, against figures from an independent implementation."""

import pandas as pd
import pytest

import household_abm as hh
from tests import stats


def mean_prevalence(model, start, end):
    rows = model.run(until=end)
    return rows.prevalence[rows.time > start].mean()


def test_liu_dies_out_where_the_mean_field_persists():
    # The paper's equations give 0.0837. The reference is 0 to four decimals.
    model = hh.LiuSIS(households=20_000, network_rate=0.03, rng=1)
    assert mean_prevalence(model, 400, 600) < 0.00005


# Each figure is a mean over six runs of 20,000 households; mean_field is the steady state of the
# paper's equations.
@pytest.mark.parametrize(
    ("network_rate", "prevalence", "sd", "mean_field"),
    [(0.05, 0.192, 0.0033, 0.314159), (0.1, 0.4552, 0.001, 0.487002)],
)
def test_liu_endemic_level(network_rate, prevalence, sd, mean_field):
    models = (hh.LiuSIS(households=2000, network_rate=network_rate, rng=s) for s in range(4))
    levels = [mean_prevalence(model, 400, 600) for model in models]
    stats.assert_mean(levels, prevalence, sd=sd, runs=6, size=0.1)
    stats.assert_mean_is_not(levels, mean_field, sd=sd, runs=6, size=0.1)


# Each figure is a mean over eight runs, of the second half of each.
@pytest.mark.parametrize(
    ("parameters", "until", "prevalence", "sd"),
    [
        ({"infection_probability": 0.15}, 600, 0, 0),
        ({}, 600, 0.1346, 0.0007),
        ({"public_network": "watts_strogatz(10, 0.01)"}, 600, 0.1564, 0.0005),
        ({"public_steps": 3}, 1200, 0.1734, 0.0004),
        ({"infection_probability": 0.4, "family_steps": 5}, 1800, 0.0944, 0.0015),
    ],
)
def test_alternating_endemic_level(parameters, until, prevalence, sd):
    models = (hh.AlternatingSIS(**parameters, initial_infected=0.05, rng=s) for s in range(3))
    levels = [mean_prevalence(model, until / 2, until) for model in models]
    stats.assert_mean(levels, prevalence, sd=sd, runs=8)
    stats.assert_mean_is_not(levels, prevalence + 0.01, sd=sd, runs=8)


def outbreaks(model, parameters, runs=24, households=4000):
    """The last row of each run. Ten first cases add about 0.001 or less to an outbreak."""
    keywords = {"households": households, "initial_infected": 10, "step_size": 20, **parameters}
    return pd.DataFrame(model(**keywords, rng=seed).run().iloc[-1] for seed in range(runs))


def major(rows):
    rows = rows[rows.attack_rate > 0.1]
    assert len(rows) > 15
    return rows


THREES = {"composition": 3, "infectious_period": "constant(1)"}
HALF_OF_CHILDREN = {"coverage": 0.5, "susceptibility": 0.5, "infectivity": 0.5, "among": "child"}


# The wrong value is the chance of a major outbreak or, where a constant period makes the two
# equal, the final size under the other degree distribution.
@pytest.mark.parametrize(
    ("parameters", "final_size", "wrong"),
    [
        ({}, 0.70929, 0.63157),
        ({**THREES, "degree": "constant(6)"}, 0.49473, 0.44707),
        ({**THREES, "degree": "geometric(mean=5)"}, 0.44707, 0.49473),
        ({"composition": 4, "infectious_period": "exponential(mean=1)"}, 0.77617, 0.56602),
    ],
)
def test_ball_final_size(parameters, final_size, wrong):
    sizes = major(outbreaks(hh.BallSIR, parameters)).attack_rate
    stats.assert_mean(sizes, final_size)
    stats.assert_mean_is_not(sizes, wrong)


def test_ball_has_no_major_outbreak_below_threshold():
    # R* is 0.64, so ten first cases lead to some tens of cases among 27,000 people.
    assert outbreaks(hh.BallSIR, {"network_rate": 0.03}, 24, 10_000).attack_rate.max() < 0.02


@pytest.mark.parametrize(
    ("parameters", "overall", "child", "adult"),
    [
        ({}, 0.74371, 0.82888, 0.61595),
        ({"composition": [{"child": 3, "adult": 2, "share": 1}]}, 0.88348, 0.94004, 0.79864),
    ],
)
def test_multitype_final_size(parameters, overall, child, adult):
    rows = major(outbreaks(hh.MultitypeBallSIR, parameters))
    stats.assert_mean(rows.attack_rate, overall)
    stats.assert_mean(rows.attack_rate_child, child)
    stats.assert_mean(rows.attack_rate_adult, adult)
    stats.assert_mean_is_not(rows.attack_rate_child, overall)
    stats.assert_mean_is_not(rows.attack_rate_adult, overall)


@pytest.mark.parametrize(
    ("strategy", "final_size", "other_strategy"),
    [("random", 0.35988, 0.3812), ("households", 0.3812, 0.35988)],
)
def test_final_size_after_vaccination(strategy, final_size, other_strategy):
    parameters = {"vaccination": {"strategy": strategy, **HALF_OF_CHILDREN}}
    sizes = major(outbreaks(hh.MultitypeBallSIR, parameters, 40, 8000)).attack_rate
    stats.assert_mean(sizes, final_size)
    stats.assert_mean_is_not(sizes, other_strategy)
