"""Statistical assertions. Each has a twin that demands the rejection of a wrong rule.

A sample is a sequence of hashable outcomes; a distribution is a dict of outcome -> probability.
With P_VALUES set to a file, every p-value is added to it; running this module summarises that file.
"""

import os
import sys
from collections import Counter

import numpy as np
import pandas as pd
from scipy import stats

ALPHA = 1e-4
"""The chance that a correct simulator fails one assertion on a fresh seed."""
REJECTION = 1e-6
"""The p-value that a wrong rule must fall below."""
SMALLEST_CELL = 10
"""Outcomes expected fewer times than this are pooled, so that chi-square holds in the tail."""


def _noted(rule, p):
    if path := os.environ.get("P_VALUES"):
        with open(path, "a") as file:
            print(os.environ["PYTEST_CURRENT_TEST"].partition("::")[0], rule, p, file=file)
    return p


def fit_p_value(sample, distribution):
    """Pearson's test of a sample against a distribution; 0 if the impossible happened."""
    seen = Counter(sample)
    if any(outcome not in distribution for outcome in seen):
        return 0.0
    expected = len(sample) * np.array(list(distribution.values()))
    observed = np.array([seen[outcome] for outcome in distribution])
    cell = _pool(expected)
    if cell.max() == 0:
        # One outcome is all but certain: count the exceptions.
        usual = expected.argmax()
        rare = max(0.0, 1 - expected[usual] / len(sample))
        if rare > 0.1:
            raise ValueError(f"a sample of {len(sample)} is too small to test")
        return stats.binomtest(len(sample) - int(observed[usual]), len(sample), rare).pvalue
    expected, observed = np.bincount(cell, expected), np.bincount(cell, observed)
    return stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), len(expected) - 1)


def assert_fits(sample, distribution, alpha=ALPHA):
    p = _noted("right", fit_p_value(sample, distribution))
    assert p > alpha, f"p = {p:.2g}\n{_largest_gaps(sample, distribution)}"


def assert_rejects(sample, distribution, rule="the wrong rule"):
    p = _noted("wrong", fit_p_value(sample, distribution))
    assert p < REJECTION, f"the sample cannot rule out {rule}: p = {p:.2g}"


def two_sample_p_value(first, second):
    """Pearson's test that two samples come from one distribution."""
    counts = Counter(first), Counter(second)
    table = np.array([[count[outcome] for outcome in counts[0] + counts[1]] for count in counts])
    cell = _pool(table.sum(axis=0) * table.sum(axis=1).min() / table.sum())
    if cell.max() == 0:
        raise ValueError("the samples are too small or too uniform to compare")
    pooled = [np.bincount(cell, row) for row in table]
    return stats.chi2_contingency(pooled, correction=False).pvalue


def assert_same_distribution(first, second):
    p = _noted("right", two_sample_p_value(first, second))
    assert p > ALPHA, f"the samples differ: p = {p:.2g}"


def assert_different_distributions(first, second):
    p = _noted("wrong", two_sample_p_value(first, second))
    assert p < REJECTION, f"the samples cannot be told apart: p = {p:.2g}"


def mean_p_value(values, expected, *, sd=None, runs=None, size=1):
    """Student's test of the mean of independent `values`.

    When `expected` is itself a mean of simulations, give their number as `runs` and the standard
    deviation of one as `sd`. The spreads are then pooled, and a single value is enough. If
    each of `values` comes from `size` times as many people, its variance is 1 / `size` as large.
    """
    values = np.asarray(values, dtype=float)
    effort = size * len(values)
    squares, freedom, weight = values.var() * effort, len(values) - 1, 1 / effort
    if runs is not None:
        squares += sd**2 * (runs - 1)
        freedom += runs - 1
        weight += 1 / runs
    error = np.sqrt(squares / freedom * weight)
    if error == 0:
        return float(values.mean() == expected)
    return 2 * stats.t.sf(abs(values.mean() - expected) / error, freedom)


def assert_mean(values, expected, **reference):
    p = _noted("right", mean_p_value(values, expected, **reference))
    assert p > ALPHA, f"mean {np.mean(values):.5g}, expected {expected:.5g}: p = {p:.2g}"


def assert_mean_is_not(values, wrong, **reference):
    """Demand that `assert_mean` would fail on the `wrong` value."""
    p = _noted("wrong", mean_p_value(values, wrong, **reference))
    assert p < ALPHA, f"mean {np.mean(values):.5g} cannot rule out {wrong:.5g}: p = {p:.2g}"


def _pool(expected):
    """Number the cells, joining the rarest outcomes until each cell is large enough."""
    cell = np.empty(len(expected), dtype=int)
    current, held = 0, 0.0
    for outcome in np.argsort(expected, kind="stable"):
        cell[outcome] = current
        held += expected[outcome]
        if held >= SMALLEST_CELL:
            current, held = current + 1, 0.0
    return np.minimum(cell, max(current - 1, 0))


def _largest_gaps(sample, distribution):
    seen = Counter(sample)
    expected = dict.fromkeys(seen, 0.0) | {k: p * len(sample) for k, p in distribution.items()}
    worst = sorted(expected, key=lambda k: -((seen[k] - expected[k]) ** 2) / (expected[k] + 0.1))
    return "\n".join(f"{k}: seen {seen[k]}, expected {expected[k]:.1f}" for k in worst[:6])


if __name__ == "__main__":
    noted = pd.read_csv(sys.argv[1], sep=" ", names=["file", "rule", "p"])
    print(noted.groupby(["file", "rule"]).p.agg(["count", "min", "max"]).to_string())
