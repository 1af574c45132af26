"""A scenario or a census table that a visitor sends. It can name no file and run no code."""

import base64
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from household_abm import limits
from household_abm.errors import InputError
from household_abm.population import read_composition
from household_abm.scenario import Scenario, read_scenario
from household_abm.scenario.plain import plain_parameters
from household_abm.viz.app.launch import SECONDS, SIZES, build

BYTES = 500_000


@contextmanager
def _saved(name: str, content: str) -> Iterator[Path]:
    limits.require(len(content) * 3 // 4, BYTES + 2, "bytes in an upload")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "upload")).write_bytes(base64.b64decode(content))
        try:
            with limits.lowered(seconds=SECONDS, files=[str(path)], **SIZES):
                yield path
        except InputError as error:
            raise type(error)(
                str(error).replace(str(path), name).replace(f"{folder}/", "")
            ) from None


POLICIES_LEFT_OUT = (
    "The page shows this model without its policies; household-abm compare runs them."
)


def is_scenario(name: str) -> bool:
    """Return whether a file's name is that of a scenario."""
    return bool(re.search(r"\.toml(\.txt)?$", name, re.IGNORECASE))


def scenario_in(name: str, content: str) -> Scenario:
    """Return the scenario in some base64, once it has been built to see that it needs no file."""
    with _saved(name, content) as path:
        scenario = read_scenario(path)
        build(scenario.model_class, scenario.parameters)
    return scenario


def composition_in(name: str, content: str) -> Any:
    """Return the census table in some base64, as plain data."""
    with _saved(name, content) as path:
        return plain_parameters(object, {"composition": read_composition(path)})["composition"]
