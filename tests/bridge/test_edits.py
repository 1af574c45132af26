"""People who link, move, arrive, leave and change type."""

import copy
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm import viz
from household_abm.viz.components import panels
from household_abm.viz.components.scene import Scene
from tests.small_models import every_model, history, outcome, small, town, warned

FAMILY = [{"child": 1, "adult": 1, "share": 1}]


def pairs(*layers, disease=None, households=5, **keywords):
    return hh.HouseholdModel(
        hh.RandomHouseholds(households, FAMILY),
        disease or hh.Disease.sir(10),
        layers or [hh.HouseholdLayer(0), hh.NetworkLayer(0, network=0)],
        **{"initial_infected": 0, "rng": 1} | keywords,
    )


def last(model):
    return model.datacollector.get_model_vars_dataframe().iloc[-1]


class Restless(hh.Person):
    """Makes every kind of change from inside an event."""

    def on_infected(self, source, layer):
        model, rng = self.model, self.model.rng
        home = model.households[rng.integers(len(model.households))]
        sites = isinstance(model, hh.VitalSIS)
        if self not in model.agents:
            return
        match rng.integers(6):
            case 0:
                self.move_to(None if sites else home)
            case 1:
                model.add_person(None if sites else home, self.kind)
            case 2 if source:
                source.remove()
            case 3:
                self.kind = str(rng.choice(model.population.kinds))
            case 4 if home is not self.household and home.size:
                self.link(home.members[0])
            case 5:
                self.move_to()


@every_model
def test_a_seed_fixes_a_changing_run_through_steps_and_copies(cls):
    measures = [hh.HouseholdQuarantine(0.3, 0.3, 0.2), hh.ContactTracing(0.2, 0.5, delay=0.4)]
    given = {"agent_class": Restless, "interventions": measures, "initial_infected": 20}
    whole = small(cls, **given)
    row = outcome(whole.run(until=8))
    halted = small(cls, **given, **{} if cls is hh.AlternatingSIS else {"step_size": 0.3})
    assert len(halted.grid.G) == len(halted.households)
    halted.run(until=2)
    for model in pickle.loads(pickle.dumps(halted)), copy.deepcopy(halted), halted:
        assert outcome(model.run(until=8)).equals(row)
        assert history(model) == history(whole)
        assert nx.utils.edges_equal(model.grid.G.edges, whole.grid.G.edges)
    assert len(whole.households) > whole.population.households
    assert not whole.theory.applies
    assert row[list(whole.disease.states)].sum() == len(whole.everyone)
    assert row["infected"] == sum(one.state == "infected" for one in whole.agents)


def test_room_for_more_people_keeps_every_timer():
    vaccine = {"susceptibility": 0.5, "delay": 1, "duration": 2}
    measures = [hh.CaseIsolation(4, delay=1), hh.ContactTracing(1.5, delay=1, vaccine=vaccine)]
    given = {"households": 20, "interventions": measures, "initial_infected": list(range(1, 41, 2))}
    plain, growing = pairs(**given, step_size=0.25), pairs(**given, step_size=0.25)
    for model in plain, growing:
        model.seen = []
        for _ in range(44):
            for _ in range(9 * (model is growing)):
                model.add_person(None, "child")
            model.step()
            model.seen.append(model.everyone.susceptibility[:40].sum())
    columns = ["infected", "isolated", "isolation_days", "traced", "doses", "recovered"]
    a, b = (m.datacollector.get_model_vars_dataframe()[columns] for m in (plain, growing))
    assert a.equals(b)
    assert a.iloc[-1].tolist() == [0, 0, 20 * 5.5, 20, 20, 20]
    assert plain.seen == growing.seen
    assert set(plain.seen) == {30, 40}


def test_a_person_keeps_their_id_attributes_state_and_timers():
    disease = hh.Disease.sir({"child": 3, "adult": 8})
    model = pairs(disease=disease, initial_infected=[1], step_size=0.5)
    ann = model.agents[0]
    ann.age, ann.infectivity = 17, 0.5
    ann.isolate(2)
    model.run(until=1)
    ann.move_to(model.households[3])
    ann.kind = "adult"
    assert (ann.unique_id, ann.age, ann.infectivity, ann.state) == (1, 17, 0.5, "infected")
    table = model.run()
    assert (model.last_change, table.isolation_days.iloc[-1]) == (3, 2)
    assert (last(model).attack_rate_child, last(model).attack_rate_adult) == (0, 1 / 6)
    assert model.line_list[["household", "kind"]].values.tolist() == [[0, "child"]]


def test_prevalence_is_of_those_present_and_the_attack_rate_of_all_who_lived():
    model = pairs(initial_infected=[1, 3])
    people = list(model.agents)
    for gone in people[:2]:
        gone.remove()
    baby = model.add_person(model.households[1], "child", age=0, susceptibility=0.5)
    model.step()
    assert (last(model).prevalence, last(model).attack_rate) == (1 / 9, 2 / 11)
    assert (baby.unique_id, baby.age, baby.susceptibility) == (11, 0, 0.5)
    assert model.everyone.unique_id.tolist() == list(range(3, 12))
    assert (people[0].state, people[0].contacts("household")) == ("infected", [])
    assert not people[0].infect()
    people[0].remove()
    assert len(model.agents) == 9


@every_model
@pytest.mark.parametrize("how", ["remove_all_agents", "deregister_agent", "do"])
def test_mesas_ways_to_remove(cls, how):
    model = small(cls)
    if how == "remove_all_agents":
        model.remove_all_agents()
    elif how == "do":
        model.agents.do("remove")
    else:
        for person in list(model.agents):
            model.deregister_agent(person)
    assert (len(model.agents), model.running) == (0, False)
    table = model.run(until=2)
    assert (table.prevalence.max(), table.new_infections[1:].sum()) == (0, 0)
    assert viz.epidemic_curve(model).axes
    assert Scene(model).arrangement()["sizes"]


def test_taking_an_agent_out_of_the_models_set_warns():
    model = pairs()
    model.agents.discard(model.agents[0])
    warned("call agent.remove", model.step)


def test_bad_edits_say_why_and_change_nothing():
    model, other = town(interventions=None), pairs()
    ann, bob, gone, *_ = model.agents
    gone.remove()
    before = pickle.dumps(model._engine.memory)
    for message, action in {
        "themselves": lambda: ann.link(ann, "friends"),
        "has been removed": lambda: ann.link(gone, "friends"),
        "person 3 has been removed": lambda: gone.move_to(0),
        "another model": lambda: ann.link(other.agents[0], "friends"),
        "household 0 belongs to another": lambda: ann.move_to(other.households[0]),
        "expected a Person": lambda: ann.link(2, "friends"),
        "use set_group": lambda: ann.link(bob, "school"),
        "use move_to": lambda: ann.link(bob, "household"),
        "at random": lambda: ann.link(bob, "community"),
        "use link": lambda: ann.set_group(1, "friends"),
        "unknown layer": lambda: ann.unlink(bob, "frends"),
        "weight": lambda: ann.link(bob, "friends", weight=-1),
        "group": lambda: ann.set_group(-1),
        "no household 60": lambda: ann.move_to(60),
        "unknown type": lambda: setattr(ann, "kind", "teen"),
        "give the new person's kind": model.add_person,
        "unknown state": lambda: model.add_person(None, "child", "ill"),
        "susceptibility": lambda: model.add_person(None, "child", susceptibility=-1),
        "isolated cannot be given": lambda: model.add_person(None, "child", isolated=True),
        "to itself": lambda: ann.household.join(bob.household),
        "add_person": lambda: hh.Person(model),
    }.items():
        with pytest.raises(hh.InputError, match=message):
            action()
    assert pickle.dumps(model._engine.memory) == before
    assert (len(model.agents), len(model.households)) == (239, 60)


def test_a_shared_population_is_left_alone():
    first = small(hh.BallSIR)
    expected = small(hh.BallSIR, population=first.population).run()
    small(hh.BallSIR, population=first.population, agent_class=Restless).run(until=5)
    assert small(hh.BallSIR, population=first.population).run().equals(expected)


def test_a_fork_changes_alone():
    model = pairs()
    model.agents[0].link(model.agents[2])
    fork = model.fork(rng=1)
    fork.agents[0].unlink(fork.agents[2])
    fork.add_person(0, "child")
    assert (model.agents[0].contacts("network"), model.households[0].size) == ([model.agents[2]], 2)


def test_a_newcomer_gets_their_class_and_the_models_laws():
    class Child(hh.Person):
        infectivity, state = 0.5, "recovered"

        def __init__(self, model):
            super().__init__(model)
            self.school_year, self.age = getattr(self, "age", 0) - 4, 9

    model = pairs(agent_class={"child": Child}, susceptibility="gamma(shape=2, mean=1)")
    new = model.add_person(0, "child", age=6)
    assert (type(new), new.age, new.school_year, new.infectivity) == (Child, 6, 2, 0.5)
    assert (new.state, new.susceptibility != 1) == ("recovered", True)
    warned("keeps their class", lambda: setattr(new, "kind", "adult"))


def test_hooks_follow_a_person_to_their_new_type():
    class Counts(hh.Person):
        calls = 0

        def step(self):
            self.calls += 1

        def on_infected(self, source, layer):
            self.calls += 10

    model = pairs(agent_class={"child": Counts})
    ann = model.agents[0]
    warned("keeps their class", lambda: setattr(ann, "kind", "adult"))
    ann.infect()
    model.step()
    assert ann.calls == 11


def test_a_person_removed_in_a_step_is_not_stepped_and_a_target_removed_is_not_infected():
    class Rival(hh.Person):
        def step(self):
            assert self in self.model.agents
            for mate in self.contacts("household"):
                mate.remove()

    class Flees(hh.Person):
        def transmission_chance(self, source, layer):
            self.remove()
            return 1

    model = pairs(agent_class=Rival)
    model.step()
    assert [household.size for household in model.households] == [1] * 5
    model = pairs(hh.CommunityLayer(1000), agent_class=Flees, initial_infected=1)
    assert (model.run().cumulative_infections.iloc[-1], len(model.agents)) == (1, 1)


def test_interventions_follow_the_people():
    campaign = hh.VaccinationCampaign(hh.Vaccination("random", 1, among="child"), 2, start=1)
    closure = hh.ScaleLayer("network", start="prevalence(above=0.15)")
    model = pairs(interventions=[campaign, closure], initial_infected=[2])
    model.run(until=0.5)
    for person in list(model.agents)[2:7]:
        person.remove()
    model.run(until=0.7)
    assert model.interventions[1].periods == [[0.5, None]]
    babies = [model.add_person(0, "child") for _ in range(3)]
    assert model.run(until=6).doses.iloc[-1] == 5
    assert all(baby.vaccinated for baby in babies)


def test_imports_fall_on_a_type_that_arrives_later():
    population = hh.Population([0, 2], [1, 1], ["child", "adult"])
    imports = hh.ImportedCases(100, among="child")
    layers = [hh.HouseholdLayer(0)]
    model = hh.HouseholdModel(
        population, hh.Disease.sir(9), layers, interventions=imports, initial_infected=0, rng=1
    )
    model.run(until=1)
    baby = model.add_person(0, "child")
    assert (model.run(until=2).infected.iloc[-1], baby.state) == (1, "infected")


def test_the_secondary_attack_rate_counts_those_who_lived_there_at_the_first_case():
    model = pairs(hh.HouseholdLayer(1e6), step_size=0.5, disease=hh.Disease.sir(1))
    a, b, c, d, e, *_ = model.agents
    c.move_to(a.household)
    c.susceptibility = 0
    a.infect()
    model.step()
    c.move_to(d.household)
    e.move_to(a.household)
    model.run()
    assert (b.state, e.state) == ("recovered", "recovered")
    assert hh.analysis.secondary_attack_rate(model) == 1 / 2


def test_a_community_layer_can_open_after_a_change():
    model = hh.BallSIR(households=20, degree=0, household_rate=0, infectious_period=1, rng=1)
    newcomers = [model.add_person() for _ in range(30)]
    model.community_rate = 1e9
    assert model.run().attack_rate.iloc[-1] == 1
    assert {one.state for one in newcomers} == {"recovered"}


@pytest.mark.parametrize("layer", ["household", "group", "ring"])
def test_wide_layers_stay_exact_when_few_are_left(layer):
    if layer == "ring":
        model = hh.GhoshalSIS(
            households=1100, household_size=1, reach=501, community_rate=50, recovery_rate=0, rng=1
        )
    else:
        group = hh.GroupLayer(1e3, "work", size=1200)
        layers = [hh.HouseholdLayer(1e3) if layer == "household" else group]
        model = hh.HouseholdModel(hh.RandomHouseholds(1, 1200), hh.Disease.sir(9), layers, rng=1)
    model.agents[5].remove()
    model.run(until=1)
    inside, outside = model.add_person(0), model.add_person()
    if layer == "group":
        inside.set_group(model.agents[0])
    assert model.run(until=2).susceptible.iloc[-1] == 1
    assert (inside.state, outside.state) == ("infected", "susceptible")


def test_sites_hold_one_person():
    model = hh.VitalSIS(sites=9, network="ring(1)", birth_rate=0, death_rate=0, rng=1)
    ann, bob, *_ = model.agents
    for action in lambda: ann.move_to(1), lambda: model.add_person(1):
        with pytest.raises(hh.InputError, match="somebody lives on site 1"):
            action()
    bob.remove()
    ann.move_to(1)
    baby = model.add_person(0)
    assert [one.unique_id for one in ann.contacts("network")] == [baby.unique_id, 3]
    assert len(model.everyone) == 9


def test_members_of_an_annealed_network_of_households_cannot_move():
    model = hh.LiuSIS(households=20, annealed=True, rng=1)
    with pytest.raises(hh.InputError, match="annealed"):
        model.agents[0].move_to(3)
    assert model.theory.applies


def test_a_table_keeps_its_columns_and_their_names():
    table = pd.DataFrame({"household": [1, 1, 2], "link": ["a", "b", "c"], "age": [3, 40, 70]})
    model = hh.HouseholdModel(hh.read_population(table), hh.Disease.sir(1), [hh.HouseholdLayer(1)])
    model.agents[0].remove()
    model.add_person(0, age=0)
    assert model.everyone.age.tolist() == [40, 70, 0]
    assert model.agents[0].link == "b"


def test_the_page_follows():
    model = pairs(initial_infected=[1])
    scene = Scene(model)
    cells = scene.arrangement()["cells"]
    model.agents[0].link(model.agents[2])
    scene.follow()
    assert (scene.arrangement()["cells"], scene.arrangement()["links"]) == (cells, [[0, 1]])
    model.agents[0].move_to()
    model.agents[1].remove()
    scene.follow()
    assert scene.arrangement()["sizes"] == [0, 2, 2, 2, 2, 1]
    assert scene.frame()["states"] == [0] * 8 + [1]
    assert [member["name"] for member in scene.details(5)["members"]] == ["child 1"]
    assert np.allclose(panels.household_shares(model), [0.8, 0.2, 0])
