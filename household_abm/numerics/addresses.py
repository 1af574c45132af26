"""The address of an array's data, read several times as fast as NumPy's public routes give it."""

import ctypes
from collections.abc import Callable

import numpy as np

_OFFSET = object.__basicsize__
"""Where NumPy's C interface has the pointer, in an array's object."""


def _quickly(array: np.ndarray) -> int:
    return ctypes.c_int64.from_address(id(array) + _OFFSET).value


def _publicly(array: np.ndarray) -> int:
    return array.ctypes.data


def _choose() -> Callable[[np.ndarray], int]:
    """Return the quick way only if it is right here, since a wrong address would corrupt memory."""
    arrays = np.arange(4), np.arange(4)[1:]
    return _quickly if all(_quickly(one) == _publicly(one) for one in arrays) else _publicly


data_address = _choose()
