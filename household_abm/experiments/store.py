"""A study's results folder: a manifest, and Parquet parts that appear whole or not at all."""

import json
import os
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from household_abm.errors import InputError
from household_abm.experiments.runs import OUTCOMES, POINT, RESERVED, Result
from household_abm.files.saving import real_path, replacing

FORMAT = 1
MANIFEST = "manifest.json"
_SETTINGS = ("model", "seed", "until", "burn_in", "paired", "time_series", "version")
_TABLES = {"fixed": dict, "code": dict, "defaults": dict, "parameters": list, "points": dict}
_PART_RUNS = 2000
_PART_STEPS = 200_000


def load_sweep(out: str | os.PathLike[str], time_series: bool = False) -> pd.DataFrame:
    """Return every run in a folder that `sweep` wrote, or is still writing.

    Args:
        out: The folder.
        time_series: Whether to return a row for each step, in place of a row for each run.
    """
    folder = Folder(out)
    manifest = folder.manifest()
    if manifest is None:
        raise InputError(f"{out} holds no sweep; give the folder that was sweep's out")
    if time_series and not manifest["time_series"]:
        raise InputError(f"{out} holds no time series; they need a sweep with time_series=True")
    points = {
        key: {
            name: given.get(name, manifest["defaults"].get(name)) for name in manifest["parameters"]
        }
        for key, given in manifest["points"].items()
    }
    return tidy(folder.tables(time_series), points, manifest["seed"], time_series)


def tidy(
    tables: Iterable[pd.DataFrame], points: Mapping[str, dict], seed: int, time_series: bool
) -> pd.DataFrame:
    """Join results to the parameters of `points`, in their order and then by replicate."""
    tables = [table for table in tables if len(table)]
    first = ["replicate", "seed", *(() if time_series else OUTCOMES)]
    rows = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[POINT, *first])
    place = pd.Index(list(points)).get_indexer(rows[POINT])
    order = np.lexsort((rows["replicate"].to_numpy(int), place))
    order = order[place[order] >= 0]
    parameters = pd.DataFrame(list(points.values()), dtype=object)
    for name, values in parameters.items():
        # None must not become NaN, which no model would take back.
        if not values.hasnans:
            parameters[name] = pd.Series(values.tolist())
    parameters = parameters.iloc[place[order]].reset_index(drop=True)
    # Runs end in any order, and may differ in their columns.
    rest = [name for name in rows.columns if name not in (*first, POINT, "error", *parameters)]
    rows = rows.iloc[order].reset_index(drop=True)
    present = rows[rest].notna()
    rest.sort(key=lambda name: present[name].argmax() if len(rows) else 0)
    rows = rows.reindex(columns=[*first, *rest, *(() if time_series else ["error"])])
    rows = rows.infer_objects()
    if not time_series:
        rows["error"] = rows["error"].astype("string")
        rows["extinct"] = rows["extinct"].astype("boolean" if rows["extinct"].hasnans else bool)
        rows["mean_prevalence"] = rows["mean_prevalence"].astype(float)
    result = pd.concat([parameters, rows], axis=1)
    result.attrs["seed"] = seed
    return result


class Folder:
    """The results of one study on disk.

    A run is done when a file in `runs` holds it. Its steps are written first, under the same name
    in `series`, where they count for nothing until then.
    """

    def __init__(self, out: Any) -> None:
        if not isinstance(out, str | os.PathLike) or not os.fspath(out):
            raise InputError(f"out must be the path of a folder, not {out!r}")
        self._shown, self._path = out, real_path(out)
        self._points: Mapping[str, dict] = {}
        self._waiting: list[Result] = []
        self._steps = 0
        self._opened = self._written = time.monotonic()

    def __str__(self) -> str:
        return os.fspath(self._shown)

    def manifest(self) -> dict[str, Any] | None:
        """Return what the folder says of its study, if it has one."""
        file = Path(self._shown, MANIFEST)
        try:
            found = json.loads((self._path / MANIFEST).read_bytes())
            if found["format"] > FORMAT:
                raise InputError(f"{file} has a newer format; upgrade household-abm")
            tables = all(isinstance(found[name], kind) for name, kind in _TABLES.items())
            if tables and {*_SETTINGS, "python"} <= found.keys():
                return found
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(f"{file} is damaged or is not a sweep's; restore it or use another folder")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer. The system frees the lock of a process that dies."""
        lock = filelock.FileLock(self._path / ".lock", timeout=0)
        try:
            self._path.mkdir(parents=True, exist_ok=True)
            names = [name for name in os.listdir(self._path) if not name.startswith(".")]
            if names and self.manifest() is None:
                raise InputError(f"{self} holds other files; give out a new or empty folder")
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"another sweep is writing to {self}; wait for it") from None
        except OSError as error:
            raise InputError(f"cannot use {self} as a folder: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

    def require_same(self, old: Mapping[str, Any], study: Mapping[str, Any]) -> None:
        """Refuse a study whose runs do not belong with those of the manifest `old`."""
        if difference := _difference(old, study):
            raise InputError(f"{self} holds a different study: {difference}; use another folder")

    def begin(self, study: dict[str, Any]) -> None:
        """Record a study, or add its points to the same study, and clear unfinished files."""
        self._points = study["points"]
        if old := self.manifest():
            self.require_same(old, study)
            study = study | {
                "parameters": list(dict.fromkeys(old["parameters"] + study["parameters"])),
                "points": old["points"] | study["points"],
                "fixed": {n: d for n, d in old["fixed"].items() if n in study["fixed"]},
                "code": (old["code"] if old["python"] == study["python"] else {}) | study["code"],
            }
        if old != (study := {"format": FORMAT} | study):
            with replacing(self._path / MANIFEST) as file:
                file.write(json.dumps(study, indent=1).encode() + b"\n")
        done = {part.name for part in self._parts("runs")}
        orphans = [part for part in self._parts("series") if part.name not in done]
        try:
            for left in [*orphans, *self._path.rglob(".*.partial")]:
                left.unlink()
            for kind in ("runs", "series") if study["time_series"] else ("runs",):
                (self._path / kind).mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"could not write {self}: {error.strerror}") from None

    def done(self) -> Iterator[tuple[str, int]]:
        """Yield the point and replicate of each saved run."""
        for part in self._parts("runs"):
            table = _read(part, [POINT, "replicate"])
            yield from zip(table[POINT].to_pylist(), table["replicate"].to_pylist(), strict=True)

    def tables(self, time_series: bool) -> Iterator[pd.DataFrame]:
        """Yield the saved runs, or their steps, a part at a time."""
        for part in self._parts("runs"):
            table = _read(self._path / "series" / part.name if time_series else part)
            frame = table.to_pandas()
            for field in table.schema:
                if field.metadata:
                    frame[field.name] = [json.loads(text) for text in frame[field.name]]
            yield frame.drop(columns=json.loads(table.schema.metadata[b"parameters"]))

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
        # Taken first: after an interruption a run may be made again, but is never written twice.
        results, self._waiting, self._steps = self._waiting, [], 0
        if not results:
            return
        name = f"{secrets.token_hex(8)}.parquet"
        if (self._path / "series").is_dir():
            series = [one.series for one in results if one.series is not None]
            steps = pd.concat(series) if series else pd.DataFrame(columns=list(RESERVED[:3]))
            self._write(self._path / "series" / name, steps)
        self._write(self._path / "runs" / name, pd.DataFrame([one.row for one in results]))
        self._written = time.monotonic()

    def _write(self, path: Path, rows: pd.DataFrame) -> None:
        keys = rows[POINT].unique()
        shown = pd.DataFrame([self._points[key] for key in keys], index=keys).loc[rows[POINT]]
        fields, arrays = zip(*(_column(*c) for c in (*shown.items(), *rows.items())), strict=True)
        schema = pa.schema(fields, {"parameters": json.dumps(list(shown))})
        with replacing(path) as file:
            pq.write_table(pa.Table.from_arrays(arrays, schema=schema), file, compression="zstd")

    def _parts(self, kind: str) -> list[Path]:
        return sorted((self._path / kind).glob("[!.]*.parquet"))


def _column(name: str, values: pd.Series) -> tuple[Any, Any]:
    """Return a column for Parquet. Lists, tables and mixed values are kept as JSON."""
    if values.dtype != object:
        array = pa.array(values)
        return pa.field(name, array.type), array
    if all(value is None or isinstance(value, str) for value in values):
        return pa.field(name, pa.string()), pa.array(values, pa.string())
    texts = pa.array([json.dumps(value) for value in values], pa.string())
    return pa.field(name, pa.string(), metadata={"encoding": "json"}), texts


def _read(part: Path, columns: list[str] | None = None) -> Any:
    try:
        with pq.ParquetFile(part) as file:
            return file.read(columns)
    except (OSError, pa.ArrowException):
        raise InputError(
            f"cannot read {part}; delete runs/{part.name}, and the sweep will make its runs again"
        ) from None


def _difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> str | None:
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
