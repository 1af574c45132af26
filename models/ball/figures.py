"""Ball, Sirl and Trapman: outbreaks among households on a random network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script

Size = Literal["tiny", "quick", "paper"]
SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))
RUNS = {"tiny": 100, "quick": 3000, "paper": 10_000}
MATES = np.arange(96) / 10
NAMES = {"p_major": "chance of a major outbreak", "final_size": "final size of a major outbreak"}


def panels(count: int, title: str) -> tuple[Figure, np.ndarray]:
    figure = Figure((10, 3.8), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(1, count)


def simulated(points: list[dict], size: Size) -> pd.DataFrame:
    tables = (hh.final_sizes(SCENARIO, RUNS[size], **point) for point in points)
    return pd.DataFrame(map(hh.major_outbreaks, tables))


def bars(ax: Axes, x: Sequence[float], found: pd.DataFrame, name: str, color: str) -> None:
    spread = [found[name] - found[f"{name}_low"], found[f"{name}_high"] - found[name]]
    marker = "os^Dv"[int(color[1:])]
    ax.errorbar(x, found[name], spread, fmt=marker, mfc="none", elinewidth=1, color=color)


def histograms(size: Size) -> Figure:
    figure, axes = panels(2, f"{RUNS[size]:,} outbreaks; the line is theory's final size")
    for ax, households in zip(axes, [50, 150], strict=True):
        table = hh.final_sizes(SCENARIO, RUNS[size], households=households)
        ax.hist(table.attack_rate, np.linspace(0, 1, 51))
        ax.axvline(SCENARIO.build().theory.final_size, color="black")
        ax.set(title=f"{households} households", xlabel="share infected", ylabel="outbreaks")
    return figure


def convergence(size: Size) -> Figure:
    figure, axes = panels(2, f"{RUNS[size]:,} outbreaks a point; the lines are theory")
    households = [25, 50, 100, 200, 400, 800, 1600]
    laws = {
        "Poisson degrees, mean 8": "poisson(8)",
        "power law 3.5, flat up to 10": "power_law(3.5, flat_until=10)",
    }
    for color, (label, degree) in zip(["C0", "C1"], laws.items(), strict=True):
        found = simulated([{"degree": degree, "households": n} for n in households], size)
        theory = hh.theory_table(SCENARIO, {"degree": degree}, [*NAMES, "mean_degree"]).iloc[0]
        print(found.set_axis(households)[[*NAMES, "near_cutoff"]], theory.tail(3), sep="\n")
        for ax, name in zip(axes, NAMES, strict=True):
            bars(ax, households, found, name, color)
            ax.axhline(theory[name], color=color, label=label)
            ax.set(xscale="log", xlabel="households", ylabel=NAMES[name])
    axes[1].legend()
    return figure


def degrees(size: Size) -> Figure:
    ax = Figure(layout="constrained").subplots()
    laws = {
        "constant": [f"constant({k})" for k in range(1, 21)],
        "Poisson": [f"poisson({k / 8})" for k in range(1, 161)],
        "geometric": [f"geometric(mean={k / 8})" for k in range(1, 161)],
        "power 3.5, flat start": [f"power_law(3.5, flat_until={k})" for k in range(1, 24)],
        "power 1.5, cut off": [f"power_law(1.5, cutoff={k**2})" for k in range(1, 43, 2)],
    }
    fixed = {"composition": 3, "infectious_period": 1, "households": 2000}
    for number, (name, texts) in enumerate(laws.items()):
        theory = hh.theory_table(SCENARIO, fixed | {"degree": texts}, ["mean_degree", "p_major"])
        dashes = ["--", "-", "-.", ":", "-"][number]
        ax.plot(theory.mean_degree, theory.p_major, f"C{number}{dashes}", label=name)
        some = theory[len(theory) // 3 :: len(theory) // 3]
        found = simulated([fixed | {"degree": text} for text in some.degree], size)
        bars(ax, some.mean_degree, found, "p_major", f"C{number}")
        print(some[["degree", "mean_degree", "p_major"]].assign(simulated=found.p_major.values))
    ax.set(xlabel="mean degree", ylabel=NAMES["p_major"], xlim=(0, 20))
    ax.set_title(f"Theory, and {RUNS[size]:,} outbreaks among 2,000 households")
    ax.legend()
    return ax.figure


def with_ten_contacts(mates: Sequence[float]) -> list[dict]:
    """Return points at which a person has Poisson(10) contacts, so many of them at home."""
    return [
        {"composition": f"poisson({mu})" if mu else 1, "degree": f"poisson({10 - mu})"}
        for mu in mates
    ]


def standard_network(size: Size) -> Figure:
    mates = MATES[:: 30 if size == "tiny" else 1]
    table = hh.theory_table(SCENARIO, with_ten_contacts(mates), "critical_common_rate")
    print(table.critical_common_rate.set_axis(mates)[::5])
    ax = Figure(layout="constrained").subplots()
    ax.plot(mates, table.critical_common_rate, label="with households")
    ax.axhline(
        table.critical_common_rate[0], color="C1", ls="--", label="standard network, same degrees"
    )
    ax.set(
        xlabel="mean housemates μ",
        ylabel="critical rate, the same at home and outside",
        title="Theory",
    )
    ax.legend()
    return ax.figure


def clustering(size: Size) -> Figure:
    figure, axes = panels(3, f"Theory, and {RUNS[size]:,} outbreaks among 1,000 households")
    mates = MATES[:: 30 if size == "tiny" else 1]
    for color, home, away in ("C0", 0.2, 0.2), ("C1", 1, 1 / 15):
        rates = {"household_rate": home, "network_rate": away}
        points = [point | rates for point in with_ten_contacts(mates)]
        theory = hh.theory_table(SCENARIO, points, ["clustering", "r_star", *NAMES])
        found = simulated(points[::20], size)
        print(theory.iloc[::20, -4:].round(3), found[list(NAMES)].round(3), sep="\n")
        for ax, name in zip(axes, ["r_star", *NAMES], strict=True):
            label = f"rate {home} at home, {away:.2g} outside"
            ax.plot(theory.clustering, theory[name], color, label=label)
            ax.set(xlabel="clustering", ylabel=NAMES.get(name, "R*"))
            if name in NAMES:
                bars(ax, theory.clustering[::20], found, name, color)
    axes[0].set_ylim(bottom=0)
    axes[0].legend(loc="lower left")
    return figure


if __name__ == "__main__":
    figure_script(histograms, convergence, degrees, standard_network, clustering)
