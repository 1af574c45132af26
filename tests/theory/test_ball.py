"""The Ball theory against reference figures, limits that must agree, and its refusals."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from household_abm import BallSIR, InputError, LimitError, MultitypeBallSIR, theory
from household_abm.theory import NoTheoryError

one, many = BallSIR.theory_for, MultitypeBallSIR.theory_for
HALF = {"coverage": 0.5, "susceptibility": 0.5, "infectivity": 0.5, "among": "child"}
THREES = {"composition": 3, "infectious_period": "constant(1)"}
FIVES = {"composition": [{"child": 3, "adult": 2, "share": 1}]}
PLAIN = {"degree": "poisson(8)", "infectious_period": 1, "household_rate": 1, "network_rate": 0.1}


def headline(found):
    return found.r_star, found.p_major, found.final_size


@pytest.mark.parametrize(
    ("model", "parameters", "expected"),
    [
        (one, {}, (2.05196, 0.63157, 0.70929)),
        (one, THREES | {"degree": "constant(6)"}, (1.36553, 0.49473, 0.49473)),
        (one, THREES | {"degree": "geometric(mean=5)"}, (1.69305, 0.44707, 0.44707)),
        (
            one,
            {"composition": 4, "infectious_period": "exponential(mean=1)"},
            (2.16667, 0.56602, 0.77617),
        ),
        (one, {"network_rate": 0.03}, (0.64415, 0, 0)),
        (many, {}, (2.2613, 0.47554, 0.74371)),
        (many, FIVES, (3.6772, 0.61742, 0.88348)),
        (many, {"vaccination": HALF | {"strategy": "random"}}, (1.35161, 0.20539, 0.35988)),
        (many, {"vaccination": HALF | {"strategy": "households"}}, (1.419, 0.22266, 0.3812)),
    ],
)
def test_reference_figures(model, parameters, expected):
    assert headline(model(**parameters)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("parameters", "chances", "sizes"),
    [({}, (0.57462, 0.32692), (0.82888, 0.61595)), (FIVES, (0.7209, 0.4622), (0.94004, 0.79864))],
)
def test_reference_figures_by_type(parameters, chances, sizes):
    found = many(**parameters, initial_type="adult")
    assert found.p_major_by_type == pytest.approx(
        {"child": chances[0], "adult": chances[1]}, abs=1e-5
    )
    assert found.final_size_by_type == pytest.approx(
        {"child": sizes[0], "adult": sizes[1]}, abs=1e-5
    )
    assert found.p_major == found.p_major_by_type["adult"]


def test_households_of_one_are_bond_percolation():
    found = one(composition=1, degree=5, infectious_period=1, network_rate=0.5)
    p = 1 - math.exp(-0.5)
    edge = optimize.brentq(lambda u: 1 - p + p * u**4 - u, 0, 0.99)
    assert headline(found) == pytest.approx((4 * p, 1 - edge**5, 1 - edge**5), abs=1e-9)
    assert found.critical_rate == pytest.approx(math.log(4 / 3))
    assert headline(found.standard_network) == pytest.approx(headline(found))


def test_casual_contacts_alone_are_the_general_epidemic():
    found = one(composition=1, degree=0, infectious_period="exponential(mean=2)", community_rate=1)
    size = optimize.brentq(lambda z: 1 - math.exp(-2 * z) - z, 0.1, 1)
    assert headline(found) == pytest.approx((2, 0.5, size), abs=1e-9)
    assert found.critical_coverage == pytest.approx(0.5)
    with pytest.raises(NoTheoryError, match="casual contacts"):
        _ = found.critical_rate


@pytest.mark.parametrize("degree", ["uniform(0, 9)", "power_law(2.5)", stats.binom(12, 0.4)])
def test_a_constant_period_makes_probability_equal_final_size(degree):
    leaky = {"strategy": "equalizing", "coverage": 0.3, "susceptibility": 0.4, "infectivity": 0.4}
    found = one(degree=degree, infectious_period=2, community_rate=0.3, vaccination=leaky)
    assert 0.05 < found.p_major == pytest.approx(found.final_size, abs=1e-9)


def test_types_that_do_not_differ_are_one_type():
    shared = {"infectious_period": "weibull(2, mean=1)", "household_rate": 0.7, "network_rate": 0.1}
    shared["vaccination"] = {"strategy": "equalizing", "coverage": 0.3, "efficacy": 0.8}
    typed = many(**FIVES, degree=[["poisson(6)", "poisson(4)"]] * 2, **shared)
    plain = one(composition=5, degree="poisson(10)", **shared)
    assert headline(typed) == pytest.approx(headline(plain))
    assert typed.household_distribution == pytest.approx(plain.household_distribution)
    assert typed.clustering == pytest.approx(plain.clustering)


def test_the_household_distribution_has_the_final_size_as_its_mean():
    found = many(vaccination=HALF | {"strategy": "random", "efficacy": 0.7})
    shares, by_size = found.household_distribution, found.household_distribution_by_size
    assert shares.sum() == pytest.approx(1)
    assert shares @ np.arange(5) / 3 == pytest.approx(found.final_size)
    assert shares[4] == pytest.approx(0.2 * by_size[4][4])
    assert found.household_distribution_by_kind[2, 1] == pytest.approx(by_size[3])


def test_the_talks_comparison_with_the_standard_network():
    found = one(composition="poisson(3)", degree="poisson(7)", network_rate=0.2, household_rate=0.2)
    assert found.clustering == pytest.approx(0.3**2)
    standard = one(composition=1, degree="poisson(10)", network_rate=0.2)
    assert headline(found.standard_network) == pytest.approx(headline(standard))
    assert found.standard_network.critical_rate == pytest.approx(3 * (0.9 ** (-1 / 3) - 1))
    rate = found.critical_common_rate
    at = one(composition="poisson(3)", degree="poisson(7)", network_rate=rate, household_rate=rate)
    assert at.r_star == pytest.approx(1)


@pytest.mark.parametrize("excess", [0, 1e-11, 1e-10, 1e-9, 1e-7])
def test_chances_rise_from_zero_at_the_critical_rate(excess):
    rate = one().critical_rate
    found, farther = one(network_rate=rate * (1 + excess)), one(network_rate=rate * 1.00001)
    assert found.above_threshold == (excess > 0)
    expected = np.array(headline(farther)[1:]) * excess / 1e-5
    assert headline(found)[1:] == pytest.approx(expected, abs=1e-10)


def test_a_critical_matrix_keeps_its_proportions():
    rates = many().critical_rate
    assert rates["child"]["child"] == pytest.approx(4 * rates["adult"]["adult"])
    assert many(network_rate=rates).r_star == pytest.approx(1)


def test_separate_outbreaks_have_no_one_final_size():
    found = many(household_rate=0, network_rate=[[1, 0], [0, 1]])
    alone = {"infectious_period": "exponential(mean=0.5)", "network_rate": 1, "composition": 1}
    assert found.p_major_by_type["adult"] == pytest.approx(one(degree=10, **alone).p_major)
    assert "final_size" not in found.summary()


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({"degree": "barabasi_albert(3)"}, "degree distribution"),
        ({"degree": "power_law(1.5)"}, "finite mean"),
        ({"links": "households"}, "reinfected"),
        ({"vaccination": {"strategy": "acquaintance", "coverage": 0.1}}, "depends on the network"),
        ({"vaccination": {"strategy": "highest_degree", "coverage": 0.1}}, "on the network"),
        ({"composition": 151}, "past the limit"),
    ],
)
def test_models_outside_the_formulas_say_why(parameters, reason):
    with pytest.raises(NoTheoryError, match=reason):
        _ = one(**parameters).r_star


def test_a_given_population_has_no_theory():
    assert not BallSIR(population=BallSIR(households=5, rng=1).population).theory.applies


@pytest.mark.parametrize(
    ("parameters", "error", "message"),
    [
        ({"network_rate": -1}, InputError, "network_rate must"),
        ({"initial_type": "child"}, InputError, "initial_type: unknown type"),
        ({"vaccination": HALF | {"strategy": "random"}}, InputError, "unknown type"),
        ({"composition": [{"a": 50, "b": 50, "share": 1}]}, LimitError, "terms"),
        (FIVES, InputError, "do not balance"),
    ],
)
def test_bad_input_is_refused_at_once(parameters, error, message):
    with pytest.raises(error, match=message):
        theory.ball(**{"composition": 3} | PLAIN | parameters)
