"""Studies that start from a scenario, and the tables that stand beside their runs."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pytest

import household_abm as hh

FIXED = {"households": 50, "network_rate": 0.2, "vaccination": hh.Vaccination("random", 0.1)}
SCENARIO = hh.Scenario(hh.BallSIR, FIXED, seed=3, until=2)


def test_a_sweep_takes_parameters_seed_and_end_from_a_scenario():
    grid = {"households": 40, "vaccination.coverage": [0.2, 0.4]}
    expected = hh.sweep(hh.BallSIR, FIXED | grid, replicates=3, until=2, rng=3)
    assert hh.sweep(SCENARIO, grid, replicates=3).equals(expected)
    assert hh.sweep(SCENARIO, {}, until=1).time.tolist() == [1]
    assert hh.sweep(SCENARIO, {}, rng=0).attrs["seed"] == 0


@dataclass
class Masks(hh.Intervention):
    factor: float = 0.5

    def on_start(self):
        self.scale_layer("network", self.factor)


@pytest.mark.parametrize("make", [partial(hh.ScaleLayer, "network"), Masks])
def test_a_dotted_key_changes_an_intervention_given_as_an_object(make):
    grid = {"interventions": make(0.5), "initial_infected": 10, "interventions.factor": [0, 2]}
    rows = hh.sweep(SCENARIO, grid)
    assert rows.infections_network[0] == 0 < rows.infections_network[1]
    with pytest.raises(hh.InputError, match="did you mean 'factor'"):
        hh.sweep(SCENARIO, grid | {"interventions.facter": 1})


def test_final_sizes_and_thresholds_take_a_scenario():
    expected = hh.final_sizes(hh.BallSIR, 50, rng=3, **FIXED | {"households": 20})
    assert hh.final_sizes(SCENARIO, 50, households=20).equals(expected)

    search = {"parameter": "community_rate", "low": 0.3, "high": 3, "until": 27, "effort": 1}
    ignored = {"community_rate": 9, "initial_infected": 1, "step_size": 5}
    scenario = hh.Scenario(hh.GhoshalSIS, {"household_size": 1} | ignored, seed=3)
    expected = hh.estimate_threshold(hh.GhoshalSIS, **search, household_size=1, rng=3)
    assert hh.estimate_threshold(scenario, **search).equals(expected)


def test_a_theory_table_has_the_closed_form():
    grid = {"household_size": 1, "community_rate": [0.5, 2, 4]}
    table = hh.theory_table(hh.GhoshalSIS, grid, ["prevalence", "threshold"])
    assert list(table) == [*grid, "prevalence", "threshold"]
    assert table.prevalence.tolist() == pytest.approx([0, 0.5, 0.75])
    table = hh.theory_table(SCENARIO, {"vaccination.coverage": [0.5]}, "r_star")
    assert table.r_star[0] < SCENARIO.build().theory.r_star


def test_the_mean_degree_is_over_people():
    children = 1.8 / 3
    expected = children * (15 + 4) + (1 - children) * (6 + 10)
    assert hh.MultitypeBallSIR.theory_for().mean_degree == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "quantity", "message"),
    [
        (hh.BallSIR, "rstar", "did you mean 'r_star'"),
        (hh.AlternatingSIS, "threshold", "no formula"),
        ("ball-sir", "r_star", "or a Scenario"),
    ],
)
def test_a_theory_table_says_what_it_lacks(model, quantity, message):
    with pytest.raises(hh.InputError, match=message):
        hh.theory_table(model, {}, quantity)


def test_major_outbreaks_leave_out_the_minor_ones():
    cases = np.array([1, 2, 101, 600, 800])
    table = pd.DataFrame({"people": 1000, "first_cases": 2, "cases": cases})
    table["attack_rate"] = table["attack_rate_child"] = cases / 1000
    found = hh.major_outbreaks(table)
    assert (found.p_major, found.final_size, found.final_size_child) == (0.4, 0.7, 0.7)
    assert (found.cutoff, found.near_cutoff) == pytest.approx((0.1, 0.2))
    assert (found.p_major_low, found.p_major_high) == pytest.approx((0.1176, 0.7693), abs=1e-4)
    assert np.isnan(hh.major_outbreaks(table, cutoff=0.9).final_size)
    with pytest.raises(hh.InputError, match="cutoff"):
        hh.major_outbreaks(table, cutoff=20)
    with pytest.raises(hh.InputError, match="final_sizes returns"):
        hh.major_outbreaks(table[["cases"]])


def test_failed_runs_are_not_passed_over_in_silence():
    class Faulty(hh.Person):
        def on_infected(self, source, layer):
            if source:
                raise RuntimeError("no")

    with pytest.warns(UserWarning, match="2 of 2 runs failed.*RuntimeError: no"):
        hh.sweep(SCENARIO, {"agent_class": Faulty, "initial_infected": 20}, replicates=2)
