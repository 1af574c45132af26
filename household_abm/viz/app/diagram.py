"""A disease's states and the arrows between them, as markup.

The states stand in one column. An arrow that skips some curves round on the right, and one that
leads back on the left, so none crosses a state.
"""

from html import escape
from typing import Any

import networkx as nx

from household_abm.disease import Disease
from household_abm.viz import style

_WIDTH, _HEIGHT, _PITCH = 124, 38, 72
_LONGEST_NAME = 17


def diagram(disease: Disease) -> str:
    """Draw each state with its mean period, and each branch with its chance."""
    first, second, *_ = disease.states
    arrows = [(state, second, "infection") for state in disease.susceptibility]
    for way in disease.transitions:
        for target, chance in way.target.items():
            label = _range(chance, lambda x: f"{100 * x:.3g}%") * (len(way.target) > 1)
            arrows.append((way.source, target, label))
    graph = nx.DiGraph([arrow[:2] for arrow in arrows])
    graph.add_nodes_from(disease.states)
    reached = [*nx.dfs_postorder_nodes(graph, first)][::-1]
    row = {state: at for at, state in enumerate(dict.fromkeys([*reached, *disease.states]))}

    lanes, marks, straight = {1: 0, -1: 0}, [], set()
    for source, target, label in sorted(arrows, key=lambda a: abs(row[a[0]] - row[a[1]])):
        top, bottom = row[source] * _PITCH, row[target] * _PITCH
        if bottom - top == _PITCH and source not in straight:
            straight.add(source)
            side, x, y = 1, 0.0, top + (_HEIGHT + _PITCH) / 2
            path = f"M0 {top + _HEIGHT}V{bottom - 2}"
        else:
            side = 1 if bottom > top else -1
            lanes[side] += 1
            edge, far = side * _WIDTH / 2, side * (_WIDTH / 2 + 8 + 22 * lanes[side])
            start, end = top + _HEIGHT * 0.7, bottom + _HEIGHT * 0.3
            x, y = edge + 0.75 * (far - edge), (start + end) / 2
            path = f"M{edge} {start}C{far} {start} {far} {end} {edge + 2 * side} {end}"
        anchor = "start" if side > 0 else "end"
        dashes = ' stroke-dasharray="4 3"' * (label == "infection")
        marks.append(
            f'<path d="{path}" fill="none" stroke="#444"{dashes} marker-end="url(#hh-head)" '
            f'data-arrow="{escape(f"{source} to {target}")}"/>'
            f'<text x="{x + 4 * side}" y="{y}" dy="3" text-anchor="{anchor}" '
            f'stroke="#fff" stroke-width="3" paint-order="stroke">{label}</text>'
        )
    boxes = (
        _box(disease, state, color, row[state] * _PITCH, is_reached=state in reached)
        for state, color in style.colors(disease.states).items()
    )
    left, right = (_WIDTH / 2 + 17 * lanes[side] + (52 if lanes[side] else 4) for side in (-1, 1))
    height = (len(row) - 1) * _PITCH + _HEIGHT + 4
    return (
        f'<svg role="img" aria-label="States and transitions" width="{left + right}" '
        f'viewBox="{-left} -2 {left + right} {height}" font-size="11" text-anchor="middle">'
        '<marker id="hh-head" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="8" markerHeight="8" '
        f'orient="auto"><path d="M0 0L8 4L0 8z" fill="#444"/></marker>{"".join([*marks, *boxes])}'
        "</svg>"
    )


def _box(disease: Disease, state: str, color: str, top: float, *, is_reached: bool) -> str:
    periods = [way.period for way in disease._timed if way.source == state]
    notes = ["infectious"] * bool(disease.infectivity.get(state))
    if len(periods) == 1:
        notes.append("mean " + _range(periods[0], lambda period: f"{period.mean:.3g}"))
    note = ", ".join(notes) if is_reached else "nothing leads here"
    name = state if len(state) <= _LONGEST_NAME else f"{state[: _LONGEST_NAME - 1]}…"
    return (
        f'<rect x="{-_WIDTH / 2}" y="{top}" width="{_WIDTH}" height="{_HEIGHT}" rx="6" '
        f'fill="{color}" fill-opacity=".12" stroke="{color}" stroke-width="2"/>'
        f'<text y="{top + (16 if note else 23)}" font-size="13" font-weight="600">{escape(name)}'
        f'</text><text y="{top + 30}">{note}</text>'
    )


def _range(value: Any, spell: Any) -> str:
    """Return the text of a value, or of the lowest and highest if it differs by type."""
    listed = (
        value.values() if isinstance(value, dict) else value if type(value) is list else [value]
    )
    texts = sorted(set(map(spell, listed)), key=lambda text: float(text.rstrip("%")))
    return "–".join(dict.fromkeys([texts[0], texts[-1]]))
