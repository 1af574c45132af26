"""The runs of one seed side by side, at the time on show."""

from collections import Counter
from html import escape
from typing import Any

import numpy as np

from household_abm.analysis.totals import state_totals
from household_abm.experiments.comparing.brief import label
from household_abm.experiments.comparing.selection import severe_states
from household_abm.viz import style
from household_abm.viz.app.changes import Arm
from household_abm.viz.app.forms import title_of
from household_abm.viz.app.parts import ABSENT, Parts, differences, spelt
from household_abm.viz.app.rows import spell
from household_abm.viz.app.runs import Runs
from household_abm.viz.components import svg

_COLORS = (style.BLACK, style.BLUE, style.GREEN, style.WINE, style.SKY, style.ORANGE, style.PURPLE)
_MOST_PARTS = 4
"""Differences in one parameter, past which only its name is given."""
_PEAK = "peak"


def color_of(runs: Runs, name: str) -> str:
    """Return a policy's colour. The one on show has that of the infected."""
    return _COLORS[[*runs.twins].index(name)] if name in runs.twins else style.VERMILION


def days_later(runs: Runs, name: str) -> float:
    """Return how long after the run on show a policy's run starts, if both have dates."""
    shown, own = (model._gateway.calendar for model in (runs.model, runs.models[name]))
    return shown.time_of(own.origin) if shown and own else 0


def curves(runs: Runs) -> list[svg.ChartSeries]:
    """Return the whole course of each run that is not on show."""
    series, end = [], runs.horizon if runs.endless else np.inf
    for name, twin in () if runs.failure else runs.twins.items():
        longest = max(twin.future, twin.model, key=lambda model: model.clock)
        time, share = (np.array(longest._records.columns()[n]) for n in ("time", "prevalence"))
        kept, time = time <= end, time + days_later(runs, name)
        series.append(
            svg.ChartSeries(f"infected: {name}", color_of(runs, name), time[kept], share[kept], 1)
        )
    return series


def figures(model: Any, *, endemic: bool) -> dict[str, float]:
    """Return what runs are compared by, as it stands now."""
    columns, gateway = model._records.columns(), model._gateway
    totals, entered = gateway.totals(), state_totals(model)
    shares = ("cumulative_infections", "prevalence") if endemic else ("attack_rate",)
    return {
        **{name: columns[name][-1] for name in shares},
        _PEAK: gateway.peak[1],
        **{f"cumulative_{s}": entered[s].cumulative for s in severe_states(gateway.disease)},
        **{name: columns[name][-1] for name in ("isolation_days", "doses")},
        "courses": totals.courses,
        "closure_days": sum(totals.closure_times),
    }


def table(runs: Runs) -> str:
    """Return each run's figures over one span, and how far they are from the first run's."""
    if len(models := runs.models) < 2:
        return ""
    endemic = any(model.endemic for model in models.values())
    rows = {name: figures(model, endemic=endemic) for name, model in models.items()}
    first, baseline = next(iter(rows.items()))
    columns = [
        name
        for at, name in enumerate(baseline)
        if all(name in row for row in rows.values())
        and (at < 2 or any(row[name] for row in rows.values()))
    ]
    span = f"Seed {runs.setup.seed}, time 0 to {runs.model.clock:g}"
    if calendar := runs.model._gateway.calendar:
        span += f" ({calendar.day_of(0)} to {calendar.day_of(runs.model.clock)})"
    span += "" if runs.going_on else ", when all have ended"
    markup = "".join(f"<th>{escape(_heading(name))}</th>" for name in columns)
    markup = f"<tr><th></th>{markup}</tr>"
    for policy, row in rows.items():
        cells = "".join(
            _cell(policy, name, row[name], None if policy == first else row[name] - baseline[name])
            for name in columns
        )
        shown = ' aria-current="true"' * (policy == runs.setup.arm.name)
        markup += f"<tr{shown}><th>{escape(policy)}</th>{cells}</tr>"
    other = runs.twins[runs.reference or first].arm
    changes = what_differs(runs.setup.arm, other)
    note = f"Beside {other.name!r}: {changes}." if changes else "Now change something."
    note += f" The brackets are against {first!r}." * (runs.reference != first)
    return f"<table><caption>{span}</caption>{markup}</table><div>{escape(note)}</div>"


def _heading(name: str) -> str:
    own = {_PEAK: "exact peak", "prevalence": "prevalence now"}
    return own.get(name) or label(name).removeprefix("cumulative ")


def _cell(policy: str, name: str, value: float, gap: float | None) -> str:
    is_share = name in ("attack_rate", "prevalence")
    text = f"{value:.1%}" if is_share else f"{value:,.0f}"
    if gap is not None:
        text += f" <b>({100 * gap:+.1f})</b>" if is_share else f" <b>({gap:+,.0f})</b>"
    return f'<td data-compared="{escape(f"{policy} {name}")}" data-value="{value}">{text}</td>'


def what_differs(arm: Arm, other: Arm) -> str:
    """Say how a policy differs from another."""
    found, said = list(differences(other.values, arm.values)), []
    counts = Counter(path[0] for path, *_ in found)
    for path, old, new in found:
        if ABSENT in (old, new) and isinstance(entry := old if new is ABSENT else new, Parts):
            what = f"{'without' if new is ABSENT else 'with'} {title_of(path[0], entry)}"
            what = what if path[0] != "disease" else "another disease"
            said.append(f"{what} from {spell(entry['start'])}" if entry.get("start") else what)
        elif counts[path[0]] > _MOST_PARTS:
            said.append(f"other {path[0]}")
        else:
            texts = [spell(one) for one in (old, new) if one is not ABSENT]
            is_plain = len(joined := " → ".join(texts)) < 60 and "#" not in joined
            said.append(spelt(arm.values, path) + f" {joined}" * is_plain)
    for word, own, others in ("", arm, other), ("without ", other, arm):
        said += [
            f"{word}{spelt(own.values, one.path)} = {spell(one.value)} from time {one.time:g}"
            for one in own.changes
            if one not in others.changes
        ]
    return "; ".join(dict.fromkeys(said))
