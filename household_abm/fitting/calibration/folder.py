"""A calibration's rounds on disk: `calibration.json`, and a file of arrays for each round."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from household_abm.errors import InputError
from household_abm.experiments.folders import DamageWarning, ResultsFolder, changed_code
from household_abm.files.saving import replacing
from household_abm.fitting.calibration.sampler import Round

FORMAT = 2
"""It differs from 1 only in fitting running totals by their increases."""
_REQUIRED = {"seed": int, "version": str, "python": str, "study": dict, "code": dict}


class CalibrationFolder(ResultsFolder):
    """Keeps each finished round. The same call takes them in again, and goes on from there."""

    job, copies, newest, required = "calibration", ("calibration.json",), FORMAT, _REQUIRED

    def begin(self, new: dict[str, Any]) -> dict[str, Any]:
        """Record a calibration, or check that it is the one here. Return the folder's record."""
        if (old := self.manifest()) is None:
            self._record(new)
            return new
        changed = [name for name, value in new["study"].items() if old["study"].get(name) != value]
        changed += ["rng"] * (old["seed"] != new["seed"])
        changed += [f"code of {name}" for name in changed_code(old, new)]
        if changed:
            raise InputError(
                f"{self} holds a calibration with other {changed[0]}; use another folder"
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
