import copy
import random

import numpy as np

import household_abm as hh
from household_abm.values.copying import copied


class Noting(hh.Person):
    __slots__ = ("notes",)

    def __init__(self, model):
        super().__init__(model)
        self.notes = [self]


class Keeping(hh.BallSIR):
    def __init__(self, **keywords):
        super().__init__(households=30, initial_infected=5, agent_class=Noting, **keywords)
        self.shared = []
        self.held = {"list": self.shared, "tuple": (self.shared, 1), "array": np.zeros(2)}
        self.by_person = {person: {person.unique_id} for person in self.agents}
        self.draw = self.rng


def test_containers_keep_their_sharing_and_their_cycles():
    inner = [1.5, "a"]
    value = {"twice": [inner, inner], "set": {1}, (1, 2): None}
    value["itself"] = value
    twin = copied(value, {})
    assert twin["itself"] is twin is not value
    assert twin["twice"][0] is twin["twice"][1] is not inner
    assert twin["twice"][0] == inner
    assert twin["set"] == {1}
    assert twin["set"] is not value["set"]


def test_a_copy_runs_as_a_deep_copy_does():
    model = Keeping(interventions=hh.CaseIsolation(duration=1), rng=1)
    model.run(until=1)
    twin, deep = copied(model, {}), copy.deepcopy(model)
    rows = twin.run()
    assert model.clock == 1
    assert rows.equals(deep.run())
    assert rows.equals(model.run())


def test_a_fork_has_its_own_of_all_that_a_subclass_keeps():
    model = Keeping(rng=1)
    before = model.rng.bit_generator.state, model.random.getstate()
    twin = model.fork(rng=2)
    twin.shared.append(1)
    twin.held["array"] += 1
    assert twin.held["list"] is twin.held["tuple"][0] is twin.shared
    assert not model.shared
    assert not model.held["array"].any()
    assert list(twin.by_person) == list(twin.agents)
    assert all(person.notes == [person] and person.model is twin for person in twin.agents)
    assert twin.draw is twin.rng
    assert twin.agents.random is twin.random
    twin.run()
    assert twin.rng.random() != model.fork(rng=3).rng.random()
    assert (model.rng.bit_generator.state, model.random.getstate()) == before


def test_a_generator_of_the_users_own_class_is_reseeded():
    class Own(random.Random):
        pass

    model = hh.BallSIR(households=5, rng=1)
    model.random = Own(1)
    one, other = (model.fork(rng=seed).random for seed in (1, 2))
    assert type(one) is Own
    assert one.random() != other.random()
