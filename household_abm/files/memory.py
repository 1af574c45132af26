"""A table that does not fit in memory raises `LimitError`: at once if its size shows that.

The estimates here are below what reading takes, so that they refuse nothing that could be read.
"""

import math
import os
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from household_abm.errors import InputError, LimitError, excerpt

_P = ParamSpec("_P")
_T = TypeVar("_T")
_ADVICE = "keep only the rows and columns that are needed, or allow more memory"
_NO_MEMORY = "bad_alloc|out of memory|failed to map segment|Cannot allocate|launch worker thread"
"""How libraries say it, in errors of other classes."""


def _bytes_in(path: str, label: str = "") -> float:
    """Return the size after a label in one of Linux's files, or infinity if it gives none."""
    try:
        found = re.search(rf"^{label}\s*(\d+)( kB)?", Path(path).read_text(), re.MULTILINE)
    except (OSError, ValueError):
        found = None
    return int(found[1]) * (1024 if found[2] else 1) if found else math.inf


def available() -> float:
    """Return at least the bytes that this process can still take; infinity if that is unknown."""
    used, swap = _bytes_in("/proc/self/status", "RssAnon:"), _bytes_in("/proc/meminfo", "SwapFree:")
    cap = min(
        _bytes_in("/proc/self/limits", "Max address space"),
        _bytes_in("/sys/fs/cgroup/memory.max") + swap,
        _bytes_in("/sys/fs/cgroup/memory/memory.limit_in_bytes") + swap,
    )
    free = _bytes_in("/proc/meminfo", "MemAvailable:") + swap
    return min(free, cap - used if used < math.inf else cap)


def require_memory(size: float, name: str, what: str) -> None:
    """Raise `LimitError` if `what`, in the table of this name, needs more bytes than are left."""
    if size > (left := available()):
        raise LimitError(
            f"{name}: {what} need at least {size / 1e6:,.0f} MB of memory, and "
            f"{max(left, 0) / 1e6:,.0f} MB are left; {_ADVICE}"
        )


def require_table(name: str, rows: int, cells: int, characters: int = 0) -> None:
    """Raise `LimitError` if there is no room to part a table into cells and to use a column."""
    size = 100 * rows + 16 * cells + 3 * characters
    require_memory(size, name, f"{rows:,} rows with {cells:,} cells")


def within_memory(read: Callable[_P, _T]) -> Callable[_P, _T]:
    """Make a reader raise `LimitError`, which names its files, when memory runs out."""

    @wraps(read)
    def guarded(*args: _P.args, **keywords: _P.kwargs) -> _T:
        try:
            return read(*args, **keywords)
        except Exception as error:
            if isinstance(error, LimitError) or not _is_out_of_memory(error):
                raise
        # Past the handler, the error's frames and all that they hold have been freed.
        named = (x for x in (*args, *keywords.values()) if isinstance(x, str | os.PathLike))
        paths = [excerpt(os.fspath(x)) for x in named if os.path.exists(os.path.expanduser(x))]
        raise LimitError(f"memory ran out on {' or '.join(paths) or 'the table'}; {_ADVICE}")

    return guarded


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Return whether this error says so, or one that a reader replaced with it."""
    if error is None or isinstance(error, MemoryError):
        return error is not None
    said = not isinstance(error, InputError) and re.search(_NO_MEMORY, str(error))
    return bool(said) or _is_out_of_memory(error.__context__)
