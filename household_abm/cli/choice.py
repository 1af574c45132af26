"""What the MODEL argument and its `--set` options stand for."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from household_abm.cli.settings import apply_settings, parse_settings
from household_abm.errors import InputError


@dataclass(frozen=True)
class Choice:
    """A model class with the keywords to build it. Nothing has been built yet.

    `seed`, `until`, `policies` and `source` are those of a scenario file. `code` holds the Python
    files that the user has named.
    """

    name: str
    model_class: Any
    keywords: dict[str, Any]
    seed: int | None = None
    until: float | str | None = None
    source: str = ""
    code: Any = None
    policies: Mapping[str, Any] | None = None

    def naming(self) -> AbstractContextManager[None]:
        """Return a context in which errors name the scenario file, if there is one."""
        from household_abm.scenario.reading import within

        return within(self.source) if self.source else nullcontext()


def choose(
    name: str,
    options: Iterable[str] | None = None,
    files: Iterable[Path] | None = None,
    start: Mapping[str, Any] | None = None,
) -> Choice:
    """Find the model or the scenario called `name`, and apply the `--set` options to it.

    Args:
        name: The MODEL argument.
        options: The `--set` options.
        files: The `--code` options.
        start: The keywords that a named model has before the options.
    """
    settings = parse_settings(options or [])

    from household_abm.scenario.code import Code, split
    from household_abm.scenario.reading import read_with_data, with_classes

    code = Code([*(files or ()), *(split(name) or ())[:1]])
    if not _is_scenario(name):
        model_class, given = code.model(name), dict(start or {})
        keywords = given | with_classes(changed_keywords(model_class, given, settings), code)
        return Choice(name, model_class, keywords, code=code)
    scenario, data = read_with_data(name, code)
    changed = with_classes(changed_keywords(scenario.model_class, data, settings), code)
    keywords = scenario.parameters | changed
    source = f"{name} with --set" if settings else name
    run = scenario.seed, scenario.until, source, code, scenario.policies
    return Choice(name, scenario.model_class, keywords, *run)


def _is_scenario(name: str) -> bool:
    # Some editors add .txt to the name without showing it.
    return name.lower().endswith((".toml", ".toml.txt"))


def changed_keywords(
    model_class: type, given: Mapping[str, Any], settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the keywords that `settings` change, starting from `given` or else the defaults."""
    from household_abm.scenario.defaults import Defaults
    from household_abm.values.parameters import describe

    parameters = describe(model_class)
    dotted = [key for key in settings if "." in key]
    defaults = Defaults(model_class).at({**given, **settings}, dotted) if dotted else {}
    keywords = apply_settings(settings, {**defaults, **given})
    for key in keywords:
        if key in ("rng", "seed"):
            raise InputError(f"--set cannot give {key}; use --seed")
        if key == "until" and key not in parameters:
            raise InputError("--set cannot give until; use --until")
        if key in parameters and parameters[key].python_only and key != "agent_class":
            raise InputError(
                f"{key} takes a Python object, which --set cannot give; "
                "set it in a subclass of the model and name that as file.py:Class"
            )
    return keywords
