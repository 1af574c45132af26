"""Classes by name: the package's models, and users' own as `file.py:Class`."""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.files.saving import real_path
from household_abm.model import HouseholdModel
from household_abm.models import MODELS
from household_abm.values import shell

GENERAL = "general"
NAMED_MODELS = MODELS | {GENERAL: HouseholdModel}

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def split(name: str) -> tuple[str, str] | None:
    """Return the two parts of `file.py:Class`, or None if `name` names no Python file."""
    file, _, class_name = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    return (file, class_name) if file.endswith(".py") else None


class Code:
    """The Python files that the user has named. No other is run, and each at most once."""

    def __init__(self, files: Files = ()) -> None:
        files = [files] if isinstance(files, str | os.PathLike) else files
        self._allowed = {real_path(file) for file in files}
        self._modules: dict[Path, ModuleType] = {}

    def model(self, name: Any) -> type[HouseholdModel]:
        """Return the model that has this name."""
        if isinstance(name, str) and split(name):
            return self.find(name, HouseholdModel, "model")
        if isinstance(name, str) and name in NAMED_MODELS:
            return NAMED_MODELS[name]
        raise unknown_name("model", name, NAMED_MODELS)

    def find(self, name: Any, base: type, what: str) -> Any:
        """Return the subclass of `base` that `file.py:Class` names; `what` is for messages."""
        if not (isinstance(name, str) and (parts := split(name))):
            raise InputError(f'must name a class as "file.py:Class", not {excerpt(name)}')
        file, class_name = parts
        module = self._module(file)
        classes = {
            key: value
            for key, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, base)
        }
        if class_name in classes:
            return classes[class_name]
        own = [key for key, value in classes.items() if value.__module__ == module.__name__]
        if not own:
            raise InputError(f"{file} defines no {what}; it needs a subclass of {base.__name__}")
        if not class_name or hasattr(module, class_name):
            raise InputError(f"name a {what} class of {file}, as in {file}:{own[0]}")
        raise unknown_name(f"{what} in {file}:", class_name, own)

    def _module(self, file: str) -> ModuleType:
        path = real_path(file)
        if path not in self._allowed:
            shown = relative(path, Path.cwd())
            raise InputError(
                f"would run the code in {shown}; if you trust it, add "
                f"{shell.command(['--code', shown])} (in Python, code={shown!r})"
            )
        if path not in self._modules:
            self._modules[path] = _import(path, file)
        return self._modules[path]


def relative(path: Path, folder: Path | None) -> str:
    """Return `path` as seen from `folder`, or whole if there is no way from there."""
    if folder is None or path.drive != folder.drive:
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def name_of(cls: type, folder: Path | None) -> str:
    """Return the name by which `Code` finds `cls`."""
    for name, model in NAMED_MODELS.items():
        if cls is model:
            return name
    module = sys.modules.get(cls.__module__)
    file = getattr(module, "__file__", None) or ""
    if not file.endswith(".py") or getattr(module, cls.__name__, None) is not cls:
        raise InputError(
            f"the class {cls.__name__} cannot be written to a file; "
            "define it at the top level of a .py file"
        )
    return f"{relative(real_path(file), folder)}:{cls.__name__}"


def _import(path: Path, shown: str) -> ModuleType:
    """Import a user's file as a script would see it: the modules beside it can be imported."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {shown}: {error.strerror}") from None
    name = path.stem
    if not name.isidentifier() or name in sys.modules or importlib.util.find_spec(name):
        name = f"model_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
        if name in sys.modules:
            # Classes from the earlier import must still be found, by pickle and by `name_of`.
            name = f"{name}_{len(sys.modules)}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError(f"{shown} is not a Python file")
    # Last on the path, so that a neighbour called random.py cannot hide a library.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
