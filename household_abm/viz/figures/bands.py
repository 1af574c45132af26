"""Counts over the band of a calibrated model's runs, and the bands of its futures."""

from collections.abc import Collection
from itertools import cycle

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from household_abm.viz import style
from household_abm.viz.figures.notebook import ShownFigure
from household_abm.viz.lettering import literal

_MOST_PANELS = 12


def band(axes: Axes, rows: pd.DataFrame, time: str, color: str, dashes: str = "-") -> Artist:
    """Draw the `median` of some rows over their range from `low` to `high`, and return its line."""
    axes.fill_between(rows[time], rows["low"], rows["high"], color=color, alpha=0.2, linewidth=0)
    return axes.plot(rows[time], rows["median"], color=color, linestyle=dashes)[0]


def fit_and_futures(
    fitted: pd.DataFrame, futures: pd.DataFrame | None, level: float, totals: Collection[str] = ()
) -> Figure:
    """Draw a panel for each series. The futures of running `totals` begin at the last count."""
    series, time = (
        list(fitted.groupby("series", sort=False)),
        "date" if "date" in fitted else "time",
    )
    shown = series[:_MOST_PANELS]
    figure = ShownFigure(figsize=(8, 1.4 + 2.4 * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]

    for axes, (name, rows) in zip(panels, shown, strict=True):
        keys = {
            "observed": axes.plot(
                rows[time], rows["observed"], "ko", markersize=3.5, zorder=3, clip_on=False
            )[0]
        }
        keys["fitted"] = band(axes, rows, time, "0.45")
        last = rows.tail(1)
        if name in totals:
            last = rows.dropna(subset="observed").tail(1)
            last = last.assign(**dict.fromkeys(("median", "low", "high"), last["observed"]))
        ahead = (
            []
            if futures is None
            else futures[futures["series"] == name].groupby("policy", sort=False)
        )
        for (policy, own), color, dashes in zip(
            ahead, cycle(style.SERIES), cycle(style.DASHES), strict=False
        ):
            label = policy if policy not in keys else f"{policy} (policy)"
            keys[label] = band(axes, pd.concat([last, own]), time, color, dashes)
        style.finish(axes, str(name).replace("_", " ").capitalize(), "Reported", keys)
    style.time_axis(panels[-1], time == "date")
    some = f" of the first {len(shown)} series" * (len(shown) < len(series))
    figure.suptitle(f"Medians and {100 * level:g}% bands{some}")
    return literal(figure)
