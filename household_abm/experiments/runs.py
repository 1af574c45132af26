"""One run of a study, from its seed to its row."""

import errno
import traceback
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from household_abm.analysis.averages import mean_prevalence
from household_abm.experiments.design import Point
from household_abm.experiments.fingerprints import digest
from household_abm.experiments.runner import Run
from household_abm.experiments.workers import WorkerDied
from household_abm.values.calendar import Moment

POINT = "_point"
"""The column that holds a point's key."""
OUTCOMES = ("attack_rate", "peak", "peak_time", "duration", "extinct", "mean_prevalence")
RESERVED = (POINT, "replicate", "seed", *OUTCOMES, "error")

_EXHAUSTED = ("ENOSPC", "EDQUOT", "EFBIG", "ENOMEM", "EMFILE", "ENFILE", "EIO", "ESTALE", "EROFS")


class Result(NamedTuple):
    """A run's row without its parameters, and its collected steps if they are wanted.

    `machine_fault` marks a failure that says nothing of the run, and so is never saved.
    """

    row: dict[str, Any]
    series: pd.DataFrame | None = None
    machine_fault: bool = False


@dataclass(frozen=True)
class Protocol:
    """What all the runs of a study share, and how each becomes a row.

    Attributes:
        derives_seed: Whether the model's class works out its seed from the one that it is given,
            so that a row must hold the given one to be replayed.
    """

    seed: int
    until: Moment | None
    burn_in: Moment
    paired: bool
    time_series: bool
    parameters: Collection[str]
    derives_seed: bool = False

    def seed_of(self, point: Point, replicate: int) -> int:
        """Return a run's seed: 48 bits, which a spreadsheet and JavaScript keep exactly."""
        return int(digest([self.seed, None if self.paired else point.key, replicate])[:12], 16)

    def failed(self, run: Run, error: BaseException) -> Result:
        """Return the result of a run that gave no outcome."""
        text = str(error) if isinstance(error, WorkerDied) else f"{type(error).__name__}: {error}"
        row = _identity(run) | {"error": text.encode(errors="replace").decode()}
        return Result(row, machine_fault=_is_machine_fault(error))

    def observe(self, model: Any, run: Run) -> Result:
        """Run a model to its end. The run is `about` its point's key and its replicate."""
        identity = _identity(run)
        if not self.derives_seed:
            identity["seed"] = model._model_description.seed
        model._run_for_rows(self.until)
        columns = model._records.columns()
        row = identity | self.outcomes(model, columns)
        if not self.time_series or (steps := self.steps(model, run, columns)) is None:
            return Result(row)
        return Result(row, pd.DataFrame(steps | identity))

    def outcomes(self, model: Any, columns: dict[str, list]) -> dict[str, Any]:
        """Return the figures of a model as it is now, given its `columns`."""
        extinct, (peak_time, peak) = not model._infection_goes_on(), model._gateway.peak
        calendar, burn_in, dates = model._gateway.calendar, self.burn_in, {}
        if calendar:
            burn_in = max(calendar.time_of(burn_in), 0)
            times = {"peak_date": peak_time, "date": model.clock}
            free = (name for name in times if name not in (*self.parameters, *columns))
            dates = {name: calendar.date_of(times[name]) for name in free}
        mean = mean_prevalence(columns, model._cycle, burn_in)["mean_prevalence"]  # type: ignore[arg-type]
        per_step, renamed = model._records.standard.layout.per_step, self._renamed
        return {
            "attack_rate": float(columns["attack_rate"][-1]),
            "peak": int(peak),
            "peak_time": float(peak_time),
            "duration": float(model.last_change if extinct else model.clock),
            "extinct": extinct,
            "mean_prevalence": mean,
            **dates,
        } | {
            renamed.get(name, name): _cell(values[-1])
            for name, values in columns.items()
            if name not in per_step
        }

    def steps(self, model: Any, run: Run, columns: dict[str, list]) -> dict[str, Any] | None:
        """Return a run's steps, if they are to be kept."""
        table = pd.DataFrame(columns)
        for name in table.columns[table.dtypes == np.dtype(object)]:
            table[name] = table[name].map(_cell)
        steps = dict(table.rename(columns=self._renamed).items())
        if "time" in steps and "date" not in self.parameters:
            return model._gateway.calendar.columns(steps["time"]) | steps
        return steps

    def name_of(self, column: str) -> str:
        """Return the name that a collected column has in a row."""
        return self._renamed.get(column, column)

    @cached_property
    def _renamed(self) -> dict[str, str]:
        """The name in a row of each collected column whose own is taken."""
        taken = {*RESERVED, *self.parameters} - {"attack_rate"}
        return {name: f"{name}_reported" for name in taken}


def _identity(run: Run) -> dict[str, Any]:
    key, replicate = run.about
    return {POINT: key, "replicate": replicate, "seed": run.seed}


def _is_machine_fault(error: BaseException | None) -> bool:
    """Return whether memory, a disk or the cache of kernels is behind an error."""
    met = set()
    while error is not None and id(error) not in met:
        met.add(id(error))
        code = errno.errorcode.get(error.errno or 0) if isinstance(error, OSError) else None
        modules = (f.f_globals.get("__name__") for f, _ in traceback.walk_tb(error.__traceback__))
        exhausted = isinstance(error, MemoryError | WorkerDied) or code in _EXHAUSTED
        if exhausted or "numba.core.caching" in modules:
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
