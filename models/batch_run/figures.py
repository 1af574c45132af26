"""Attack rate over a grid of two rates, with Mesa's own batch_run."""

import inspect
from pathlib import Path
from typing import Literal

import mesa
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script

SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))


def batch_run(size: Literal["tiny", "quick"]) -> Figure:
    points, seeds, processes = {"tiny": (3, [1], 1), "quick": (21, list(range(40)), None)}[size]
    rates = {
        "household_rate": np.linspace(0, 2, points).tolist(),
        "network_rate": np.linspace(0, 0.2, points).tolist(),
    }
    parameters = SCENARIO.parameters | rates
    if "rng" in inspect.signature(mesa.batch_run).parameters:  # Mesa 3.5
        results = mesa.batch_run(hh.BallSIR, parameters, number_processes=processes, rng=seeds)
    else:  # Mesa 3.3
        results = mesa.batch_run(hh.BallSIR, parameters | {"rng": seeds}, processes)
    means = pd.DataFrame(results).pivot_table("attack_rate", "household_rate", "network_rate")
    print(means.iloc[::5, ::5].round(3))

    theory = hh.theory_table(SCENARIO, {"household_rate": rates["household_rate"]}, "critical_rate")
    figure = Figure(layout="constrained")
    ax = figure.subplots()
    mesh = ax.pcolormesh(means.columns, means.index, means, vmin=0, vmax=1, rasterized=True)
    ax.plot(theory.critical_rate, theory.household_rate, color="white", label="R* = 1")
    ax.set(xlabel="network rate", ylabel="household rate")
    ax.set_title(f"{len(seeds)} runs a cell among 1,000 households")
    ax.legend(frameon=True, facecolor="0.6")
    figure.colorbar(mesh, label="mean attack rate")
    return figure


if __name__ == "__main__":
    figure_script(batch_run)
