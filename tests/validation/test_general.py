"""Users' own diseases, layers and schedules, against the master equation and EoN."""

import networkx as nx
import numpy as np
import pytest

import household_abm as hh
from tests import exact, stats
from tests.validation.general import (
    EDGES,
    KIND,
    A,
    E,
    I,
    R,
    S,
    build,
    chain,
    check,
    exponential,
    outcomes,
    pairs,
    piecewise,
)

HOME = (0, 1, 2)
START = (I, S, S, S)


def test_seir_with_branches_competition_waning_and_factors():
    infectivity = {I: [1, 1.6], A: 0.3}
    susceptibility = {S: [1.8, 0.7], R: 0.3}
    disease = hh.Disease(
        [S, E, I, A, R],
        [
            hh.Transition(E, {I: [0.7, 0.4], A: [0.3, 0.6]}, exponential(0.5)),
            hh.Transition(I, R, [exponential(2), exponential(1)]),
            hh.Transition(I, A, exponential(2.5)),
            hh.Transition(A, R, exponential(1)),
            hh.Transition(R, S, exponential(2)),
        ],
        infectivity,
        susceptibility,
    )
    exits = {(E, I): [1.4, 0.8], (E, A): [0.6, 1.2], (I, R): [0.5, 1], (I, A): 0.4}
    exits |= {(A, R): 1, (R, S): 0.5}
    matrix = np.array([[0.4, 1.5], [0.5, 0.9]])
    layers = [hh.HouseholdLayer(1.2), hh.NetworkLayer(matrix.tolist())]

    def solve(out=None, into=None, changed=None, matrix=matrix):
        rates = pairs(HOME, 1.2) + pairs(EDGES, 1) * matrix[np.ix_(KIND, KIND)]
        factors = infectivity | (out or {}), susceptibility | (into or {})
        return exact.at_time((E, S, S, S), chain(rates, exits | (changed or {}), *factors, E), 3)

    check(
        outcomes(build(disease, layers), 3),
        solve,
        {"out": {A: 1}},
        {"into": {S: [0.7, 1.8]}},
        {"into": {R: 0}},
        {"changed": {(E, I): 1.4, (E, A): 0.6}},
        {"changed": {(I, A): 0}},
        {"changed": {(R, S): 0}},
        {"matrix": matrix.T},
    )


def test_a_gamma_latent_period_is_two_stages():
    disease = hh.Disease.seir("gamma(shape=2, mean=1)", exponential(1))
    rates = pairs(HOME, 2)

    def solve(stages=(("early", E, 2), (E, I, 2))):
        exits = {(old, new): rate for old, new, rate in stages} | {(I, R): 1}
        first = stages[0][0]
        distribution = exact.at_time((first, S, S, S), chain(rates, exits, entered=first), 1.5)
        return exact.project(
            distribution, lambda state: tuple(E if s == "early" else s for s in state)
        )

    check(outcomes(build(disease, [hh.HouseholdLayer(2)]), 1.5), solve, {"stages": [(E, I, 1)]})


@pytest.mark.parametrize("scale", [1, 30])
def test_weights_groups_and_size_exponents(scale):
    """At the larger scale most contacts are wasted on people who are already infected."""
    edges = {(0, 1): 0.2 * scale, (0, 3): 2.0, (1, 3): 0.0, (2, 3): 0.6}
    layers = [
        hh.HouseholdLayer(0.6, size_exponent=0.7),
        hh.NetworkLayer(0.5),
        hh.GroupLayer(1.2, "club", size_exponent=1),
    ]
    model = build(hh.Disease.sis(exponential(1)), layers, edges=edges, group=(1, 2, 3))

    def solve(home=0.6 * 2**-0.7, edges=edges, club=0.6, members=(1, 2, 3)):
        rates = pairs(HOME, home) + pairs(edges, 0.5) + pairs(members, club)
        return exact.at_time(START, chain(rates, {(I, S): 1}), 1)

    wrong = {"home": 0.6}, {"edges": EDGES}, {"club": 1.2}, {"members": range(4)}
    check(outcomes(model, 1), solve, *wrong)


def scheduled(schedule, until, step_size):
    layers = [hh.HouseholdLayer(1.2), hh.NetworkLayer(2)]
    disease = hh.Disease.sis(exponential(1))
    return outcomes(build(disease, layers, schedule=schedule, step_size=step_size), until)


def switching(home, network, until):
    def moves_at(time):
        return chain(pairs(HOME, 1.2 * home(time)) + pairs(EDGES, 2 * network(time)), {(I, S): 1})

    return piecewise(START, np.linspace(0, until, round(until * 4) + 1), moves_at)


@pytest.mark.parametrize("step_size", [0.25, 0.7])
def test_day_and_a_night_that_wraps(step_size):
    schedule = hh.Schedule(1, open={"network": (0.25, 0.5), "household": (0.75, 0.25)})

    def solve(home=lambda t: not 0.25 < t % 1 < 0.75, network=lambda t: 0.25 < t % 1 < 0.5):
        return switching(home, network, 1.75)

    check(
        scheduled(schedule, 1.75, step_size),
        solve,
        {"home": lambda t: 0.5, "network": lambda t: 0.25},
        {"home": lambda t: t % 1 > 0.75},
        {"network": lambda t: 0.25 < t < 0.5},
    )


def test_two_schedules_must_both_be_open():
    schedules = [
        hh.Schedule(1, open={"network": [(0, 0.25), (0.5, 0.75)]}),
        hh.Schedule(1.5, open={"network": (0, 1)}),
    ]

    def solve(rule=all):
        return switching(lambda t: 1, lambda t: rule([t % 0.5 < 0.25, t % 1.5 < 1]), 1.75)

    wrong = {"rule": any}, {"rule": lambda both: both[0]}, {"rule": lambda both: both[1]}
    check(scheduled(schedules, 1.75, 1), solve, *wrong)


def test_non_markovian_sir_agrees_with_eon():
    eon = pytest.importorskip("EoN")
    rng = np.random.default_rng(1)
    graph = nx.from_numpy_array(pairs(HOME, 0.5) + pairs(EDGES, 0.7))

    def delays(source, targets):
        """EoN has no latent state, so that period is added to each of its times."""
        latent, infectious = rng.gamma(3, 0.5 / 3), rng.gamma(4, 1 / 4)
        waits = {j: rng.exponential(1 / graph[source][j]["weight"]) for j in targets}
        return {j: latent + w for j, w in waits.items() if w < infectious}, latent + infectious

    theirs = []
    for _ in range(3000):
        times, susceptible, _, recovered = eon.fast_nonMarkov_SIR(
            graph, trans_and_rec_time_fxn=delays, initial_infecteds=[0]
        )
        row = np.searchsorted(times, 2) - 1
        theirs.append((susceptible[row], recovered[row], recovered[-1]))

    def ours(latent):
        disease = hh.Disease.seir(latent, "gamma(shape=4, mean=1)")
        model = build(disease, [hh.HouseholdLayer(0.5), hh.NetworkLayer(0.7)])
        both = zip(outcomes(model, 2), outcomes(model, 40), strict=True)
        return [(early.count(S), early.count(R), final.count(R)) for early, final in both]

    stats.assert_same_distribution(ours("gamma(shape=3, mean=0.5)"), theirs)
    stats.assert_different_distributions(ours(exponential(0.5)), theirs)
