"""Policies side by side: their curves, and what each averts."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from household_abm.viz import style
from household_abm.viz.figures.bands import band
from household_abm.viz.figures.notebook import ShownFigure
from household_abm.viz.lettering import literal

_MOST_PANELS, _ACROSS = 12, 3
_NAME_WIDTH = 28


def _colors(policies: Sequence[str]) -> dict[str, str]:
    """The baseline is grey, and each policy has one colour in both figures."""
    return dict(zip(policies, ["0.35", *style.SERIES * len(policies)], strict=False))


def policy_curves(
    curves: pd.DataFrame, policies: Sequence[str], titles: Mapping[str, str], level: float
) -> Figure:
    """Draw a panel for each column that has a title, with a median and a band for each policy."""
    shown, colors = list(titles)[:_MOST_PANELS], _colors(policies)
    dashes = dict(zip(policies, cycle(style.DASHES), strict=False))
    figure = ShownFigure(figsize=(8, 1.2 + 2.1 * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    time = "date" if "date" in curves else "time"
    for axes, column in zip(panels, shown, strict=True):
        rows = curves[curves["column"] == column]
        keys = {
            fill(str(policy), _NAME_WIDTH): band(axes, own, time, colors[policy], dashes[policy])
            for policy, own in rows.groupby("policy", sort=False)
        }
        bottom = axes.get_ylim()[0] if rows["low"].min() < 0 else 0
        style.finish(axes, titles[column], "", keys)
        axes.set_ylim(bottom=bottom)
        if axes is not panels[0]:
            axes.get_legend().remove()
    style.time_axis(panels[-1], time == "date")
    figure.suptitle(f"Medians, and the range of {100 * level:g}% of runs")
    return literal(figure)


def policy_differences(
    summary: pd.DataFrame, baseline: str, titles: Mapping[str, str], level: float
) -> Figure:
    """Draw a forest plot of what each policy averts, for each outcome that has a title."""
    colors = _colors(list(summary.index.unique("policy")))
    policies, shown = [name for name in colors if name != baseline], list(titles)[:_MOST_PANELS]
    down = math.ceil(len(shown) / _ACROSS)
    across = math.ceil(len(shown) / down)
    size = 2.4 + 2.6 * across, 0.7 + down * (1 + 0.35 * len(policies))
    figure = ShownFigure(figsize=size, layout="constrained")
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes, outcome in zip(panels, shown, strict=False):
        axes.axvline(0, color=colors[baseline], linewidth=1)
        for place, policy in enumerate(policies):
            row = summary.loc[policy, outcome]
            if np.isnan(row["averted"]):
                axes.text(0, place, " unknown", va="center", color="0.4")
            axes.plot(row[["averted_low", "averted_high"]], [place] * 2, color=colors[policy])
            axes.plot(row["averted"], place, "o", color=colors[policy], markersize=5)
        axes.set_title(fill(titles[outcome], _NAME_WIDTH), loc="left", fontsize="medium")
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color="0.9")
    for axes in panels[len(shown) :]:
        axes.remove()
    panels[0].set_yticks(range(len(policies)), [fill(name, _NAME_WIDTH) for name in policies])
    panels[0].set_ylim(len(policies) - 0.5, -0.5)
    title = f"Averted against \u201c{baseline}\u201d, with {100 * level:g}% intervals"
    figure.suptitle(fill(title, round(10 * size[0])))
    return literal(figure)
