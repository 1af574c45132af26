"""The keyed generator, and the distributions that are drawn from it."""

import numba
import numpy as np
import pytest
from scipy import stats as laws

import household_abm as hh
from household_abm.distributions import parse_period
from household_abm.distributions.tables import TOLERANCE
from household_abm.engine import keyed
from household_abm.engine.keyed import Draws, branch, key_of, stream_of
from tests import stats

COUNT = 200_000


@numba.njit
def bits(seeds, labels, people, occasions, counters):
    out = np.empty(len(seeds), np.uint64)
    for i in range(len(out)):
        out[i] = branch(stream_of(seeds[i], labels[i], people[i], occasions[i]), counters[i])
    return out


@numba.njit
def splitmix(state, count):
    return [branch(np.uint64(state), number) for number in range(1, count + 1)]


def along(axis, count=COUNT):
    """Return the draws for consecutive values of one part of the key."""
    parts = {"seed": key_of(1), "label": key_of("x"), "person": 7, "occasion": 1, "counter": 0}
    parts[axis] = {
        "seed": lambda: [key_of(seed) for seed in range(count)],
        "label": lambda: [key_of(f"label {number}") for number in range(count)],
        "occasion": lambda: np.arange(count) // 4 << 32 | np.arange(count) % 4,
    }.get(axis, lambda: np.arange(count))()
    return bits(*(np.full(count, part, np.int64) for part in parts.values()))


def pairs_p_value(words, shift, lag):
    """Pearson's test that five bits of each word, and of a later one, are uniform together."""
    cells = (words >> np.uint64(shift) & np.uint64(31)).astype(int).reshape(-1, 2, lag)
    return laws.chisquare(np.bincount((32 * cells[:, 0] + cells[:, 1]).ravel(), None, 1024)).pvalue


def test_a_stream_is_splitmix64():
    assert splitmix(1234567, 3) == [6457827717110365317, 3203168211198807973, 9817491932198370423]


@pytest.mark.parametrize("axis", ["seed", "label", "person", "occasion", "counter"])
def test_neighbours_along_each_part_of_the_key_are_independent(axis):
    words = along(axis)
    assert len(np.unique(words)) == COUNT
    found = [
        pairs_p_value(words, shift, lag) for shift in (0, 12, 30, 59) for lag in (1, 2, 4, 100)
    ]
    assert min(found) > stats.ALPHA / len(found)
    # Each bit flips half the time. Five standard errors allow for there being 64.
    flips = np.unpackbits((words[::2] ^ words[1::2]).view(np.uint8)).reshape(-1, 64).mean(axis=0)
    assert np.abs(flips - 0.5).max() < 5 * 0.5 / np.sqrt(COUNT / 2)


def test_a_counter_that_is_only_multiplied_would_fail():
    words = np.arange(COUNT, dtype=np.uint64) * keyed._STEP
    assert pairs_p_value(words, 59, 1) < stats.REJECTION


def test_parts_of_the_key_cannot_be_traded_for_one_another():
    seed, label, person, occasion, counter = np.indices((8, 8, 40, 8, 8)).reshape(5, -1)
    seeds, labels = (np.array([key_of(f(n)) for n in range(8)]) for f in (int, str))
    words = bits(seeds[seed], labels[label], person, occasion, counter)
    assert len(np.unique(words)) == len(words)


def test_seeds_that_agree_in_their_low_bits_differ():
    assert len({key_of(seed) for seed in (1, 1 + 2**32, 1 + 2**64, 1 + 2**200)}) == 4


def test_a_larger_choice_contains_a_smaller_whoever_else_is_there():
    draws, people = Draws(key_of(1), key_of("x")), np.arange(1000)
    order = draws.ranked(people).tolist()
    assert draws.ranked(people, 10).tolist() == order[:10] != sorted(order[:10])
    assert draws.ranked(people[::3]).tolist() == [who for who in order if who % 3 == 0]


def sample(distribution, count=COUNT):
    variates = hh.BallSIR(households=1, rng=1)._engine.variates
    return variates.sample(parse_period(distribution), key_of("x"), np.arange(count))


def test_the_ziggurat_is_exponential_far_into_its_tail():
    edges = np.r_[np.linspace(0, 0.2, 21), np.arange(0.3, 12, 0.1), np.inf]
    seen = np.histogram(sample("exponential(mean=1)", 10**7), edges)[0]
    right, wrong = (-(10**7) * np.diff(np.exp(-edges / mean)) for mean in (1, 1.005))
    assert laws.chisquare(seen, right).pvalue > stats.ALPHA
    assert laws.chisquare(seen, wrong).pvalue < stats.REJECTION


CONTINUOUS = [
    laws.gamma(0.1, 1, 2),
    laws.gamma(a=40, scale=0.1),
    laws.beta(0.5, 0.5),
    laws.pareto(0.8),
    laws.truncnorm(-1, 3, loc=4, scale=2),
    laws.uniform(2, 3),
    laws.rv_histogram(([3, 0, 1, 5], [0, 1, 2, 3, 7]), density=False)(),
]


@pytest.mark.parametrize(
    "distribution",
    [
        *(f"gamma(shape={shape}, mean=2)" for shape in (0.05, 0.5, 1, 2.5, 4, 12.5, 13, 300)),
        "lognormal(mean=3, sd=5)",
        "weibull(shape=0.7, mean=2)",
        *CONTINUOUS[1:],
    ],
    ids=lambda given: str(parse_period(given)),
)
def test_a_continuous_distribution_is_drawn_rightly(distribution):
    values, sf = sample(distribution), parse_period(distribution).sf
    assert laws.kstest(sf(values), "uniform").pvalue > stats.ALPHA
    assert laws.kstest(sf(values) ** 1.05, "uniform").pvalue < stats.REJECTION


@pytest.mark.parametrize("distribution", CONTINUOUS, ids=lambda given: str(parse_period(given)))
def test_a_table_inverts_scipys_distribution(distribution):
    values = sample(distribution, 20_000)
    chances = keyed.uniforms(key_of(1), key_of("x"), np.arange(20_000), 0)
    # Rounding a value to a float moves its chance too, where the density is unbounded.
    low, high = (distribution.sf(values * (1 + side * 1e-15)) for side in (1, -1))
    assert (low - TOLERANCE < chances).all()
    assert (chances < high + TOLERANCE).all()


@pytest.mark.parametrize(
    "distribution",
    [
        laws.poisson(3),
        laws.poisson(1e7),
        laws.geom(0.001, loc=0.5),
        laws.randint(2, 9),
        laws.rv_discrete(values=([0, 1.5, 4, 5], [0.2, 0.5, 0, 0.3]))(loc=1),
    ],
    ids=lambda given: str(parse_period(given)),
)
def test_a_discrete_distribution_gives_scipys_own_quantiles(distribution):
    chances = keyed.uniforms(key_of(1), key_of("x"), np.arange(2000), 0)
    assert sample(distribution, 2000).tolist() == distribution.isf(chances).tolist()
