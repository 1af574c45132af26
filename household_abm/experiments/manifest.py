"""What a results folder says of its study, kept twice and with a checksum."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from household_abm.errors import InputError
from household_abm.experiments.fingerprints import digest
from household_abm.files.saving import real_path, replacing

FORMAT = 2
_MAIN, _BACKUP = "manifest.json", "manifest.backup.json"
_SETTINGS = ("model", "seed", "until", "burn_in", "paired", "time_series", "version")
_TABLES = {"fixed": dict, "code": dict, "defaults": dict, "parameters": list, "points": dict}


class DamageWarning(UserWarning):
    """A file in a sweep's folder is damaged or out of place, and was not used."""


def read(folder: Path) -> dict[str, Any] | None:
    """Return a folder's manifest, if it has one."""
    damaged = None
    for file in folder / _MAIN, folder / _BACKUP:
        try:
            found = _parsed(real_path(file).read_bytes(), file)
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
        if found:
            if damaged:
                message = f"{damaged} is damaged, so {_BACKUP} was read in its place"
                warnings.warn(message, DamageWarning, stacklevel=2)
            return found
        damaged = damaged or file
    if damaged:
        raise InputError(
            f"{damaged} is damaged or is not a sweep's; restore it or use another folder"
        )
    return None


def _parsed(data: bytes, file: Path) -> dict[str, Any] | None:
    try:
        found = json.loads(data)
        checksum = found.pop("checksum", None)
        intact = checksum == _checksum(found | {"format": FORMAT})
        newer = found["format"] > FORMAT and not intact
        trusted = found["format"] == (FORMAT if intact else 1) and (intact or not checksum)
        whole = not newer and all(isinstance(found[name], kind) for name, kind in _TABLES.items())
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
    if newer:
        raise InputError(f"{file} has a newer format; upgrade household-abm")
    return found if trusted and whole and {*_SETTINGS, "python"} <= found.keys() else None


def _checksum(manifest: Mapping[str, Any]) -> str:
    """Cover the content and its order, but not line endings, which Git may change."""
    return digest(json.dumps(manifest))


def write(folder: Path, manifest: dict[str, Any]) -> None:
    """Bring both copies up to date."""
    data = json.dumps(manifest | {"checksum": _checksum(manifest)}, indent=1).encode() + b"\n"
    for path in folder / _MAIN, folder / _BACKUP:
        if not path.exists() or path.read_bytes() != data:
            with replacing(path) as file:
                file.write(data)


def identity(manifest: Mapping[str, Any]) -> str:
    """Return the mark of a study's parts. More points and replicates do not change it."""
    return digest([manifest[name] for name in _SETTINGS])


def joined(old: Mapping[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Return the manifest of a folder that takes more points of the same study."""
    names = list(dict.fromkeys(old["parameters"] + new["parameters"]))
    # Only a study that leaves a parameter out knows what a subclass sets it to.
    unnamed = {name: old["defaults"].get(name) for name in names if name not in old["parameters"]}
    return new | {
        "parameters": names,
        "points": {key: unnamed | point for key, point in old["points"].items()} | new["points"],
        "fixed": {name: value for name, value in old["fixed"].items() if name in new["fixed"]},
        "code": (old["code"] if old["python"] == new["python"] else {}) | new["code"],
    }


def difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> str | None:
    """Return why the runs of two manifests do not belong together, if they do not."""
    for name in _SETTINGS:
        if old[name] != new[name]:
            return f"its {name} is {old[name]}, not {new[name]}"
    for name, value in old["fixed"].items():
        if new["fixed"].get(name, value) != value:
            return f"it has another value of {name}"
    # Bytecode differs between versions of Python.
    for name, value in old["code"].items() if old["python"] == new["python"] else ():
        if new["code"].get(name, value) != value:
            return f"the code of {name} has changed"
    return None
