"""The households of a study beside those that a fit expects."""

import math

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from household_abm.viz import style

MOST_PANELS = 16


def observed_and_expected(table: pd.DataFrame) -> Figure:
    """Draw a fit's table, with a panel for each of the commonest kinds of household."""
    kinds = [rows for _, rows in table.groupby(["susceptible", "index_cases"])]
    shown = sorted(kinds, key=lambda rows: -rows["observed"].sum())[:MOST_PANELS]
    across = min(math.ceil(math.sqrt(len(shown))), 4)
    down = math.ceil(len(shown) / across)
    figure = Figure(figsize=(2 + 2.4 * across, 1.2 + 2 * down), layout="constrained")
    for place, rows in enumerate(sorted(shown, key=lambda rows: rows.index[0]), 1):
        axes = figure.add_subplot(down, across, place)
        bars = axes.bar(rows["infected"], rows["observed"], color=style.SKY)[0]
        (dots,) = axes.plot(rows["infected"], rows["expected"], "o", color=style.BLACK)
        at_risk, index = rows[["susceptible", "index_cases"]].iloc[0]
        title = f"{at_risk} at risk" + (f", {index} index" if index else "")
        axes.set_title(title, fontsize="medium")
        axes.spines[["top", "right"]].set_visible(False)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(6, integer=True))
    if len(shown) < len(kinds):
        figure.suptitle(f"The {len(shown)} commonest of {len(kinds)} kinds of household")
    figure.supxlabel("Infected among those at risk")
    figure.supylabel("Households")
    figure.legend([bars, dots], ["observed", "expected"], loc="outside right upper", frameon=False)
    return figure
