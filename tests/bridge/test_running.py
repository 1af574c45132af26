"""Stepping, collecting and subclassing a model."""

import gc
import inspect
import weakref
from functools import partial

import mesa
import pytest

import household_abm as hh
from tests.small_models import Watcher, every_model, small


def test_columns():
    model = small(hh.BallSIR)
    assert isinstance(model.datacollector, mesa.DataCollector)
    assert list(model.run().columns) == [
        *("time", "susceptible", "infected", "recovered", "prevalence", "attack_rate"),
        *("cumulative_infections", "infected_households"),
        *("infections_household", "infections_network", "isolated", "isolation_days", "doses"),
        *("detections", "traced"),
        *("new_infections", "new_susceptible", "new_infected", "new_recovered"),
        *("courses", "closure_days", "closure_days_household", "closure_days_network"),
        *("cumulative_susceptible", "cumulative_infected", "cumulative_recovered"),
        *("peak_susceptible", "peak_infected", "peak_recovered"),
    ]


def test_run_ends_at_the_first_step_after_extinction():
    model = small(hh.BallSIR, step_size=0.5)
    table = model.run()
    assert table.infected.iloc[-1] == 0 < table.infected.iloc[-2]
    assert model.clock - 0.5 < model.last_change <= model.clock
    assert not model.running
    assert model.run().equals(table)


def test_until_is_exact_and_later_steps_keep_to_the_grid():
    model = small(hh.LiuSIS, step_size=0.1)
    model.run(until=0.25)
    model.step()
    assert model.run(until=0.1 * 6).time.tolist() == [0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.1 * 6]
    with pytest.raises(ValueError, match="already at"):
        model.run(until=0.5)
    with pytest.raises(ValueError, match="endemic"):
        model.run()
    with pytest.raises(ValueError, match="until must be a whole number"):
        small(hh.AlternatingSIS).run(until=1.5)


def test_the_peak_is_exact_between_steps():
    coarse, fine = small(hh.BallSIR, step_size=50), small(hh.BallSIR, step_size=0.002)
    coarse.run()
    assert coarse.peak[1] == fine.run(until=coarse.peak[0] + 1).infected.max() > 4


class Counting:
    def __init__(self):
        self.calls = 0

    def __call__(self, model):
        self.calls += 1
        return self.calls


def test_every_form_of_reporter():
    model = small(
        hh.MultitypeBallSIR,
        agent_class={"child": Watcher},
        model_reporters={
            "object": Counting(),
            "function": lambda model: model.clock,
            "partial": partial(lambda n, model: n, 3),
            "attribute": "clock",
            "call": [max, [1, 2]],
        },
        agent_reporters={"state": "state", "steps": "steps", "is": [isinstance, [Watcher]]},
    )
    table = model.run(until=2)
    assert table["object"].tolist() == [1, 2, 3]
    assert table.iloc[-1][["function", "partial", "attribute", "call"]].tolist() == [2, 3, 2, 2]
    people = model.datacollector.get_agent_vars_dataframe()
    assert (people.state == "infected").groupby("Step").sum().tolist() == table.infected.tolist()
    assert people.steps.notna().equals(people["is"])


def test_misspelt_and_clashing_reporters():
    with pytest.raises(AttributeError, match="clok"):
        small(hh.BallSIR, model_reporters={"t": "clok"})
    with pytest.raises(AttributeError, match="stat"):
        small(hh.BallSIR, agent_reporters={"s": "stat"})
    with pytest.raises(ValueError, match="two columns would be named 'infected'"):
        small(hh.BallSIR, model_reporters={"infected": "clock"})


def test_a_subclass_is_whole_before_the_first_hook_and_row():
    class Counted(hh.Person):
        def on_infected(self, source, layer):
            self.model.seen += 1

    class Study(hh.BallSIR):
        def __init__(self, stop_at=30, **keywords):
            super().__init__(agent_class=Counted, model_reporters={"seen": "seen"}, **keywords)
            self.seen, self.stop_at = 0, stop_at

        def step(self):
            super().step()
            self.running = self.seen < self.stop_at

    model = Study(initial_infected=10, step_size=0.1, rng=1)
    table = model.run(until=50)
    assert table.seen.equals(table.cumulative_infections)
    assert table.seen.iloc[-2] < 30 <= table.seen.iloc[-1]
    assert (model.parameters["stop_at"], model.parameters["network_rate"]) == (30, 0.1)
    with pytest.raises(ValueError, match="did you mean 'network_rate'"):
        Study(netwrk_rate=1)


def test_a_step_that_forgets_super_does_not_hang():
    class Stuck(hh.BallSIR):
        def step(self):
            pass

    with pytest.raises(ValueError, match=r"super\(\).step\(\)"):
        Stuck(rng=1).run()


@every_model
def test_keywords_are_explicit(cls):
    parameters = inspect.signature(cls).parameters
    assert {"rng", "agent_class", "vaccination", "record_transmissions"} <= set(parameters)
    assert all(p.kind is p.KEYWORD_ONLY for p in parameters.values())


@every_model
def test_a_model_with_agents_is_freed(cls):
    model = small(cls, agent_class=Watcher)
    model.run(until=3)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
