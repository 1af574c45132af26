"""Attack rate over a grid of two rates, with Mesa's own batch_run."""

import inspect
from pathlib import Path
from typing import Literal

import matplotlib.pyplot as plt
import mesa
import numpy as np
import pandas as pd
import typer

import household_abm as hh

SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))


def main(size: Literal["tiny", "quick"] = "quick", out: Path = Path()) -> None:
    """Draw the figure into the folder OUT."""
    out.mkdir(parents=True, exist_ok=True)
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
    figure, ax = plt.subplots(layout="constrained")
    mesh = ax.pcolormesh(means.columns, means.index, means, vmin=0, vmax=1)
    ax.plot(theory.critical_rate, theory.household_rate, color="white", label="R* = 1")
    ax.set(xlabel="network rate", ylabel="household rate")
    ax.set_title(f"{len(seeds)} runs a cell among 1,000 households")
    ax.legend(facecolor="0.6")
    figure.colorbar(mesh, label="mean attack rate")
    figure.savefig(out / "batch_run.png", dpi=80)


if __name__ == "__main__":
    typer.run(main)
