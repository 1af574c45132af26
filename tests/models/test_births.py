import pytest

import household_abm as hh
from tests.small_models import Watcher, small


def test_agents_join_and_leave():
    model = small(hh.VitalSIS, agent_class=Watcher)
    row = model.run(until=10).iloc[-1]
    living, sites = set(model.agents), model.population.people
    dead = [person for person in model.everyone if person not in living]
    born = model.everyone[sites:]
    assert len(living) == row.susceptible + row.infected == sites - row["empty"]
    assert min(len(dead), len(born)) > 50
    assert [p.unique_id for p in model.everyone] == list(range(1, sites + len(born) + 1))
    assert all(p.changes[0] == ("empty", "susceptible") for p in born)
    assert all(p.state == p.changes[-1][1] == "empty" for p in dead)
    assert {p for site in model.households for p in site.members} == living
    assert sum(site.size for site in model.households) == len(living)
    assert all(set(p.contacts("network")) <= living for p in living)


def test_agents_built_late_are_those_built_early():
    early, late = small(hh.VitalSIS), small(hh.VitalSIS)
    assert len(early.agents) == 80
    for model in early, late:
        model.run(until=10)
    a, b = ([(p.unique_id, p.state, p.household.pos) for p in m.agents] for m in (early, late))
    assert a == b


def test_the_newborn_inherit_nothing_and_the_dead_change_nothing():
    model = small(hh.VitalSIS, vaccination=hh.Vaccination("random", 1, 0.5, 2), initial_infected=0)
    first = list(model.agents)
    for person in first:
        person.isolate(float("inf"))
    model.run(until=100)
    for person in first:
        person.susceptibility = person.infectivity = 7
        person.isolate(5)
        assert (person.infect(), person.vaccinate(), person.state) == (False, False, "empty")
    kinds = {(p.susceptibility, p.infectivity, p.vaccinated, p.isolated) for p in model.agents}
    assert kinds == {(1, 1, False, False)}


def test_duration_is_asked_of_the_first_people_too():
    class Mayfly(hh.Person):
        def duration(self, state):
            return 2.5

    model = small(hh.VitalSIS, agent_class=Mayfly, birth_rate=0, initial_infected=0)
    assert model.run(until=3)["empty"].tolist() == [0, 0, 0, 80]
    assert len(model.agents) == 0


def test_extinction_time_ignores_later_births():
    model = small(hh.VitalSIS, network_rate=0)
    table = model.run(until=100)
    assert model.last_change == pytest.approx(table.time[table.infected > 0].max() + 0.5, abs=0.5)
