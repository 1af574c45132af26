"""When agents are stepped depends on the calls that are made, and not on how they are written."""

import pickle
import warnings
from functools import partial
from operator import methodcaller

import mesa
import pandas as pd
import pytest

import household_abm as hh
from tests.bridge import elsewhere
from tests.bridge.test_batch_run import batch, needs_batch_run
from tests.small_models import SMALL, cases, every_model, small, warned

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Counts:
    times = ()

    def step(self):
        self.times = (*self.times, self.model.clock)
        return "stepped"


class Patient(Counts, hh.Person):
    pass


class Clinic(Counts, mesa.Agent):
    pass


class Scheduler:
    def step(self, model):
        for agent in model.agents:
            agent.step()


ROUNDS = {
    "shuffle_do": lambda model: model.agents.shuffle_do("step"),
    "a name put together": lambda model: model.agents.do("".join(["st", "ep"])),
    "lambda": lambda model: model.agents.do(lambda agent: agent.step()),
    "methodcaller": lambda model: model.agents.do(methodcaller("step")),
    "through the class": lambda model: model.agents.do(Counts.step),
    "partial": lambda model: [partial(type(one).step, one)() for one in model.agents],
    "helper object": Scheduler().step,
    "another module": elsewhere.step_all,
}
every_spelling = pytest.mark.parametrize("step_all", ROUNDS.values(), ids=ROUNDS)


def town(before=None, after=None, cls=hh.BallSIR, people=Patient, other=Clinic):
    """Return a model with a clinic, whose own step makes a call before or after its parent's."""

    class Own(cls):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            self.clinic = other(self) if other else None

        def step(self):
            if before:
                before(self)
            super().step()
            if after:
                after(self)

    lasting = {"death_rate": 0, "disease_death_rate": 0} if cls is hh.VitalSIS else {}
    return Own(**SMALL[cls] | lasting, agent_class=people, rng=1)


def times(model):
    return {person.times for person in model.agents if isinstance(person, hh.Person)}


@every_model
def test_everyone_is_stepped_at_the_start_of_each_step(cls):
    model = town(cls=cls)
    late = Clinic(model)
    model.run(until=3)
    assert {model.clinic.times, late.times} == times(model) == {(0, 1, 2)}


def test_what_a_step_logs_changes_nothing():
    class Official(mesa.Agent):
        def step(self):
            self.model.rates["network"] = 0

    plain = small(hh.BallSIR, agent_class=Patient)
    Official(plain)
    logs = lambda m: [("step", m.steps)], lambda m: getattr(m, "step"), None  # noqa: B009
    found = {cases(town(after=log, other=Official)) for log in logs}
    assert found == {cases(plain)}
    assert cases(plain) < cases(town())


@every_spelling
def test_a_round_before_the_parents_step_takes_its_place(step_all):
    model = town(before=step_all)
    model.run(until=3)
    assert {model.clinic.times} == times(model) == {(0, 1, 2)}


@every_spelling
def test_a_round_after_the_parents_step_is_no_second_one(step_all):
    model = town(after=step_all)
    warned("had already stepped a Clinic", lambda: model.run(until=3))
    assert (times(model), model.clinic.times) == ({(0, 1, 2)}, (0, 2, 3))


@every_spelling
def test_a_loop_outside_the_model_counts_too(step_all):
    model = town()
    for _ in range(3):
        step_all(model)
        model.step()
    assert {model.clinic.times} == times(model) == {(0, 1, 2)}


@every_spelling
def test_a_loop_that_begins_after_the_first_step_is_warned_of(step_all):
    model = town(other=None)
    model.step()
    step_all(model)
    warned("set step_by_hand", model.step)
    assert times(model) == {(0, 1)}


@every_spelling
def test_step_by_hand_says_who_steps(step_all):
    for declared, expected in (True, (1, 2)), (False, (0, 1, 1, 2)):
        people, other = (type("Own", (c,), {"step_by_hand": declared}) for c in (Patient, Clinic))
        model = town(after=step_all, people=people, other=other)
        model.run(until=2)
        assert {model.clinic.times} == times(model) == {expected}


def test_step_by_hand_on_one_agent_and_with_other_meanings():
    model = town(people=type("Own", (Patient,), {"step_by_hand": "a note"}))
    first = model.households[0].members[0]
    first.step_by_hand = model.clinic.step_by_hand = True
    model.run(until=2)
    assert (first.times, model.clinic.times, times(model)) == ((), (), {(), (0, 1)})

    table = hh.read_population(pd.DataFrame({"household": 0, "step_by_hand": [True, False]}))
    model = hh.BallSIR(population=table, degree=0, agent_class=Patient, rng=1)
    model.step()
    assert times(model) == {(0,)}


@pytest.mark.parametrize(("when", "expected"), [("before", (0, 0, 1, 1)), ("after", (0, 1, 1, 2))])
def test_an_extra_call_for_some_people_is_made(when, expected):
    model = town(**{when: lambda model: [one.step() for one in model.households[0].members]})
    model.run(until=2)
    assert model.households[0].members[0].times == expected
    assert model.households[1].members[0].times == (0, 1)


def test_a_later_call_is_an_extra_one():
    model = town()
    model.run(until=2)
    assert set(model.agents.map("step")) == {"stepped"}
    with pytest.warns(UserWarning, match="in some steps, and so does the model") as caught:
        model.run(until=4)
    assert len(caught) == 2
    assert {model.clinic.times} == times(model) == {(0, 1, 2, 2, 3)}


def test_a_call_from_a_hook_or_a_scheduled_call_is_an_extra_one():
    model = town()
    model.call_later(0.5, model.agents.do, "step")
    model.run(until=2)
    assert {model.clinic.times} == times(model) == {(0, 0.5, 1)}


def test_two_rounds_by_hand_are_two_steps():
    model = town(before=lambda model: model.agents.do("step").do("step"))
    model.run(until=2)
    assert {model.clinic.times} == times(model) == {(0, 0, 1, 1)}


def test_a_round_with_births_and_deaths_is_still_a_round():
    class Parent(Patient):
        def step(self):
            super().step()
            if self.unique_id == self.model.steps:
                self.model.add_person(self.household)
                self.remove()

    model = town(before=ROUNDS["shuffle_do"], people=Parent)
    model.run(until=3)
    assert times(model) == {(0, 1, 2), (1, 2), (2,), ()}


def test_an_agent_stepped_after_each_step_outside_is_stepped_once():
    model = small(hh.BallSIR)
    clinic = Clinic(model)
    warned("had already stepped", lambda: [(model.step(), clinic.step()) for _ in range(10)])
    assert len(clinic.times) == 10


def test_an_agent_that_another_steps_is_stepped_once_in_any_order():
    class Manager(mesa.Agent):
        def step(self):
            self.model.clinic.step()

    model = town()
    Manager(model)
    with warnings.catch_warnings(action="ignore"):
        model.run(until=20)
    assert model.clinic.times == tuple(range(20))


def test_an_agent_assigned_to_a_built_model_is_left_to_its_step():
    class Weekly(hh.BallSIR):
        def step(self):
            super().step()
            if self.steps % 7 == 0:
                self.clinic.step()

    model = Weekly(households=9, rng=1)
    model.clinic = Clinic(model)
    model.run(until=14)
    assert model.clinic.times == (7, 14)

    model = town(other=None)
    model.clinic = Clinic(model)
    warned("which has not called it", model.step)
    model.clinic.step_by_hand = False
    model.step()
    assert model.clinic.times == (1,)


def test_a_step_assigned_to_one_agent():
    model, seen = town(before=ROUNDS["shuffle_do"], other=mesa.Agent), []
    for agent in model.clinic, model.households[0].members[0]:
        agent.step = partial(seen.append, agent.unique_id)
    model.run(until=3)
    assert seen.count(1) == seen.count(model.clinic.unique_id) == 3


def test_a_class_works_in_a_plain_mesa_model_too():
    town().step()
    plain = mesa.Model()
    plain.clock = 5
    clinic = Clinic(plain)
    assert (clinic.step(), clinic.times) == ("stepped", (5,))


def test_a_clinic_acts_within_its_step_and_in_copies():
    model = small(hh.BallSIR)
    assert model.theory.applies
    Clinic(model), Clinic(model).remove()
    assert not model.theory.applies
    model.step()
    for twin in model.fork(rng=1), pickle.loads(pickle.dumps(model)):
        twin.step()
        assert twin.agents_by_type[Clinic].get("times") == [(0, 1)]
    assert model.agents_by_type[Clinic].get("times") == [(0,)]


def test_a_step_that_needs_arguments_is_left_to_the_user():
    class Needy(mesa.Agent):
        def step(self, day):
            self.day = day

    warned("needs arguments", town(other=Needy).run)
    model = town(after=lambda model: model.clinic.step(model.steps), other=Needy)
    model.run(until=3)
    assert model.clinic.day == 3


@pytest.mark.parametrize("collects", [False, True])
@needs_batch_run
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


def test_a_step_can_take_any_keyword_and_a_person_can_step_another():
    class Carer(Patient):
        def step(self, agent=None, step=None):
            super().step()
            if step is None:
                self.household.members[0].step(agent=self, step=1)

    model = town(people=Carer)
    model.step()
    assert all(len(home.members[0].times) == home.size + 1 for home in model.households)
