"""Disjoint copies of four people in a general model, and the master equation for one copy."""

from itertools import combinations, pairwise

import numpy as np
from scipy import sparse

import household_abm as hh
from household_abm.population import Network
from tests import exact, stats
from tests.validation.copies import KINDS, assert_agrees

PEOPLE = 4
COPIES = 4000
KIND = (0, 1, 1, 0)
EDGES = {(0, 1): 1, (0, 3): 1, (1, 3): 1, (2, 3): 1}
S, E, I, A, R = "susceptible", "exposed", "infected", "silent", "recovered"  # noqa: E741


def exponential(mean):
    return f"exponential(mean={mean})"


def pairs(members, rate):
    """The symmetric matrix with `rate` between all members, or `rate` times each edge's weight."""
    edges = members if isinstance(members, dict) else dict.fromkeys(combinations(members, 2), 1)
    matrix = np.zeros((PEOPLE, PEOPLE))
    for (i, j), weight in edges.items():
        matrix[i, j] = matrix[j, i] = rate * weight
    return matrix


def build(disease, layers, *, sizes=(3, 1), edges=EDGES, group=None, first=(0,), **keywords):
    links = sparse.kron(sparse.eye_array(COPIES), sparse.csr_array(pairs(edges, 1)), "csr")
    weights = None if set(edges.values()) == {1} else links.data
    member = np.tile([i in (group or ()) for i in range(PEOPLE)], COPIES)
    population = hh.Population(
        np.cumsum([0, *sizes * COPIES]),
        KIND * COPIES,
        KINDS,
        networks={"network": Network(links.indptr, links.indices, weights)},
        groups=group and {"club": np.where(member, np.arange(COPIES).repeat(PEOPLE), -1)},
    )
    model = hh.HouseholdModel(population, disease, layers, initial_infected=0, rng=1, **keywords)
    model._engine.infect((PEOPLE * np.arange(COPIES)[:, None] + np.array(first, int)).ravel())
    return model


def outcomes(model, until):
    """Run on, and return everyone's state in each copy."""
    model.run(until=until)
    states = np.array(model.disease.states)[model._engine.memory.columns["state"]]
    return list(map(tuple, states.reshape(-1, PEOPLE).tolist()))


def put(state, i, new):
    return (*state[:i], new, *state[i + 1 :])


def chain(rates, exits, infectivity=None, susceptibility=None, entered=I, imports=(0,) * PEOPLE):
    """The moves of a copy. `exits` maps (old, new) to a rate; a list is by type."""
    infectivity, susceptibility = infectivity or {I: 1}, susceptibility or {S: 1}

    def own(value, i):
        return value[KIND[i]] if isinstance(value, list) else value

    def moves(state):
        pressure = np.array([own(infectivity.get(s, 0), i) for i, s in enumerate(state)]) @ rates
        for i, now in enumerate(state):
            chance = own(susceptibility.get(now, 0), i)
            yield pressure[i] * chance + imports[i] * min(1, chance), put(state, i, entered)
            for (old, new), rate in exits.items():
                if old == now:
                    yield own(rate, i), put(state, i, new)

    return moves


def piecewise(start, times, moves_at):
    """Solve the master equation through `times`, between which the moves do not change."""
    for begin, end in pairwise(times):
        start = exact.at_time(start, moves_at((begin + end) / 2), end - begin)
    return start


def check(sample, solve, *wrong):
    """Demand that the sample fits `solve()`, and rejects it with each set of `wrong` keywords."""
    assert_agrees(sample, solve())
    for changes in wrong:
        stats.assert_rejects(sample, solve(**changes), changes)
