"""Ghoshal, Sander and Sokolov: simulations beside the self-consistent field."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

Size = Literal["tiny", "quick", "paper"]
SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))
SIZES = {"tiny": (100, 1), "quick": (1000, 4), "paper": (1000, 40)}
WORDS = {
    "household_rate": "household rate",
    "household_size": "household size",
    "community_rate": "outside rate",
}


def named(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """Add the column `curve`, which says in words what `by` is."""
    return table.assign(curve=[f"{WORDS[by]} {value:g}" for value in table[by]])


def spread(model: hh.HouseholdModel) -> float:
    return float(np.std([household.count("infected") for household in model.households]))


def endemic_level(size: Size) -> Figure:
    households, runs = SIZES[size]
    figure = Figure((10, 7), layout="constrained")
    figure.suptitle(f"Lines: theory. Points: {runs} runs among {households:,} households")
    varied = {"household_rate": [0.1, 0.5, 1, 2], "household_size": [1, 2, 3, 5]}
    titles = "Households of 3", "Household rate 0.5"
    for (top, bottom), by, title in zip(figure.subplots(2, 2).T, varied, titles, strict=True):
        grid = {by: varied[by], "community_rate": np.linspace(0, 2, 11 if size == "tiny" else 401)}
        theory = hh.theory_table(SCENARIO, grid, ["prevalence", "household_sd", "threshold"])
        grid |= {"community_rate": np.arange(1, 8, 2 if size == "tiny" else 1) / 3.5}
        grid |= {"households": households, "step_size": 10, "model_reporters": {"sd": spread}}
        rows = hh.sweep(SCENARIO, grid, runs, until=100, burn_in=50)
        print(theory.groupby(by).threshold.first())
        theory, rows = named(theory, by), named(rows, by)
        plot_means(theory, "community_rate", "prevalence", "curve", top, fmt="-")
        plot_means(rows, "community_rate", "mean_prevalence", "curve", top, label=None)
        plot_means(theory, "community_rate", "household_sd", "curve", bottom, fmt="-", label=None)
        plot_means(rows, "community_rate", "sd", "curve", bottom, label=None)
        top.set(title=title, xlabel="", ylabel="endemic level f")
        bottom.set(xlabel="outside rate B", ylabel="cases in a household:\nstandard deviation")
    return figure


def time_series(size: Size) -> Figure:
    households, runs = SIZES[size]
    model = SCENARIO.build(households=households, step_size=0.5)
    table, theory = model.run(until=400 * runs), model.theory
    level = table.prevalence[table.time > 50]
    band = theory.household_sd / model.parameters["household_size"] / np.sqrt(households)
    print(f"mean {level.mean():.4f}, theory {theory.prevalence:.4f}")
    print(f"standard deviation {level.std():.4f}, for independent households {band:.4f}")

    shown = table[table.time <= 200]
    course = theory.time_course(shown.time)
    ax = Figure((8, 3.6), layout="constrained").subplots()
    ax.plot(shown.time, shown.prevalence, linewidth=0.8, label="one run")
    ax.plot(course.time, course.prevalence, color="black", label="self-consistent field")
    label = "± one standard deviation, if households were independent"
    ax.axhspan(theory.prevalence - band, theory.prevalence + band, color="0.85", label=label)
    ax.set(xlabel="time", ylabel="prevalence", title=f"{households:,} households", ylim=0)
    ax.legend(loc="lower right")
    return ax.figure


def reach(size: Size) -> Figure:
    households, runs = SIZES[size]
    grid = {"community_rate": [0.6, 1, 2], "households": households}
    rows = hh.sweep(SCENARIO, grid | {"reach": [1, 2, 3, 5, 10, 20, 50, 200]}, runs, burn_in=200)
    theory = hh.theory_table(SCENARIO, grid | {"reach": [1, 200]}, "prevalence")
    print(rows.pivot_table("mean_prevalence", "reach", "community_rate").round(3))
    print(theory.groupby("community_rate").prevalence.first().round(3))
    theory, rows = named(theory, "community_rate"), named(rows, "community_rate")
    ax = plot_means(theory, "reach", "prevalence", "curve", fmt="-", label=None)
    plot_means(rows, "reach", "mean_prevalence", "curve", ax)
    ax.set(xscale="log", xlabel="households reached on each side", ylabel="endemic level f")
    ax.set_title(f"Lines: theory. Points: {runs} runs among {households:,} households")
    return ax.figure


if __name__ == "__main__":
    figure_script(endemic_level, time_series, reach)
