"""The Ball theory against the triangular equations, solved with 70 digits."""

import math
from decimal import Decimal, localcontext
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats

from household_abm import theory
from household_abm.distributions import parse_period
from household_abm.population import parse_composition
from household_abm.theory.ball.periods import rule_for
from tests.household_distribution import final_size_distribution
from tests.real_data import real_file

GAMMA = "gamma(shape=3, mean=1)"


@pytest.fixture(autouse=True)
def many_digits():
    with localcontext(prec=70):
        yield


def decimals(values):
    return np.vectorize(lambda x: Decimal(float(x)), otypes=[object])(values)


def laplace(rate):
    return (1 + rate / Decimal(3)) ** -3


def triangular(n, index, phi, escape=1):
    """Ball's equations for the numbers infected; phi(left) is each type's transform."""
    found = {}
    for j in product(*(range(size + 1) for size in n)):
        left = tuple(int(x) for x in np.subtract(n, j))
        base = phi(left)
        rest = math.prod(map(math.comb, n, j)) - sum(
            math.prod(map(math.comb, np.subtract(n, k), np.subtract(j, k)))
            * chance
            / (
                np.prod(base ** np.add(k, index).astype(object))
                * np.prod(escape ** np.array(left, object))
            )
            for k, chance in found.items()
            if all(np.less_equal(k, j))
        )
        found[j] = (
            rest
            * np.prod(base ** np.add(j, index).astype(object))
            * np.prod(escape ** np.array(left, object))
        )
    return found


class Exact:
    """One generation of each process, for Poisson degrees and a gamma period."""

    def __init__(self, composition, means, local, rate, casual):
        self.households = parse_composition(composition)
        self.means, self.local, self.rate, self.casual = map(decimals, (means, local, rate, casual))
        self.people = decimals(self.households.shares) @ self.households.counts.astype(object)
        self.one = np.eye(len(self.people), dtype=int)

    def transform(self, left):
        return laplace(self.local @ left)

    def average(self, value):
        pairs = list(zip(self.households.counts, decimals(self.households.shares), strict=True))
        return np.array(
            [
                sum(share * int(n[c]) * value(n, c) for n, share in pairs if n[c]) / people
                for c, people in enumerate(self.people)
            ]
        )

    def r_star(self):
        def cases(n, c):
            distribution = triangular(n - self.one[c], self.one[c], self.transform)
            return sum(
                chance * (k + self.one[c]).astype(object) for k, chance in distribution.items()
            )

        onward = self.means * (1 - laplace(self.rate)) + self.casual * self.people / sum(
            self.people
        )
        return max(abs(np.linalg.eigvals((self.average(cases) @ onward).astype(float))))

    def forward(self, chances):
        x = decimals(chances)
        mean, casual = self.means @ x, self.casual * (self.people @ x) / sum(self.people)

        @cache
        def phi(left):
            rates = self.local @ left + casual
            terms = (
                mean**k / math.factorial(k) * laplace(rates + k * self.rate) for k in range(90)
            )
            return np.exp(-mean) * sum(terms)

        def survives(n, c):
            return 1 - sum(triangular(n - self.one[c], self.one[c], phi).values())

        return self.average(survives).astype(float)

    def backward(self, sizes):
        z = decimals(sizes)
        casual = self.casual * (self.people @ z) / sum(self.people)
        escape = np.exp(-(1 - laplace(self.rate)) * (self.means @ z) - casual)

        def infected(n, c):
            distribution = triangular(n, 0, self.transform, escape)
            return sum(chance * k[c] for k, chance in distribution.items()) / int(n[c])

        return self.average(infected).astype(float)


@pytest.mark.parametrize(("local", "factor"), [(0.01, 3), (0.06, 1.005), (0.06, 1.00001), (2, 2)])
def test_households_of_thirty(local, factor):
    given = {"composition": 30, "degree": "poisson(8)", "infectious_period": GAMMA}
    rate = factor * theory.ball(**given, household_rate=local, network_rate=1).critical_rate
    found = theory.ball(**given, household_rate=local, network_rate=rate)
    exact = Exact(30, [[8]], [[local]], [rate], [0])
    assert found.r_star == pytest.approx(exact.r_star(), abs=1e-9)
    for value, step in (found.p_major, exact.forward), (found.final_size, exact.backward):
        low, high = value - 1e-8, value + 1e-8
        assert step([low]) > low > 0
        assert step([high]) < high


def test_the_households_of_england_and_wales():
    households = parse_composition(real_file("households/england_wales_children_adults.csv"))
    children, adults = households.mean_counts
    means, local = [[9, 4], [4 * children / adults, 6]], [[2, 1], [0.5, 0.2]]
    found = theory.ball(
        composition=households,
        degree=[[f"poisson({mean})" for mean in row] for row in means],
        infectious_period=GAMMA,
        household_rate=local,
        network_rate=0.1,
        community_rate=0.3,
    )
    exact = Exact(households, means, local, [0.1], [0.3])
    assert found.r_star == pytest.approx(exact.r_star(), abs=1e-9)
    for values, step in (
        (found.p_major_by_type, exact.forward),
        (found.final_size_by_type, exact.backward),
    ):
        chances = list(values.values())
        assert min(chances) > 0.3
        assert step(chances) == pytest.approx(chances, abs=1e-10)


@pytest.mark.parametrize(
    ("n", "index", "rates", "escape"),
    [([30], [0], [[0.03]], [0.95]), ([3, 2], [1, 2], [[2, 0], [0.5, 0.2]], [0.7, 1])],
)
def test_one_household_with_outside_infection_and_index_cases(n, index, rates, escape):
    periods = [parse_period(GAMMA)] * len(n)
    found = final_size_distribution(n, periods, rates, escape=escape, index_cases=index)
    exact = triangular(n, index, lambda left: laplace(decimals(rates) @ left), decimals(escape))
    assert found.ravel() == pytest.approx([float(chance) for chance in exact.values()], rel=1e-7)


@pytest.mark.parametrize("exponent", [2.05, 2.5, 3])
@pytest.mark.parametrize("distribution", ["power_law({})".format, stats.zipf])
def test_infinite_variance(distribution, exponent):
    k, p = np.arange(1.0, 50_000), 1 - math.exp(-0.7)

    def reached(y, power, others):
        return 1 - k**-power @ (1 - p * y) ** others / special.zeta(power)

    edge = optimize.brentq(lambda y: reached(y, exponent - 1, k - 1) - y, 0.002, 1, xtol=1e-14)
    found = theory.ball(
        composition=1,
        degree=distribution(exponent),
        infectious_period=1,
        household_rate=0,
        network_rate=0.7,
    )
    assert (found.r_star, found.critical_rate, found.critical_coverage) == (math.inf, 0, 1)
    assert [found.p_major, found.final_size] == pytest.approx(
        [reached(edge, exponent, k)] * 2, abs=1e-7
    )


@pytest.mark.parametrize(
    ("distribution", "transform"),
    [
        ("gamma(shape=0.05, mean=1)", lambda s: (1 + 20 * s) ** -0.05),
        (stats.levy(), lambda s: np.exp(-np.sqrt(2 * s))),
        (stats.triang(0.5, scale=2), lambda s: (np.expm1(-s) / s) ** 2),
        (stats.poisson(3, loc=0.1), lambda s: np.exp(3 * np.expm1(-s) - 0.1 * s)),
        (
            stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3]))(),
            lambda s: -np.expm1(-s) / s * (1 + 2 * np.exp(-2 * s)) / 3,
        ),
    ],
)
def test_any_period_distribution_at_any_rate(distribution, transform):
    times, weights = rule_for(parse_period(distribution), 4)
    rates = np.geomspace(1e-4, 1e6, 50)
    assert np.exp(-np.outer(rates, times)) @ weights == pytest.approx(transform(rates), abs=1e-9)
