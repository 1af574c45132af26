"""Sizes past which input is refused before any memory is spent on it."""

import math
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from household_abm.errors import InputError, LimitError


class _Limit(int):
    """A limit that `lowered` can tell from another of the same size."""


class _Scope(NamedTuple):
    sizes: dict[str, int]
    seconds: float
    deadline: float
    files: frozenset[str] | None


_scope: ContextVar[_Scope | None] = ContextVar("limits", default=None)

PEOPLE: int = _Limit(50_000_000)
CONTACTS: int = _Limit(500_000_000)
"""Entries in contact lists; an edge takes one at each end."""
TYPES: int = _Limit(100)
STATES: int = _Limit(100)
STEPS: int = _Limit(2_000_000)
"""Rows in one model's DataCollector."""
AGENTS: int = _Limit(10_000_000)
"""People for whom Python agents are built."""
AGENT_RECORDS: int = _Limit(50_000_000)
"""People times steps, when there are agent reporters."""
CALLS: int = _Limit(100_000_000)
"""Switches of a schedule and imported cases in one run."""
EVENTS: int = _Limit(20_000_000)
"""Traced contacts and changes of vaccine protection that wait at once, beyond four a person."""
TRANSMISSIONS: int = _Limit(200_000_000)
FILE_BYTES: int = _Limit(2_000_000_000)
"""In a table, unpacked."""
ROWS: int = _Limit(100_000_000)
GRAPH_BYTES: int = _Limit(200_000_000)


def current(limit: int) -> int:
    """Return a limit, or the lower value that it has here."""
    scope = _scope.get()
    sizes = scope.sizes.items() if scope else ()
    return next((low for name, low in sizes if globals()[name] is limit), limit)


def require(amount: float, limit: int, what: str, advice: str = "") -> None:
    """Raise `LimitError` when `amount` of `what` is more than `limit`."""
    if _scope.get():
        require_time()
        limit = current(limit)
    if amount > limit:
        shown = (
            f"{amount:,.0f}"
            if amount < 1e15
            else f"{min(amount, 1e300):.3g}"
            if amount != math.inf
            else "an endless number of"
        )
        raise LimitError(
            f"{shown} {what} is past the limit of {limit:,}" + (f"; {advice}" if advice else "")
        )


def require_time() -> None:
    """Raise `LimitError` when the time that `lowered` allows is up."""
    if (scope := _scope.get()) and time.thread_time() > scope.deadline:
        raise LimitError(
            f"the work is past the limit of {scope.seconds:g} seconds; "
            "use fewer people, lower rates or a smaller step_size"
        )


def require_file(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if `lowered` does not allow this file to be read."""
    scope = _scope.get()
    if scope and scope.files is not None and os.fspath(path) not in scope.files:
        raise InputError("files cannot be named here; type the values themselves")


@contextmanager
def lowered(
    *, seconds: float = math.inf, files: Iterable[str] | None = None, **sizes: int
) -> Iterator[None]:
    """Apply tighter limits within a block. Other threads keep their own.

    Args:
        seconds: The thread's processor time after which the next check of any limit fails.
        files: The only paths that may be read, exactly as written; by default any.
        **sizes: Lower values for this module's limits, as in `PEOPLE=1000`.
    """
    sizes = {name: min(size, globals()[name]) for name, size in sizes.items()}
    allowed = None if files is None else frozenset(files)
    token = _scope.set(_Scope(sizes, seconds, time.thread_time() + seconds, allowed))
    try:
        yield
    finally:
        _scope.reset(token)
