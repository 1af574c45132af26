"""A population as a folder of CSV files, which reads back the same."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.errors import InputError
from household_abm.files.saving import real_path, replacing
from household_abm.files.sources import bytes_of
from household_abm.networks.network import Network
from household_abm.population.people import Population

FORMAT = 1
_MANIFEST = "population.json"
_NETWORKS = ("networks", "household_networks")
_KINDS = {"i": "int64", "u": "int64", "f": "float64"}
_RISKY = r"^(?=\s*[=+\-@'])"  # what a spreadsheet would run, and what leads with our own escape


def write(population: Population, path: str | os.PathLike[str]) -> None:
    """Write `people.csv`, a list of edges for each network, and last the manifest."""
    folder = real_path(path)
    try:
        folder.mkdir(exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{path} is not empty; choose a new folder")
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None
    attributes = population.attributes
    people = {
        "place": np.arange(population.people),
        "household": population.household_of,
        "type": np.array(population.kinds, object)[population.kind],
        **{f"group:{name}": numbers for name, numbers in population.groups.items()},
        **{f"attribute:{name}": attributes[name] for name in attributes},
    }
    _save(pd.DataFrame(people), folder / "people.csv")
    manifest: dict[str, Any] = {
        "format": FORMAT,
        "types": population.kinds,
        "groups": list(population.groups),
        "attributes": {
            name: _KINDS.get(attributes[name].dtype.kind, "text") for name in attributes
        },
    }
    for kind in _NETWORKS:
        networks = getattr(population, kind)
        manifest[kind] = list(networks)
        for number, network in enumerate(networks.values(), 1):
            edges = dict(zip(("source", "target"), network.edge_list(), strict=True))
            if network.weights is not None:
                edges["weight"] = network.edge_weights()
            _save(pd.DataFrame(edges), folder / f"{kind}-{number}.csv")
    with replacing(folder / _MANIFEST) as file:
        file.write(json.dumps(manifest, indent=1).encode())


def _save(table: pd.DataFrame, path: Path) -> None:
    for name in table:
        if table[name].dtype.kind not in "iuf":
            table[name] = table[name].astype(str).str.replace(_RISKY, "'", regex=True)
    with replacing(path) as file:
        table.to_csv(file, index=False, lineterminator="\n")


def read(path: str | os.PathLike[str]) -> Population:
    """Read what `write` wrote."""
    limits.require_file(path)
    try:
        return _read(real_path(path))
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a population as `write` saves it ({error!r})") from None


def _read(folder: Path) -> Population:
    manifest = json.loads(bytes_of(folder / _MANIFEST, 10**7))
    if manifest["format"] != FORMAT:
        raise InputError(f"{folder} has format {manifest['format']}; upgrade household-abm")
    attributes = {f"attribute:{name}": kind for name, kind in manifest["attributes"].items()}
    people = _load(folder / "people.csv", {"type": "text", **attributes})
    sizes = np.bincount(people["household"])
    if not (
        people["household"].is_monotonic_increasing
        and people["place"].equals(people.index.to_series())
    ):
        raise InputError(f"{folder}: the rows of people.csv are no longer as they were written")
    networks: dict[str, dict[str, Network]] = {}
    for kind, nodes in zip(_NETWORKS, (len(people), len(sizes)), strict=True):
        networks[kind] = {}
        for number, name in enumerate(manifest[kind], 1):
            edges = _load(folder / f"{kind}-{number}.csv", {"weight": "float64"})
            u, v = (edges[side].to_numpy(np.int64) for side in ("source", "target"))
            networks[kind][name] = Network.from_edges(nodes, u, v, edges.get("weight"))
    return Population(
        np.append(0, sizes.cumsum()),
        pd.Index(manifest["types"]).get_indexer(people["type"]),
        manifest["types"],
        networks["networks"],
        networks["household_networks"],
        {name: people[f"group:{name}"].to_numpy() for name in manifest["groups"]},
        people[list(attributes)].set_axis(list(manifest["attributes"]), axis=1),
    )


def _load(path: Path, kinds: dict[str, str]) -> pd.DataFrame:
    limits.require(path.stat().st_size, limits.FILE_BYTES, f"bytes in {path}")
    table = pd.read_csv(path, dtype=dict.fromkeys(kinds, str), keep_default_na=False)
    for name in kinds.keys() & set(table):
        text = table[name].str.removeprefix("'")
        table[name] = text if kinds[name] == "text" else text.replace("", "nan").astype(kinds[name])
    return table
