"""Treatment, count triggers and factors by layer, against exact chains of one household."""

import itertools
import math

import numpy as np
import pytest

import household_abm as hh
from tests import exact, stats

S, I, H, R = "susceptible", "infected", "hospital", "recovered"  # noqa: E741
RATE, RECOVERY, DETECTION, COVERAGE, EFFICACY, UNTIL = 0.9, 0.3, 1.2, 0.8, 0.7, 2.5
HOMES, SIZE = 20_000, 3


def exponential(rate):
    return f"exponential(mean={1 / rate})"


def put(people, who, state):
    return (*people[:who], state, *people[who + 1 :])


def simulate(disease, interventions, fork_at=None):
    """Return the states in each household, whose first member was its first case."""
    model = hh.HouseholdModel(
        hh.RandomHouseholds(HOMES, SIZE),
        disease,
        [hh.HouseholdLayer(RATE)],
        initial_infected=list(range(1, HOMES * SIZE, SIZE)),
        interventions=interventions,
        rng=1,
    )
    if fork_at:
        model.run(until=fork_at)
        model = model.fork(rng=2)
    model.run(until=UNTIL)
    return list(map(tuple, np.reshape(model.everyone.state.tolist(), (-1, SIZE)).tolist()))


def spread(people, after):
    """Yield the disease's own moves. A state "found" is a case who has been detected."""
    ill = [who for who, state in enumerate(people) if state in (I, "found")]
    for who, state in enumerate(people):
        if state == S:
            yield RATE * len(ill), put(people, who, I)
        elif who in ill:
            yield RECOVERY, put(people, who, after)


def courses(people, reached, to, together=False):
    """Yield the chance of each result of offering courses to some people."""
    ill = [who for who in reached if people[who] in (I, "found")]
    cure = EFFICACY if together else COVERAGE * EFFICACY
    yield together * (1 - COVERAGE), people
    for cured in itertools.product([False, True], repeat=len(ill)):
        result = people
        for who in itertools.compress(ill, cured):
            result = put(result, who, to)
        yield math.prod(cure if one else 1 - cure for one in cured) * COVERAGE**together, result


def seen(people):
    return tuple(I if state == "found" else state for state in people)


def after_detections(reach, after, to, delay, together=False):
    """Return the distribution at `UNTIL`. A state also has the visits that are due, by case."""

    def visit(people, case, due):
        reached = [case] if reach == "case" else range(SIZE)
        return ((chance, (one, due)) for chance, one in courses(people, reached, to, together))

    def moves(state):
        people, due = state
        yield from ((rate, (one, due)) for rate, one in spread(people, after))
        for who in range(SIZE):
            if people[who] == I:
                found = put(people, who, "found")
                if delay:  # More than a few visits at once are too rare to matter.
                    yield DETECTION, (found, put(due, who, min(due[who] + 1, 3)))
                else:
                    yield from ((DETECTION * p, one) for p, one in visit(found, who, due))
            if due[who]:
                left = put(due, who, due[who] - 1)
                yield from ((due[who] * delay * p, one) for p, one in visit(people, who, left))

    start = (I, S, S), (0,) * SIZE
    return exact.project(exact.at_time(start, moves, UNTIL), lambda state: seen(state[0]))


@pytest.mark.parametrize(("after", "to"), [(S, S), (R, R), (R, S)])
@pytest.mark.parametrize("reach", ["case", "household"])
@pytest.mark.parametrize("delay", [0, 2])
def test_treatment_of_detected_cases_and_their_households(after, to, reach, delay):
    disease = (hh.Disease.sis if after == S else hh.Disease.sir)(exponential(RECOVERY))
    treatment = hh.Treatment(to, reach, COVERAGE, EFFICACY, delay=delay and exponential(delay))
    detection = hh.CaseIsolation(0, delay=exponential(DETECTION))
    sample = simulate(disease, [detection, treatment], fork_at=1 if delay else None)
    stats.assert_fits(sample, after_detections(reach, after, to, delay))
    other = "case" if reach == "household" else "household"
    stats.assert_rejects(sample, after_detections(other, after, to, delay))
    stats.assert_rejects(sample, after_detections(reach, after, to, 2 - delay))


@pytest.mark.parametrize(("after", "to"), [(S, S), (R, S)])
@pytest.mark.parametrize("delay", [0, 0.25])
def test_rounds_of_mass_treatment(after, to, delay):
    def expected(times, together=False):
        now, found = 0, (I, S, S)
        for time in times:
            found = exact.at_time(found, lambda people: spread(people, after), time - now)
            found = exact.after_updates(
                found, lambda people, _: courses(people, range(SIZE), to, together), 1
            )
            now = time
        return exact.at_time(found, lambda people: spread(people, after), UNTIL - now)

    disease = (hh.Disease.sis if after == S else hh.Disease.sir)(exponential(RECOVERY))
    rounds = hh.Treatment(to, "everyone", COVERAGE, EFFICACY, 1.3, delay, start=0.9)
    sample, times = simulate(disease, rounds), [0.9 + delay, 2.2 + delay]
    stats.assert_fits(sample, expected(times))
    stats.assert_rejects(sample, expected(times[:1]))
    stats.assert_rejects(sample, expected(times, together=True), "one choice for the household")


def test_a_trigger_on_beds():
    people, admission, discharge = 6, 1.5, 1.0

    def expected(above, below):
        def moves(state):
            s, i, h, closed = state
            changes = {(-1, 1, 0): 0.5 * s * i * (not closed), (0, -1, 1): admission * i}
            for (ds, di, dh), rate in (changes | {(0, 0, -1): discharge * h}).items():
                closes = h + dh >= below if closed else h + dh > above
                yield rate, (s + ds, i + di, h + dh, closes)

        found = exact.at_absorption((people - 2, 2, 0, False), moves)
        return exact.project(found, lambda state: state[0])

    ways = [
        hh.Transition(I, H, exponential(admission)),
        hh.Transition(H, R, exponential(discharge)),
    ]
    levels = {"start": "count(hospital, above=1)", "stop": "count(hospital, below=1)"}
    given = {
        "population": hh.RandomHouseholds(1, people),
        "disease": hh.Disease([S, I, H, R], ways),
        "layers": [hh.HouseholdLayer(0.5)],
        "interventions": hh.ScaleLayer("household", repeat=True, **levels),
        "initial_infected": 2,
        "step_size": 100,
    }
    sample = hh.sweep(hh.HouseholdModel, [given], 8000, rng=1, workers=1).susceptible.tolist()
    stats.assert_fits(sample, expected(1, 1))
    for wrong in (0, 1), (2, 1), (2, 2):
        stats.assert_rejects(sample, expected(*wrong))


@pytest.mark.parametrize("rate", [0.5, 3000])
def test_factors_by_layer_that_change_in_mid_run(rate):
    """The high rate, with small factors, puts the sources in exact-rate mode."""
    small = 0.5 / rate
    layers = [hh.HouseholdLayer(rate), hh.HouseholdLayer(rate, "shared meals")]
    model = hh.HouseholdModel(
        hh.RandomHouseholds(HOMES, SIZE),
        hh.Disease.sir(exponential(RECOVERY)),
        layers,
        initial_infected=list(range(1, HOMES * SIZE, SIZE)),
        rng=1,
    )
    model.everyone.set_factor("all", small)
    # The factors on susceptibility and on infectivity of each member, in each phase.
    phases = [([1, 0, 0.3], [0.5, 1, 1]), ([1, 6, 0], [1, 0, 2])]
    for until, factors in zip((0.6, 1), phases, strict=True):
        model.everyone.set_factor("own", *np.tile(factors, HOMES), layer="household")
        model.run(until=until)
    sample = list(map(tuple, np.reshape(model.everyone.state.tolist(), (-1, SIZE)).tolist()))

    def expected(phases, both=False):
        found = (I, S, S)
        for time, (incoming, outgoing) in zip((0.6, 0.4), phases, strict=True):

            def moves(people, incoming=incoming, outgoing=outgoing):
                for source in (who for who in range(SIZE) if people[who] == I):
                    yield RECOVERY, put(people, source, R)
                    for who in (who for who in range(SIZE) if people[who] == S):
                        own = incoming[who] * outgoing[source]
                        yield 0.5 * (own + (own if both else 1)), put(people, who, I)

            found = exact.at_time(found, moves, time)
        return found

    stats.assert_fits(sample, expected(phases))
    stats.assert_rejects(sample, expected(phases, both=True), "a factor in every layer")
    stats.assert_rejects(sample, expected(phases[:1] * 2), "no change in mid-run")
