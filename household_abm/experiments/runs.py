"""One run of a study, from its seed to its row."""

import errno
import traceback
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from household_abm.analysis.averages import mean_prevalence
from household_abm.bridge.building.description import build_model
from household_abm.experiments.design import Point
from household_abm.experiments.fingerprints import digest

POINT = "_point"
"""The column that holds a point's key."""
OUTCOMES = ("attack_rate", "peak", "peak_time", "duration", "extinct", "mean_prevalence")
RESERVED = (POINT, "replicate", "seed", *OUTCOMES, "error")

_EXHAUSTED = ("ENOSPC", "EDQUOT", "EFBIG", "ENOMEM", "EMFILE", "ENFILE", "EIO", "ESTALE", "EROFS")

Run = tuple[Point, int]
"""A point and a replicate."""


class Result(NamedTuple):
    """A run's row without its parameters, and its collected steps if they are wanted.

    `machine_fault` marks a failure that says nothing of the run, and so is never saved.
    """

    row: dict[str, Any]
    series: pd.DataFrame | None = None
    machine_fault: bool = False


@dataclass(frozen=True)
class Protocol:
    """What all the runs of a study share.

    Attributes:
        derives_seed: Whether the model's class works out its seed from the one that it is given,
            so that a row must hold the given one to be replayed.
    """

    model: Any
    seed: int
    until: float | None
    burn_in: float
    paired: bool
    time_series: bool
    parameters: Collection[str]
    derives_seed: bool = False

    def seed_of(self, point: Point, replicate: int) -> int:
        """Return a run's seed: 48 bits, which a spreadsheet and JavaScript keep exactly."""
        return int(digest([self.seed, None if self.paired else point.key, replicate])[:12], 16)

    def run_all(self, runs: Sequence[Run]) -> list[Result]:
        """Return the result of each run, failed or not."""
        results = []
        for run in runs:
            try:
                results.append(self._run(run))
            except (Exception, SystemExit) as error:
                text = f"{type(error).__name__}: {error}"
                results.append(self.failed(run, text, _is_machine_fault(error)))
        return results

    def failed(self, run: Run, error: str, machine_fault: bool) -> Result:
        """Return the result of a run that gave no outcome."""
        row = self._identity(run) | {"error": error.encode(errors="replace").decode()}
        return Result(row, machine_fault=machine_fault)

    def _identity(self, run: Run) -> dict[str, Any]:
        return {POINT: run[0].key, "replicate": run[1], "seed": self.seed_of(*run)}

    def _run(self, run: Run) -> Result:
        row = self._identity(run)
        model = self.build(run[0], row["seed"])
        row["seed"] = seed = row["seed"] if self.derives_seed else model._model_description.seed
        model._run_for_rows(self.until)
        columns, extinct = model._records.columns(), not model._infection_goes_on()
        mean = mean_prevalence(columns, model._cycle, self.burn_in)["mean_prevalence"]
        row |= {
            "attack_rate": float(columns["attack_rate"][-1]),
            "peak": int(model._gateway.peak[1]),
            "peak_time": float(model._gateway.peak[0]),
            "duration": float(model.last_change if extinct else model.clock),
            "extinct": extinct,
            "mean_prevalence": mean,
        }
        taken = {*RESERVED, *self.parameters} - {"attack_rate"}
        names = {name: f"{name}_reported" if name in taken else name for name in columns}
        per_step = model._records.standard.surveillance.per_step
        for name, values in columns.items():
            if name not in per_step:
                row[names[name]] = _cell(values[-1])
        if not self.time_series:
            return Result(row)
        table = pd.DataFrame(columns)
        for name in table.columns[table.dtypes == np.dtype(object)]:
            table[name] = table[name].map(_cell)
        return Result(
            row, table.rename(columns=names).assign(**self._identity(run) | {"seed": seed})
        )

    def build(self, point: Point, seed: int) -> Any:
        """Return a run's model. What it does to its arguments reaches no other run."""
        return build_model(self.model, point.keywords, rng=seed)


def _is_machine_fault(error: BaseException | None) -> bool:
    """Return whether memory, a disk or the cache of kernels is behind an error."""
    met = set()
    while error is not None and id(error) not in met:
        met.add(id(error))
        code = errno.errorcode.get(error.errno or 0) if isinstance(error, OSError) else None
        modules = (f.f_globals.get("__name__") for f, _ in traceback.walk_tb(error.__traceback__))
        if isinstance(error, MemoryError) or code in _EXHAUSTED or "numba.core.caching" in modules:
            return True
        error = error.__cause__ or error.__context__
    return False


def _cell(value: Any) -> Any:
    """Return a reporter's value as plain data, which keeps no model alive."""
    if type(value) in (int, float):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_cell(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _cell(item) for key, item in value.items()}
    return value if value is None or isinstance(value, bool | int | float | str) else str(value)
