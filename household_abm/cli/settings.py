"""From `--set key=value` options to a model's keywords."""

from collections.abc import Iterable, Mapping
from typing import Any

from household_abm.errors import InputError
from household_abm.values.dotted import applied
from household_abm.values.literals import MAX_DEPTH, parse_literal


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
    return applied(settings, defaults, "--set ")
