import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from tests.small_models import cases, every_model, first_cases, history, small


@every_model
def test_one_line_does_what_a_loop_over_agents_does(cls):
    arrays, loop = small(cls), small(cls)
    for model in arrays, loop:
        model.run(until=1)
    everyone = arrays.everyone
    everyone.infectivity[everyone.unique_id % 2 == 0] *= 0.5
    everyone.susceptibility[everyone.unique_id % 3 == 0] = 0
    everyone.state[(everyone.unique_id % 5 == 0) & (everyone.state == "infected")] = "susceptible"
    people = [person for household in loop.households for person in household.members]
    for person in people:
        person.infectivity *= 0.5 if person.unique_id % 2 == 0 else 1
    for person in people:
        person.susceptibility *= person.unique_id % 3 != 0
    for person in people:
        if person.unique_id % 5 == 0 and person.state == "infected":
            person.state = "susceptible"
    assert arrays.run(until=5).equals(loop.run(until=5))
    assert history(arrays) == history(loop)
    assert not arrays._agent_registry.people
    assert not arrays.theory.applies


def assign(everyone):
    everyone.susceptibility = 0


def multiply(everyone):
    everyone.susceptibility *= np.zeros(len(everyone))


def halves(everyone):
    everyone.susceptibility[:50] *= 0
    everyone.susceptibility[::-1][:-50][...] = False


@pytest.mark.parametrize(
    "write",
    [
        assign,
        multiply,
        halves,
        lambda e: e.infectivity.fill(0),
        lambda e: np.minimum(e.infectivity, 0, out=e.infectivity),
        lambda e: np.multiply.at(e.infectivity, np.arange(len(e)), 0),
        lambda e: e.infectivity.__setitem__(pd.Series(e.state) == "infected", 0),
        lambda e: e.infectivity.__setitem__([*range(len(e))] * 2, [1] * len(e) + [0] * len(e)),
    ],
)
def test_each_numpy_way_to_write_takes_effect(write):
    model = small(hh.BallSIR)
    write(model.everyone)
    assert cases(model) == first_cases(hh.BallSIR)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda e: np.asarray(e.susceptibility).fill(0), "read-only"),
        (lambda e: np.asarray(e.state).fill("recovered"), "read-only"),
        (lambda e: np.put(e.susceptibility, 0, 0), "read-only"),
        (lambda e: e.isolated.fill(True), "read-only"),
        (lambda e: e.kind.fill("adult"), "read-only"),
        (lambda e: setattr(e, "isolated", True), "call isolate"),
        (lambda e: setattr(e, "suceptibility", 0), "only state, susceptibility"),
        (lambda e: setattr(e, "susceptibility", [0, 0]), "one for each of the"),
        (lambda e: e.susceptibility.__setitem__([0, 1], [0, np.nan]), "finite number"),
        (lambda e: e.susceptibility.__setitem__([0, 1], [0, -1]), "0 or more"),
        (lambda e: e.state.__setitem__([0, 1], ["recovered", "imune"]), "unknown state"),
    ],
)
def test_any_other_way_raises_and_changes_nothing(write, message):
    model = small(hh.BallSIR)
    with pytest.raises(ValueError, match=message):
        write(model.everyone)
    assert model.run().equals(small(hh.BallSIR).run())


def test_it_reads_what_the_agents_read():
    table = pd.DataFrame({"id": range(6), "household": [0, 0, 1, 1, 1, 2], "age": range(6)})
    model = hh.BallSIR(population=hh.read_population(table), degree=1, rng=1)
    held = model.everyone.state
    assert model.everyone.age.tolist() == list(range(6))
    model.run(until=1)
    model.households[1].quarantine(1)
    model.agents.set("age", 7)
    for name in "unique_id", "state", "kind", "isolated", "vaccinated", "infectivity", "age":
        assert list(getattr(model.everyone, name)) == model.agents.get(name)
    assert held.tolist() == model.agents.get("state")
    assert model.everyone.household.tolist() == [0, 0, 1, 1, 1, 2]
    with pytest.raises(AttributeError, match="did you mean 'state'"):
        _ = model.everyone.stat


def test_a_reporter_keeps_each_moments_values():
    reporters = {"states": lambda model: model.everyone.state, "rates": "rates"}
    model = small(hh.BallSIR, model_reporters=reporters)
    model.step()
    model.network_rate = 0.5
    table = model.run(until=3)
    assert [(row == "infected").sum() for row in table.states] == table.infected.tolist()
    assert [row["network"] for row in table.rates] == [0.25, 0.25, 0.5, 0.5]


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_view_that_a_model_keeps_follows_its_copy(copied):
    model = small(hh.BallSIR)
    model.view = model.everyone.susceptibility
    twin = copied(model)
    twin.view[:] = 0
    assert cases(twin) == 4 < cases(model)
