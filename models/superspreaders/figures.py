"""Superspreading makes major outbreaks rarer, at the same mean infectivity."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script

HERE = Path(__file__).parent
SCENARIO = hh.read_scenario(HERE / "scenario.toml", code=HERE / "model.py")


def superspreaders(size: Literal["tiny", "quick"]) -> Figure:
    runs, shapes = {"tiny": (20, [0.5, 5]), "quick": (600, [0.1, 0.2, 0.5, 1, 2, 5, 10])}[size]
    tables = (hh.final_sizes(SCENARIO, runs, dispersion=shape) for shape in shapes)
    found = pd.DataFrame(map(hh.major_outbreaks, tables), shapes)
    # Only infectivity times period matters, so Ball's theory with a gamma period applies.
    fine = np.geomspace(0.05, 10, 10 if size == "tiny" else 160)
    grid = {"infectious_period": [f"gamma(shape={shape}, mean=1)" for shape in fine]}
    grid |= {"network_rate": SCENARIO.parameters["network_rate"]}
    theory = hh.theory_table(hh.BallSIR, grid, ["p_major", "final_size"])

    ax = Figure(layout="constrained").subplots()
    names = {"p_major": "chance of a major outbreak", "final_size": "its final size"}
    for color, name in zip(["C0", "C1"], names, strict=True):
        found[f"theory's {name}"] = np.interp(np.log(shapes), np.log(fine), theory[name])
        bars = [found[name] - found[f"{name}_low"], found[f"{name}_high"] - found[name]]
        ax.errorbar(shapes, found[name], bars, fmt="o", markersize=4, color=color)
        ax.plot(fine, theory[name], color, label=names[name])
    print(found.filter(regex="(major|size)$").round(3))
    ax.set(xscale="log", xlabel="dispersion k", ylim=(0, 1))
    ax.set_title(f"Lines: theory. Points: {runs:,} outbreaks among 500 households")
    ax.legend()
    return ax.figure


if __name__ == "__main__":
    figure_script(superspreaders)
