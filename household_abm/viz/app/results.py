"""What the many runs found, as markup: bands, a table of the policies, and a histogram."""

from collections.abc import Collection, Iterator
from html import escape

import numpy as np
import pandas as pd

from household_abm.experiments.comparing.curves import with_curves
from household_abm.viz.app.comparison import color_of, days_later, what_differs
from household_abm.viz.app.many_runs import LEVEL, Answer
from household_abm.viz.app.runs import Runs
from household_abm.viz.components import predictions, svg

_BINS = 25
_WORDS = {
    "mean": "{}",
    "averted": "<b>averts {}</b>",
    "share averted": "or {}",
    "added": "adds {}",
    "per case averted": "<b>per case averted {}</b>",
}


def _drawn(runs: Runs) -> list[str]:
    """Return the policies that the charts show at first: the one on show, and its reference."""
    return [name for name in (runs.reference, runs.setup.arm.name) if name]


def bands(runs: Runs, answer: Answer | None) -> Iterator[svg.ChartSeries]:
    """Yield the range of prevalence that holds most of a policy's runs at each time."""
    if not (answer and answer.comparison):
        return
    curves, count = answer.comparison.curves, min(answer.request.replicates, len(with_curves(1)))
    curves = curves[curves["column"] == "prevalence"]
    for name in _drawn(runs):
        own = curves[curves["policy"] == name]
        time, low, high = (own[column].to_numpy(float) for column in ("time", "low", "high"))
        time = time + days_later(runs, name)
        if last := np.flatnonzero(np.r_[0, high]).max(initial=0):
            title = f"{LEVEL:.0%} of {count:,} runs" + f": {name}" * bool(runs.twins)
            kept = slice(last + 1)
            yield svg.ChartSeries(
                title, color_of(runs, name), time[kept], high[kept], low=low[kept]
            )


def _span(answer: Answer) -> str:
    request = answer.request
    paired = "paired " * (len(request.arms) > 1)
    return f"{request.replicates:,} {paired}runs, {answer.span}"


def table(answer: Answer | None) -> str:
    """Return the policies side by side, with what each averts and costs."""
    if not answer:
        return ""
    if not (comparison := answer.comparison):
        return f'<pre class="hh-failure" role="alert">{escape(answer.failure)}</pre>'
    arms, (until, burn_in) = answer.request.arms, answer.span
    rows = "".join(
        f"<th>{escape(arm.name)}<div>{escape(what_differs(arm, arms[0]))}</div></th>"
        for arm in arms
    )
    rows = f"<tr><th></th>{rows}</tr>" * (len(arms) > 1)
    for part in comparison._shown():
        for heading, cells in part.groupby(level=0, sort=False):
            title = {"peak infected": "exact peak of infected"}.get(str(heading), str(heading))
            if until and title == "mean prevalence":
                title += f", time {burn_in:g} to {until:g}"
            texts = "".join(_cell(cells, str(heading), arm.name) for arm in arms)
            rows += f"<tr><th>{escape(title)}</th>{texts}</tr>"
    against = f" Each policy is set against {arms[0].name!r}." * (len(arms) > 1)
    notes = " ".join([f"Means, with {LEVEL:.0%} intervals.{against}", *comparison.notes])
    return (
        f"<figure><figcaption>{_span(answer)}</figcaption><div class='hh-scroll'><table>{rows}"
        f'</table></div><div class="hh-note">{escape(notes)}</div></figure>'
    )


def _cell(cells: pd.DataFrame, heading: str, policy: str) -> str:
    found = dict(cells.loc[heading, policy]) if (heading, policy) in cells.index else {"mean": "0"}
    if found.get("added") == found["mean"]:
        del found["added"]
    lines = [_WORDS[column].format(_unbroken(text)) for column, text in found.items() if text]
    lines += ["<b>which is an increase</b>"] * found.get("averted", "").startswith("-")
    return f'<td data-outcome="{escape(f"{policy} {heading}")}">{"<br>".join(lines)}</td>'


def _unbroken(text: str) -> str:
    """Keep an estimate's interval on one line."""
    estimate, bracket, interval = escape(text).partition("(")
    return f"{estimate}<span>{bracket}{interval}</span>"


def histogram(runs: Runs, answer: Answer | None, clicked: Collection[str]) -> str:
    """Draw the runs by their final size, with a mark where theory puts it."""
    if not (answer and answer.comparison):
        return ""
    models, rows, (until, burn_in) = runs.models, answer.comparison.runs, answer.span
    endemic = bool(until) and any(model.endemic for model in models.values())
    column = "mean_prevalence" if endemic else "attack_rate"
    sizes = {name: rows[rows["policy"] == name].get(column) for name in _drawn(runs)}
    sizes = {name: one for name, one in sizes.items() if one is not None and one.notna().all()}
    if not sizes:
        return ""
    marks, reasons = [], []
    for name in sizes:
        for words, (value, reason) in _theory(models[name], endemic=endemic).items():
            if value is not None and (endemic or not until):
                marks.append((words + f": {name}" * bool(runs.twins), value))
            reasons += [reason] * bool(reason)
    largest = max(*(one.max() for one in sizes.values()), *(value for _, value in marks), 0)
    top = next(top for top in (0.01, 0.1, 0.5, 1, largest) if largest <= top)
    series = []
    for name, one in sizes.items():
        counts, edges = np.histogram(one.to_numpy(float), _BINS, (0, top))
        key = f"{name}: " * bool(runs.twins) + f"mean {one.mean():.1%}"
        middles = (edges[1:] + edges[:-1]) / 2
        series.append(svg.ChartSeries(key, color_of(runs, name), middles, counts / len(one)))
    across = f"Mean prevalence, time {burn_in:g} to {until:g}" if endemic else "Attack rate"
    note = f"No theory: {reasons[0]}." if reasons and not marks else ""
    switches = svg.Switches("", clicked)
    title = f"{'Prevalence in' if endemic else 'Final sizes of'} {_span(answer)}"
    return svg.bars(title, series, across, note, switches, top / _BINS, marks)


def _theory(model: object, *, endemic: bool) -> dict[str, predictions.Prediction]:
    """Return where theory puts the size, by what each mark is called."""
    if not endemic:
        major = predictions.quantity(model, "above_threshold").value
        words = "theory, for a major outbreak" if major else "theory"
        return {words: predictions.quantity(model, "attack_rate")}
    pairs = predictions.quantity(model, "pairs.prevalence")
    words = "theory" if pairs.value is None else "mean field"
    return {words: predictions.quantity(model, "prevalence"), "pair approximation": pairs}
