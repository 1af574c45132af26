"""Colours and axes that all figures share."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

# The Okabe-Ito palette, whose colours stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY, PURPLE, YELLOW, BLACK = "#56B4E9", "#CC79A7", "#F0E442", "#000000"
WINE = "#882255"
"""From Paul Tol's palette. It stands in for YELLOW, in which a thin line cannot be read."""
PALETTE = (PURPLE, BLACK, ORANGE, VERMILION, GREEN, BLUE, WINE, SKY)
"""For names with no usual colour. SKY is last, since the susceptible are drawn in pale BLUE."""
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK, YELLOW)
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "x", "+")

_USUAL = {
    "susceptible": BLUE,
    "infected": VERMILION,
    "recovered": GREEN,
    "household": ORANGE,
    "network": SKY,
    "public": SKY,
    "community": PURPLE,
    "empty": BLACK,
    "dead": BLACK,
}


def colors(names: Iterable[str]) -> dict[str, str]:
    """Give each name its usual colour, or else one that is still free."""
    chosen: dict[str, str] = {}
    names = list(names)
    for name in names:
        if name in _USUAL and _USUAL[name] not in chosen.values():
            chosen[name] = _USUAL[name]
    free = cycle([color for color in PALETTE if color not in chosen.values()])
    return {name: chosen.get(name) or next(free) for name in names}


def hollow(number: int) -> dict[str, Any]:
    """Return an open marker for a series, through which the others show where they coincide."""
    return {"marker": MARKERS[number % len(MARKERS)], "markerfacecolor": "none", "markersize": 6}


def time_axis(axes: Axes, dated: bool) -> None:
    """Label the axis of time, on which `dated` data have Matplotlib's numbers for their dates."""
    axes.set_xlabel("Date" if dated else "Time")
    if dated:
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=9))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def finish(axes: Axes, title: str, ylabel: str, legend: Mapping[str, Artist]) -> None:
    """Label a chart against time, with its legend beside the data."""
    axes.set_title(title, loc="left", fontsize="medium")
    axes.set_ylabel(ylabel)
    axes.set_ylim(bottom=0)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.9")
    axes.set_axisbelow(True)
    axes.legend(
        list(legend.values()), list(legend), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
