"""What a study observed, beside what a fit expects."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from household_abm.viz import style
from household_abm.viz.figures.notebook import ShownFigure

MOST_PANELS = 16


def observed_and_expected(table: pd.DataFrame) -> Figure:
    """Draw a fit's table, with a panel for each of the commonest kinds of household."""
    kinds = [rows for _, rows in table.groupby(["susceptible", "index_cases"])]
    shown = sorted(kinds, key=lambda rows: -rows["observed"].sum())[:MOST_PANELS]
    panels = {}
    for rows in sorted(shown, key=lambda rows: rows.index[0]):
        at_risk, index = rows[["susceptible", "index_cases"]].iloc[0]
        panels[f"{at_risk} at risk" + (f", {index} index" if index else "")] = rows.set_index(
            "infected"
        )
    figure = _panels(panels, "Infected among those at risk", "Households")
    if len(shown) < len(kinds):
        figure.suptitle(f"The {len(shown)} commonest of {len(kinds)} kinds of household")
    return figure


def onsets_observed_and_expected(table: pd.DataFrame) -> Figure:
    """Draw the table of a fit to onsets, with a panel for each range of household sizes."""
    sizes = table.groupby("household_size", sort=False)
    panels = {f"Households of {size}": rows.reset_index() for size, rows in sizes}
    figure = _panels(panels, "Time since the start, from", "Onsets")
    for axes, rows in zip(figure.axes, panels.values(), strict=True):
        axes.set_xticks(rows.index, [f"{time:.3g}" for time in rows["time"]], fontsize="small")
    return figure


def _panels(panels: Mapping[str, pd.DataFrame], xlabel: str, ylabel: str) -> Figure:
    across = min(math.ceil(math.sqrt(len(panels))), 4)
    down = math.ceil(len(panels) / across)
    figure = ShownFigure(figsize=(2 + 2.8 * across, 1.2 + 2 * down), layout="constrained")
    for place, (title, rows) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(down, across, place)
        bars = axes.bar(rows.index, rows["observed"], color=style.SKY)[0]
        (dots,) = axes.plot(rows.index, rows["expected"], "o", color=style.BLACK)
        axes.set_title(title, fontsize="medium")
        axes.spines[["top", "right"]].set_visible(False)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(6, integer=True))
    figure.supxlabel(xlabel)
    figure.supylabel(ylabel)
    figure.legend([bars, dots], ["observed", "expected"], loc="outside right upper", frameon=False)
    return figure
