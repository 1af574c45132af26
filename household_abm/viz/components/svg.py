"""Small charts as markup, cheap enough to draw at every step. Every name is escaped.

Labels are placed by percentages and only the data are stretched, so a chart fills any width while
its text keeps its size. `chart.vue` reports a click on anything with `data-switch`, and shows the
`data-values` under the pointer.
"""

import json
import math
from collections.abc import Collection, Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from household_abm.values.calendar import UNDATED, Calendar

THEORY = "#8a8a8a"
TALL, SHORT = "clamp(150px, 36vh, 460px)", "clamp(96px, 14vh, 220px)"
_GRID = 1000
_BUCKETS = 250
_MOST_LABELS = 12
_MOST_DAYS = 1_000_000
_DASHES = ("none", "7 3", "7 3 2 3", "2 3")


class ChartSeries(NamedTuple):
    """Values to draw, with their name and colour.

    Attributes:
        dash: The number of a pattern; 0 is solid.
        off: Whether it is hidden until it is switched on.
        low: With this, it is a band from there up to `y`.
    """

    name: str
    color: str
    x: np.ndarray
    y: np.ndarray
    dash: int = 0
    off: bool = False
    low: np.ndarray | None = None


class Switches(NamedTuple):
    """What the reader has clicked in one chart, among those of all the charts in a component."""

    chart: str = ""
    clicked: Collection[str] = ()

    def __call__(self, name: str) -> bool:
        return f"{self.chart}/{name}" in self.clicked

    def button(self, name: str, content: str, on: bool) -> str:
        """Return a control that switches `name`."""
        return (
            f'<span role="button" tabindex="0" aria-pressed="{str(on).lower()}" '
            f'data-switch="{escape(self.chart)}/{escape(name)}">{content}</span>'
        )


_UNTOUCHED = Switches()


class _Axis(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]
    log: bool = False
    calendar: Calendar = UNDATED

    def share(self, values: np.ndarray | float) -> np.ndarray:
        if self.log:
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.log(np.asarray(values) / self.low) / math.log(self.high / self.low)
        return (np.asarray(values) - self.low) / (self.high - self.low)


def lines(
    title: str,
    series: Sequence[ChartSeries],
    switches: Switches = _UNTOUCHED,
    *,
    percent: bool = False,
    note: str = "",
    height: str = SHORT,
    spans: Sequence[tuple[str, float, float]] = (),
    options: Sequence[str] = (),
    calendar: Calendar = UNDATED,
) -> str:
    """Draw a line against time for each series. Bands, and those in theory's colour, lie beneath.

    `spans` are named stretches of time, and `options` further switches, which the caller reads.
    """
    shown = [_thinned(s) for s in series if s.off == switches(s.name)]
    x, across = _time_axis(series, calendar)
    y = (_log_axis if switches("log scale") else _axis)([s.y for s in shown], 4, percent)
    marks = "".join(
        _line(s, x, y) for s in sorted(shown, key=lambda s: (s.low is None, s.color != THEORY))
    )
    keys = [
        switches.button(
            s.name, _swatch(s) if s.low is not None else _key(s), s.off == switches(s.name)
        )
        for s in series
        if s.name
    ]
    tools = [switches.button(name, name, switches(name)) for name in (*options, "log scale")]
    beneath = "".join(_span(x, row, *span) for row, span in enumerate(spans))
    plot = _plot(title, x, y, marks, across, height, _values(shown, x, percent), beneath)
    return _figure(title, keys, plot, note, tools)


def stacked(
    title: str,
    series: Sequence[ChartSeries],
    switches: Switches = _UNTOUCHED,
    calendar: Calendar = UNDATED,
) -> str:
    """Stack rates against time. All share the times `x`, and `y` has a value for each gap."""
    shown = [s for s in series if not switches(s.name)]
    tops = np.cumsum([s.y for s in shown], axis=0)
    (x, across), y = _time_axis(series, calendar), _axis(tops, 4)
    marks = [
        _area(x.share(s.x.repeat(2)), y.share(np.r_[0, top.repeat(2), 0]), s.color)
        for s, top in zip(shown, tops, strict=True)
    ]
    values = _values([s._replace(x=(s.x[1:] + s.x[:-1]) / 2) for s in shown], x, False)
    keys = [switches.button(s.name, _swatch(s), not switches(s.name)) for s in series]
    return _figure(title, keys, _plot(title, x, y, "".join(reversed(marks)), across, SHORT, values))


def bars(
    title: str,
    series: Sequence[ChartSeries],
    across: str,
    note: str = "",
    switches: Switches = _UNTOUCHED,
    width: float = 1,
    rules: Sequence[tuple[str, float]] = (),
) -> str:
    """Draw shares at 0, 1, 2... as bars side by side. With a `width`, they are bins of a share.

    `rules` are named places across, each marked by an upright line in theory's colour.
    """
    count, shown = max(len(s.x) for s in series), [s for s in series if not switches(s.name)]
    labelled = range(0, count, math.ceil(count / _MOST_LABELS))
    x = _Axis(-0.5, count - 0.5, [(n, str(n)) for n in labelled])
    if width != 1:
        x = _axis([np.array([count * width])], 4, percent=True)
    y = _axis([s.y for s in shown], 4, percent=True)
    each, marks = 0.8 * width / max(len(shown), 1), ""
    for place, s in enumerate(shown):
        corners = s.x[:, None] - 0.4 * width + each * (place + np.array([0, 0, 1, 1]))
        marks += _area(x.share(corners).ravel(), y.share(np.outer(s.y, [0, 1, 1, 0])), s.color)
    keys = [switches.button(s.name, _swatch(s), not switches(s.name)) for s in series]
    for dash, (name, at) in enumerate(rules):
        rule = ChartSeries(
            f"{name} ({at:.1%})", THEORY, np.full(2, at), np.array([0, y.high]), dash
        )
        keys.append(switches.button(name, _key(rule), not switches(name)))
        marks += "" if switches(name) else _line(rule, x, y)
    plot = _plot(title, x, y, marks, across, SHORT, _values(shown, x, True))
    return _figure(title, keys, plot, note)


def _thinned(s: ChartSeries) -> ChartSeries:
    """Keep the lowest and highest point of each stretch, so that no peak or cycle is lost."""
    size = len(s.y) // _BUCKETS + 1
    if size <= 2:
        return s
    rows = np.pad(s.y, (0, -len(s.y) % size), "edge").reshape(-1, size)
    starts = np.arange(len(rows)) * size
    known = np.isfinite(rows)
    lowest = starts + np.where(known, rows, np.inf).argmin(axis=1)
    highest = starts + np.where(known, rows, -np.inf).argmax(axis=1)
    kept = np.unique(np.r_[0, lowest, highest, len(s.y) - 1])
    return s._replace(x=s.x[kept], y=s.y[kept], low=None if s.low is None else s.low[kept])


def _label(tick: float, percent: bool) -> str:
    return f"{100 * tick:g}%" if percent else f"{tick:,g}"


def _axis(values: Iterable[np.ndarray], steps: int, percent: bool = False) -> _Axis:
    """Return a range with round ends that holds 0 and every finite value."""
    every = np.concatenate([[0.0], *values])
    every = every[np.abs(every) < 1e300]
    low, high = every.min(), every.max()
    if high - low < 1e-300:
        high = 1
    rough = (high - low) / steps
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(m * unit for m in (1, 2, 2.5, 5, 10) if m * unit >= rough * (1 - 1e-9))
    ticks = step * np.arange(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return _Axis(ticks[0], ticks[-1], [(tick, _label(tick, percent)) for tick in ticks])


def _time_axis(series: Sequence[ChartSeries], calendar: Calendar) -> tuple[_Axis, str]:
    """Return the axis of time and its title. With dates, its ticks are whole days or weeks."""
    axis = _axis([s.x for s in series], 6)
    if not calendar or axis.high > _MOST_DAYS:
        return axis, "Time"
    every = np.concatenate([[0.0], *(s.x for s in series)])
    low, high = every.min(), every.max()
    rough = max(high - low, 1) / 5
    step = next((days for days in (1, 2, 4) if days >= rough), 7 * math.ceil(rough / 7))
    times = step * np.arange(math.floor(low / step), max(math.ceil(high / step), 1) + 1)
    dates = list(map(calendar.date_of, times.tolist()))
    labels = [f"{x:%b %Y}" if step > 90 else f"{x.day} {x:%b}" for x in dates]
    years = " to ".join(dict.fromkeys(str(x.year) for x in (dates[0], dates[-1])))
    ticks = list(zip(times, labels, strict=True))
    return _Axis(times[0], times[-1], ticks, calendar=calendar), f"Date, {years}"


def _log_axis(values: Iterable[np.ndarray], steps: int, percent: bool) -> _Axis:
    """Return whole powers of ten around the positive values, at most six of them."""
    every = np.concatenate([[0.0], *values])
    powers = np.log10(every[(every > 0) & (every < 1e300)])
    top = math.ceil(powers.max()) if len(powers) else 0
    bottom = max(math.floor(powers.min(initial=top - 1)), top - 6)
    ticks = 10.0 ** np.arange(bottom, top + 1)
    return _Axis(ticks[0], ticks[-1], [(tick, _label(tick, percent)) for tick in ticks], log=True)


def _path(x: np.ndarray, y: np.ndarray) -> str:
    """Join points given as shares of the plot, leaving a gap at each that is not on it."""
    known = np.abs(y - 0.5) < 0.51
    starts = ~np.r_[False, known[:-1]][known]
    across = np.rint(x[known] * _GRID).astype(int).tolist()
    down = np.rint((1 - y[known]) * _GRID).astype(int).tolist()
    return "".join(
        f"M{a} {d}h0" if start else f"L{a} {d}"
        for a, d, start in zip(across, down, starts.tolist(), strict=True)
    )


def _line(s: ChartSeries, x: _Axis, y: _Axis) -> str:
    if s.low is not None:
        outline = y.share(np.r_[s.y, s.low[::-1]]).clip(0, 1)
        return f'<g opacity=".22">{_area(x.share(np.r_[s.x, s.x[::-1]]), outline, s.color)}</g>'
    return (
        f'<path d="{_path(x.share(s.x), y.share(s.y))}" fill="none" {_stroke(s)} '
        'vector-effect="non-scaling-stroke" stroke-linejoin="round" '
        f'stroke-linecap="{"round" if len(s.x) == 1 else "butt"}"/>'
    )


def _area(x: np.ndarray, y: np.ndarray, color: str) -> str:
    return f'<path d="{_path(x, y.ravel())}z" fill="{color}"/>'


def _span(x: _Axis, row: int, name: str, start: float, stop: float) -> str:
    left, right = x.share(np.array([start, stop]))
    return (
        f'<rect x="{left:.1%}" width="{max(right - left, 0.003):.1%}" height="100%" opacity=".07"/>'
        f'<text x="{left:.1%}" dx="3" y="{11 + 12 * (row % 5)}" text-anchor="start" '
        f'opacity=".8">{escape(name)}</text>'
    )


def _stroke(s: ChartSeries) -> str:
    weight = 'stroke-width="4" opacity=".55"' if s.color == THEORY else 'stroke-width="2"'
    color = "currentColor" if s.color == "#000000" else s.color
    return f'stroke="{color}" {weight} stroke-dasharray="{_DASHES[s.dash % len(_DASHES)]}"'


def _swatch(s: ChartSeries) -> str:
    faint = "" if s.low is None else ' opacity=".3"'
    return _key(s, f'<path d="M8 0h12v12H8z" fill="{s.color}"{faint}/>')


def _key(s: ChartSeries, mark: str = "") -> str:
    mark = mark or f'<path d="M0 6h20" {_stroke(s)}/>'
    return f'<svg width="20" height="12" aria-hidden="true">{mark}</svg> {escape(s.name)}'


def _values(series: Sequence[ChartSeries], x: _Axis, percent: bool) -> str:
    def listed(values: np.ndarray | None) -> list[float | None] | None:
        rounded = () if values is None else (float(f"{v:.5g}") for v in values.tolist())
        # JSON has no NaN, and needs no point in a whole number.
        return [(v if v % 1 else int(v)) if math.isfinite(v) else None for v in rounded] or None

    each = [[s.name, listed(s.x), listed(s.y), listed(s.low)] for s in series if len(s.y)]
    origin = [x.calendar.date_of(0).isoformat()] if x.calendar else []
    return json.dumps([float(x.low), float(x.high), percent, each, *origin], separators=(",", ":"))


def _plot(
    title: str,
    x: _Axis,
    y: _Axis,
    marks: str,
    across: str,
    height: str,
    values: str,
    more: str = "",
) -> str:
    scales = f"<g>{more}</g>"
    for tick, label in y.ticks:
        at = f"{1 - y.share(tick):.1%}"
        scales += (
            f'<line x2="100%" y1="{at}" y2="{at}" stroke="currentColor" opacity=".13"/>'
            f'<text x="-6" y="{at}" dy="4" text-anchor="end">{label}</text>'
        )
    for tick, label in x.ticks:
        scales += f'<text x="{x.share(tick):.1%}" y="100%" dy="15">{label}</text>'
    return (
        f'<svg role="img" aria-label="{escape(title)}" width="100%" font-size="11" '
        f'fill="currentColor" text-anchor="middle" data-values="{escape(values)}" '
        f'style="display:block;overflow:visible;height:{height}">{scales}'
        f'<text x="50%" y="100%" dy="29">{escape(across)}</text>'
        f'<svg viewBox="0 0 {_GRID} {_GRID}" preserveAspectRatio="none" style="overflow:visible">'
        f"{marks}</svg></svg>"
    )


def _figure(
    title: str, keys: Iterable[str], plot: str, note: str = "", tools: Iterable[str] = ()
) -> str:
    save = '<span role="button" tabindex="0" data-save="svg">save</span>'
    return (
        f'<figure><div class="hh-tools">{"".join(tools)}{save}</div>'
        f'<figcaption>{escape(title)}</figcaption><div class="hh-keys">{"".join(keys)}</div>'
        f'<div class="hh-plot">{plot}</div><div class="hh-note">{escape(note)}</div></figure>'
    )
