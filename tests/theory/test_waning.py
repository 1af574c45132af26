"""Theory with waning is within 1% of the exact chain of a household, or declines."""

import itertools
from contextlib import suppress

import numpy as np
import pytest
from scipy import optimize, stats

import household_abm as hh

CASE = "exponential(mean=4)"
home, casual = hh.HouseholdLayer, hh.CommunityLayer


def theory(composition, disease, *layers, **keywords):
    population = hh.RandomHouseholds(1000, composition)
    return hh.HouseholdModel.theory_for(
        population=population, disease=disease, layers=layers, **keywords
    )


def staged(first, stages):
    """Return a disease that ends in immune stages with these chances: (mean, next) by name."""
    ways = [hh.Transition(n, to, f"exponential(mean={mean})") for n, (mean, to) in stages.items()]
    states = ["susceptible", "infected", *stages]
    return hh.Disease(states, [hh.Transition("infected", first, CASE), *ways])


def exact(size, rate, community, first, stages):
    """Return R* and the growth rate, from the counts in each state of one household."""
    names = ["susceptible", "infected", *stages]
    counts = itertools.product(range(size + 1), repeat=len(names))
    place = {x: n for n, x in enumerate(x for x in counts if sum(x) == size and x[1])}
    flow = np.zeros((len(place), len(place)))
    for x, row in place.items():
        moves = [("susceptible", "infected", rate * x[1])]
        moves += [("infected", name, chance / 4) for name, chance in first.items()]
        moves += [(name, to, 1 / mean) for name, (mean, to) in stages.items()]
        for source, target, each in moves:
            after = tuple(n - (s == source) + (s == target) for s, n in zip(names, x, strict=True))
            flow[row, row] -= (total := each * x[names.index(source)])
            if after in place:
                flow[row, place[after]] += total
    start, ill = place[size - 1, 1, *[0] * len(stages)], [x[1] for x in place]

    def excess(growth):
        return community * np.linalg.solve(growth * np.eye(len(flow)) - flow, ill)[start] - 1

    return excess(0) + 1, optimize.brentq(excess, np.linalg.eigvals(flow).real.max() + 1e-9, 9)


IMMUNITIES = {
    "exponential": lambda mean: ({"a": 1}, {"a": (mean, "susceptible")}),
    "two stages": lambda mean: ({"a": 1}, {"a": (mean / 2, "b"), "b": (mean / 2, "susceptible")}),
    "a few lose it at once": lambda mean: (
        {"a": 0.1, "b": 0.9},
        {"a": (2, "susceptible"), "b": (mean / 0.9, "susceptible")},
    ),
}


@pytest.mark.parametrize("shape", IMMUNITIES)
@pytest.mark.parametrize(
    ("size", "rate", "community"), [(2, 3, 0.3), (4, 0.05, 0.02), (4, 0.5, 0.2), (7, 0.5, 0.025)]
)
def test_what_it_answers_is_within_a_hundredth(size, rate, community, shape):
    layers = home(rate), casual(community)
    without = theory(size, hh.Disease.sir(CASE), *layers).r_star
    for mean in 45, 150, 600, 50_000:
        immunity = IMMUNITIES[shape](mean)
        r_star, growth = exact(size, rate, community, *immunity)
        if not (found := theory(size, staged(*immunity), *layers)).applies:
            assert r_star / without > 1.005
            assert "reinfect each other" in found.basis
            continue
        assert found.r_star == pytest.approx(r_star, rel=0.01)
        with suppress(hh.NoTheoryError):
            assert found.growth_rate == pytest.approx(growth, rel=0.01)


def test_a_mean_of_many_cases_is_not_enough():
    layers = home(0.5), casual(0.025)
    without = theory(7, hh.Disease.sir(CASE), *layers)
    for immunity in IMMUNITIES["exponential"](45), IMMUNITIES["a few lose it at once"](50_000):
        assert exact(7, 0.5, 0.025, *immunity)[0] > 1.05 * without.r_star
        assert not theory(7, staged(*immunity), *layers).applies


@pytest.mark.parametrize("immunity", [90, "gamma(6, mean=180)", "exponential(mean=1e5)"])
@pytest.mark.parametrize("outside", [casual(0.03), hh.NetworkLayer(0.1, network="poisson(5)")])
def test_long_immunity_gives_what_permanent_immunity_does(immunity, outside):
    found, without = (
        theory(5, disease, home(0.5), outside)
        for disease in (hh.Disease.sirs(CASE, immunity), hh.Disease.sir(CASE))
    )
    for name in "r_star", "r0", "growth_rate", "p_major", "household_share":
        assert getattr(found, name) == getattr(without, name)


def test_the_growth_rate_alone_can_be_too_far_out():
    immunity, layers = IMMUNITIES["exponential"](500), (home(0.5), casual(0.06))
    without = theory(4, hh.Disease.sir(CASE), *layers).growth_rate
    assert abs(without / exact(4, 0.5, 0.06, *immunity)[1] - 1) > 0.03
    found = theory(4, staged(*immunity), *layers).summary()
    assert "r_star" in found
    assert not found.keys() & {"growth_rate", "household_share"}


FAMILIES = [{"child": 0, "adult": 2, "share": 0.99}, {"child": 3, "adult": 2, "share": 0.01}]
RARELY_LARGE = [{"size": 2, "share": 0.9999}, {"size": 60, "share": 0.0001}]


@pytest.mark.parametrize(
    ("composition", "case", "immunity", "layer"),
    [
        (4, CASE, "gamma(0.3, mean=5000)", home(0.5)),
        (4, CASE, "lognormal(mean=3000, sd=300000)", home(0.5)),
        (4, stats.pareto(1.5), 200, home(0.5)),
        (FAMILIES, CASE, {"child": "exponential(mean=50)", "adult": 1e6}, home(0.5)),
        (RARELY_LARGE, CASE, "exponential(mean=50)", home(0.05)),
        (1, CASE, "exponential(mean=60)", hh.NetworkLayer(0.5, network="regular(3)")),
        (1, CASE, "exponential(mean=900)", hh.NetworkLayer(0.5, network="power_law(3.5)")),
    ],
)
def test_reinfection_is_found_wherever_it_is(composition, case, immunity, layer):
    found = theory(composition, hh.Disease.sirs(case, immunity), layer, casual(0.1))
    assert "reinfect each other" in found.basis


def test_a_critical_rate_is_checked_at_that_rate():
    network = hh.NetworkLayer(0.005, network="regular(3)")
    found = theory(1, hh.Disease.sirs(CASE, "exponential(mean=60)"), network)
    assert found.applies
    with pytest.raises(hh.NoTheoryError, match="reinfect each other"):
        found.critical_rate  # noqa: B018


@pytest.mark.parametrize(
    ("immunity", "share", "applies"),
    [("exponential(mean=365)", 0.6, False), ("exponential(mean=1e5)", 0.6, True), (90, 0.6, True)],
)
def test_those_who_start_immune_must_stay_so(immunity, share, applies):
    disease = hh.Disease.sirs(CASE, immunity)
    assert theory(1, disease, casual(1), initial_states={"recovered": share}).applies == applies
