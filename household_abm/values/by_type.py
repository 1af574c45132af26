"""Values that may differ by type of person: one for all, a list in order, or a mapping by name."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from household_abm.errors import InputError, RefusedWrite, excerpt, unknown_name
from household_abm.values import checks


def each(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return a check that applies `check` to one value, or to each entry of a list or mapping."""

    def check_each(value: Any) -> Any:
        if type(value) in (float, int):
            return check(value)
        if isinstance(value, Mapping):
            return {checks.name(key): entry(key, one) for key, one in value.items()}
        if checks.is_list(value):
            return [entry(number, one) for number, one in enumerate(value)]
        return check(value)

    def entry(key: object, value: Any) -> Any:
        with checks.naming(f"[{key}]"):
            return check(value)

    return check_each


def each_pair(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return a check for one value, or for a matrix as nested lists or mappings."""
    check_rows = each(each(check))

    def check_matrix(value: Any) -> Any:
        if hasattr(value, "itertuples"):
            value = value.to_dict("index")
        if checks.is_list(value) and not all(checks.is_list(row) for row in value):
            raise InputError(
                f"must be one value or a matrix with a row for each type, not {excerpt(value)}"
            )
        return check_rows(value)

    return check_matrix


def per_type(value: Any, kinds: Sequence[str]) -> list[Any]:
    """Return a value for each of `kinds`."""
    if type(value) in (float, int):
        return [value] * len(kinds)
    if isinstance(value, Mapping):
        if set(value) != set(kinds):
            for name in value:
                if nearest := get_close_matches(str(name), set(kinds) - set(value), n=1):
                    raise unknown_name("type", name, nearest)
            raise InputError(
                f"must have an entry for each of the types {', '.join(kinds)}, "
                f"but has entries for {', '.join(map(str, value)) or 'none'}"
            )
        return [value[kind] for kind in kinds]
    if not checks.is_list(value):
        return [value] * len(kinds)
    if len(value) != len(kinds):
        raise InputError(
            f"must have an entry for each of the types {', '.join(kinds)}, but has {len(value)}"
        )
    return list(value)


def per_pair(value: Any, kinds: Sequence[str]) -> list[list[Any]]:
    """Return a matrix, indexed [from type][to type]."""
    return [per_type(row, kinds) for row in per_type(value, kinds)]


class ByType(Mapping):
    """Rates by type, or by pair of types, as they were when read. Arithmetic gives new ones."""

    __array_priority__ = 1

    def __init__(self, values: np.ndarray, kinds: Sequence[str]) -> None:
        self._values, self._kinds = np.array(values, float), kinds

    def __getitem__(self, kind: str | int) -> Any:
        if isinstance(kind, str) and kind not in self._kinds:
            raise KeyError(kind)
        found = self._values[self._kinds.index(kind) if isinstance(kind, str) else kind]
        return ByType(found, self._kinds) if found.ndim else float(found)

    def __setitem__(self, kind: Any, value: Any) -> None:
        raise RefusedWrite("one entry of a rate cannot be assigned; assign the whole matrix anew")

    def __iter__(self) -> Iterator[str]:
        return iter(self._kinds)

    def __len__(self) -> int:
        return len(self._kinds)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._values, dtype)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Mapping):
            return dict(self) == dict(other)
        return np.array_equal(self._values, other)  # type: ignore[arg-type]

    def __mul__(self, factor: Any) -> "ByType":
        return ByType(self._values * factor, self._kinds)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "ByType":
        return ByType(self._values / divisor, self._kinds)
