"""Messages that advise keywords, respelt so that their advice can be typed as options."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from household_abm.cli import terminal
from household_abm.errors import InputError
from household_abm.values import shell
from household_abm.values.literals import parse_literal, spell_literal

_QUOTED = r"""'[^']*'|"[^"]*\""""
_INNER = rf"""{_QUOTED}|[^{{}}'"]"""
_VALUE = rf"\{{(?:{_INNER}|\{{(?:{_INNER})*\}})*\}}|{_QUOTED}|\w+"
_NAMES = (
    "columns|missing|codes|sheet|index_cases|includes_index|all_listed|community|outside|until"
    "|start|serial_interval|day_first|where|period|absent|negative|thousands"
)
_ADVICE = re.compile(rf"\b({_NAMES})=({_VALUE})|(?:(?<=give )|(?<=drop ))({_NAMES})\b")
_OPPOSITES = {"includes-index": "excludes-index", "day-first": "month-first"}


def as_options(message: str) -> str:
    """Return a message with options in place of its keywords."""
    if "beside the file" in message:  # These are a series' own, which a scenario gives.
        return message
    either = message.replace("set day_first to true or false", "give --day-first or --month-first")
    return _ADVICE.sub(_option, either)


def _option(found: re.Match[str]) -> str:
    name, text = (found[1] or found[3]).replace("_", "-"), found[2]
    if text is None:
        return f"--{name}"
    value = parse_literal(text)
    if isinstance(value, bool) and name != "thousands":
        return f"--{name if value else _OPPOSITES.get(name, f'no-{name}')}"
    if name in ("columns", "where") and isinstance(value, dict):
        option = f"--{name.removesuffix('s')}"
        pairs = (f"{k}={x if isinstance(x, str) else spell_literal(x)}" for k, x in value.items())
        return shell.command([word for pair in pairs for word in (option, pair)])
    spelt = spell_literal(value) if isinstance(value, dict) else str(value)
    return shell.command([f"--{name}", spelt])


@contextmanager
def advising_options() -> Iterator[None]:
    """Respell the warnings and the error of some work."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda x, *_, **__: terminal.tell(f"note: {as_options(str(x))}")
            yield
    except InputError as error:
        error.args = (as_options(str(error)),)
        raise
