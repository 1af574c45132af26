"""A field that was added to a frozen dataclass, and gives way to a subclass's use of its name.

A released subclass may have a class attribute, a method, a property or a field of that name, or
assign it in its `__init__`. Each keeps its own meaning.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from household_abm.values import checks
from household_abm.values.annotations import annotated_names
from household_abm.values.origins import is_users
from household_abm.values.parameters import keep_own_place

Class = TypeVar("Class", bound=type)
_ASSIGNED = "_assigned_by_subclass"


def yields(name: str) -> Callable[[Class], Class]:
    """Let subclasses use the name of a field. The class must read it with `declared`."""

    def decorate(cls: Any) -> Any:
        refuse = cls.__setattr__

        def assign(self: Any, attribute: str, value: Any) -> None:
            if attribute == name and type(self) is not cls:
                vars(self).update({name: value, _ASSIGNED: value})
            else:
                refuse(self, attribute, value)

        def prepare(subclass: Any, **options: Any) -> None:
            super(cls, subclass).__init_subclass__(**options)
            keep_own_place(subclass, name)
            if isinstance(own := vars(subclass).get(name), property) and not own.fset:
                # The dataclass's `__init__` assigns every field.
                setattr(subclass, name, own.setter(lambda self, value: None))

        cls.__setattr__, cls.__init_subclass__ = assign, classmethod(prepare)
        return cls

    return decorate


def declared(value: Any, name: str, check: Callable[[Any], Any]) -> Any:
    """In `__post_init__`, check and return such a field, or None if it was not given as ours."""
    own = vars(value)
    if any(name in annotated_names(cls) for cls in filter(is_users, type(value).__mro__)):
        return None
    if own.get(name) is None:
        own.pop(name, None)  # The default must not hide what a subclass has.
        own.update({name: own[_ASSIGNED]} if _ASSIGNED in own else {})
        return None
    with checks.naming(name):
        own[name] = check(own[name])
    return own[name]
