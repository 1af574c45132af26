"""Parquet files that carry their own name and checksum, whatever a copy of them is called."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from household_abm.errors import InputError
from household_abm.experiments.runs import POINT
from household_abm.experiments.sizes import RUNS
from household_abm.files.saving import replacing

_MARK = b"household-abm sha256:"
_BLANK = b"0" * 64


def write(path: Path, parameters: pd.DataFrame, rows: pd.DataFrame, study: str) -> None:
    """Write rows after their parameters, which are there for other readers of Parquet."""
    columns = (_column(*column) for column in (*parameters.items(), *rows.items()))
    fields, arrays = zip(*columns, strict=True)
    notes = {"parameters": json.dumps(list(parameters)), "study": study, "part": path.stem}
    schema = pa.schema(fields, notes | {"checksum": _MARK + _BLANK})
    buffer = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_arrays(arrays, schema=schema), buffer, compression="zstd")
    with replacing(path) as file:
        file.write(_sealed(buffer.getvalue().to_pybytes()))


def _sealed(data: bytes) -> bytes:
    """Put in the footer's checksum: that of every byte, with zeros in its own place.

    Parquet's own checksums leave out the footer and the headers of pages.
    """
    head, mark, tail = data.rpartition(_MARK)
    head, tail = head + mark, tail[len(_BLANK) :]
    return head + hashlib.sha256(head + _BLANK + tail).hexdigest().encode() + tail


def _column(name: str, values: pd.Series) -> tuple[Any, Any]:
    """Return a column for Parquet. Lists, tables and mixed values are kept as JSON."""
    if values.dtype != object:
        array = pa.array(values)
        return pa.field(name, array.type), array
    if all(value is None or isinstance(value, str) for value in values):
        return pa.field(name, pa.string()), pa.array(values, pa.string())
    texts = pa.array([json.dumps(value) for value in values], pa.string())
    return pa.field(name, pa.string(), metadata={"encoding": "json"}), texts


def content(path: Path) -> bytes:
    """Return a part's bytes. A file that cannot be opened now is not thereby damaged."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def notes(data: bytes, sealed: bool) -> Mapping[bytes, bytes] | None:
    """Return what a part says of itself, or None if it is damaged.

    Args:
        data: The part's bytes.
        sealed: Whether it has a checksum. In format 1 the only test is that it can be read.
    """
    if sealed:
        return pq.read_schema(pa.BufferReader(data)).metadata if _sealed(data) == data else None
    try:
        rows = frame(data)
        keys, replicates = rows[POINT], rows["replicate"].astype("int64")
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return None
    return {} if keys.notna().all() and replicates.between(0, RUNS).all() else None


def frame(data: bytes, columns: list[str] | None = None) -> pd.DataFrame:
    """Return a part's rows without their parameters; or those of `columns` that it has."""
    file = pq.ParquetFile(pa.BufferReader(data))
    schema = file.schema_arrow
    parameters = json.loads(schema.metadata[b"parameters"])
    names = [n for n in schema.names if n not in parameters and (not columns or n in columns)]
    table = file.read(names, use_threads=False)
    table.validate(full=True)
    rows = table.to_pandas(use_threads=False)
    for field in table.schema:
        if field.metadata:
            rows[field.name] = [json.loads(text) for text in rows[field.name]]
    return rows
