"""An outcome of a sweep against the one or two parameters that were varied."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from household_abm.values.literals import spell_literal
from household_abm.viz import style
from household_abm.viz.figures.notebook import ShownFigure
from household_abm.viz.lettering import literal

Points = Sequence[Mapping[str, Any]]
_TICKS = 12


def sweep_figure(
    points: Points, outcome: str, theory: str, title: str, lines: bool = False
) -> Figure:
    """Draw means with intervals against one parameter, or a heat map or lines for two.

    Args:
        points: For each point its `parameters`, and `mean`, `low`, `high` and `theory`, which
            are shares or None.
        outcome: What the means are of.
        theory: What the theory is of.
        title: The figure's title.
        lines: Whether a second parameter gives a line for each of its values.
    """
    keys = list(points[0]["parameters"])
    figure = ShownFigure(figsize=(8, 4.5), layout="constrained")
    if len(keys) == 1 or lines:
        _curves(figure.subplots(), points, keys, outcome, theory)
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


def _curves(axes: Axes, points: Points, keys: list[str], outcome: str, theory: str) -> None:
    labels, places, numeric = _levels(points, keys[0])
    x = np.array([point["parameters"][keys[0]] for point in points] if numeric else places, float)
    mean, low, high, predicted = (_column(points, n) for n in ("mean", "low", "high", "theory"))
    bars = np.nan_to_num([mean - low, high - mean]).clip(0)
    simulated = "simulated mean" + (", 95% interval" if np.isfinite(low).any() else "")
    several = len(keys) > 1
    names, series = _levels(points, keys[1])[:2] if several else ([simulated], [0] * len(points))
    order, dashed = np.argsort(places), "x--" if numeric else "x"
    legend: list[tuple[Any, str]] = []
    for number, name in enumerate(names):
        own = order[np.array(series)[order] == number]
        color = style.SERIES[number % len(style.SERIES)] if several else style.VERMILION
        drawn = axes.errorbar(
            x[own],
            mean[own],
            bars[:, own],
            linestyle="-" if numeric else "",
            color=color,
            capsize=3,
            clip_on=False,
            **(style.hollow(number) if several else {"marker": "o", "markersize": 4}),
        )
        legend.append((drawn, f"{keys[1]} = {name}" if several else name))
        if np.isfinite(predicted[own]).any():
            axes.plot(x[own], predicted[own], dashed, color=color if several else "0.35")
    if np.isfinite(predicted).any():
        key = Line2D([], [], color="0.35", marker="x", linestyle="--" if numeric else "")
        legend.append((key, theory))
    if not numeric:
        _ticks(axes.xaxis, labels, slanted=True)
        axes.set_xlim(-0.5, len(labels) - 0.5)
    axes.set(xlabel=keys[0], ylabel=outcome, ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.9")
    axes.legend(*zip(*legend, strict=True), frameon=False, title=simulated if several else None)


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
