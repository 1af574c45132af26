"""A model's parameters as the text of form fields, and back."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from household_abm import limits
from household_abm.errors import InputError
from household_abm.scenario.plain import NONE, plain_parameters
from household_abm.vaccination import Vaccination
from household_abm.values import checks
from household_abm.values.literals import parse_literal, spell_literal
from household_abm.values.parameters import REQUIRED, Parameter, describe

SEED = "rng"
VACCINE = "vaccination."
LENGTH = 20_000
"""Characters in one field."""

STRATEGY = f"{VACCINE}strategy"
_NO_VACCINE = {"strategy": None, "coverage": 0.3}
_LAST = ("schedule", "interventions", "record_transmissions")


@dataclass(frozen=True)
class Field:
    """One control. A `fixed` one holds a value that text cannot stand for."""

    name: str
    about: Parameter
    text: str
    choices: tuple[str, ...] = ()
    fixed: bool = False

    @property
    def section(self) -> str:
        """The heading that it stands under."""
        if self.name.startswith(VACCINE):
            return "Vaccination"
        return "More" if self.name in _LAST else "Parameters"


def fields_of(model_class: type, keywords: Mapping[str, Any]) -> dict[str, Field]:
    """Return a field for each parameter that text can give, and for each part of a vaccination."""
    found = {}
    for name, about in describe(model_class).items():
        value = keywords.get(name, about.default)
        if name == "vaccination":
            parts = _NO_VACCINE if value is None else vars(Vaccination._parse(value))
            for key, part in describe(Vaccination).items():
                found[VACCINE + key] = _field(VACCINE + key, part, parts.get(key, part.default))
        elif not about.python_only:
            found[name] = _field(name, about, value)
    return found


def read(fields: Mapping[str, Field], texts: Mapping[str, str]) -> dict[str, Any]:
    """Return the keywords that change when some fields hold other `texts`."""
    changed = {name: _value(fields[name], text) for name, text in texts.items()}
    if SEED in changed and changed[SEED] is None:
        raise InputError("the seed must be a whole number from 0 up")
    keywords = {name: value for name, value in changed.items() if not name.startswith(VACCINE)}
    if len(keywords) < len(changed):
        parts = {
            field.about.name: field.about.checked(value)
            for name, field in fields.items()
            if name.startswith(VACCINE)
            and ((value := changed.get(name, parse_literal(field.text))) is not None)
        }
        keywords["vaccination"] = parts if "strategy" in parts else None
    return keywords


def _value(field: Field, text: str) -> Any:
    if field.fixed:
        raise InputError(f"{field.name} cannot be changed here")
    limits.require(len(text), LENGTH, "characters")
    if not text.strip() and field.about.default is not None:
        raise InputError(f"needs a value, such as {field.text}")
    return parse_literal(text.strip() or "none")


def _field(name: str, about: Parameter, value: Any) -> Field:
    try:
        data = plain_parameters(object, {name: None if value is REQUIRED else value})[name]
        text = spell_literal(_with_none(data))
        limits.require(len(text), LENGTH, "characters")
    except InputError:
        return Field(name, about, f"a {type(value).__name__}, set outside the page", fixed=True)
    choices: tuple[str, ...] = ()
    if isinstance(about.check, checks.OneOf):
        choices = ("none",) * (name == STRATEGY) + about.check.choices
    elif isinstance(value, bool):
        choices = ("true", "false")
    return Field(name, about, text, choices)


def _with_none(data: Any) -> Any:
    """Undo what plain data does for TOML's sake."""
    if isinstance(data, list):
        return [_with_none(item) for item in data]
    if not isinstance(data, dict):
        return data
    if list(data) == ["path"]:
        return str(Path(data["path"]))
    return None if data == NONE else {key: _with_none(item) for key, item in data.items()}
