"""What each chart of a running model shows, as markup."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import cycle
from numbers import Real
from typing import Any

import numpy as np

from household_abm.analysis import totals
from household_abm.interventions import ParameterChange, ScaleLayer
from household_abm.viz import style
from household_abm.viz.components import predictions, svg

_MOST_BARS, _MOST_SPANS = 120, 60
_MOST_SMALL_STATES = 6
_MEASURES = {
    "isolated": "People in isolation",
    "traced": "People traced",
    "doses": "Doses given",
    "courses": "Courses of treatment",
    "closure_days": "Person-days of closure",
}


def epidemic(
    model: Any, clicked: Collection[str] = (), beside: Sequence[svg.ChartSeries] = ()
) -> str:
    """Draw the share in each state, or of each type, with theory and any other runs `beside`."""
    gateway, switches = model._gateway, svg.Switches("", clicked)
    states, ill = gateway.states, gateway.disease.infected_states
    time, prevalence, *counts = _columns(model, "time", "prevalence", *states)
    # With many states, or other runs, the uninfected would flatten what there is to see.
    close = len(states) > 3 or bool(beside)
    shown = () if beside and len(ill) > 1 else ill if close else states
    series = [
        svg.ChartSeries(
            name, color, time, count / np.maximum(sum(counts), 1), dash, name not in shown
        )
        for (name, color), count, dash in zip(
            style.colors(states).items(), counts, (1, 0, *range(2, len(states))), strict=True
        )
    ]
    title = f"{'Sites' if gateway.disease._absent else 'People'} in each state"
    if model.endemic and len(states) == 2:
        title, series = "Prevalence", series[1:]
    if len(ill) > 1:
        taken = not beside and style.VERMILION in (s.color for s in series)
        color = style.BLACK if taken else style.VERMILION
        series.append(svg.ChartSeries("all infected", color, time, prevalence, off=not beside))
    theory, reason = _theory(
        model, max(time[-1], model.step_size, *(s.x[-1] for s in beside)), close
    )
    if switches("by type") and len(gateway.kinds) > 1:
        title, series, theory = "Share infected, by type", list(_by_type(model)), []
    return svg.lines(
        title,
        [*series, *theory, *beside],
        switches,
        percent=True,
        note=_missing(model, reason),
        height=svg.TALL,
        spans=_spans(model, time[-1]),
        options=["by type"] * (len(gateway.kinds) > 1),
        calendar=gateway.calendar,
    )


def small_states(model: Any, clicked: Collection[str] = ()) -> str:
    """Draw deaths, stays, and any state that the infected ones dwarf, each on its own scale."""
    gateway, disease = model._gateway, model._gateway.disease
    dwarfed = [
        s for s in totals.small_states(model, gateway.peak[1]) if s in disease.infected_states
    ]
    wanted = {*disease._stays, *(disease._dead or ()), *dwarfed}
    charts: list[str] = []
    for state, color in style.colors(gateway.states).items():
        if state in wanted and len(charts) < _MOST_SMALL_STATES:
            title, (time, count) = f"People: {state}", _columns(model, "time", state)
            line = svg.ChartSeries("", color, time, count)
            switches = svg.Switches(title, clicked)
            charts.append(svg.lines(title, [line], switches, calendar=gateway.calendar))
    return "".join(charts)


def _theory(model: Any, end: float, close: bool) -> tuple[list[svg.ChartSeries], str]:
    if not model.endemic:
        size, reason = predictions.quantity(model, "attack_rate")
        major = predictions.quantity(model, "above_threshold").value
        label = f"{'attack rate of a major outbreak' if major else 'final attack rate'}, in theory"
        line = svg.ChartSeries(label, svg.THEORY, np.array([0, end]), np.full(2, size), off=close)
        return [line] * (size is not None), reason
    course, reason = predictions.course(model, end)
    pairs = predictions.course(model, end, "pairs.time_course").value
    found = {f"infected, in {'the mean field' if pairs else 'theory'}": course}
    found["in the pair approximation"] = pairs
    lines = enumerate(found.items())
    return [
        svg.ChartSeries(name, svg.THEORY, xy[0], xy[1], dash) for dash, (name, xy) in lines if xy
    ], reason


def _by_type(model: Any) -> Iterator[svg.ChartSeries]:
    gateway = model._gateway
    present = [state for state in gateway.states if state != gateway.disease._absent]
    for dash, (kind, color) in enumerate(zip(gateway.kinds, cycle(style.SERIES), strict=False)):
        time, *counts = _columns(model, "time", *(f"{state}_{kind}" for state in present))
        ill = (
            n
            for state, n in zip(present, counts, strict=True)
            if state in gateway.disease.infected_states
        )
        yield svg.ChartSeries(kind, color, time, sum(ill) / np.maximum(sum(counts), 1), dash)


def _spans(model: Any, now: float) -> list[tuple[str, float, float]]:
    """Return each time that an intervention was in force, with its name the first time."""
    spans = []
    for one in model._programme.interventions:
        name = re.sub("(?<=[a-z])(?=[A-Z])", " ", type(one).__name__).lower()
        periods = one.periods
        if isinstance(one, ScaleLayer):
            periods = one._periods_felt()
            scaled = f"× {one.factor:.3g}" if isinstance(one.factor, Real) else "scaled"
            name = f"{one.layer} {'closed' if one.factor == 0 else scaled}"
        if isinstance(one, ParameterChange):
            name, periods = "change", [[start, start] for start, _ in periods]
        for number, (start, stop) in enumerate(periods[:_MOST_SPANS]):
            spans.append(("" if number else name, start, now if stop is None else min(stop, now)))
    return spans


def layers(model: Any, clicked: Collection[str] = ()) -> str:
    """Stack new infections by layer. A layer's area is its number of infections."""
    time, *totals = _columns(
        model, "time", *(f"infections_{name}" for name in model._gateway.layers)
    )
    rows = np.r_[0 : len(time) : math.ceil(len(time) / _MOST_BARS), len(time) - 1]
    rows = rows[np.r_[np.diff(time[rows]) > 0, True]]
    series = [
        svg.ChartSeries(name, color, time[rows], np.diff(total[rows]) / np.diff(time[rows]))
        for (name, color), total in zip(
            style.colors(model._gateway.layers).items(), totals, strict=True
        )
    ]
    title = "Rate of new infections, by layer"
    switches = svg.Switches("", clicked)
    return svg.stacked(title, series, switches, model._gateway.calendar) if series else ""


def household_shares(model: Any) -> np.ndarray:
    """Return the share of households with 0, 1, 2... cases: at present if endemic, else ever."""
    people, sizes = model._gateway.people, model._gateway.census.sizes
    cases = model._gateway.of_state("infected") if model.endemic else people["ever_infected"]
    at_home = np.bincount(people["household"][cases & ~people["gone"]], minlength=len(sizes))
    return np.bincount(at_home[sizes > 0], minlength=sizes.max() + 1) / max((sizes > 0).sum(), 1)


def households(model: Any, clicked: Collection[str] = ()) -> str:
    """Draw households by their number of cases, beside where theory says that they end up."""
    shares = household_shares(model)
    series = [svg.ChartSeries("this run", style.VERMILION, np.arange(len(shares)), shares)]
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
        series.append(svg.ChartSeries(label, svg.THEORY, np.arange(len(expected)), expected))
    if pairs is not None:
        series.append(
            svg.ChartSeries("pair approximation", style.SKY, np.arange(len(pairs)), pairs)
        )
    across = "Members infected now" if model.endemic else "Members ever infected"
    return svg.bars(
        "Households by number infected",
        series,
        across,
        _missing(model, reason),
        svg.Switches("", clicked),
    )


def own_reporters(model: Any, clicked: Collection[str] = ()) -> str:
    """Draw each numeric reporter of the user's, and the costs that there have been."""
    collected = model._records.columns()
    standard = {"time", *model._records.standard.standard}
    titles = {n: title for n, title in _MEASURES.items() if n in standard and any(collected[n])}
    titles |= {name: str(name) for name in collected if name not in standard}
    charts = []
    for name, title in titles.items():
        time, values = _columns(model, "time", name)
        if np.isfinite(values).any():
            charts.append(
                svg.lines(
                    title,
                    [svg.ChartSeries("", style.PURPLE, time, values)],
                    svg.Switches(title, clicked),
                    calendar=model._gateway.calendar,
                )
            )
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
