"""Static analysis of users' code: what a call can reach, found without running anything.

The analysis goes by names, so it may reach too much, and it misses a name that is put together at
run time. Only `bridge/diagnostics.py` and `bridge/legacy.py` may use it.
"""

import gc
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from itertools import pairwise, takewhile
from operator import attrgetter, methodcaller
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import ref

from household_abm.values.bytecode import Instructions, instructions, is_within, strings_in
from household_abm.values.origins import is_installed, is_library, is_users, members

_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")
_BY_NAME = frozenset({"getattr", "setattr", "methodcaller", "attrgetter", "eval", "exec"})
_SET_METHODS = frozenset({"do", "shuffle_do", "map"})
"""The methods of Mesa's sets of agents that take the name of a method to call."""
_LOOKUPS = ("get", "count", "groupby", "agg", "sort")
_IMPLICIT = (
    *("__call__", "__getattr__", "__setattr__", "__getitem__", "__setitem__"),
    *("__next__", "__iter__", "__enter__"),
)
_CONTAINERS = (list, tuple, set, frozenset, dict)
_DATA = (int, float, bool, str, type(None))


def _used_texts(code: CodeType) -> set[str]:
    """Return the strings in code, but for those that it only compares with or looks up."""
    steps, only_read, used = instructions(code), list[Any](), list[Any]()
    for before, one, after in zip(steps, steps[1:], steps[2:], strict=False):
        if one.opname == "LOAD_CONST" and not isinstance(one.argval, CodeType):
            read = after.opname in ("COMPARE_OP", "CONTAINS_OP") or before.argval in _LOOKUPS
            (only_read if read else used).append(one.argval)
    return strings_in(code.co_consts) - (strings_in(only_read) - strings_in(used))


def _computes_a_name(steps: Instructions) -> bool:
    """Return whether code asks for an attribute by a name that is not written out in it."""
    for at, one in enumerate(steps):
        builtin = one.opname == "LOAD_GLOBAL" and one.argval in _BY_NAME
        if builtin and one.argval in ("eval", "exec"):
            return True
        if builtin or (one.opname in _ATTRIBUTE_LOADS and one.argval in _BY_NAME | _SET_METHODS):
            arguments = list(takewhile(lambda step: "CALL" not in step.opname, steps[at + 1 :]))
            texts = [s for s in arguments if s.opname == "LOAD_CONST" and type(s.argval) is str]
            joins = any(s.opname.startswith("FORMAT_") or s.argval == "join" for s in arguments)
            adds = any(is_within(s, text) for s in arguments if s.argrepr == "+" for text in texts)
            if joins or adds or (builtin and not texts):
                return True
    return False


class Reachable:
    """All that calling `roots` may run, through variables and the attributes of objects.

    Args:
        roots: Functions, with any arguments that they are given.
        context: Objects and classes whose attributes the code may get at by other ways. They are
            taken to exist already, so the `__init__` of their classes is not reached.
        names: Attributes to follow even if the code does not name them.

    Attributes:
        functions: The users' functions that were reached.
        classes: The classes that the code names, and those of the objects that it reached.
        owners: The class of each method that was seen.
        loaded: The attributes that the code reads or calls; `stored`, those that it assigns.
        texts: The strings in the code and among the arguments.
        data: The strings in the lists and dictionaries that were reached.
        complete: False if the code computes a name, or imports a module that is not yet loaded.
    """

    def __init__(
        self, roots: Iterable[Any], context: Iterable[Any] = (), names: Iterable[str] = ()
    ) -> None:
        self.functions: list[FunctionType] = []
        self.classes: set[type] = set()
        self.owners: dict[FunctionType, type] = {}
        self.loaded, self.stored, self.texts = set(names), set[str](), set[str]()
        self.data: set[str] = set()
        self.complete = True
        self._seen: dict[int, Any] = {}
        self._namespaces: dict[int, Mapping[str, Any]] = {}
        self._waiting: list[Any] = []
        self._existing = {one if isinstance(one, type) else type(one) for one in context}
        # A user's own package may be installed like any library.
        self._packages = {_package(cls) for cls in self._existing if is_users(cls)}
        for one in context:
            self._open(one)
        self._take(roots)
        while self._waiting:
            while self._waiting:
                if id(one := self._waiting.pop()) not in self._seen:
                    self._seen[id(one)] = one
                    self._visit(one)
            wanted = {name for name in self.called if not name.startswith("__")}
            found = (space[n] for space in self._namespaces.values() for n in space.keys() & wanted)
            self._take(one for one in found if id(one) not in self._seen)
            self._take(one for one in self._setters() if id(one) not in self._seen)

    @property
    def called(self) -> set[str]:
        """The attributes that the code reads or calls, also by name, as in `agents.do("name")`."""
        by_name = self.loaded & (_BY_NAME | _SET_METHODS)
        return self.loaded | self.texts if by_name else self.loaded

    def _setters(self) -> Iterator[Any]:
        for space in self._namespaces.values():
            assigned = (space[name] for name in space.keys() & self.stored)
            yield from (one.fset for one in assigned if type(one) is property)

    def _take(self, values: Iterable[Any]) -> None:
        for value in values:
            self._waiting.append(value)
            if type(value) is str:
                self.texts.add(value)

    def _is_readable(self, module: str | None) -> bool:
        return not is_library(module or "") or (module or "").partition(".")[0] in self._packages

    def _visit(self, thing: Any) -> None:
        cls = type(thing)
        if cls is FunctionType:
            self._read(thing)
        elif cls is MethodType:
            self._take([thing.__func__, thing.__self__])
        elif cls is BuiltinFunctionType:
            self.loaded.add(thing.__name__)
            self.complete &= thing not in (eval, exec)
        elif issubclass(cls, ref):
            self._take([thing()])
        elif cls.__name__.endswith("AgentSet") and not is_users(cls):
            self.classes |= {*map(type, thing)}
        elif issubclass(cls, partial):
            self._take([thing.func, *thing.args, *thing.keywords, *thing.keywords.values()])
        elif cls is ModuleType:
            if self._is_readable(thing.__name__):
                self._namespaces[id(thing)] = vars(thing)
        elif cls not in _DATA:
            self._visit_object(thing)

    def _visit_object(self, thing: Any) -> None:
        cls = self._open(thing)
        self.classes.add(cls)
        built = cls is thing and not any(issubclass(one, cls) for one in self._existing)
        special = (*_IMPLICIT, "__init__", "__post_init__") if built else _IMPLICIT
        self._take(value for name, value in members(cls) if name in special)
        if cls in (methodcaller, attrgetter):
            self.loaded.add(cls.__name__)
            self._take(gc.get_referents(thing))
        elif cls is not thing and _holds_unnamed(cls):
            held = gc.get_referents(thing)
            self.data.update(one for one in held if type(one) is str)
            self._waiting += [one for one in held if type(one) not in _DATA and one is not cls]

    def _open(self, thing: Any) -> type:
        """Let names be looked up in an object and in its classes, and return its class."""
        cls = thing if issubclass(type(thing), type) else type(thing)
        if cls is not thing:
            with suppress(AttributeError):
                own = self._namespaces[id(thing)] = object.__getattribute__(thing, "__dict__")
                self._take([own["__wrapped__"]] if "__wrapped__" in own else [])
        for parent in cls.__mro__:
            if id(parent) not in self._namespaces and self._is_readable(parent.__module__):
                own = self._namespaces[id(parent)] = vars(parent)
                self.owners |= {one: parent for one in own.values() if type(one) is FunctionType}
        return cls

    def _read(self, function: FunctionType) -> None:
        self._open(function)
        if not self._is_readable(function.__globals__.get("__name__")):
            self.loaded.add(function.__name__)
            return
        self.functions.append(function)
        self._take([*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()])
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The variable is not yet assigned.
                self._take([cell.cell_contents])
        steps = instructions(function.__code__)
        self.texts |= _used_texts(function.__code__)
        self.complete &= not _computes_a_name(steps)
        for one in steps:
            if one.opname in _ATTRIBUTE_LOADS:
                self.loaded.add(one.argval)
            elif one.opname == "STORE_ATTR":
                self.stored.add(one.argval)
            elif one.opname == "LOAD_GLOBAL":
                self.loaded |= {one.argval} & _BY_NAME
                self._take([function.__globals__.get(one.argval)])
            elif one.opname == "IMPORT_NAME":
                self.complete &= one.argval in sys.modules or is_installed(one.argval)
                self._take([sys.modules.get(one.argval)])


def _package(cls: type) -> str:
    return (cls.__module__ or "").partition(".")[0]


@lru_cache(maxsize=4096)
def _holds_unnamed(cls: type) -> bool:
    """Return whether code can get at an object's contents without naming them, as in a queue."""
    standard = _package(cls) in sys.stdlib_module_names and is_library(cls.__module__)
    return standard or issubclass(cls, _CONTAINERS) or "__slots__" in dict(members(cls))


def methods(things: Iterable[Any]) -> list[Any]:
    """Return the methods and properties that users' code gives these classes or objects."""
    classes = {one if isinstance(one, type) else type(one) for one in things}
    return [one for cls in classes for _, one in members(cls) if hasattr(type(one), "__get__")]


def called_by_caller() -> set[str]:
    """Return the attributes that are named by the users' functions and scripts now running."""
    frame: Any = sys._getframe(1)
    found: set[str] = set()
    while frame:
        if not is_library(frame.f_globals.get("__name__", "")):
            steps = instructions(frame.f_code)
            for before, one in pairwise(steps):
                if one.opname in _ATTRIBUTE_LOADS or (
                    before.opname in _ATTRIBUTE_LOADS and before.argval in _SET_METHODS
                ):
                    found |= {one.argval} if isinstance(one.argval, str) else set()
        frame = frame.f_back
    return found
