"""Any file or DataFrame as delimited text, so that one reader serves every format."""

import csv
import datetime
import io
import os
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from itertools import accumulate
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.compute as pc

from household_abm import limits
from household_abm.errors import InputError, OptionNeeded, excerpt
from household_abm.files.memory import require_memory, require_table
from household_abm.files.sources import bytes_of, decode, name_of, read_up_to, require_size


class Content(NamedTuple):
    """A table as text.

    Attributes:
        delimiter: What parts the cells, if the format settles that.
        named: Whether the format has names for its columns, which are then the first line.
        labels: By column, the labels of its codes.
    """

    text: str
    delimiter: str | None = ","
    named: bool = False
    labels: Mapping[str, Mapping[str, str]] = {}


class _File(NamedTuple):
    data: bytes
    name: str
    limit: int
    sheet: Any
    notes: list[str]

    def choose(self, what: str, tables: Mapping[str, Any]) -> Any:
        """Return the only one of some tables, or that which `sheet` names or numbers."""
        names, sheet = list(tables), str(self.sheet)
        found = [name for name in names if self.sheet is None or name == sheet]
        found = found or [name for name in names if name.lower() == sheet.lower()]
        found = found or (names[int(sheet) - 1 : int(sheet)] if sheet.isdecimal() else [])
        if not names:
            raise InputError(f"{self.name}: there are no rows of data")
        if len(found) != 1:
            listed = ", ".join(map(excerpt, names[:20]))
            cause = "all hold data" if found else f"do not include {excerpt(self.sheet)}"
            raise OptionNeeded(
                f"{self.name}: the {what} {listed} {cause}; choose one with sheet, "
                f"as in sheet={excerpt(names[0])}",
                "sheet",
                names,
            )
        return tables[found[0]]

    def require(self, size: float) -> None:
        require_size(size, self.limit, self.name)


def content_of(source: Any, limit: int, sheet: Any, notes: list[str]) -> Content:
    """Return the table in a file or a DataFrame. A guess at the encoding is added to `notes`."""
    if isinstance(source, str | os.PathLike):
        data = bytes_of(source, limit)
        return _convert(_File(data, name_of(source), limits.current(limit), sheet, notes))
    if not hasattr(source, "itertuples"):
        raise InputError(f"expected the path of a file or a DataFrame, not {excerpt(source)}")
    if sheet is not None:
        raise InputError("a DataFrame has no sheets; drop sheet")
    return _from_frame(source)


def _convert(file: _File, zipped: bool = False) -> Content:
    found = (format for start, format in _FORMATS.items() if file.data.startswith(start))
    what, convert = next(found, ("text", None))
    if file.sheet is not None and convert not in (_from_zip, _from_calamine, _from_r):
        raise InputError(f"{file.name}: a {what} file has no sheets; drop sheet")
    if convert is None:
        return Content(decode(file.data, file.name, file.notes), None)
    try:
        with warnings.catch_warnings(action="ignore"):
            content = _from_zip(file, zipped) if convert is _from_zip else convert(file)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except ImportError as error:
        raise InputError(
            f"{file.name}: this {what} file needs {error.name}; install it with "
            "pip install pyreadstat rdata, which is our extra 'formats'"
        ) from None
    except BaseException as error:  # Each library has its own errors, and Rust's are no Exception.
        cause = excerpt(str(error))
        raise InputError(
            f"{file.name}: not a readable {what} file ({cause}); save it as CSV"
        ) from None
    file.require(len(content.text))
    return content


def _from_frame(frame: Any, labels: Mapping[str, Mapping[Any, str]] | None = None) -> Content:
    if indexed := [name for name in frame.index.names if name is not None]:
        frame = frame.reset_index(indexed, allow_duplicates=True)
    columns = []
    for _, column in frame.items():
        try:
            columns.append(_as_text(pa.array(column, from_pandas=True)))
        except (pa.ArrowException, OverflowError):
            spelt = column.astype(object).map(_spell).where(column.notna(), "")
            columns.append(pa.array(spelt, pa.string()))
    named = {}
    for name, of_codes in (labels or {}).items():
        uses = Counter(of_codes.values())  # Two schools can have one name.
        named[name] = {
            _spell(code).lower(): label.strip() + f" ({_spell(code)})" * (uses[label] > 1)
            for code, label in of_codes.items()
            if label.strip()
        }
    return _from_columns(columns, map(str, frame.columns))._replace(labels=named)


def _as_text(column: pa.Array) -> pa.Array:
    """Return a column as text, in which a whole number has all its digits."""
    text = column.cast(pa.string())
    if not pa.types.is_floating(column.type):
        return text
    whole = pc.and_(pc.equal(column, pc.floor(column)), pc.less(pc.abs(column), 2.0**53))
    return pc.if_else(whole, column.cast(pa.int64(), safe=False).cast(pa.string()), text)


def _from_columns(columns: list[pa.Array], names: Iterable[str]) -> Content:
    from pyarrow import csv as arrow_csv

    text = io.BytesIO()
    arrow_csv.write_csv(pa.table(columns, list(names)), text)
    return Content(text.getvalue().decode(), named=True)


def _from_parquet(file: _File) -> Content:
    from pyarrow import parquet

    stored = parquet.ParquetFile(io.BytesIO(file.data))
    file.require(2 * (rows := stored.metadata.num_rows) * stored.metadata.num_columns)
    groups = map(stored.metadata.row_group, range(stored.num_row_groups))
    file.require(sum(group.total_byte_size for group in groups))
    kept = [name for name in stored.schema_arrow.names if not name.startswith("__index_level")]
    require_table(file.name, rows, rows * len(kept))
    batches, size = [], 0
    for batch in stored.iter_batches(batch_size=4096, columns=kept):
        batches.append(batch)
        file.require(size := size + batch.nbytes)
    columns = pa.Table.from_batches(batches).columns if batches else []
    return _from_columns(list(map(_as_text, columns)), kept if batches else [])


def _from_zip(file: _File, zipped: bool = False) -> Content:
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        names = archive.namelist()
        if {"[Content_Types].xml", "mimetype"}.intersection(names):
            file.require(sum(entry.file_size for entry in archive.infolist()))
            if "mimetype" not in names:
                return _from_xlsx(file)
            cells, size = _ods_size(archive.open("content.xml"))
            file.require(cells)
            require_memory(size, file.name, f"{cells:,} cells")
            return _from_calamine(file)
        if zipped:
            raise InputError(f"{file.name}: holds another archive; unpack it first")
        shown = (n for n in names if not (os.path.basename(n) or ".").startswith("."))
        members = {name: name for name in shown}
        member = file.choose("files", members) if len(members) != 1 else next(iter(members))
        file.require(archive.getinfo(member).file_size)
        data = read_up_to(archive.open(member), file.limit, file.name)
    chosen = len(members) > 1 or str(file.sheet) == member
    return _convert(file._replace(data=data, sheet=None if chosen else file.sheet), zipped=True)


def _from_xlsx(file: _File) -> Content:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write wrong ones, which would cut rows off
    return _from_sheets(file, {s.title: s.iter_rows(values_only=True) for s in book.worksheets})


def _ods_size(content: Any) -> tuple[int, int]:
    """Return how many cells the sheets span, and the bytes of memory to allow for them.

    A few bytes can ask for a million repeats of a row. The allowance is generous, because Calamine
    ends the process if memory runs out.
    """
    table = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    total = rows = height = width = size = 0
    for _, part in ElementTree.iterparse(content):
        if part.tag == f"{table}table-row":
            rows += (repeats := int(part.get(f"{table}number-rows-repeated", 1)))
            spans = [int(cell.get(f"{table}number-columns-repeated", 1)) for cell in part]
            for end, span, cell in zip(accumulate(spans), spans, part, strict=True):
                if len(cell) or any("value" in name for name in cell.attrib):
                    height, width = rows, max(width, end)
                    text = max(map(len, ("".join(cell.itertext()), *cell.attrib.values())))
                    size += repeats * span * (120 + 8 * text)
            part.clear()
        elif part.tag == f"{table}table":
            total, rows, height, width = total + height * width, 0, 0, 0
    return total, size + 130 * total


def _from_calamine(file: _File) -> Content:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))

    def rows(name: str) -> Iterable[Any]:
        sheet = book.get_sheet_by_name(name)
        height, width = sheet.end or (0, 0)
        file.require((height + 1) * (width + 1))
        yield from sheet.to_python(skip_empty_area=False)

    return _from_sheets(file, {name: rows(name) for name in book.sheet_names})


def _from_sheets(file: _File, sheets: Mapping[str, Iterable[Any]]) -> Content:
    def spelt(rows: Iterable[Any]) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in rows:
            writer.writerow([" ".join(_spell(cell).splitlines()) for cell in row])
            file.require(text.tell())
        return text.getvalue()

    if file.sheet is not None:
        return Content(spelt(file.choose("sheets", sheets)))
    texts = {name: text for name, rows in sheets.items() if (text := spelt(rows)).strip(',\n "')}
    return Content(file.choose("sheets", texts))


def _from_readstat(reader: str) -> Callable[[_File], Content]:
    def convert(file: _File) -> Content:
        read = getattr(import_module("pyreadstat"), reader)
        about = read(io.BytesIO(file.data), metadataonly=True)[1]
        size = sum(max(width // 8, 2) for width in about.variable_storage_width.values()) or 1
        file.require(size * (rows := about.number_rows or 0))
        require_table(file.name, rows, rows * about.number_columns)
        frame, about = read(io.BytesIO(file.data), row_limit=file.limit // size + 1)
        file.require(size * len(frame))
        return _from_frame(frame, about.variable_value_labels)

    return convert


def _from_r(file: _File) -> Content:
    from household_abm.files.r_data import tables_in

    frame, labels = file.choose("tables", tables_in(file.data, file.require))
    return _from_frame(frame, labels)


def _spell(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return (
        cell.isoformat() if isinstance(cell, datetime.date) else "" if cell is None else str(cell)
    )


_FORMATS: dict[tuple[bytes, ...], tuple[str, Any]] = {
    # By the bytes with which a file starts.
    (b"PK\x03\x04", b"PK\x05\x06"): ("workbook or zip", _from_zip),
    (b"PAR1",): ("Parquet", _from_parquet),
    (b"\xd0\xcf\x11\xe0",): (".xls", _from_calamine),
    (b"<stata_dta>", *(bytes([v, order, 1]) for v in range(104, 116) for order in (1, 2))): (
        "Stata",
        _from_readstat("read_dta"),
    ),
    (b"$FL2", b"$FL3"): ("SPSS", _from_readstat("read_sav")),
    (b"X\n\0\0\0", b"B\n\2\0", b"B\n\3\0", b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"): (
        "R",
        _from_r,
    ),
}
