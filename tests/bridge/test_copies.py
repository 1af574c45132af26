"""Pickles, deep copies and forks."""

import copy
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import household_abm as hh
from household_abm.bridge.mesa import model as mesa_model
from tests.small_models import SMALL, Meddler, Watcher, history, small, town

MAKERS = {cls.__name__: partial(small, cls) for cls in SMALL} | {"town": town}
every_maker = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def pickled(model):
    return pickle.loads(pickle.dumps(model))


@every_maker
@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy])
@pytest.mark.parametrize("agent_class", [hh.Person, Watcher, Meddler])
def test_a_copy_continues_as_the_unbroken_run(make, duplicate, agent_class):
    reporters = {} if agent_class is hh.Person else {"agent_reporters": {"state": "state"}}
    unbroken, original = (make(agent_class=agent_class, **reporters) for _ in range(2))
    expected = unbroken.run(until=12)
    original.run(until=2)
    assert agent_class is hh.Person or original.grid
    twin = duplicate(original)
    for model in twin, original:
        assert model.run(until=12).equals(expected)
        assert history(model) == history(unbroken)
        assert model.steps == 12
        assert [(p.unique_id, p.state) for p in model.agents] == [
            (p.unique_id, p.state) for p in unbroken.agents
        ]


def test_a_pickle_continues_in_another_process(tmp_path):
    model = town(agent_class=Meddler)
    model.run(until=5)
    (tmp_path / "model").write_bytes(pickle.dumps(model))
    code = (
        "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).run(30).to_csv(), end='')"
    )
    command = [sys.executable, "-c", code, tmp_path / "model"]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert printed == model.run(30).to_csv()


def test_a_pickle_of_another_version_is_refused(monkeypatch):
    saved = pickle.dumps(small(hh.BallSIR))
    monkeypatch.setattr(mesa_model, "_VERSIONS", "the next version")
    with pytest.raises(ValueError, match="cannot continue with the next version"):
        pickle.loads(saved)


@every_maker
def test_forks_share_the_past_and_not_the_future(make):
    model, unbroken = (make(agent_class=Meddler, initial_infected=0.3) for _ in range(2))
    model.run(until=1)
    past = history(model)
    forks = [model.fork(rng=seed) for seed in (1, 1, 2)]
    for one in (*forks, model, unbroken):
        one.run(until=10)
    same, again, other, original = map(history, (*forks, model))
    assert same == again != other
    assert same != original == history(unbroken)
    assert same[: len(past)] == other[: len(past)] == past
    assert forks[0].population is model.population


def test_a_fork_takes_interventions():
    model = small(hh.LiuSIS)
    model.run(until=3)
    fork = model.fork(rng=1, interventions=[hh.ScaleLayer("network"), hh.CaseIsolation(1)])
    table = fork.run(until=9)
    assert table.infections_network[3:].nunique() == 1
    assert table.isolation_days.iloc[-1] > 0
    assert (model.interventions, model.theory.applies, fork.theory.applies) == ((), True, False)


def test_a_fork_keeps_constant_periods_and_own_durations():
    class Brief(hh.Person):
        def duration(self, state):
            return 1.5 if self.unique_id % 2 else None

    model = hh.BallSIR(
        households=10, composition=1, infectious_period=2.5, initial_infected=10, agent_class=Brief
    )
    model.run(until=1)
    assert model.fork().run().infected.tolist() == [10, 10, 5, 0]


def test_a_closure_cannot_be_shared_with_a_fork():
    model = small(hh.BallSIR)
    person = next(iter(model.agents))
    model.call_later(3, lambda: person.isolate(1))
    with pytest.raises(ValueError, match="not a lambda"):
        model.fork()
