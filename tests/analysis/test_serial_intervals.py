"""Serial intervals in pairs of housemates, whose distribution is known."""

import numpy as np
import pytest

import household_abm as hh
from household_abm.analysis import generation_times, serial_intervals
from household_abm.bridge.results.line_list import line_list
from household_abm.errors import InputError
from tests import stats
from tests.small_models import small


def pairs(disease, rate, households=4000):
    population, layers = hh.RandomHouseholds(households, 2), [hh.HouseholdLayer(rate)]
    first = list(range(1, 2 * households, 2))
    return hh.HouseholdModel(population, disease, layers, initial_infected=first, rng=1)


def test_the_mean_and_variance_in_seir():
    """The wait for an infection that beats recovery has rate 1 + 1/2; a latent period follows."""
    model = pairs(hh.Disease.seir("gamma(shape=3, mean=3)", "exponential(mean=2)"), 1)
    model.run()
    found = serial_intervals(model).serial_interval
    stats.assert_mean(found, 2 / 3 + 3)
    stats.assert_mean((found - 11 / 3) ** 2, 4 / 9 + 3)


def test_intervals_are_negative_when_infection_comes_before_symptoms():
    """Only those without symptoms infect, so an interval is the difference of two equal waits."""
    moves = [hh.Transition(*ends, "exponential(mean=2)") for ends in ("PI", "IR")]
    model = pairs(hh.Disease(tuple("SPIR"), moves, "P"), 1)
    model.run()
    found = serial_intervals(model, "I").serial_interval
    stats.assert_mean(found, 0)
    stats.assert_mean(found.abs(), 2)
    assert serial_intervals(model, ["R", "I"]).serial_interval.equals(found)


@pytest.mark.parametrize("cls", [hh.BallSIR, hh.AlternatingSIS, hh.VitalSIS])
def test_without_a_latent_state_they_are_generation_times(cls):
    model = small(cls)
    model.run(until=12)
    found, expected = serial_intervals(model, within=3), generation_times(model, within=3)
    assert len(found)
    assert found.serial_interval.equals(expected.generation_time)


def test_each_case_has_its_own_first_infectious_state_or_no_onset():
    moves = [hh.Transition("E", {"A": 0.5, "I": 0.5}, 1), *(hh.Transition(s, "R", 1) for s in "AI")]
    model = pairs(hh.Disease(tuple("SEAIR"), moves, {"E": 0, "A": 1, "I": 1}), 2, 100)
    model.run()
    cases = line_list(model)
    for state, onset in (None, np.fmin(cases.A, cases.I)), ("I", cases.I):
        expected = (onset - onset.groupby(cases.household).transform(lambda t: t.iloc[0]))[100:]
        assert serial_intervals(model, state).serial_interval.equals(expected.dropna())
    assert serial_intervals(model, "detected").empty
    with pytest.raises(InputError, match=r"state.*'ill'"):
        serial_intervals(model, "ill")


def test_an_onset_that_is_still_to_come_is_waited_for():
    model = pairs(hh.Disease.seir("constant(5)", "constant(1)"), 2, 20)
    model.run(until=10.5)
    with pytest.raises(InputError, match="onset may yet come"):
        serial_intervals(model)
    assert serial_intervals(model, within=4).empty
    model.run(until=11)
    assert len(serial_intervals(model)) == len(generation_times(model)) > 0
