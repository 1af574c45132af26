"""The rows of the sidebar, and the one for any single value."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from household_abm import limits
from household_abm.distributions import Period, parse_period
from household_abm.distributions.periods import PERIODS
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.dotted import replaced
from household_abm.values.expressions import argument, known_call
from household_abm.values.literals import parse_literal, spell_literal
from household_abm.values.parameters import PER_TIME, Parameter
from household_abm.viz.app.parts import Parts, Path, put

LENGTH = 20_000
"""Characters in one row."""

_FIRST_PERIODS = {
    "constant": "constant({0:g})",
    "exponential": "exponential(mean={0:g})",
    "gamma": "gamma(shape=3, mean={0:g})",
    "lognormal": "lognormal(mean={0:g}, sd={1:g})",
    "weibull": "weibull(shape=2, mean={0:g})",
}


@dataclass(frozen=True)
class FormRow:
    """One control, or a piece of text.

    Attributes:
        path: What it is known by. A form's rows begin with the name of their parameter.
        apply: Takes its new text. In a form, it returns all the values as they would then be.
        kind: A "menu" does what is chosen from it, where a "select" holds a value.
        most: Where its slider ends, or 0 if it has none.
    """

    path: Path
    label: str
    text: str = ""
    apply: Callable[[str], Any] | None = None
    kind: Literal["text", "select", "check", "menu", "button", "title", "note"] = "text"
    choices: Sequence[str] = ()
    hint: str = ""
    most: float = 0

    @property
    def id(self) -> str:
        """What the browser calls it."""
        return "/".join(self.path)

    @property
    def holds_text(self) -> bool:
        """Whether it can go on showing what was refused."""
        return self.kind in ("text", "select", "check")


Line = list[FormRow]
"""Rows that stand side by side."""


def spell(value: Any) -> str:
    """Return the text for a value."""
    text = spell_literal(list(value) if isinstance(value, tuple) else value)
    return text.removesuffix(".0") if isinstance(value, float) else text


def read(text: str) -> Any:
    """Return the value that a row's text spells."""
    limits.require(len(text), LENGTH, "characters")
    return parse_literal(text.strip() or "none")


def value_row(
    values: Parts, path: Path, about: Parameter, value: Any, choices: Sequence[str] = ()
) -> FormRow:
    """Return a box, or a list to choose from, for the value at `path`."""
    if isinstance(about.check, checks.OneOf) and not choices:
        choices = about.check.choices
    elif isinstance(value, bool):
        choices = "true", "false"
    is_name = about.check is checks.name
    shown = value if is_name and isinstance(value, str) else spell(value)

    def apply(text: str) -> Parts:
        if not text.strip() and about.default is not None:
            raise InputError(f"needs a value, such as {shown}")
        new = text.strip() if is_name else read(text)
        if not about.check and checks.is_real(value):
            require_number(new, may_be_none=about.default is None)
        return put(values, path, new)

    label, most = about.name.replace("_", " "), _slider(about, value)
    listed = list(dict.fromkeys([*choices, shown])) if choices else []
    return FormRow(
        path, label, shown, apply, "select" if listed else "text", listed, about.meaning, most
    )


def require_number(value: Any, *, may_be_none: bool) -> None:
    """Check a value for a user's own parameter, which may pass a distribution on."""
    if not (checks.is_real(value) or known_call(value) or (may_be_none and value is None)):
        raise InputError(f"must be a number, not {excerpt(value)}")


def _slider(about: Parameter, value: Any) -> float:
    """Return where a slider for a rate or a share ends, or 0 if the value gets none."""
    if not checks.is_real(value) or not 0 <= value <= checks.LARGEST:
        return 0
    if about.check and _accepted(about, 0.5) and not any(_accepted(about, x) for x in (1.5, 2)):
        return 1
    own = not about.check and isinstance(about.default, float)
    if about.unit == PER_TIME or about.name == "factor" or own:
        return float(f"{4 * value:.1g}") or 1
    return 0


def _accepted(about: Parameter, value: Any) -> list[Any]:
    """Return what the check makes of a value, in a list that is empty if it refuses."""
    with suppress(ValueError, TypeError):
        return [about.checked(value)]
    return []


def value_lines(values: Parts, path: Path, about: Parameter, value: Any) -> Iterator[Line]:
    """Yield the controls of one value. Whatever can be a distribution gets a choice of them."""
    probe = _accepted(about, _FIRST_PERIODS["gamma"].format(1))
    takes_period, call = any(isinstance(one, Period) for one in probe), known_call(value)
    if takes_period and isinstance(value, dict) and value:
        for key, one in value.items():
            part = replace(about, name=f"{about.name}, {key}")
            yield from value_lines(values, (*path, key), part, one)
    elif (call and call.name in PERIODS and (takes_period or not about.check)) or (
        takes_period and (value is None or checks.is_real(value))
    ):
        yield _distribution(values, path, about, value)
    else:
        yield [value_row(values, path, about, value)]


def _distribution(values: Parts, path: Path, about: Parameter, value: Any) -> Line:
    call = known_call(value)
    kind = call.name if call else "none" if value is None else "constant"

    def choose(text: str) -> Parts:
        if text == "none":
            return put(values, path, None)
        mean = (value is not None and parse_period(value).mean) or 1
        return put(
            values, path, _FIRST_PERIODS[checks.OneOf(*PERIODS)(text)].format(mean, mean / 2)
        )

    def part(name: str) -> FormRow:
        def apply(text: str) -> Parts:
            require_number(number := read(text), may_be_none=False)
            return put(values, path, replaced(value, [name], number))

        found = call and argument(call, [name])
        label = "value" if kind == "constant" else name
        return FormRow((*path, name), label, spell(found.value if found else value), apply)

    choices = ["none"] * bool(about.check and _accepted(about, None)) + [*PERIODS]
    names = inspect.signature(PERIODS[kind]).parameters if call and kind != "constant" else ["mean"]
    label = about.name.replace("_", " ") if path[1:] else "distribution"
    chooser = FormRow(
        (*path, "distribution"), label, kind, choose, "select", choices, about.meaning
    )
    return [chooser, *map(part, () if value is None else names)]
