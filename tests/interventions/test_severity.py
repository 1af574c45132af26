"""Vaccines that change the chances of a disease's branches, against closed forms."""

import dataclasses
import math

import pytest

import household_abm as hh
from tests import stats
from tests.severe import ADMITTED, FATAL, severe_disease, severe_keywords, severe_town
from tests.small_models import warned

T = hh.Transition
USUAL = {"mild": 0.5, "hospital": 0.3, "silent": 0.2}
THREE_WAYS = hh.Disease(["susceptible", "infected", *USUAL], [T("infected", USUAL, 2)])
MIXING = {"layers": [hh.HouseholdLayer(0.3), hh.CommunityLayer(0.5)], "initial_infected": 0.02}


def cohort(people=20_000, **keywords):
    """Return a model in which everyone is a first case."""
    population, layers = hh.RandomHouseholds(people, 1), [hh.HouseholdLayer(0)]
    given = {"initial_infected": people, "rng": 1} | keywords
    return hh.HouseholdModel(population, THREE_WAYS, layers, **given)


def fates(model):
    model.run()
    return model.everyone.state.tolist()


def mixed(protected, hospital):
    """Return the chances when a share are protected, and have this chance of hospital."""
    rest = (1 - hospital) / 0.7
    own = {"mild": 0.5 * rest, "hospital": hospital, "silent": 0.2 * rest}
    return {state: protected * own[state] + (1 - protected) * USUAL[state] for state in USUAL}


@pytest.mark.parametrize(
    ("fields", "protected"),
    [
        ({}, 1),
        ({"coverage": 0.8, "efficacy": 0.75}, 0.6),
        ({"delay": "exponential(mean=2)"}, 1 - math.exp(-1)),
        ({"delay": 1, "duration": "exponential(mean=2)"}, math.exp(-0.5)),
    ],
)
@pytest.mark.parametrize("factor", [0.2, 2.5])
def test_the_branch_has_its_factor_and_the_others_share_the_rest(fields, protected, factor):
    given = {"coverage": 1, "susceptibility": 1, "chances": {"hospital": factor}} | fields
    sample = fates(cohort(vaccination=hh.Vaccination("random", **given)))
    right = mixed(protected, 0.3 * factor)
    stats.assert_fits(sample, right)
    stats.assert_rejects(sample, right | {"mild": 0.8 - right["hospital"], "silent": 0.2})
    renormalised = 0.3 * factor / (0.7 + 0.3 * factor)
    if factor > 1:
        stats.assert_rejects(sample, mixed(protected, renormalised))


def test_a_later_dose_replaces_the_chances():
    first = hh.Vaccination("random", 1, 1, chances={"hospital": 0})
    second = hh.Vaccination("random", 0.5, 1, dose=2, chances={"hospital": 0.5})
    model = cohort(vaccination=first, interventions=hh.VaccinationCampaign(second, 1e6, start=1))
    stats.assert_fits(fates(model.fork(rng=2)), mixed(1, 0.075))


def test_people_and_rings_give_them_too():
    model = cohort(200)
    for person in model.agents:
        person.vaccinate(1, chances={"hospital": 0, "mild": person.unique_id / 200})
    assert set(fates(model)) == {"mild", "silent"}
    ring = hh.ContactTracing(vaccine={"susceptibility": 1, "chances": {"hospital": 0}})
    model = severe_town(interventions=[hh.CaseIsolation(0), ring])
    model.run()
    cases = model.line_list
    assert cases.hospital.count() > 0 < (cases.layer == "household").sum()
    assert cases.hospital[cases.layer.isin(["household", "school"])].count() == 0


def test_a_stronger_vaccine_sends_nobody_new_to_hospital():
    def admitted(factor):
        plan = hh.Vaccination("random", 1, 1, chances={"hospital": factor})
        return {
            n for n, fate in enumerate(fates(cohort(500, vaccination=plan))) if fate == "hospital"
        }

    assert admitted(0.2) < admitted(0.5) < admitted(1) < admitted(2)


def test_theory_gives_admissions_and_deaths():
    plan = hh.Vaccination("random", 0.5, 1, efficacy=0.8, chances={"hospital": 0.25, "dead": 0.5})
    theory = hh.HouseholdModel.theory_for(**severe_keywords(vaccination=plan) | MIXING)
    for kind, entries in theory.entries_per_person_by_type.items():
        admitted = theory.attack_rate_by_type[kind] * ADMITTED[kind]
        assert entries["hospital"] == pytest.approx(admitted * (0.6 + 0.4 * 0.25))
        assert entries["dead"] == pytest.approx(admitted * FATAL * (0.6 + 0.4 * 0.25 * 0.5))
    with pytest.raises(hh.NoTheoryError, match="chances"):
        theory.time_course([1])


def test_theorys_totals_are_those_of_runs():
    states = ["susceptible", "infected", "ward", "icu", "dead", "recovered"]
    ways = [
        T("infected", {"ward": {"child": 0.2, "adult": 0.6}, "recovered": [0.8, 0.4]}, 3),
        T("ward", "icu", "gamma(2, mean=3)"),
        T("ward", "recovered", 2),
        T("icu", {"ward": 0.5, "dead": 0.5}, "exponential(mean=2)"),
    ]
    plan = hh.Vaccination("households", 0.5, 0.5, chances={"dead": 0.3})
    given = severe_keywords(5000, disease=hh.Disease(states, ways, dead="dead"), **MIXING)
    rows = hh.sweep(hh.HouseholdModel, [given | {"vaccination": plan}], 20, rng=1, workers=1)
    right, wrong = (
        hh.HouseholdModel.theory_for(**given, vaccination=one).entries_per_person
        for one in (plan, dataclasses.replace(plan, chances=None))
    )
    for state in states[1:]:
        stats.assert_mean(rows[f"cumulative_{state}"] / rows[states].sum(axis=1), right[state])
    stats.assert_mean_is_not(rows.cumulative_dead / rows[states].sum(axis=1), wrong["dead"])


def test_theory_declines_chances_that_change_the_spread():
    ways = [*THREE_WAYS.transitions, T("mild", "silent", 1)]
    disease = dataclasses.replace(
        THREE_WAYS, transitions=ways, infectivity={"infected": 1, "mild": 1}
    )
    plan = hh.Vaccination("random", 0.5, 1, chances={"hospital": 0.2})
    theory = severe_town(disease=disease, vaccination=plan, **MIXING).theory
    assert "change who can infect" in theory.basis


@pytest.mark.parametrize(
    ("chances", "message"),
    [
        ({"hospitl": 0.2}, "unknown state 'hospitl'; did you mean 'hospital'"),
        ({"hospital": 3}, "hospital after infected.* would be 1.5, which is above 1"),
        ({"infected": 0.2}, "against infection, give susceptibility"),
        ({"dead": 0.5, "recovered": 0.5}, "no other branch can take the rest"),
        ({"hospital": -1}, r"chances\[hospital\] must be a finite number"),
        (0.2, "must map states to factors"),
    ],
)
def test_bad_chances_are_refused_at_once_wherever_they_are_given(chances, message):
    plan = {"strategy": "random", "coverage": 0, "susceptibility": 1, "chances": chances}
    campaign = {"type": "vaccination_campaign", "vaccination": plan, "rate": 1, "start": 99}
    ring = {"type": "contact_tracing", "start": 99, "vaccine": {"chances": chances}}
    for attempt in (
        lambda: severe_town(vaccination=plan),
        lambda: severe_town(interventions=campaign),
        lambda: severe_town(interventions=ring),
        lambda: severe_town().households[0].members[0].vaccinate(1, chances=chances),
        lambda: hh.HouseholdModel.theory_for(**severe_keywords(vaccination=plan, **MIXING)),
    ):
        with pytest.raises(hh.InputError, match=message):
            attempt()


def test_a_model_without_branches_refuses_them():
    plan = hh.Vaccination("random", 0.5, 1, chances={"recovered": 0.5})
    for attempt in hh.BallSIR, hh.BallSIR.theory_for, lambda **k: hh.final_sizes(hh.BallSIR, **k):
        with pytest.raises(hh.InputError, match="recovered is no branch"):
            attempt(vaccination=plan)


def test_chances_that_will_do_little_are_warned_of():
    plan = hh.Vaccination("random", 0.5, chances={"hospital": 0.2})
    warned("give susceptibility=1", lambda: severe_town(vaccination=plan))
    disease = dataclasses.replace(
        THREE_WAYS, transitions=[*THREE_WAYS.transitions, T("mild", "hospital", 1)]
    )
    plan = dataclasses.replace(plan, susceptibility=1)
    warned("from mild to hospital", lambda: severe_town(disease=disease, vaccination=plan))


def test_a_subclass_keeps_its_own_chances():
    @dataclasses.dataclass(frozen=True)
    class Lottery(hh.Vaccination):
        chances: int = 3

    plan = Lottery("random", 1, 0, 1, 1, None, 5)
    assert plan.chances == 5
    assert severe_town(vaccination=plan).run().cumulative_infections.iloc[-1] == 10


def test_theory_gives_no_totals_where_a_state_that_follows_is_listed_as_susceptible():
    disease = severe_disease(susceptibility={"susceptible": 1, "dead": 0})
    theory = severe_town(disease=disease, layers=[hh.CommunityLayer(0.5)]).theory
    with pytest.raises(hh.NoTheoryError, match="infected again"):
        _ = theory.entries_per_person
