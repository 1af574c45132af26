"""Changes of rate and of state in mid-run, against the master equation solved leg by leg."""

import networkx as nx
import numpy as np
import pytest

import household_abm as hh
from tests import exact, stats
from tests.validation import copies, general, rules
from tests.validation.copies import ALTERNATING, BALL, LIU, MULTITYPE
from tests.validation.general import EDGES, I, R, S, exponential, pairs, put
from tests.validation.scenario import outcome, start

EMPTY = "empty"


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        (BALL.but(until=2), {"network_rate": 3, "household_rate": 0.1}),
        (MULTITYPE.but(until=2), {"network_rate": [[0, 3], [0.1, 2]]}),
        (LIU, {"network_rate": 3, "household_rate": 0.1}),
        (LIU, {"recovery_rate": 0.1}),
        (LIU.but(recovery_rate=0), {"recovery_rate": 2}),
    ],
)
def test_a_published_rate_changes(scenario, changes):
    model = copies.build(scenario, copies.COPIES, 1)
    model.everyone.state[:: scenario.people] = I
    model.run(until=0.7)
    for name, value in changes.items():
        setattr(model, name, value)
    model.run(until=scenario.until)
    sample = list(map(tuple, model.everyone.state.reshape(-1, scenario.people).tolist()))

    def solve(when=0.7):
        distribution, healed = start(scenario), S if scenario.model == "LiuSIS" else R
        for leg, length in (scenario, when), (scenario.but(**changes), scenario.until - when):
            distribution = exact.at_time(
                {distribution: 1} if leg is scenario else distribution,
                lambda p, leg=leg: rules._moves(leg, healed, (), (), p),
                length,
            )
        return exact.project(distribution, outcome)

    general.check(sample, solve, {"when": 0}, {"when": scenario.until})


@pytest.mark.parametrize(
    ("scenario", "time", "effects"),
    [
        (BALL.but(until=2.5), 1, [(0, "state", S), (1, "state", I), (3, "state", S)]),
        (
            BALL.but(until=2.5, household_rate=40, network_rate=40),
            1,
            [(1, "state", S), (4, "state", S)],
        ),
        (MULTITYPE, 0.5, [(0, "state", R), (2, "state", I)]),
        (LIU, 1, [(0, "state", S), (1, "state", S), (5, "state", I)]),
        (ALTERNATING, 1, [(1, "state", S), (5, "state", I)]),
    ],
)
def test_states_are_assigned(scenario, time, effects):
    changed = scenario.but(timeline={time: effects})
    copies.check(changed, [{"timeline": {}}, {"timeline": {time: effects[:1]}}])


def test_the_alternating_probability_changes():
    def sample(changed):
        model = copies.build(ALTERNATING.but(infection_probability=1), copies.COPIES, 1)
        model.everyone.state[::6] = I
        model.step()
        model.infection_probability = changed
        model.run(until=3)
        return list(map(tuple, model.everyone.state.reshape(-1, 6).tolist()))

    # The first update surely infects people 1 and 3, and the next two begin at home.
    after = ALTERNATING.but(first=(1, 3), until=2, mistake="family first")
    copies.assert_agrees(seen := sample(0.6), rules.solve(after))
    stats.assert_rejects(seen, rules.solve(after.but(infection_probability=0.9)))


def test_rates_states_and_factors_of_the_general_model_change_inside_a_step():
    model = general.build(
        hh.Disease.sir(exponential(1)), [hh.HouseholdLayer(2), hh.NetworkLayer(0)]
    )

    def change():
        model.rates["network"] = 1.5
        model.everyone.state[1::4] = S
        model.everyone.susceptibility[3::4] = 2.5
        model.everyone.infectivity[::4] *= 0.2

    model.call_later(0.6, change)

    def solve(network=1.5, cured=True, frail=2.5, quiet=0.2):
        home = pairs((0, 1, 2), 2)
        distribution = exact.at_time((I, S, S, S), general.chain(home, {(I, R): 1}), 0.6)
        distribution = exact.project(
            distribution, lambda state: put(state, 1, S) if cured else state
        )
        rates = (home + pairs(EDGES, network)) * np.outer([quiet, 1, 1, 1], [1, 1, 1, frail])
        return exact.at_time(distribution, general.chain(rates, {(I, R): 1}), 1)

    wrong = {"network": 0.5}, {"cured": False}, {"frail": 1}, {"quiet": 1}
    general.check(general.outcomes(model, 1.6), solve, *wrong)


def test_births_deaths_and_treatment_change():
    before = {
        "network_rate": 2,
        "birth_rate": 0,
        "death_rate": 0.5,
        "recovery_rate": 0.1,
        "disease_death_rate": 0.3,
    }
    after = {
        "network_rate": 0.7,
        "birth_rate": 1.5,
        "death_rate": 0.1,
        "recovery_rate": 0.8,
        "disease_death_rate": 0,
    }
    graph = nx.disjoint_union_all([nx.path_graph(3)] * 4000)
    model = hh.VitalSIS(network=graph, initial_infected=range(1, 12_000, 3), **before, rng=1)
    model.run(until=1)
    for name, rate in after.items():
        setattr(model, name, rate)
    model.run(until=2)

    def moves(p):
        own = {
            S: [(p["death_rate"], EMPTY)],
            I: [(p["recovery_rate"], S), (p["disease_death_rate"], EMPTY)],
            EMPTY: [(p["birth_rate"], S)],
        }

        def of(state):
            for i, now in enumerate(state):
                force = sum(state[j] == I for j in range(3) if abs(i - j) == 1) * (now == S)
                for rate, new in (force * p["network_rate"], I), *own[now]:
                    yield rate, put(state, i, new)

        return of

    def solve(**kept):
        return exact.at_time(exact.at_time((I, S, S), moves(before), 1), moves(after | kept), 1)

    sample = list(map(tuple, model.everyone.state.reshape(-1, 3).tolist()))
    general.check(sample, solve, *({name: rate} for name, rate in before.items()))


@pytest.mark.parametrize("cls", [hh.GhoshalSIS, hh.BallSIR])
def test_random_mixing_begins(cls):
    """In BallSIR the layer is added only then. In GhoshalSIS recovery changes too."""
    ball = cls is hh.BallSIR
    given = (
        {"composition": 2, "degree": 0, "infectious_period": exponential(1)}
        if ball
        else {"household_size": 2}
    )

    def once(seed):
        model = cls(
            households=2,
            community_rate=0,
            household_rate=1,
            initial_infected=[1],
            rng=seed,
            **given,
        )
        model.run(until=0.5)
        model.community_rate = 3
        if not ball:
            model.recovery_rate = 0.3
        model.run(until=1.2)
        return tuple(model.everyone.state.tolist())

    def solve(rate=3, recovery=1 if ball else 0.3):
        home, way = pairs((0, 1), 1) + pairs((2, 3), 1), (I, R if ball else S)
        outside = pairs(range(4), rate / 3) if ball else (pairs(range(4), 1) - home) * rate / 2
        distribution = exact.at_time((I, S, S, S), general.chain(home, {way: 1}), 0.5)
        return exact.at_time(distribution, general.chain(home + outside, {way: recovery}), 0.7)

    general.check(
        [once(seed) for seed in range(2000)], solve, {"rate": 1.5}, {"recovery": 0.3 if ball else 1}
    )
