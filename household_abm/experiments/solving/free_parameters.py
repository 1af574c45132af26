"""The free parameters of a search, which it varies, each as a position on a line."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.scenario.scenario import Scenario
from household_abm.values import checks
from household_abm.values.dotted import value_at
from household_abm.values.expressions import known_call
from household_abm.values.parameters import describe

_REACH = 1e4
"""How many times its first value a parameter without a limit may become."""
_LINEAR = 0.05
"""The share of its first value below which a parameter moves in equal steps, and so can reach 0."""


@dataclass(frozen=True)
class FreeParameter:
    """A number, or a factor on a matrix. Its positions are about the log of it, and 0 at 0.

    Attributes:
        key: The parameter's name, or a dotted key.
        matrix: What the number multiplies, or None.
        first: The number that the search begins with.
        least: The smallest number to try, and `most` the largest.
        together: Whether `matrix` maps several keys to their values, and `key` lists them.
    """

    key: str
    matrix: Any
    first: float
    least: float
    most: float
    together: bool = False

    @classmethod
    def of_several(cls, scenario: Scenario, keys: Sequence[str]) -> Self:
        """Return one factor on the present values of some parameters."""
        each = [cls.of(scenario, key) for key in keys]
        if len(each) == 1:
            return each[0]
        present = {key: value_at(scenario._values([key]), key) for key in keys}
        for key, value in present.items():
            if value is None or not any(_entries(value)):
                raise InputError(f"{key} is {value or 0}, which no factor changes; leave it out")
        least = max(one.least / one.first for one in each)
        most = min(one.most / one.first for one in each)
        return cls(" and ".join(keys), present, 1.0, least, most, together=True)

    @classmethod
    def of(cls, scenario: Scenario, key: str) -> Self:
        """Find a parameter's present value, and how far the model's checks let it go."""
        model_class, name = scenario.model_class, key.partition(".")[0]
        if name not in (declared := describe(model_class)):
            raise unknown_name("parameter", name, declared)
        present = value_at(scenario._values([key]), key)
        matrix = None
        if isinstance(present, Mapping | list | tuple | np.ndarray | pd.DataFrame | pd.Series):
            with checks.naming(key):
                entries = _entries(present)
            matrix, present = (present, 1.0) if any(entries) else (None, 0.0)
        elif present is not None and (isinstance(present, bool) or not _is_number(present)):
            part = f"; vary a part of it, as in {key}.mean" if known_call(present) else ""
            raise InputError(f"{key} is {excerpt(present)}, which is not a number{part}")

        def fault(number: float) -> InputError | None:
            value = number if matrix is None else _times(matrix, number)
            try:
                declared[name].checked(scenario._with({key: value})[name])
            except InputError as error:
                return error
            return None

        guesses = [float(present)] if present and math.isfinite(float(present)) else [0.3, 1.5, 30]
        first = next((guess for guess in guesses if not fault(guess)), None)
        if first is None:
            raise fault(guesses[0]) or AssertionError
        if fault(first * math.exp(1e-3)) and fault(first * math.exp(-1e-3)):
            raise InputError(f"{key} takes only whole numbers, so it cannot be solved for")
        least = 0.0 if not fault(0.0) else _limit(fault, first, first / _REACH)
        return cls(key, matrix, first, least, _limit(fault, first, first * _REACH * 1.0001))

    def position(self, number: float) -> float:
        """Return the position of a number."""
        return math.log1p(number / (_LINEAR * self.first))

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and highest positions."""
        return self.position(self.least), self.position(self.most)

    def number(self, position: float) -> float:
        """Return the number at a position, or at the nearest end."""
        return min(max(_LINEAR * self.first * math.expm1(position), self.least), self.most)

    def value(self, position: float) -> Any:
        """Return the parameter's value at a position."""
        number = float(f"{self.number(position):.12g}")
        return number if self.matrix is None else _times(self.matrix, number)

    def span(self, low: float, high: float) -> str:
        """Describe the values between two positions."""
        times = "" if self.matrix is None else " times its entries"
        times = " times their values" if self.together else times
        return f"{self.key} from {self.number(low):.3g} to {self.number(high):.3g}{times}"


def values(free: list[FreeParameter], positions: Any) -> dict[str, Any]:
    """Return the keywords at a position of each parameter."""
    found: dict[str, Any] = {}
    for parameter, at in zip(free, positions, strict=True):
        found |= parameter.value(at) if parameter.together else {parameter.key: parameter.value(at)}
    return found


def _limit(fault: Callable[[float], Any], good: float, far: float) -> float:
    """Return the number nearest to `far` that the checks accept."""
    if not fault(far):
        return float(f"{far:.3g}")
    if min(good, far) <= 1 <= max(good, far) and fault(1 + math.copysign(1e-9, far - good)):
        for end in 1.0, 1 - math.copysign(1e-9, far - good):
            if not fault(end):
                return end
    for _ in range(30):
        middle = math.sqrt(good * far)
        good, far = (good, middle) if fault(middle) else (middle, far)
    return good


def _is_number(value: Any) -> bool:
    try:
        return isinstance(value, Real | str) and not math.isnan(float(value))
    except ValueError:
        return False


def _entries(matrix: Any) -> list[float]:
    if isinstance(matrix, np.ndarray | pd.DataFrame | pd.Series):
        matrix = np.asarray(matrix).tolist()
    if isinstance(matrix, Mapping | list | tuple):
        parts = matrix.values() if isinstance(matrix, Mapping) else matrix
        return [entry for part in parts for entry in _entries(part)]
    if not _is_number(matrix):
        raise InputError(f"holds {excerpt(matrix)}, so it cannot be scaled; name one number in it")
    return [float(matrix)]


def _times(matrix: Any, factor: float) -> Any:
    if isinstance(matrix, Mapping):
        return {name: _times(part, factor) for name, part in matrix.items()}
    if isinstance(matrix, list | tuple):
        return [_times(part, factor) for part in matrix]
    return float(f"{float(matrix) * factor:.12g}") if _is_number(matrix) else matrix * factor
