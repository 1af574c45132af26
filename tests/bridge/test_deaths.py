"""The dead cost nothing, and a run sees each stay to its end."""

import dataclasses
import math
import pickle

import mesa
import numpy as np
import pytest

import household_abm as hh
from tests.severe import STATES, severe_disease, severe_keywords, severe_town
from tests.small_models import history, warned

T = hh.Transition


def alone(transitions, states=STATES, dead="dead", model=None, **keywords):
    """Return five first cases who infect nobody."""
    disease = hh.Disease(states, transitions, dead=dead, **keywords)
    given = {"initial_infected": 5, "rng": 1} | (model or {})
    return hh.HouseholdModel(hh.RandomHouseholds(10, 2), disease, [hh.HouseholdLayer(0)], **given)


def test_declaring_deaths_changes_no_epidemic_and_no_denominator():
    declared, plain = severe_town(), severe_town(disease=severe_disease(dead=[]))
    table = declared.run()
    assert table.equals(plain.run())
    assert history(declared) == history(plain)
    assert table.dead.iloc[-1] > 0
    assert table.prevalence.equals(table.infected / declared.population.people)


@pytest.mark.parametrize("strategy", ["random", "equalizing"])
@pytest.mark.parametrize("coverage", [0.5, 1])
def test_a_campaign_covers_a_share_of_the_living(strategy, coverage):
    plan = hh.Vaccination(strategy, coverage)
    model = severe_town(interventions=hh.VaccinationCampaign(plan, 0.1, start=200))
    table, everyone = model.run(until=220), model.everyone
    living = (everyone.state != "dead").sum()
    assert table.doses.iloc[-1] == round(coverage * living) < len(everyone)
    assert table.doses[200] == math.floor(0.1 * living)
    assert not everyone.vaccinated[everyone.state == "dead"].any()


def test_nobody_is_dosed_traced_or_treated_after_death():
    class Checked(hh.Person):
        at_death = None

        def on_state_change(self, old, new):
            if new == "dead":
                assert not self.isolated
                self.at_death = self.vaccinated

    policies = [
        hh.HouseholdQuarantine(30, delay=1),
        hh.ContactTracing(30, delay=10, vaccine={"susceptibility": 1, "dose": "next"}),
        hh.VaccinationCampaign(hh.Vaccination("random", 1, 1), 2),
    ]
    model = severe_town(agent_class=Checked, interventions=policies)
    model.run()
    dead = model.agents.select(lambda person: person.state == "dead")
    assert {person.at_death for person in dead} == {False, True}
    assert all(person.vaccinated == person.at_death for person in dead)
    for person in dead:
        person.household.quarantine(5)
        assert not any([person.isolated, person.vaccinate(dose="next"), person.infect()])
    model.add_intervention(hh.Treatment("recovered", "everyone"))
    assert model.run(until=model.clock + 1).courses.iloc[-1] == len(model.agents) - len(dead)


def test_the_dead_at_the_start_get_no_dose():
    plan = hh.Vaccination("random", 0.5)
    model = alone([], model={"initial_states": {"dead": 0.4}, "vaccination": plan})
    assert model.run(until=0).doses[0] == 6


def test_isolation_and_closure_stop_costing_at_death():
    policies = [hh.CaseIsolation(10), hh.ScaleLayer("household", start=1, stop=9)]
    model = alone([T("infected", "dead", 2.5)], model={"interventions": policies})
    last = model.run(until=20).iloc[-1]
    assert last.isolation_days == 5 * 2.5
    assert last.closure_days == 15 * 8 + 5 * 1.5


def test_the_dead_can_infect_until_burial_but_are_not_detected():
    states = ["susceptible", "infected", "funeral", "buried"]
    ways = [T("infected", "funeral", 1), T("funeral", "buried", 2)]
    given = {"dead": states[2:], "infectivity": {"infected": 0, "funeral": 1, "buried": 0}}
    model = alone(ways, states, model={"interventions": hh.CaseIsolation(5)}, **given)
    model.rates["household"] = 1000
    last = model.run().iloc[-1]
    assert last.buried > 5
    assert last.detections == last.isolation_days == 0
    with pytest.raises(hh.InputError, match=r"state must be one of infected$"):
        model.add_intervention(hh.CaseIsolation(1, state="funeral"))


@pytest.mark.parametrize(
    ("dead", "message"),
    [
        ("died", "dead: unknown state 'died'"),
        ("susceptible", "susceptible is a state to be infected in"),
        ("hospital", "hospital leads to dead, which is not among the dead"),
        (True, "dead must be a name"),
    ],
)
def test_a_wrong_declaration_is_refused(dead, message):
    with pytest.raises(hh.InputError, match=message):
        severe_disease(dead=dead)


@pytest.mark.parametrize("name", ["dead", "D", "Deceased", "died_at_home", "CovidDeaths"])
def test_a_last_state_that_is_named_as_death_must_be_declared(name):
    ways, states = [T("infected", name, 1)], ["susceptible", "infected", name]
    warned(rf"dead=\['{name}'\]", lambda: alone(ways, states, dead=None))


@pytest.mark.filterwarnings("error")
def test_other_names_and_declarations_are_not_warned_of():
    alone([T("infected", "deadline", 1)], ["susceptible", "infected", "deadline"], dead=None)
    assert alone([T("infected", "dead", 1)], dead=[]).run().dead.iloc[-1] == 5


class Attribute(hh.Disease):
    dead = 0.02


class Property(hh.Disease):
    dead = property(lambda self: 0.02)


@dataclasses.dataclass(frozen=True)
class Field(hh.Disease):
    name: str = "flu"
    dead: float = 0.02


class Assigned(hh.Disease):
    def __init__(self, states, transitions, infectivity="infected", susceptibility=None):
        self.dead = 0.01
        super().__init__(states, transitions, infectivity, susceptibility)
        self.dead *= 2


@pytest.mark.parametrize("cls", [Attribute, Property, Field, Assigned])
def test_a_subclass_keeps_its_own_meaning_of_dead(cls):
    disease = pickle.loads(pickle.dumps(cls.sir(1)))
    assert disease.dead == 0.02
    assert severe_town(disease=disease).run().recovered.iloc[-1] >= 10


def test_a_subclasss_fields_keep_their_places():
    @dataclasses.dataclass(frozen=True)
    class Noted(hh.Transition):
        note: str

    assert Field(STATES, [Noted("infected", "dead", 1, "soon")], "infected", None, "x", 1).dead == 1


# Stays.

TO_HOSPITAL = T("infected", "hospital", 2)


@pytest.mark.parametrize("last", ["dead", "recovered"])
def test_a_run_waits_for_a_stay_that_leads_to_a_last_state(last):
    model = alone([TO_HOSPITAL, T("hospital", last, 10)])
    table = model.run()
    assert (table[last].iloc[-1], model.clock, model.last_change) == (5, 12, 2)
    assert not model.running


def test_batch_run_sweeps_and_forks_wait_too():
    given = {name: [value] for name, value in severe_keywords().items()}
    (row,) = mesa.batch_run(hh.HouseholdModel, given, display_progress=False)
    rows = hh.sweep(hh.HouseholdModel, given, 3, rng=1, workers=1)
    model = severe_town()
    model.run(until=20)
    assert row["hospital"] == rows.hospital.max() == model.fork(rng=2).run().hospital.iloc[-1] == 0
    assert (rows.time > rows.duration + 1).any()


def test_an_infection_is_extinct_though_stays_go_on():
    disease = hh.Disease(STATES, [TO_HOSPITAL, T("hospital", "dead", 1000)], dead="dead")
    rows = hh.sweep(hh.HouseholdModel, [severe_keywords(disease=disease)], until=200, workers=1)
    assert rows.extinct[0]
    assert rows.duration[0] < 200


@pytest.mark.parametrize("after", ["recovered", "susceptible"])
def test_a_run_does_not_wait_for_immunity_to_wane(after):
    ways = [TO_HOSPITAL, T("hospital", {"dead": 0.01, after: 0.99}, 10)]
    model = alone([*ways, T("recovered", "susceptible", 100)])
    while model.running:
        model.step()
    assert model.clock == 12


def test_a_run_does_not_wait_for_deaths_from_other_causes():
    ageing = [T(state, "dead", "exponential(mean=30000)") for state in ("susceptible", "recovered")]
    model = alone([TO_HOSPITAL, T("hospital", "recovered", 10), *ageing])
    model.run()
    assert model.clock == 12


def test_a_stay_that_never_ends_is_not_waited_for():
    class Chronic(hh.Person):
        def duration(self, state):
            return np.inf if state == "hospital" else None

    model = alone([TO_HOSPITAL, T("hospital", "dead", 10)], model={"agent_class": Chronic})
    assert model.run().time.iloc[-1] == 2
    model = alone([TO_HOSPITAL, T("hospital", "dead", 1e9)])
    assert warned("does not wait for the state hospital", model.run).time.iloc[-1] == 2
