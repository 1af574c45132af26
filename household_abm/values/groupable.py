"""Lists and objects in a column by which a table can be grouped, sorted and plotted.

Each stays an instance of its own class, since programs read these cells and give them to models.
"""

import dataclasses
import os
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import cache, partial, update_wrapper
from numbers import Number
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from household_abm.errors import excerpt
from household_abm.values.equality import same
from household_abm.values.parameters import Value, checked_fields, field_values


class _Cell(NamedTuple):
    given: Any
    place: int
    label: str


class Groupable:
    """Mixed into a value's class. What is made from such a value, such as a slice, has no cell."""

    _cell_of_column: _Cell | None = None

    def __hash__(self) -> int:
        with suppress(TypeError):
            return hash(cell.given) if (cell := self._cell_of_column) else super().__hash__()
        return hash(label_of(self))

    def __eq__(self, other: Any) -> Any:
        if not (cell := self._cell_of_column):
            return super().__eq__(other)
        return cell.label == label_of(other) if given(other) is not other else cell.given == other

    def __ne__(self, other: Any) -> Any:
        return ~equal if getattr(equal := self == other, "ndim", 0) else not equal

    def __lt__(self, other: Any) -> Any:
        if hasattr(self, "ndim") and given(other) is other:  # An array compares its entries.
            return super().__lt__(other)  # type: ignore[misc]
        return _place(self) < _place(other)

    def __gt__(self, other: Any) -> Any:
        if hasattr(self, "ndim") and given(other) is other:
            return super().__gt__(other)  # type: ignore[misc]
        return _place(self) > _place(other)

    def __repr__(self) -> str:
        return repr(cell.given) if (cell := self._cell_of_column) else super().__repr__()

    def __reduce_ex__(self, protocol: Any) -> Any:
        cell = self._cell_of_column
        return (given, (cell.given,)) if cell else super().__reduce_ex__(protocol)


def _cell(value: Any) -> _Cell | None:
    return value._cell_of_column if isinstance(value, Groupable) else None


def _place(value: Any) -> int:
    return cell.place if (cell := _cell(value)) else -1


def given(value: Any) -> Any:
    """Return the value that a cell stands for, and any other as it is."""
    return cell.given if (cell := _cell(value)) else value


def label_of(value: Any) -> str:
    """Return a short name for any value of a parameter."""
    if cell := _cell(value):
        return cell.label
    if value is None or (isinstance(value, list | tuple) and not value):
        return "none"
    if isinstance(value, list | tuple) and all(isinstance(one, Value) for one in value):
        return " + ".join(map(label_of, value))
    if isinstance(value, Value) and dataclasses.is_dataclass(value):
        usual = {field.name: field.default for field in dataclasses.fields(value)}
        for name, about in checked_fields(type(value)).items():
            with suppress(Exception):
                usual[name] = about.checked(usual[name])
        fields = field_values(value).items()
        own = (f"{n}={label_of(one)}" for n, one in fields if not same(one, usual[n]))
        return f"{type(value).__name__}({', '.join(own)})"
    if isinstance(value, float):
        return f"{value:.12g}"
    text = " ".join(str(getattr(value, "__name__", value)).split())
    return text if len(text) <= 70 or isinstance(value, str) else excerpt(text).strip("'\"")


def needs_cells(column: Sequence[Any]) -> bool:
    """Return whether some of a column's values are more than pandas can group by as they are."""
    return not all(map(_is_scalar, column))


def _is_scalar(value: Any) -> bool:
    if type(value) is tuple:
        return bool(value) and all(map(_is_scalar, value))
    return value is None or isinstance(value, Number | str | np.generic | os.PathLike | date)


class GroupableColumn:
    """Makes the cells of one column, which are ordered as they first come.

    Args:
        key: Returns what tells a value from the others.
        column: The values.
    """

    def __init__(self, key: Callable[[Any], str], column: Sequence[Any]) -> None:
        self._key = key
        self._made: dict[str, Any] = {}
        self._labels: Counter[str] = Counter()
        # pandas cannot order lists or arrays among integers, though it can among floats.
        self._floats = any(isinstance(one, list) or getattr(one, "ndim", 0) for one in column)

    def of(self, value: Any) -> Any:
        """Return a value's cell. Numbers and None stay as they are, and come before the rest."""
        if _is_scalar(value) and type(value) is not str:
            return float(value) if self._floats and type(value) is int else value
        if (key := self._key(value)) not in self._made:
            self._labels[label := label_of(value)] += 1
            label += f" ({self._labels[label]})" * (self._labels[label] > 1)
            self._made[key] = _groupable(value, len(self._made), label)
        return self._made[key]


def _groupable(value: Any, place: int, label: str) -> Any:
    """Return a value as a `Groupable` with a place in its column, unless it cannot be one."""
    twin: Any
    cls: Any = type(value)
    with suppress(TypeError):
        if isinstance(value, FunctionType):
            twin = update_wrapper(_subclass(partial)(value), value)
        elif isinstance(value, np.ndarray):
            twin = value.view(_subclass(cls))
        elif cls in (list, tuple, dict, set, str):
            twin = _subclass(cls)(value)
        else:
            twin = object.__new__(_subclass(cls))
            vars(twin).update(vars(value))
        vars(twin)["_cell_of_column"] = _Cell(value, place, label)
        _teach_matplotlib()
        return twin
    return value


@cache
def _subclass(cls: type) -> Any:
    return type(cls.__name__, (Groupable, cls), {"__module__": cls.__module__})


@cache
def _teach_matplotlib() -> None:
    """Have Matplotlib draw such a column as categories, by their labels."""
    from matplotlib import category, units

    def labels(values: Any) -> Any:
        one = isinstance(values, Groupable | str)
        return label_of(values) if one else list(map(label_of, values))

    class Converter(category.StrCategoryConverter):
        @staticmethod
        def convert(value: Any, unit: Any, axis: Any) -> Any:
            return category.StrCategoryConverter.convert(labels(value), unit, axis)

        @staticmethod
        def default_units(data: Any, axis: Any) -> Any:
            return category.StrCategoryConverter.default_units(labels(data), axis)

    units.registry[Groupable] = Converter()
