"""What isolation, household quarantine and tracing each prevent, and what each costs."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

SCENARIO = hh.read_scenario(Path(__file__).parent / "scenario.toml")
QUARANTINE, TRACING = SCENARIO.parameters["interventions"]
POLICIES = {
    "isolation": [QUARANTINE | {"type": "case_isolation"}],
    "household quarantine": [QUARANTINE],
    "quarantine and tracing": [QUARANTINE, TRACING],
}
DETECTION = "interventions.0.detection"


def tracing(size: Literal["tiny", "quick"]) -> Figure:
    households, runs = {"tiny": (50, 1), "quick": (2000, 60)}[size]
    grid = {"population.households": households, DETECTION: np.linspace(0, 1, 6)}
    rows = pd.concat(
        hh.sweep(SCENARIO, grid | {"interventions": [policy]}, runs).assign(policy=name)
        for name, policy in POLICIES.items()
    )
    rows["days_each"] = rows.isolation_days / (rows.susceptible + rows.recovered)
    means = rows.groupby(["policy", DETECTION], sort=False)[["attack_rate", "days_each"]].mean()
    means["prevented"] = rows.attack_rate[rows[DETECTION] == 0].mean() - means.attack_rate
    means["days_for_each_prevented"] = means.days_each / means.prevented
    print(means.round(3).to_string())

    figure = Figure((13, 4), layout="constrained")
    figure.suptitle(f"{runs} runs a point among {households:,} households")
    benefit, cost, both = figure.subplots(1, 3)
    plot_means(rows, DETECTION, "attack_rate", "policy", benefit, fmt="o-")
    plot_means(rows, DETECTION, "days_each", "policy", cost, fmt="o-")
    for line, (_, one) in zip(benefit.containers, means.groupby("policy", sort=False), strict=True):
        both.plot(one.prevented, one.days_each, "o-", color=line[0].get_color())
    cost.get_legend().remove()
    benefit.set(xlabel="share of cases with symptoms who are detected", ylabel="attack rate")
    cost.set(xlabel=benefit.get_xlabel(), ylabel="days at home, per person")
    both.set(xlabel="infections prevented, per person", ylabel=cost.get_ylabel())
    return figure


if __name__ == "__main__":
    figure_script(tracing)
