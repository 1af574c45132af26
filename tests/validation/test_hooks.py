"""Multipliers, hooks and isolation in every model, against exact chains."""

import pytest

from tests.validation.copies import ALTERNATING, BALL, LIU, MULTITYPE, SIS, check
from tests.validation.scenario import INFECTED, RECOVERED, SUSCEPTIBLE

CONTINUOUS = {"ball": BALL, "multitype": MULTITYPE.but(until=2.5), "liu": LIU}
EVERY = CONTINUOUS | {"alternating": ALTERNATING}
COPIES = 1000


def each(scenarios):
    return pytest.mark.parametrize("scenario", scenarios.values(), ids=scenarios)


def swap_multipliers(effects):
    other = {"susceptibility": "infectivity", "infectivity": "susceptibility"}
    return [(i, other[name], value) for i, name, value in effects]


@each(EVERY)
def test_multipliers_below_and_far_above_one(scenario):
    effects = [
        (0, "infectivity", 1.5),
        (1, "susceptibility", 0.2),
        (1, "infectivity", 25),
        (2, "susceptibility", 12),
        (2, "infectivity", 0.3),
        (3, "infectivity", 0),
    ]
    capped = [(i, name, min(value, 1)) for i, name, value in effects]
    wrong = [{"effects": other} for other in ([], capped, swap_multipliers(effects))]
    check(scenario.but(effects=effects), wrong, copies=COPIES)


@each(EVERY)
def test_a_hook_raises_and_lowers_multipliers(scenario):
    effects = [(2, "susceptibility", 0), (0, "infectivity", 0.8)]
    raised, lowered = (2, "susceptibility", 8), (3, "susceptibility", 0.1)
    wrong = [{"reactions": {(1, INFECTED): [effect]}} for effect in (raised, lowered)]
    reactions = {(1, INFECTED): [raised, lowered]}
    check(scenario.but(effects=effects, reactions=reactions), wrong, copies=COPIES)


@each(CONTINUOUS)
def test_a_hook_changes_the_infectivity_of_someone_already_infected(scenario):
    healed = SUSCEPTIBLE if scenario.model == "LiuSIS" else RECOVERED
    silenced = {(1, INFECTED): [(0, "infectivity", 0)]}
    revived = {(1, healed): [(0, "infectivity", 10)]}
    effects = [(1, "susceptibility", 5), (1, "infectivity", 0)]
    scenario = scenario.but(effects=effects, reactions=silenced | revived)
    check(scenario, [{"reactions": silenced}, {"reactions": revived}])


@each(EVERY)
def test_multipliers_change_between_runs(scenario):
    effects = [(0, "infectivity", 0.4), (3, "susceptibility", 0)]
    later = [(0, "infectivity", 4), (3, "susceptibility", 6), (2, "susceptibility", 0.1)]
    wrong = [{"timeline": {}}, {"timeline": {}, "effects": effects + later}]
    check(scenario.but(effects=effects, timeline={1: later}), wrong, copies=COPIES)


@each(CONTINUOUS)
def test_a_hook_infects(scenario):
    effects, reactions = [(4, "susceptibility", 0)], {(1, INFECTED): [(4, "infect", None)]}
    check(scenario.but(effects=effects, reactions=reactions), [{"reactions": {}}], copies=COPIES)


def chance(source, target, layer):
    if layer == "household":
        return 0.3 if source == 0 else 1
    return (0.9, 0.15, 0.5)[source % 3] * (0.5 if target == 3 else 1)


@each(EVERY)
def test_transmission_chance_by_source_target_and_layer(scenario):
    wrong = [
        None,
        lambda source, target, layer: chance(target, source, layer),
        lambda source, target, layer: chance(source, target, "network"),
    ]
    check(scenario.but(chance=chance, first=(0, 1)), [{"chance": other} for other in wrong])


def test_alternating_takes_the_best_product_of_infectivity_and_chance():
    effects = [(0, "infectivity", 0.5), (1, "infectivity", 2), (3, "susceptibility", 3)]
    scenario = ALTERNATING.but(chance=chance, effects=effects, first=(0, 1, 2), until=1)
    check(scenario, [{"mistake": "1-(1-λ)^k"}, {"chance": None}, {"effects": []}], copies=COPIES)


@each(CONTINUOUS | {"sis": SIS})
def test_durations(scenario):
    scenario = scenario.but(durations={1: 0.2, 3: 4}, first_durations={0: 0.4})
    check(scenario, [{"durations": {}}, {"first_durations": {}}], copies=COPIES)


def test_alternating_durations_round_up_to_at_least_one_update():
    scenario = ALTERNATING.but(durations={0: 2.2, 1: 0, 3: 2})
    check(scenario, [{"durations": {}}, {"durations": {0: 2, 3: 2}}], copies=COPIES)


@each(CONTINUOUS)
@pytest.mark.parametrize(("measure", "who"), [("isolation", 0), ("quarantine", 1)])
def test_confinement_of_fixed_length(scenario, measure, who):
    wrong = [{measure: {}}, {measure: {who: 50}}]
    check(scenario.but(**{measure: {who: 1.3}}, durations={0: 2}), wrong, copies=COPIES)


@each(CONTINUOUS)
def test_a_hook_isolates_the_case_and_a_contact(scenario):
    def isolating(mean):
        return {(0, INFECTED): [(0, "isolate", mean)], (1, INFECTED): [(3, "isolate", mean)]}

    wrong = [{"reactions": {}}, {"reactions": isolating(100)}]
    check(scenario.but(reactions=isolating(0.8)), wrong, copies=COPIES)


@pytest.mark.parametrize("updates", [1, 2])
def test_alternating_isolation_covers_the_next_updates(updates):
    def isolating(length):
        return {(1, INFECTED): [(3, "isolate", length)]}

    scenario = ALTERNATING.but(edges=((0, 1), (0, 3), (2, 4)), public_steps=4, until=updates + 2)
    scenario = scenario.but(first=(0, 4), durations=dict.fromkeys(range(6), 9))
    scenario = scenario.but(isolation={2: updates}, reactions=isolating(updates))
    wrong = [{"reactions": isolating(updates + error)} for error in (-1, 1)]
    wrong += [{"isolation": {2: updates + error}} for error in (-1, 1)]
    check(scenario, wrong, copies=COPIES)


def test_alternating_quarantine_leaves_the_family_in_contact():
    scenario = ALTERNATING.but(first=(0, 4), durations={0: 3, 4: 3}, quarantine={0: 2})
    check(scenario, [{"quarantine": {}}, {"quarantine": {0: 3}}], copies=COPIES)
