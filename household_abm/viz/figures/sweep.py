"""An outcome of a sweep against the one or two parameters that were varied."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from household_abm.values.literals import spell_literal
from household_abm.viz import style
from household_abm.viz.lettering import literal

Points = Sequence[Mapping[str, Any]]
_TICKS = 12


def sweep_figure(points: Points, outcome: str, theory: str, title: str) -> Figure:
    """Draw means with intervals against one parameter, or a heat map for two.

    Args:
        points: For each point its `parameters`, and `mean`, `low`, `high` and `theory`, which
            are shares or None.
        outcome: What the means are of.
        theory: What the theory is of.
        title: The figure's title.
    """
    keys = list(points[0]["parameters"])
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    if len(keys) == 1:
        _curve(figure.subplots(), points, keys[0], outcome, theory)
    else:
        _maps(figure, points, keys, outcome, theory)
    figure.suptitle(title)
    return literal(figure)


def _column(points: Points, name: str) -> np.ndarray:
    return np.array([point[name] for point in points], float)


def _levels(points: Points, key: str) -> tuple[list[str], list[int], bool]:
    """Return a parameter's values as text, each point's place, and whether all are numbers."""
    values = [point["parameters"][key] for point in points]
    numeric = all(type(value) in (int, float) for value in values)
    texts = map(spell_literal, sorted(values) if numeric else values)
    place = {text: at for at, text in enumerate(dict.fromkeys(texts))}
    labels = [f"{float(text):g}" if numeric else text for text in place]
    return labels, [place[spell_literal(value)] for value in values], numeric


def _ticks(axis: Any, labels: list[str], slanted: bool = False) -> None:
    places = range(0, len(labels), -(-len(labels) // _TICKS))
    shown = [labels[at] for at in places]
    slant = {"rotation": 30, "ha": "right"} if slanted and len("".join(shown)) > 30 else {}
    axis.set_ticks(places, shown, **slant)


def _curve(axes: Axes, points: Points, key: str, outcome: str, theory: str) -> None:
    labels, places, numeric = _levels(points, key)
    points = [points[at] for at in np.argsort(places)]
    x = [point["parameters"][key] for point in points] if numeric else sorted(places)
    mean, low, high, predicted = (_column(points, n) for n in ("mean", "low", "high", "theory"))
    axes.errorbar(
        x,
        mean,
        np.nan_to_num([mean - low, high - mean]).clip(0),
        fmt="o-" if numeric else "o",
        color=style.VERMILION,
        markersize=4,
        capsize=3,
        clip_on=False,
        label="simulated mean" + (", 95% interval" if np.isfinite(low).any() else ""),
    )
    if np.isfinite(predicted).any():
        axes.plot(x, predicted, "x--" if numeric else "x", color="0.35", label=theory)
    if not numeric:
        _ticks(axes.xaxis, labels, slanted=True)
        axes.set_xlim(-0.5, len(labels) - 0.5)
    axes.set(xlabel=key, ylabel=outcome, ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.9")
    axes.legend(frameon=False)


def _maps(figure: Figure, points: Points, keys: list[str], outcome: str, theory: str) -> None:
    (x_labels, x, _), (y_labels, y, _) = (_levels(points, key) for key in keys)
    panels = {"simulated mean": _column(points, "mean")}
    if np.isfinite(predicted := _column(points, "theory")).any():
        panels[theory] = predicted
        figure.set_figwidth(11)
    top = np.nan_to_num(list(panels.values())).max() or 1
    row = figure.subplots(1, len(panels), squeeze=False, sharey=True)[0]
    for axes, (name, values) in zip(row, panels.items(), strict=True):
        grid = np.full((len(y_labels), len(x_labels)), np.nan)
        grid[y, x] = values
        image = axes.imshow(grid, origin="lower", aspect="auto", vmin=0, vmax=top)
        axes.set_title(name, fontsize="medium")
        axes.set_xlabel(keys[0])
        _ticks(axes.xaxis, x_labels, slanted=True)
    _ticks(row[0].yaxis, y_labels)
    row[0].set_ylabel(keys[1])
    figure.colorbar(image, ax=row, label=outcome, format=PercentFormatter(1))
