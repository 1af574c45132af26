"""Copying a model whose observers and events Mesa holds by weak references.

Python cannot copy or pickle a weak reference. And a copy of a function that only weak references
reach would be collected at once, so that its event would be lost in silence.
"""

import weakref
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import mesa

from household_abm.bridge.mesa import features
from household_abm.errors import InputError

_SHARED_STORES = {
    "ParquetDataRecorder": "files",
    "SQLDataRecorder": "database",
    "NumpyAgentDataSet": "array",
}


class _WeakCallback:
    """A weak reference to a function, whose copy refers to the function's copy."""

    def __init__(self, function: Callable[..., Any]) -> None:
        weak: Any = weakref.WeakMethod if hasattr(function, "__self__") else weakref.ref
        self._reference = weak(function)

    def __call__(self) -> Any:
        return self._reference()

    def __reduce__(self) -> tuple:
        return type(self), (self(),)


def prepare_copy(model: mesa.Model) -> list[Any]:
    """Make a model's callbacks copyable, and return what a copy must keep alive for them.

    That leaves out agents, since the callbacks of a removed agent are meant to lapse.
    """
    functions = [*_scheduled(model)]
    for cls, group in (type(model), [model]), *model._agents_by_type.items():
        for emitter in group if hasattr(cls, "_mesa_notify") else ():
            functions += _observers(getattr(emitter, "subscribers", {}))
    owners = [getattr(one, "__self__", one) for one in functions if one is not None]
    datasets = model.data_registry.datasets.values() if features.HAS_DATA_REGISTRY else ()
    for one in *owners, *datasets:
        _require_copyable(one)
    return [one for one in owners if not isinstance(one, mesa.Agent | mesa.Model | ModuleType)]


def _scheduled(model: mesa.Model) -> Iterator[Any]:
    """Yield the functions of the events that are to come, or None for those that have lapsed."""
    events = model._event_list._events if hasattr(model, "_event_list") else ()
    recurring = [one.function for one in getattr(model, "_event_generators", ())]
    for function in *[event.fn for event in events], *recurring:
        yield function() if isinstance(function, weakref.ref) else function


def _observers(subscribers: Any) -> Iterator[Any]:
    """Yield the live functions in Mesa's table of observers, and make their references copyable."""
    for entry in subscribers.values():
        if isinstance(entry, dict):  # Some releases have a table for each observable.
            yield from _observers(entry)
        else:
            functions = [function for reference in entry if (function := reference()) is not None]
            entry[:] = map(_WeakCallback, functions)
            yield from functions


def _require_copyable(owner: Any) -> None:
    """Refuse what would tie a copy to the original."""
    function = owner.func if isinstance(owner, partial) else owner
    if isinstance(function, FunctionType) and "<locals>" in (name := function.__qualname__):
        raise InputError(
            f"a copy of the model would share {name} with the original; give Mesa's events and "
            "observers a method, not a lambda or inner function"
        )
    for cls in type(owner).__mro__:
        if not cls.__module__.startswith("mesa."):
            continue
        if store := _SHARED_STORES.get(cls.__name__):
            raise InputError(
                f"a copy of the model would write to the {store} of the original's "
                f"{cls.__name__}; use a DataRecorder, with track_model or track_agents"
            )
        if cls.__name__ in ("Computed", "ComputedState"):
            raise InputError(
                f"in a copy of the model, Mesa would compute {owner.name} from the original's "
                "values; make it a plain property"
            )
