"""Each model's own rules, against the exact distribution on five or six people."""

import math
from itertools import product

import pytest

from tests import exact, stats
from tests.validation.copies import (
    ALTERNATING,
    BALL,
    LIU,
    MULTITYPE,
    Gamma,
    assert_agrees,
    check,
    simulate,
)
from tests.validation.rules import final_states, solve

LIU_MISTAKES = ["i(N-i)β", "recovery per person", "infected households catch it from outside"]
ALTERNATING_MISTAKES = ["1-(1-λ)^k", "family first", "reinfection in the same update"]
TRANSPOSED = [
    {name: [list(column) for column in zip(*MULTITYPE.parameters[name], strict=True)]}
    for name in ("household_rate", "network_rate")
]


def mistakes(*names):
    return [{"mistake": name} for name in names]


@pytest.mark.parametrize("scenario", [BALL, MULTITYPE, BALL.but(infectious_period=Gamma(1, 2))])
def test_the_two_exact_methods_agree(scenario):
    assert final_states(scenario) == pytest.approx(solve(scenario), abs=1e-12)


@pytest.mark.parametrize(("sizes", "edges"), [((3, 3, 3), ((0, 1), (1, 2))), ((4, 4), ((0, 1),))])
def test_liu(sizes, edges):
    check(LIU.but(sizes=sizes, edges=edges, household_rate=0.6), mistakes(*LIU_MISTAKES))


@pytest.mark.parametrize("shape", [1, 0.4, 3])
def test_ball_final_state(shape):
    scenario = BALL.but(infectious_period=Gamma(1.25, shape))
    wrong = [*mistakes("independent edges"), {"infectious_period": Gamma(1.25, 3 * shape)}]
    check(scenario, wrong, final_states, copies=8000)


def test_ball_final_state_with_a_constant_period():
    scenario = BALL.but(infectious_period=Gamma(0.8, math.inf))
    wrong = [{"infectious_period": period} for period in (Gamma(0.8, 3), Gamma(1, math.inf))]
    check(scenario, wrong, final_states, copies=8000)


@pytest.mark.parametrize(("shape", "other"), [(1, 2), (2, 1)])
def test_ball_at_a_fixed_time(shape, other):
    scenario = BALL.but(infectious_period=Gamma(1.25, shape), until=1.3)
    check(scenario, [{"infectious_period": Gamma(1.25, other)}, {"until": 1}, {"until": 2}])


def test_ball_who_infects_whom():
    check(BALL.but(trace=True), [{"household_rate": 0.9, "network_rate": 0.6}])


def test_multitype_final_state():
    periods = [Gamma(0.8, math.inf), Gamma(2, 0.7)]
    wrong = [*TRANSPOSED, {"infectious_period": periods[::-1]}, *mistakes("independent edges")]
    check(MULTITYPE.but(infectious_period=periods), wrong, final_states, copies=10_000)


def test_multitype_at_a_fixed_time():
    swapped = {"infectious_period": MULTITYPE.parameters["infectious_period"][::-1]}
    check(MULTITYPE.but(until=1.3), [*TRANSPOSED, swapped], copies=6000)


def vaccinated(scenario, strategy, coverage, susceptibility, infectivity, efficacy, among=None):
    """The final outcome, mixed over who responds.

    Among a thousand copies, doses are as good as independent between people (`random`) or
    between households (`households`).
    """

    def eligible(i):
        return among is None or scenario.kinds[i] == ("child", "adult").index(among)

    def chance_of(responds):
        units = scenario.households
        total = 1
        for unit in units if strategy == "households" else [[i] for i in everyone]:
            flags = [responds[i] for i in unit if eligible(i)]
            if_dosed = math.prod(efficacy if flag else 1 - efficacy for flag in flags)
            total *= coverage * if_dosed + (1 - coverage) * (not any(flags))
        return total

    def given(responds):
        actions = {"susceptibility": susceptibility, "infectivity": infectivity}.items()
        effects = [(i, *action) for i in everyone if responds[i] for action in actions]
        return final_states(scenario.but(effects=effects))

    everyone = range(scenario.people)
    patterns = product(*([False, True] if eligible(i) else [False] for i in everyone))
    return exact.mix((chance_of(r), given(r)) for r in patterns if chance_of(r))


LEAKY = {"coverage": 1, "susceptibility": 0.4, "infectivity": 1, "efficacy": 1}
ALL_OR_NOTHING = {"coverage": 1, "susceptibility": 0, "infectivity": 1, "efficacy": 0.6}
PARTIAL = {"coverage": 0.5, "susceptibility": 0.1, "infectivity": 0.6, "efficacy": 0.9}
SWAPPED = {"susceptibility": 0.6, "infectivity": 0.1}


@pytest.mark.parametrize(
    ("scenario", "vaccination", "wrong"),
    [
        (BALL, {"strategy": "random", **LEAKY}, [ALL_OR_NOTHING]),
        (BALL, {"strategy": "random", **ALL_OR_NOTHING}, [LEAKY]),
        (BALL, {"strategy": "households", **PARTIAL}, [SWAPPED, {"strategy": "random"}]),
        (MULTITYPE, {"strategy": "random", "among": "child", **LEAKY}, [ALL_OR_NOTHING]),
        (MULTITYPE, {"strategy": "random", "among": "adult", **ALL_OR_NOTHING}, [LEAKY]),
        (
            # The strategies differ most where an adult exposes two children at home.
            MULTITYPE.but(first=(1,), household_rate=[[0.5, 1.1], [2.5, 0.8]]),
            {"strategy": "random", "among": "child", **PARTIAL},
            [SWAPPED, {"among": None}, {"strategy": "households"}],
        ),
    ],
)
def test_vaccination(scenario, vaccination, wrong):
    sample = simulate(scenario, copies=6000, vaccination=vaccination)
    assert_agrees(sample, vaccinated(scenario, **vaccination))
    for changes in wrong:
        stats.assert_rejects(sample, vaccinated(scenario, **vaccination | changes), changes)


@pytest.mark.parametrize(("public", "family", "until"), [(1, 1, 4), (2, 1, 5), (1, 3, 5)])
def test_alternating(public, family, until):
    scenario = ALTERNATING.but(public_steps=public, family_steps=family, until=until, first=(0, 2))
    check(scenario, mistakes(*ALTERNATING_MISTAKES))
