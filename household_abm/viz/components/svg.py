"""Small charts as markup, cheap enough to draw at every step. Every name is escaped.

Labels are placed by percentages and only the data are stretched, so a chart fills any width while
its text keeps its size.
"""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

THEORY = "#8a8a8a"
_HEIGHT = 112
_GRID = 1000
_BUCKETS = 250
_MOST_LABELS = 12
_DASHES = ("none", "7 3", "7 3 2 3", "2 3")


class Series(NamedTuple):
    """Values to draw, with their name and colour. `dash` numbers a pattern; 0 is solid."""

    name: str
    color: str
    x: np.ndarray
    y: np.ndarray
    dash: int = 0


class _Axis(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]

    def share(self, values: np.ndarray | float) -> np.ndarray:
        return (np.asarray(values) - self.low) / (self.high - self.low)


def lines(title: str, series: Sequence[Series], *, percent: bool = False, note: str = "") -> str:
    """Draw a line against time for each series. Those in the colour of theory lie beneath."""
    series = [_thinned(s) for s in series]
    x, y = _axis([s.x for s in series], 6), _axis([s.y for s in series], 4, percent)
    marks = "".join(
        f'<path d="{_path(x.share(s.x), y.share(s.y))}" fill="none" {_stroke(s)} '
        'vector-effect="non-scaling-stroke" stroke-linejoin="round" '
        f'stroke-linecap="{"round" if len(s.x) == 1 else "butt"}"/>'
        for s in sorted(series, key=lambda s: s.color != THEORY)
    )
    keys = [_key(s.name, f'<path d="M0 6h20" {_stroke(s)}/>') for s in series if s.name]
    return _figure(title, keys, x, y, marks, "Time", note)


def stacked(title: str, series: Sequence[Series]) -> str:
    """Stack rates against time. All share the times `x`, and `y` has a value for each gap."""
    tops = np.cumsum([s.y for s in series], axis=0)
    x, y = _axis([s.x for s in series], 6), _axis(tops, 4)
    marks = [
        _area(x.share(s.x.repeat(2)), y.share(np.r_[0, top.repeat(2), 0]), s.color)
        for s, top in zip(series, tops, strict=True)
    ]
    return _figure(title, map(_swatch, series), x, y, "".join(reversed(marks)), "Time")


def bars(title: str, series: Sequence[Series], across: str, note: str = "") -> str:
    """Draw shares at 0, 1, 2... as bars, those of the series side by side."""
    count = max(len(s.x) for s in series)
    labelled = range(0, count, math.ceil(count / _MOST_LABELS))
    x = _Axis(-0.5, count - 0.5, [(n, str(n)) for n in labelled])
    y = _axis([s.y for s in series], 4, percent=True)
    width, marks = 0.8 / len(series), ""
    for place, s in enumerate(series):
        corners = s.x[:, None] - 0.4 + width * (place + np.array([0, 0, 1, 1]))
        marks += _area(x.share(corners).ravel(), y.share(np.outer(s.y, [0, 1, 1, 0])), s.color)
    return _figure(title, map(_swatch, series), x, y, marks, across, note)


def _thinned(s: Series) -> Series:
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
    return s._replace(x=s.x[kept], y=s.y[kept])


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
    labels = [f"{100 * tick:g}%" if percent else f"{tick:,g}" for tick in ticks]
    return _Axis(ticks[0], ticks[-1], list(zip(ticks, labels, strict=True)))


def _path(x: np.ndarray, y: np.ndarray) -> str:
    """Join points given as shares of the plot, leaving a gap at each that is not finite."""
    known = np.abs(y) < 2
    starts = ~np.r_[False, known[:-1]][known]
    across = np.rint(x[known] * _GRID).astype(int).tolist()
    down = np.rint((1 - y[known]) * _GRID).astype(int).tolist()
    return "".join(
        f"M{a} {d}h0" if start else f"L{a} {d}"
        for a, d, start in zip(across, down, starts.tolist(), strict=True)
    )


def _area(x: np.ndarray, y: np.ndarray, color: str) -> str:
    return f'<path d="{_path(x, y.ravel())}z" fill="{color}"/>'


def _stroke(s: Series) -> str:
    weight = 'stroke-width="4" opacity=".55"' if s.color == THEORY else 'stroke-width="2"'
    color = "currentColor" if s.color == "#000000" else s.color
    return f'stroke="{color}" {weight} stroke-dasharray="{_DASHES[s.dash % len(_DASHES)]}"'


def _swatch(s: Series) -> str:
    return _key(s.name, f'<path d="M8 0h12v12H8z" fill="{s.color}"/>')


def _key(name: str, mark: str) -> str:
    return (
        f'<span><svg width="20" height="12" aria-hidden="true">{mark}</svg> {escape(name)}</span>'
    )


def _figure(
    title: str, keys: Iterable[str], x: _Axis, y: _Axis, marks: str, across: str, note: str = ""
) -> str:
    scales = ""
    for tick, label in y.ticks:
        at = f"{1 - y.share(tick):.1%}"
        scales += (
            f'<line x2="100%" y1="{at}" y2="{at}" stroke="currentColor" opacity=".13"/>'
            f'<text x="-6" y="{at}" dy="4" text-anchor="end">{label}</text>'
        )
    for tick, label in x.ticks:
        scales += f'<text x="{x.share(tick):.1%}" y="100%" dy="15">{label}</text>'
    return (
        '<figure style="margin:0 0 6px;font-size:12px;line-height:1.4;overflow-wrap:anywhere">'
        f'<figcaption style="font-size:14px;font-weight:600">{escape(title)}</figcaption>'
        f'<div style="display:flex;flex-wrap:wrap;gap:0 12px">{"".join(keys)}</div>'
        '<div style="padding:9px 18px 32px 48px">'
        f'<svg role="img" aria-label="{escape(title)}" width="100%" height="{_HEIGHT}" '
        'font-size="11" fill="currentColor" text-anchor="middle" '
        f'style="display:block;overflow:visible">{scales}'
        f'<text x="50%" y="100%" dy="29">{escape(across)}</text>'
        f'<svg viewBox="0 0 {_GRID} {_GRID}" preserveAspectRatio="none" style="overflow:visible">'
        f'{marks}</svg></svg></div><div style="opacity:.75">{escape(note)}</div></figure>'
    )
