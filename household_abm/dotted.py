"""Nested values, changed by keys such as `vaccination.coverage`."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from household_abm.errors import InputError


def replaced(whole: Any, path: list[str], value: Any) -> Any:
    """Return a copy of `whole` with `value` at `path`, a list of field names and positions."""
    if not path:
        return value
    if isinstance(whole, list | tuple):
        at = _position(path[0], len(whole))
        entry = replaced(whole[at] if at < len(whole) else None, path[1:], value)
        return [*whole[:at], entry, *whole[at + 1 :]]
    table = _fields(whole)
    table[path[0]] = replaced(table.get(path[0]), path[1:], value)
    return table


def _position(part: str, length: int) -> int:
    if part not in map(str, range(length + 1)):
        change = f"0 to {length - 1} to change an entry, or " if length else ""
        raise InputError(f"{part!r} is no place in the list; use {change}{length} to add one")
    return int(part)


def _fields(value: Any) -> dict[str, Any]:
    """Return a copy of a mapping, or the fields of a value object such as a Vaccination."""
    if isinstance(value, Mapping) or hasattr(value, "model_dump"):
        return dict(value)
    if dataclasses.is_dataclass(value):
        return {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
    return {}
