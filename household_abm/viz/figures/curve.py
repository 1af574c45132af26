"""The epidemic curve of one run."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from household_abm.analysis.shares import prevalence_by_type
from household_abm.analysis.timeline import timeline
from household_abm.analysis.totals import small_states
from household_abm.errors import InputError
from household_abm.viz import style
from household_abm.viz.figures.notebook import ShownFigure
from household_abm.viz.lettering import literal

_MOST_BARS = 200
_MOST_SCALES = 3
_THEORY_POINTS = 400
_ENOUGH_FIRST_CASES = 100
"""With fewer, chance shifts an outbreak in time, away from theory's course."""


class _Line(NamedTuple):
    label: str
    time: np.ndarray
    share: np.ndarray
    dashes: str = "-"


def epidemic_curve(model: Any, *, title: str | None = None) -> Figure:
    """Draw what a model has collected so far.

    The panels show the share of people in each state, new infections by layer, and with several
    types the attack rate of each. States that are too small to read there, such as beds, are drawn
    again as numbers of people. An endemic model shows prevalence in place of attack rates, and
    of its states if it has only two. Bars show when interventions were in force. Where theory
    applies, grey lines give its course of prevalence, also in the pair approximation. For an
    outbreak they give its attack rate, and the course only from 100 first cases or more.

    Args:
        model: A household model.
        title: Shown as plain text; by default the name of the model's class.
    """
    table, calendar = model._records.table(), model._gateway.calendar
    zero = date2num(calendar.origin) if calendar else 0
    theory = [line._replace(time=line.time + zero) for line in _theory(model, table)]
    time = table["time"] = table["time"] + zero
    kinds = [kind for kind in model._gateway.population.kinds if f"attack_rate_{kind}" in table]
    periods = timeline(model)
    small = _by_scale(model, table)
    heights = [2.4] + [1.8] * len(small) + [2.4] * (2 if kinds else 1)
    heights += [0.5 + 0.25 * len(periods)] if periods else []
    figure = ShownFigure(figsize=(8, 0.8 + sum(heights)), layout="constrained")
    figure.suptitle(type(model).__name__ if title is None else title)
    axes = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    for group in small:
        _counts(axes.pop(1), table, group, model._gateway.states)

    people = table[list(model._gateway.states)].sum(axis=1).clip(lower=1)
    states = {str(state): table[state] / people for state in model._gateway.states}
    if model._gateway.disease._absent:
        _shares(axes[0], "Sites in each state", time, states, theory, "sites")
    elif model.endemic and len(states) == 2:
        _shares(axes[0], "Prevalence", time, {"infected": table["prevalence"]}, theory)
    else:
        _shares(axes[0], "People in each state", time, states, theory)
    _incidence(axes[1], table, [str(layer) for layer in model._gateway.layers])
    if kinds and model.endemic:
        _shares(axes[2], "Prevalence in each type", time, prevalence_by_type(model, table))
    elif kinds:
        rates = {str(kind): table[f"attack_rate_{kind}"] for kind in kinds}
        _shares(axes[2], "Attack rate of each type", time, rates)
    if periods:
        _interventions(axes[-1], periods, model.clock, zero)
    style.time_axis(axes[-1], bool(calendar))
    return literal(figure)


def _by_scale(model: Any, table: pd.DataFrame) -> list[list[str]]:
    """Group the small states into panels, in each of which the smallest can still be read."""
    states = list(model._gateway.states)
    if model.endemic and len(states) == 2:
        return []
    peaks = table[states].max()
    groups: list[list[str]] = []
    for state in small_states(model, peaks.max()):
        if not groups or (6 * peaks[state] < peaks[groups[-1][0]] and len(groups) < _MOST_SCALES):
            groups.append([])
        groups[-1].append(state)
    return groups


def _counts(axes: Axes, table: pd.DataFrame, group: list[str], states: Sequence[str]) -> None:
    """Draw some states as numbers of people, each as it looks among all the `states`."""
    looks, lines = _looks(states), {}
    for state in group:
        marker = "o" if len(table) == 1 else ""
        (lines[state],) = axes.plot(table["time"], table[state], **looks[state], marker=marker)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    style.finish(axes, "Small states, on their own scale", "People", lines)


def _looks(names: Collection[str]) -> dict[str, Any]:
    """Give each line a colour and dashes, so that they also part without colour."""
    dashes = cycle(style.DASHES[1:] if "infected" in names else style.DASHES)
    return {
        name: {"color": color, "linestyle": "-" if name == "infected" else next(dashes)}
        for name, color in style.colors(names).items()
    }


def _theory(model: Any, table: pd.DataFrame) -> list[_Line]:
    """Return the lines of theory that exist and can be worked out."""
    end = table["time"].iloc[-1]
    times = np.linspace(0, end, _THEORY_POINTS if end else 1)
    failures = InputError, ArithmeticError, MemoryError
    lines = []

    def course(theory: Any, name: str, dashes: str = "-") -> None:
        if hasattr(theory, "time_course"):
            share = theory.time_course(times)["prevalence"].to_numpy()
            lines.append(_Line(f"infected, in\n{name}", times, share, dashes))

    if model.endemic:
        with suppress(*failures):
            course(model.theory, "theory" if model.theory.exact else "mean-field theory")
            course(getattr(model.theory, "pairs", None), "the pair approximation", "--")
        return lines
    with suppress(*failures):
        level = np.full(2, model.theory.attack_rate)
        what = (
            "attack rate of a major\noutbreak, "
            if model.theory.above_threshold
            else "final attack rate,\n"
        )
        lines.append(_Line(f"{what}in theory", np.array([0, end]), level))
    with suppress(*failures):
        if table["cumulative_infections"].iloc[0] >= _ENOUGH_FIRST_CASES:
            course(model.theory, "theory", "--")
    return lines


def _shares(
    axes: Axes,
    title: str,
    time: pd.Series,
    shares: Mapping[str, pd.Series],
    theory: Sequence[_Line] = (),
    of: str = "people",
) -> None:
    """Draw a line for each share."""
    looks = _looks(shares)
    lines: dict[str, Artist] = {}
    for name, share in shares.items():
        (lines[name],) = axes.plot(time, share, **looks[name], marker="o" if len(time) == 1 else "")
    for one in theory:
        (lines[one.label],) = axes.plot(
            one.time, one.share, color="0.7", linestyle=one.dashes, linewidth=3, zorder=1.8
        )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylim(top=1.05 * max(np.nan_to_num(line.get_ydata()).max() for line in axes.lines) or 1)
    style.finish(axes, title, f"Share of {of}", lines)


def _incidence(axes: Axes, table: pd.DataFrame, layers: list[str]) -> None:
    """Stack new infections by layer. A layer's area is its number of infections."""
    stride = -(-len(table) // _MOST_BARS)
    rows = pd.concat([table.iloc[::stride], table.iloc[-1:]]).drop_duplicates("time", keep="last")
    edges = rows["time"].to_numpy(float)
    below = np.zeros(len(edges) - 1)
    areas: dict[str, Artist] = {}
    for layer, color in style.colors(layers).items():
        above = below + np.diff(rows[f"infections_{layer}"].to_numpy(float)) / np.diff(edges)
        areas[layer] = axes.fill_between(
            np.repeat(edges, 2)[1:-1], below.repeat(2), above.repeat(2), color=color, linewidth=0
        )
        below = above
    if not below.any():
        axes.set_ylim(top=1)
    legend = dict(reversed(areas.items()))
    style.finish(axes, "New infections, by where they were caught", "Per unit of time", legend)


def _interventions(axes: Axes, periods: Mapping[str, list], end: float, zero: float) -> None:
    """Draw a row of bars for each intervention, named on the side where the legends are."""
    for row, spans in enumerate(periods.values()):
        bars = [(zero + start, (end if stop is None else stop) - start) for start, stop in spans]
        axes.broken_barh(bars, (row - 0.3, 0.6), color="0.45")
    axes.set_yticks(range(len(periods)), list(periods))
    axes.yaxis.tick_right()
    axes.tick_params(axis="y", length=0, pad=10)
    axes.set_ylim(len(periods) - 0.5, -0.5)
    axes.margins(x=0)
    axes.spines[["top", "left", "right"]].set_visible(False)
    axes.set_title("Interventions in force", loc="left", fontsize="medium")
