"""The general theory against large simulations of seeded random models."""

import numpy as np
import pytest

import household_abm as hh
from tests.stats import assert_mean, assert_mean_is_not

pytestmark = pytest.mark.slow
RUNS = 10
FAMILIES = [
    {"child": child, "adult": adult, "share": share}
    for child, adult, share in [(0, 1, 0.3), (0, 2, 0.3), (1, 1, 0.15), (1, 2, 0.25)]
]


def random_model(seed):
    """Return keywords in which each feature is present in some seeds. Even seeds have stages."""
    rng, staged = np.random.default_rng(seed), seed % 2 == 0

    def matrix(low, high):
        return rng.uniform(low, high, (2, 2)).tolist()

    def period(mean):
        return f"gamma({rng.integers(1, 3) if staged else rng.uniform(0.7, 4)}, mean={mean})"

    mild = rng.uniform(0.2, 0.6)
    disease = hh.Disease(
        ["susceptible", "exposed", "mild", "ill", "recovered", "partial"],
        [
            hh.Transition("exposed", {"mild": mild, "ill": 1 - mild}, period(1)),
            hh.Transition("mild", "recovered", {"child": period(1), "adult": period(2)}),
            hh.Transition("ill", "recovered", period(2)),
            hh.Transition("ill", "mild", "exponential(mean=4)" if staged else 2.5),
        ],
        infectivity={"mild": 0.6, "ill": {"child": 1, "adult": 1.4}},
        susceptibility={"susceptible": {"child": 0.8, "adult": 1}, "partial": 0.4},
        profile=None if staged else {"ill": {0: 0.5, 1: 1.5, 3: 0.5}},
    )
    layers = [
        hh.HouseholdLayer(matrix(0.2, 1), size_exponent=rng.choice([0, 0.7])),
        hh.CommunityLayer(0.2, contacts=[[2, 2.05], [0.5, 2]] if seed % 3 else None),
        hh.NetworkLayer(
            matrix(0.05, 0.25), network=str(rng.choice(["regular(4)", "geometric(mean=3)"]))
        ),
        hh.NetworkLayer(0.2, "friends", network="poisson(1.5)"),
    ]
    extras = [
        {"initial_states": {"recovered": {"adult": 0.2}, "partial": 0.2}},
        {"vaccination": hh.Vaccination("households", 0.4, 0.4, 0.5, 0.8)},
        {"infectivity": "gamma(0.6, mean=1)", "initial_states": {"recovered": 0.1}},
        {"susceptibility": {"adult": "lognormal(mean=1, sd=0.7)"}},
    ]
    population = hh.RandomHouseholds(15_000, FAMILIES)
    return {"population": population, "disease": disease, "layers": layers, **extras[seed // 2]}


@pytest.mark.parametrize("seed", range(8))
def test_attack_rates_and_time_courses(seed):
    given = random_model(seed) | {"initial_infected": 0.03}
    models = [hh.HouseholdModel(**given, rng=RUNS * seed + run) for run in range(RUNS)]
    theory, tables = models[0].theory, [model.run() for model in models]
    assert theory.exact
    for kind, expected in theory.attack_rate_by_type.items():
        assert_mean([table[f"attack_rate_{kind}"].iloc[-1] for table in tables], expected)
    assert_mean_is_not([table.attack_rate.iloc[-1] for table in tables], 1.08 * theory.attack_rate)
    if seed % 2 == 0:
        for _, row in theory.time_course([4, 10]).iterrows():
            for column in "prevalence", "attack_rate":
                assert_mean([table[column][row.time] for table in tables], row[column])


@pytest.mark.parametrize("seed", [1, 7])
def test_secondary_attack_rates_and_chances_of_an_outbreak(seed):
    given = random_model(seed)
    theory = hh.HouseholdModel.theory_for(**given)
    alone = given | {"layers": given["layers"][:1], "initial_infected": 150}
    rates = [
        hh.analysis.secondary_attack_rate(model)
        for model in (hh.HouseholdModel(**alone, rng=run) for run in range(30))
        if len(model.run())
    ]
    assert_mean(rates, theory.secondary_attack_rate)
    small = given | {"population": hh.RandomHouseholds(1000, FAMILIES), "step_size": 1000}
    sizes = [hh.HouseholdModel(**small, rng=run).run().attack_rate.iloc[-1] for run in range(250)]
    assert_mean(np.array(sizes) > theory.final_size / 4, theory.p_major)


@pytest.mark.parametrize("seed", [5])
def test_growth_without_stages(seed):

    given = random_model(seed) | {"population": hh.RandomHouseholds(150_000, FAMILIES)}
    theory = hh.HouseholdModel.theory_for(**given)
    rates = []
    for run in range(RUNS):
        model = hh.HouseholdModel(**given, initial_infected=100, rng=run)
        cases = model.run(until=9).new_infections
        rates.append(np.log(cases[8:].sum() / cases[4:6].sum()) / 4)
    assert_mean(rates, theory.growth_rate)
    assert_mean_is_not(rates, 2 * theory.growth_rate)
