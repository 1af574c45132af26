"""Nested values, changed by keys such as `vaccination.coverage` or `layers.school.rate`."""

import dataclasses
import os
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from household_abm.errors import InputError, unknown_name
from household_abm.values import checks
from household_abm.values.expressions import known_call, with_argument
from household_abm.values.parameters import field_values
from household_abm.values.points import Points, as_time, pairs_of, parse_points

_PERIODS = {
    "latent_period": "exposed",
    "infectious_period": "infected",
    "immune_period": "recovered",
}
"""The periods that a disease may be made from, with the state that each one ends."""


def applied(
    changes: Mapping[str, Any], base: Mapping[str, Any], prefix: str = ""
) -> dict[str, Any]:
    """Return the keywords that `changes` give. A dotted key changes a copy of the one in `base`."""
    keywords: dict[str, Any] = {}
    for key in sorted(changes, key=lambda key: key.count(".")):
        name, *path = key.split(".")
        with checks.naming(prefix + key):
            keywords[name] = replaced(keywords.get(name, base.get(name)), path, changes[key])
    return keywords


def replaced(whole: Any, path: list[str], value: Any) -> Any:
    """Copy `whole` with `value` at `path`: a field, an entry or a distribution's argument."""
    if not path:
        return value
    if isinstance(whole, Points):
        if (time := as_time(".".join(path))) is None:
            raise InputError(f"a table's entries are named by their times, not {path[0]!r}")
        return Points(dict(sorted({**whole, time: value}.items())))
    if isinstance(whole, list | tuple):
        at = _position(path[0], whole)
        entry = replaced(whole[at] if at < len(whole) else None, path[1:], value)
        return [*whole[:at], entry, *whole[at + 1 :]]
    if isinstance(whole, Real) and path == ["mean"]:  # A number stands for a constant distribution.
        return value
    if (distribution := known_call(whole)) and (
        changed := with_argument(distribution, path, value)
    ):
        return str(changed)
    table = {} if distribution else _fields(whole)
    if path[0] in _PERIODS and "transitions" in table:
        path = ["transitions", _PERIODS[path[0]], "period", *path[1:]]
    if path[0] == "profile" and len(path) > 1 and table.keys() & {"transitions", *_PERIODS}:
        table["profile"], path = _by_state(table.get("profile"), path)
    if path[0] == "factor" and len(path) > 1 and table.get("type") == "scale_layer":
        table["factor"] = _as_points(table.get("factor"))
    known = list(table)
    table[path[0]] = replaced(table.get(path[0]), path[1:], value)
    if distribution or not dataclasses.is_dataclass(whole):
        return table
    # A mapping is checked once, after all its changes. It can stand only for our own classes.
    if type(whole).__module__.startswith("household_abm."):
        name = getattr(whole, "_type", None)
        return {"type": name} | table if name else table
    if path[0] not in known:
        raise unknown_name("field", path[0], known)
    # A subclass's own `__init__` may not take the fields that were added since it was written.
    unused = {
        f.name for f in dataclasses.fields(whole) if "added" in f.metadata and f.default is None
    }
    given = {name: one for name, one in table.items() if one is not None or name not in unused}
    return type(whole)(**given)  # type: ignore[misc]


def _as_points(given: Any) -> Any:
    """Return a table by time in the form in which a key can name a time, and all else as it is."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and not known_call(given)):
        raise InputError("only a table or seasonal(...) has parts to set; give the whole value")
    with suppress(InputError):
        return parse_points(pairs_of(given), checks.non_negative, dates=True)
    return given


def _by_state(profile: Any, path: list[str]) -> tuple[Any, list[str]]:
    """Let `profile.mean` and `profile.infected.mean` mean the same, however it was given."""
    if known_call(profile := _as_points(profile)) or isinstance(profile, Points):
        profile = {"infected": profile}
    elif isinstance(profile, Mapping):
        profile = {state: _as_points(one) for state, one in profile.items()}
    held = profile.get("infected") if isinstance(profile, Mapping) else None
    if held is not None and path[1] not in profile:
        distribution = known_call(held)
        if (
            with_argument(distribution, path[1:], 1)
            if distribution
            else as_time(".".join(path[1:])) is not None
        ):
            path = ["profile", "infected", *path[1:]]
    return profile, path


def _position(part: str, entries: list | tuple) -> int:
    """Return the place of an entry, which is given by its number or its name."""
    length = len(entries)
    if part in map(str, range(length + 1)):
        return int(part)
    names = [_name(entry) for entry in entries]
    if names.count(part) == 1:
        return names.index(part)
    if part in names:
        places = " or ".join(str(at) for at, name in enumerate(names) if name == part)
        raise InputError(f"{part!r} names several entries of the list; use {places}")
    if any(names) and not part.lstrip("-").isdecimal():
        raise unknown_name("entry", part, dict.fromkeys(filter(None, names)))
    change = f"0 to {length - 1} to change an entry, or " if length else ""
    raise InputError(f"{part!r} is no place in the list; use {change}{length} to add one")


def _name(entry: Any) -> str | None:
    """Return a layer's name, the state that a transition ends, or an intervention's type."""
    table = {"type": getattr(entry, "_type", None)} | _fields(entry)
    return next(
        (n for key in ("name", "source", "type") if isinstance(n := table.get(key), str)), None
    )


def _fields(value: Any) -> dict[str, Any]:
    """Return a copy of a mapping, or the fields of a value object such as a Vaccination."""
    if isinstance(value, Mapping):
        return dict(value)
    if dataclasses.is_dataclass(value):
        return field_values(value)
    return {}
