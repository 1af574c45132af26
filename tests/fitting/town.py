"""The town that dated counts are fitted to."""

import household_abm as hh

TOWN = {
    "population": {"households": 1000, "composition": 3},
    "disease": {"type": "sir", "infectious_period": "gamma(shape=4, mean=4)"},
    "layers": [{"type": "household", "rate": 0.1}, {"type": "community", "rate": 0.3}],
    "initial_infected": 30,
}
RATE = "layers.community.rate"
LOCKDOWN = hh.ScaleLayer("community", {"2022-04-17": 1, "2022-05-11": 0.3})


def calibrate(data, priors=None, model=hh.HouseholdModel, budget=200, parameters=None, **options):
    given = (TOWN if model is hh.HouseholdModel else {}) | (parameters or {})
    sizes = {"draws": 50, "budget": budget, "rng": 1, "workers": 1}
    return hh.calibrate(
        model, priors or {RATE: (0.05, 1)}, data, parameters=given, **sizes, **options
    )
