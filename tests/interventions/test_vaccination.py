from collections import Counter
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import household_abm as hh
from household_abm.disease import Disease
from household_abm.engine.keyed import Draws, key_of
from household_abm.interventions.strategies import STRATEGIES, StrategyInputs
from household_abm.layers import HouseholdLayer, NetworkLayer
from household_abm.population import Network, Population
from household_abm.vaccination import STRATEGIES as NAMES
from tests import stats


def vaccinated(model):
    return model._engine.memory.columns["vaccinated"].copy()


def general(population, *layers, **keywords):
    layers = [HouseholdLayer(1), *(NetworkLayer(1, name) for name in layers)]
    return hh.HouseholdModel(population, Disease.sir(1), layers, rng=1, **keywords)


def queues(strategy, model, eligible, count=2000):
    given = np.array(eligible), model.population, model._gateway, None
    settings = (StrategyInputs(*given, Draws(key_of(seed), 0)) for seed in range(count))
    return [tuple(STRATEGIES[strategy](setting).tolist()) for setting in settings]


def network(people, *edges):
    return Network.from_edges(people, *zip(*edges, strict=True))


@pytest.mark.parametrize("strategy", NAMES)
@pytest.mark.parametrize("coverage", [0, 0.37, 1])
def test_the_coverage_is_met_among_the_eligible(strategy, coverage):
    plan = hh.Vaccination(strategy, coverage, among="child")
    model = hh.MultitypeBallSIR(households=200, vaccination=plan, rng=1)
    child, doses = model.population.kind == 0, vaccinated(model)
    assert not doses[~child].any()
    extra = doses.sum() - round(coverage * child.sum())
    assert 0 <= extra <= (strategy == "households")


def test_equalizing_follows_its_rule_dose_by_dose():
    model = general(Population([0, 3, 6, 7], [0] * 7, ["person"]))
    home = {0: 0, 1: 0, 2: 0, 3: 1, 5: 1, 6: 2}

    def chance(order):
        left, result = Counter(home.values()), 1.0
        for person in order:
            fullest = [h for h in left if left[h] == max(left.values())]
            result *= (home[person] in fullest) / len(fullest) / left[home[person]]
            left[home[person]] -= 1
        return result

    exact = {order: chance(order) for order in permutations(home) if chance(order)}
    stats.assert_fits(queues("equalizing", model, list(home), 3000), exact)


@pytest.fixture(scope="module")
def two_networks():
    """0 and 1 are housemates, 1 and 2 meet twice, and 5 meets nobody."""
    work = network(6, (0, 1), (1, 2), (2, 3), (2, 4))
    sport = network(6, (1, 2), (3, 4), (0, 3))
    networks = {"work": work, "sport": sport}
    return general(Population([0, 2, 3, 4, 5, 6], [0] * 6, ["person"], networks), *networks)


def test_acquaintance_is_a_random_contact_of_a_random_person(two_networks):
    graph = nx.Graph([(1, 2), (2, 3), (2, 4), (3, 4), (0, 3)])
    eligible = [0, 1, 2, 3]

    def first_two(weight):
        total = sum(weight.values())
        return {
            (a, b): weight[a] / total * weight[b] / (total - weight[a])
            for a, b in permutations(eligible, 2)
        }

    drawn = queues("acquaintance", two_networks, [*eligible, 5])
    assert {queue[-1] for queue in drawn} == {5}
    sample = [queue[:2] for queue in drawn]
    named = {j: sum(1 / graph.degree[i] for i in graph[j]) for j in eligible}
    stats.assert_fits(sample, first_two(named))
    stats.assert_rejects(
        sample, first_two(dict(graph.degree(eligible))), "the end of a random edge"
    )


def test_highest_degree_counts_distinct_people_in_other_households(two_networks):
    exact = {(*top, 4, *low, 5): 0.25 for top in [(2, 3), (3, 2)] for low in [(0, 1), (1, 0)]}
    stats.assert_fits(queues("highest_degree", two_networks, range(6), 200), exact)


@pytest.mark.parametrize("strategy", ["acquaintance", "highest_degree"])
def test_strategies_by_contact_without_contacts(strategy):
    plan = hh.Vaccination(strategy, 0.5)
    model = hh.BallSIR(households=50, composition=2, degree=0, vaccination=plan, rng=1)
    assert vaccinated(model).sum() == 50
    with pytest.raises(hh.InputError, match=f"{strategy}.*needs lasting contacts"):
        general(model.population, vaccination=plan)


@pytest.mark.parametrize("cls", [hh.BallSIR, hh.MultitypeBallSIR])
def test_optimal_gives_the_households_the_allocation_of_theory(cls):
    plan = hh.Vaccination("optimal", 0.4, susceptibility=0.3, infectivity=0.5)
    model = cls(households=40_000, vaccination=plan, rng=1)
    people, kinds = model.population, model.population.kinds
    columns = [*kinds, *(f"vaccinated_{kind}" for kind in kinds)]
    of_type = [people.kind == kind for kind in range(len(kinds))]
    marks = [*of_type, *(mark & vaccinated(model) for mark in of_type)]
    counts = [np.add.reduceat(mark.astype(int), people.household_start[:-1]) for mark in marks]
    seen = Counter(map(tuple, np.transpose(counts).tolist()))
    table = model.theory.optimal_allocation
    wanted = dict(zip(map(tuple, table[columns].to_numpy().tolist()), table["share"], strict=True))
    # Four standard errors of a share of 40,000 households are at most 0.01.
    for row in seen.keys() | wanted.keys():
        assert seen[row] / 40_000 == pytest.approx(wanted.get(row, 0), abs=0.01)


def test_hooks_do_not_change_the_optimal_allocation():
    class Cautious(hh.Person):
        def on_infected(self, source, layer):
            self.isolate(1)

    keywords = {"households": 100, "vaccination": hh.Vaccination("optimal", 0.3), "rng": 1}
    hooked = hh.BallSIR(agent_class=Cautious, **keywords)
    assert (vaccinated(hooked) == vaccinated(hh.BallSIR(**keywords))).all()


@pytest.mark.parametrize(
    ("cls", "keywords"),
    [
        (hh.LiuSIS, {"households": 20}),
        (hh.AlternatingSIS, {"people": 200}),
        (hh.BallSIR, {"households": 20, "degree": "watts_strogatz(4, 0.1)"}),
    ],
)
def test_optimal_is_refused_without_the_formula(cls, keywords):
    with pytest.raises(hh.InputError, match=r"optimal.*use another strategy"):
        cls(vaccination=hh.Vaccination("optimal", 0.3), **keywords)
