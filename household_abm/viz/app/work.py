"""Work that is done away from the thread that draws the page, so that the page still answers."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from household_abm.numerics.progress import Task

_LEASE_SECONDS = 90
"""How long work goes on after the browser last asked. A hidden tab asks once a minute."""


class Actions:
    """Does a visitor's actions one at a time, in their order."""

    def __init__(self) -> None:
        self._waiting: deque[Callable[[], None]] = deque()
        self._changed = threading.Condition()

    def submit(self, action: Callable[[], None]) -> None:
        """Have an action done after the others."""
        with self._changed:
            self._waiting.append(action)
            if len(self._waiting) == 1:
                threading.Thread(target=self._work, daemon=True).start()

    def wait(self, seconds: float) -> bool:
        """Wait so long at most, and return whether all are done."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._waiting, seconds)

    def _work(self) -> None:
        try:
            self._waiting[0]()
        finally:
            with self._changed:
                self._waiting.popleft()
                self._changed.notify_all()
                if self._waiting:
                    threading.Thread(target=self._work, daemon=True).start()


class Lease:
    """Lets background work run while the page is open, and stand aside while it is answering."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.until = math.inf

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """Hold the work at its next checkpoint, and then let it go on for a while."""
        self.until = 0
        try:
            yield
        finally:
            with self.changed:
                self.until = time.monotonic() + _LEASE_SECONDS
                self.changed.notify_all()


class Background(Task):
    """Long work in a thread of its own, which can be cancelled at any checkpoint.

    Attributes:
        about: What the work is for, by which its owner tells whether it is still wanted.
        result, error: What it returned or raised, once it is `done`.
    """

    def __init__(self, work: Callable[[], Any], about: Any, lease: Lease) -> None:
        super().__init__(None)
        self.about, self._lease, self._cancelled = about, lease, False
        self.result: Any = None
        self.error: Exception | None = None
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    def done(self, seconds: float | None = 0) -> bool:
        """Wait so long at most, and return whether it has ended."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def cancel(self) -> None:
        """End it soon."""
        with self._lease.changed:
            self._cancelled = True
            self._lease.changed.notify_all()

    def _run(self, work: Callable[[], Any]) -> None:
        try:
            with suppress(KeyboardInterrupt), self:
                self._check()
                self.result = work()
        except Exception as error:
            self.error = error

    def _check(self) -> None:
        lease = self._lease
        if time.monotonic() > lease.until:
            with lease.changed:
                lease.changed.wait_for(lambda: self._cancelled or time.monotonic() < lease.until)
        if self._cancelled:
            raise KeyboardInterrupt  # which, unlike an error, no study takes for a failed run
