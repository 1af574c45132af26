"""Ctrl-C while a kernel is loaded or compiled, or while the engine's arrays are replaced."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_FRAGILE = ("llvmlite.binding", "importlib", "household_abm.numerics.cache", "weakref")
"""An exception from within these is lost in a callback, or leaves Numba half set up."""
_RETRY_SECONDS = 0.05


def _is_fragile(frame: FrameType | None, outermost: FrameType | None) -> bool:
    while frame and frame is not outermost:
        module = frame.f_globals.get("__name__", "")
        # Numba reads its registries through generators, which an exception ends for good.
        if module.startswith(_FRAGILE) or (
            module.startswith("numba.") and frame.f_code.co_name == "refresh"
        ):
            return True
        frame = frame.f_back
    return False


@contextmanager
def at_safe_points(outermost: FrameType) -> Iterator[None]:
    """Within the block, hold Ctrl-C back until it falls where the compiler can take it."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    retries: list[threading.Timer] = []

    def handle(number: int, frame: FrameType | None) -> None:
        if _is_fragile(frame, outermost):
            retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main))
            retries[-1].start()
        else:
            usual(number, frame)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if retries:
            retries[-1].join()  # One that was still held back arrives here.


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the end of a block that must not be left half done."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    held: list[FrameType | None] = []
    signal.signal(signal.SIGINT, lambda number, frame: held.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        usual(signal.SIGINT, held[0])
