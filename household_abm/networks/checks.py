"""Checks on the numbers and arrays that populations and networks are made from."""

from typing import Any

import numpy as np

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.values import checks


def whole_number(value: Any, what: str, least: int, most: int = limits.PEOPLE) -> int:
    """Return `value` as an int, if it is a whole number from `least` up to the limit `most`."""
    if type(value) is int and least <= value <= limits.current(most):
        return value
    if not (checks.is_real(value) and checks.is_whole(value, least)):
        raise InputError(f"{what} must be a whole number from {least} up, not {excerpt(value)}")
    limits.require(value, most, what)
    return int(value)


def integers(values: Any, what: str, least: int, most: int) -> np.ndarray:
    """Return `values` as a flat array of integers from `least` to `most`, not always a copy."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{what} must be a flat array of integers, not {excerpt(values)}")
    if array.size:
        for extreme in (int(array.min()), int(array.max())):
            if not least <= extreme <= most:
                raise InputError(f"{what} must lie from {least:,} to {most:,}, not at {extreme:,}")
    return array


def require_contacts(entries: float, advice: str = "use fewer nodes or lower degrees") -> None:
    """Refuse a network whose contact lists would have too many entries."""
    limits.require(entries, limits.CONTACTS, "contacts (two for each edge)", advice)


def read_only(array: np.ndarray) -> np.ndarray:
    """Lock an array that nobody else holds, and return it."""
    array.setflags(write=False)
    return array
