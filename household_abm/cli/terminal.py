"""Printing: results go to stdout, all else to stderr, and no text is read as markup."""

import io
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from household_abm.numerics.progress import Task
from household_abm.values.display import printable


def escape_what_cannot_be_encoded() -> None:
    """Let stdout, like stderr, print an escape for a character that its encoding lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(line: str = "", style: str = "") -> None:
    """Print a line of the result, unbroken so that a command in it can be copied."""
    Console().print(_text(line, style), soft_wrap=True)


def heading(line: str) -> None:
    """Print a heading, after an empty line if it starts with a line break."""
    if line.startswith("\n"):
        say()
    say(line.lstrip("\n"), style="bold")


def tell(message: str) -> None:
    """Print one line on stderr."""
    print(_text(" ".join(message.splitlines()), stderr=True).plain, file=sys.stderr)


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Print aligned columns. Long cells wrap; none is cut short."""
    rows = list(rows)
    grid = Table(box=None, show_header=bool(header), pad_edge=False)
    for column in range(len(header or rows[0])):
        title = _text(header[column] if header else "")
        grid.add_column(title, overflow="fold", no_wrap=column == 0)
    for row in rows:
        grid.add_row(*map(_text, row))
    Console().print(Padding(grid, (0, 0, 0, 2), expand=False))


def brief(result: Any) -> None:
    """Print a result as it shows itself, with its first line as a heading."""
    first, *lines = repr(result).split("\n")
    heading(first)
    for line in lines:
        say(f"  {line}".rstrip())


def print_json(result: Any) -> None:
    """Print `result` as strict JSON."""
    print(json.dumps(plain(result), indent=2, allow_nan=False))


def plain(value: Any) -> Any:
    """Return `value` in JSON's types. NaN becomes None; infinity and other objects become text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return getattr(value, "__qualname__", None) or str(value)


@contextmanager
def progress(status: Callable[[], str], *, detailed: bool = False) -> Iterator[None]:
    """Keep `status()` on show if stderr is a terminal; if `detailed`, what the work says itself."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    task = Task(None)

    def line() -> Text:
        return _text((detailed and task.detail()) or status(), "dim", stderr=True)

    with task, Live(console=console, transient=True, get_renderable=line):
        yield


def results_only() -> redirect_stdout:
    """Return a context in which whatever a user's code prints goes to stderr."""
    return redirect_stdout(sys.stderr)


def _text(line: str, style: str = "", *, stderr: bool = False) -> Text:
    """Escape control characters, and those that the terminal's encoding lacks."""
    shown = printable(line)
    encoding = (sys.stderr if stderr else sys.stdout).encoding or "utf-8"
    return Text(shown.encode(encoding, "backslashreplace").decode(encoding), style=style)
