"""Allocate the memory's arrays.

A large array is memory-mapped, so it starts on a cache line, and the pages that are never touched
cost nothing. The first touch of a page is slow, above all on a virtual machine, so the arrays that
a run fills get all their pages in one request.

Huge pages spare the processor many misses of its TLB, but their first touch can take a millisecond
more than that of as many small ones. They pay for the two arrays that every event reads at random,
and for the others only when those are very large.
"""

import math
import mmap
from contextlib import suppress

import numpy as np

from household_abm.engine.layout import ARRAYS

LARGE, _HUGE_PAGE, _WORTH_HUGE_PAGES = 2**18, 2**21, 2**24
_READ_AT_RANDOM = ("people", "calendar")
_FILLED = ("people", "adjacency", "clocks", "log", "history", "timer_locations")


def _pages(name: str, size: int) -> np.ndarray:
    huge = size >= (_HUGE_PAGE if name in _READ_AT_RANDOM else _WORTH_HUGE_PAGES)
    if huge and hasattr(mmap, "MADV_HUGEPAGE"):
        pages = mmap.mmap(-1, size + 2 * _HUGE_PAGE, access=mmap.ACCESS_COPY)
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        block = np.frombuffer(pages, np.uint8)
        return block[-block.ctypes.data % _HUGE_PAGE :][:size]
    if name in _FILLED and hasattr(mmap, "MAP_POPULATE"):
        return np.frombuffer(mmap.mmap(-1, size, mmap.MAP_PRIVATE | mmap.MAP_POPULATE), np.uint8)
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8)


def zeros(name: str, *shape: int) -> np.ndarray:
    """Return an array of zeros, of the type that the memory keeps under `name`."""
    dtype = ARRAYS[name][0]
    if (size := math.prod(shape) * dtype.itemsize) < LARGE:
        return np.zeros(shape, dtype)
    try:
        return _pages(name, size).view(dtype).reshape(shape)
    except OSError:
        raise MemoryError(f"Unable to allocate {size / 2**20:,.0f} MiB") from None


def copy_of(array: np.ndarray) -> np.ndarray:
    """Return a copy of a small array. It copies bytes, as NumPy copies records slowly."""
    return np.ndarray(array.shape, array.dtype, bytearray(array.tobytes()))


def longer(name: str, array: np.ndarray, more: int) -> np.ndarray:
    """Return a copy with `more` blank rows. It copies bytes, as NumPy copies records slowly."""
    grown = zeros(name, len(array) + more, *array.shape[1:])
    if len(array):
        grown[: len(array)].view(np.uint8)[:] = array.view(np.uint8)
    return grown
