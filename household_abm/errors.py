"""The errors that bad input raises, and the warning for a write without effect."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """A parameter, a file or an argument that cannot be used. The message is one line."""


class LimitError(InputError):
    """Input past one of the limits in `household_abm.limits`."""


class OptionNeeded(InputError):
    """A file that can be read once one of its reader's options says what it means.

    Attributes:
        option: The option's name.
        among: What the option must choose from or explain, such as the names of sheets.
    """

    def __init__(self, message: str, option: str = "", among: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.option, self.among = option, among


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, with the nearest, if any is near."""
    names = list(known)
    nearest = get_close_matches(str(name).lower(), names, n=1)
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"use one of: {', '.join(names)}"
    return InputError(f"unknown {what} {name!r}; {advice}")


def excerpt(value: object) -> str:
    """Return `value` as a message may quote it: short, and on one line."""
    text = repr(str(value)) if isinstance(value, str) else " ".join(repr(value).split())
    return text if len(text) <= 70 else f"{text[:55]}...{text[-12:]}"


def first_few(items: Any, count: int, spell: Callable[[Any], str] = str) -> str:
    """Return the first `count` of a list or an array for a message, and say how many follow."""
    more = f" and {len(items) - count:,} more" if len(items) > count else ""
    return ", ".join(map(spell, items[:count])) + more


class RefusedWrite(InputError, AttributeError):
    """An assignment that could not take effect. The message says what to do instead."""


class NoEffectWarning(UserWarning):
    """Something that a user wrote does not reach the epidemic, which may be harmless."""


_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


@contextmanager
def collecting_warnings(messages: list[str]) -> Iterator[None]:
    """Put what `warn_once` would say in a list. Unlike Python's filters, this is for one thread."""
    token = _collected.set(messages)
    try:
        yield
    finally:
        _collected.reset(token)


def warn_once(given: set[str], message: str, category: type[Warning] = NoEffectWarning) -> None:
    """Warn at the user's own line, unless this message is among those `given`."""
    if message in given:
        return
    given.add(message)
    if (messages := _collected.get()) is not None:
        messages += [message] * (message not in messages)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("household_abm.", "mesa.", "numpy.", "contextlib")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
