"""Every agent with a step takes it once in each step."""

import pickle

import mesa
import pytest

import household_abm as hh
from tests.bridge.test_batch_run import batch
from tests.small_models import SMALL, every_model, small, warned


class Counts:
    def step(self):
        self.times = [*getattr(self, "times", []), self.model.clock]


class Patient(Counts, hh.Person):
    pass


class Clinic(Counts, mesa.Agent):
    pass


def before(self):
    self.agents.shuffle_do("step")
    hh.HouseholdModel.step(self)


def after(self):
    super(type(self), self).step()
    for agent in self.agents:
        agent.step()


def only_clinics(self):
    self.agents_by_type[Clinic].do(lambda clinic: clinic.step())
    hh.HouseholdModel.step(self)


def only_people(self):
    self.agents_by_type[Patient].do("step")
    hh.HouseholdModel.step(self)


def passive(self):
    super(type(self), self).step()


def with_step(step, cls=hh.BallSIR):
    own = type("Own", (cls,), {"step": step}) if step else cls
    lasting = {"death_rate": 0, "disease_death_rate": 0} if cls is hh.VitalSIS else {}
    model = own(**SMALL[cls] | lasting, agent_class=Patient, rng=1)
    return model, Clinic(model)


@every_model
@pytest.mark.parametrize(
    ("step", "late"),
    [(None, 0), (passive, 0), (before, 0), (only_clinics, 0), (after, 1), (only_people, 1)],
)
def test_once_whatever_the_models_own_step_does(cls, step, late):
    model, clinic = with_step(step, cls)
    model.run(until=3)
    assert clinic.times == [late, 1 + late, 2 + late]
    assert {tuple(person.times) for person in model.agents_by_type[Patient]} == {(0, 1, 2)}


def test_a_clinic_acts_within_its_step_and_in_copies():
    model = small(hh.BallSIR)
    assert model.theory.applies
    Clinic(model), Clinic(model).remove()
    assert not model.theory.applies
    model.step()
    for twin in model.fork(rng=1), pickle.loads(pickle.dumps(model)):
        twin.step()
        assert twin.agents_by_type[Clinic].get("times") == [[0, 1]]
    assert model.agents_by_type[Clinic].get("times") == [[0]]


def test_two_calls_by_hand_are_two_steps():
    def twice(self):
        self.agents.do("step").do("step")
        hh.HouseholdModel.step(self)

    model, clinic = with_step(twice)
    model.run(until=2)
    assert clinic.times == next(iter(model.agents)).times == [0, 0, 1, 1]


def test_a_loop_outside_the_model_counts_too():
    model, clinic = with_step(None)
    for _ in range(3):
        model.agents.shuffle_do("step")
        model.step()
    assert clinic.times == next(iter(model.agents)).times == [0, 1, 2]


def test_where_it_cannot_be_told_there_is_a_warning():
    def weekly(self):
        if self.steps % 7 == 0:
            self.agents_by_type[Clinic].do("step")
        hh.HouseholdModel.step(self)

    def unbound(self):
        self.agents_by_type[Clinic].do(Clinic.step)
        hh.HouseholdModel.step(self)

    for step, message in (weekly, "in some steps"), (unbound, "names Clinic.step"):
        model, clinic = with_step(step)
        warned(message, lambda model=model: model.run(until=9))
        assert len(clinic.times) == 9

    model = small(hh.BallSIR)
    type("Needy", (mesa.Agent,), {"step": lambda self, day: None})(model)
    warned("needs arguments", model.run)


@pytest.mark.parametrize("collects", [False, True])
def test_a_step_without_super_warns_under_batch_run(collects):
    class Frozen(hh.BallSIR):
        def step(self):
            if collects:
                self.datacollector.collect(self)

    (row,) = warned(
        "did not call super", lambda: batch(Frozen, SMALL[hh.BallSIR], [1], max_steps=5)
    )
    assert (row["time"], row["cumulative_infections"]) == (0, 4)
    assert not Frozen.theory_for().applies
