"""A degree distribution as a finite table, and the steady state of an infection on it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, optimize, special

from household_abm.distributions import Count
from household_abm.distributions.base import LARGEST_COUNT, Floats
from household_abm.errors import InputError
from household_abm.networks.checks import integers
from household_abm.networks.generators import parse_degree
from household_abm.theory.base import NoTheoryError
from household_abm.values import checks

_TERMS = 2**17
"""How many degrees are listed one by one; past them, the distribution is taken to be smooth."""
_LARGEST = 1e30
"""The degree that stands for all larger ones."""
_LARGEST_IN_TIME = 1e12
"""The same for time courses, whose equations grow stiffer with it."""
_GAUSS_POINTS = 5


@dataclass(frozen=True, eq=False)
class Classes:
    """Ascending degrees, with the share of nodes and the share of edge ends that have each."""

    degrees: Floats
    nodes: Floats
    ends: Floats

    def condensed(self) -> "Classes":
        """Return few classes with the same sums of any smooth function of the degree.

        Each doubling of the degree is replaced by the Gauss rule of its own distribution.
        """
        capped = np.minimum(self.degrees, _LARGEST_IN_TIME)
        cuts = np.flatnonzero(np.diff(np.frexp(capped)[1] + (capped > 0))) + 1
        parts = []
        for k, nodes, ends in zip(
            *(np.split(column, cuts) for column in (capped, self.nodes, self.ends)), strict=True
        ):
            if k[-1] == _LARGEST_IN_TIME:
                k, nodes, ends = k[-1:], nodes.sum(keepdims=True), ends.sum(keepdims=True)
            elif len(k) > _GAUSS_POINTS:
                k, weights = _gauss_rule(k, nodes / nodes.sum())
                nodes, ends = weights * nodes.sum(), weights * k / (weights @ k) * ends.sum()
            parts.append((k, nodes, ends))
        return Classes(*map(np.concatenate, zip(*parts, strict=True)))


class Degrees:
    """The degrees of a network, from a distribution, an array of degrees or a graph.

    Attributes:
        by_end: ⟨k²⟩/⟨k⟩, the mean degree at the end of an edge; 0 if there are no edges.
    """

    def __init__(self, value: Any) -> None:
        self._source = source = _distribution_or_list(value)
        if isinstance(source, Count):
            mean, variance = source.mean, source.variance
        else:
            mean, variance = float(source.mean()), float(source.var())
        if not mean < math.inf:
            raise InputError(f"{source} has no finite mean; give it a maximum or a lighter tail")
        self.by_end = mean + variance / mean if mean else 0.0

    @cached_property
    def classes(self) -> Classes:
        """The distribution as a table."""
        if isinstance(self._source, Count):
            return _tabulate(self._source)
        degrees, counts = np.unique(self._source, return_counts=True)
        return _normalized(degrees, counts, degrees * counts)

    @cached_property
    def condensed(self) -> Classes:
        """The few classes that time courses follow."""
        return self.classes.condensed()

    def log_odds(self, log_gain: float, most: float) -> Floats:
        """Return log(gain k Θ) for each class, at the largest Θ that sustains itself.

        A node of degree k holds `most` gain k Θ / (1 + gain k Θ) cases, and Θ is the mean of that
        over the ends of edges. Working in logarithms keeps the relative accuracy near threshold.
        """
        table = self.classes
        with np.errstate(divide="ignore"):
            per_case, log_ends = log_gain + np.log(table.degrees), np.log(table.ends)

        def surplus(log_theta: float) -> float:
            filled = special.log_expit(per_case + log_theta) - log_theta
            return math.log(most) + special.logsumexp(filled + log_ends)

        low, high = -700.0, math.log(most) + 1
        if not self.by_end or surplus(low) <= 0:
            return np.full_like(per_case, -math.inf)
        return per_case + optimize.brentq(surplus, low, high, xtol=1e-13, maxiter=500)


def _distribution_or_list(value: Any) -> Count | Floats:
    if checks.is_list(value) or hasattr(value, "to_numpy"):
        if not len(value):
            raise InputError("must list at least one degree")
        return integers(value, "degrees", 0, LARGEST_COUNT).astype(np.float64)
    network = parse_degree(value)
    if network.degree_law is not None:
        return network.degree_law
    if network.nodes is None:
        raise InputError(
            f"{network} has no fixed degree distribution; give a graph, or use the model's theory"
        )
    return network.build(network.nodes, np.random.default_rng(0)).degrees.astype(np.float64)


def _normalized(degrees: Floats, nodes: Any, ends: Floats) -> Classes:
    kept = nodes > 0
    return Classes(degrees[kept], nodes[kept] / nodes.sum(), ends[kept] / (ends.sum() or 1))


def _tabulate(distribution: Count) -> Classes:
    first = math.floor(
        max(distribution.minimum, distribution.mean - 40 * math.sqrt(distribution.variance))
    )
    last = _LARGEST if distribution.maximum is None else distribution.maximum
    square = distribution.variance + distribution.mean**2
    for terms in 2**6, 2**9, 2**13, _TERMS:
        k = first + np.arange(min(terms, last - first + 1), dtype=np.float64)
        nodes = distribution.pmf(k)
        if k[-1] == last or nodes @ k**2 >= square * (1 - 1e-13):
            return _normalized(k, nodes, k * nodes)

    # The rest is an integral, over panels of equal ratio.
    points, factors = np.polynomial.legendre.leggauss(12)
    panels = math.ceil(8 * math.log((last + 0.5) / (k[-1] + 0.5)))
    edges = np.geomspace(k[-1] + 0.5, last + 0.5, max(panels, 1) + 1)[:, None]
    half = np.diff(edges, axis=0) / 2
    far = edges[:-1] + half * (1 + points)
    below = np.minimum(np.floor(far), last - 1)
    with np.errstate(all="ignore"):
        left, right = (
            np.nan_to_num(distribution.pmf(below)),
            np.nan_to_num(distribution.pmf(below + 1)),
        )
    shares = half * factors * (left + (far - below) * (right - left))
    tail = far * shares
    if distribution.maximum is None and 0 < tail[-1].sum() < tail[-2].sum():
        # Past the last panel, a power law goes on as a geometric series.
        tail[-1, -1] += tail[-1].sum() ** 2 / (tail[-2].sum() - tail[-1].sum())
    ends, nodes = np.append(k * nodes, tail), np.append(nodes, shares)
    if not max(abs(nodes.sum() - 1), abs(ends.sum() / distribution.mean - 1)) < 1e-6:
        raise NoTheoryError(
            f"{distribution} is too wide and uneven to sum; give an array of degrees"
        )
    return _normalized(np.append(k, far), nodes, ends)


def _gauss_rule(points: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the Gauss points and weights of a distribution, by the Lanczos method."""
    scaled = points / points[-1]
    basis = np.sqrt(shares)[None]
    while len(basis) < _GAUSS_POINTS:
        new = scaled * basis[-1]
        for _ in range(2):
            new -= basis @ new @ basis
        if (length := np.linalg.norm(new)) < 1e-10:
            break
        basis = np.vstack([basis, new / length])
    values, vectors = linalg.eigh(basis * scaled @ basis.T)
    return values * points[-1], vectors[0] ** 2
