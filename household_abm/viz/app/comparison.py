"""Runs to set beside the one on show: one that is pinned, and many on other seeds."""

import time
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

from household_abm.analysis.averages import mean_prevalence
from household_abm.experiments.runner import Job, Run
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.viz import style
from household_abm.viz.components import svg

MOST_RUNS = 1000
_SECONDS = 0.2
"""How long the page works on many runs before it looks at what else is asked of it."""
_BINS = 25
_FIGURES = {
    "attack_rate": ("attack rate", ".1%"),
    "prevalence": ("prevalence", ".1%"),
    "peak": ("peak infected", ",.0f"),
    "isolation_days": ("time in isolation", ",.0f"),
    "doses": ("doses", ",.0f"),
    "courses": ("courses", ",.0f"),
    "closure_days": ("time closed", ",.0f"),
    "deaths": ("deaths", ",.0f"),
}


def figures(model: Any) -> dict[str, float]:
    """Return what two runs are compared by, as it stands now."""
    columns = model._records.columns()
    names = "prevalence" if model.endemic else "attack_rate", "isolation_days", "doses"
    gateway, totals = model._gateway, model._gateway.totals()
    return {
        "peak": gateway.peak[1],
        **{name: columns[name][-1] for name in names},
        "courses": totals.courses,
        "closure_days": sum(totals.closure_times),
        "deaths": sum(columns[state][-1] for state in gateway.disease._dead or ()),
    }


@dataclass
class Ensemble:
    """Runs of one model on seeds that follow from one.

    Attributes:
        recipe: Makes the model of a seed.
        finish: Runs a model to its end.
        sizes: Each one's attack rate, or its mean prevalence in the second half if it is endemic.
    """

    recipe: Callable[[int], Any]
    finish: Callable[[Any], None]
    seed: int
    wanted: int
    step_size: float
    curves: list[np.ndarray] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)
    _band: tuple[int, np.ndarray] = (0, np.empty(0))

    def work(self) -> None:
        """Make runs for a moment."""
        began, job = time.monotonic(), Job(self._observe)
        while len(self.sizes) < self.wanted and time.monotonic() < began + _SECONDS:
            seed = as_seed(Stream.BATCH.of(self.seed, str(len(self.sizes))))
            curve, size = job(Run(self.recipe, seed))
            self.curves.append(curve)
            self.sizes.append(size)

    def _observe(self, model: Any, run: Run) -> tuple[np.ndarray, float]:
        self.finish(model)
        columns = model._records.columns()
        size = columns["attack_rate"][-1]
        if model.endemic:
            size = mean_prevalence(columns, model._cycle, model.clock / 2)["mean_prevalence"] or 0
        return np.array(columns["prevalence"], np.float32), size

    def band(self, name: str, color: str) -> svg.ChartSeries:
        """Return the range of prevalence that holds 90% of the runs at each time."""
        if self._band[0] != len(self.curves):
            length = max(map(len, self.curves))
            padded = [np.pad(curve, (0, length - len(curve)), "edge") for curve in self.curves]
            self._band = len(self.curves), np.quantile(padded, [0.05, 0.95], axis=0)
        low, high = self._band[1][:, : np.flatnonzero(np.r_[1, self._band[1][1]])[-1] + 1]
        return svg.ChartSeries(name, color, np.arange(len(low)) * self.step_size, high, low=low)

    def histogram(self, name: str, color: str, top: float) -> svg.ChartSeries:
        """Return the share of runs in each bin of size."""
        counts, edges = np.histogram(self.sizes, _BINS, (0, top))
        name = f"{name}: mean {np.mean(self.sizes):.1%} of {len(self.sizes):,}"
        return svg.ChartSeries(name, color, (edges[1:] + edges[:-1]) / 2, counts / len(self.sizes))


@dataclass(frozen=True)
class Pinned:
    """A whole run: its times, prevalence and `figures` at each step, and what it was built from."""

    times: list[float]
    prevalence: list[float]
    history: list[dict[str, float]]
    ended: bool
    texts: dict[str, str]
    ensemble: Ensemble | None


def beside(pinned: Pinned | None, ensemble: Ensemble | None) -> list[svg.ChartSeries]:
    """Return what the epidemic's chart shows of other runs."""
    series = []
    if pinned:
        times, shares = np.array(pinned.times), np.array(pinned.prevalence)
        series.append(svg.ChartSeries("infected, pinned", style.BLACK, times, shares, dash=1))
    for name, color, runs in _ensembles(pinned, ensemble):
        series.append(runs.band(f"infected, 90% of {name}", color))
    return series


def _ensembles(pinned: Pinned | None, own: Ensemble | None) -> Iterator[tuple[str, str, Ensemble]]:
    if pinned and pinned.ensemble and pinned.ensemble.sizes and pinned.ensemble is not own:
        yield "pinned runs", style.BLACK, pinned.ensemble
    if own and own.sizes:
        yield "runs", style.VERMILION, own


def sizes(model: Any, pinned: Pinned | None, own: Ensemble | None, clicked: Collection[str]) -> str:
    """Draw the histogram of final sizes."""
    if not (found := list(_ensembles(pinned, own))):
        return ""
    largest = max(max(runs.sizes) for *_, runs in found)
    top = next(top for top in (0.01, 0.1, 0.5, 1, np.inf) if largest <= top)
    series = [runs.histogram(name, color, top) for name, color, runs in found]
    across = "Mean prevalence" if model.endemic else "Attack rate"
    return svg.bars(
        "Runs by final size", series, across, "", svg.Switches("", clicked), top / _BINS
    )


def difference(model: Any, pinned: Pinned, texts: dict[str, str]) -> str:
    """Return a table of both runs' figures at the same time, or at their ends."""
    ended = not model.running and pinned.ended
    row = -1 if ended else bisect_right(pinned.times, model.clock + 1e-9) - 1
    ours, theirs = figures(model), pinned.history[row]
    when = "At the end" if ended else f"At time {model.clock:g}"
    if not pinned.ended and model.clock > pinned.times[-1]:
        when += f" (pinned: {pinned.times[-1]:g})"
    both = [
        n for n in _FIGURES if n in ours and n in theirs and (ours[n] or theirs[n] or n == "peak")
    ]
    head = "".join(f"<th>{_FIGURES[name][0]}</th>" for name in both)
    rows = ""
    lines = {
        "pinned": theirs,
        "this run": ours,
        "difference": {n: ours[n] - theirs[n] for n in both},
    }
    for label, values in lines.items():
        cells = "".join(
            f'<td data-compared="{label} {name}" data-value="{values[name]}">'
            f"{values[name]:{'+' * (label == 'difference')}{_FIGURES[name][1]}}</td>"
            for name in both
        )
        rows += f"<tr><th>{label}</th>{cells}</tr>"
    changes = [
        f"{'seed' if name == 'rng' else name}" + f" {old} → {text}" * (len(old) + len(text) < 40)
        for name, text in texts.items()
        if (old := pinned.texts.get(name, text)) != text
    ]
    note = f"Changed: {'; '.join(changes)}." if changes else "Now change something."
    return f"<table><tr><th>{when}</th>{head}</tr>{rows}</table><div>{escape(note)}</div>"
