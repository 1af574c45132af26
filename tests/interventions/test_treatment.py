"""Who is treated, when, and at what cost. `validation/test_treatment.py` has the exact chains."""

import pickle

import pytest

import household_abm as hh
from tests.severe import severe_town
from tests.small_models import Watcher, every_model, history, small, warned

FOUND = hh.CaseIsolation(0, delay=1)


def homes(*interventions, disease=None, **keywords):
    """Return ten households of four, in each of which one first case infects nobody."""
    return hh.HouseholdModel(
        hh.RandomHouseholds(10, 4),
        disease or hh.Disease.sis(1000),
        [hh.HouseholdLayer(0)],
        interventions=interventions,
        **{"initial_infected": "one_per_household", "rng": 1} | keywords,
    )


@pytest.mark.parametrize(("reach", "courses"), [("case", 10), ("household", 40)])
def test_a_detection_brings_courses_after_the_delay(reach, courses):
    model = homes(FOUND, hh.Treatment("susceptible", reach, delay=1.5))
    table = model.run(until=5)
    assert table.courses.tolist() == [0, 0, 0, courses, courses, courses]
    assert (model.last_change, table.infected.iloc[-1]) == (2.5, 0)


def test_only_detections_in_force_count_but_their_courses_outlast_the_stop():
    for times, courses in ({"stop": 1}, 0), ({"start": 1, "stop": 1.5}, 10), ({"start": 1.5}, 0):
        model = homes(FOUND, hh.Treatment("susceptible", delay=2, **times))
        assert model.run(until=5).courses.iloc[-1] == courses


def test_a_household_is_treated_though_its_case_has_died_or_left():
    fatal = [hh.Transition("infected", "dead", 2)]
    disease = hh.Disease(["susceptible", "infected", "dead"], fatal, dead="dead")
    model = homes(FOUND, hh.Treatment("susceptible", "household", delay=2), disease=disease)
    model.run(until=1)
    next(person for person in model.agents if person.state == "infected").remove()
    assert model.run(until=5).courses.iloc[-1] == 30


def test_rounds_run_from_the_start_until_just_before_the_stop():
    model = homes(hh.Treatment("susceptible", "everyone", 1, 0, 2, start=1, stop=5))
    assert (model.run(until=7).courses // 40).tolist() == [0, 1, 1, 2, 2, 2, 2, 2]
    at_once = homes(hh.Treatment("susceptible", "everyone")).run(until=2)
    assert at_once[["infected", "courses"]].values.tolist() == [[0, 40]] * 3
    tenths = homes(hh.Treatment("susceptible", "everyone", every=0.1), step_size=0.1)
    assert (tenths.run(until=3).courses.diff()[1:] == 40).all()


def test_fields_change_in_mid_run():
    model = homes(hh.Treatment("susceptible", "everyone", efficacy=0, every=10))
    (treatment,) = model.interventions
    model.run(until=2)
    treatment.every = 3
    model.run(until=4)
    treatment.efficacy = 1
    table = model.run(until=7)
    assert (table.courses // 40).tolist() == [1, 1, 1, 2, 2, 2, 3, 3]
    assert model.last_change == 6
    with pytest.raises(hh.InputError, match="every is for rounds"):
        treatment.reach = "case"
    with pytest.raises(hh.InputError, match="infected is an infected state"):
        treatment.to = "infected"
    assert (treatment.reach, treatment.to) == ("everyone", "susceptible")


def policies(reach):
    every = 2 if reach == "everyone" else None
    treatment = hh.Treatment("susceptible", reach, 0.8, 0.7, every, "exponential(mean=0.3)")
    return [hh.CaseIsolation(0.5, 0.6), treatment]


@every_model
@pytest.mark.parametrize("reach", ["household", "everyone"])
def test_hooks_steps_and_copies_do_not_change_a_treated_run(cls, reach):
    plain = small(cls, interventions=policies(reach))
    step = {} if cls is hh.AlternatingSIS else {"step_size": 0.25}
    watched = small(cls, interventions=policies(reach), agent_class=Watcher, **step)
    plain.run(until=2)
    plain = pickle.loads(pickle.dumps(plain))
    last, other = (model.run(until=6).iloc[-1] for model in (plain, watched))
    assert history(plain) == history(watched)
    assert last.courses == other.courses > 0
    assert last.infected == sum(person.state == "infected" for person in plain.agents)


def test_a_cure_acts_before_the_next_synchronous_update():
    model = small(
        hh.AlternatingSIS, interventions=[hh.CaseIsolation(0), hh.Treatment("susceptible")]
    )
    last = model.run(until=3).iloc[-1]
    assert last.cumulative_infections == last.courses == 10


def test_those_in_hospital_get_a_course_and_are_not_moved():
    model = severe_town(interventions=hh.Treatment("recovered", "everyone", start=10))
    row = model.run().iloc[10]
    assert row.infected == 0 < row.hospital
    assert row.courses == model.population.people - row.dead


def test_more_coverage_or_efficacy_infects_nobody_new():
    def infected(coverage, efficacy):
        treatment = hh.Treatment("recovered", "case", coverage, efficacy)
        model = severe_town(interventions=[FOUND, treatment])
        model.run()
        return set(model.transmissions.target)

    assert infected(0.8, 0.9) < infected(0.5, 0.9) < infected(0.5, 0.3) < infected(0, 1)


def test_a_scenario_a_dotted_key_and_a_sweep_reach_it(tmp_path):
    model = homes(FOUND, hh.Treatment("susceptible", "household", delay="gamma(2, mean=0.1)"))
    hh.Scenario.of(model, until=9).write(tmp_path / "homes.toml")
    scenario = hh.read_scenario(tmp_path / "homes.toml")
    assert scenario.build().run(9).equals(model.run(9))
    rows = hh.sweep(scenario, {"interventions.treatment.coverage": [0, 1]}, workers=1)
    assert rows.courses.tolist() == [0, 40]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"to": "cured"}, "to: unknown state 'cured'"),
        ({"to": "infected"}, "infected is an infected state.*susceptible, hospital, recovered"),
        ({"to": "dead"}, "dead is a death"),
        ({"reach": "school"}, "reach: unknown choice"),
        ({"every": 7}, 'every is for rounds, so it needs reach="everyone"'),
        ({"reach": "everyone", "every": 0}, "every must be a finite number above 0"),
        ({"reach": "everyone", "every": 1e-12, "efficacy": 0}, "past the limit"),
        ({"coverage": 80}, "coverage must be a number from 0 to 1"),
    ],
)
def test_bad_fields_are_refused(fields, message):
    with pytest.raises(hh.InputError, match=message):
        severe_town(interventions=hh.Treatment(**{"to": "recovered"} | fields)).run()


def test_treatment_without_detection_says_so():
    warned("nothing detects cases", lambda: homes(hh.Treatment("susceptible")))


def test_theory_and_growth_decline_rounds():
    rounds = hh.Treatment("recovered", "everyone", every=2)
    assert not hh.BallSIR(interventions=rounds).theory.applies
    with pytest.raises(hh.InputError, match="no one rate of growth"):
        hh.estimate_growth(hh.BallSIR, interventions=rounds)
