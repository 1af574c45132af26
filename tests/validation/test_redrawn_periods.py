"""Periods that a fork or a new rate draws again, after changes of type, against formulas."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats as laws

import household_abm as hh
from tests import stats

KINDS = ("child", "adult", "elder")
PEOPLE = 1500
FUTURES = {
    "original": lambda model: model,
    "fork": lambda model: model.fork(rng=2),
    "fork of a stored fork": lambda model: pickle.loads(pickle.dumps(model.fork(rng=2))).fork(3),
}
every_future = pytest.mark.parametrize("future", FUTURES.values(), ids=FUTURES)


def by_kind(*values):
    return dict(zip(KINDS, values, strict=True))


def infected_children(disease, people=PEOPLE, **keywords):
    population = hh.Population(np.arange(people + 1), [0] * people, KINDS)
    layers = [hh.HouseholdLayer(0)]
    return hh.HouseholdModel(
        population, disease, layers, initial_infected=people, rng=1, **keywords
    )


def age(model, *steps):
    """Give everyone each type in turn, at its time."""
    for time, kind in steps:
        model.run(until=time)
        for person in model.agents:
            person.kind = kind


def states(model, until):
    model.run(until=until)
    return [person.state for person in model.agents]


@every_future
@pytest.mark.parametrize("kinds", [["adult"], ["adult", "elder"], ["elder", "child"]])
def test_a_state_keeps_the_period_of_the_type_that_entered_it(future, kinds):
    model = infected_children(hh.Disease.sir(by_kind(10, 2, 30)), people=1)
    age(model, *enumerate(kinds, 1))
    model = future(model)
    model.run()
    assert model.last_change == 10


@every_future
def test_the_next_state_has_the_period_of_the_new_type(future):
    model = infected_children(hh.Disease.seir(by_kind(2, 9, 9), by_kind(1, 5, 20)), people=1)
    age(model, (1, "adult"), (3, "elder"))
    model = future(model)
    model.run()
    assert model.last_change == 2 + 5


@every_future
def test_a_random_period_is_conditioned_on_its_age(future):
    periods = by_kind(*(f"gamma(shape=4, mean={mean})" for mean in (4, 2, 8)))
    model = infected_children(hh.Disease.sir(periods))
    age(model, (1, "elder"), (3, "adult"))
    sample = states(future(model), 5)

    def outcomes(still):
        return {"infected": still, "recovered": 1 - still}

    child, adult = laws.gamma(4, scale=1).sf, laws.gamma(4, scale=0.5).sf
    stats.assert_fits(sample, outcomes(child(5)))
    stats.assert_rejects(sample, outcomes(child(3) * adult(5) / adult(3)), "the new type's period")
    stats.assert_rejects(sample, outcomes(child(3) * child(2)), "a period that starts again")


def competing():
    def periods(*rates):
        return by_kind(*(f"exponential(mean={1 / rate})" for rate in rates))

    branches = {"ward": by_kind(0.1, 0.5, 0.8), "home": by_kind(0.9, 0.5, 0.2)}
    return hh.Disease(
        ["susceptible", "infected", "recovered", "ward", "home"],
        [
            hh.Transition("infected", "recovered", periods(0.1, 2, 1)),
            hh.Transition("infected", branches, periods(0.3, 1, 0.1)),
        ],
    )


def ends(worse, ward):
    return {"recovered": 1 - worse, "ward": worse * ward, "home": worse * (1 - ward)}


@every_future
def test_transitions_compete_as_for_the_old_type_and_branch_as_for_the_new(future):
    model = infected_children(competing())
    age(model, (0, "adult"), (0, "elder"))
    sample = states(future(model), 100)
    stats.assert_fits(sample, ends(0.75, 0.8))
    stats.assert_rejects(sample, ends(0.75, 0.1), "the old type's branches")
    stats.assert_rejects(sample, ends(1 / 11, 0.8), "the new type's periods")


def test_a_fork_keeps_an_own_duration_and_draws_again_how_it_ends():
    class Timed(hh.Person):
        def duration(self, state):
            return 6

    model = infected_children(competing(), agent_class=Timed)
    age(model, (5, "elder"))
    fork = model.fork(rng=2)
    assert set(states(fork, 5.9)) == {"infected"}
    one = ends(0.75, 0.8)
    both = {(a, b): one[a] * one[b] for a in one for b in one}
    stats.assert_fits(list(zip(states(model, 6), states(fork, 6), strict=True)), both)


@every_future
def test_a_profile_is_the_new_types_until_the_old_types_period_ends(future):
    profiles = by_kind({0: 0, 1: 0}, {0: 0, 10: 1}, {0: 0, 1: 0})
    disease = hh.Disease.sir(by_kind(4, 2, 2), profile={"infected": profiles})
    population = hh.Population(np.arange(0, 2 * PEOPLE + 1, 2), [0, 2] * PEOPLE, KINDS)
    cases = list(range(1, 2 * PEOPLE, 2))
    model = hh.HouseholdModel(
        population, disease, [hh.HouseholdLayer(1)], initial_infected=cases, rng=1
    )
    model.run(until=1)
    for person in list(model.agents)[::2]:
        person.kind = "adult"
    escaped = [state == "susceptible" for state in states(future(model), 20)[1::2]]

    def outcomes(end):
        chance = math.exp(-(end**2 - 1) / 20)
        return {True: chance, False: 1 - chance}

    stats.assert_fits(escaped, outcomes(4))
    stats.assert_rejects(escaped, outcomes(2), "the new type's period")


@pytest.mark.parametrize(("child", "adult"), [(0.2, 5), (0.6, 2)])
def test_a_new_rate_is_that_of_the_type_that_entered_the_state(child, adult):
    model = hh.GhoshalSIS(
        households=PEOPLE,
        community_rate=0,
        composition=[{"child": 1, "adult": 0, "share": 1}],
        recovery_rate={"child": 0.2, "adult": 2},
        initial_infected=PEOPLE,
        rng=1,
    )
    age(model, (1, "adult"))
    model.recovery_rate = {"child": child, "adult": adult}
    sample = states(model, 2)

    def outcomes(rate):
        return {"infected": math.exp(-0.2 - rate), "susceptible": -math.expm1(-0.2 - rate)}

    stats.assert_fits(sample, outcomes(child))
    stats.assert_rejects(sample, outcomes(adult), "the new type's rate")
