"""The published rules as exact chains. Nothing here uses the package."""

import math
from functools import cache, partial
from itertools import combinations, permutations, product

from tests import exact
from tests.validation.scenario import (
    INFECTED,
    RECOVERED,
    SUSCEPTIBLE,
    apply,
    change,
    enter,
    outcome,
    start,
)


def solve(scenario):
    """The exact distribution of a scenario's outcome."""
    solver = _alternate if scenario.model == "AlternatingSIS" else _flow
    return exact.project(solver(scenario), outcome)


def final_states(scenario):
    """The exact distribution of a Ball model's final outcome, for any distribution of the period.

    Who is infected in the end does not depend on timing, so infectives can take turns. Each
    misses a whole set of people with probability E[exp(-period x the sum of its rates to them)].
    """
    people = start(scenario)
    rate = {}
    for i, j, _, pair_rate in _ball_pairs(scenario):
        scaled = pair_rate * people[i].infectivity * people[j].susceptibility
        rate[i, j] = rate.get((i, j), 0) + scaled

    def misses(i, targets):
        mean, shape = _period(scenario, i)
        total = mean * sum(rate.get((i, j), 0) for j in targets)
        return math.exp(-total) if shape == math.inf else (1 + total / shape) ** -shape

    @cache
    def hits_exactly(i, hit, missed):
        if scenario.mistake == "independent edges":
            escapes = math.prod(misses(i, [j]) for j in missed)
            return escapes * math.prod(1 - misses(i, [j]) for j in hit)
        return max(0, sum((-1) ** len(s) * misses(i, s | missed) for s in _subsets(hit)))

    def turn(state):
        susceptible, waiting = state
        if waiting:
            i = min(waiting)
            exposed = frozenset(j for j in susceptible if rate.get((i, j)))
            for hit in _subsets(exposed):
                yield hits_exactly(i, hit, exposed - hit), (susceptible - hit, waiting - {i} | hit)

    everyone, first = range(scenario.people), frozenset(scenario.first)
    ends = exact.at_absorption((frozenset(everyone) - first, first), turn)
    return exact.project(
        ends, lambda end: tuple(SUSCEPTIBLE if i in end[0] else RECOVERED for i in everyone)
    )


def _subsets(items):
    return [frozenset(s) for size in range(len(items) + 1) for s in combinations(items, size)]


def _both_ways(edges):
    return [*edges, *((j, i) for i, j in edges)]


def _housemates(scenario):
    return [pair for members in scenario.households for pair in permutations(members, 2)]


def _strength(scenario, people, i, j, layer, confined):
    """The factor on the rate at which i infects j."""
    if people[i].state != INFECTED or people[j].state != SUSCEPTIBLE:
        return 0
    if layer != "household" and any(k in confined or people[k].isolation for k in (i, j)):
        return 0
    chance = scenario.chance(i, j, layer) if scenario.chance else 1
    return people[i].infectivity * people[j].susceptibility * chance


def _flow(scenario):
    """Solve a continuous-time model, leg by leg between the times at which its rates jump."""
    ends, periods = scenario.isolated_until, scenario.first_durations
    healed = SUSCEPTIBLE if scenario.model == "LiuSIS" else RECOVERED
    now, clock = {start(scenario): 1.0}, 0

    def moves():
        confined = {i for i, end in ends.items() if end > clock}
        held = {i for i, end in periods.items() if end > clock}
        return partial(_moves, scenario, healed, confined, held)

    for time in sorted({*ends.values(), *periods.values(), *scenario.timeline}):
        if scenario.until is not None and time > scenario.until:
            break
        now, clock = exact.at_time(now, moves(), time - clock), time
        for i in (i for i, end in periods.items() if end == time):
            now = exact.project(now, partial(enter, scenario, i=i, state=healed))
        now = exact.project(now, partial(apply, scenario, effects=scenario.timeline.get(time, ())))
    if scenario.until is None:
        return exact.at_absorption(now, moves())
    return exact.at_time(now, moves(), scenario.until - clock)


def _moves(scenario, healed, confined, held, people):
    liu = scenario.model == "LiuSIS"
    for i, j, layer, rate in _liu_pairs(scenario, people) if liu else _ball_pairs(scenario):
        if strength := _strength(scenario, people, i, j, layer, confined):
            origin = (i, layer) if scenario.trace else None
            yield rate * strength, enter(scenario, people, j, INFECTED, origin)
    for members in scenario.households:
        sick = [i for i in members if people[i].state == INFECTED and i not in held]
        for i in sick:
            if i in scenario.durations:
                yield 1 / scenario.durations[i], enter(scenario, people, i, healed)
            elif liu:
                sharing = sum(k not in scenario.durations for k in sick)
                sharing = 1 if scenario.mistake == "recovery per person" else sharing
                rate = scenario.parameters["recovery_rate"] / sharing
                yield rate, enter(scenario, people, i, healed)
            else:
                mean, stages = _period(scenario, i)
                if people[i].stage + 1 < stages:
                    yield stages / mean, change(people, i, stage=people[i].stage + 1)
                else:
                    yield stages / mean, enter(scenario, people, i, healed)
    for i, person in enumerate(people):
        if person.isolation:
            yield 1 / person.isolation, change(people, i, isolation=0)


def _liu_pairs(scenario, people):
    households = scenario.households
    well = [sum(people[j].state == SUSCEPTIBLE for j in members) for members in households]
    for members, s in zip(households, well, strict=True):
        sharing = 1 if scenario.mistake == "i(N-i)β" else max(s, 1)
        for i, j in permutations(members, 2):
            yield i, j, "household", scenario.parameters["household_rate"] / sharing
    for a, b in _both_ways(scenario.edges):
        size = len(households[b])
        if well[b] == size or scenario.mistake == "infected households catch it from outside":
            for i, j in product(households[a], households[b]):
                yield i, j, "network", scenario.parameters["network_rate"] / size


def _ball_pairs(scenario):
    layers = {"household": _housemates(scenario), "network": _both_ways(scenario.edges)}
    for layer, pairs in layers.items():
        rate, kinds = scenario.parameters[f"{layer}_rate"], scenario.kinds
        for i, j in pairs:
            yield i, j, layer, rate[kinds[i]][kinds[j]] if kinds else rate


def _period(scenario, i):
    period = scenario.parameters["infectious_period"]
    return period[scenario.kinds[i]] if scenario.kinds else period


def _alternate(scenario):
    cycle = ["public"] * scenario.parameters["public_steps"]
    cycle += ["household"] * scenario.parameters["family_steps"]
    if scenario.mistake == "family first":
        cycle.reverse()
    pairs = {"household": _housemates(scenario), "public": _both_ways(scenario.edges)}

    def update(people, k):
        people = apply(scenario, people, scenario.timeline.get(k, ()))
        confined = {i for i, end in scenario.isolated_until.items() if end > k}
        layer = cycle[k % len(cycle)]
        fates = [_fates(scenario, people, j, pairs[layer], layer, confined) for j in range(size)]
        aged = tuple(
            p._replace(isolation=max(p.isolation - 1, 0), stage=p.stage + (p.state == INFECTED))
            for p in people
        )
        for fate in product(*fates):
            following = aged
            for j, (_, state) in enumerate(fate):
                if state:
                    following = enter(scenario, following, j, state)
            yield math.prod(chance for chance, _ in fate), following

    size = scenario.people
    return exact.after_updates(start(scenario), update, scenario.until)


def _fates(scenario, people, j, pairs, layer, confined):
    """(probability, new state or None) for person j in one synchronous update."""
    otherwise = None
    if people[j].state == INFECTED:
        if people[j].stage + 1 < scenario.durations.get(j, 1):
            return [(1, None)]
        if scenario.mistake != "reinfection in the same update":
            return [(1, SUSCEPTIBLE)]
        people, otherwise = change(people, j, state=SUSCEPTIBLE), SUSCEPTIBLE
    probability = scenario.parameters["infection_probability"]
    risks = [
        min(1, probability * _strength(scenario, people, i, j, layer, confined))
        for i, target in pairs
        if target == j
    ]
    risk = max(risks, default=0)
    if scenario.mistake == "1-(1-λ)^k":
        risk = 1 - math.prod(1 - r for r in risks)
    return [(p, state) for p, state in [(risk, INFECTED), (1 - risk, otherwise)] if p > 0]
