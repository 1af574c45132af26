"""A field's value as the rows of a small form, made from the declarations of its parts."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from household_abm.disease import Disease, Transition
from household_abm.distributions import parse_period
from household_abm.errors import InputError
from household_abm.interventions import Intervention, Schedule
from household_abm.layers import Layer
from household_abm.population.random_households import RandomHouseholds
from household_abm.vaccination import Vaccination
from household_abm.values import checks
from household_abm.values.dotted import replaced
from household_abm.values.expressions import known_call
from household_abm.values.literals import parse_literal, spell_literal
from household_abm.values.parameters import PER_TIME, REQUIRED, Parameter, describe

Row = dict[str, Any]

_CLASSES: dict[str, Any] = {
    "disease": Disease,
    "transitions": Transition,
    "layers": Layer,
    "interventions": Intervention,
    "schedule": Schedule,
    "population": RandomHouseholds,
    "vaccination": Vaccination,
}
_PERIODS = {
    "constant": "constant({0:g})",
    "exponential": "exponential(mean={0:g})",
    "gamma": "gamma(shape=3, mean={0:g})",
    "lognormal": "lognormal(mean={0:g}, sd={1:g})",
    "weibull": "weibull(shape=2, mean={0:g})",
}
_FIRST_VALUES: dict[str, dict[str, Any]] = {
    # What a new entry starts with, by its type, where no declared default would do.
    "case_isolation": {"duration": 7, "detection": 0.5},
    "household_quarantine": {"duration": 7, "detection": 0.5},
    "contact_tracing": {"duration": 7, "chance": 0.5},
    "treatment": {"reach": "everyone", "coverage": 0.5},
    "scale_layer": {"factor": 0.5},
    "imported_cases": {"rate": 1},
    "vaccination_campaign": {"vaccination": {"strategy": "random", "coverage": 0.5}, "rate": 0.05},
    "household": {"rate": 0.1},
    "group": {"rate": 0.01, "name": "group", "size": 20},
    "network": {"rate": 0.05, "network": "regular(4)"},
    "community": {"rate": 0.1},
}


def slider(about: Parameter, value: Any) -> float:
    """Return where a slider for a rate or a share ends, or 0 if the value gets none."""
    if isinstance(value, bool) or not isinstance(value, int | float) or value < 0:
        return 0
    if about.check and not _refuses(about, 0.5) and _refuses(about, 1.5) and _refuses(about, 2):
        return 1
    own = not about.check and isinstance(about.default, float)
    if about.unit == PER_TIME or about.name == "factor" or own:
        return float(f"{4 * value:.1g}") or 1
    return 0


def _refuses(about: Parameter, value: float) -> bool:
    try:
        about.checked(value)
    except InputError:
        return True
    return False


def form(about: Parameter, value: Any, layers: Sequence[str]) -> list[Row]:
    """Return the rows for a field's value; none if one box says it all."""
    rows = list(_rows(about, _listed(about.name, value), [], layers))
    return [] if len(rows) == 1 and "text" in rows[0] and not rows[0]["choices"] else rows


def _listed(name: str, value: Any) -> Any:
    if name in ("layers", "interventions") and not isinstance(value, list):
        return [] if value is None else [value]
    return value


def _rows(about: Parameter, value: Any, path: list[str], layers: Sequence[str]) -> Iterator[Row]:
    base = _CLASSES.get(about.name)
    if base and isinstance(value, list) and all(isinstance(entry, dict) for entry in value):
        for number, entry in enumerate(value):
            at, kind = [*path, str(number)], entry.get("type") or entry.get("source") or about.name
            yield {"path": at, "title": str(kind).replace("_", " "), "removable": "type" in entry}
            yield from _parts(base, entry, at, layers)
        if new := [name for name in base._types() if name in _FIRST_VALUES]:
            yield {"path": path, "additions": new}
    elif base and isinstance(value, dict) and not {"people", "contacts"} & value.keys():
        yield from _parts(base, value, path, layers)
    elif (distribution := known_call(value)) and distribution.name in _PERIODS:
        yield _leaf(about, [*path, ""], distribution.name) | {"choices": list(_PERIODS)}
        first = {
            "shape" if distribution.name != "constant" else "mean": x for x in distribution.args
        }
        for name, argument in (first | dict(distribution.keywords)).items():
            yield _leaf(Parameter(name=name), [*path, name], argument)
    else:
        row = _leaf(about, path, value)
        if isinstance(about.check, checks.OneOf) and path:
            row["choices"] = list(about.check.choices)
        elif path and (isinstance(value, bool) or about.name == "layer"):
            row["choices"] = list(layers) if about.name == "layer" else ["true", "false"]
        yield row


def _parts(
    base: Any, entry: dict[str, Any], path: list[str], layers: Sequence[str]
) -> Iterator[Row]:
    cls = base._types().get(str(entry.get("type")), None if "type" in entry else base)
    declared = describe(cls) if cls else {k: Parameter(name=k) for k in entry if k != "type"}
    usual = {"start", *_FIRST_VALUES.get(str(entry.get("type")), ())}
    for name in sorted(declared, key=lambda name: name in ("start", "stop", "repeat")):
        about = declared[name]
        value = entry.get(name, None if about.default is REQUIRED else about.default)
        minor = name == "source" or (name not in usual and _is_default(about, value))
        for row in _rows(about, value, [*path, name], layers):
            yield row | {"minor": minor or row.get("minor", False)}


def _is_default(about: Parameter, value: Any) -> bool:
    with suppress(InputError, ValueError):
        known = about.default is not REQUIRED
        return known and bool(
            value == about.default or about.checked(value) == about.checked(about.default)
        )
    return False


def _leaf(about: Parameter, path: list[str], value: Any) -> Row:
    text = spell_literal(list(value) if isinstance(value, tuple) else value)
    label = about.name if path != [""] else "distribution"
    return {
        "path": path,
        "label": label.replace("_", " "),
        "hint": about.meaning,
        "text": text.removesuffix(".0"),
        "choices": [],
        "most": slider(about, value),
    }


def changed(name: str, value: Any, change: Any, gateway: Any, start: float) -> Any:
    """Return a field's value after a change in its form. A new intervention begins at `start`."""
    value, path = copy.deepcopy(_listed(name, value)), [str(part) for part in change["path"]]
    if "add" in change:
        kind = checks.OneOf(*_FIRST_VALUES)(change["add"])
        cured = "recovered" if "recovered" in gateway.states else gateway.states[0]
        needed = {
            "scale_layer": {"layer": (gateway.layers or [""])[-1]},
            "treatment": {"to": cured},
        }
        new = {"type": kind, **needed.get(kind, {})}
        return [*value, new | _FIRST_VALUES[kind] | ({"start": start} if name != "layers" else {})]
    if "text" not in change:
        del value[int(path[0])]
        return value
    if path[-1]:
        return replaced(value, path, parse_literal(str(change["text"]).strip() or "none"))
    distribution = value
    for part in path[:-1]:
        distribution = (
            distribution[int(part)] if isinstance(distribution, list) else distribution.get(part, 1)
        )
    mean = parse_period(distribution).mean or 1
    return replaced(value, path[:-1], _PERIODS[change["text"]].format(mean, mean / 2))
