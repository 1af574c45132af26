"""`estimate_growth` as it is called, and its arithmetic on means that are known exactly."""

import math
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import household_abm as hh
from household_abm.experiments.growth import estimate, windows
from household_abm.experiments.growth.counting import count_run
from household_abm.experiments.growth.estimate import QUANTITIES, with_interval
from household_abm.experiments.growth.measured import Measured
from household_abm.experiments.growth.model_under_test import ModelUnderTest, as_built
from household_abm.experiments.growth.plan import Plan
from household_abm.experiments.runner import Job, Run

SIR = hh.Disease.sir("exponential(mean=1)")
BASE = {
    "population": hh.RandomHouseholds(300, 2),
    "disease": SIR,
    "layers": [hh.HouseholdLayer(0.5), hh.CommunityLayer(1.2)],
}
QUICK = {"effort": 20_000, "workers": 1}
PLAN = Plan(people=2000, first_cases=10, cases=100, bin=1 / 16, wait=48, width=32, shift=24)


def under_test(cls=hh.HouseholdModel, **changes):
    return ModelUnderTest.of(cls, BASE | changes)


def test_a_model_and_its_class_agree_and_what_starts_later_is_left_out():
    model = hh.HouseholdModel(**BASE, initial_infected=0.1, rng=3)
    result = hh.estimate_growth(model, **QUICK)
    assert model.clock == 0
    assert list(result.index) == [q + end for q in QUANTITIES for end in ("", "_low", "_high")]
    for name in QUANTITIES:
        assert result[f"{name}_low"] < result[name] < result[f"{name}_high"]
    assert result["doubling_time"] == pytest.approx(math.log(2) / result["growth_rate"])
    assert result.attrs["seed"] == 3
    assert result.attrs["people"] > 600

    later = [hh.ScaleLayer("community", 0, start=1), hh.ImportedCases(5)]
    scenario = hh.Scenario(hh.HouseholdModel, BASE, seed=3)
    with pytest.warns(UserWarning, match="ScaleLayer is left out"):
        assert hh.estimate_growth(scenario, interventions=later, **QUICK).equals(result)


@pytest.mark.parametrize("bias", [1, math.nan])
def test_growth_is_given_where_r0_is_too_vague(bias, monkeypatch):
    clear = Measured(0.5, np.zeros(20))
    found = {"growth_rate": clear, "household_share": clear, "r0": clear._replace(bias=bias)}
    monkeypatch.setattr(estimate, "measure_spread", lambda *_, **__: (found, {}, []))
    monkeypatch.setattr(estimate, "measure_at_home", lambda *_: clear)
    with pytest.warns(UserWarning, match="r0 is not given"):
        result = hh.estimate_growth(hh.HouseholdModel, **BASE)
    assert list(result.index[result.isna()]) == ["r0", "r0_low", "r0_high"]


@pytest.mark.parametrize(
    ("model", "keywords", "message"),
    [
        ("BallSIR", {}, "expected a model class"),
        (hh.BallSIR, {"effort": 5}, "effort must be"),
        (hh.BallSIR, {"workers": 0}, "workers must be"),
        (hh.BallSIR, {"rng": "x"}, "rng must be"),
        (hh.BallSIR, {"houshold": 5}, "did you mean"),
        (hh.BallSIR, {"initial_infected": 5}, "leave it out"),
        (hh.AlternatingSIS, {}, "discrete time"),
        (hh.HouseholdModel, BASE | {"initial_states": {"recovered": 1}}, "nobody is in a state"),
    ],
)
def test_bad_input_is_refused(model, keywords, message):
    with pytest.raises(hh.InputError, match=message):
        hh.estimate_growth(model, **keywords)


def test_a_small_given_network_is_refused():
    layer = hh.NetworkLayer(1, network=nx.random_regular_graph(5, 100, seed=1))
    keywords = BASE | {"population": hh.RandomHouseholds(100, 1), "layers": [layer]}
    with pytest.raises(hh.InputError, match="cannot be enlarged"):
        hh.estimate_growth(hh.HouseholdModel, rng=1, **keywords, **QUICK)


def test_changes_to_a_built_model_are_not_lost_in_silence():
    model = hh.HouseholdModel(**BASE, rng=1)
    model.everyone.susceptibility[:] = 0.5
    with pytest.raises(hh.InputError, match="changed after it was built"):
        hh.estimate_growth(model)
    model.run(until=1)
    assert "as it was built" in as_built(model)[1][0]


def test_a_fixed_number_of_immune_people_is_not_diluted():
    class Shielded(hh.HouseholdModel):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            self.everyone.susceptibility[:300] = 0

    assert under_test(Shielded).size is None
    assert under_test(initial_states={"recovered": 0.5}).size == ("population.households", 300)


def test_a_subclass_with_first_cases_of_its_own_is_refused():
    class Town(hh.HouseholdModel):
        def __init__(self, rng=None):
            super().__init__(**BASE, initial_infected=5, rng=rng)

    with pytest.raises(hh.InputError, match="let Town pass initial_infected"):
        hh.estimate_growth(Town)


def counted(tested):
    run = Run(tested.recipe(PLAN.people), 1, True)
    return Job(partial(count_run, tested, PLAN))(run)


def test_rates_that_change_are_noticed_but_for_a_schedule():
    class Lockdown(hh.HouseholdModel):
        def step(self):
            if self.clock >= 1:
                self.rates["community"] = 1.1
            super().step()

    assert counted(under_test(Lockdown))[1] == {"community"}
    weekly = under_test(schedule=hh.Schedule(7, {"community": (0, 5)}))
    assert counted(weekly)[1] == set()


def test_cases_without_a_source_are_refused():
    class Travel(hh.HouseholdModel):
        def step(self):
            super().step()
            next(one for one in self.agents if one.state == "susceptible").state = "infected"

    with pytest.raises(hh.InputError, match="without a source"):
        counted(under_test(Travel))


@pytest.mark.parametrize("r0", [0.5, 1, 3])
def test_windows_recover_a_birth_and_death_process(r0):
    """With recovery at rate 1, generation g arrives at r0^g times a gamma density of shape g."""
    time, generation = (np.arange(PLAN.bins) + 0.5) * PLAN.bin, np.arange(80)
    cases = np.nan_to_num(float(r0) ** generation * stats.gamma.pdf(time[:, None], generation))
    new = cases.sum(axis=1)
    found = windows.measure(windows.Counts(cases, cases, 0.3 * new, 0 * new), PLAN, PLAN.wait)
    assert found == pytest.approx([r0 - 1, math.log(r0), 0.3, 0], abs=1e-6)


def test_late_infections_are_allowed_for():
    plan = replace(PLAN, wait=64)
    edges = np.r_[0, np.arange(plan.bins) + 0.5, np.inf] * plan.bin
    intervals = np.diff(stats.expon.cdf(edges))
    # The error of the bins is of the order of their width squared.
    assert windows.shortfall_of_r0(intervals, plan) == pytest.approx(0, abs=plan.bin**2)
    intervals[-1] += 1  # As many again come too late to be seen.
    assert windows.shortfall_of_r0(intervals, plan) == pytest.approx(math.log(2), abs=plan.bin**2)


def test_a_decline_has_no_doubling_time():
    found = Measured(-0.01, np.zeros(20), bias=0.02)
    assert with_interval("doubling_time", found) == (math.inf, math.log(2) / 0.01, math.inf)
