"""Nested values, changed by keys such as `vaccination.coverage`."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from household_abm.errors import InputError, unknown_name


def replaced(whole: Any, path: list[str], value: Any) -> Any:
    """Return a copy of `whole` with `value` at `path`, a list of field names and positions."""
    if not path:
        return value
    if isinstance(whole, list | tuple):
        at = _position(path[0], len(whole))
        entry = replaced(whole[at] if at < len(whole) else None, path[1:], value)
        return [*whole[:at], entry, *whole[at + 1 :]]
    table = _fields(whole)
    known = list(table)
    table[path[0]] = replaced(table.get(path[0]), path[1:], value)
    if not dataclasses.is_dataclass(whole):
        return table
    # A mapping is checked once, after all its changes. It can stand only for our own classes.
    if type(whole).__module__.startswith("household_abm."):
        name = getattr(whole, "_type", None)
        return {"type": name} | table if name else table
    if path[0] not in known:
        raise unknown_name("field", path[0], known)
    return type(whole)(**table)  # type: ignore[misc]


def _position(part: str, length: int) -> int:
    if part not in map(str, range(length + 1)):
        change = f"0 to {length - 1} to change an entry, or " if length else ""
        raise InputError(f"{part!r} is no place in the list; use {change}{length} to add one")
    return int(part)


def _fields(value: Any) -> dict[str, Any]:
    """Return a copy of a mapping, or the fields of a value object such as a Vaccination."""
    if isinstance(value, Mapping):
        return dict(value)
    if dataclasses.is_dataclass(value):
        return {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
    return {}
