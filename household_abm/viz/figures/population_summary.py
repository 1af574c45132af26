"""The distributions of household sizes, degrees and group sizes in a population."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from household_abm.viz import style
from household_abm.viz.figures.notebook import ShownFigure
from household_abm.viz.lettering import literal

_ACROSS, _PANELS, _BARS = 3, 12, 60


def distributions(summary: Mapping[str, Any], title: str) -> Figure:
    """Draw a histogram for each distribution in a summary from `household-abm inspect`."""
    panels = [("Households", summary["household_sizes"], "Size", "households")]
    for key, unit in ("networks", "people"), ("household_networks", "households"):
        panels += [
            (f"Network '{n}'", x["degrees"], "Degree", unit) for n, x in summary[key].items()
        ]
    panels += [
        (f"Groups '{n}'", x["sizes"], "Size", "groups") for n, x in summary["groups"].items()
    ]
    panels = [panel for panel in panels if panel[1]["shares"]]
    if len(panels) > _PANELS:
        title, panels = f"{title} (the first {_PANELS} of {len(panels)} layers)", panels[:_PANELS]
    rows, columns = -(-len(panels) // _ACROSS), min(len(panels), _ACROSS)
    figure = ShownFigure(figsize=(max(4 * columns, 8), 3.5 * rows), layout="constrained")
    figure.suptitle(title)
    for place, (name, found, what, unit) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        values, shares = list(found["shares"]), list(found["shares"].values())
        width = (values[-1] - values[0]) // _BARS + 1
        edges = np.arange(values[0] - 0.5, values[-1] + width, width)
        axes.hist(values, edges.tolist(), weights=shares, rwidth=0.85, color=style.SKY)
        axes.set(xlabel=what, ylabel=f"Share of {unit}", xlim=(edges[0] - 0.4, edges[-1] + 0.4))
        axes.set_title(f"{name}, mean {found['mean']:,.2f}", fontsize="medium")
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.spines[["top", "right"]].set_visible(False)
    return literal(figure)
