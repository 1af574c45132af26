"""Averages over an infectious period of any distribution, as sums with positive weights."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from household_abm import limits
from household_abm.distributions import Period
from household_abm.distributions.base import Floats
from household_abm.distributions.from_scipy import ScipyPeriod

POINTS = 20_000
DEPTH = 690.0
"""`panels` reaches the periods that are outlasted with a chance of exp(-DEPTH)."""
_GAUSS = special.roots_legendre(8)
_TOLERANCE = 1e-12
_LONGEST = 1e100

# Lobatto's rule includes a panel's ends, so a jump or a kink close to one is not overlooked.
_NODES = np.r_[-1, special.roots_jacobi(7, 1, 1)[0], 1]
_WEIGHTS = 2 / (72 * special.eval_legendre(8, _NODES) ** 2)


class Rule(NamedTuple):
    """Periods and their weights, which sum to 1."""

    times: Floats
    weights: Floats


@lru_cache(maxsize=64)
def rule_for(period: Period, members: int) -> Rule:
    """Return a rule fine enough for households of up to `members` people, at any rates.

    Raises:
        LimitError: If the distribution needs more than `POINTS` points.
    """
    if isinstance(period, ScipyPeriod) and hasattr(period.frozen, "pmf"):
        times, weights = _atoms(period)
    else:
        times, weights = _quantiles(period, sharpness=2 + np.sqrt(members))
    times, position = np.unique(times, return_inverse=True)
    return Rule(times, np.bincount(position, weights) / weights.sum())


def _require(points: int, period: Period) -> None:
    advice = "use a smoother distribution or one with fewer values"
    limits.require(points, POINTS, f"points to average over {period}", advice)


def _atoms(period: ScipyPeriod) -> tuple[Floats, Floats]:
    low = float(period.frozen.support()[0])
    if hasattr(distribution := period.frozen.dist, "xk"):
        _require(len(distribution.xk), period)
        times = np.asarray(low + distribution.xk - distribution.xk[0], dtype=np.float64)
        return times, distribution.pk
    count = 16
    while period.sf(low + count - 1) > _TOLERANCE:
        count *= 2
        _require(count, period)
    times = low + np.arange(count, dtype=np.float64)
    # Taking a fractional shift off again may round to just below a whole number.
    return times, np.maximum(-np.diff(np.r_[1, period.sf(times * (1 + 1e-14))]), 0)


def _quantiles(period: Period, sharpness: float) -> tuple[Floats, Floats]:
    """Halve panels of the quantile's log-odds until they average steps in log time correctly."""

    def points(centres: Floats, half: float) -> tuple[Floats, Floats]:
        odds = centres[:, None] + half * _NODES
        times = np.clip(period.isf(special.expit(odds)), 0, _LONGEST)
        return times, half * _WEIGHTS * special.expit(odds) * special.expit(-odds)

    def averages(times: Floats, weights: Floats, steps: Floats) -> Floats:
        distance = np.log(times + 1e-200)[:, None] - np.log(steps + 1e-200)[:, :, None]
        return np.einsum("psn,pn->ps", special.expit(sharpness * distance), weights)

    centres, half = np.arange(-32.0, 33, 8), 4.0
    kept_times: list[float] = []
    kept_weights: list[float] = []
    while len(centres):
        _require(len(kept_times) + len(centres) * len(_NODES), period)
        times, weights = points(centres, half)
        half /= 2
        finer = sum(averages(*points(centres + side, half), times) for side in (-half, half))
        good = np.abs(averages(times, weights, times) - finer).max(axis=1) <= _TOLERANCE
        kept_times.extend(times[good].ravel())
        kept_weights.extend(weights[good].ravel())
        centres = np.r_[centres[~good] - half, centres[~good] + half]
    return np.array(kept_times), np.array(kept_weights)


def panels(period: Period, breaks: Floats | None = None) -> Rule:
    """Return a rule that reaches far into the tail, for functions smooth between the `breaks`."""
    if not period.variance:
        return Rule(np.full(1, min(period.mean, _LONGEST)), np.ones(1))
    if isinstance(period, ScipyPeriod) and hasattr(period.frozen, "pmf"):
        return rule_for(period, 1)
    edges = np.r_[-np.geomspace(DEPTH, 16, 24), np.arange(-14, 15), 18, 24, 32]
    if breaks is not None and len(breaks):
        odds = special.logit(period.sf(breaks))
        edges = np.union1d(edges, odds[(odds > edges[0]) & (odds < edges[-1])])
    halves = np.diff(edges)[:, None] / 2
    odds = (edges[:-1, None] + halves * (1 + _GAUSS[0])).ravel()
    weights = (halves * _GAUSS[1]).ravel() * special.expit(odds) * special.expit(-odds)
    with np.errstate(all="ignore"):
        times = np.maximum(period.isf(special.expit(odds)), 0)
    kept = times < _LONGEST
    return Rule(times[kept], weights[kept] / weights[kept].sum())


def condensed(rule: Rule, nodes: int) -> Rule:
    """Return a rule of at most so many points, with the same mass and mean.

    It is Gauss's rule for rational functions of the time, which suit averages that level off.
    """
    kept = rule.weights > 1e-30
    times, place = np.unique(rule.times[kept], return_inverse=True)
    weights = np.bincount(place, rule.weights[kept], len(times)).astype(float)
    if len(times) <= nodes:
        return Rule(times, weights)
    scale = times @ weights / weights.sum()
    points, mass = scale / (times + scale), weights * (times + scale)
    basis = np.zeros((nodes, len(times)))  # Lanczos's method
    basis[0] = np.sqrt(mass / mass.sum())
    for made in range(1, nodes):
        vector = points * basis[made - 1]
        for _ in range(2):
            vector -= basis[:made].T @ (basis[:made] @ vector)
        if (length := np.linalg.norm(vector)) < 1e-9:
            basis = basis[:made]
            break
        basis[made] = vector / length
    found, vectors = np.linalg.eigh((basis * points) @ basis.T)
    found = found.clip(points[-1], points[0])
    return Rule(scale / found - scale, mass.sum() * vectors[0] ** 2 * found / scale)
