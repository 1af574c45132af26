"""What each chart of a running model shows, as markup."""

import math
from numbers import Real
from typing import Any

import numpy as np

from household_abm.viz import style
from household_abm.viz.components import predictions, svg

_MOST_BARS = 120
_MEASURES = {"isolated": "People in isolation", "traced": "People traced", "doses": "Doses given"}


def epidemic(model: Any) -> str:
    """Draw the share in each state, with theory's prevalence or final attack rate."""
    states = model._gateway.states
    time, *counts = _columns(model, "time", *states)
    series = [
        svg.Series(name, color, time, count / np.maximum(sum(counts), 1), dash)
        for (name, color), count, dash in zip(
            style.colors(states).items(), counts, (1, 0, *range(2, len(states))), strict=True
        )
    ]
    sites = bool(model._gateway.disease._absent)
    title = f"{'Sites' if sites else 'People'} in each state"
    if model.endemic and len(states) == 2:
        title, series = "Prevalence", series[1:]
    end = max(time[-1], model.step_size)
    if model.endemic:
        line, reason = predictions.course(model, end)
        pairs = predictions.course(model, end, "pairs.time_course").value
        label = f"infected, in {'the mean field' if pairs else 'theory'}"
    else:
        size, reason = predictions.quantity(model, "attack_rate")
        line = None if size is None else (np.array([0, end]), np.full(2, size))
        pairs, major = None, predictions.quantity(model, "above_threshold").value
        label = f"{'attack rate of a major outbreak' if major else 'final attack rate'}, in theory"
    if line:
        series.append(svg.Series(label, svg.THEORY, *line))
    if pairs:
        series.append(svg.Series("in the pair approximation", svg.THEORY, pairs[0], pairs[1], 1))
    return svg.lines(title, series, percent=True, note=_missing(model, reason))


def layers(model: Any) -> str:
    """Stack new infections by layer. A layer's area is its number of infections."""
    time, *totals = _columns(
        model, "time", *(f"infections_{name}" for name in model._gateway.layers)
    )
    rows = np.r_[0 : len(time) : math.ceil(len(time) / _MOST_BARS), len(time) - 1]
    rows = rows[np.r_[np.diff(time[rows]) > 0, True]]
    series = [
        svg.Series(name, color, time[rows], np.diff(total[rows]) / np.diff(time[rows]))
        for (name, color), total in zip(
            style.colors(model._gateway.layers).items(), totals, strict=True
        )
    ]
    return svg.stacked("New infections per unit of time, by layer", series) if series else ""


def household_shares(model: Any) -> np.ndarray:
    """Return the share of households with 0, 1, 2... cases: at present if endemic, else ever."""
    people, sizes = model._gateway.people, model._gateway.census.sizes
    cases = model._gateway.of_state("infected") if model.endemic else people["ever_infected"]
    at_home = np.bincount(people["household"][cases & ~people["gone"]], minlength=len(sizes))
    return np.bincount(at_home[sizes > 0], minlength=sizes.max() + 1) / max((sizes > 0).sum(), 1)


def households(model: Any) -> str:
    """Draw households by their number of cases, beside where theory says that they end up."""
    shares = household_shares(model)
    series = [svg.Series("this run", style.VERMILION, np.arange(len(shares)), shares)]
    name = "household_distribution" if model.endemic else "_own_household_distribution"
    expected, reason = predictions.quantity(model, name)
    pairs = predictions.quantity(model, "pairs.household_distribution").value
    if expected is not None:
        if model.endemic:
            label = f"{'theory' if pairs is None else 'mean field'}, in the long run"
        elif predictions.quantity(model, "above_threshold").value:
            label = "theory, after a major outbreak"
        else:
            label = "theory, with no major outbreak"
        series.append(svg.Series(label, svg.THEORY, np.arange(len(expected)), expected))
    if pairs is not None:
        series.append(svg.Series("pair approximation", style.SKY, np.arange(len(pairs)), pairs))
    across = "Members infected now" if model.endemic else "Members ever infected"
    return svg.bars("Households by number infected", series, across, _missing(model, reason))


def own_reporters(model: Any) -> str:
    """Draw each numeric reporter of the user's, and isolation and doses if there were any."""
    collected = model._records.columns()
    standard = {"time", *model._records.standard.standard}
    titles = {n: title for n, title in _MEASURES.items() if n in standard and any(collected[n])}
    titles |= {name: str(name) for name in collected if name not in standard}
    charts = []
    for name, title in titles.items():
        time, values = _columns(model, "time", name)
        if np.isfinite(values).any():
            charts.append(svg.lines(title, [svg.Series("", style.PURPLE, time, values)]))
    return "".join(charts)


def _missing(model: Any, reason: str) -> str:
    """Say why a theory lacks one result. The headline says why there is no theory at all."""
    return f"No theory: {reason}." if reason and predictions.quantity(model, "basis").value else ""


def _columns(model: Any, *names: str) -> list[np.ndarray]:
    """Return collected columns, cut to one length in case another thread is adding a row."""
    collected = model._records.columns()
    columns = [collected[name] for name in names]
    rows = min(map(len, columns))
    return [_numbers(column[:rows]) for column in columns]


def _numbers(values: list[Any]) -> np.ndarray:
    """Return the values as floats, with NaN for whatever is not a number."""
    kinds = set(map(type, values))
    numeric = {kind for kind in kinds if issubclass(kind, Real | np.bool_)}
    if numeric != kinds:
        values = [value if type(value) in numeric else math.nan for value in values]
    return np.array(values, float)
