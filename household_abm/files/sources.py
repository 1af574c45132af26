"""A file's bytes, unpacked and within a limit, and the text in them."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from household_abm import limits
from household_abm.errors import InputError, LimitError, OptionNeeded, excerpt
from household_abm.files.memory import require_memory

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY": bz2, rb"\xfd7zXZ": lzma}
_BINARY = (b"\x1f\x8b", b"%PDF")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_CONTROLS = bytes([*range(9), *range(14, 32)])
_PIECE = 2**24


class File(NamedTuple):
    """A file's bytes, the sheet that is wanted of it, and the notes on reading it."""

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
        """Raise `LimitError` if so many bytes are past the limit."""
        require_size(size, self.limit, self.name)


def name_of(source: Any) -> str:
    """Return what messages call a source."""
    if not isinstance(source, str | os.PathLike):
        return "the table"
    name = os.fspath(source)
    return name if name.isprintable() and len(name) <= 300 else excerpt(name)


def bytes_of(path: str | os.PathLike[str], limit: int) -> bytes:
    """Return a file's contents, unpacked if it is gzip, bzip2 or xz."""
    limits.require_file(path)
    name, limit = name_of(path), limits.current(limit)
    try:
        with Path(path).expanduser().open("rb") as file:
            require_size(os.fstat(file.fileno()).st_size, limit, name)
            packed = (kind for start, kind in _PACKED.items() if re.match(start, file.peek(8)))
            return read_up_to(next((kind.open(file) for kind in packed), file), limit, name)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot read the file ({cause})") from None


def read_up_to(file: Any, limit: int, name: str) -> bytes:
    """Read an open file, and stop as soon as it passes the limit."""
    data = io.BytesIO()
    while piece := file.read(min(_PIECE, limit + 1)):
        data.write(piece)
        require_size(data.tell(), limit, name)
        require_memory(2 * data.tell(), name, f"the first {data.tell():,} bytes, unpacked,")
    return data.getvalue()


def require_size(size: float, limit: int, name: str) -> None:
    """Raise `LimitError` if a file's contents are past the limit."""
    if size > limit:
        raise LimitError(f"{name}: the file is past the limit of {limit:,} bytes, unpacked")


def decode(data: bytes, name: str, notes: list[str]) -> str:
    """Return the text in some bytes. A guess at the encoding is added to `notes`."""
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
