"""The runs that a folder holds, each once, among copies, damaged files and strangers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from household_abm.errors import InputError
from household_abm.experiments import manifest, parts
from household_abm.experiments.runs import POINT


class RunSet:
    """A set of runs, at a byte each."""

    def __init__(self) -> None:
        self._flags: dict[str, bytearray] = defaultdict(bytearray)

    def has(self, key: str, replicate: int) -> bool:
        """Return whether the set holds this replicate of this point."""
        flags = self._flags.get(key, b"")
        return replicate < len(flags) and flags[replicate] == 1

    def count(self, key: str, replicates: int) -> int:
        """Return how many of a point's first `replicates` runs the set holds."""
        return self._flags.get(key, b"").count(1, 0, replicates)

    def take(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add the runs of these rows, and return the rows of those that are new."""
        new = np.zeros(len(rows), bool)
        for at, (key, replicate) in enumerate(_runs(rows)):
            flags = self._flags[key]
            if replicate >= len(flags):
                flags.extend(bytes(replicate + 1 - len(flags)))
            if not flags[replicate]:
                flags[replicate] = new[at] = 1
        return rows[new]


def _runs(rows: pd.DataFrame) -> Iterator[tuple[str, int]]:
    return zip(rows[POINT].tolist(), rows["replicate"].tolist(), strict=True)


def _failed(rows: pd.DataFrame) -> np.ndarray:
    return rows["error"].notna().to_numpy() if "error" in rows else np.zeros(len(rows), bool)


class Saved:
    """The parts of one study, checked. With `time_series`, a part counts only with its steps.

    Attributes:
        damaged: The files that fail their check.
        stepless: The files of runs whose steps are damaged or gone.
        foreign: The files that another study wrote.
    """

    def __init__(self, folder: Path, study: Mapping[str, Any], time_series: bool) -> None:
        self._folder, self._sealed = folder, study["format"] > 1
        self._study = manifest.identity(study).encode()
        self.damaged: list[Path] = []
        self.foreign: list[Path] = []
        self._parts = self._intact("runs")
        # Steps are written first, so those of every part just listed are there to be found.
        self._steps = self._intact("series") if time_series else {}
        gone = [name for name in self._parts if time_series and name not in self._steps]
        self.stepless = [path for name in gone for path in self._parts.pop(name)]

    def _intact(self, kind: str) -> dict[str, list[Path]]:
        """Return the good copies of each part, newest part first."""
        found = defaultdict(list)
        for path in sorted((self._folder / kind).glob("[!.]*")):
            if not path.is_file():
                continue
            notes = parts.notes(parts.content(path), self._sealed)
            if notes is None:
                if path.suffix == ".parquet":
                    self.damaged.append(path)
            elif not self._sealed:
                found[path.stem].append(path)
            elif notes[b"study"] == self._study:
                found[notes[b"part"].decode()].append(path)
            else:
                self.foreign.append(path)
        return dict(sorted(found.items(), reverse=True))

    def lost(self) -> list[Path]:
        """Return the files that may hold runs of which there is no good copy."""
        lost = [p for p in self.damaged if p.parent.name == "runs" and not self._has_copy(p)]
        if self.stepless:
            held = self.held(failures=False)
            for path in self.stepless:
                rows = self._read(path, [POINT, "replicate", "error"])
                if not all(held.has(*run) for run in _runs(rows[~_failed(rows)])):
                    lost.append(self._folder / "series" / path.name)
        return lost

    def _has_copy(self, damaged: Path) -> bool:
        clues = ascii(damaged.name).encode() + parts.content(damaged)[-100_000:]
        # In format 1 a part's name is its file's, of which a copy keeps the random start.
        return any((n if self._sealed else n[:16]).encode() in clues for n in self._parts)

    def held(self, failures: bool) -> RunSet:
        """Return the runs that have an outcome; with `failures`, also those that failed."""
        held = RunSet()
        for path, *_ in self._parts.values():
            rows = self._read(path, [POINT, "replicate", "error"])
            held.take(rows if failures else rows[~_failed(rows)])
        return held

    def runs(self, unsaved: Iterable[pd.DataFrame] = ()) -> Iterator[pd.DataFrame]:
        """Yield a row for each run, a part at a time: its outcome, or else its latest failure.

        Args:
            unsaved: Failures that are later than any in the folder.
        """
        seen, failing = RunSet(), []
        for path, *_ in self._parts.values():
            rows = self._read(path)
            if (failed := _failed(rows)).any():
                failing.append(path)
            yield seen.take(rows[~failed])
        yield from map(seen.take, unsaved)
        for path in failing:
            yield seen.take(self._read(path, [POINT, "replicate", "seed", "error"]))

    def steps(self) -> Iterator[pd.DataFrame]:
        """Yield the steps of each run, from the part that `runs` takes it from."""
        seen = RunSet()
        for name, (path, *_) in self._parts.items():
            rows = self._read(path, [POINT, "replicate", "error"])
            new = set(_runs(seen.take(rows[~_failed(rows)])))
            if new:
                steps = self._read(self._steps[name][0])
                yield steps if len(new) == len(rows) else steps[[r in new for r in _runs(steps)]]

    def _read(self, path: Path, columns: list[str] | None = None) -> pd.DataFrame:
        data = parts.content(path)
        if self._sealed and parts.notes(data, sealed=True) is None:
            raise InputError(f"{path} changed while it was read; try again")
        return parts.frame(data, columns)
