"""A calibration's rounds on disk: `calibration.json`, and a file of arrays for each round."""

import json
import os
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import count
from typing import Any

import numpy as np

from household_abm.errors import InputError
from household_abm.experiments.manifest import DamageWarning
from household_abm.files.locks import only_writer
from household_abm.files.saving import real_path, replacing
from household_abm.fitting.calibration.sampler import Round

FORMAT = 2
"""It differs from 1 only in fitting running totals by their increases."""
_MANIFEST = "calibration.json"


class CalibrationFolder:
    """Keeps each finished round. The same call takes them in again, and goes on from there."""

    def __init__(self, out: Any) -> None:
        if not isinstance(out, str | os.PathLike) or not os.fspath(out):
            raise InputError(f"out must be the path of a folder, not {out!r}")
        self.shown, self._path = os.fspath(out), real_path(out)

    def locked(self) -> AbstractContextManager[None]:
        """Return a context in which this is the only writer."""
        return only_writer(self._path, self.shown, "calibration", (self._path / _MANIFEST).exists)

    def manifest(self) -> dict[str, Any] | None:
        """Return what the folder says of its calibration, if it has one."""
        file = self._path / _MANIFEST
        try:
            found = json.loads(file.read_bytes())
            newer = found["format"] > FORMAT
            whole = newer or {"seed", "version", "python", "study", "code"} <= found.keys()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, KeyError, TypeError):
            whole = newer = False
        if newer or not whole:
            cause = "has a newer format; upgrade" if newer else "is damaged; use another folder"
            raise InputError(f"{file} {cause}")
        return found

    def begin(self, new: dict[str, Any]) -> dict[str, Any]:
        """Record a calibration, or check that it is the one here. Return the folder's record."""
        if (old := self.manifest()) is None:
            with replacing(self._path / _MANIFEST) as file:
                file.write(json.dumps(new, indent=1).encode() + b"\n")
            return new
        changed = [name for name, value in new["study"].items() if old["study"].get(name) != value]
        changed += ["rng"] * (old["seed"] != new["seed"])
        if old["python"] == new["python"]:  # Bytecode differs between versions of Python.
            changed += [
                f"code of {n}" for n, x in old["code"].items() if new["code"].get(n, x) != x
            ]
        if changed:
            raise InputError(
                f"{self.shown} holds a calibration with other {changed[0]}; use another folder"
            )
        return old

    def rounds(self) -> Iterator[Round]:
        """Yield the rounds in order, up to the first that is missing or damaged."""
        for number in count(1):
            if not (file := self._file(number)).exists():
                return
            try:
                with file.open("rb") as opened, np.load(opened) as arrays:
                    found = Round(*(arrays[name] for name in Round._fields))
                    intact = arrays["round"] == number
            except (
                ValueError,
                KeyError,
                EOFError,
                RuntimeError,
                OSError,
                zipfile.BadZipFile,
                zlib.error,
            ):
                intact = False
            if not intact:
                warnings.warn(f"{file} is damaged, and is made again", DamageWarning, stacklevel=2)
                return
            yield found

    def save(self, number: int, made: Round) -> None:
        """Write a round, which counts from 1."""
        with replacing(self._file(number)) as file:
            np.savez_compressed(file, round=number, **made._asdict())

    def _file(self, number: int) -> Any:
        return self._path / f"round-{number:04}.npz"
