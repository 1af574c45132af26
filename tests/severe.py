"""A small town with a disease that leads to hospital and to death."""

import household_abm as hh

STATES = ["susceptible", "infected", "hospital", "dead", "recovered"]
FAMILIES = [{"child": 2, "adult": 2, "share": 0.5}, {"child": 0, "adult": 2, "share": 0.5}]
ADMITTED, FATAL = {"child": 0.2, "adult": 0.5}, 0.6


def severe_disease(**keywords):
    spared = {kind: 1 - chance for kind, chance in ADMITTED.items()}
    transitions = [
        hh.Transition("infected", {"hospital": ADMITTED, "recovered": spared}, "gamma(2, mean=3)"),
        hh.Transition("hospital", {"dead": FATAL, "recovered": 1 - FATAL}, "gamma(2, mean=8)"),
    ]
    return hh.Disease(STATES, transitions, **{"dead": "dead"} | keywords)


def severe_keywords(households=100, **keywords):
    return {
        "population": hh.RandomHouseholds(households, FAMILIES),
        "disease": severe_disease(),
        "layers": [
            hh.HouseholdLayer(0.3),
            hh.GroupLayer(0.02, "school", size=10, among="child"),
            hh.CommunityLayer(0.5),
        ],
        "initial_infected": 10,
    } | keywords


def severe_town(**keywords):
    return hh.HouseholdModel(**{"rng": 1} | severe_keywords(**keywords))
