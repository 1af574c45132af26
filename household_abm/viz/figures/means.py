"""The mean outcome of a study's runs against one parameter."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryFormatter
from matplotlib.cbook import normalize_kwargs
from matplotlib.container import Container
from matplotlib.lines import Line2D
from matplotlib.text import Text
from scipy import stats

from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.groupable import label_of
from household_abm.viz.figures.notebook import ShownAxes, ShownFigure
from household_abm.viz.lettering import make_plain
from household_abm.viz.style import SERIES, hollow

_NAMED = "_household_abm_named"
_LETTERS, _LEAST_WIDTH = 60, 12
"""How many letters fit along an axis, and the fewest in a line of a wrapped name."""


def plot_means(
    rows: pd.DataFrame, x: str, y: str, by: str | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw the mean of a column at each value of another, with Student's 95% interval.

    Args:
        rows: A table from `sweep`, `theory_table` or `batch_run`. All rows with the same `x` and
            `by` count as replicates.
        x: The column along the axis.
        y: The column to average.
        by: A column whose values each get a colour, in their order of appearance, and an open
            marker unless `fmt` or `marker` is given. A categorical column keeps each value's
            colour and marker, whichever of them appear.
        ax: Where to draw; by default in a new figure.
        **style: For Matplotlib's `errorbar`, such as `fmt="-"` for a line. A `label` names the
            whole call in the legend, in place of the values of `by`; None leaves it out.
    """
    for name in (x, y, by) if by else (x, y):
        checks.index("column", name, list(map(str, rows.columns)))
    if "error" in rows and (failed := rows["error"].notna().sum()):
        raise InputError(
            f"{failed:,} runs failed, and a mean of the rest may be biased; see the column error"
        )
    ax = ax or ShownFigure(layout="constrained").add_subplot(axes_class=ShownAxes)
    rows = rows.assign(**{name: _drawable(rows[name], name == x) for name in (x, by) if name})
    groups = rows[by] if by else pd.Series("", rows.index)
    categorical = isinstance(groups.dtype, pd.CategoricalDtype)
    codes, levels = (
        (groups.cat.codes.to_numpy(), groups.cat.categories)
        if categorical
        else pd.factorize(groups, use_na_sentinel=False)
    )
    points: dict[str, Any] = {} if "fmt" in style else {"marker": "o", "linestyle": ""}
    given = normalize_kwargs(style, Line2D)
    shaped = by and not {"fmt", "marker"} & given.keys()
    style = points | {"markersize": 4, "elinewidth": 1} | given
    for number in np.unique(codes):
        found = (
            rows[codes == number]
            .groupby(x, observed=True)[y]
            .agg(["mean", "sem", "count"])
            .astype(float)
        )
        half = found["sem"] * stats.t.ppf(0.975, found["count"] - 1)
        name = levels[number] if isinstance(levels[number], str) else f"{by} {levels[number]}"
        own: dict[str, Any] = {"color": SERIES[number % len(SERIES)], "label": name}
        own |= style | (hollow(number) | given if shaped else {})
        own |= {"label": None} if "label" in style and by else {}
        _draw(ax, found.index, found["mean"], half if half.notna().any() else None, **own)
    if by and style.get("label"):
        style = style | (hollow(0) | given if shaped else {}) | {"color": "0.4"}
        _draw(ax, [], [], **style)
    texts = [ax.set_xlabel(x), ax.set_ylabel(y), *_legend(ax)]
    if isinstance(ax.xaxis.get_major_formatter(), StrCategoryFormatter):
        texts += ax.get_xticklabels()
    make_plain(texts)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _drawable(column: pd.Series, side_by_side: bool) -> pd.Series:
    """Return a column of lists, objects, None or mixed values as their names, in their order."""
    if column.dtype != object or column.infer_objects().dtype.kind != "O":
        return column
    if all(isinstance(value, str) for value in column):
        return column
    names = [label_of(value) for value in column]
    width = max(_LETTERS // len(set(names)), _LEAST_WIDTH) if side_by_side else _LETTERS
    names = [_wrapped(name, width) for name in names]
    return pd.Series(pd.Categorical(names, list(dict.fromkeys(names))), column.index)


def _wrapped(name: str, width: int) -> str:
    lines = fill(name.replace("(", "( "), width, break_long_words=False)
    return lines.replace("( ", "(")


def _draw(ax: Axes, *data: Any, **style: Any) -> None:
    drawn = ax.errorbar(*data, **style)
    vars(drawn)[_NAMED] = style["label"] not in (None, "", "_nolegend_")


def _legend(ax: Axes) -> list[Text]:
    """Draw the legend. Left to itself, Matplotlib drops each name that starts with `_`."""
    usual = ax.get_legend_handles_labels()[0]
    handles: list[Any] = [one for one in usual if not isinstance(one, Container)]
    handles += [
        one for one in ax.containers if vars(one).get(_NAMED) or any(one is u for u in usual)
    ]
    if not handles:
        return []
    labels = [one.get_label() for one in handles]
    return ax.legend(handles, labels, frameon=False, fontsize="small").get_texts()
