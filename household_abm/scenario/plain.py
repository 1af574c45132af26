"""Parameters as plain data, from which the same model can be built again."""

import datetime
import os
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from household_abm.agents import Person
from household_abm.distributions.base import Distribution
from household_abm.distributions.from_scipy import is_scipy
from household_abm.distributions.profiles import parse_profiles
from household_abm.errors import InputError
from household_abm.files.saving import real_path
from household_abm.interventions.base import Intervention
from household_abm.interventions.factors import parse_factor
from household_abm.interventions.series import is_series_file, parse_doses, parse_imports
from household_abm.interventions.triggers import Trigger
from household_abm.layers import Layer
from household_abm.networks.generators import NetworkSpec, is_file
from household_abm.population import parse_composition
from household_abm.population.composition import PERSON, _is_path
from household_abm.scenario import code
from household_abm.scenario.policies import dropped_parts, parse_policies
from household_abm.values import checks
from household_abm.values.calendar import parse_date
from household_abm.values.parameters import Value, describe, field_values
from household_abm.values.points import Points, is_pandas

NONE = {"none": True}
"""Stands for None, which TOML lacks, where leaving the key out would mean something else."""
_BY_TIME: dict[str, Any] = {"factor": parse_factor, "profile": parse_profiles}
_RATES = {"imported_cases": parse_imports, "vaccination_campaign": parse_doses}
"""The types of intervention whose `rate` can be a table by time, as a layer's cannot."""
_DATES = ("start", "stop")


def plain_parameters(
    cls: type,
    parameters: Mapping[str, Any],
    folder: Path | None = None,
    *,
    keep_defaults: bool = False,
) -> dict[str, Any]:
    """Return the keywords of `cls` as text, numbers, booleans, lists and dictionaries.

    The result suits TOML and, but for infinite numbers, JSON. `reading.restore` reverses it.

    Args:
        cls: A model or a value object's class.
        parameters: Its keywords. Those left at an empty or Python-only default are dropped.
        folder: What paths are relative to; by default they are absolute.
        keep_defaults: Whether to drop none, as where they undo another value.

    Raises:
        InputError: If a value, such as a graph or a function, has no plain form.
    """
    declared, result = describe(cls), {}
    for name, value in parameters.items():
        if about := declared.get(name):
            empty = value is None or (isinstance(value, tuple) and not value)
            if value is about.default and (empty or about.python_only) and not keep_defaults:
                continue
            if about.python_only and name != "agent_class":
                raise InputError(f"{name} takes Python objects, which a file cannot hold")
            if about.check and isinstance(value, datetime.date):
                value = parse_date(value)
        with checks.naming(name):
            result[name] = _plain(value, folder, name.rpartition(".")[2])
    return result


def plain_policies(
    cls: type, policies: Mapping[str, Any], own: Mapping[str, Any], folder: Path | None
) -> dict[str, Any]:
    """Return policies as plain data: each a table of keywords, or a list of parts.

    A file may not replace one of the model's `own` tables by a smaller one, which could be a slip.
    Such a table is cleared, and then given part by part.
    """
    found: dict[str, Any] = {}
    for name, (keywords, added) in parse_policies(policies).items():
        with checks.naming(f"the policy {name!r}"):
            table = plain_parameters(cls, keywords, folder, keep_defaults=True)
            parts = [_object(one, folder) for one in added]
        for key, value in list(table.items()):
            if dropped_parts(key, unmarked(value), unmarked(own.get(key))):
                table |= {key: dict(NONE)} | {f"{key}.{n}": one for n, one in value.items()}
        found[name] = [*parts, *[table] * bool(table)] if parts else table
    return found


def unmarked(data: Any) -> Any:
    """Return plain data with None and paths in place of the tables that mark them in TOML."""
    if isinstance(data, list):
        return [unmarked(item) for item in data]
    if not isinstance(data, dict):
        return data
    if list(data) == ["path"]:
        return str(Path(data["path"]))
    if data == NONE and data["none"] is True:  # and not a 1 for a state of that name
        return None
    return {key: unmarked(item) for key, item in data.items()}


def names_file(key: object, value: object) -> bool:
    """Return whether a model would read the text `value`, given for `key`, as a path."""
    if not isinstance(value, str):
        return False
    if key in ("population", "people", "contacts", "file"):
        return not value.strip().isdecimal()  # AlternatingSIS has a number of people
    if key in ("network", "degree", "public_network"):
        return is_file(value)
    if key in ("factor", "rate"):
        return is_series_file(value)
    return key == "composition" and _is_path(value)


def _plain(value: Any, folder: Path | None, key: str = "") -> Any:
    if isinstance(value, os.PathLike) or names_file(key, value):
        path = code.relative(real_path(value), folder)
        return path if names_file(key, path) else {"path": path}
    if value is None:
        return dict(NONE)
    if key == "composition" and not isinstance(value, str | Real | Distribution):
        value = _composition(value)
    if key in _BY_TIME and _holds_series(value):
        with suppress(InputError):  # A user's own class may mean something else by the name.
            value = _BY_TIME[key](value)
    if isinstance(value, Points):
        value = {str(time).removesuffix(".0"): one for time, one in value.as_given().items()}
    if key in _DATES and isinstance(value, datetime.date):
        value = parse_date(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    elif isinstance(value, pd.DataFrame) and key not in ("population", "people", "contacts"):
        value = value.to_dict("index")
    if type(value) in (str, bool, int, float):
        return value
    if isinstance(value, Mapping):
        if (parse := _RATES.get(str(value.get("type")))) and _holds_series(value.get("rate")):
            value = {**value, "rate": parse(value["rate"])}
        if not all(isinstance(name, str) for name in value):
            raise InputError("a file holds only tables whose keys are text")
        return {
            str(name): _plain(item, folder, key if key == "contacts" else name)
            for name, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [_plain(item, folder, key if key == "contacts" else "") for item in value]
    if isinstance(value, type):
        return _class(value, folder)
    if isinstance(value, Value):
        return _object(value, folder)
    if isinstance(value, Trigger) and value.kind == "at":
        return value.date or value.value
    return _text(value)


def _is_series(value: Any) -> bool:
    """Return whether a value is a table by time in a form that a file cannot hold as it is."""
    if isinstance(value, Mapping):
        return not all(isinstance(time, str) for time in value)
    if isinstance(value, list | tuple):
        return any(checks.is_list(p) and len(p) and isinstance(p[0], datetime.date) for p in value)
    return is_pandas(value)


def _holds_series(value: Any) -> bool:
    parts = value.values() if isinstance(value, Mapping) else value if type(value) is list else ()
    return _is_series(value) or any(map(_holds_series, parts))


def _composition(value: Any) -> Any:
    """Keep what a user would type, and turn any other composition into records."""
    if isinstance(value, Mapping) and all(type(v) in (int, float) for v in value.values()):
        return {str(size): share for size, share in value.items()}
    if isinstance(value, list | tuple) and all(type(v) in (int, float, dict) for v in value):
        return value
    table = parse_composition(value)
    columns = ("size",) if table.kinds == PERSON else table.kinds
    rows = zip(table.counts.tolist(), table.shares.tolist(), strict=True)
    return [dict(zip(columns, row, strict=True), share=share) for row, share in rows]


def _class(cls: type, folder: Path | None) -> str:
    if not issubclass(cls, Person):
        raise InputError(f"the class {cls.__name__} cannot be written to a file")
    return "Person" if cls is Person else code.name_of(cls, folder)


def _object(value: Any, folder: Path | None) -> dict[str, Any]:
    cls = type(value)
    tags = {kind: tag for base in (Layer, Intervention) for tag, kind in base._types().items()}
    if cls in tags:
        tag = {"type": tags[cls]}
    elif isinstance(value, Intervention):
        builder = next(parent for parent in cls.__mro__ if "__init__" in vars(parent))
        if "__dataclass_fields__" not in vars(builder):
            raise InputError(
                f"{cls.__name__} has its own __init__, so its arguments are unknown; "
                "make it a dataclass"
            )
        tag = {"type": code.name_of(cls, folder)}
    elif Value in cls.__bases__ and cls.__module__.startswith("household_abm."):
        tag = {}
    else:
        raise InputError(f"a {cls.__name__} cannot be written to a file")
    fields = field_values(value)
    return tag | plain_parameters(cls, fields, folder)


def _text(value: Any) -> str:
    if is_scipy(value) or (isinstance(value, Distribution) and hasattr(value, "frozen")):
        raise InputError(
            "a SciPy distribution cannot be written to a file; "
            "use a string such as 'gamma(shape=3, mean=1)'"
        )
    if isinstance(value, NetworkSpec) and value.nodes is None:
        if hasattr(value.degree_law, "frozen") and "scipy" in str(value):
            return _text(value.degree_law)
        return str(value)
    if isinstance(value, Distribution | Trigger):
        return str(value)
    if isinstance(value, NetworkSpec) or hasattr(value, "is_directed"):
        raise InputError("a graph cannot be written to a file; use a string such as 'regular(4)'")
    raise InputError(
        f"a {type(value).__name__} cannot be written to a file; describe it with text, numbers "
        "and tables, or build it in a subclass of the model"
    )
