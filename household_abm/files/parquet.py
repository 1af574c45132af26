"""The table in a Parquet file, with the index and the header that pandas may have given it."""

import base64
import io
import re
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from household_abm.files.memory import require_table
from household_abm.files.sources import File
from household_abm.files.typed import from_arrow


def frame_in(file: File) -> pd.DataFrame:
    """Return a file's table. Its columns stay Arrow's, so that long integers keep their digits."""
    pa.array(pd.array([], "period[D]"))  # This makes pandas teach Arrow its types.
    stored = parquet.ParquetFile(io.BytesIO(file.data))
    file.require(2 * (rows := stored.metadata.num_rows) * stored.metadata.num_columns)
    groups = map(stored.metadata.row_group, range(stored.num_row_groups))
    file.require(sum(group.total_byte_size for group in groups))
    require_table(file.name, rows, rows * len(names := stored.schema_arrow.names))
    batches, size = [], 0
    for batch in stored.iter_batches(batch_size=4096):
        batches.append(batch)
        file.require(size := size + batch.nbytes)
    if not batches:
        return pd.DataFrame()
    table = pa.Table.from_batches(batches)
    meant = stored.schema_arrow
    if written := (stored.metadata.metadata or {}).get(b"ARROW:schema"):
        meant = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(written)))
    kinds = dict(zip(meant.names, meant.types, strict=True))
    columns = map(_series, table.columns, map(kinds.get, names))
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(names, axis=1)
    about = stored.schema_arrow.pandas_metadata or {}
    unnamed = [name for name in names if name.startswith("__index_level")]
    levels, indexed = [], set(unnamed)
    for level in about.get("index_columns", unnamed):
        if isinstance(level, dict):  # Evenly spaced numbers are only described.
            numbers = pd.RangeIndex(level["start"], level["stop"], level["step"])
            if len(numbers) == rows and level["name"] not in names:
                levels.append(numbers.rename(level["name"]))
        elif level in names:
            levels.append(pd.Index(frame[level]).rename(None if level in unnamed else level))
            indexed.add(level)
    frame = frame.drop(columns=list(indexed))
    frame.columns = [_heading(name, about.get("column_indexes", [])) for name in frame]
    return frame.set_index(levels) if levels else frame


def _series(column: pa.ChunkedArray, meant: pa.DataType | None) -> pd.Series:
    if isinstance(meant, pa.DictionaryType) and pa.types.is_temporal(meant.value_type):
        column = column.cast(meant.value_type)  # Arrow drops the unit and the zone of categories.
    return from_arrow(column)


def _heading(name: str, levels: list[dict[str, Any]]) -> Any:
    """Return the time that a column's name was before it was saved, or else the name."""
    kind = levels[0]["numpy_type"] if len(levels) == 1 else ""
    try:
        if period := re.fullmatch(r"period\[(.+)\]", kind):
            return pd.Period(name.split("/")[-1], period[1])
        return {"datetime64": pd.Timestamp, "timedelta64": pd.Timedelta}[kind.split("[")[0]](name)
    except (KeyError, ValueError):
        return name
