"""A model's parameters as values that the page can edit."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from household_abm import limits
from household_abm.disease import Disease
from household_abm.errors import InputError
from household_abm.interventions import Intervention, Schedule
from household_abm.layers import Layer
from household_abm.population.random_households import RandomHouseholds
from household_abm.scenario.plain import plain_parameters, unmarked
from household_abm.vaccination import Vaccination, Vaccine
from household_abm.values.literals import spell_literal
from household_abm.values.parameters import REQUIRED, Parameter, describe, keywords_of
from household_abm.viz.app.disease_parts import DiseaseParts
from household_abm.viz.app.parts import Entries, Parts
from household_abm.viz.app.rows import LENGTH

LISTS: dict[str, Any] = {"layers": Layer, "interventions": Intervention, "schedule": Schedule}
"""The class of the entries, for each parameter that is a list."""
TABLES: dict[str, Any] = {
    "population": RandomHouseholds,
    "vaccination": Vaccination,
    "vaccine": Vaccine,
}
"""The class of each parameter or part that is a table."""


@dataclass(frozen=True)
class Field:
    """A parameter on the page.

    Attributes:
        fixed: What to show of a value that text cannot stand for, and that cannot be edited.
        numeric: Whether a user's own annotation says that it is a number.
    """

    about: Parameter
    fixed: str = ""
    numeric: bool = False


class OptionalVaccination(Parts):
    """A plan that can be filled in before it has a strategy, and until then is none."""

    def plain(self) -> Any:
        """Return what a model is given."""
        if self.get("strategy") is not None:
            return super().plain()
        Vaccination._parse(super().plain() | {"strategy": "random"})
        return None


def fields_of(model_class: type, keywords: Mapping[str, Any]) -> tuple[dict[str, Field], Parts]:
    """Return a field for each parameter that text can give, and the values of those that it can."""
    fields, values = {}, Parts()
    for name, about in describe(model_class).items():
        if about.python_only or name == "rng":
            continue
        value = keywords.get(name, about.default)
        try:
            value = about.checked(value) if isinstance(value, datetime.date) else value
            values[name] = editable(name, None if value is REQUIRED else value)
        except InputError:
            fields[name] = Field(about, f"a {type(value).__name__}, set outside the page")
        else:
            annotation = keywords_of(model_class)[name].annotation
            fields[name] = Field(about, numeric=not about.check and _is_numeric(annotation))
    return fields, values


def _is_numeric(annotation: Any) -> bool:
    words = set(re.findall(r"\w+", str(annotation))) - {"class", "None", "typing", "Optional"}
    return bool(words) and words <= {"int", "float"}


def editable(name: str, value: Any, like: Any = None) -> Any:
    """Return a value as the page holds it. Entries keep the keys that they had in `like`.

    Raises:
        InputError: If text cannot stand for the value.
    """
    data = _data(name, value)
    limits.require(len(spell_literal(data)), LENGTH, "characters")
    # A user's own class may mean something else by any of these names.
    if name == "disease":
        with suppress(InputError):
            return DiseaseParts.of(_data(name, Disease._parse(data)), like)
    if name in LISTS:
        listed = data if isinstance(data, list) else [] if data is None else [data]
        if all(isinstance(entry, dict) for entry in listed):
            return Entries.of(map(as_parts, listed), like)
    if name == "vaccination" and isinstance(data, dict | None):
        return OptionalVaccination(data or {"strategy": None, "coverage": 0.3})
    is_drawn = isinstance(data, dict) and data.keys() <= describe(RandomHouseholds).keys()
    return Parts(data) if name == "population" and is_drawn else data


def as_parts(entry: dict[str, Any]) -> Parts:
    """Return an entry of a list as the page holds it."""
    inner = {n: Parts(x) for n, x in entry.items() if n in TABLES and isinstance(x, dict)}
    return Parts(entry | inner)


def _data(name: str, value: Any) -> Any:
    return unmarked(plain_parameters(object, {name: value})[name])
