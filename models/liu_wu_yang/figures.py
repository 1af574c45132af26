"""Liu, Wu and Yang: prevalence against the outside rate, on two kinds of network."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

Size = Literal["tiny", "quick", "paper"]
SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))


def curves(
    title: str, network: str, rates: np.ndarray, households: int, runs: int, size: Size
) -> Figure:
    """Draw an annealed network on the mean field, and a fixed one on both theories."""
    grid = {"network": network, "households": households, "household_rate": [0.4, 0.6, 0.8]}
    both = grid | {"annealed": [False, True], "network_rate": rates}
    rows = hh.sweep(SCENARIO, both, replicates=runs, burn_in=100)
    points = 7 if size == "tiny" else 121
    fine = grid | {"network_rate": np.linspace(0, rates[-1], points)}
    theory = hh.theory_table(SCENARIO, fine, ["prevalence", "threshold", "pairs"])
    theory["pair_prevalence"] = [pairs.prevalence for pairs in theory.pairs]
    theory["pair_threshold"] = [pairs.threshold for pairs in theory.pairs]
    print(rows.pivot_table("mean_prevalence", "network_rate", ["household_rate", "annealed"]))
    print(theory.groupby("household_rate")[["threshold", "pair_threshold"]].first())

    figure = Figure(figsize=(10, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)

    def draw(table: pd.DataFrame, column: str, ax: Axes, **style: Any) -> None:
        table = table.rename(columns={"household_rate": "household rate"})
        plot_means(table, "network_rate", column, "household rate", ax, **style)

    draw(theory, "prevalence", left, fmt=":")
    draw(rows[rows.annealed], "mean_prevalence", left, label="simulated")
    draw(theory, "prevalence", right, fmt=":", label="mean field")
    draw(theory, "pair_prevalence", right, fmt="-", label="pair approximation")
    draw(rows[~rows.annealed], "mean_prevalence", right, label="simulated")
    left.set(
        xlabel="outside rate λ", ylabel="prevalence", title="Annealed network, and the mean field"
    )
    right.set(xlabel="outside rate λ", ylabel="", title="Fixed network")
    figure.suptitle(
        f"{title}: {runs} run{'s' * (runs > 1)} a point among {households:,} households"
    )
    return figure


def regular(size: Size) -> Figure:
    """Figure 1, and long runs near the threshold that the paper puts at 0.026."""
    households, runs = {"tiny": (200, 1), "quick": (3000, 4), "paper": (10_000, 200)}[size]
    near = {"annealed": [False, True], "network_rate": [0.024, 0.028, 0.036, 0.04]}
    long = {"households": 200 if size == "tiny" else 10_000, "step_size": 10}
    rows = hh.sweep(SCENARIO, near | long, until=2000, burn_in=1500)
    print(rows.pivot_table("mean_prevalence", "network_rate", "annealed"))
    for rate in near["network_rate"]:
        found = hh.LiuSIS.theory_for(network_rate=rate)
        print(f"{rate}: mean field {found.prevalence:.3f}, pairs {found.pairs.prevalence:.3f}")
    return curves(
        "Four neighbours each", "regular(4)", np.arange(1, 11) * 0.012, households, runs, size
    )


def scale_free(size: Size) -> Figure:
    """Figure 2."""
    households, runs = {"tiny": (200, 1), "quick": (3000, 4), "paper": (100_000, 1)}[size]
    rates = np.arange(1, 11) * 0.004
    return curves(
        "Barabási-Albert, mean degree 6", "barabasi_albert(3)", rates, households, runs, size
    )


if __name__ == "__main__":
    figure_script(regular, scale_free)
