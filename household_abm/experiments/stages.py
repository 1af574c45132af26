"""How far each stage of a sweep has come, even while this process only waits for workers."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich import progress as bars
from rich.console import Console

from household_abm.numerics.progress import Task

_QUIET_SECONDS = 10.0


class Lines:
    """When a log is next told of progress: after ten seconds, then ever more seldom."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._due = self._started + _QUIET_SECONDS

    def tell(self, status: Callable[[], str], ended: threading.Event) -> None:
        while not ended.wait(max(0, self._due - time.monotonic())):
            spent = time.monotonic() - self._started
            self._due = time.monotonic() + min(max(_QUIET_SECONDS, spent / 4), 600)
            print(f"household-abm: {status()} after {spent:,.0f} s", file=sys.stderr, flush=True)


@contextmanager
def stage(
    what: str, total: int | None, done: int, lines: Lines | None
) -> Iterator[Callable[[int], None]]:
    """Show a stage as a bar, or else in `lines`; without those, not at all."""
    console = Console(stderr=True)
    # A notebook keeps a gap for each bar, so it gets only those with an end.
    drawn = bool(lines) and (total is not None if console.is_jupyter else console.is_terminal)
    counts = (bars.MofNCompleteColumn(), bars.TimeRemainingColumn(), "left") if total else ()
    bar = bars.Progress(
        what,
        bars.BarColumn(),
        *(counts or [bars.TimeElapsedColumn()]),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=total, completed=done)

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if drawn and total:
            bar.advance(task, count)

    def status() -> str:
        return f"{what}: {done:,} of {total:,}" if total else f"{what}: {done:,}" if done else what

    with Task(None), ExitStack() as stack:  # The work within says nothing of its own.
        if drawn:
            stack.enter_context(bar)
        elif lines:
            ended = threading.Event()
            stack.callback(ended.set)
            threading.Thread(target=lines.tell, args=(status, ended), daemon=True).start()
        yield advance
