"""One writer at a time in a folder of results."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from household_abm.errors import InputError

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def only_writer(path: Path, shown: str, what: str, is_ours: Callable[[], bool]) -> Iterator[None]:
    """Make a folder and lock it. Most file systems free the lock of a process that dies."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        if any(not name.startswith(".") for name in os.listdir(path)) and not is_ours():
            raise InputError(f"{shown} holds other files; give out a new or empty folder")
        lock = _lock(path)
    except filelock.Timeout as held:
        raise InputError(
            f"another {what} is writing to {shown}; wait for it, or if it was killed, "
            f"delete {held.lock_file}"
        ) from None
    except OSError as error:
        raise InputError(f"cannot use {shown} as a folder: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def _lock(path: Path) -> filelock.BaseFileLock:
    lock: filelock.BaseFileLock = filelock.FileLock(path / ".lock", timeout=0)
    try:
        lock.acquire()
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        lock = filelock.SoftFileLock(path / ".writing", timeout=0)
        lock.acquire()
    return lock
