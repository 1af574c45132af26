"""People's colours by an attribute, in place of their state."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from household_abm.viz import style

_FACTORS = ("susceptibility", "infectivity")
_RAMP = ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154")
_NONE = "#d0d0d0"
_MOST_NAMES = 30
_PLAIN = (str, Real, np.bool_, property)


def attributes(model: Any, indices: np.ndarray) -> list[str]:
    """Return what some people can be coloured by: a table's columns and users' attributes."""
    gateway = model._gateway
    names = dict.fromkeys(gateway.population.attributes.columns)
    if gateway.agents_built:
        people = gateway.agents(indices[:100].tolist())
        classes = {c for kind in set(map(type, people)) for c in kind.__mro__ if not _is_ours(c)}
        for holder in (*people, *sorted(classes, key=str)):
            for name, value in vars(holder).items():
                if name not in names and name[0] != "_" and isinstance(value, _PLAIN):
                    names[name] = None
    shown = [name for name in names if name not in ("unique_id", "id", "household_id", "state")]
    return list(dict.fromkeys([*shown[:_MOST_NAMES], *_FACTORS]))


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] in ("household_abm", "mesa", "builtins", "typing")


def coloured(model: Any, indices: np.ndarray, name: str) -> dict[str, Any]:
    """Return a key of names and colours, and each person's entry in it."""
    gateway, table = model._gateway, model._gateway.population.attributes
    if name in _FACTORS:
        values = gateway.people[name][indices].tolist()
    elif not gateway.agents_built:
        values = table[name].to_numpy()[indices].tolist()
    else:
        there = dict(
            zip(gateway.occupied(indices.tolist()), gateway.agents(indices.tolist()), strict=True)
        )
        values = [getattr(there.get(at), name, None) for at in indices.tolist()]
    known = [value for value in values if value is not None and value == value and value != ""]
    distinct = {_spell(value): value for value in known}
    numeric = all(isinstance(value, Real) for value in known)
    if numeric and len(distinct) > len(style.SERIES):
        return _in_ranges(values, known)
    names = sorted(distinct, key=lambda text: distinct[text] if numeric else text)
    number = {text: at for at, text in enumerate(names[: len(style.SERIES)])}
    entries = [number.get(_spell(value), len(number)) for value in values]
    return _key(
        list(number), style.SERIES, entries, "other" if len(names) > len(number) else "none"
    )


def _spell(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)[:40]


def _in_ranges(values: list[Any], known: list[Any]) -> dict[str, Any]:
    edges = np.unique(np.quantile(np.array(known, float), np.linspace(0, 1, 6), method="nearest"))
    numbers = np.array([x if isinstance(x, Real) else np.nan for x in values], float)
    entries = np.where(np.isnan(numbers), len(edges) - 1, np.searchsorted(edges[1:-1], numbers))
    names = [f"{edges[at]:.3g} to {edges[at + 1]:.3g}" for at in range(len(edges) - 1)]
    return _key(names, _RAMP, entries.tolist(), "none")


def _key(names: list[str], colors: Sequence[str], entries: list[int], rest: str) -> dict[str, Any]:
    key = [{"name": name, "color": color} for name, color in zip(names, colors, strict=False)]
    key += [{"name": rest, "color": _NONE}] * (len(names) in entries)
    return {"key": key, "entries": entries}
