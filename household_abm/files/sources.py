"""Any file or DataFrame as delimited text, so that one reader serves every format."""

import codecs
import csv
import datetime
import gzip
import io
import os
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path
from typing import Any

from household_abm import limits
from household_abm.errors import InputError, LimitError, excerpt

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZIP, _GZIP, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"PAR1"
_BINARY = (_GZIP, b"\xd0\xcf\x11\xe0", b"%PDF")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_CONTROLS = bytes([*range(9), *range(14, 32)])
_PIECE = 2**24


def name_of(source: Any) -> str:
    """Return what messages call a source."""
    if not isinstance(source, str | os.PathLike):
        return "the table"
    name = os.fspath(source)
    return name if name.isprintable() and len(name) <= 300 else excerpt(name)


def text_of(source: Any, byte_limit: int, notes: list[str]) -> tuple[str, str | None]:
    """Return a table's text, and its delimiter where the format settles that.

    A guess at the encoding is added to `notes`.
    """
    name = name_of(source)
    if hasattr(source, "itertuples"):
        return _from_frame(source), ","
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected the path of a file or a DataFrame, not {excerpt(source)}")
    data = bytes_of(source, byte_limit)
    if data.startswith((_ZIP, _PARQUET)):
        convert = _from_workbook if data.startswith(_ZIP) else _from_parquet
        try:
            return convert(data, name, byte_limit), ","
        except InputError:
            raise
        except Exception as error:  # Each library has its own family of errors for a bad file.
            cause = excerpt(str(error))
            raise InputError(f"{name}: not a readable table ({cause}); save it as CSV") from None
    return _decode(data, name, notes), None


def bytes_of(path: str | os.PathLike[str], limit: int) -> bytes:
    """Return a file's contents, unpacked if it is gzip."""
    limits.require_file(path)
    name, limit = name_of(path), limits.current(limit)
    try:
        with Path(path).expanduser().open("rb") as file:
            _require(os.fstat(file.fileno()).st_size, limit, name)
            if not file.peek(2).startswith(_GZIP):
                return _read_up_to(file, limit, name)
            return _read_up_to(gzip.GzipFile(fileobj=file), limit, name)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot read the file ({cause})") from None


def _read_up_to(file: Any, limit: int, name: str) -> bytes:
    data = io.BytesIO()
    while piece := file.read(min(_PIECE, limit + 1)):
        data.write(piece)
        _require(data.tell(), limit, name)
    return data.getvalue()


def _require(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise LimitError(f"{name}: the file is past the limit of {limit:,} bytes, unpacked")


def _decode(data: bytes, name: str, notes: list[str]) -> str:
    if data.isascii() and len(data.translate(None, _CONTROLS)) == len(data) and data[:4] != b"%PDF":
        return data.decode()
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in () if data.startswith(_BINARY) else encodings or ("utf-8", "cp1252"):
        try:
            text = re.sub(f"[{''.join(map(chr, _INVISIBLE))}]", "", data.decode(encoding))
        except UnicodeDecodeError:
            continue
        if not re.search(r"[\x00-\x08\x0e-\x1f]", text):
            if encoding == "cp1252":
                notes.append(f"{name}: not UTF-8, so its letters were read as Windows-1252")
            return re.sub("[\xa0\u2009\u202f]", " ", unicodedata.normalize("NFC", text))
    raise InputError(f"{name}: the file is not text that can be read; save it as CSV in UTF-8")


def _from_frame(frame: Any) -> str:
    import pyarrow as pa

    if indexed := [name for name in frame.index.names if name is not None]:
        frame = frame.reset_index(indexed, allow_duplicates=True)
    columns = []
    for _, column in frame.items():
        try:
            columns.append(pa.array(column, from_pandas=True).cast(pa.string()))
        except pa.ArrowException:
            columns.append(pa.array(column.map(_spell).where(column.notna(), ""), pa.string()))
    return _from_arrow(pa.table(columns, [str(name) for name in frame.columns]))


def _from_arrow(table: Any) -> str:
    from pyarrow import csv as arrow_csv

    text = io.BytesIO()
    arrow_csv.write_csv(table, text)
    return text.getvalue().decode()


def _from_parquet(data: bytes, name: str, limit: int) -> str:
    import pyarrow as pa
    from pyarrow import parquet

    file, limit = parquet.ParquetFile(io.BytesIO(data)), limits.current(limit)
    _require(2 * file.metadata.num_rows * file.metadata.num_columns, limit, name)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    _require(sum(group.total_byte_size for group in groups), limit, name)
    kept = [column for column in file.schema_arrow.names if not column.startswith("__index_level")]
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=4096, columns=kept):
        batches.append(batch)
        _require(size := size + batch.nbytes, limit, name)
    return _from_arrow(pa.Table.from_batches(batches)) if batches else ""


def _from_workbook(data: bytes, name: str, limit: int) -> str:
    import openpyxl

    limit = limits.current(limit)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _require(sum(entry.file_size for entry in archive.infolist()), limit, name)
    book, sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write wrong ones, which would cut rows off
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in sheet.iter_rows(values_only=True):
            writer.writerow([" ".join(_spell(cell).splitlines()) for cell in row])
            _require(text.tell(), limit, name)
        if text.getvalue().strip(',\n "'):
            sheets[sheet.title] = text.getvalue()
    if len(sheets) > 1:
        raise InputError(
            f"{name}: the sheets {excerpt(list(sheets))} all hold data; save the one to read alone"
        )
    return next(iter(sheets.values()), "")


def _spell(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return (
        cell.isoformat() if isinstance(cell, datetime.date) else "" if cell is None else str(cell)
    )
