"""What household quarantine on symptoms prevents, and what it costs."""

from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

HERE = Path(__file__).parent
SCENARIO = hh.read_scenario(HERE / "scenario.toml", code=HERE / "model.py")


def quarantine(size: Literal["tiny", "quick"]) -> Figure:
    households, runs = {"tiny": (50, 1), "quick": (2000, 40)}[size]
    grid = {"population.households": households, "reporting": np.linspace(0, 1, 6)}
    rows = hh.sweep(SCENARIO, grid | {"delay": [0, 1, 3]}, runs)
    rows["days_each"] = rows.isolation_days / (rows.susceptible + rows.recovered)
    # With no delay, the built-in intervention has the same rule, which checks the subclass.
    built_in = hh.HouseholdQuarantine(SCENARIO.parameters["days"], state="symptomatic")
    detection = "interventions.detection"
    grid |= {"reporting": 0, "interventions": built_in, detection: grid["reporting"]}
    check = hh.sweep(SCENARIO, grid, runs)
    print(rows.pivot_table(["attack_rate", "days_each"], "reporting", "delay").round(3))
    print(check.groupby(detection).attack_rate.agg(["mean", "sem"]).round(3))

    figure = Figure((10, 4), layout="constrained")
    figure.suptitle(f"{runs} runs a point among {households:,} households")
    left, right = figure.subplots(1, 2)
    plot_means(rows, "reporting", "attack_rate", "delay", left, fmt="o-")
    plot_means(check, detection, "attack_rate", ax=left, fmt="x", color="k", label="built in")
    plot_means(rows, "reporting", "days_each", "delay", right, fmt="o-")
    left.set(xlabel="share of cases with symptoms who report", ylabel="attack rate")
    right.set(xlabel=left.get_xlabel(), ylabel="days in quarantine, per person")
    return figure


if __name__ == "__main__":
    figure_script(quarantine)
