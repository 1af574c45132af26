"""What the MODEL argument and its `--set` options stand for."""

import hashlib
import importlib.util
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from household_abm.cli.settings import apply_settings, parse_settings
from household_abm.errors import InputError, unknown_name


@dataclass(frozen=True)
class Choice:
    """A model class with the keywords to build it. Nothing has been built yet."""

    name: str
    model_class: Any
    keywords: dict[str, Any]


def choose(name: str, options: Iterable[str] | None = None) -> Choice:
    """Find the model called `name`, and apply the `--set` options to its defaults."""
    settings = parse_settings(options or [])
    model_class = _find_class(name)

    from household_abm.parameters import describe

    parameters = describe(model_class)
    keywords = apply_settings(settings, {key: p.default for key, p in parameters.items()})
    for key in keywords:
        if key in ("rng", "seed"):
            raise InputError(f"--set cannot give {key}; use --seed")
        if key == "until" and key not in parameters:
            raise InputError("--set cannot give until; use --until")
        if key in parameters and parameters[key].python_only:
            raise InputError(
                f"{key} takes a Python object, which --set cannot give; "
                "set it in a subclass of the model and name that as file.py:Class"
            )
    return Choice(name, model_class, keywords)


def _find_class(name: str) -> type:
    from household_abm.models import MODELS

    if name in MODELS:
        return MODELS[name]
    file, _, class_name = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    if not file.endswith(".py"):
        raise unknown_name("model", name, MODELS)
    return _class_in_file(file, class_name)


def _class_in_file(file: str, class_name: str) -> type:
    from household_abm.model import HouseholdModel

    module = _import_file(file)
    classes = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, HouseholdModel)
    }
    if class_name in classes:
        return classes[class_name]
    own = [name for name, value in classes.items() if value.__module__ == module.__name__]
    if not own:
        raise InputError(f"{file} defines no model; it needs a subclass of one, such as BallSIR")
    if not class_name or hasattr(module, class_name):
        raise InputError(f"name a model class of {file}, as in {file}:{own[0]}")
    raise unknown_name(f"model in {file}:", class_name, own)


def _import_file(file: str) -> ModuleType:
    """Import a user's file as a script would see it: the modules beside it can be imported."""
    try:
        path = Path(file).expanduser().resolve()
        path.open("rb").close()
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot read {file}: {getattr(error, 'strerror', error)}") from None
    name = path.stem
    if not name.isidentifier() or name in sys.modules or importlib.util.find_spec(name):
        name = f"model_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError(f"{file} is not a Python file")
    # Last on the path, so that a neighbour called random.py cannot hide a library.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
