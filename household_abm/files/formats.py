"""Any file or DataFrame as delimited text, so that one reader serves every format."""

import io
import os
import warnings
import zipfile
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from household_abm import limits
from household_abm.errors import InputError, OptionNeeded, excerpt
from household_abm.files import workbooks
from household_abm.files.sources import File, bytes_of, decode, name_of, read_up_to
from household_abm.files.typed import as_text, columns_in, spell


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


def content_of(source: Any, limit: int, sheet: Any, notes: list[str]) -> Content:
    """Return the table in a file or a DataFrame. What was assumed is added to `notes`."""
    if isinstance(source, str | os.PathLike):
        data = bytes_of(source, limit)
        return _convert(File(data, name_of(source), limits.current(limit), sheet, notes))
    if isinstance(source, pd.Series):
        source = source.to_frame("" if source.name is None else source.name)
    if not hasattr(source, "itertuples"):
        raise InputError(f"expected the path of a file or a DataFrame, not {excerpt(source)}")
    if sheet is not None:
        raise InputError("a DataFrame has no sheets; drop sheet")
    return _from_frame(source, {}, name_of(source), notes)


def _convert(file: File, zipped: bool = False) -> Content:
    found = (format for start, format in _FORMATS.items() if file.data.startswith(start))
    what, convert = next(found, ("text", None))
    if file.sheet is not None and convert not in (_from_zip, _from_xls, _from_r):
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


def _from_frame(
    frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], source: str, notes: list[str]
) -> Content:
    from pyarrow import csv

    names, columns, timed = [], [], []
    for name, column in columns_in(frame):
        cells, has_durations = as_text(column)
        names.append(spell(name))
        columns.append(cells)
        timed += names[-1:] * has_durations
    if timed:
        notes.append(f"{source}: the durations in {', '.join(timed)} were read as days")
    named = {}
    for name, of_codes in labels.items():
        uses = Counter(of_codes.values())  # Two schools can have one name.
        named[name] = {
            spell(code).lower(): label.strip() + f" ({spell(code)})" * (uses[label] > 1)
            for code, label in of_codes.items()
            if label.strip()
        }
    csv.write_csv(pa.table(columns, names), text := io.BytesIO())
    return Content(text.getvalue().decode(), named=True, labels=named)


def _from_zip(file: File, zipped: bool = False) -> Content:
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        names = archive.namelist()
        if {"[Content_Types].xml", "mimetype"}.intersection(names):
            file.require(sum(entry.file_size for entry in archive.infolist()))
            read = workbooks.read_ods if "mimetype" in names else workbooks.read_xlsx
            return Content(read(file, archive))
        if zipped:
            raise InputError(f"{file.name}: holds another archive; unpack it first")
        shown = (n for n in names if not (os.path.basename(n) or ".").startswith("."))
        members = {name: name for name in shown}
        member = file.choose("files", members) if len(members) != 1 else next(iter(members))
        file.require(archive.getinfo(member).file_size)
        data = read_up_to(archive.open(member), file.limit, file.name)
    chosen = len(members) > 1 or str(file.sheet) == member
    try:
        return _convert(file._replace(data=data, sheet=None if chosen else file.sheet), zipped=True)
    except OptionNeeded:
        if len(members) == 1:
            raise
        raise InputError(f"{file.name}: {member} holds several tables; unpack it first") from None


def _from_xls(file: File) -> Content:
    return Content(workbooks.read_xls(file))


def _from_parquet(file: File) -> Content:
    from household_abm.files.parquet import frame_in

    return _from_frame(frame_in(file), {}, file.name, file.notes)


def _from_readstat(file: File) -> Content:
    from household_abm.files.stata_spss import frame_in

    return _from_frame(*frame_in(file), file.name, file.notes)


def _from_r(file: File) -> Content:
    from household_abm.files.r_data import frame_in

    return _from_frame(*frame_in(file), file.name, file.notes)


_FORMATS: dict[tuple[bytes, ...], tuple[str, Any]] = {
    # By the bytes with which a file starts.
    (b"PK\x03\x04", b"PK\x05\x06"): ("workbook or zip", _from_zip),
    (b"PAR1",): ("Parquet", _from_parquet),
    (b"\xd0\xcf\x11\xe0",): (".xls", _from_xls),
    (b"<stata_dta>", *(bytes([v, order, 1]) for v in range(104, 116) for order in (1, 2))): (
        "Stata",
        _from_readstat,
    ),
    (b"$FL2", b"$FL3"): ("SPSS", _from_readstat),
    (b"X\n\0\0\0", b"B\n\2\0", b"B\n\3\0", b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"): (
        "R",
        _from_r,
    ),
}
