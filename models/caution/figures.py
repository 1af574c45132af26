"""How much care at home is worth, and how fast it must come."""

from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

HERE = Path(__file__).parent
SCENARIO = hh.read_scenario(HERE / "scenario.toml", code=HERE / "model.py")


def caution(size: Literal["tiny", "quick"]) -> Figure:
    households, runs = {"tiny": (50, 1), "quick": (3000, 10)}[size]
    grid = {"households": households, "delay": [0, 0.25, 0.5, 1], "caution": np.linspace(0, 1, 6)}
    rows = hh.sweep(SCENARIO, grid, runs)
    # With no delay, caution just lowers the household rate, and Ball's theory applies.
    caution, given = np.linspace(0, 1, 51), SCENARIO.parameters
    rates = {"household_rate": given["household_rate"] * (1 - caution)}
    theory = hh.theory_table(
        hh.BallSIR, rates | {"network_rate": given["network_rate"]}, "final_size"
    )
    print(
        rows.pivot_table("attack_rate", "caution", "delay")
        .assign(theory=theory.final_size[::10].values)
        .round(3)
    )

    ax = plot_means(rows, "caution", "attack_rate", "delay", fmt="o:")
    plot_means(
        theory.assign(caution=caution),
        "caution",
        "final_size",
        ax=ax,
        fmt="-",
        label="theory, no delay",
    )
    ax.set(xlabel="share of contacts at home avoided", ylabel="attack rate", ylim=0)
    ax.set_title(f"{runs} runs a point among {households:,} households")
    return ax.figure


if __name__ == "__main__":
    figure_script(caution)
