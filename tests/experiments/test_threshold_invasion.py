"""Thresholds of diseases that a first wave through everyone would end, against branching theory."""

import math

import pytest

import household_abm as hh
from household_abm.experiments.persistence.course import NaturalHistory

SEED = 1
WANING = hh.Disease.sirs("exponential(mean=1)", "exponential(mean=20)")
STATES = "susceptible", "infected", "recovered"
FATAL = hh.Disease(
    (*STATES, "dead"),
    [
        hh.Transition("infected", {"recovered": 0.7, "dead": 0.3}, 1),
        hh.Transition("recovered", "susceptible", 10),
    ],
    dead="dead",
)
PARTIAL = hh.Disease(
    STATES,
    [hh.Transition("infected", "recovered", 1)],
    susceptibility={"susceptible": 1, "recovered": 0.25},
)

rough = pytest.mark.filterwarnings("ignore:the search learnt only")


class Town(hh.HouseholdModel):
    def __init__(self, rate=1.0, illness=WANING, people=10_000, size=1, network=None, **keywords):
        outside = hh.NetworkLayer(rate, network=network) if network else hh.CommunityLayer(rate)
        layers = [outside, hh.HouseholdLayer(1)]
        super().__init__(hh.RandomHouseholds(people // size, size), illness, layers, **keywords)


def search(low=0.5, high=2.3, model=Town, effort=1, **given):
    return hh.estimate_threshold(model, "rate", low, high, effort=effort, rng=SEED, **given)


def assert_finds(exact, **given):
    """Check that the interval holds the threshold, and shuts out values far from it."""
    found = search(0.4 * exact, 4 * exact, **given)
    # The search tries 1.3 times the threshold, then 0.85, and 0.625 if that is unclear.
    assert 0.62 < found["low"][0] / exact < 1 < found["high"][0] / exact < 1.31
    return found


@rough
@pytest.mark.parametrize("illness", [WANING, hh.Disease.sis(1)], ids=["SIRS", "constant SIS"])
def test_mass_action_has_its_threshold_where_a_case_causes_one_more(illness):
    found = assert_finds(1, illness=illness, effort=500_000)
    near = [one for one in found.attrs["evidence"] if 0.7 < one["value"] < 1.2]
    assert near
    for one in near:
        assert abs(one["reproduction_number"] - one["value"]) < 4 * one["standard_error"]


@rough
@pytest.mark.slow
@pytest.mark.parametrize(
    ("exact", "given"),
    [
        (1 / 7, {"illness": hh.Disease.sirs("gamma(shape=5, mean=7)", 365)}),
        (1, {"illness": hh.Disease.sis("lognormal(mean=1, sd=3)")}),
        # A housemate is infected with chance 1 - 1/e, and neither of them twice.
        (1 / (2 - math.exp(-1)), {"illness": hh.Disease.sirs(1, 1000), "size": 2}),
        # A case has three neighbours left, and must infect each with chance 1/3.
        (math.log(1.5), {"illness": hh.Disease.sirs(1, 1000), "network": "regular(4)"}),
        # In the end everyone has been infected once, and is a quarter as susceptible.
        (4, {"illness": PARTIAL}),
    ],
    ids=["long immunity", "heavy tail", "pairs", "network", "partial immunity"],
)
def test_other_diseases_and_contacts_agree_with_theory(exact, given):
    assert_finds(exact, effort=800_000, **given)


@pytest.mark.parametrize(("low", "high", "side"), [(0, 0.5, "dies out"), (2, 4, "persists")])
def test_a_range_without_the_threshold_is_refused(low, high, side):
    with pytest.raises(hh.InputError, match=f"{side} at both"):
        search(low, high)


def test_runs_shorter_than_a_case_are_said_to_teach_nothing():
    with pytest.raises(hh.InputError, match=r"learnt nothing.*a later until"):
        search(0.001, 0.004, illness=hh.Disease.sis(200), people=20_000)


def test_a_wide_interval_is_called_a_guess():
    with pytest.warns(UserWarning, match="learnt only .* between 0.5 and 3.25"):
        search(0.5, 6)


@rough
def test_the_dead_are_left_out_of_the_population_that_is_invaded():
    course = NaturalHistory(FATAL, ["person"], 0)
    assert course.lost == pytest.approx(0.3)
    assert course.rest["susceptible"] == 1
    with pytest.warns(UserWarning, match="lost nobody yet"):
        search(illness=FATAL)


@rough
@pytest.mark.parametrize(
    "later",
    [
        {"interventions": hh.ScaleLayer("community", 0.5, start=200)},
        {"vaccination": hh.Vaccination("random", 0.01, duration=200)},
    ],
)
def test_a_later_change_leaves_no_bounds(later):
    with pytest.warns(UserWarning, match="may move it later"):
        found = search(**later)
    assert (found["low"][0], found["high"][0]) == (0, math.inf)


@rough
def test_a_step_of_ones_own_is_warned_of():
    class Stepping(Town):
        def step(self):
            super().step()

    with pytest.warns(UserWarning, match="own code"):
        search(model=Stepping)


@rough
@pytest.mark.filterwarnings("ignore:runs near the threshold")
def test_a_model_that_cannot_record_infections_has_no_lower_bound():
    class Closed(hh.HouseholdModel):
        def __init__(self, rate=1.0, initial_infected=1, step_size=1, rng=None):
            parts = hh.RandomHouseholds(1000, 1), hh.Disease.sis(1), [hh.CommunityLayer(rate)]
            super().__init__(
                *parts, initial_infected=initial_infected, step_size=step_size, rng=rng
            )

    with pytest.warns(UserWarning, match="does not take record_transmissions"):
        assert search(model=Closed, until=27)["low"][0] == 0


@rough
def test_a_published_model_with_short_runs_is_judged_by_generations():
    given = {"households": 20_000, "household_size": 1, "recovery_rate": 1, "until": 9}
    found = hh.estimate_threshold(
        hh.GhoshalSIS, "community_rate", 0.1, 6, effort=1, rng=SEED, **given
    )
    assert math.isnan(found["decay_exponent"][0])
    assert found["low"][0] < 1 < found["high"][0]
