"""All people at once, as arrays that read and write the engine without building agents."""

import copy
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from household_abm.errors import InputError, RefusedWrite
from household_abm.heterogeneity import FACTORS
from household_abm.values import checks

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway

_WRITTEN = ("state", "susceptibility", "infectivity")
_READ = ("unique_id", "kind", "household", "isolated", "vaccinated")
_REMEDIES = {
    "isolated": "call isolate on people",
    "vaccinated": "call vaccinate on people",
    "kind": "assign each person's kind",
    "household": "call move_to on people",
}


class _UnlessColumn:
    """A method of `Everyone` that a table's column of the same name hides."""

    def __init__(self, method: Callable[..., None]) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __get__(self, everyone: "Everyone | None", owner: type) -> Any:
        name = self._method.__name__
        if everyone is not None and everyone._gateway.has_column(name):
            return everyone._gateway.attribute(name)
        return self._method.__get__(everyone, owner)


class Everyone:
    """An entry for each person, in the order of `unique_id`; in `VitalSIS`, for each site.

    `state`, `susceptibility` and `infectivity` can be assigned, whole or by any NumPy index. They
    are live views, so `copy()` one to keep its values. `unique_id`, `kind`, `household` (its
    `pos`), `isolated`, `vaccinated`, the columns of a table of people and your own attributes can
    be read.
    """

    __slots__ = ("_gateway",)
    _gateway: "Gateway"

    def __init__(self, gateway: "Gateway") -> None:
        object.__setattr__(self, "_gateway", gateway)

    def __reduce__(self) -> tuple:
        return type(self), (self._gateway,)

    def __len__(self) -> int:
        return self._gateway.present

    def __repr__(self) -> str:
        return f"<everyone: {len(self):,} people, with {', '.join(_WRITTEN + _READ)}>"

    def __dir__(self) -> list[str]:
        return [*_WRITTEN, *_READ, "set_factor"]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in _WRITTEN:
            return Column(self._gateway, name)
        return _read(self._gateway, name, self._gateway.living)

    def __setattr__(self, name: str, values: Any) -> None:
        if name not in _WRITTEN:
            remedy = _REMEDIES.get(name, f"only {', '.join(_WRITTEN)} can")
            own = "" if name in _READ else ", and model.agents.set(name, value) sets your own"
            raise RefusedWrite(f"everyone.{name} cannot be assigned; {remedy}{own}")
        getattr(self, name)[:] = values

    @_UnlessColumn
    def set_factor(
        self, name: str, susceptibility: Any = 1, infectivity: Any = 1, layer: Any = None
    ) -> None:
        """Do as `Person.set_factor` does for all who are in the model now.

        Each factor is one number, or an array with one for each person, as in
        `everyone.set_factor("mask", infectivity=np.where(everyone.kind == "adult", 0.5, 1))`.
        """
        values = np.empty((len(self), 2))
        for side, given in enumerate(map(np.asarray, (susceptibility, infectivity))):
            field = FACTORS[side]
            if given.ndim and given.shape != (len(self),):
                raise InputError(
                    f"{field} needs one value, or one for each of the {len(self):,} people, "
                    f"not {given.size:,}"
                )
            values[:, side] = _factors(field, given.ravel())
        self._gateway.named_factors.set_all(name, layer, values)


def _factors(name: str, given: np.ndarray) -> np.ndarray:
    with checks.naming(name):
        if given.dtype.kind not in "biuf":
            return np.array([checks.non_negative(value) for value in given.tolist()])
        numbers = given.astype(float) + 0.0
        for extreme in numbers.min(initial=0), numbers.max(initial=0):
            checks.non_negative(float(extreme))
    return numbers


def _index(indices: Any) -> Any:
    if not isinstance(indices, range):
        return indices
    stop = indices.stop if indices.stop >= 0 else None
    return slice(indices.start, stop, indices.step) if indices else slice(0)


def _read(gateway: "Gateway", name: str, indices: Any) -> Any:
    indices = _index(indices)
    if name == "unique_id":
        values = gateway.ids[indices]
    elif name in ("state", "kind"):
        names = np.array(gateway.states if name == "state" else gateway.kinds)
        values = names.take(gateway.people[name][indices])
    elif name in _WRITTEN + _READ:
        values = gateway.people[name][indices]
    else:
        values = gateway.attribute(name)
    if isinstance(values, np.ndarray):
        values.flags.writeable = False
    return values


class Column(NDArrayOperatorsMixin):
    """One field of some people. It acts as a NumPy array whose writes reach the engine."""

    def __init__(self, gateway: "Gateway", name: str, chosen: Any = None) -> None:
        self._gateway, self._name, self._chosen = gateway, name, chosen

    @property
    def _indices(self) -> Any:
        return self._gateway.living if self._chosen is None else self._chosen

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(_read(self._gateway, self._name, self._indices), dtype, copy=copy)

    def __deepcopy__(self, memo: dict) -> Any:
        """Stay live in a copy of the model. Copied alone, as by a reporter, keep the values."""
        if id(self._gateway.model) not in memo:
            return np.array(self)
        return Column(copy.deepcopy(self._gateway, memo), self._name, self._chosen)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __len__(self) -> int:
        return len(self._indices)

    def __eq__(self, other: Any) -> Any:
        states = self._gateway.states
        if self._name == "state" and isinstance(other, str):  # Numbers compare faster than names.
            number = states.index(other) if other in states else -1
            return self._gateway.people["state"][_index(self._indices)] == number
        return super().__eq__(other)

    def __bool__(self) -> bool:
        return bool(np.asarray(self))

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Column(self._gateway, self._name, self._indices[index])
        if isinstance(index, int | np.integer):
            return _read(self._gateway, self._name, self._indices[index])
        return np.asarray(self)[index]

    def __setitem__(self, index: Any, values: Any) -> None:
        whole = self._indices
        if self._set_numbers(whole, index, values):
            return
        if isinstance(whole, range):
            whole = np.arange(whole.start, whole.stop, whole.step)
        indices = np.atleast_1d(whole[index])
        given = np.array(values)
        if given.size != 1 and given.shape != indices.shape:
            raise InputError(
                f"everyone.{self._name} needs one value, or one for each of the {indices.size:,} "
                f"people chosen, not {given.size:,}"
            )
        checked = np.broadcast_to(self._checked(given.ravel()), indices.size)
        indices = indices.ravel()
        if (indices[1:] <= indices[:-1]).any():  # As in NumPy, the last of several values stays.
            indices, last = np.unique(indices[::-1], return_index=True)
            checked = checked[::-1][last]
        if self._name == "state":
            self._gateway.set_states(indices, checked)
        elif len(indices):
            self._gateway.named_factors.review_write(self._name, indices, checked)
            self._gateway.set_factors(self._name, indices, checked)

    def _set_numbers(self, whole: Any, index: Any, values: Any) -> bool:
        """Take the fast path for `column[:] = numbers`, which writes only those that differ."""
        every = isinstance(index, slice) and index == slice(None) and isinstance(whole, range)
        if not every or self._name == "state" or not whole or np.shape(values) != (len(whole),):
            return False
        numbers = self._checked(np.asarray(values))
        self._gateway.named_factors.review_write(self._name, _index(whole), numbers)
        changed = np.flatnonzero(numbers != self._gateway.people[self._name][_index(whole)])
        if whole.step < 0:
            changed = changed[::-1]
        self._gateway.set_factors(self._name, whole.start + whole.step * changed, numbers[changed])
        return True

    def _checked(self, given: np.ndarray) -> np.ndarray:
        if self._name == "state":
            names, where = np.unique(given.astype(str), return_inverse=True)
            states = self._gateway.states
            return np.array([checks.index("state", n, states) for n in names.tolist()], int)[where]
        return _factors(self._name, given)

    def fill(self, value: Any) -> None:
        """Give everyone here one value."""
        self[:] = value

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        arrays = [np.asarray(one) if isinstance(one, Column) else one for one in inputs]
        if method == "at" and isinstance(target := inputs[0], Column):
            ufunc.at(result := np.array(target), *arrays[1:])
            target[:] = result
            return None
        (target,) = options.get("out", (None,))[:1]
        if not isinstance(target, Column):
            return getattr(ufunc, method)(*arrays, **options)
        target[:] = getattr(ufunc, method)(*arrays, **options | {"out": np.array(target)})
        return target
