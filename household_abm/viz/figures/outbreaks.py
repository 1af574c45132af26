"""The histogram of final sizes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from household_abm.viz import style
from household_abm.viz.figures.notebook import ShownFigure
from household_abm.viz.lettering import literal


def final_size_histogram(table: pd.DataFrame, summary: Mapping[str, Any], title: str) -> Figure:
    """Draw the attack rates from `final_sizes`, with the cut-off and theory of their summary."""
    figure = ShownFigure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    # With few people, bins that are not a whole number of them wide would comb.
    people = summary["mean_people"]
    width = max(round(people / 60), 1) / people
    edges = np.arange(0.5 / people - width, 1 + width, width)
    major = (table["cases"] - table["first_cases"]) / table["people"] > summary["cutoff"]
    parts = [table["attack_rate"][~major], table["attack_rate"][major]]
    weights = [np.full(len(part), 1 / len(table)) for part in parts]
    colors, labels = [style.SKY, style.VERMILION], ["minor outbreaks", "major outbreaks"]
    axes.hist(parts, edges.tolist(), weights=weights, stacked=True, color=colors, label=labels)
    cutoff = summary["cutoff"] + (table["first_cases"] / table["people"]).mean()
    axes.axvline(cutoff, color="0.4", linestyle=":", label="cut-off")
    if size := summary["theory"]["attack_rate"]:
        axes.axvline(size, color=style.BLACK, linestyle="--", label="attack rate in theory")
    axes.set(xlabel="Attack rate", ylabel="Share of outbreaks", xlim=(0, 1))
    axes.set_title(title)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return literal(figure)
