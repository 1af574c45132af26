"""Generating functions of degree distributions, accurate close to 1 and for heavy tails."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from household_abm.distributions import Count
from household_abm.distributions.base import Floats
from household_abm.distributions.counts import NegativeBinomial, Poisson
from household_abm.distributions.power_law import _summation_rule
from household_abm.theory.base import NoTheoryError

_FARTHEST = 1e15
"""Degrees past this count as this: such a person passes on any chance that a float can hold."""


@dataclass(frozen=True)
class Degree:
    """The number of neighbours of a random person, and the others of a person met along an edge.

    Attributes:
        mean: The mean degree.
        excess: The mean number of other neighbours of someone's neighbour; it may be infinite.
        reach: From the chances that one edge transmits, the chances that at least one does:
            first among a person's edges, then among a neighbour's other edges.
    """

    mean: float
    excess: float
    reach: Callable[[Floats], tuple[Floats, Floats]]

    def __add__(self, other: "Degree") -> "Degree":
        """Return the distribution of the sum of two independent degrees."""
        if not (self.mean and other.mean):
            return self if self.mean else other
        mean = self.mean + other.mean
        mine, theirs = self.mean / mean, other.mean / mean

        def reach(chance: Floats) -> tuple[Floats, Floats]:
            (a, a_excess), (b, b_excess) = self.reach(chance), other.reach(chance)
            along = mine * (a_excess + (1 - a_excess) * b) + theirs * (
                b_excess + (1 - b_excess) * a
            )
            return a + (1 - a) * b, along

        excess = mine * (self.excess + other.mean) + theirs * (other.excess + self.mean)
        return Degree(mean, excess, reach)


def log_complement(chance: Floats) -> Floats:
    """Return log(1 - chance), kept finite."""
    return np.log1p(-chance, out=np.full(np.shape(chance), -1e4), where=chance < 1)


def degree_of(distribution: Count) -> Degree:
    """Return the generating functions of a distribution with a finite mean."""
    mean = distribution.mean
    if mean == 0:
        return Degree(0.0, 0.0, lambda chance: (0 * chance, 0 * chance))
    if isinstance(distribution, Poisson):
        return Degree(mean, mean, lambda chance: (-np.expm1(-mean * chance),) * 2)
    excess = max(mean + distribution.variance / mean - 1, 0.0)
    if isinstance(distribution, NegativeBinomial):
        shape = distribution.dispersion

        def negative_binomial(chance: Floats) -> tuple[Floats, Floats]:
            base = np.log1p(mean / shape * chance)
            return -np.expm1(-shape * base), -np.expm1(-(shape + 1) * base)

        return Degree(mean, excess, negative_binomial)

    terms = cache(lambda: _terms(distribution))

    def summed(chance: Floats) -> tuple[Floats, Floats]:
        degrees, plain, biased = terms()
        others = -np.expm1(np.multiply.outer(log_complement(chance), np.maximum(degrees - 1, 0)))
        some = plain * (degrees > 0)
        return chance * some.sum() + (1 - chance) * (others @ some), others @ biased

    return Degree(mean, excess, summed)


def _terms(distribution: Count) -> tuple[Floats, Floats, Floats]:
    """Return degrees, with weights that average a smooth function over people and over edges."""
    last = _FARTHEST if distribution.maximum is None else distribution.maximum
    degrees, factors = _summation_rule(distribution.minimum, last)
    below = np.floor(degrees)
    with np.errstate(all="ignore"):
        chances = distribution.pmf(below) + (degrees - below) * (
            distribution.pmf(below + 1) - distribution.pmf(below)
        )
    plain = factors * chances
    biased = plain * degrees / distribution.mean
    heavy = distribution.maximum is None and math.isinf(distribution.variance)
    if not (abs(plain.sum() - 1) < 1e-8 and (heavy or abs(biased.sum() - 1) < 1e-8)):
        raise NoTheoryError(
            f"{distribution} is too uneven past degree 4,096 to be summed accurately; "
            "use a smoother distribution"
        )
    if heavy:
        degrees, plain = np.r_[degrees, last], np.r_[plain, 0]
        biased = np.r_[biased, max(1 - biased.sum(), 0)]
    matters = np.abs(plain) + np.abs(biased) > 1e-30
    return degrees[matters], plain[matters] / plain.sum(), biased[matters] / biased.sum()
