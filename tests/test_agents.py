import traceback

import mesa
import networkx as nx
import pytest

import household_abm as hh
from tests.small_models import Watcher, every_model, small


@every_model
def test_agents_households_and_grid_are_mesas(cls):
    model = small(cls)
    people = list(model.agents)
    assert all(isinstance(person, mesa.Agent) for person in people)
    assert [p for household in model.households for p in household.members] == people
    assert all(p in p.household.members for p in people)
    if hasattr(mesa, "space"):
        assert isinstance(model.grid, mesa.space.NetworkGrid)
    for household in model.households:
        assert household.size == len(household.members)
        assert model.grid.get_cell_list_contents([household.pos]) == [household]
        assert set(model.grid.get_neighbors(household.pos)) == set(household.neighbors)
    infected = model.agents.select(lambda person: person.state == "infected")
    assert len(infected) == model.datacollector.model_vars["infected"][0]
    assert model.agents.groupby("state").count()["infected"] == len(infected)


def test_agents_by_type_is_built_on_first_use():
    model = small(hh.BallSIR)
    assert not model._agent_registry.people
    assert len(model.agents_by_type[hh.Person]) == model.population.people
    assert small(hh.BallSIR).agent_types == [hh.Person]


def test_contacts_and_neighbors_follow_a_given_graph():
    graph = nx.Graph([(0, 1), (0, 2), (3, 5)])
    graph.add_node(4)
    model = hh.BallSIR(composition=2, degree=graph, rng=1)
    people = list(model.agents)
    assert people[0].contacts("network") == people[1:3]
    assert people[0].contacts("household") == [people[1]]
    assert people[4].contacts("network") == []
    assert sorted(model.grid.G.edges) == [(0, 1), (1, 2)]
    with pytest.raises(ValueError, match="did you mean 'network'"):
        people[0].contacts("netwrk")
    with pytest.raises(ValueError, match="did you mean 'infected'"):
        people[0].household.count("infect")


@every_model
def test_hooks_see_every_event_at_its_time(cls):
    model = small(cls, agent_class=Watcher)
    model.run(until=5)
    seen = sorted(
        (t, p.unique_id, s or 0, str(w)) for p in model.everyone for t, s, w in p.infections
    )
    log = model.transmissions
    layers = [layer if isinstance(layer, str) else "None" for layer in log.layer]
    assert seen == sorted(zip(log.time, log.target, log.source.fillna(0), layers, strict=True))
    for person in model.agents.select(lambda person: person.unique_id <= model.population.people):
        assert person.steps == 5
        path = ["susceptible", *(new for _, new in person.changes)]
        assert [old for old, _ in person.changes] == path[:-1]
        assert path[-1] == person.state


def test_a_class_for_one_type():
    model = small(hh.MultitypeBallSIR, agent_class={"child": Watcher})
    model.run()
    assert {(p.kind, type(p)) for p in model.agents} == {("child", Watcher), ("adult", hh.Person)}
    cases = sum(len(p.infections) for p in model.agents_by_type[Watcher])
    assert cases == model.datacollector.model_vars["recovered_child"][-1] > 0


@every_model
@pytest.mark.parametrize(
    "hook", ["step", "on_infected", "on_state_change", "transmission_chance", "duration"]
)
def test_an_exception_keeps_the_users_traceback_and_the_model(cls, hook):
    def my_broken_hook(self, *_):
        if self.model.steps and not hasattr(self.model, "failed"):
            self.model.failed = True
            raise KeyError("mine")
        return 1

    model = small(cls, agent_class=type("Broken", (hh.Person,), {hook: my_broken_hook}))
    with pytest.raises(KeyError, match="mine") as caught:
        model.run(until=5)
    assert traceback.extract_tb(caught.tb)[-1].name == "my_broken_hook"
    assert model.run(until=5).time.tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("hook", "answer"),
    [
        *(("transmission_chance", bad) for bad in (None, 1.5, -1, float("nan"))),
        *(("duration", bad) for bad in (-1, float("nan"), "soon")),
    ],
)
def test_a_bad_answer_names_the_hook(hook, answer):
    agent_class = type("Odd", (hh.Person,), {hook: lambda *_: answer})
    with pytest.raises(ValueError, match=f"Odd.{hook} must be"):
        small(hh.BallSIR, agent_class=agent_class).run()


@pytest.mark.parametrize("bad", [-1, float("nan"), float("inf"), None])
@pytest.mark.parametrize("name", ["susceptibility", "infectivity"])
def test_a_bad_multiplier_changes_nothing(name, bad):
    person = next(iter(small(hh.BallSIR).agents))
    with pytest.raises(ValueError, match=name):
        setattr(person, name, bad)
    assert getattr(person, name) == 1


def test_the_vaccine_multiplies_what_init_set_and_only_once():
    class Frail(hh.Person):
        def __init__(self, model):
            super().__init__(model)
            self.susceptibility = 3 * len(self.household.members)

    model = small(hh.BallSIR, agent_class=Frail, vaccination=hh.Vaccination("random", 1, 0.5))
    assert not any(person.vaccinate(0.1) for person in model.agents)
    assert all(p.vaccinated and p.susceptibility == 1.5 * p.household.size for p in model.agents)


def test_infect_revives_a_model_and_says_whether_it_took():
    model = small(hh.BallSIR, initial_infected=0)
    person = next(iter(model.agents))
    assert not model.running
    assert (person.infect(), person.infect(), model.running) == (True, False, True)
    model.run()
    assert (person.state, person.infect()) == ("recovered", False)


def test_a_long_chain_of_infecting_hooks_does_not_recurse():
    class Domino(hh.Person):
        def on_infected(self, source, layer):
            for other in self.contacts("network"):
                other.infect()

    model = hh.BallSIR(composition=1, degree=nx.path_graph(3000), agent_class=Domino, rng=1)
    assert model.datacollector.model_vars["infected"] == [3000]


def test_misuse_is_explained():
    class Forgetful(hh.Person):
        def __init__(self, model):
            pass

    class Impatient(hh.Person):
        def step(self):
            self.model.step()

    model = small(hh.BallSIR)
    with pytest.raises(ValueError, match="agent_class"):
        hh.Person(model)
    with pytest.raises(ValueError, match=r"Forgetful.__init__ must call super"):
        small(hh.BallSIR, agent_class=Forgetful)
    with pytest.raises(ValueError, match="cannot step"):
        small(hh.BallSIR, agent_class=Impatient).run()


def test_other_mesa_agents_can_join():
    model = small(hh.BallSIR)
    clinic = mesa.Agent(model)
    assert [a.unique_id for a in model.agents] == list(range(1, model.population.people + 2))
    clinic.remove()
    assert len(model.agents) == model.population.people


def test_a_households_counts_are_its_members_states_at_every_change():
    checked = []

    class Counting(hh.Person):
        def on_state_change(self, old, new):
            states = [mate.state for mate in self.household.members]
            checked.extend(self.household.count(s) == states.count(s) for s in disease.states)

    disease = hh.Disease.seir(1, 1)
    town = hh.RandomHouseholds(10, 3), disease, [hh.HouseholdLayer(1), hh.CommunityLayer(1)]
    model = hh.HouseholdModel(*town, initial_infected=5, agent_class=Counting, rng=1)
    model.run(until=1)
    for _ in range(40):  # enough for the arrays to be replaced
        model.add_person(state="exposed").move_to(model.households[0])
    assert model.households[0].count("exposed") >= 40
    assert not any(home.count("exposed") for home in model.households[10:])
    model.run()
    assert len(checked) > 400
    assert all(checked)
