"""Whether two values, of any kind that a parameter can have, say the same."""

from collections.abc import Mapping
from types import FunctionType
from typing import Any

import numpy as np

_DEPTH = 12


def same(first: Any, second: Any, depth: int = _DEPTH) -> bool:
    """Compare by content, arrays, tables and graphs included. In doubt, they differ."""
    if first is second:
        return True
    if not depth or isinstance(first, type):
        return False
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        calendars = (getattr(one, "calendar", None) or None for one in (first, second))
        keys = first.keys() == second.keys() and next(calendars) == next(calendars)
        return keys and all(same(first[key], second[key], depth - 1) for key in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        pairs = zip(first, second, strict=False)
        return len(first) == len(second) and all(same(a, b, depth - 1) for a, b in pairs)
    if type(first) is type(second):
        if isinstance(first, FunctionType):
            return first.__code__ is second.__code__
        if hasattr(first, "is_directed"):
            return first.adj == second.adj
        if hasattr(first, "itertuples"):
            return first.equals(second)
        if hasattr(first, "__dict__"):
            names = getattr(first, "__dataclass_fields__", vars(first))
            fields = ([vars(one).get(name) for name in names] for one in (first, second))
            return same(next(fields), next(fields), depth - 1)
    equal = first == second
    return isinstance(equal, bool | np.bool_) and bool(equal)
