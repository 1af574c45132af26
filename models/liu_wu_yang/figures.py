"""Liu, Wu and Yang: prevalence against the outside rate, on two kinds of network."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import typer
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import plot_means

Size = Literal["tiny", "quick", "paper"]
SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))


def curves(network: str, rates: np.ndarray, households: int, runs: int) -> Figure:
    """Draw an annealed network on the mean field, and a fixed one on both theories."""
    grid = {"network": network, "households": households, "household_rate": [0.4, 0.6, 0.8]}
    both = grid | {"annealed": [False, True], "network_rate": rates}
    rows = hh.sweep(SCENARIO, both, replicates=runs, burn_in=100)
    fine = grid | {"network_rate": np.linspace(0, rates[-1], 61)}
    theory = hh.theory_table(SCENARIO, fine, ["prevalence", "threshold", "pairs"])
    theory["pair_prevalence"] = [pairs.prevalence for pairs in theory.pairs]
    theory["pair_threshold"] = [pairs.threshold for pairs in theory.pairs]
    print(rows.pivot_table("mean_prevalence", "network_rate", ["household_rate", "annealed"]))
    print(theory.groupby("household_rate")[["threshold", "pair_threshold"]].first())

    figure = Figure(figsize=(10, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)

    def draw(table: pd.DataFrame, column: str, ax: Axes, **style: Any) -> None:
        plot_means(table, "network_rate", column, "household_rate", ax, **style)

    draw(theory, "prevalence", left, fmt=":")
    draw(rows[rows.annealed], "mean_prevalence", left, label="simulated")
    draw(theory, "prevalence", right, fmt=":", label="mean field")
    draw(theory, "pair_prevalence", right, fmt="-", label="pair approximation")
    draw(rows[~rows.annealed], "mean_prevalence", right, label="simulated")
    left.set(xlabel="outside rate λ", ylabel="prevalence", title="Annealed, on the mean field")
    right.set(xlabel="outside rate λ", ylabel="", title="Fixed")
    figure.suptitle(f"{network}: {households:,} households, runs a point: {runs}")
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
    return curves("regular(4)", np.arange(1, 11) * 0.012, households, runs)


def scale_free(size: Size) -> Figure:
    """Figure 2."""
    households, runs = {"tiny": (200, 1), "quick": (3000, 4), "paper": (100_000, 1)}[size]
    return curves("barabasi_albert(3)", np.arange(1, 11) * 0.004, households, runs)


def main(size: Size = "quick", out: Path = Path(), only: str | None = None) -> None:
    """Draw the figures, or only the one named, into the folder OUT."""
    out.mkdir(parents=True, exist_ok=True)
    figures = {draw.__name__: draw for draw in (regular, scale_free)}
    if only and only not in figures:
        raise typer.BadParameter(f"--only takes one of {', '.join(figures)}")
    for name in [only] if only else figures:
        figures[name](size).savefig(out / f"{name}.png", dpi=80)


if __name__ == "__main__":
    typer.run(main)
