"""Tracing, early release and timed protection, against subclasses and exact chains."""

import pytest

import household_abm as hh
from tests import exact, stats
from tests.validation.general import (
    EDGES,
    PEOPLE,
    I,
    R,
    S,
    build,
    check,
    exponential,
    outcomes,
    pairs,
    put,
)

SIR = hh.Disease.sir("gamma(shape=2, mean=1.5)")
LAYERS = [hh.HouseholdLayer(0.8), hh.NetworkLayer(1.2)]
CHANCE = {"household": 0.9, "network": 0.6}


class Traced(hh.Person):
    """Detection, isolation, tracing and a ring of doses, all by hand."""

    dosed = False

    def on_infected(self, source, layer):
        if self.model.rng.random() < 0.8:
            self.model.call_later(self.model.rng.exponential(0.2), self.be_found)

    def on_state_change(self, old, new):
        self.review()

    def be_found(self):
        rng = self.model.rng
        if self.state != I:
            return
        if rng.random() < 0.7:
            self.stay(1.5, 0)
        for layer, chance in CHANCE.items():
            for other in self.contacts(layer):
                if rng.random() < chance:
                    wait = 0.1 if layer == "household" else rng.gamma(2, 0.15)
                    self.model.call_later(wait, other.be_reached)

    def be_reached(self):
        rng = self.model.rng
        if rng.random() < 0.75:
            self.stay(1, 0.4)
            if not self.dosed and rng.random() < 0.8:
                begins = rng.exponential(0.2)
                self.model.call_later(begins, self.scale, 0.25)
                self.model.call_later(begins + rng.exponential(1), self.scale, 4)
            self.dosed = True

    def scale(self, factor):
        self.susceptibility *= factor
        self.infectivity *= factor**0.5

    def stay(self, duration, least):
        now = self.model.clock
        vars(self).setdefault("stays", []).append((now + least, now + duration))
        for wait in 0, least, duration:
            self.model.call_later(wait, self.review)

    def review(self):
        now, ill = self.model.clock, self.state == I
        self.stays = [(a, b) for a, b in vars(self).get("stays", []) if now < (b if ill else a)]
        self.isolate(1000) if self.stays else self.release()


def declared(adherence=0.75, release_after=0.4, lasts=1, **changes):
    vaccine = {"susceptibility": 0.25, "infectivity": 0.5, "efficacy": 0.8}
    vaccine |= {"delay": exponential(0.2), "duration": exponential(lasts)}
    delay = {"household": 0.1, "network": "gamma(shape=2, mean=0.3)"}
    fields = {"chance": CHANCE, "delay": delay, "vaccine": vaccine} | changes
    return [
        hh.CaseIsolation(1.5, 0.8, exponential(0.2), adherence=0.7, release_after=0),
        hh.ContactTracing(1, adherence=adherence, release_after=release_after, **fields),
    ]


def summaries(**keywords):
    """Return, for each copy, its cases, its isolated and its protected."""
    model = build(SIR, LAYERS, sizes=(2, 2), **keywords)
    model.run(until=1.2)
    everyone = model.everyone
    marks = everyone.state != S, everyone.isolated, everyone.susceptibility < 1
    return list(zip(*(mark.reshape(-1, PEOPLE).sum(1).tolist() for mark in marks), strict=True))


@pytest.mark.slow
def test_tracing_is_the_same_rule_written_as_a_subclass():
    by_hand = summaries(agent_class=Traced)
    stats.assert_same_distribution(summaries(interventions=declared()), by_hand)
    wrong = [{"adherence": 1}, {"release_after": None}, {"lasts": 100}, {"delay": 0}]
    for changes in [*wrong, {"chance": {"household": 0.9}}]:
        stats.assert_different_distributions(summaries(interventions=declared(**changes)), by_hand)


@pytest.mark.parametrize("forked", [False, True])
def test_protection_that_begins_late_and_wanes(forked):
    """A state is everyone's disease state, and how far their protection has come."""
    rates = pairs((0, 1), 1.5) + pairs((2, 3), 1.5) + pairs(EDGES, 1.2)

    def solve(begins=2, wanes=1.25, outgoing=0.5):
        def moves(state):
            people, stages = state
            for i, now in enumerate(people):
                if now == I:
                    yield 1, (put(people, i, R), stages)
                if now == S and stages[i] != 1:
                    ill = [j for j in range(PEOPLE) if people[j] == I]
                    rate = sum(rates[j, i] * (outgoing if stages[j] == 1 else 1) for j in ill)
                    yield rate, (put(people, i, I), stages)
                if stages[i] < 2:
                    yield (begins, wanes)[stages[i]], (people, put(stages, i, stages[i] + 1))

        distribution = exact.at_time({((I, S, S, S), (0,) * PEOPLE): 1}, moves, 1.5)
        return exact.project(distribution, lambda state: state[0])

    plan = hh.Vaccination("random", 1, 0, 0.5, delay=exponential(0.5), duration=exponential(0.8))
    layers = [hh.HouseholdLayer(1.5), hh.NetworkLayer(1.2)]
    model = build(hh.Disease.sir(exponential(1)), layers, sizes=(2, 2), vaccination=plan)
    if forked:
        model.run(until=0.5)
        model = model.fork(rng=2)
    check(outcomes(model, 1.5), solve, {"begins": 20}, {"wanes": 0}, {"outgoing": 2})
