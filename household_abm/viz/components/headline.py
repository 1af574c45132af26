"""The headline figures of a running model, as markup."""

import math
from html import escape
from typing import Any

from household_abm.analysis.totals import state_totals
from household_abm.viz import style
from household_abm.viz.components import predictions


def headline(model: Any) -> str:
    """Return the latest collected figures, and theory's beside them.

    Each number has its column or quantity in `data-hh`, and its unrounded value in `data-value`.
    """
    last = {name: values[-1] for name, values in model._records.columns().items()}
    tiles = [_tile("time", "time", last["time"], ",.10g")]
    if calendar := model._gateway.calendar:
        tiles.insert(0, _tile("date", "date", calendar.day_of(last["time"]), ""))
    for state, color in style.colors(model._gateway.states).items():
        tiles.append(_tile(state, state, last[state], ",", color))
    share = "prevalence" if model.endemic else "attack_rate"
    tiles.append(_tile(share, share.replace("_", " "), last[share], ".1%"))
    theory, remarks = _theory(model)
    if not model.running:
        remarks.insert(0, "Nobody is infected." if not last["prevalence"] else "The run has ended.")
    return (
        '<div style="display:flex;flex-wrap:wrap;gap:4px 16px;overflow-wrap:anywhere">'
        f"{''.join(tiles + theory)}</div>"
        f'<div style="font-size:12px;opacity:.75;margin-top:2px">{escape(" ".join(remarks))}</div>'
    )


def _theory(model: Any) -> tuple[list[str], list[str]]:
    """Return theory's tiles, and sentences on them."""

    def value(name: str) -> Any:
        return predictions.quantity(model, name).value

    tiles, remarks = [], []
    above, reason = predictions.quantity(model, "above_threshold")
    side = "above" if above else "not above"
    if (r0 := value("r0")) is not None:
        tiles.append(_tile("r0", "R0", r0, _digits(r0, 1)))
    if (r_star := value("r_star")) is not None:
        tiles.append(_tile("r_star", f"R*, {side} 1", r_star, _digits(r_star, 1)))
    if 0 < (doubling := value("doubling_time") or 0) < math.inf:
        tiles.append(_tile("doubling_time", "doubling time", doubling, ".3g"))
    if (threshold := value("threshold")) is not None:
        name, rate = value("threshold_parameter"), value("_outside_rate")
        digits = _digits(threshold, rate)
        if (of_pairs := value("pairs.threshold")) is None:
            tiles.append(_tile("threshold", "threshold", threshold, digits))
            remarks.append(f"Here {name} is {rate:{digits}}, {side} the threshold.")
        else:
            digits = max(digits, _digits(of_pairs, rate))
            tiles.append(_tile("threshold", "mean-field threshold", threshold, digits))
            tiles.append(_tile("pairs.threshold", "pair threshold", of_pairs, digits))
            other = "above" if value("pairs.above_threshold") else "not above"
            return tiles, [
                f"Here {name} is {rate:{digits}}: {side} the mean field's threshold, and {other} "
                "the pair approximation's, which is closer on a fixed network."
            ]
    elif above is not None:
        remarks.append(
            "Above the threshold: a major outbreak is possible."
            if above
            else "Not above the threshold: outbreaks from a few cases stay small."
        )
    elif reason and value("basis"):
        remarks.append(f"No threshold: {reason}.")
    return tiles, [*remarks, predictions.basis(model)]


def _digits(number: float, other: float) -> str:
    """Return the shortest format, from three digits, that tells two numbers apart."""
    formats = (f".{digits}g" for digits in range(3, 10))
    return next((f for f in formats if format(number, f) != format(other, f)), ".3g")


def _tile(column: str, label: str, number: Any, form: str, color: str = "transparent") -> str:
    text = "∞" if number == math.inf else format(number, form)
    return (
        f'<div style="border-bottom:3px solid {color};min-width:44px">'
        f'<div style="font-size:12px;line-height:1.3;opacity:.75">{escape(label)}</div>'
        f'<div data-hh="{escape(column)}" data-value="{number}" style="font-size:20px;'
        f'line-height:1.3;font-weight:600;font-variant-numeric:tabular-nums">{text}</div></div>'
    )


def totals_table(model: Any) -> str:
    """Return a table of the entries into each state so far, and of its peak, by type too."""
    gateway, totals = model._gateway, state_totals(model)
    groups = {"": "everyone"} | {
        f"_{kind}": kind for kind in gateway.kinds if len(gateway.kinds) > 1
    }
    head = "".join(f'<th colspan="2">{escape(label)}</th>' for label in groups.values())
    rows = f"<tr><th></th>{head}</tr>" if len(groups) > 1 else ""
    rows += f"<tr><th></th>{'<th>entered</th><th>exact peak</th>' * len(groups)}</tr>"
    for state in gateway.states[not totals[gateway.states[0]].cumulative :]:
        cells = "".join(
            f'<td data-total="{figure}_{escape(state + group)}">{value:,}</td>'
            for group in groups
            for figure, value in totals[state + group]._asdict().items()
        )
        rows += f"<tr><th>{escape(state)}</th>{cells}</tr>"
    time, most = gateway.peak
    note = (
        f"The exact peak of all infected is {most:,}, at {gateway.calendar.spell(time, '.4g')}. A "
        "peak may fall between two steps, and so lie above every point of a chart. "
        f"{gateway.padding('A peak') or ''}"
    )
    return (
        f"<figure><figcaption>Totals and peaks{' so far' * bool(model.running)}</figcaption>"
        f'<table>{rows}</table><div class="hh-note">{escape(note)}</div></figure>'
    )
