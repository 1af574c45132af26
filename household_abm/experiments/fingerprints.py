"""Digests of parameter values and of users' code, the same in every process."""

import copyreg
import dataclasses
import hashlib
import inspect
import json
import os
from collections.abc import Iterator, Mapping, Set
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from household_abm.agents import Person
from household_abm.distributions.base import Distribution
from household_abm.errors import InputError
from household_abm.networks.generators import NetworkSpec
from household_abm.values.equality import same
from household_abm.values.origins import is_library
from household_abm.values.parameters import field_values
from household_abm.values.points import Points

_CONSTANT = (bool, int, float, str, type(None))
_DERIVED = ("_timed", "_steps", "_stays", "_dead", "_chances", "_assigned_by_subclass")
"""What our classes work out from their fields, and released digests of subclasses did not hold."""


def digest(data: Any) -> str:
    """Return 128 bits that stand for JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:32]


def is_before_dates(manifest: Mapping[str, Any] | None) -> bool:
    """Return whether a folder was made by a release whose digests held no dates."""
    return manifest is not None and manifest["version"] in ("0.1.0", "0.2.0")


def _is_users(thing: Any) -> bool:
    return not is_library(thing.__module__ or "")


class Fingerprints:
    """Digests of values by what they hold. What a digest covers is part of what a seed means.

    Classes and named functions count by name, so that a seed outlives an edit.

    Args:
        with_dates: Whether a dated series counts by its dates, and not by the days from its first.

    Attributes:
        code: The digests of the code of the users' classes and functions met so far, by name.
        met: Those classes and functions.
        modules: The modules that define them.
        namesakes: The names that stand for more than one thing, which digests cannot tell apart.
    """

    def __init__(self, with_dates: bool = True) -> None:
        self._with_dates = with_dates
        self.code: dict[str, str] = {}
        self.modules: set[str] = set()
        self.namesakes: set[str] = set()
        self.met: set[Any] = set()

    def of(self, value: Any) -> str:
        """Return the digest of a value."""
        try:
            return digest(self._plain(value))
        except (TypeError, RecursionError):
            raise InputError(
                f"cannot tell one {type(value).__name__} from another; describe it with text, "
                "numbers and tables, or build it in a subclass of the model"
            ) from None

    def _plain(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "biuf":
            data = np.ascontiguousarray(value, "<i8" if value.dtype.kind in "biu" else "<f8")
            if data.size > 1000:
                return {"array": [data.shape, hashlib.sha256(data.data).hexdigest()]}
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if value is None or isinstance(value, str):
            return value
        if isinstance(value, Real):
            whole = isinstance(value, Integral) or float(value).is_integer()
            return int(value) if whole else float(value)  # type: ignore[call-overload]
        if isinstance(value, bytes):
            return {"bytes": hashlib.sha256(value).hexdigest()}
        if isinstance(value, os.PathLike):
            return self._plain(Path(value).read_bytes()) if os.path.isfile(value) else str(value)
        if isinstance(value, Points) and self._with_dates:
            value = value.as_given()
        if isinstance(value, Mapping):
            return {"table": sorted(map(self.of, value.items()))}
        if isinstance(value, Set):
            return {"set": sorted(map(self.of, value))}
        if isinstance(value, list | tuple | range):
            return [self._plain(item) for item in value]
        if isinstance(value, type | FunctionType):
            return {"code": self._named(value)}
        return {"object": self._plain(self._parts(value))}

    def _parts(self, value: Any) -> Any:
        if isinstance(value, Distribution):
            return getattr(value, "frozen", None) or str(value)
        if isinstance(value, NetworkSpec) and value.nodes is None:
            return str(value), getattr(value.degree_law, "frozen", None)
        if isinstance(value, pd.DataFrame | pd.Series):
            return [list(axis) for axis in value.axes], value.to_numpy()
        if hasattr(value, "is_directed"):
            return value.is_directed(), list(value.nodes(data=True)), list(value.edges(data=True))
        if isinstance(value, partial):
            return value.func, value.args, value.keywords
        if isinstance(value, ModuleType):
            return value.__name__
        if type(value).__module__.startswith("scipy.stats") and hasattr(value, "support"):
            # Its state holds a random generator, so it is known by its quantiles.
            quantile = getattr(value, "ppf", None) or value.icdf
            return [f"{q:.10g}" for q in quantile(np.linspace(0.001, 0.999, 200))]
        if dataclasses.is_dataclass(value):
            fields = field_values(value)
            if any(map(_is_users, type(value).__mro__)):
                fields |= {
                    k: v for k, v in getattr(value, "__dict__", {}).items() if k not in _DERIVED
                }
            for f in dataclasses.fields(value):
                if f.metadata.get("added") and same(fields[f.name], f.default):
                    del fields[f.name]
            return type(value), fields
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(parts, str):
            return parts
        return [list(part) if isinstance(part, Iterator) else part for part in parts]

    def _named(self, thing: Any) -> Any:
        self._note(thing)
        if isinstance(thing, type) or not _is_users(thing):
            return thing.__qualname__
        held = [cell.cell_contents for cell in thing.__closure__ or ()]
        held = [one for one in held if one is not thing]
        name = self._function(thing) if thing.__name__ == "<lambda>" else thing.__qualname__
        return [name, self._plain([held, thing.__defaults__, thing.__kwdefaults__])]

    def _note(self, thing: Any) -> None:
        """Record the code of a user's class or function, and of those that it names."""
        if thing in self.met or not _is_users(thing):
            return
        self.met.add(thing)
        self.modules.add(thing.__module__)
        if isinstance(thing, type):
            own = [k for k in vars(thing) if not k.startswith("__") or callable(vars(thing)[k])]
            own = [key for key in own if not key.startswith("__annotate")]  # from Python 3.14
            # A model gives a dataclass of people the plain `__eq__` and `__hash__`.
            if issubclass(thing, Person):
                own = [key for key in own if key not in ("__eq__", "__hash__")]
            members = {key: self._member(vars(thing)[key]) for key in own}
            found: Any = [
                {key: member for key, member in members.items() if member is not None},
                [self._member(base) for base in thing.__bases__],
            ]
        else:
            found = self._function(thing)
        if thing.__name__ != "<lambda>":
            name, code = thing.__qualname__, digest(found)
            if name in self.code and (isinstance(thing, type) or self.code[name] != code):
                self.namesakes.add(name)
            self.code.setdefault(name, code)

    def _member(self, value: Any) -> Any:
        """Describe code and constants. Anything else may be state that a run changes."""
        for wrapper in ("fget", "func", "__func__", "declared"):
            if not isinstance(value, type | ModuleType):
                value = getattr(value, wrapper, value)
        if isinstance(value, FunctionType):
            value = inspect.unwrap(value)
        if isinstance(value, type | FunctionType):
            self._note(value)
            return value.__qualname__
        if isinstance(value, tuple):
            return [self._member(item) for item in value]
        return self._plain(value) if isinstance(value, _CONSTANT) else None

    def _function(self, function: Any) -> Any:
        def read(code: Any) -> Any:
            if not isinstance(code, CodeType):
                return self._plain(code) if isinstance(code, frozenset) else repr(code)
            used = [self._member(function.__globals__.get(name)) for name in code.co_names]
            return [code.co_code.hex(), code.co_names, used, [read(c) for c in code.co_consts]]

        defaults = (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
        return [read(function.__code__), self._member(defaults)]
