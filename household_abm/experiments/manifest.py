"""What a sweep's manifest holds, and when two describe the same study."""

from collections.abc import Mapping
from typing import Any

from household_abm.experiments.fingerprints import digest
from household_abm.experiments.folders import DamageWarning as DamageWarning
from household_abm.experiments.folders import changed_code

FORMAT = 2
_SETTINGS = ("model", "seed", "until", "burn_in", "paired", "time_series", "version")
_TABLES = {"fixed": dict, "code": dict, "defaults": dict, "parameters": list, "points": dict}
REQUIRED = dict.fromkeys((*_SETTINGS, "python"), object) | _TABLES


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
    return next((f"the code of {name} has changed" for name in changed_code(old, new)), None)
