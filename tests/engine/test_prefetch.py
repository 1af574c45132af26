"""The prefetching that large models use, forced on in small ones."""

import pickle

import pytest

import household_abm as hh
from household_abm.engine import tables
from tests.small_models import Meddler, history, small, town


class Brief(hh.Person):
    """Moves and cancels timers."""

    def on_infected(self, source, layer):
        rng = self.model.rng
        for other in self.contacts(self.model.layers[-1])[:5]:
            other.infectivity = 2 * rng.random()
            other.isolate(rng.random() / 4)

    def duration(self, state):
        return self.model.rng.random() if self.unique_id % 3 == 0 else None


@pytest.mark.parametrize(
    "cls", [hh.BallSIR, hh.MultitypeBallSIR, hh.LiuSIS, hh.GhoshalSIS, hh.VitalSIS]
)
@pytest.mark.parametrize("agent_class", [hh.Person, Brief])
def test_prefetching_changes_nothing(cls, agent_class, monkeypatch):
    size = {"sites" if cls is hh.VitalSIS else "households": 300, "initial_infected": 0.2}
    plain = small(cls, agent_class=agent_class, **size)
    monkeypatch.setattr(tables, "_PEOPLE_IN_CACHE", 7)
    ahead = small(cls, agent_class=agent_class, **size)
    assert ahead.run(until=6).equals(plain.run(until=6))
    assert history(ahead) == history(plain)
    assert ahead._engine.memory.prefetching > plain._engine.memory.prefetching


def test_steps_pickles_and_forks_when_prefetching(monkeypatch):
    monkeypatch.setattr(tables, "_PEOPLE_IN_CACHE", 7)
    whole, broken = town(agent_class=Meddler), town(agent_class=Meddler, step_size=0.3)
    broken.run(until=7)
    fork = broken.fork(rng=1, interventions=hh.CaseIsolation(1))
    broken = pickle.loads(pickle.dumps(broken))
    for model in whole, broken, fork:
        model.run(until=30)
    assert history(broken) == history(whole) != history(fork)
    assert fork.transmissions.time.is_monotonic_increasing
