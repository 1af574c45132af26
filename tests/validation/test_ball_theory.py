"""Ball's theory against simulations, on seeded random parameters."""

import numpy as np
import pytest
from scipy.stats import binomtest

import household_abm as hh
from tests import stats

LEAKY, ALL_OR_NOTHING = "leaky", "all-or-nothing"
STRATEGIES = ("random", "households", "equalizing", "optimal")
MODELS = (hh.BallSIR, hh.MultitypeBallSIR)


def period(rng):
    mean = rng.uniform(0.7, 1.3)
    distributions = [
        f"exponential(mean={mean})",
        f"gamma(2, mean={mean})",
        f"weibull(1.5, mean={mean})",
    ]
    return str(rng.choice([*distributions, f"lognormal(mean={mean}, sd=0.9)"]))


def degree(rng, mean):
    return str(rng.choice([f"poisson({mean})", f"negative_binomial(mean={mean}, dispersion=3)"]))


def one_type(rng):
    return {
        "composition": rng.dirichlet([3] * 5).tolist(),
        "degree": degree(rng, rng.uniform(3, 6)),
        "infectious_period": period(rng),
        "household_rate": rng.uniform(0.5, 2),
        "network_rate": rng.uniform(0.1, 0.4),
        "community_rate": rng.uniform(0.2, 0.6),
    }


def two_types(rng):
    members, shares = np.array([[0, 1], [1, 1], [1, 2], [3, 2]]), rng.dirichlet([4] * 4)
    children, adults = shares @ members
    across = rng.uniform(1, 3)
    means = [[rng.uniform(3, 6), across], [across * children / adults, rng.uniform(1, 3)]]
    return {
        "composition": {"child": members[:, 0], "adult": members[:, 1], "share": shares},
        "degree": [[degree(rng, mean) for mean in row] for row in means],
        "infectious_period": [period(rng), period(rng)],
        "household_rate": rng.uniform(0.2, 2, (2, 2)).tolist(),
        "network_rate": rng.uniform(0.05, 0.5, (2, 2)).tolist(),
    }


def vaccine(rng, strategy, action):
    plan = {"strategy": strategy, "coverage": rng.uniform(0.3, 0.5)}
    if action == ALL_OR_NOTHING:
        return plan | {"efficacy": rng.uniform(0.6, 0.9)}
    return plan | {"susceptibility": rng.uniform(0.2, 0.5), "infectivity": rng.uniform(0.3, 0.7)}


def draw(cls, strategy, action, seed):
    """The first parameters that are well above the threshold, where finite size matters least."""
    for attempt in range(100):
        rng = np.random.default_rng([seed, attempt])
        parameters = one_type(rng) if cls is hh.BallSIR else two_types(rng)
        parameters["vaccination"] = strategy and vaccine(rng, strategy, action)
        theory = cls.theory_for(**parameters)
        if theory.r_star > 2:
            return parameters, theory
    raise AssertionError("no parameters are well above the threshold")


def outbreak(cls, parameters, households, first_cases, seed):
    """Return the population, and who in it was infected."""
    model = cls(
        **parameters, households=households, initial_infected=first_cases, step_size=1000, rng=seed
    )
    model.step()
    assert not model.running
    return model.population, model._engine.memory.columns["ever_infected"].copy()


CASES = [
    *((cls, None, None) for cls in MODELS),
    *(
        (MODELS[(i + j) % 2], strategy, action)
        for i, strategy in enumerate(STRATEGIES)
        for j, action in enumerate((LEAKY, ALL_OR_NOTHING))
    ),
]


@pytest.mark.parametrize(("cls", "strategy", "action"), CASES)
def test_final_size_and_its_spread_over_households(cls, strategy, action):
    parameters, theory = draw(cls, strategy, action, CASES.index((cls, strategy, action)))
    expected = theory.household_distribution
    sizes, by_type, by_cases = [], [], []
    for seed in range(24):
        people, infected = outbreak(cls, parameters, 5000, 10, seed)
        if infected.mean() > 0.05:
            cases = np.bincount(people.household_of, infected).astype(int)
            sizes.append(infected.mean())
            by_type.append(np.bincount(people.kind, infected) / np.bincount(people.kind))
            by_cases.append(np.bincount(cases, minlength=len(expected)) / people.households)
    assert len(sizes) > 20

    stats.assert_mean(sizes, theory.final_size)
    for seen, share in zip(np.transpose(by_type), theory.final_size_by_type.values(), strict=True):
        stats.assert_mean(seen, share)
    for seen, share in zip(np.transpose(by_cases), expected, strict=True):
        stats.assert_mean(seen, share)

    stats.assert_mean_is_not(sizes, theory.final_size + 0.03)
    # The share of households that would escape if their members' fates were independent.
    independent = np.mean((1 - theory.final_size) ** people.sizes)
    stats.assert_mean_is_not(np.transpose(by_cases)[0], independent)


@pytest.mark.parametrize(
    ("cls", "strategy", "action", "first"),
    [
        (hh.BallSIR, "equalizing", LEAKY, {}),
        (hh.MultitypeBallSIR, "households", ALL_OR_NOTHING, {"initial_type": "adult"}),
    ],
)
def test_chance_of_a_major_outbreak(cls, strategy, action, first):
    parameters, theory = draw(cls, strategy, action, 100)
    chance = theory.p_major_by_type["adult"] if first else theory.p_major
    runs = 600
    sizes = [outbreak(cls, parameters | first, 400, 1, seed)[1].mean() for seed in range(runs)]
    major = int(np.sum(np.array(sizes) > theory.final_size / 3))
    assert binomtest(major, runs, chance).pvalue > stats.ALPHA
    assert binomtest(major, runs, chance + 0.12).pvalue < stats.ALPHA
