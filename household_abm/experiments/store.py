"""A study's results folder: a manifest, and Parquet parts that appear whole or not at all."""

import os
import secrets
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from household_abm.errors import InputError, first_few
from household_abm.experiments import manifest, parts
from household_abm.experiments.folders import DamageWarning, ResultsFolder
from household_abm.experiments.rows import Layout
from household_abm.experiments.runs import POINT, RESERVED, Result
from household_abm.experiments.saved import Saved

_PART_RUNS = 2000
_PART_STEPS = 200_000
_ABANDONED = 3600
"""Seconds after which an unfinished file cannot be that of a writer whom the lock missed."""


def load_sweep(out: str | os.PathLike[str], time_series: bool = False) -> pd.DataFrame:
    """Return every run in a folder that `sweep` wrote, or is still writing.

    Args:
        out: The folder.
        time_series: Whether to return a row for each step, in place of a row for each run.

    Raises:
        InputError: If a file is damaged, and the folder has no good copy of it.
    """
    folder = Folder(out)
    study = folder.manifest()
    if study is None:
        raise InputError(f"{out} holds no sweep; give the folder that was sweep's out")
    if time_series and not study["time_series"]:
        raise InputError(f"{out} holds no time series; they need a sweep with time_series=True")
    saved = folder.saved(study, time_series)
    if lost := saved.lost():
        raise InputError(
            f"{out} has lost runs to damage in {listed(lost)}; the same sweep makes them again, "
            "or delete each such part from runs/ to load the rest"
        )
    if saved.damaged:
        _warn(f"{out} has damage in {listed(saved.damaged)}, but a good copy of the runs")
    if saved.foreign:
        _warn(f"{out} has runs of another study in {listed(saved.foreign)}, which are left out")
    values = [
        {name: given.get(name, study["defaults"].get(name)) for name in study["parameters"]}
        for given in study["points"].values()
    ]
    tables = saved.steps() if time_series else saved.runs()
    rows = Layout(list(study["points"]), values).table(tables, time_series)
    rows.attrs["seed"] = study["seed"]
    return rows


def listed(paths: Sequence[Path]) -> str:
    """Return the first few of some parts, as a message names them."""
    return first_few(paths, 3, lambda path: f"{path.parent.name}/{path.name}")


def _warn(message: str) -> None:
    warnings.warn(message, DamageWarning, stacklevel=3)


class Folder(ResultsFolder):
    """The results of one study on disk.

    A run is done when a file in `runs` holds it. Its steps are written first, under the same name
    in `series`, where they count for nothing until then. The lock only saves work: a folder stays
    right with two writers.
    """

    job, copies = "sweep", ("manifest.json", "manifest.backup.json")
    newest, sealed, required = manifest.FORMAT, (2,), manifest.REQUIRED

    def __init__(self, out: Any) -> None:
        super().__init__(out)
        self._study: Mapping[str, Any] = {}
        self._waiting: list[Result] = []
        self._steps = 0
        self._opened = self._written = time.monotonic()

    def saved(self, study: Mapping[str, Any], time_series: bool) -> Saved:
        """Check the parts of the study with this manifest."""
        return Saved(self._path, study, time_series)

    def require_same(self, old: Mapping[str, Any], study: Mapping[str, Any]) -> None:
        """Refuse a study whose runs do not belong with those of the manifest `old`."""
        if difference := manifest.difference(old, study):
            raise InputError(f"{self} holds a different study: {difference}; use another folder")

    def begin(self, old: Mapping[str, Any] | None, study: dict[str, Any]) -> Saved:
        """Record a study or add its points, set damaged files aside, and return what is saved."""
        if old:
            self.require_same(old, study)
        self._study = study
        try:
            self._record(manifest.joined(old, study) if old else study)
            for left in self._path.rglob(".*.partial"):
                with suppress(FileNotFoundError):
                    if time.time() - left.stat().st_mtime > _ABANDONED:
                        left.unlink()
            for kind in ("runs", "series") if study["time_series"] else ("runs",):
                (self._path / kind).mkdir(exist_ok=True)
            saved = self.saved(study, study["time_series"])
            for path in (unusable := saved.damaged + saved.stepless):
                aside = self._path / "damaged" / path.parent.name
                aside.mkdir(parents=True, exist_ok=True)
                with suppress(FileNotFoundError):
                    path.replace(aside / path.name)
        except OSError as error:
            raise InputError(f"could not write {self}: {error.strerror}") from None
        if unusable:
            _warn(
                f"{self} has damaged or incomplete parts, now moved to damaged/: "
                f"{listed(unusable)}. Runs that have no good copy are made again"
            )
        return saved

    def add(self, results: Sequence[Result]) -> None:
        """Take results, and write a part when enough of them or of time has gone by."""
        self._waiting += results
        self._steps += sum(len(one.series) for one in results if one.series is not None)
        now = time.monotonic()
        due = now - self._written > min(max(1, (now - self._opened) / 20), 60)
        if due or len(self._waiting) >= _PART_RUNS or self._steps >= _PART_STEPS:
            self.flush()

    def flush(self) -> None:
        """Write the results that are waiting."""
        results, self._waiting, self._steps = self._waiting, [], 0
        # Apart, since a failure's gaps would turn the others' whole numbers into floats for good.
        for failed in False, True:
            if some := [one for one in results if (one.row.get("error") is not None) == failed]:
                self._write_part(some)

    def _write_part(self, results: Sequence[Result]) -> None:
        # Names sort by time, so that the latest of a run's failures can be told.
        name = f"{time.time_ns():016x}{secrets.token_hex(4)}.parquet"
        if self._study["time_series"]:
            series = [one.series for one in results if one.series is not None]
            steps = pd.concat(series) if series else pd.DataFrame(columns=list(RESERVED[:3]))
            self._write(self._path / "series" / name, steps)
        self._write(self._path / "runs" / name, pd.DataFrame([one.row for one in results]))
        self._written = time.monotonic()

    def _write(self, path: Path, rows: pd.DataFrame) -> None:
        keys = rows[POINT].unique()
        shown = pd.DataFrame([self._study["points"][key] for key in keys], index=keys)
        parts.write(path, shown.loc[rows[POINT]], rows, manifest.identity(self._study))
