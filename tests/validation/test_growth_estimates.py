"""The intervals of `estimate_growth` against formulas, most for models that `theory` declines."""

import math
from functools import cache

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

import household_abm as hh
from household_abm.experiments.growth.late_cases import measure_shortfall
from household_abm.experiments.growth.model_under_test import ModelUnderTest
from household_abm.experiments.growth.plan import Plan

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:r0 is not given")]

NAMES = ("growth_rate", "r0", "secondary_attack_rate", "household_share")
SIR = hh.Disease.sir("exponential(mean=4)")
SEIR = hh.Disease.seir("gamma(shape=2, mean=2)", "gamma(shape=2, mean=4)")
ALONE = hh.RandomHouseholds(1000, 1)
HOMES = hh.RandomHouseholds(1000, "shares(0.29, 0.35, 0.16, 0.14, 0.06)")


def model(population, disease, *layers, **more):
    parts = {"population": population, "disease": disease, "layers": list(layers)}
    return parts | {"step_size": 8} | more


def in_theory(keywords, names=NAMES):
    theory = hh.HouseholdModel(**keywords).theory
    return {name: getattr(theory, name) for name in names}


def below_threshold():
    keywords = model(HOMES, SEIR, hh.HouseholdLayer(0.1), hh.CommunityLayer(0.12))
    return keywords, in_theory(keywords)


def twenty_people():
    """Most housemates catch it, so the two definitions of R0 differ."""
    keywords = model(hh.RandomHouseholds(5, 4), SIR, hh.HouseholdLayer(0.3), hh.CommunityLayer(0.2))
    return keywords, in_theory(keywords)


def groups():
    """Groups of people who live alone are households."""
    community = hh.CommunityLayer(0.3)
    same = model(hh.RandomHouseholds(1000, 2), SIR, hh.HouseholdLayer(0.3), community)
    keywords = model(ALONE, SIR, hh.GroupLayer(0.3, "work", size=2), community)
    return keywords, in_theory(same, NAMES[:2])


def weekends():
    """Mean incidence solves a linear equation, so only the mean rate over a week matters."""
    week = hh.Schedule(7, {"community": (0, 5)})
    keywords = model(ALONE, SIR, hh.CommunityLayer(0.56), schedule=week)
    return keywords, {"growth_rate": 0.4 - 0.25, "r0": 0.4 * 4}


def isolation():
    """Cases infect nobody from 3 to 8 days after their infection."""

    def offspring(rate):
        decay = rate + 0.25
        return 0.6 * (1 - math.exp(-3 * decay) + math.exp(-8 * decay)) / decay

    keywords = model(
        ALONE, SIR, hh.CommunityLayer(0.6), interventions=[hh.CaseIsolation(5, delay=3)]
    )
    rate = optimize.brentq(lambda r: offspring(r) - 1, 0, 1)
    return keywords, {"growth_rate": rate}


class Careful(hh.Person):
    def on_infected(self, source, layer):
        self.infectivity = 0.8


def hook():
    """The population is given, so it stays at about 2,300 people."""
    layers = hh.HouseholdLayer(0.15), hh.CommunityLayer(0.3)
    given = hh.HouseholdModel(HOMES, SIR, layers, rng=1).population
    keywords = model(given, SIR, *layers)
    expected = in_theory(keywords | {"infectivity": 0.8}, set(NAMES) - {"r0"})
    return keywords | {"agent_class": Careful}, expected


def given_network():
    """Each case has 4 neighbours left, and infects each before recovering with chance 3/8."""
    layer = hh.NetworkLayer(0.15, network=nx.random_regular_graph(5, 5000, seed=1))
    keywords = model(hh.RandomHouseholds(5000, 1), SIR, layer)
    return keywords, {"growth_rate": 4 * 0.15 - (0.15 + 0.25), "r0": 4 * 3 / 8}


def estimate(keywords, seed, effort):
    return hh.estimate_growth(hh.HouseholdModel, effort=effort, rng=seed, workers=1, **keywords)


def margins_off(result, name, truth):
    """Return how far a value is from the estimate, where the end of the interval is at 1."""
    scale = math.log if name == "r0" else float
    value, end = result[name], result[f"{name}_{'high' if truth > result[name] else 'low'}"]
    return (scale(truth) - scale(value)) / abs(scale(end) - scale(value))


CASES = [
    *(below_threshold, twenty_people, groups, weekends),
    *(isolation, hook, given_network),
]
# A right interval, stretched by this, misses once in 10,000 times.
STRETCH = stats.t.isf(0.00005, 19) / stats.t.isf(0.025, 19)


@cache
def errors(case):
    keywords, expected = case()
    result = estimate(keywords, CASES.index(case), effort=20_000 if case is hook else 40_000)
    return {name: margins_off(result, name, truth) for name, truth in expected.items()}


@pytest.mark.parametrize("case", CASES)
def test_estimates_agree_with_formulas(case):
    for name, off in errors(case).items():
        assert abs(off) < STRETCH, name


def test_errors_are_as_large_as_the_intervals_say():
    """These two come from separate runs, so all the errors are independent."""
    names = "growth_rate", "secondary_attack_rate"
    off = np.array([errors(case)[n] for case in CASES for n in names if n in errors(case)])
    chances = 2 * stats.t.sf(np.abs(off) * stats.t.isf(0.025, 19), 19)
    assert 0.0001 < stats.combine_pvalues(chances).pvalue < 0.9999


def test_carriers_count_in_r0():
    """A third of R0 comes from carriers, long after the runs end."""
    transitions = [
        hh.Transition("infected", {"dormant": 0.5, "recovered": 0.5}, "exponential(mean=4)"),
        hh.Transition("dormant", "carrier", 40),
        hh.Transition("carrier", "recovered", 4),
    ]
    states = ["susceptible", "infected", "dormant", "carrier", "recovered"]
    infectivity = {"infected": 1, "dormant": 1e-9, "carrier": 1}
    disease = hh.Disease(states, transitions, infectivity=infectivity)
    under_test = ModelUnderTest.of(
        hh.HouseholdModel, model(ALONE, disease, hh.CommunityLayer(0.125))
    )
    plan = Plan(people=0, first_cases=0, cases=0, bin=0.25, wait=48, width=32, shift=24)
    missed = measure_shortfall(under_test, plan, effort=40_000, seed=1, workers=1, batches=20)
    assert abs(missed.value - math.log(1.5)) < STRETCH * missed.margin < math.log(1.5) / 2
