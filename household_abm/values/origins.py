"""Whether code is the user's own or an installed library's, wherever that was installed."""

import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

# These are never the user's, even when they run from a checkout.
_OURS = ("household_abm", "mesa")
_DEPENDENCIES = (*_OURS, "builtins", "numpy", "pandas", "scipy", "networkx")
_SITES = {"site-packages", "dist-packages"}
_STANDARD = Path(os.__file__).parent


def is_users(thing: Any) -> bool:
    """Return whether a class or a function comes from outside this package and its libraries."""
    return (thing.__module__ or "").partition(".")[0] not in _DEPENDENCIES


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """Yield the names and values that users' code gives a class."""
    for parent in filter(is_users, cls.__mro__):
        # From Python 3.14, a class with annotations has a function that evaluates them.
        yield from (item for item in vars(parent).items() if not item[0].startswith("__annotate"))


def is_library(module: str) -> bool:
    """Return whether the module of this name is ours, Python's or an installed package's."""
    return _is_library(module, getattr(sys.modules.get(module), "__file__", None))


def is_installed(module: str) -> bool:
    """Return the same of a module that may not be loaded yet, without loading it."""
    package = module.partition(".")[0]
    spec = find_spec(package) if package and package not in sys.modules else None
    return _is_library(package, spec.origin) if spec else is_library(package)


def passed_through_users_code(error: BaseException) -> bool:
    """Return whether a hook, a reporter or the like caused `error`, so that its line needs showing.

    A subclass's `__init__` does not count: every bad value of a parameter passes through it.
    """
    return any(
        frame.f_code.co_name != "__init__" and _is_users(frame.f_globals)
        for frame, _ in traceback.walk_tb(error.__traceback__)
    )


def _is_users(namespace: Mapping[str, Any]) -> bool:
    name, file = namespace.get("__name__", ""), namespace.get("__file__")
    # Code without a file is a notebook's, or else a library generated it.
    return not _is_library(name, file) if file else name == "__main__"


@cache
def _is_library(module: str, file: str | None) -> bool:
    package = module.partition(".")[0]
    if package in _OURS:
        return True
    if not file:
        return package in sys.stdlib_module_names
    path = Path(file)
    if path.is_relative_to(_STANDARD) or _SITES.intersection(path.parts):
        return True
    if package in sys.stdlib_module_names and path.suffix != ".py":
        return True  # Windows keeps Python's extension modules in a folder of their own.
    return any(path.relative_to(folder).as_posix() in _installed(folder) for folder in path.parents)


@cache
def _installed(folder: Path) -> frozenset[str]:
    """Return the files that an installer put in a folder. The user's own may lie among them."""
    from importlib.metadata import Distribution

    try:
        records = [Distribution.at(one).read_text("RECORD") for one in folder.glob("*.dist-info")]
    except (OSError, UnicodeError):
        return frozenset()
    return frozenset(
        line.rsplit(",", 2)[0] for record in records for line in (record or "").splitlines()
    )
