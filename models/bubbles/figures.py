"""What support bubbles add to an outbreak, by the contact that a lockdown leaves."""

from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

HERE = Path(__file__).parent
SCENARIO = hh.read_scenario(HERE / "scenario.toml", code=HERE / "model.py")
RATE = "layers.community.rate"


def bubbles(size: Literal["tiny", "quick"]) -> Figure:
    households, runs = {"tiny": (50, 1), "quick": (2000, 20)}[size]
    grid = {"population.households": households, RATE: np.linspace(0.04, 0.16, 7)}
    rows = hh.sweep(SCENARIO, grid | {"who": ["nobody", "single", "everyone"]}, runs)
    print(rows.pivot_table("attack_rate", RATE, "who").round(3))
    ax = plot_means(rows, RATE, "attack_rate", "who", fmt="o-")
    ax.set(xlabel="contacts of a case outside the home, per day", ylabel="attack rate")
    ax.set_title(f"Who may form a bubble: {runs} runs a point among {households:,} households")
    return ax.figure


if __name__ == "__main__":
    figure_script(bubbles)
