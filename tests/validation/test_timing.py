"""Profiles, steps and seasons against exact solutions.

Households without contact between them are independent, so one model holds many replicates.
"""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

import household_abm as hh
from tests.stats import assert_fits, assert_mean, assert_mean_is_not, assert_rejects

HOMES = 20_000
GAMMA = "gamma(shape=9, mean=2.85)"
gamma = stats.gamma(9, scale=2.85 / 9)
POINTS = {0.5: 0.2, 1: 1, 1.5: 0, 2: 0, 4: 0.5}
SEASON = "seasonal(amplitude=0.9, period=3, peak=2)"
exact_rate_or_not = pytest.mark.parametrize(
    "exact_rate", [False, True], ids=["thinned", "exact_rate"]
)


def season(t):
    return 1 + 0.9 * np.cos(2 * np.pi * (t - 2) / 3)


def points(t):
    return np.interp(t, list(POINTS), list(POINTS.values()), left=0, right=0)


def homes(size, disease, layers, exact_rate=False, **keywords):
    """Return households with one case each. Exact-rate mode needs most contacts to fail."""
    boost = 200 if exact_rate else 1
    model = hh.HouseholdModel(
        hh.RandomHouseholds(HOMES, size),
        disease,
        [layer(rate * boost, name=name) for layer, rate, name in layers],
        initial_infected=list(range(1, size * HOMES, size)),
        rng=1,
        **keywords,
    )
    model.everyone.susceptibility[:] = 1 / boost
    return model


def at_home(rate, name="household"):
    return hh.HouseholdLayer, rate, name


def run(model, until, exact_rate=False):
    model.run(until=until)
    assert not exact_rate or model._engine.memory.columns["exact_rate"].sum() > HOMES / 20


def master_equation(rate, until):
    """Return the distribution of (susceptible, infected) among 3 housemates; recovery is at 0.5."""
    states = [(s, i) for s, i in itertools.product(range(3), range(4)) if s + i <= 3]

    def flow(t, p):
        change = np.zeros(len(states))
        for at, (s, i) in enumerate(states):
            for to, speed in ((s - 1, i + 1), rate(t) * s * i), ((s, i - 1), 0.5 * i):
                if speed:
                    change[at] -= speed * p[at]
                    change[states.index(to)] += speed * p[at]
        return change

    start = [float(state == (2, 1)) for state in states]
    end = integrate.solve_ivp(flow, (0, until), start, rtol=1e-8, atol=1e-10, max_step=0.02).y
    return {state: p for state, p in zip(states, end[:, -1], strict=True) if p > 0}


CALENDARS = {
    "steps": (
        [hh.ScaleLayer("household", {0.3: 0, 0.9: 3, 1.6: 0.5})],
        lambda t: 1 if t < 0.3 else 0 if t < 0.9 else 3 if t < 1.6 else 0.5,
    ),
    "season": ([hh.ScaleLayer("household", SEASON)], season),
    "two seasons": (
        [
            hh.ScaleLayer("household", SEASON, start=0.4),
            hh.ScaleLayer("household", SEASON, stop=1.8),
        ],
        lambda t: season(t) ** (1 + (0.4 <= t < 1.8)),
    ),
}


@exact_rate_or_not
@pytest.mark.parametrize("calendar", CALENDARS)
def test_households_follow_their_master_equation(calendar, exact_rate):
    scales, factor = CALENDARS[calendar]
    layers = [at_home(0.3), at_home(0.05, "steady")]
    model = homes(
        3, hh.Disease.sir("exponential(mean=2)"), layers, exact_rate, interventions=scales
    )
    run(model, 2.5, exact_rate)
    state = np.asarray(model.everyone.state).reshape(-1, 3)
    sample = list(zip((state == "susceptible").sum(1), (state == "infected").sum(1), strict=True))
    assert_fits(sample, master_equation(lambda t: 0.05 + 0.3 * factor(t), 2.5))
    assert_rejects(sample, master_equation(lambda t: 0.05 + 0.3 * factor(t // 1), 2.5), "by step")


EDGES = np.linspace(0, 6, 25)


def first_event(hazard):
    """Return the chance that the first event is in each bin; the last is for none."""
    time = np.linspace(0, 6, 24 * 2000 + 1)
    total = np.append(0, np.cumsum(hazard((time[1:] + time[:-1]) / 2)) * time[1])
    chances = -np.diff(np.exp(-total[::2000]), append=0)
    return {at: chance for at, chance in enumerate(chances) if chance > 0}


def infection_bins(model):
    times = model.transmissions.dropna(subset="source")["time"].to_numpy()
    return [*(np.digitize(times, EDGES) - 1).tolist(), *[24] * (HOMES - len(times))]


@exact_rate_or_not
@pytest.mark.parametrize(
    ("profile", "height"),
    [
        (GAMMA, gamma.pdf),
        (POINTS, points),
        ("exponential(mean=2)", stats.expon(scale=2).pdf),
        (stats.uniform(1, 2), stats.uniform(1, 2).pdf),
    ],
    ids=["gamma", "points", "exponential", "uniform"],
)
@pytest.mark.filterwarnings("ignore:the state infected ends")
def test_a_housemate_is_infected_at_the_rate_of_the_profile(profile, height, exact_rate):
    """The profile starts with its state, and is cut off where that ends."""
    model = homes(2, hh.Disease.seir(0.75, 3.5, profile=profile), [at_home(1.2)], exact_rate)
    run(model, 4, exact_rate)
    model.run(until=6)
    sample = infection_bins(model)
    assert_fits(sample, first_event(lambda t: 1.2 * height(t - 0.75) * (t < 4.25)))
    assert_rejects(sample, first_event(lambda t: 1.2 * height(t - 0.6) * (t < 4.25) + 1e-4))


@exact_rate_or_not
def test_a_profile_holds_through_seasons_isolation_forks_and_changes_by_hand(exact_rate):
    """Only the first cases are infectious, so that the others fall ill independently."""
    model = homes(
        2,
        hh.Disease.sir(50, profile=GAMMA),
        [at_home(0.5), (hh.CommunityLayer, 0.02 if exact_rate else 1, "community")],
        exact_rate,
        interventions=[
            hh.ScaleLayer("community", SEASON),
            hh.CaseIsolation(duration=0.5, delay=2, stop=2.1),
        ],
    )
    model.everyone.infectivity[1::2] = 0
    model.run(until=1.7)
    model = model.fork(rng=2)
    model.run(until=3)
    model.everyone.infectivity[::2] = 2
    run(model, 3.5, exact_rate)
    model.everyone.state[::2] = "recovered"
    model.everyone.state[::2] = "infected"
    model.run(until=6)
    outside = (0.02 if exact_rate else 1) * HOMES / (2 * HOMES - 1)

    def hazard(t, restart=3.5):
        rate = 0.5 + outside * season(t) * ((t < 2) | (t >= 2.5))
        return rate * gamma.pdf(t - restart * (t > 3.5)) * (1 + (t > 3))

    assert_fits(infection_bins(model), first_event(hazard))
    assert_rejects(infection_bins(model), first_event(lambda t: hazard(t, 0)), "no restart")


def test_generation_times_follow_the_profile_of_each_type():
    model = hh.HouseholdModel(
        hh.RandomHouseholds(200_000, [{"child": 1, "adult": 1, "share": 1}]),
        hh.Disease.sir(100, profile={"infected": {"child": GAMMA, "adult": "weibull(2, mean=5)"}}),
        [hh.CommunityLayer(0.1)],
        initial_infected=0.25,
        rng=1,
    )
    model.run(until=200)
    log = model.transmissions
    cases = log.dropna(subset="source")
    source = cases["source"].astype(int)
    ages = cases["time"].to_numpy() - log.set_index("target")["time"][source].to_numpy()
    kinds = np.asarray(model.everyone.kind)[source - 1]
    weibull = stats.weibull_min(2, scale=5 / stats.weibull_min(2).mean())
    tenths = dict.fromkeys(range(10), 0.1)
    # The susceptible dwindle by 3% in all, which is too little to show.
    for kind, distribution, wrong in ("child", gamma, weibull), ("adult", weibull, gamma):
        assert_fits((distribution.cdf(ages[kinds == kind]) * 10).astype(int).tolist(), tenths)
        assert_rejects((wrong.cdf(ages[kinds == kind]) * 9.999).astype(int).tolist(), tenths)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("household", "community", "final_size"),
    [(0.33319282, 1.75307116, 0.80308228), (1.09711065, 1.41075263, 0.83467856)],
)
def test_final_sizes_of_pellis_and_others_for_great_britain(household, community, final_size):
    shares = [0.30283516, 0.34073134, 0.15512655, 0.13319431]
    shares += [0.04875621, 0.01405573, 0.00326156, 0.00203914]

    def attack_rate(seed, period=30):
        model = hh.HouseholdModel(
            hh.RandomHouseholds(50_000, dict(enumerate(shares, 1))),
            hh.Disease.sir(period, profile=GAMMA),
            [hh.HouseholdLayer(household, size_exponent=1), hh.CommunityLayer(community)],
            initial_infected=20,
            step_size=20,
            rng=seed,
        )
        return model.run()["attack_rate"].iloc[-1]

    assert_mean([attack_rate(seed) for seed in range(12)], final_size)
    assert_mean_is_not([attack_rate(seed, period=5) for seed in range(12)], final_size)


def test_a_discrete_model_takes_the_season_at_the_start_of_each_update():
    model = hh.AlternatingSIS(
        people=2 * HOMES,
        family_size=2,
        public_steps=0,
        infection_probability=0.4,
        initial_infected=list(range(1, 2 * HOMES, 2)),
        interventions=[hh.ScaleLayer("household", "seasonal(amplitude=0.9, period=6, peak=1)")],
        rng=1,
    )
    for time in range(3):
        before = (np.asarray(model.everyone.state) == "infected").sum()
        model.step()
        after = (np.asarray(model.everyone.state) == "infected").sum()
        chance = 0.4 * (1 + 0.9 * np.cos(2 * np.pi * (time - 1) / 6))
        sample = [1] * after + [0] * (before - after)
        assert_fits(sample, {1: chance, 0: 1 - chance})
        assert_rejects(sample, {1: 0.4, 0: 0.6})
