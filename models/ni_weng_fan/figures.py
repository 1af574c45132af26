"""Ni, Weng and Fan: figures 2 to 6, and the effect of size and of the first cases."""

from functools import cache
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
PEOPLE = {"tiny": 300, "quick": 10_000, "paper": 10_000}
RUNS = {"tiny": 1, "quick": 10, "paper": 200}
CASES = {"A": "barabasi_albert({m})", "B": "watts_strogatz({k}, 0.01)"}
OPEN = {"linestyle": "-", "linewidth": 1}
"""Lines with an open marker each, for curves that coincide."""
CLUSTERING = {"model_reporters": {"C": lambda model: model.network_statistics()["clustering"]}}


def network(case: str, m: int) -> dict[str, str]:
    return {"public_network": CASES[case].format(m=m, k=2 * m)}


def single(people: int) -> dict[str, int]:
    """Return the parameters of one plain network: a single public, and no time at home."""
    return {"people": people, "public_size": people, "family_steps": 0}


def panels(title: str, size: Size) -> tuple[Figure, np.ndarray]:
    figure = Figure((10, 4), layout="constrained")
    figure.suptitle(f"{title}; runs a point: {RUNS[size]}")
    return figure, figure.subplots(1, 2, sharey=True)


@cache
def curve(size: Size, **parameters: Any) -> pd.DataFrame:
    chances = [0.3, 0.6] if size == "tiny" else [0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6]
    grid = parameters | {"infection_probability": chances}
    return hh.sweep(SCENARIO, grid, RUNS[size], burn_in=360)


def prevalence(ax: Axes, size: Size, curves: dict[str, dict], **style: Any) -> None:
    """Draw the mean over surviving runs, as the paper does, or 0 where none survives."""
    usual = SCENARIO.parameters | {"people": PEOPLE[size]}
    rows = pd.concat(curve(size, **usual | own).assign(curve=name) for name, own in curves.items())
    rows["surviving"] = ~rows.extinct
    none = ~rows.groupby(["curve", "infection_probability"]).surviving.transform("any")
    kept = rows[rows.surviving | none].assign(level=lambda t: t.mean_prevalence * t.surviving)
    print(kept.pivot_table("level", "infection_probability", "curve").round(3).to_string())
    print(rows.pivot_table("surviving", "infection_probability", "curve").round(2).to_string())
    plot_means(kept, "infection_probability", "level", "curve", ax, **style or OPEN)
    ax.set(xlabel="λ", ylabel="prevalence in surviving runs")


def figure2(size: Size) -> Figure:
    figure, axes = panels(f"{PEOPLE[size]:,} people", size)
    for ax, case in zip(axes, CASES, strict=True):
        curves = {f"case {case}, m = {m}": network(case, m) for m in (3, 5, 7)}
        plain = network(case, 5) | single(PEOPLE[size])
        prevalence(ax, size, curves | {"one network, m = 5": plain}, fmt="o-")
    return figure


def figures3and4(size: Size) -> Figure:
    figure, (left, right) = panels("Clustering of the public network", size)
    sizes = [300, 600] if size == "tiny" else [300, 1000, 3000, 10_000, 30_000]
    points = {}
    for case, plain in zip(CASES, ["Barabási-Albert", "Watts-Strogatz"], strict=True):
        points[f"case {case}"] = [network(case, 5) | {"people": n} for n in sizes]
        points[plain] = [network(case, 5) | single(n) for n in sizes]
    rows = pd.concat(
        hh.sweep(SCENARIO, [CLUSTERING | p for p in listed], RUNS[size], until=0).assign(curve=name)
        for name, listed in points.items()
    )
    print(rows.pivot_table("C", "people", "curve").round(3))
    plot_means(rows, "people", "C", "curve", left, **OPEN)
    left.set(xscale="log", title="m = 5", ylabel="clustering coefficient")
    left.legend(loc="center", bbox_to_anchor=(0.5, 0.65), frameon=False)
    fixed = CLUSTERING | {"people": PEOPLE[size]}
    rows = pd.concat(
        hh.sweep(SCENARIO, fixed | network(case, m), RUNS[size], until=0).assign(curve=name, m=m)
        for case, name in zip(CASES, ["case A", "case B"], strict=True)
        for m in range(2, 11)
    ).astype({"curve": pd.CategoricalDtype(list(points))})
    print(rows.pivot_table("C", "m", "curve", observed=True).round(3))
    plot_means(rows, "m", "C", "curve", right, **OPEN)
    right.set(title=f"{PEOPLE[size]:,} people", xlabel="links of each new node, m", ylabel="")
    return figure


def figure5(size: Size) -> Figure:
    figure, axes = panels(f"Case A, {PEOPLE[size]:,} people", size)
    places = {"public_steps": "in public", "family_steps": "at home"}
    for ax, (steps, place) in zip(axes, places.items(), strict=True):
        curves = {f"{n} step{'s' * (n > 1)} {place}": {steps: n} for n in (1, 3, 5, 7)}
        prevalence(ax, size, curves)
    return figure


def thresholds(size: Size, parameter: str, values: list[int], ax: Axes) -> None:
    effort = {"tiny": 1, "quick": 6_000_000, "paper": 20_000_000}[size]
    search = {"low": 0.1, "high": 0.6, "effort": effort}
    found = pd.concat(
        hh.estimate_threshold(SCENARIO, "infection_probability", **search, **{parameter: value})
        for value in values
    ).set_axis(values)
    print(found[["threshold", "low", "high"]].rename_axis(parameter).round(3))
    bars = [found.threshold - found.low, found.high - found.threshold]
    ax.errorbar(values, found.threshold, bars, fmt="o-")
    ax.set(ylabel="threshold of λ", ylim=(0, 0.5))


def figure6(size: Size) -> Figure:
    """The threshold against time at home, and against the number of people."""
    figure = Figure((10, 4), layout="constrained")
    figure.suptitle("Case A: estimates, between the nearest values shown to lie on either side")
    left, right = figure.subplots(1, 2)
    thresholds(size, "family_steps", [1] if size == "tiny" else [1, 2, 3, 4, 5, 6, 7], left)
    thresholds(size, "people", [1000] if size == "tiny" else [1000, 3000, 10_000, 30_000], right)
    left.set(xlabel="steps at home", title="10,000 people")
    right.set(xscale="log", xlabel="people", title="One step at home")
    return figure


def independence(size: Size) -> Figure:
    figure, (left, right) = panels("Case A", size)
    people = PEOPLE[size]
    prevalence(left, size, {f"{n:,} people": {"people": n} for n in (people // 4, people)})
    starts = {"one first case": 1, "0.1% at first": 0.001, "10% at first": 0.1}
    prevalence(right, size, {name: {"initial_infected": n} for name, n in starts.items()})
    right.set_title(f"{people:,} people")
    return figure


if __name__ == "__main__":
    figure_script(figure2, figures3and4, figure5, figure6, independence)
