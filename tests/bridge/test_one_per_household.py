"""One first case in each of many households."""

import numpy as np
import pytest

import household_abm as hh
from tests.stats import assert_fits, assert_rejects


def cases_at_home(model):
    infected = model.everyone.state == "infected"
    return np.bincount(model.everyone.household[infected], minlength=model.population.households)


@pytest.mark.parametrize(("given", "count"), [("", 80), ("(30)", 30), ("(0.25)", 20), ("(1)", 1)])
def test_so_many_households_get_one_case_each(given, count):
    model = hh.BallSIR(households=80, initial_infected=f"one_per_household{given}", rng=1)
    assert sorted(cases_at_home(model)) == [0] * (80 - count) + [1] * count
    assert not model.theory.applies
    assert (hh.BallSIR(**model.parameters).everyone.state == model.everyone.state).all()


def test_households_are_equally_likely_and_so_are_their_members():
    starts = np.cumsum([0, *[1, 3] * 4000])
    homes = hh.Population(starts, np.zeros(starts[-1], int), ["person"])
    layers, design = [hh.HouseholdLayer(1)], "one_per_household(1000)"
    model = hh.HouseholdModel(homes, hh.Disease.sir(1), layers, initial_infected=design, rng=1)
    places = (np.flatnonzero(model.everyone.state == "infected") % 4).tolist()
    assert_fits(places, {0: 1 / 2, 1: 1 / 6, 2: 1 / 6, 3: 1 / 6})
    assert_rejects(places, dict.fromkeys(range(4), 1 / 4))


def test_only_those_of_the_type_who_can_be_infected_are_chosen():
    model = hh.MultitypeBallSIR(
        households=100,
        initial_type="child",
        initial_states={"recovered": 0.5},
        initial_infected="one_per_household",
        rng=1,
    )
    people = model.everyone
    assert set(people.kind[people.state == "infected"]) == {"child"}
    open_to = people.household[(people.kind == "child") & (people.state != "recovered")]
    assert np.array_equal(cases_at_home(model), np.isin(np.arange(100), open_to))


def test_sweeps_and_final_sizes():
    given = {"households": 20, "household_rate": 0, "network_rate": 0}
    grid = given | {"initial_infected": "one_per_household(1)"}
    grid["initial_infected.households"] = [3, 5]
    assert list(hh.sweep(hh.BallSIR, grid, 1, rng=1, workers=1)["cumulative_infections"]) == [3, 5]
    with pytest.warns(UserWarning, match="full engine"):
        table = hh.final_sizes(hh.BallSIR, 2, 1, 1, initial_infected="one_per_household", **given)
    assert list(table["cases"]) == [20, 20]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("one_per_household(11)", "only 10 have"),
        ("one_per_household(2.5)", "whole number of households"),
        ("one_per_house", "one_per_household"),
    ],
)
def test_bad_values(given, message):
    with pytest.raises(hh.InputError, match=message):
        hh.BallSIR(households=10, initial_infected=given)
