"""Ball and Sirl: outbreaks among children and adults, and whom to vaccinate."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

Size = Literal["tiny", "quick", "paper"]
SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))
RUNS = {"tiny": 100, "quick": 3000, "paper": 10_000}
WITH_THEORY = ["random", "households", "equalizing", "optimal"]
STRATEGIES = {
    "random": "children at random",
    "households": "whole households",
    "equalizing": "equalizing",
    "optimal": "optimal",
    "acquaintance": "acquaintances",
    "highest_degree": "most neighbours first",
}


def outbreaks(size: Size) -> Figure:
    figure = Figure((11, 3.6), layout="constrained")
    figure.suptitle(f"{RUNS[size]:,} outbreaks each; the lines are theory")
    *histograms, chance = figure.subplots(1, 3)
    theory = SCENARIO.build().theory
    print(theory.r_star, theory.p_major_by_type, theory.final_size_by_type)
    for ax, households in zip(histograms, [20, 200], strict=True):
        table = hh.final_sizes(SCENARIO, RUNS[size], households=households)
        ax.hist(table.attack_rate, np.linspace(0, 1, 41))
        ax.axvline(theory.final_size, color="black")
        ax.set(title=f"{households} households", xlabel="share infected", ylabel="outbreaks")
    counts = [20, 50, 100, 200, 500, 1000]
    for color, kind in ("C0", "child"), ("C1", "adult"):
        runs = (
            hh.final_sizes(SCENARIO, RUNS[size], households=n, initial_type=kind) for n in counts
        )
        found = pd.DataFrame(map(hh.major_outbreaks, runs), counts)
        print(kind, found[["p_major", "final_size_child", "final_size_adult"]], sep="\n")
        spread = [found.p_major - found.p_major_low, found.p_major_high - found.p_major]
        chance.errorbar(counts, found.p_major, spread, fmt="o", markersize=4, color=color)
        chance.axhline(theory.p_major_by_type[kind], color=color, label=f"first case: {kind}")
    chance.set(xscale="log", xlabel="households", ylabel="chance of a major outbreak")
    chance.legend(loc="center right")
    return figure


def vaccination(size: Size) -> Figure:
    """The talk's vaccine halves a child's susceptibility and infectivity, and is not for adults."""
    households, runs = {"tiny": (50, 1), "quick": (3000, 30), "paper": (10_000, 200)}[size]
    vaccine = hh.Vaccination("random", 0, susceptibility=0.5, infectivity=0.5, among="child")
    strategy, coverage = "vaccination.strategy", "vaccination.coverage"
    shares = np.linspace(0, 1, 3 if size == "tiny" else 21)
    fine = np.linspace(0, 1, 3 if size == "tiny" else 101)
    grid = {"vaccination": vaccine, strategy: WITH_THEORY, coverage: fine}
    theory = hh.theory_table(SCENARIO, grid, ["r_star", "final_size"])
    grid |= {strategy: list(STRATEGIES), coverage: shares[2::3]}
    # So many first cases make an outbreak all but certain, and add little to its size.
    rows = hh.sweep(SCENARIO, grid | {"households": households, "initial_infected": 30}, runs)
    print(theory.pivot_table("final_size", coverage, strategy).round(3)[10::15])
    print(rows.pivot_table("attack_rate", coverage, strategy).round(3).to_string())
    for table in theory, rows:
        table[strategy] = table[strategy].map(STRATEGIES)

    figure = Figure((10, 4), layout="constrained")
    figure.suptitle(f"Lines: theory. Points: {runs} runs among {households:,} households")
    left, right = figure.subplots(1, 2)
    plot_means(theory, coverage, "final_size", strategy, left, fmt="-", label=None)
    plot_means(rows, coverage, "attack_rate", strategy, left)
    left.set(xlabel="share of children vaccinated", ylabel="final size")
    plot_means(theory, coverage, "r_star", strategy, right, fmt="-")
    right.set(xlabel="share of children vaccinated", ylabel="R*")
    return figure


if __name__ == "__main__":
    figure_script(outbreaks, vaccination)
