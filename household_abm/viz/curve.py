"""The epidemic curve of one run."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from household_abm.viz import style

_MOST_BARS = 200


def epidemic_curve(model: Any, *, title: str | None = None) -> Figure:
    """Draw what a model has collected so far.

    The panels show the share of people in each state, new infections by layer, and with several
    types the attack rate of each. An endemic model's first panel shows prevalence alone.

    Args:
        model: A household model.
        title: Shown as plain text; by default the name of the model's class.
    """
    table = model.datacollector.get_model_vars_dataframe()
    time = table["time"]
    kinds = [kind for kind in model.population.kinds if f"attack_rate_{kind}" in table]
    panels = 3 if kinds else 2
    figure = Figure(figsize=(8, 0.8 + 2.4 * panels), layout="constrained")
    figure.suptitle(type(model).__name__ if title is None else title, parse_math=False)
    axes = figure.subplots(panels, sharex=True)

    if model.endemic:
        _shares(axes[0], "Prevalence", time, {"infected": table["prevalence"]})
    else:
        people = model.population.people
        states = {str(state): table[state] / people for state in model.disease.states}
        _shares(axes[0], "People in each state", time, states)
    _incidence(axes[1], table, [str(layer) for layer in model.layers])
    if kinds:
        rates = {str(kind): table[f"attack_rate_{kind}"] for kind in kinds}
        _shares(axes[2], "Attack rate of each type", time, rates)
    axes[-1].set_xlabel("Time")
    return figure


def _shares(axes: Axes, title: str, time: pd.Series, shares: Mapping[str, pd.Series]) -> None:
    """Draw a line for each share. Dashes differ too, so the lines part without colour."""
    colors = style.colors(shares)
    dashes = cycle(style.DASHES[1:] if "infected" in shares else style.DASHES)
    lines: dict[str, Artist] = {}
    for name, share in shares.items():
        (lines[name],) = axes.plot(
            time,
            share,
            color=colors[name],
            linestyle="-" if name == "infected" else next(dashes),
            marker="o" if len(time) == 1 else "",
        )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylim(top=1.05 * max(np.nan_to_num(share).max() for share in shares.values()) or 1)
    style.finish(axes, title, "Share of people", lines)


def _incidence(axes: Axes, table: pd.DataFrame, layers: list[str]) -> None:
    """Stack new infections by layer. A layer's area is its number of infections."""
    stride = -(-len(table) // _MOST_BARS)
    rows = pd.concat([table.iloc[::stride], table.iloc[-1:]]).drop_duplicates("time", keep="last")
    edges = rows["time"].to_numpy(float)
    below = np.zeros(len(edges) - 1)
    areas: dict[str, Artist] = {}
    for layer, color in style.colors(layers).items():
        above = below + np.diff(rows[f"infections_{layer}"].to_numpy(float)) / np.diff(edges)
        areas[layer] = axes.fill_between(
            np.repeat(edges, 2)[1:-1], below.repeat(2), above.repeat(2), color=color, linewidth=0
        )
        below = above
    if not below.any():
        axes.set_ylim(top=1)
    legend = dict(reversed(areas.items()))
    style.finish(axes, "New infections, by where they were caught", "Per unit of time", legend)
