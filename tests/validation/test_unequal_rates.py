"""Rates so unequal that nearly all of a source's contacts fail.

The engine then stops thinning that source's contacts and sums their rates exactly. The sum goes
stale whenever a contact recovers, leaves isolation or changes susceptibility, so each of these
happens here to the contacts of such a source.
"""

import pytest

from tests.validation.copies import BALL, LIU, MULTITYPE, SIS, check
from tests.validation.scenario import RECOVERED, SUSCEPTIBLE

FAST = pytest.mark.parametrize("fast", [50, 1e6])
COPIES = 1000


@FAST
@pytest.mark.parametrize(
    ("layer", "other"), [("household_rate", "network_rate"), ("network_rate", "household_rate")]
)
@pytest.mark.parametrize("scenario", [BALL.but(trace=True), LIU], ids=["ball", "liu"])
def test_one_fast_layer(scenario, layer, other, fast):
    scenario = scenario.but(**{layer: fast, other: 0.4})
    check(scenario, [{other: 0.7}, {layer: 3}], copies=COPIES)


def test_one_fast_pair_of_types():
    scenario = MULTITYPE.but(household_rate=[[1e6, 0.3], [0.3, 0.8]], until=1.5)
    check(scenario, [{"household_rate": [[1e6, 0.8], [0.3, 0.8]]}], copies=COPIES)


@pytest.mark.parametrize("scenario", [BALL.but(trace=True), LIU, SIS], ids=["ball", "liu", "sis"])
def test_one_very_susceptible_person(scenario):
    others = [(2, "susceptibility", 0.3), (3, "susceptibility", 2)]
    scenario = scenario.but(effects=[(1, "susceptibility", 1000), *others])
    wrong = [[(1, "susceptibility", 3), *others], [(1, "susceptibility", 1000)]]
    check(scenario, [{"effects": effects} for effects in wrong], copies=COPIES)


def shouting(scenario, fast, effects=(), **changes):
    """Person 0 is very infectious, yet infects persons 2 and 3 at ordinary rates."""
    muffled = [(0, "infectivity", fast), (2, "susceptibility", 0.5 / fast)]
    muffled += [(3, "susceptibility", 1.5 / fast)]
    return scenario.but(effects=[*muffled, *effects], durations={0: 3}, **changes)


MODELS = pytest.mark.parametrize(
    "scenario", [BALL.but(until=1.5), LIU.but(until=1.5), SIS], ids=["ball", "liu", "sis"]
)


@FAST
@pytest.mark.parametrize("scenario", [LIU, SIS], ids=["liu", "sis"])
def test_contacts_who_recover_are_at_risk_again(scenario, fast):
    immunity = [{"reactions": {(i, SUSCEPTIBLE): [(i, "susceptibility", 0)]}} for i in (1, 3)]
    check(shouting(scenario, fast, until=2.5), immunity, copies=COPIES)


@FAST
@MODELS
def test_contacts_leave_isolation(scenario, fast):
    scenario = shouting(scenario, fast, isolation={3: 0.8})
    check(scenario, [{"isolation": {}}, {"isolation": {3: 50}}], copies=COPIES)


@MODELS
def test_the_source_enters_and_leaves_isolation(scenario):
    scenario = shouting(scenario, 1e4, timeline={0.3: [(0, "isolate", 0.7)]})
    wrong = [{"timeline": {}}, {"timeline": {0.3: [(0, "isolate", 100)]}}]
    check(scenario, wrong, copies=COPIES)


@FAST
@MODELS
def test_a_hook_raises_a_contacts_susceptibility(scenario, fast):
    healed = RECOVERED if scenario.model == "BallSIR" else SUSCEPTIBLE
    reactions = {(4, healed): [(3, "susceptibility", 4 / fast)]}
    scenario = shouting(scenario, fast, [(3, "susceptibility", 0)], first=(0, 4))
    wrong = [{"reactions": {}}, {"reactions": {(4, healed): [(3, "susceptibility", 1)]}}]
    check(scenario.but(reactions=reactions), wrong, copies=COPIES)


@MODELS
def test_multipliers_fall_and_rise_between_runs(scenario):
    fall, rise = {0.4: [(3, "susceptibility", 2e-5)]}, {0.9: [(0, "infectivity", 4e4)]}
    scenario = shouting(scenario, 1e4, timeline=fall | rise)
    check(scenario, [{"timeline": fall}, {"timeline": rise}], copies=COPIES)


@MODELS
def test_contacts_fail_by_transmission_chance(scenario):
    def rarely(source, target, layer):
        return 1 if source else (0.015, 0.08)[target % 2]

    scenario = scenario.but(effects=[(0, "infectivity", 20)], chance=rarely)
    check(scenario, [{"chance": lambda source, *_: 1 if source else 0.04}], copies=COPIES)
