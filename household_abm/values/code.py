"""What users' functions and classes mention, read without running them.

This only ever chooses between two safe courses, or whether to warn. It cannot see a name that is
put together at run time.
"""

import dis
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from functools import lru_cache, partial
from types import CodeType, FunctionType
from typing import Any

_LIBRARIES = ("household_abm", "mesa", "builtins", "numpy", "pandas", "scipy", "networkx")


def is_users(thing: Any) -> bool:
    """Return whether a class or a function comes from outside this package and its libraries."""
    return (thing.__module__ or "").partition(".")[0] not in _LIBRARIES


@lru_cache(maxsize=4096)
def instructions(code: CodeType) -> tuple[tuple[str, str | None], ...]:
    """Return each operation with its name or text, those of inner functions included."""
    found: list[tuple[str, str | None]] = []
    for one in dis.get_instructions(code):
        found.append((one.opname, one.argval if isinstance(one.argval, str) else None))
    for inner in code.co_consts:
        found += instructions(inner) if isinstance(inner, CodeType) else ()
    return tuple(found)


@lru_cache(maxsize=4096)
def _names(code: CodeType) -> frozenset[str]:
    return frozenset(name for _, name in instructions(code) if name)


def mentioned(functions: Iterable[FunctionType]) -> set[str]:
    """Return every name and piece of text in these functions."""
    return {name for function in functions for name in _names(function.__code__)}


def plain(function: Any) -> FunctionType | None:
    """Return the function behind a method, a partial or a property, if there is one."""
    while not isinstance(function, FunctionType):
        if isinstance(function, partial):
            function = function.func
        elif isinstance(function, property):
            function = function.fget
        elif not isinstance(function, type) and hasattr(type(function), "__func__"):
            function = function.__func__
        else:
            return None
    return plain(function.__wrapped__) if hasattr(function, "__wrapped__") else function


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """Yield the names and values that users' code gives a class."""
    for parent in filter(is_users, cls.__mro__):
        yield from vars(parent).items()


def methods(classes: Iterable[type]) -> list[FunctionType]:
    """Return the functions that users' code gives these classes."""
    return [found for cls in classes for _, one in members(cls) if (found := plain(one))]


def has_own_meaning(cls: type, name: str) -> bool:
    """Return whether users' code gives a class an attribute, and a method of theirs uses it."""
    own = [one for one in methods([cls]) if one.__code__.co_filename != "<string>"]
    starts = [one for one in own if one.__name__ in ("__init__", "__post_init__")]
    declared = any(name in vars(c).get("__annotations__", ()) for c in cls.__mro__ if is_users(c))
    defined = declared or name in dict(members(cls)) or name in mentioned(starts)
    return defined and name in mentioned(one for one in own if one not in starts)


def enclosed(function: FunctionType) -> dict[str, Any]:
    """Return the variables that a function takes from around it."""
    found = {name: function.__globals__.get(name) for name in _names(function.__code__)}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            found[name] = cell.cell_contents
    return found


def reachable(start: Any, classes: Sequence[type]) -> list[FunctionType]:
    """Return the users' functions that a call may run: by name, or as methods of `classes`."""
    found: list[FunctionType] = []
    waiting = [start]
    while waiting:
        function = plain(waiting.pop())
        if function and is_users(function) and function not in found:
            found.append(function)
            names = _names(function.__code__)
            waiting += [*enclosed(function).values(), *(function.__defaults__ or ())]
            waiting += [one for cls in classes for name, one in members(cls) if name in names]
    return found


def may_infect(start: Any, classes: Sequence[type]) -> bool:
    """Return whether a call may bring in a case, going by what its code mentions."""
    if getattr(plain(start), "__name__", "") == "infect":
        return True
    for function in reachable(start, classes):
        names, steps = _names(function.__code__), instructions(function.__code__)
        if (
            names & {"infect", "ImportedCases"}
            or {("STORE_ATTR", "state"), ("LOAD_CONST", "state")} & {*steps}
            or ({"everyone", "state"} <= names and ("STORE_SUBSCR", None) in steps)
        ):
            return True
    return False


def slips(
    cls: type, hooks: Sequence[str], others: Sequence[type] = ()
) -> Iterator[tuple[str, str]]:
    """Yield each method that is nearly named as one of `hooks`, and that no method mentions."""
    own = [name for name, one in members(cls) if isinstance(one, FunctionType)]
    for name in own:
        if name not in hooks and not name.startswith("_"):
            near = next((hook for hook in hooks if _is_near(name.lower(), hook)), None)
            if near and near not in own and name not in mentioned(methods([cls, *others])):
                yield name, near


@lru_cache(maxsize=4096)
def _is_near(name: str, hook: str) -> bool:
    ratio = SequenceMatcher(None, name, hook).ratio()
    return ratio >= (0.78 if len(hook) > 8 else 0.85) or sorted(name) == sorted(hook)
