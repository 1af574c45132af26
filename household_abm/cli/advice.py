"""Messages that advise keywords, respelt so that their advice can be typed as options."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from household_abm.cli import terminal
from household_abm.errors import InputError, collecting_warnings
from household_abm.values.literals import parse_literal, spell_literal

_QUOTED = r"""'[^']*'|"[^"]*\""""
_INNER = rf"""{_QUOTED}|[^{{}}'"]"""
_VALUE = rf"\{{(?:{_INNER}|\{{(?:{_INNER})*\}})*\}}|{_QUOTED}|\w+"
_NAMES = (
    "columns|missing|codes|sheet|index_cases|includes_index|all_listed|community|outside|until"
    "|start|serial_interval|day_first"
)
_ADVICE = re.compile(rf"\b({_NAMES})=({_VALUE})|(?:(?<=give )|(?<=drop ))({_NAMES})\b")
_OPPOSITES = {"includes-index": "excludes-index", "day-first": "month-first"}


def as_options(message: str) -> str:
    """Return a message with options in place of its keywords."""
    either = message.replace("set day_first to true or false", "give --day-first or --month-first")
    return _ADVICE.sub(_option, either)


def _option(found: re.Match[str]) -> str:
    name, text = (found[1] or found[3]).replace("_", "-"), found[2]
    if text is None:
        return f"--{name}"
    value = parse_literal(text)
    if isinstance(value, bool):
        return f"--{name if value else _OPPOSITES.get(name, f'no-{name}')}"
    if name == "columns" and isinstance(value, dict):
        named = ((k, x if isinstance(x, str) else spell_literal(x)) for k, x in value.items())
        return " ".join(f"--column {shlex.quote(f'{role}={x}')}" for role, x in named)
    return (
        f"--{name} {shlex.quote(spell_literal(value) if isinstance(value, dict) else str(value))}"
    )


@contextmanager
def advising_options() -> Iterator[None]:
    """Respell the warnings and the error of some work."""
    messages: list[str] = []
    try:
        with collecting_warnings(messages):
            yield
    except InputError as error:
        error.args = (as_options(str(error)),)
        raise
    finally:
        for message in messages:
            terminal.tell(f"note: {as_options(message)}")
