"""Copies: of a model for a fork, and of the arguments that a model is built from."""

import copy
import pickle
from collections import deque
from contextlib import suppress
from functools import lru_cache, partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from household_abm.values.frozen import Frozen
from household_abm.values.parameters import Value
from household_abm.values.points import is_pandas

_ATOMS = frozenset({int, float, bool, str, bytes, type(None), type, FunctionType})
_CONTAINERS = (dict, list, set, deque, np.ndarray)
_WAYS_TO_COPY = ("__deepcopy__", "__reduce__", "__reduce_ex__", "__new__", "__slots__", "__copy__")


def copied(value: Any, memo: dict[Any, Any]) -> Any:
    """Return what `copy.deepcopy` would, faster for containers and the package's own objects."""
    cls: Any = type(value)
    if cls in _ATOMS or isinstance(value, Frozen):
        return value
    if id(value) in memo:
        return memo[id(value)]
    twin: Any
    if cls is dict and _ATOMS.issuperset(map(type, value)):
        twin = memo[id(value)] = value.copy()
        for key, item in value.items():
            if type(item) not in _ATOMS:
                twin[key] = copied(item, memo)
    elif cls in (list, set, tuple, frozenset) and _ATOMS.issuperset(map(type, value)):
        twin = memo[id(value)] = cls(value)
    elif cls is list:
        twin = memo[id(value)] = []
        twin += [copied(item, memo) for item in value]
    elif cls is MethodType:
        return MethodType(value.__func__, copied(value.__self__, memo))
    elif _is_ordinary(cls):
        twin = memo[id(value)] = object.__new__(cls)
        if (state := value.__getstate__()) is not None:
            getattr(twin, "__setstate__", vars(twin).update)(copied(state, memo))
    else:
        return copy.deepcopy(value, memo)
    memo.setdefault(id(memo), []).append(value)  # Its id must not go to another.
    return twin


@lru_cache(maxsize=512)
def _is_ordinary(cls: type) -> bool:
    """Return whether a class keeps all in its dictionary, and has no own way to be copied."""
    parents = cls.__mro__[:-1]
    ours = any(parent.__module__.startswith("household_abm.") for parent in parents)
    return ours and not any(vars(one).get(name) for one in parents for name in _WAYS_TO_COPY)


def snapshot(value: Any) -> Any:
    """Return a copy of the containers, tables and `Value` objects in a value. Share all else."""
    cls: Any = type(value)
    if cls in _ATOMS:
        return value
    if cls is dict:
        return {key: one if type(one) in _ATOMS else snapshot(one) for key, one in value.items()}
    if cls in (list, tuple):
        return cls(map(snapshot, value))
    if isinstance(value, Value):
        twin = object.__new__(cls) if _is_ordinary(cls) else copy.copy(value)
        fields = vars(twin) or vars(value)
        vars(twin).update({n: x.copy() if type(x) is dict else x for n, x in fields.items()})
        return twin
    if is_pandas(value):
        return value.copy()
    return copy.copy(value) if isinstance(value, _CONTAINERS) else value


def independent(value: Any) -> Any:
    """Return a deep copy, but share functions, methods and whatever cannot be copied."""
    if type(value) is dict:
        return {key: independent(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(independent, value))
    if isinstance(value, MethodType | partial):
        return value
    if hasattr(value, "is_directed"):  # For a graph, a pickle is several times as fast.
        with suppress(Exception):
            return pickle.loads(pickle.dumps(value))
    with suppress(Exception):
        return copied(value, {})
    return value
