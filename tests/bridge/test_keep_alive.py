"""What a run with nobody infected waits for."""

import logging
import pickle
import weakref
from dataclasses import dataclass
from functools import partial
from operator import methodcaller
from pathlib import Path
from queue import Queue

import mesa
import numpy as np
import pytest
from mesa.agent import AgentSet

import household_abm as hh
from tests.bridge import elsewhere
from tests.bridge.test_batch_run import HAS_BATCH_RUN, batch
from tests.small_models import cases, small, warned

LIBRARY = Path(__file__).parents[2] / "models"
QUIET = {"households": 20, "network_rate": 0, "household_rate": 0, "initial_infected": 0}


class Seeder(hh.Person):
    def arrive(self):
        self.fall_ill()

    def fall_ill(self):
        self.state = "infected"

    def rest(self):
        if self.state == "infected":
            self.isolate(1)

    def weekly(self):
        self.model.call_later(7, self.weekly)
        if self.model.clock > 1000:
            self.infect()


class Airport:
    def __init__(self, model):
        self.model, self.flights = model, [partial(elsewhere.bring_a_case, model)]

    def __call__(self):
        self.land()

    def land(self):
        for flight in self.flights:
            flight()

    def __setitem__(self, gate, flight):
        self.land()

    def _set_open(self, value):
        self.land()

    is_open = property(fset=_set_open)


class Ward(mesa.Agent):
    def reopen(self, how="open"):
        self.state = how


class Town(hh.BallSIR):
    def __init__(self, **keywords):
        super().__init__(**QUIET | {"agent_class": Seeder} | keywords)
        self.airport, self.log = Airport(self), {}

    def flight(self):
        self.airport.land()

    def flight_later(self):
        self.call_later(2, self.flight)

    def imports_late(self):
        from tests.bridge.elsewhere import bring_a_case

        bring_a_case(self)

    def assigns_arrays(self):
        self.everyone.state[np.arange(1)] = "infected"

    def assigns_a_slice(self, count=1):
        states = self.everyone.state
        states[:count] = "infected"

    def notes_states(self):
        states = self.everyone.state
        self.log[self.clock] = (states == "infected").sum()
        for person in self.households[0].members:
            self.log[person.state] = self.clock

    def reads_arrays(self):
        self.log["infect"] = (self.everyone.state == "infected").sum()

    def shuts(self):
        self.state = self.log.get("state")
        self.log["ward"] = ward = Ward(self)
        ward.state = "shut"


class Arrival(hh.Intervention):
    def on_start(self):
        self.model.airport.land()


def first(model):
    return next(iter(model.agents))


def infect_first(people):
    people.state[0] = "infected"


def put(array, index, value):
    array[index] = value


def assign_state(agent, state):
    agent.state = state


def open_airport(airport):
    airport.is_open = True


def queued(function):
    queue = Queue()
    queue.put(function)
    return queue


INFECTING = {
    "infect": lambda m: (first(m).infect,),
    "lambda": lambda m: (lambda: first(m).infect(),),
    "a person's method": lambda m: (first(m).arrive,),
    "partial": lambda m: (partial(elsewhere.bring_a_case, m),),
    "another module": lambda m: (lambda: elsewhere.bring_a_case(m),),
    "a late import": lambda m: (m.imports_late,),
    "helper object": lambda m: (m.flight,),
    "callable object": lambda m: (m.airport,),
    "methodcaller": lambda m: (methodcaller("infect"), first(m)),
    "generator": lambda m: (next, (one.infect() for one in m.agents)),
    "setattr": lambda m: (setattr, first(m), "state", "infected"),
    "do": lambda m: (m.agents.select(at_most=1).do, "infect"),
    "do a method": lambda m: (lambda: m.agents.select(at_most=1).do("arrive"),),
    "set": lambda m: (lambda: m.agents.select(at_most=1).set("state", "infected"),),
    "arrays": lambda m: (m.assigns_arrays,),
    "arrays that are given": lambda m: (infect_first, m.everyone),
    "a slice": lambda m: (m.assigns_a_slice,),
    "one array that is given": lambda m: (put, m.everyone.state, 0, "infected"),
    "a state that is given": lambda m: (assign_state, first(m), "infected"),
    "a state that is worked out": lambda m: (lambda: assign_state(first(m), m.disease.states[1]),),
    "a property's setter": lambda m: (open_airport, m.airport),
    "an item's setter": lambda m: (put, m.airport, 1, "flight"),
    "map": lambda m: (list, map(hh.Person.infect, [first(m)])),
    "a queue": lambda m: (lambda queue: queue.get()(), queued(first(m).infect)),
    "a weak reference": lambda m: (lambda weak: weak()(), weakref.WeakMethod(m.flight)),
    "fill": lambda m: (m.everyone.state[:1].fill, "infected"),
    "add_person": lambda m: (lambda: m.add_person(state="infected"),),
    "add_person by partial": lambda m: (partial(m.add_person, state="infected"),),
    "add_person by position": lambda m: (m.add_person, None, None, "infected"),
    "add_person by a mapping": lambda m: (
        lambda given: m.add_person(**given),
        {"state": "infected"},
    ),
    "own intervention": lambda m: (m.add_intervention, Arrival()),
}
HARMLESS = {
    "a person's method": lambda m: (first(m).rest,),
    "get": lambda m: (lambda: set(m.agents.get("state")),),
    "another module": lambda m: (elsewhere.count_cases, m),
    "arrays, and the word": lambda m: (m.reads_arrays,),
    "another agent's state": lambda m: (Ward(m).reopen,),
    "its state by name": lambda m: (setattr, Ward(m), "state", "open"),
    "its state by a function": lambda m: (assign_state, Ward(m), "open"),
    "its state by a set": lambda m: (AgentSet([Ward(m)], random=m.random).set, "state", "open"),
    "states as keys": lambda m: (m.notes_states,),
    "a logger": lambda m: (logging.getLogger(__name__).info, "state"),
    "the model's state": lambda m: (m.shuts,),
    "a birth": lambda m: (m.add_person,),
    "a birth if": lambda m: (lambda: first(m).state == "infected" and m.add_person(),),
    "get and set": lambda m: (lambda: m.agents.set("seen", m.agents.get("state")),),
    "do with a sum": lambda m: (lambda: m.agents.do("isolate", 1 + m.clock),),
    "getattr": lambda m: (lambda: getattr(m, "log", None),),
    "print": lambda m: (print, "infect"),
    "a library": lambda m: (np.random.default_rng(1).random,),
    "an intervention": lambda m: (m.add_intervention, hh.ScaleLayer("network")),
}


@pytest.mark.parametrize("call", INFECTING.values(), ids=INFECTING)
def test_an_undeclared_infection_is_waited_for(call):
    model = Town(rng=1)
    model.call_later(5.5, *call(model))
    assert not model.theory.applies
    assert model.run().infected.iloc[-1] == 0
    assert model.transmissions.time.tolist() == [5.5]


@pytest.mark.parametrize("call", HARMLESS.values(), ids=HARMLESS)
def test_other_calls_are_not_and_give_no_warning(call):
    model = Town(initial_infected=3, rng=1)
    model.call_later(500, *call(model))
    assert model.run().equals(Town(initial_infected=3, rng=1).run())


@pytest.mark.parametrize("call", [INFECTING["helper object"], HARMLESS["get"]])
@pytest.mark.parametrize(("keep_alive", "end"), [(True, 20), (False, 0)])
def test_a_declaration_decides(call, keep_alive, end):
    model = Town(infectious_period=0.1, rng=1)
    model.call_later(19.5, *call(model), keep_alive=keep_alive)
    model.run()
    assert model.clock == end


def test_it_holds_in_copies_and_under_batch_run():
    class Waits(Town):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            self.call_later(9, self.shuts, keep_alive=True)

    model = Town(rng=1)
    model.call_later(9, model.shuts, keep_alive=True)
    for twin in model.fork(), pickle.loads(pickle.dumps(model)):
        assert twin.run().time.iloc[-1] == 9
    if HAS_BATCH_RUN:
        assert batch(Waits, {}, [1])[0]["time"] == 9
    with pytest.raises(hh.InputError, match="keep_alive must be"):
        model.call_later(1, print, keep_alive="soon")


@pytest.mark.parametrize(
    "call",
    [
        lambda m: (m.add_intervention, hh.ImportedCases(5, stop=25)),
        lambda m: (m.add_intervention, {"type": "imported_cases", "rate": 5, "stop": 25}),
        lambda m: (lambda: m.add_intervention(hh.ImportedCases(5, stop=25)),),
        lambda m: (setattr, m.add_intervention(hh.ImportedCases(0, stop=25)), "rate", 5),
    ],
)
def test_imports_that_a_call_adds_or_starts_are_waited_for(call):
    model = Town(rng=1)
    model.call_later(20, *call(model))
    model.run()
    assert 20 < model.transmissions.time.min() < model.transmissions.time.max() < 25


def test_a_call_that_schedules_the_infection_is_followed():
    model = Town(rng=1)
    model.call_later(3, model.flight_later)
    model.run()
    assert model.transmissions.time.tolist() == [5]


def test_a_call_that_schedules_itself_for_ever_ends_the_run_with_a_warning():
    model = Town(rng=1)
    model.call_later(7, first(model).weekly)
    warned("declare keep_alive", model.run)
    assert model.clock == 7


@pytest.mark.parametrize(
    "call",
    [
        lambda m: (lambda name: getattr(first(m), name[::-1])(), "tcefni"),
        lambda m: (lambda text: eval(text), "m.flight()"),
        lambda m: (exec, "m.flight()", {"m": m}),
    ],
)
def test_a_call_that_cannot_be_followed_ends_the_run_with_a_warning(call):
    model = Town(rng=1)
    model.call_later(7, *call(model))
    assert not warned("declare keep_alive", lambda: model.running)


def test_so_does_a_call_that_tells_a_step_to_infect():
    class Border(Town):
        is_open = False

        def step(self):
            if self.is_open:
                self.flight()
            super().step()

    model = Border(rng=1)
    model.call_later(7, setattr, model, "colour", "red")
    assert not model.running
    model.call_later(7, setattr, model, "is_open", True)
    assert not warned("declare keep_alive", lambda: model.running)


def test_an_undeclared_intervention_is_waited_for_or_warned_of():
    class Daily(hh.Intervention):
        def step(self):
            self.model.flight()

    class Treats(hh.Intervention):
        def step(self):
            first(self.model).state = "recovered"

    assert cases(Town(interventions=Arrival(start=4)), None) == 1
    warned("Daily might still infect", Town(interventions=Daily(start=4)).run)
    assert len(Town(interventions=Treats(start=4)).run()) == 1


class InBody(hh.Intervention):
    keep_alive = True


@dataclass
class AsField(hh.CaseIsolation):
    keep_alive: bool = True


@pytest.mark.parametrize(
    ("intervention", "end"),
    [
        (InBody(start=4), 4),
        (InBody(start=4, stop="after(3)"), 7),
        (InBody(start=4, keep_alive=False), 0),
        (AsField(2, start=5), 5),
        ({"type": "scale_layer", "layer": "network", "stop": 6, "keep_alive": True}, 6),
        (Arrival(start=4, keep_alive=False), 0),
        (hh.ImportedCases(1, start=3, keep_alive=False), 0),
    ],
)
def test_an_intervention_declares(intervention, end):
    assert Town(interventions=intervention).run().time.iloc[-1] == end


def test_it_is_kept_in_a_file_can_be_changed_and_is_checked(tmp_path):
    closure = hh.ScaleLayer("network", stop=6, keep_alive=True)
    hh.Scenario(hh.BallSIR, QUIET | {"interventions": [closure]}).write(tmp_path / "s.toml")
    model = hh.read_scenario(tmp_path / "s.toml").build()
    assert model.running
    model.interventions[0].keep_alive = False
    assert not model.running
    with pytest.raises(hh.InputError, match="keep_alive must be"):
        hh.ScaleLayer("network", keep_alive="soon")
    with pytest.raises(hh.InputError, match="is kept alive and may never end"):
        Town(interventions=type("Own", (InBody,), {"step": lambda self: None})()).run()


def test_a_subclass_keeps_its_own_meaning_of_the_name():
    @dataclass
    class Support(hh.Intervention):
        beds: int
        keep_alive: float = 7

    class Method(hh.Intervention):
        def keep_alive(self):
            return "own"

    model = small(hh.BallSIR, interventions=[Support(3, 14, start=500), Method(start=500)])
    support, method = model.interventions
    assert (support.beds, support.keep_alive, method.keep_alive()) == (3, 14, "own")
    assert len(model.run()) == len(small(hh.BallSIR).run())
    assert hh.sweep(hh.BallSIR, QUIET | {"interventions": Method()}, workers=1).error.isna().all()


@pytest.mark.parametrize("file", sorted(LIBRARY.glob("*/model.py")), ids=lambda p: p.parent.name)
def test_the_librarys_models_have_nothing_to_wait_for_or_warn_of(file):
    scenario = hh.read_scenario(file.with_name("scenario.toml"), code=file)
    model = scenario.build(interventions=None, rng=1)
    model.run(until=3)
    model.everyone.state[:] = model.disease.states[-1]
    assert not model.running
