"""Liu, Tang and Yang: births, deaths and treatment on three kinds of network."""

from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

Size = Literal["tiny", "quick", "paper"]
SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))
SIZES = {"tiny": (200, 1), "quick": (5000, 3), "paper": (100_000, 1)}
NETWORKS = {
    "Regular, degree 6": "regular(6)",
    "Power law 2.5, cut off at 20": "configuration(power_law(2.5, minimum=3, cutoff=20))",
    "Power law 2.5": "configuration(power_law(2.5, minimum=3))",
}


def curves(size: Size, parameter: str, top: float, label: str) -> Figure:
    """Draw the infected and the healthy against one rate, on each network."""
    sites, runs = SIZES[size]
    figure = Figure((11, 3.8), layout="constrained")
    figure.suptitle(f"Lines: mean field. Points: {runs} run{'s' * (runs > 1)} on {sites:,} sites")
    for ax, name in zip(figure.subplots(1, 3, sharey=True), NETWORKS, strict=True):
        grid = {
            "network": NETWORKS[name],
            parameter: np.linspace(0, top, 9 if size == "tiny" else 241),
        }
        theory = hh.theory_table(SCENARIO, grid, ["prevalence", "threshold", "steady_states"])
        stable = [states.get("endemic", states["disease_free"]) for states in theory.steady_states]
        theory["healthy"] = [state["susceptible"] for state in stable]
        grid |= {"sites": sites, "annealed": [True, False], parameter: np.linspace(0, top, 9)[1:]}
        rows = hh.sweep(SCENARIO, grid, runs, burn_in=50).assign(
            healthy=lambda t: t.susceptible / sites
        )
        print(name, f"threshold at first {theory.threshold[0]:.4f}")
        print(rows.pivot_table("mean_prevalence", parameter, "annealed").round(3))

        plot_means(theory, parameter, "prevalence", ax=ax, fmt="-", color="C1", label="infected")
        plot_means(theory, parameter, "healthy", ax=ax, fmt="-", color="C0", label="healthy")
        for annealed, some in rows.groupby("annealed"):
            style = {"mfc": "none", "markersize": 8} if annealed else {"fmt": "s"}
            kind = "annealed network" if annealed else "fixed network"
            plot_means(some, parameter, "mean_prevalence", ax=ax, color="C1", label=kind, **style)
            plot_means(some, parameter, "healthy", ax=ax, color="C0", **style)
        ax.set(title=name, xlabel=label, ylabel="share of sites")
        ax.label_outer()
    for ax in figure.axes[1:]:
        ax.get_legend().remove()
    return figure


def steady_states(size: Size) -> Figure:
    return curves(size, "network_rate", 0.24, "infection rate λ")


def treatment(size: Size) -> Figure:
    return curves(size, "recovery_rate", 2, "treatment rate γ, with λ = 0.15")


def thresholds(size: Size) -> Figure:
    sizes = {"tiny": (5000, 1), "quick": (5000, 1_500_000), "paper": (100_000, 20_000_000)}
    sites, effort = sizes[size]
    ax = Figure(layout="constrained").subplots()
    for color, name in zip(["C0", "C1", "C2"], NETWORKS, strict=True):
        grid = {"network": NETWORKS[name], "recovery_rate": [0, 0.3, 1, 2]}
        theory = hh.theory_table(SCENARIO, grid, "threshold")
        ax.plot(theory.recovery_rate, theory.threshold, color, label=name)
        for rate in [1] if size == "tiny" else [0.3, 1, 2]:
            given = {"network": NETWORKS[name], "recovery_rate": rate, "sites": sites}
            search = "network_rate", 0.001, 0.3 * (rate + 0.2)
            found = hh.estimate_threshold(SCENARIO, *search, until=54, effort=effort, **given)
            print(name, rate, found[["threshold", "low", "high"]].round(4).values[0])
            bars = [found.threshold - found.low, found.high - found.threshold]
            ax.errorbar([rate], found.threshold, bars, fmt="s", color=color)
    ax.set(xlabel="treatment rate γ", ylabel="threshold of λ")
    ax.set_title(f"Lines: mean field. Points: fixed networks of {sites:,} sites")
    ax.legend()
    return ax.figure


if __name__ == "__main__":
    figure_script(steady_states, thresholds, treatment)
