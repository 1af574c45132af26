"""Further doses, protection over time, and coverage by type."""

import numpy as np
import pytest

import household_abm as hh
from household_abm.errors import NoEffectWarning
from tests import stats


def town(**keywords):
    population = hh.RandomHouseholds(100, [{"child": 2, "adult": 3, "share": 1}])
    layers, keywords = [hh.HouseholdLayer(0)], {"initial_infected": 0, "rng": 1} | keywords
    return hh.HouseholdModel(population, hh.Disease.sir(1), layers, **keywords)


def course(model, person, *times):
    return [(model.run(until=time), person.susceptibility)[1] for time in times]


def test_a_later_dose_replaces_the_protection_of_an_earlier_one():
    model = town()
    person = next(iter(model.agents))
    person.susceptibility = 0.8
    assert not person.vaccinate(dose=2)
    assert person.vaccinate(0, delay=1, duration=5)
    assert not person.vaccinate(dose=2, interval=2)
    assert course(model, person, 0.5, 1, 2) == [0.8, 0, 0]
    assert person.vaccinate(0.5, dose=2, interval=2, delay=1, duration=10)
    assert course(model, person, 2.5, 3, 7, 13) == [0, 0.4, 0.4, 0.8]


def test_a_change_by_hand_outlasts_the_protection():
    model = town()
    person = next(iter(model.agents))
    person.vaccinate(0.5, duration=2)
    person.susceptibility *= 0.25
    assert course(model, person, 1, 2) == [0.125, 0.25]


def test_protection_wanes_by_its_distribution():
    plan = hh.Vaccination("random", 1, efficacy=0.8, delay=1, duration="exponential(mean=4)")
    model = town(vaccination=plan)
    model.run(until=3)
    protected = model.everyone.susceptibility == 0
    stats.assert_mean(protected, 0.8 * np.exp(-2 / 4))
    stats.assert_mean_is_not(protected, 0.8)


def test_coverage_by_type():
    model = town(vaccination=hh.Vaccination("equalizing", {"adult": 0.9, "child": 0.25}))
    kinds = model.everyone.kind[model.everyone.vaccinated]
    assert [np.sum(kinds == kind) for kind in ("adult", "child")] == [270, 50]
    assert town(vaccination=hh.Vaccination("random", {"child": 1})).run(1)["doses"].iloc[-1] == 200


def test_a_booster_covers_a_share_of_those_who_had_the_dose_before():
    booster = hh.Vaccination("random", 0.5, 0.1, dose=2)
    campaign = hh.VaccinationCampaign(booster, 40, start=2)
    model = town(vaccination=hh.Vaccination("random", 0.4, 0.5), interventions=campaign)
    assert model.run(until=6)["doses"].tolist() == [200, 200, 240, 280, 300, 300, 300]
    values, counts = np.unique(model.everyone.susceptibility, return_counts=True)
    assert dict(zip(values, counts, strict=True)) == {0.1: 100, 0.5: 100, 1: 300}


def test_second_doses_follow_the_first_by_their_interval():
    first = hh.VaccinationCampaign(hh.Vaccination("random", 0.06), 10)
    second = hh.VaccinationCampaign(hh.Vaccination("random", 1, dose=2, interval=4), 100)
    doses = town(interventions=[first, second]).run(until=7)["doses"]
    assert doses.tolist() == [10, 20, 30, 30, 40, 50, 60, 60]


@pytest.mark.parametrize(("dose", "words"), [(1, "set dose=2"), (3, "had the one before")])
def test_a_campaign_that_can_give_no_dose_says_so(dose, words):
    campaign = hh.VaccinationCampaign(hh.Vaccination("random", 0.5, dose=dose), 50, start=1)
    with pytest.warns(NoEffectWarning, match=words):
        town(vaccination=hh.Vaccination("random", 1), interventions=campaign).run(until=3)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"dose": 2}, "in a VaccinationCampaign"),
        ({"dose": "last"}, "whole number"),
        ({"coverage": {"adlt": 1}}, "did you mean 'adult'"),
        ({"coverage": {"adult": 1}, "among": "child"}, "among leaves out"),
        ({"strategy": "optimal", "delay": 1}, "no formula"),
    ],
)
def test_bad_plans_are_refused(fields, words):
    with pytest.raises(hh.InputError, match=words):
        town(vaccination={"strategy": "random", "coverage": 0.5} | fields)


@pytest.mark.parametrize("fields", [{"duration": 1}, {"delay": 1}, {"coverage": {"adult": 0.5}}])
def test_theory_declines(fields):
    plan = {"strategy": "random", "coverage": 0.5} | fields
    assert not hh.MultitypeBallSIR(vaccination=plan, rng=1).theory.applies


def test_final_sizes_sees_waning():
    plan = hh.Vaccination("random", 1, duration=0)
    with pytest.warns(UserWarning, match="percolation does not cover"):
        sizes = hh.final_sizes(
            hh.BallSIR, 5, 1, households=50, vaccination=plan, initial_infected=9
        )
    assert sizes["cases"].mean() > 9
