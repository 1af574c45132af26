"""Reading a scenario file, which runs no code that the user has not named."""

import datetime
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from household_abm.agents import Person
from household_abm.errors import InputError, LimitError, excerpt, unknown_name
from household_abm.files.saving import real_path
from household_abm.interventions.base import Intervention
from household_abm.scenario import text
from household_abm.scenario.code import GENERAL, NAMED_MODELS, Code, Files, split
from household_abm.scenario.plain import NONE, names_file
from household_abm.scenario.policies import check_keys, dropped_parts, is_keywords, parts_of
from household_abm.scenario.scenario import FORMAT, POLICIES, RESERVED, Scenario
from household_abm.values.calendar import parse_date
from household_abm.values.parameters import complete, describe


def read_scenario(path: str | os.PathLike[str], *, code: Files = ()) -> Scenario:
    """Read a scenario file.

    Args:
        path: The TOML file. Paths within it are relative to its folder.
        code: The Python file or files that the scenario may run. It is refused if it names others.

    Raises:
        InputError: If the file is unreadable or wrong. The message names the file and the key.
    """
    return read_with_data(path, Code(code))[0]


def read_with_data(path: str | os.PathLike[str], code: Code) -> tuple[Scenario, dict[str, Any]]:
    """Return the scenario, and its parameters as they were before `with_classes`."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {excerpt(path)}")
    with within(os.fspath(path)):
        file = real_path(path)
        document = text.load(file)
        _check_format(document)
        data = restore(document, file.parent)
        _, name, seed, until = (data.pop(key, None) for key in RESERVED)
        model_class = code.model(GENERAL if name is None else name)
        has_policies = POLICIES in data and POLICIES not in describe(model_class)
        if has_policies:
            del data[POLICIES]
        _check_keys(model_class, data, named=name is not None)
        parameters = with_classes(data, code)
        for key, value in parameters.items():
            _check_value(model_class, key, value)
        if model_class in NAMED_MODELS.values():
            complete(model_class, parameters)
        scenario = Scenario(model_class, parameters, seed, until)
        if has_policies:
            policies = _policies(document[POLICIES], scenario, data, file.parent, code)
            scenario = replace(scenario, policies=policies)
        return scenario, data


def _policies(
    given: Any, scenario: Scenario, data: Mapping[str, Any], folder: Path, code: Code
) -> dict[str, Any]:
    """Return a file's policies, with their keywords checked against its model."""
    if not isinstance(given, dict):
        raise InputError("policies must be a table of names, as in [policies] and nothing = {}")
    found = {}
    for name, policy in given.items():
        with within(f"the policy {name!r}"):
            found[name] = read_policy(policy, code, folder)
            for part in filter(is_keywords, parts_of(found[name])):
                check_keys(part)
                roots = {key.partition(".")[0]: None for key in part}
                _check_keys(scenario.model_class, roots, named=True)
                for key, value in part.items():
                    _require_whole(key, value, data.get(key))
                changed = scenario._with(part)
                for key in roots:
                    _check_value(scenario.model_class, key, changed[key])
    return found


def read_policy(policy: Any, code: Code, folder: Path | None = None) -> Any:
    """Return a policy that is plain data with its classes, and its paths from a file's `folder`."""

    def read(data: dict[str, Any]) -> dict[str, Any]:
        return with_classes(restore(data, folder) if folder else data, code)

    parts = [
        read(part) if is_keywords(part) else read({"interventions": part})["interventions"]
        for part in parts_of(policy)
    ]
    return parts[0] if isinstance(policy, dict) else parts


def _require_whole(key: str, value: Any, own: Any) -> None:
    """Refuse a table that may be a dotted key without its quotes, which TOML cannot tell apart."""
    if dropped := dropped_parts(key, value, own):
        key, first, lost = dropped
        raise InputError(
            f"this replaces all of {key}, and would lose {', '.join(lost)}; to change one part, "
            f'put the whole key in quotes, as in "{key}.{first}" = ..., or else give every part'
        )


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` in front of an `InputError`, and keep its traceback through users' code."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def restore(value: Any, folder: Path, keys: tuple[str, ...] = ()) -> Any:
    """Return plain data with None in its places, and with paths that no longer need `folder`."""
    if len(keys) > text.DEPTH:
        raise LimitError(text.TOO_DEEP)
    if isinstance(value, list):
        return [restore(item, folder, (*keys, str(at))) for at, item in enumerate(value)]
    if isinstance(value, dict):
        if keys and value == NONE and value["none"] is True:
            return None
        if keys and list(value) == ["path"] and isinstance(value["path"], str):
            return _from(folder, value["path"])
        return {key: restore(item, folder, (*keys, key)) for key, item in value.items()}
    if isinstance(value, datetime.date):
        return parse_date(value)
    if isinstance(value, datetime.time):
        raise InputError(f"{'.'.join(keys)} is a time of day; give a number or a date")
    keys = (*keys[0].split("."), *keys[1:]) if keys else keys  # A policy's may be dotted.
    if keys and names_file(
        "contacts" if keys[:2] == ("population", "contacts") else keys[-1], value
    ):
        return _from(folder, value)
    if isinstance(value, str) and _takes_class(keys) and (parts := split(value)):
        return f"{_from(folder, parts[0])}:{parts[1]}"
    return value


def with_classes(data: Mapping[str, Any], code: Code) -> dict[str, Any]:
    """Return `data` with a class for each `agent_class`, and users' interventions built."""
    result = dict(data)
    if (given := data.get("agent_class")) is not None:
        with within("agent_class"):
            if isinstance(given, dict):
                result["agent_class"] = {kind: _person(name, code) for kind, name in given.items()}
            elif isinstance(given, list):
                result["agent_class"] = [_person(name, code) for name in given]
            else:
                result["agent_class"] = _person(given, code)
    if isinstance(given := data.get("interventions"), dict):
        with within("interventions"):
            result["interventions"] = _intervention(given, code)
    elif isinstance(given, list):
        result["interventions"] = []
        for at, entry in enumerate(given):
            with within(f"interventions: [{at}]"):
                result["interventions"].append(_intervention(entry, code))
    return result


def _person(name: Any, code: Code) -> type:
    return Person if name == "Person" else code.find(name, Person, "Person")


def _intervention(entry: Any, code: Code) -> Any:
    if not (isinstance(entry, dict) and split(str(entry.get("type")))):
        return entry
    fields = dict(entry)
    cls = code.find(fields.pop("type"), Intervention, "intervention")
    complete(cls, fields)
    return cls(**fields)


def _takes_class(keys: tuple[str, ...]) -> bool:
    is_type = len(keys) <= 3 and keys[:1] + keys[-1:] == ("interventions", "type")
    return is_type or keys[:1] in (("model",), ("agent_class",))


def _from(folder: Path, path: str) -> Path:
    if "\0" in path:
        raise InputError(f"{excerpt(path)} is not a path")
    # A file written on Windows should open anywhere.
    return folder / os.path.expanduser(path.replace("\\", "/"))


def _check_format(document: Mapping[str, Any]) -> None:
    if "format" not in document:
        raise InputError(f"the format is not given; put format = {FORMAT} on the first line")
    version = document["format"]
    if type(version) is not int or version < 1:
        raise InputError(f"format must be a whole number such as {FORMAT}, not {excerpt(version)}")
    if version > FORMAT:
        raise InputError(
            f"the file is in format {version}, and this version of household-abm reads up to "
            f"format {FORMAT}; upgrade household-abm"
        )


def _check_keys(model_class: type, data: Mapping[str, Any], *, named: bool) -> None:
    declared = describe(model_class)
    for key in data:
        if key == "rng":
            raise InputError("unknown key 'rng'; give it as seed")
        if key not in declared:
            published = any(key in describe(model) for model in NAMED_MODELS.values())
            if published and not named:
                raise InputError(
                    f"the general model has no key {key!r}; "
                    'for a published one add a line such as model = "ball-sir"'
                )
            raise unknown_name(
                "key", key, [*RESERVED, POLICIES, *(n for n in declared if n != "rng")]
            )
        if declared[key].python_only and key != "agent_class":
            raise InputError(
                f"{key} takes a Python object, which a file cannot give; "
                'set it in a subclass and name that as model = "file.py:Class"'
            )


def _check_value(model_class: type, key: str, value: Any) -> None:
    declared = describe(model_class)
    try:
        declared[key].checked(value)
    except InputError as error:
        # In TOML, a line at the end of the file belongs to the last table.
        for name in (*RESERVED, *declared):
            if "unknown" in str(error) and f" {name!r};" in str(error):
                error.args = (f"{error} (for the model's {name}, move it above the first [table])",)
        raise
