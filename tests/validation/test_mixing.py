"""Random mixing, rings, annealed networks and births, against the master equation."""

from itertools import product

import networkx as nx
import pytest

import household_abm as hh
from tests import exact, stats

S, I, R, E = "susceptible", "infected", "recovered", "empty"  # noqa: E741
RUNS = 2000


def chain(people, pair_rate, own_moves, until):
    """Solve from person 0 infected, given each pair's rate and each person's own transitions."""

    def moves(state):
        for i, now in enumerate(state):
            force = sum(pair_rate(j, i, state) for j in range(people) if state[j] == I)
            for rate, new in [(force * (now == S), I), *own_moves(i, now)]:
                if rate:
                    yield rate, (*state[:i], new, *state[i + 1 :])

    return exact.at_time((I, *[S] * (people - 1)), moves, until)


def sample(cls, until, runs=RUNS, **keywords):
    def once(seed):
        model = cls(**keywords, initial_infected=0, step_size=until, rng=seed)
        model.households[0].members[0].infect()
        model.step()
        return tuple(s for h in model.households for s in [p.state for p in h.members] or [E])

    return [once(seed) for seed in range(runs)]


def check(seen, right, *wrong):
    stats.assert_fits(seen, right)
    for number, other in enumerate(wrong):
        stats.assert_rejects(seen, other, f"wrong rule {number}")


def recovery(rate, to=S):
    return lambda i, now: [(rate, to)] if now == I else []


@pytest.mark.parametrize(("reach", "near"), [(1, {1, 3}), (None, {1, 2, 3})])
def test_ghoshal_ring(reach, near):
    def solve(offsets, among):
        def rate(j, i, state):
            offset = (i // 2 - j // 2) % 4
            return 0.02 * (offset == 0) + 2 * (offset in offsets) / among

        return chain(8, rate, recovery(0.6), 0.5)

    parameters = {"household_rate": 0.02, "community_rate": 2, "recovery_rate": 0.6}
    seen = sample(hh.GhoshalSIS, 0.5, households=4, household_size=2, reach=reach, **parameters)
    wrong = solve({1, 3}, 4) if 2 in near else solve({1, 2, 3}, 6)
    check(seen, solve(near, 2 * len(near)), solve({0, 1, 2, 3}, 7), wrong)


def test_a_reach_round_the_whole_ring_is_random_mixing():
    a, b = (hh.GhoshalSIS(households=40, reach=r, rng=1).run(until=9) for r in (20, None))
    assert a.equals(b)


def test_ghoshal_children_and_adults():
    home, outside, cure = [[0, 1.5], [0.2, 0]], [[0.3, 3], [1, 0.5]], [0.4, 1.5]

    def solve(home, outside, cure):
        def rate(j, i, state):
            return home[j % 2][i % 2] if i // 2 == j // 2 else outside[j % 2][i % 2] / 2

        return chain(4, rate, lambda i, now: recovery(cure[i % 2])(i, now), 1.2)

    seen = sample(
        hh.GhoshalSIS,
        1.2,
        households=2,
        composition=[{"child": 1, "adult": 1, "share": 1}],
        household_rate=home,
        community_rate=outside,
        recovery_rate=cure,
    )
    transposed = list(zip(*outside, strict=True))
    check(
        seen,
        solve(home, outside, cure),
        solve(home, transposed, cure),
        solve(home, outside, cure[::-1]),
    )


def test_ball_casual_contacts_and_households_on_nodes():
    def solve(casual, neighbor):
        def rate(j, i, state):
            gap = abs(i // 2 - j // 2)
            return 0.05 * (gap == 0) + neighbor * (gap == 1) + casual(gap)

        return chain(6, rate, recovery(1, R), 0.5)

    seen = sample(
        hh.BallSIR,
        0.5,
        composition=2,
        degree=nx.path_graph(3),
        links="households",
        infectious_period="exponential(mean=1)",
        household_rate=0.05,
        network_rate=0.5,
        community_rate=2,
    )
    check(
        seen,
        solve(lambda _: 0.4, 0.5),
        solve(lambda gap: 0.5 * (gap > 0), 0.5),
        solve(lambda _: 0.4, 0.125),
    )


STAR = nx.Graph([(0, 1), (1, 2), (1, 3)])


def fixed(j, i):
    return STAR.has_edge(j, i)


def annealed(j, i):
    return STAR.degree[j] * STAR.degree[i] / 6


@pytest.mark.parametrize(("right", "wrong"), [(fixed, annealed), (annealed, fixed)])
def test_births_and_deaths(right, wrong):
    def solve(weight, natural=0.2, of_disease=0.6):
        own = {S: [(natural, E)], I: [(0.3, S), (of_disease, E)], E: [(0.8, S)]}
        return chain(4, lambda j, i, _: 2 * weight(j, i), lambda i, now: own[now], 1.5)

    seen = sample(
        hh.VitalSIS,
        1.5,
        network=STAR,
        network_rate=2,
        birth_rate=0.8,
        death_rate=0.2,
        recovery_rate=0.3,
        disease_death_rate=0.6,
        annealed=right is annealed,
    )
    check(seen, solve(right), solve(wrong), solve(right, 0.6, 0.2), solve(right, 0.2, 1.2))


def test_annealed_liu():
    def solve(weight):
        def moves(state):
            for h, change in product(range(4), (1, -1)):
                force = sum(1.2 * weight(g, h) * state[g] for g in range(4))
                up = (force, 0.7, 0)[state[h]]
                if rate := up if change == 1 else 0.8 * (state[h] > 0):
                    yield rate, (*state[:h], state[h] + change, *state[h + 1 :])

        return exact.at_time((1, 0, 0, 0), moves, 1.5)

    rates = {"network_rate": 1.2, "household_rate": 0.7, "recovery_rate": 0.8}
    people = sample(hh.LiuSIS, 1.5, network=STAR, household_size=2, annealed=True, **rates)
    seen = [tuple(p[h : h + 2].count(I) for h in range(0, 8, 2)) for p in people]
    check(seen, solve(annealed), solve(fixed), solve(lambda g, h: STAR.degree[g] / 4))


# Each figure is a mean over six runs of a separate implementation, at `size` times this size.
@pytest.mark.parametrize(
    ("cls", "parameters", "window", "size", "prevalence", "sd", "wrong"),
    [
        (hh.GhoshalSIS, {"households": 2000}, (200, 400), 5, 0.2391, 0.0008, 0.2219),
        (hh.GhoshalSIS, {"households": 2000, "reach": 20}, (200, 400), 5, 0.2219, 0.0016, 0.2394),
        (
            hh.GhoshalSIS,
            {"households": 2000, "reach": 1, "community_rate": 1},
            *((200, 400), 5, 0.0963, 0.0052, 0.2394),
        ),
        (hh.VitalSIS, {"sites": 4000}, (100, 200), 5, 0.3302, 0.0014, 0.3869),
    ],
)
def test_endemic_level(cls, parameters, window, size, prevalence, sd, wrong):
    tables = (cls(**parameters, rng=seed).run(until=window[1]) for seed in range(4))
    levels = [table.prevalence[table.time > window[0]].mean() for table in tables]
    stats.assert_mean(levels, prevalence, sd=sd, runs=6, size=1 / size)
    stats.assert_mean_is_not(levels, wrong, sd=sd, runs=6, size=1 / size)


def test_the_contact_process_is_critical_near_3_298():
    """From a full ring, the critical density falls as t^-0.1595 (directed percolation)."""

    def falls(rate):
        for seed in range(6):
            ring = {"households": 1500, "household_size": 1, "reach": 1, "initial_infected": 1500}
            density = hh.GhoshalSIS(**ring, community_rate=rate, rng=seed).run(until=200).prevalence
            yield density[150:].mean() / density[15:21].mean()

    critical = 10**-0.1595
    stats.assert_mean(list(falls(3.29785)), critical)
    for rate in 3.0, 3.6:
        stats.assert_mean_is_not(list(falls(rate)), critical)
