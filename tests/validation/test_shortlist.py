"""Random mixing at rates so high that contacts are drawn from a list of the susceptible."""

import pytest

import household_abm as hh
from tests import stats


def test_final_sizes_agree_with_percolation():
    plan = hh.Vaccination("random", 0.2, susceptibility=0.02)
    given = {"households": 60, "network_rate": 0, "household_rate": 0, "vaccination": plan}
    given |= {"community_rate": 60, "infectious_period": 1, "initial_infected": 5}

    def spared(rate):
        table = hh.final_sizes(hh.BallSIR, 4000, rng=1, **given | {"community_rate": rate})
        return (table.people - table.cases).tolist()

    models = [hh.BallSIR(**given, step_size=10, rng=seed) for seed in range(300)]
    seen = [int(model.run().susceptible.iloc[-1]) for model in models]
    assert all(model._engine.memory.shortlist_room for model in models)
    stats.assert_same_distribution(seen, spared(60))
    stats.assert_different_distributions(seen, spared(50))


@pytest.mark.parametrize("household_size", [1, 100])
def test_the_endemic_level_of_random_mixing(household_size):
    """With households of 100, contacts with housemates would add a tenth to the rate."""
    given = {"households": 1000 // household_size, "household_size": household_size}
    given |= {"household_rate": 0, "community_rate": 20, "initial_infected": 0.9}
    models = [hh.GhoshalSIS(**given, step_size=0.2, rng=seed) for seed in range(8)]
    levels = [1 - model.run(until=30).prevalence[10:].mean() for model in models]
    assert all(model._engine.memory.shortlist_room for model in models)
    stats.assert_mean(levels, 1 / 20)
    stats.assert_mean_is_not(levels, 1 / 22)


def test_the_list_follows_hooks_and_ignores_the_step_size():
    class Fickle(hh.Person):
        def on_state_change(self, old, new):
            mate = self.household.members[0]
            mate.susceptibility = float(self.model.rng.integers(2))

    given = {"households": 60, "community_rate": 200, "agent_class": Fickle, "rng": 1}
    a, b = (hh.GhoshalSIS(**given, step_size=size) for size in (0.1, 8))
    assert a.run(until=8).iloc[-1].equals(b.run(until=8).iloc[-1])
    m = a._engine.memory
    listed = set(m.shortlist[: m.shortlisted].tolist())
    assert m.shortlist_room
    assert {p._index for p in a.agents if p.state == "susceptible" and p.susceptibility} <= listed
