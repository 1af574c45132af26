"""Well-mixed layers at rates so high that contacts are drawn from the susceptible index."""

import math

import networkx as nx
import pytest
from scipy.optimize import brentq

import household_abm as hh
from household_abm.engine import tables
from tests import stats
from tests.small_models import outcome


@pytest.fixture(autouse=True)
def early_index(monkeypatch):
    monkeypatch.setattr(tables, "_MIXING_REJECTIONS", 1)


def test_final_sizes_agree_with_percolation():
    plan = hh.Vaccination("random", 0.2, susceptibility=0.02)
    given = {"households": 60, "network_rate": 0, "household_rate": 0, "vaccination": plan}
    given |= {"community_rate": 60, "infectious_period": 1, "initial_infected": 5}

    def spared(rate):
        table = hh.final_sizes(hh.BallSIR, 4000, rng=1, **given | {"community_rate": rate})
        return (table.people - table.cases).tolist()

    models = [hh.BallSIR(**given, step_size=10, rng=seed) for seed in range(300)]
    seen = [int(model.run().susceptible.iloc[-1]) for model in models]
    assert all(model._engine.memory.susceptible_index_in_use for model in models)
    stats.assert_same_distribution(seen, spared(60))
    stats.assert_different_distributions(seen, spared(50))


@pytest.mark.parametrize("household_size", [1, 100])
def test_the_endemic_level_of_random_mixing(household_size):
    """With households of 100, contacts with housemates would add a tenth to the rate."""
    given = {"households": 1000 // household_size, "household_size": household_size}
    given |= {"household_rate": 0, "community_rate": 20, "initial_infected": 0.9}
    models = [hh.GhoshalSIS(**given, step_size=0.2, rng=seed) for seed in range(32)]
    levels = [1 - model.run(until=30).prevalence[10:].mean() for model in models]
    assert all(model._engine.memory.susceptible_index_in_use for model in models)
    stats.assert_mean(levels, 1 / 20)
    stats.assert_mean_is_not(levels, 1 / 22)


def test_the_index_follows_hooks_and_ignores_the_step_size():
    class Fickle(hh.Person):
        def on_state_change(self, old, new):
            mate = self.household.members[0]
            mate.susceptibility = float(self.model.rng.integers(2))

    given = {"households": 60, "community_rate": 200, "agent_class": Fickle, "rng": 1}
    a, b = (hh.GhoshalSIS(**given, step_size=size) for size in (0.1, 8))
    assert outcome(a.run(until=8)).equals(outcome(b.run(until=8)))
    m = a._engine.memory
    listed = set(m.susceptible_index[: m.susceptible_index_size].tolist())
    assert m.susceptible_index_in_use
    assert {p._index for p in a.agents if p.state == "susceptible" and p.susceptibility} <= listed


def annealed_star_levels(rate, **keywords):
    """The share of time that leaves and hubs are susceptible, in SIS on annealed stars."""
    stars = nx.disjoint_union_all([nx.star_graph(3)] * 250)
    layer = hh.NetworkLayer(rate, network=stars, annealed=True)
    model = hh.HouseholdModel(
        hh.RandomHouseholds(1000, 1),
        hh.Disease.sis("exponential(mean=1)"),
        [layer],
        initial_infected=0.9,
        step_size=0.1,
        model_reporters={"hubs": lambda m: (m._engine.memory.columns["state"][::4] == 0).mean()},
        **keywords,
    )
    table = model.run(until=20)[20:]
    assert model._engine.memory.susceptible_index_in_use
    return (table.susceptible.mean() - 250 * table.hubs.mean()) / 750, table.hubs.mean()


def test_an_annealed_network_still_reaches_people_by_their_degree():
    rate = 30
    pressure = brentq(lambda p: sum(1 - 1 / (1 + rate * k * p) for k in (1, 3)) / 2 - p, 0.5, 1)
    leaves, hubs = zip(*(annealed_star_levels(rate, rng=seed) for seed in range(8)), strict=True)
    stats.assert_mean(leaves, 1 / (1 + rate * pressure))
    stats.assert_mean(hubs, 1 / (1 + 3 * rate * pressure))
    stats.assert_mean_is_not(hubs, 1 / (1 + 1.5 * rate * pressure))


def test_large_groups_keep_to_themselves():
    """In each group of n, the susceptible number 1 / rate on average, whatever the other does."""
    groups = {"hall": [0] * 1200 + [1] * 1800 + [-1] * 10}
    population = hh.Population(range(3011), [0] * 3010, ["person"], groups=groups)
    given = population, hh.Disease.sis("exponential(mean=1)"), [hh.GroupLayer(0.02, "hall")]
    models = [
        hh.HouseholdModel(*given, initial_infected=0.9, step_size=0.2, rng=seed)
        for seed in range(8)
    ]
    levels = [model.run(until=20).susceptible[40:].mean() - 10 for model in models]
    assert all(model._engine.memory.susceptible_index_in_use for model in models)
    stats.assert_mean(levels, 2 / 0.02)
    stats.assert_mean_is_not(levels, 1 / 0.02)


def test_annealed_liu_at_a_high_rate_agrees_with_its_mean_field():
    given = {"households": 1000, "network_rate": 5, "household_rate": 0.2, "annealed": True}
    models = [hh.LiuSIS(**given, initial_infected=0.3, step_size=0.5, rng=s) for s in range(8)]
    tables = [model.run(until=40)[40:] for model in models]
    assert all(model._engine.memory.susceptible_index_in_use for model in models)
    stats.assert_mean([t.prevalence.mean() for t in tables], models[0].theory.prevalence)
    wrong = hh.LiuSIS.theory_for(**given | {"network_rate": 2}).prevalence
    stats.assert_mean_is_not([t.prevalence.mean() for t in tables], wrong)


def test_a_very_large_household_has_the_final_size_of_mass_action():
    """Half are vaccinated, which percolation must thin its jumps for."""
    plan = hh.Vaccination("random", 0.5, susceptibility=0.5)
    given = {"households": 1, "composition": 3000, "degree": 0, "initial_infected": 60}
    given |= {"household_rate": 6 / 2999, "vaccination": plan}

    def final_size(protection):
        size = 1
        for _ in range(200):
            size = 1 - 0.98 * (math.exp(-6 * size) + math.exp(-6 * protection * size)) / 2
        return size

    models = [hh.BallSIR(**given, rng=seed) for seed in range(40)]
    simulated = [model.run().attack_rate.iloc[-1] for model in models]
    assert any(model._engine.memory.susceptible_index_in_use for model in models)
    for sample in simulated, hh.final_sizes(hh.BallSIR, 40, rng=1, **given).attack_rate:
        stats.assert_mean(sample, final_size(0.5))
        stats.assert_mean_is_not(sample, final_size(0.6))
