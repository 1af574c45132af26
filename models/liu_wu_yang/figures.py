"""Liu, Wu and Yang: prevalence against the outside rate, on two kinds of network."""

from pathlib import Path
from typing import Literal

import numpy as np
import typer
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import plot_means

Size = Literal["tiny", "quick", "paper"]
SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))


def curves(network: str, rates: np.ndarray, households: int, runs: int) -> Figure:
    """Draw a fixed network, an annealed one and the mean field, for three household rates."""
    grid = {"network": network, "households": households, "household_rate": [0.4, 0.6, 0.8]}
    both = grid | {"annealed": [False, True], "network_rate": rates}
    rows = hh.sweep(SCENARIO, both, replicates=runs, burn_in=100)
    fine = grid | {"network_rate": np.linspace(0, rates[-1], 61)}
    theory = hh.theory_table(SCENARIO, fine, ["prevalence", "threshold"])
    print(rows.pivot_table("mean_prevalence", "network_rate", ["household_rate", "annealed"]))
    print(theory.groupby("household_rate")["threshold"].first())

    ax = plot_means(theory, "network_rate", "prevalence", "household_rate", fmt="-")
    axes = "network_rate", "mean_prevalence", "household_rate", ax
    plot_means(rows[rows.annealed], *axes, label="annealed network", mfc="white", markersize=6)
    plot_means(rows[~rows.annealed], *axes, label="fixed network", fmt="s:")
    ax.set(xlabel="outside rate λ", ylabel="prevalence (lines: mean field)")
    ax.set_title(f"{network}: {households:,} households, runs a point: {runs}")
    return ax.figure


def regular(size: Size) -> Figure:
    """Figure 1, and long runs near the threshold that the paper puts at 0.026."""
    households, runs = {"tiny": (200, 1), "quick": (3000, 4), "paper": (10_000, 200)}[size]
    near = {"annealed": [False, True], "network_rate": [0.024, 0.028, 0.036, 0.04]}
    long = {"households": 200 if size == "tiny" else 10_000, "step_size": 10}
    rows = hh.sweep(SCENARIO, near | long, until=2000, burn_in=1500)
    print(rows.pivot_table("mean_prevalence", "network_rate", "annealed"))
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
