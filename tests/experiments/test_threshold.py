import math
import warnings
from itertools import pairwise

import numpy as np
import pytest

import household_abm as hh
from household_abm.experiments.persistence.decay import Decay
from household_abm.experiments.persistence.trial import DIES, PERSISTS, UNCLEAR

SEED = 1
MIXED = {"households": 2000, "household_size": 1, "until": 27, "effort": 300_000, "rng": SEED}


def holds(found, exact):
    (row,) = found.itertuples()
    return row.low < row.threshold < row.high and row.low < exact < row.high


def assert_finds(exact, model, parameter, low, high, **given):
    """Check what holds on any seed. How far the range narrows is up to chance."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = hh.estimate_threshold(model, parameter, low, high, **given)
    assert holds(found, exact)
    evidence = found.attrs["evidence"]
    clear = [one for one in evidence if one["verdict"] != UNCLEAR]
    (ends,) = [(a["value"], b["value"]) for a, b in pairwise(clear) if a["verdict"] != b["verdict"]]
    assert ends[0] < exact < ends[1]
    assert ends != (low, high) or any("learnt only" in str(one.message) for one in caught)
    assert sum(one["runs"] for one in evidence) == found["runs"][0]


def trial(curve):
    times = [np.linspace(a, 3 * a, 2001) for a in (10, 30, 90)]
    means = np.array([np.trapezoid(curve(t), t) / (t[-1] - t[0]) for t in times])
    made = Decay(until=270, share=1)
    made.windows = [means * (1 + sign * np.array([0, 1e-3, 0])) for sign in (1, -1) * 4]
    made.lasted = [True] * 8
    return made


@pytest.mark.parametrize("exponent", [0.16, 1])
def test_only_a_power_law_has_no_side(exponent):
    critical = trial(lambda t: t**-exponent)
    assert critical.verdict == UNCLEAR
    assert critical.decay()[1] == pytest.approx(exponent, rel=1e-4)
    assert trial(lambda t: t**-exponent * np.exp(-t / 2000)).verdict == DIES
    assert trial(lambda t: t**-exponent + 0.5).verdict == PERSISTS


def test_the_start_of_a_critical_curve_is_not_taken_for_dying_out():
    critical = trial(lambda t: 1 / (1 + t / 10))
    early, late, _, _ = critical.decay()
    assert critical.bend_from_start() == pytest.approx(late - early, rel=0.1)
    assert trial(lambda t: np.exp(-t / 100) / (1 + t / 10)).verdict == DIES
    assert trial(lambda t: np.exp(-t / 100)).verdict == DIES


def test_a_plateau_persists_and_extinction_does_not():
    assert trial(np.ones_like).verdict == PERSISTS
    assert trial(lambda t: 1.0 * (t < 50)).verdict == DIES


@pytest.mark.parametrize(
    ("parameter", "fixed"),
    [("community_rate", "recovery_rate"), ("recovery_rate", "community_rate")],
)
def test_mass_action_has_its_threshold_where_the_rates_are_equal(parameter, fixed):
    given = MIXED | {fixed: 1, "households": 10_000, "effort": 500_000}
    assert_finds(1, hh.GhoshalSIS, parameter, 0.7, 1.6, **given)


@pytest.mark.filterwarnings("ignore:the search learnt only")
def test_a_seed_fixes_the_result():
    quick = MIXED | {"effort": 1}
    a, b = (hh.estimate_threshold(hh.GhoshalSIS, "community_rate", 0.5, 2, **quick) for _ in "ab")
    assert a.equals(b)


@pytest.mark.parametrize(("low", "high", "side"), [(0, 0.4, "dies out"), (2, 3, "persists")])
def test_a_range_without_the_threshold_is_refused(low, high, side):
    with pytest.raises(hh.InputError, match=f"{side} at both"):
        hh.estimate_threshold(hh.GhoshalSIS, "community_rate", low, high, **MIXED)


@pytest.mark.filterwarnings("ignore:the search learnt only")
def test_a_small_population_is_warned_of():
    small = MIXED | {"households": 12, "effort": 200_000, "until": 270}
    with pytest.warns(UserWarning, match="die out by chance"):
        hh.estimate_threshold(hh.GhoshalSIS, "community_rate", 0.5, 6, **small)


@pytest.mark.filterwarnings("ignore:the search learnt only")
def test_discrete_time_runs_whole_cycles_and_survives_its_start():
    found = hh.estimate_threshold(
        hh.AlternatingSIS,
        "infection_probability",
        *(0.05, 0.7),
        **{"people": 1000, "family_steps": 2, "until": 60, "effort": 1, "rng": SEED},
    )
    assert found["until"][0] == 81
    assert holds(found, 0.22)


@pytest.mark.parametrize(
    ("arguments", "more", "message"),
    [
        ((hh.BallSIR, "network_rate", 0, 1), {}, "not endemic"),
        (("liu-sis", "network_rate", 0, 1), {}, "model class"),
        ((hh.GhoshalSIS, "comunity_rate", 0, 1), {}, "community_rate"),
        ((hh.GhoshalSIS, "community_rate", 1, 1), {}, "below high"),
        ((hh.GhoshalSIS, "community_rate", 0, math.inf), {}, "high must be"),
        ((hh.GhoshalSIS, "community_rate", 0, 1), {"initial_infected": 1}, "leave it out"),
        ((hh.GhoshalSIS, "community_rate", 0, 1), {"community_rate": 1}, "leave it out"),
        (
            (hh.GhoshalSIS, "community_rate", 0, 1),
            {"interventions": hh.ImportedCases(rate=1)},
            "imported cases",
        ),
    ],
)
def test_bad_input(arguments, more, message):
    with pytest.raises(hh.InputError, match=message):
        hh.estimate_threshold(*arguments, **more)


@pytest.mark.slow
def test_the_contact_process():
    given = {"effort": 1_000_000, "rng": SEED, "household_size": 1, "reach": 1}
    assert_finds(3.298, hh.GhoshalSIS, "community_rate", 2, 4, **given)


@pytest.mark.slow
@pytest.mark.parametrize("model", [hh.LiuSIS, hh.VitalSIS])
def test_annealed_networks_agree_with_theory(model):
    exact = model.theory_for(annealed=True).threshold
    given = {"effort": 1, "rng": SEED, "annealed": True}
    assert_finds(exact, model, "network_rate", 0.8 * exact, 1.4 * exact, **given)
