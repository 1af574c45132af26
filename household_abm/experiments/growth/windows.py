"""From counts of cases to growth, by comparing two windows of time.

Counts are summed over all runs, the extinct ones too, so they estimate the mean of the process and
nothing is conditioned on survival. Once the start is forgotten, that mean is exp(r t) times a
function with the schedules' period. The growth rate r is therefore the rate of discount that makes
two windows, whole periods apart, equal. Likewise R0 is the number that makes them equal when a
case of generation g counts R0^-g, since dividing every case's offspring by R0 stops all growth.
The windows are smooth, which damps the waves of the first generations.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from household_abm.experiments.growth.plan import Plan

_REACHES = np.geomspace(0.1, 8, 14)


class Counts(NamedTuple):
    """The infections of some runs, first cases apart, in each bin of time.

    Attributes:
        cases: Their number, indexed [bin, generation].
        flat: The same, if all whom a household's outbreak reaches follow its first case directly.
        at_home: How many were in a household layer.
        depletion: The sum over them of the share of people infected earlier in their run.
    """

    cases: np.ndarray
    flat: np.ndarray
    at_home: np.ndarray
    depletion: np.ndarray


def total(parts: list[Counts], generations: int = 0) -> Counts:
    """Return the counts of several runs together, with room for at least so many generations."""
    generations = max(generations, *(part.cases.shape[1] for part in parts))
    tables = np.zeros((2, len(parts[0].cases), generations))
    for part in parts:
        tables[:, :, : part.cases.shape[1]] += part[:2]
    at_home, depletion = np.sum([part[2:] for part in parts], axis=0)
    return Counts(tables[0], tables[1], at_home, depletion)


def _windows(plan: Plan, wait: int) -> tuple[np.ndarray, np.ndarray]:
    first, phase = np.zeros(plan.bins), (np.arange(plan.width) + 0.5) / plan.width
    first[wait : wait + plan.width] = np.sin(np.pi * phase) ** 2
    return first, np.roll(first, plan.shift)


def measure(counts: Counts, plan: Plan, wait: int) -> np.ndarray:
    """Return the growth rate, the log of R0, the share at home and the depletion, or NaNs."""
    first, second = _windows(plan, wait)
    by_time, bins = counts.cases.sum(axis=1), np.arange(plan.bins)
    rate = _balance(first * by_time, second * by_time, bins / plan.shift)
    generations = np.arange(counts.cases.shape[1])
    log_r0 = _balance(first @ counts.cases, second @ counts.cases, generations)
    if math.isnan(rate):
        return np.full(4, math.nan)
    # These weights give each phase of a schedule the same part.
    weights = np.cumsum(first - second).clip(0) * np.exp(-rate * (bins - wait) / plan.shift)
    shares = np.array([counts.at_home, counts.depletion]) @ weights / (by_time @ weights)
    return np.array([rate / (plan.shift * plan.bin), log_r0, *shares])


def reach_of_r0(counts: Counts, plan: Plan) -> float:
    """Return the most by which the log of R0 could differ if generations were by shortest chain.

    Theory counts a housemate's generation by the shortest chain of contacts, including those that
    came too late to infect, which no run records. That is between 1 and the chain that did infect.
    Where outbreaks at home go on by themselves, there is no such bound, and this is 0.
    """
    first, second = _windows(plan, plan.wait)
    generations = np.arange(counts.cases.shape[1])
    real, flat = (_balance(first @ one, second @ one, generations) for one in counts[:2])
    return 0.0 if math.isnan(flat - real) else flat - real


def shortfall_of_r0(intervals: np.ndarray, plan: Plan) -> float:
    """Return what `measure` misses of the log of R0, through infections that come after a run.

    It is found on the mean of a process whose R0 is 1, with the same generation intervals.

    Args:
        intervals: How many of those are nearest to each whole number of bins, and last, longer.
        plan: The windows.
    """
    if not intervals.any():
        return math.nan
    kernel = intervals[: plan.bins] / intervals.sum()
    # The first generation is born in the bins, and not at their starts.
    rows = [(np.r_[2 * kernel[0], kernel[1:]] + np.r_[kernel[1:], kernel[-1]]) / 2]
    while len(rows) < 4 * plan.bins and rows[-1].sum() > 1e-9:
        rows.append(np.convolve(rows[-1], kernel)[: plan.bins])
    early, late = (rows @ window for window in _windows(plan, plan.wait))
    return -_balance(early, late, np.arange(len(rows)))


def _balance(early: np.ndarray, late: np.ndarray, place: np.ndarray) -> float:
    """Return the x at which two sets of counts have the same sum, weighted by exp(-x place)."""
    if not (early.any() and late.any()):
        return math.nan
    seen = early + late > 0
    early, late, place = early[seen], late[seen], place[seen]

    def excess(x: float) -> float:
        weights = np.exp(-x * place - (-x * place).max())
        return float((late - early) @ weights / ((late + early) @ weights))

    # Far from 0 a few cases carry all the weight, so the nearest root is the true one.
    side, near = math.copysign(1, excess(0)), 0.0
    for far in side * _REACHES:
        if side * excess(far) <= 0:
            return optimize.brentq(excess, near, far, xtol=1e-7)
        near = far
    return math.nan


def without_depletion(sparse: np.ndarray, dense: np.ndarray) -> np.ndarray:
    """Follow the line through two results of `measure` to a depletion of 0."""
    return (sparse - (dense - sparse) * sparse[3] / (dense[3] - sparse[3]))[:3]
