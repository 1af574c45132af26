"""Nested values, read and changed by keys such as `layers.school.rate`."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from household_abm.errors import InputError, unknown_name
from household_abm.values import checks
from household_abm.values.calendar import as_time
from household_abm.values.dates import as_date
from household_abm.values.expressions import argument, known_call
from household_abm.values.parameters import field_values
from household_abm.values.points import Points, is_pandas, pairs_of, parse_points

_PERIODS = {
    "latent_period": "exposed",
    "infectious_period": "infected",
    "immune_period": "recovered",
}
"""The periods that a disease may be made from, with the state that each one ends."""
_SERIES = {"scale_layer": "factor", "imported_cases": "rate", "vaccination_campaign": "rate"}
"""The field that can be a table by time, for each type of intervention that has one."""
_LISTS = ("interventions", "layers", "schedule")
"""The keywords that take a list, or one entry in its place."""


class _Part(NamedTuple):
    """One step into a value: what is there, the rest of the path, and how to put in another."""

    value: Any
    rest: list[str]
    put: Callable[[Any], Any]


def applied(
    changes: Mapping[str, Any], base: Mapping[str, Any], prefix: str = ""
) -> dict[str, Any]:
    """Return the keywords that `changes` give. A dotted key changes a copy of the one in `base`."""
    keywords: dict[str, Any] = {}
    for key in sorted(changes, key=lambda key: key.count(".")):
        name, *path = key.split(".")
        with checks.naming(prefix + key):
            whole = _listed(name, keywords.get(name, base.get(name)), path)
            keywords[name] = replaced(whole, path, changes[key])
    return keywords


def value_at(keywords: Mapping[str, Any], key: str) -> Any:
    """Return the value that `applied` would replace for a key, or None if it has none yet."""
    name, *path = key.split(".")
    with checks.naming(key):
        found = _listed(name, keywords.get(name), path)
        while path:
            if isinstance(found, np.ndarray) or is_pandas(found):
                raise InputError("an array has no parts to vary; give it as lists or a mapping")
            found, path, _ = _part(found, path)
    return found


def replaced(whole: Any, path: list[str], value: Any) -> Any:
    """Return a copy of `whole` with `value` at `path`."""
    if not path:
        return value
    part = _part(whole, path)
    return part.put(replaced(part.value, part.rest, value))


def _listed(name: str, whole: Any, path: list[str]) -> Any:
    """Return a list in place of no entry or one, if the path begins with a number or its name."""
    if name not in _LISTS or not path or isinstance(whole, list | tuple):
        return whole
    if path[0] in _fields(whole) or not (path[0].isdecimal() or path[0] == _name(whole)):
        return whole
    return [] if whole is None else [whole]


def _part(whole: Any, path: list[str]) -> _Part:
    """Step to a field, an entry or a distribution's argument. Reading and writing share this."""
    if isinstance(whole, Points):
        if as_time(key := ".".join(path)) is None and not (whole.calendar and as_date(key)):
            named = "dates" if whole.calendar else "times"
            raise InputError(f"a table's entries are named by their {named}, not {path[0]!r}")
        time = whole.calendar.time_of(key)
        return _Part(whole.get(time), [], partial(_with_point, whole, time))
    if isinstance(whole, list | tuple):
        at = position(path[0], whole)
        entry = whole[at] if at < len(whole) else None
        return _Part(entry, path[1:], lambda x: [*whole[:at], x, *whole[at + 1 :]])
    if isinstance(whole, Real) and path == ["mean"]:  # A number stands for a constant distribution.
        return _Part(whole, [], lambda x: x)
    if (distribution := known_call(whole)) and (found := argument(distribution, path)):
        return _Part(found.value, [], lambda x: str(found.put(x)))
    table = {} if distribution else _fields(whole)
    if ".".join(path) in table:  # The keys of a `ParameterChange` are dotted themselves.
        path = [".".join(path)]
    if path[0] in _PERIODS and "transitions" in table:
        path = ["transitions", _PERIODS[path[0]], "period", *path[1:]]
    is_disease = "transitions" in table or table.get("type") in ("sir", "sis", "seir", "sirs")
    if path[0] == "profile" and len(path) > 1 and (is_disease or table.keys() & _PERIODS):
        table["profile"], path = _by_state(table.get("profile"), path)
    if len(path) > 1 and _SERIES.get(str(table.get("type"))) == path[0]:
        table[path[0]] = _as_points(table.get(path[0]))
    put = partial(_with_field, None if distribution else whole, table, path[0])
    return _Part(table.get(path[0]), path[1:], put)


def _with_point(points: Points, time: Any, value: Any) -> Points:
    return Points(dict(sorted({**points, time: value}.items())), points.calendar)


def _with_field(whole: Any, fields: dict[str, Any], field: str, value: Any) -> Any:
    """Return `whole`, which has these fields, with a new value in one."""
    table = fields | {field: value}
    if not dataclasses.is_dataclass(whole):
        return table
    # A mapping is checked once, after all its changes. It can stand only for our own classes.
    if type(whole).__module__.startswith("household_abm."):
        name = getattr(whole, "_type", None)
        return {"type": name} | table if name else table
    if field not in fields:
        raise unknown_name("field", field, fields)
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
            argument(distribution, path[1:])
            if distribution
            else as_time(".".join(path[1:])) is not None
        ):
            path = ["profile", "infected", *path[1:]]
    return profile, path


def position(part: str, entries: list | tuple) -> int:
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
