"""Interventions and forks, against exact chains and the same rules written as hooks."""

import math

import pytest

import household_abm as hh
from tests import exact, stats
from tests.validation.general import (
    COPIES,
    EDGES,
    A,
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
    put,
)

START = (I, S, S, S)
SIR = hh.Disease.sir(exponential(1))
LAYERS = [hh.HouseholdLayer(1.5), hh.NetworkLayer(1.2)]
HOMES = pairs((0, 1), 1.5) + pairs((2, 3), 1.5)
OUTSIDE = pairs(EDGES, 1.2)


@pytest.mark.parametrize("cls", [hh.CaseIsolation, hh.HouseholdQuarantine])
def test_detection_after_a_delay(cls):
    """A state is everyone's disease state, and who is isolated. `A` is a case yet to be found."""
    measure = cls(1000, detection=0.7, delay=exponential(0.4))
    quarantine = cls is hh.HouseholdQuarantine

    def solve(detection=0.7, finding=2.5, whole=quarantine, at_home=1):
        def moves(state):
            people, away = state
            for i, now in enumerate(people):
                if now == S:
                    rate = sum(
                        HOMES[j, i] * at_home if {i, j} & away else HOMES[j, i] + OUTSIDE[j, i]
                        for j in range(4)
                        if people[j] in (I, A)
                    )
                    yield rate * detection, (put(people, i, A), away)
                    yield rate * (1 - detection), (put(people, i, I), away)
                elif now != R:
                    yield 1, (put(people, i, R), away)
                if now == A:
                    yield finding, (put(people, i, I), away | {i, i ^ 1 if whole else i})

        start = {((A, S, S, S), frozenset()): detection, (START, frozenset()): 1 - detection}
        distribution = exact.at_time(start, moves, 2)
        return exact.project(
            distribution, lambda state: tuple(I if s == A else s for s in state[0])
        )

    sample = outcomes(build(SIR, LAYERS, sizes=(2, 2), interventions=[measure]), 2)
    wrong = {"detection": 1}, {"finding": 20}, {"whole": not quarantine}, {"at_home": 0}
    check(sample, solve, *wrong)


@pytest.mark.parametrize("cls", [hh.CaseIsolation, hh.HouseholdQuarantine])
def test_isolation_begins_and_ends_on_time(cls):
    """The case's one contact is at risk before 0.5 and after 1.25."""
    model = build(SIR, LAYERS[1:], edges={(0, 3): 1}, interventions=[cls(0.75, delay=0.5)])

    def solve(begin=0.5, end=1.25):
        def moves_at(time):
            return chain(pairs((0, 3), 1.2 * (not begin < time < end)), {(I, R): 1})

        return piecewise(START, [0, begin, end, 2], moves_at)

    check(outcomes(model, 2), solve, {"end": 0.75}, {"end": 1.99}, {"begin": 0.01, "end": 0.76})


class SelfIsolating(hh.Person):
    episode = 0

    def on_state_change(self, old, new):
        self.episode += 1
        if new == I and self.model.rng.random() < 0.8:
            self.model.call_later(self.model.rng.gamma(2, 0.25), self.detect, self.episode)

    def detect(self, episode):
        if episode == self.episode:
            self.isolate(1.5)


def test_case_isolation_agrees_with_a_person_subclass():
    def sample(**keywords):
        model = build(hh.Disease.sis(exponential(1)), [hh.NetworkLayer(2.5)], **keywords)
        states = outcomes(model, 2)
        isolated = model._engine.memory.columns["isolated"].reshape(COPIES, -1).sum(axis=1)
        return [(state.count(I), n) for state, n in zip(states, isolated.tolist(), strict=True)]

    def built_in(duration):
        measure = hh.CaseIsolation(duration, detection=0.8, delay="gamma(shape=2, mean=0.5)")
        return sample(interventions=[measure])

    by_hand = sample(agent_class=SelfIsolating)
    stats.assert_same_distribution(built_in(1.5), by_hand)
    stats.assert_different_distributions(built_in(1), by_hand)


def test_imported_cases_between_two_times():
    susceptibility = {S: [2, 0.5]}
    disease = hh.Disease(SIR.states, SIR.transitions, susceptibility=susceptibility)
    imports = hh.ImportedCases(0.3 * 4 * COPIES, start=0.25, stop=1.25)
    model = build(disease, LAYERS, sizes=(2, 2), first=(), interventions=[imports])

    def solve(each=(0.3,) * 4, start=0.25, stop=1.25):
        def moves_at(time):
            rates = each if start < time < stop else (0,) * 4
            return chain(HOMES + OUTSIDE, {(I, R): 1}, None, susceptibility, imports=rates)

        return piecewise((S,) * 4, [0, start, stop, 1.75], moves_at)

    wrong = {"each": (0.6, 0.3, 0.3, 0.6)}, {"each": (0.3, 0.6, 0.6, 0.3)}
    check(outcomes(model, 1.75), solve, *wrong, {"start": 0.01}, {"stop": 1.74})


def futures(model, time, until):
    """Two futures of each copy in which nothing has happened by `time`."""
    before = outcomes(model, time)
    first, second = (outcomes(model.fork(rng=seed), until) for seed in (2, 3))
    return [(a, b) for now, a, b in zip(before, first, second, strict=True) if now == START]


def independent(distribution):
    return {(a, b): p * q for a, p in distribution.items() for b, q in distribution.items()}


def test_forks_are_independent_given_the_past():
    model = build(SIR, LAYERS, sizes=(2, 2))
    sample = futures(model, 0.1, 0.6)
    distribution = exact.at_time(START, chain(HOMES + OUTSIDE, {(I, R): 1}), 0.5)
    stats.assert_fits([a for a, _ in sample], distribution)
    stats.assert_fits(sample, independent(distribution))
    # Forks that kept the time of recovery drawn before the fork would agree on it.
    agreeing = [a[0] == b[0] for a, b in sample]
    stats.assert_mean(agreeing, math.exp(-0.5) ** 2 + (1 - math.exp(-0.5)) ** 2)
    stats.assert_mean_is_not(agreeing, 1)


def test_forks_remember_the_age_of_a_gamma_period():
    """Recovery is two stages of rate 2, and competes with a move to `A`."""
    transitions = [
        hh.Transition(I, R, "gamma(shape=2, mean=1)"),
        hh.Transition(I, A, exponential(3)),
    ]
    model = build(hh.Disease([S, I, A, R], transitions), [hh.NetworkLayer(0.4)], edges={(0, 3): 1})
    sample = futures(model, 0.5, 1.25)
    exits = {(I, "late"): 2, ("late", R): 2, (I, A): 1 / 3, ("late", A): 1 / 3}
    moves = chain(pairs((0, 3), 0.4), exits, {I: 1, "late": 1})

    def solve(late):
        distribution = exact.at_time({START: 1 - late, ("late", S, S, S): late}, moves, 0.75)
        return exact.project(
            distribution, lambda state: tuple(I if s == "late" else s for s in state)
        )

    # At age t, the odds of being in the second stage are 2t to 1.
    stats.assert_fits(sample, independent(solve(0.5)))
    stats.assert_rejects(sample, independent(solve(0)), "a period that starts afresh")
