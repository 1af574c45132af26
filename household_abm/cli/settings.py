"""From `--set key=value` options to a model's keywords."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.calendar import Moment, parse_moment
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


def parse_pairs(option: str, entries: list[str] | None, form: str = "KEY=VALUE") -> dict[str, str]:
    """Return the text that repeats of an option give for each key."""
    found: dict[str, str] = {}
    for entry in entries or []:
        key, _, text = (part.strip() for part in entry.partition("="))
        if not key or not text or key in found:
            raise InputError(f"{option} {entry}: write {form}, once for each")
        found[key] = text
    return found


def parse_time(option: str, text: str | None) -> Moment | None:
    """Return the time or the date that an option gives."""
    value = None if text is None else parse_literal(text)
    return checks.checked(option, checks.optional(parse_moment), value)


def parse_where(entries: list[str] | None) -> dict[str, Any] | None:
    """Return the values that `--where` asks of some columns."""

    def one(entry: str) -> dict[str, str]:
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not (name and equals):
            raise InputError(f"--where {entry}: write COLUMN=VALUE, as in region=East")
        return {name: value}

    return _merged("--where", entries, one)


def reading_options(
    column: list[str] | None, missing: list[str] | None, codes: list[str] | None, sheet: str | None
) -> dict[str, Any]:
    """Return the keywords of a fit for `--column`, `--missing`, `--codes` and `--sheet`."""
    columns: dict[str, Any] = {}
    for role, name in parse_pairs("--column", column, "ROLE=NAME").items():
        value = parse_literal(name)
        columns[role] = value if isinstance(value, list) or value is False else name
    found = {
        "missing": _merged("--missing", missing, _missing),
        "codes": _merged("--codes", codes, _codes),
    }
    return {"columns": columns, "sheet": sheet, **found}


def _missing(entry: str) -> Any:
    name, _, values = entry.rpartition("=")
    listed = [value.strip(" '\"") for value in values.strip("[]").split(",") if value.strip()]
    return {name: listed} if name else listed


def _codes(entry: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for pair in entry.split(","):
        key, equals, value = (part.strip() for part in pair.rpartition("="))
        if not equals:
            raise InputError(f"--codes {entry}: write CODE=VALUE or COLUMN.CODE=VALUE")
        name, _, code = key.rpartition(".")
        (found.setdefault(name, {}) if name else found)[code] = value
    return found


def _merged(option: str, entries: list[str] | None, parse: Callable[[str], Any]) -> Any:
    """Join repeats of an option. Each may also be a table, as messages give them."""
    parts = [parse_literal(x) if x.lstrip().startswith("{") else parse(x) for x in entries or []]
    if all(isinstance(part, list) for part in parts):
        return [value for part in parts for value in part] or None
    if not all(isinstance(part, dict) for part in parts):
        raise InputError(f"{option}: name the column in every one, or in none")
    whole: dict[str, Any] = {}
    for key, value in (pair for part in parts for pair in part.items()):
        before = whole.setdefault(key, value)
        if before is not value:
            if type(before) is not type(value) or not isinstance(value, list | dict):
                raise InputError(f"{option} gives {key} twice; keep one")
            whole[key] = before + value if isinstance(value, list) else before | value
    return whole
