from collections import Counter
from itertools import product
from math import prod

import numpy as np
import pytest
from scipy import stats

from household_abm.distributions import parse_count
from household_abm.errors import InputError
from household_abm.population import partition as module


def partition(people, distribution, rng):
    return module.partition(people, parse_count(distribution), "family_size", rng)


@pytest.mark.parametrize("redraw", [True, False])
def test_sizes_follow_the_distribution_conditioned_on_their_sum(redraw, monkeypatch):
    if not redraw:
        monkeypatch.setattr(module, "draw_until_exact", lambda *_: 0)
    shares = {1: 0.2, 2: 0.5, 4: 0.3}
    weights = Counter()
    for groups in range(1, 7):
        for sizes in product(shares, repeat=groups):
            if sum(sizes) == 6:
                weights[sizes[0], groups] += prod(shares[size] for size in sizes)
    del weights[1, 6]  # Too rare for a chi-squared test.
    rng, distribution = np.random.default_rng(1), parse_count("shares(0.2, 0.5, 0, 0.3)")
    drawn = Counter(
        (sizes[0], len(sizes)) for sizes in (partition(6, distribution, rng) for _ in range(2000))
    )
    seen = np.array([drawn[key] for key in weights])
    expected = np.array(list(weights.values())) / weights.total() * seen.sum()
    assert stats.chisquare(seen, expected).pvalue > 1e-3


def test_many_groups_follow_the_distribution_without_zero():
    sizes = partition(50_000, "poisson(2)", np.random.default_rng(1))
    distribution = np.append(stats.poisson(2).pmf(range(1, 7)), stats.poisson(2).sf(6))
    seen = np.bincount(np.minimum(sizes, 7))
    assert seen[0] == 0
    assert stats.chisquare(seen[1:], distribution / distribution.sum() * len(sizes)).pvalue > 1e-3


@pytest.mark.parametrize(("low", "high"), [(1, 1), (3, 3), (2, 6), (5, 6), (20, 21)])
def test_every_total_that_can_be_made_is_made_and_no_other(low, high):
    rng, distribution = np.random.default_rng(1), f"uniform({low}, {high})"
    for people in range(1, 130):
        if any(groups * low <= people <= groups * high for groups in range(1, 130)):
            sizes = partition(people, distribution, rng)
            assert (sizes.sum(), low <= sizes.min(), sizes.max() <= high) == (people, True, True)
        else:
            with pytest.raises(InputError, match=f"family_size .* add up to {people} people"):
                partition(people, distribution, rng)


@pytest.mark.parametrize(
    ("people", "distribution", "expected"),
    [
        (3, "poisson(60)", [3]),
        (5, "poisson(1e-9)", [1] * 5),
        (101 * 99, "uniform(100, 101)", [101] * 99),
    ],
)
def test_unlikely_totals_are_made(people, distribution, expected):
    assert partition(people, distribution, np.random.default_rng(1)).tolist() == expected


def test_a_heavy_tail_adds_up():
    rng = np.random.default_rng(1)
    for _ in range(10):
        assert partition(20_000, "power_law(exponent=1.5, minimum=2)", rng).sum() == 20_000


def test_distributions_with_gaps_or_only_zero_are_refused():
    rng = np.random.default_rng(1)
    with pytest.raises(InputError, match="add up to 7 people; allow other sizes, or use 9 people"):
        partition(7, "shares(0, 0, 0.5, 0, 0.5)", rng)
    with pytest.raises(InputError, match="only empty groups"):
        partition(7, 0, rng)
