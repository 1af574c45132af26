"""Long work says how far it has come, and can be stopped.

Loops and kernels call `checkpoint`. The outermost `Task` then logs a line now and then, which
Python prints on stderr unless logging is set up otherwise.
"""

import logging
import time
import weakref
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Self

from household_abm import limits

FIRST_SECONDS = 5.0
"""Work that ends sooner says nothing. The wait between lines then doubles, up to a minute."""
_LONGEST_WAIT = 60.0

_logger = logging.getLogger("household_abm")
# Weak, since Ctrl-C can come between a task's start and the block that would end it.
_outermost: ContextVar["weakref.ref[Task] | None"] = ContextVar("task", default=None)


class Task:
    """A piece of work, as a context. Within another task it says nothing of its own.

    Args:
        status: Returns how far the work has come. With None, nothing is logged.
    """

    def __init__(self, status: Callable[[], str] | None) -> None:
        self._status, self._over = status, False
        self._inner: Task | None = None
        self._began = time.monotonic()
        self._due = self._began + FIRST_SECONDS

    def __enter__(self) -> Self:
        if (outer := _current()) is None:
            _outermost.set(weakref.ref(self))
        elif outer._inner is None or outer._inner._over:
            outer._inner = self
        return self

    def __exit__(self, *_: object) -> None:
        self._over = True

    def detail(self) -> str | None:
        """Return what the task next within this one would say, if there is one."""
        inner = self._inner
        return inner._status() if inner and inner._status and not inner._over else None

    def in_thread(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Return `function` for another thread, where it reports here and ends with this task."""
        share = _Share(self, _current())

        def run(*arguments: Any) -> Any:
            token = _outermost.set(weakref.ref(share))
            try:
                checkpoint()
                return function(*arguments)
            finally:
                _outermost.reset(token)

        return run

    def _check(self) -> None:
        if self._status and (now := time.monotonic()) > self._due:
            self._due = now + min(now - self._began, _LONGEST_WAIT)
            _logger.warning("household-abm: %s (%.0f s)", self._status(), now - self._began)


class _Share(Task):
    """Another thread's part in a task."""

    def __init__(self, task: Task, outer: Task | None) -> None:
        super().__init__(None)
        self._task, self._outer = task, outer

    def _check(self) -> None:
        if self._task._over:
            raise KeyboardInterrupt
        if self._outer:
            self._outer._check()


def _current() -> Task | None:
    task = (held := _outermost.get()) and held()
    return task if task and not task._over else None


def checkpoint() -> None:
    """Let Python see Ctrl-C, apply any limit on time, and report if that is due."""
    limits.require_time()
    if task := _current():
        task._check()


def postpone(seconds: float) -> None:
    """Leave out of the task's time some that was spent on compiling, which has its own notice."""
    if task := _current():
        task._began += seconds
        task._due += seconds
