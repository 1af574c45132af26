"""From results in any order to a table with parameters, whole or a piece at a time."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from household_abm.errors import InputError
from household_abm.experiments.runs import OUTCOMES, POINT
from household_abm.values.names import Name

_PIECE = 50_000
"""Rows that are sorted in memory at once."""


class Layout:
    """The points of a table in order, with their parameters. A key may come more than once."""

    def __init__(self, keys: Sequence[str], values: Sequence[Mapping[str, Any]]) -> None:
        codes, distinct = pd.factorize(np.array(keys, object))
        self._keys = pd.Index(distinct, dtype=object)
        self._places = np.argsort(codes, kind="stable")
        self._counts = np.bincount(codes)
        self._starts = self._counts.cumsum() - self._counts
        self._parameters = pd.DataFrame(list(values), dtype=object)
        for name, column in self._parameters.items():
            # None must not become NaN, which no model would take back, nor a Name plain text.
            if not column.hasnans and not any(isinstance(value, Name) for value in column):
                self._parameters[name] = pd.Series(column.tolist())

    def table(self, tables: Iterable[pd.DataFrame], time_series: bool = False) -> pd.DataFrame:
        """Return results with their parameters, by point and then by replicate."""
        rows = self._placed(tables)
        rows = rows.iloc[np.lexsort((rows["replicate"].to_numpy(int), rows[POINT].to_numpy()))]
        return self._finished(rows, _first_values(rows, np.arange(len(rows))), time_series)

    def pieces(self, tables: Iterable[pd.DataFrame], replicates: int) -> Iterator[pd.DataFrame]:
        """Yield the rows of `table` in pieces, sorting them through temporary files."""
        try:
            with tempfile.TemporaryDirectory(prefix="household-abm-") as folder:
                firsts: dict[str, float] = {}
                for rows in map(self._placed, _gathered(tables)):
                    rows.index = rows[POINT].to_numpy() * replicates + rows["replicate"].to_numpy()
                    for name, first in _first_values(rows, rows.index.to_numpy()).items():
                        firsts[name] = min(first, firsts.get(name, first))
                    for piece, some in rows.groupby(rows.index // _PIECE):
                        with Path(folder, f"{piece:020}").open("ab") as file:
                            pickle.dump(some, file)
                for path in sorted(Path(folder).iterdir()):
                    yield self._finished(pd.concat(_unpickled(path)).sort_index(), firsts, False)
        except OSError as error:
            raise InputError(
                f"could not sort the rows in a temporary folder: {error.strerror}; "
                "set TMPDIR to a folder with room"
            ) from None

    def _placed(self, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        """Return each row once for each place of its point, with that place for the key."""
        tables = [table for table in tables if len(table)]
        rows = pd.concat(tables or [pd.DataFrame(columns=[POINT, "replicate"])], ignore_index=True)
        codes = self._keys.get_indexer(rows[POINT].astype(object))
        counts = np.where(codes < 0, 0, self._counts[codes])
        source = np.repeat(np.arange(len(rows)), counts)
        copy = np.arange(len(source)) - (counts.cumsum() - counts)[source]
        return rows.iloc[source].assign(**{POINT: self._places[self._starts[codes[source]] + copy]})

    def _finished(
        self, rows: pd.DataFrame, firsts: Mapping[str, float], time_series: bool
    ) -> pd.DataFrame:
        parameters = self._parameters.iloc[rows[POINT].to_numpy()].reset_index(drop=True)
        first = ["replicate", "seed", *(() if time_series else OUTCOMES)]
        # Runs end in any order, and may differ in their columns.
        rest = [name for name in firsts if name not in (*first, POINT, "error", *parameters)]
        rest.sort(key=firsts.__getitem__)
        rows = rows.reindex(columns=[*first, *rest, *(() if time_series else ["error"])])
        rows = rows.reset_index(drop=True).infer_objects()
        if not time_series:
            rows["error"] = rows["error"].astype("string")
            rows["extinct"] = rows["extinct"].astype("boolean" if rows["extinct"].hasnans else bool)
            rows["mean_prevalence"] = rows["mean_prevalence"].astype(float)
        return pd.concat([parameters, rows], axis=1)


def _first_values(rows: pd.DataFrame, numbers: np.ndarray) -> dict[str, float]:
    """Return the number of each column's first row with a value."""
    known = np.where(rows.notna().to_numpy(bool), numbers[:, None], np.inf)
    return dict(zip(rows.columns, known.min(axis=0, initial=np.inf), strict=True))


def _gathered(tables: Iterable[pd.DataFrame]) -> Iterator[list[pd.DataFrame]]:
    waiting, count = [], 0
    for table in tables:
        waiting.append(table)
        if (count := count + len(table)) >= _PIECE:
            yield waiting
            waiting, count = [], 0
    if count:
        yield waiting


def _unpickled(path: Path) -> Iterator[pd.DataFrame]:
    with path.open("rb") as file:
        while file.peek(1):
            yield pickle.load(file)
