"""From `--set key=value` options to a model's keywords."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from household_abm.errors import InputError
from household_abm.literals import MAX_DEPTH, parse_literal


def parse_settings(options: Iterable[str]) -> dict[str, Any]:
    """Return the value of each dotted key. No key may repeat another, or lie inside it."""
    settings: dict[str, Any] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not text or not all(key.split(".")) or key.count(".") > MAX_DEPTH:
            raise InputError(f"--set {option!r} needs the form key=value, as in network_rate=0.2")
        if key in settings:
            raise InputError(f"--set gives {key} twice; keep one")
        for other in settings:
            if key.startswith(f"{other}.") or other.startswith(f"{key}."):
                raise InputError(f"--set gives both {other} and {key}; set the whole or its parts")
        try:
            settings[key] = parse_literal(text)
        except InputError as error:
            raise InputError(f"--set {key}: {error}") from None
    return settings


def apply_settings(settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords that `settings` change. A dotted key updates a copy of the default."""
    keywords: dict[str, Any] = {}
    for key, value in settings.items():
        name, *path = key.split(".")
        try:
            keywords[name] = _replace(keywords.get(name, defaults.get(name)), path, value)
        except InputError as error:
            raise InputError(f"--set {key}: {error}") from None
    return keywords


def _replace(whole: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    if isinstance(whole, list | tuple):
        at = _position(path[0], len(whole))
        entry = _replace(whole[at] if at < len(whole) else None, path[1:], value)
        return [*whole[:at], entry, *whole[at + 1 :]]
    table = _fields(whole)
    table[path[0]] = _replace(table.get(path[0]), path[1:], value)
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
