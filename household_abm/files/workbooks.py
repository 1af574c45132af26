"""A sheet of an xlsx, xls or ods workbook as delimited text."""

import csv
import datetime
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import IO, Any
from xml.etree import ElementTree
from zipfile import ZipFile

from household_abm.errors import first_few
from household_abm.files.memory import require_memory, require_table
from household_abm.files.merged_cells import Block, unmerge
from household_abm.files.sources import File
from household_abm.files.tables import Caveat
from household_abm.files.typed import spell

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ISO_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?")
_MERGED = re.compile(rb"""mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s([^<>]*)>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<]*<[^<>]*>)\s*"
    rb"(<(?:\w+:)?(?:v|is)\b[^<>]*>([^<]*))?"
)
"""The attributes of a cell with a formula, the element of its value, and the text in that."""


@dataclass
class _Sheet:
    """A sheet's rows. Its other cells are known once those have been read.

    Attributes:
        unsaved: Formulas whose values are not in the file.
    """

    rows: Iterable[Any] = ()
    merged: list[Block] = field(default_factory=list)
    unsaved: list[Block] = field(default_factory=list)
    durations: list[Block] = field(default_factory=list)


def read_xlsx(file: File, archive: ZipFile) -> str:
    """Return the sheet that is wanted of an xlsx file."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
    parts = (archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml"))
    stale = any(re.search(rb"fullCalcOnLoad=.(1|true)", part) for part in parts)

    def rows(stored: Any, sheet: _Sheet) -> Iterator[Any]:
        stored.reset_dimensions()  # some programs write wrong ones, which would cut rows off
        yield from stored.iter_rows(values_only=True)
        with stored._get_source() as xml:
            _scan_xlsx(xml, sheet, stale)

    sheets = {stored.title: _Sheet() for stored in book.worksheets}
    for name, sheet in sheets.items():
        sheet.rows = rows(book[name], sheet)
    return _chosen(file, sheets)


def _scan_xlsx(xml: IO[bytes], sheet: _Sheet, stale: bool) -> None:
    """Find the merged cells and unsaved formulas, which openpyxl does not tell as it streams.

    A program that cannot calculate may save 0 for every formula, and mark the book as `stale`.
    """
    from openpyxl.utils import range_boundaries

    def block(cells: bytes) -> Block:
        left, top, right, bottom = range_boundaries(cells.decode())
        return Block(top - 1, left - 1, bottom - 1, right - 1)

    rest, zeros = b"", list[Block]()
    while text := rest + (piece := xml.read(2**22)):
        end = text.rfind(b"row>") + 1 if piece else len(text)
        text, rest = text[:end], text[end:]
        sheet.merged += map(block, _MERGED.findall(text))
        has_formulas = re.search(rb"<f\b", text) or b":f>" in text
        for attributes, element, value in _FORMULA.findall(text) if has_formulas else ():
            saved = value.strip() or (element and b"tr" in attributes)  # A text can be empty.
            stale &= value == b"0" or not saved
            if (stale or not saved) and (cell := re.search(rb"\br=.(\w+)", attributes)):
                (zeros if saved else sheet.unsaved).append(block(cell[1]))
    sheet.unsaved += zeros * stale


def read_xls(file: File) -> str:
    """Return the sheet that is wanted of an xls file."""
    return _from_calamine(file, {})


def read_ods(file: File, archive: ZipFile) -> str:
    """Return the sheet that is wanted of an ods file.

    A few bytes can ask for a million repeats of a row. The allowance of memory is generous, because
    Calamine ends the process if that runs out.
    """
    sheets, sheet = {}, _Sheet()
    total = rows = height = width = size = 0
    for _, part in ElementTree.iterparse(archive.open("content.xml")):
        if part.tag == f"{_TABLE}table-row":
            top, repeats = rows, int(part.get(f"{_TABLE}number-rows-repeated", 1))
            rows += repeats
            spans = [int(cell.get(f"{_TABLE}number-columns-repeated", 1)) for cell in part]
            for end, span, cell in zip(accumulate(spans), spans, part, strict=True):
                if len(cell) or any("value" in name for name in cell.attrib):
                    height, width = rows, max(width, end)
                    text = max(map(len, ("".join(cell.itertext()), *cell.attrib.values())))
                    size += repeats * span * (120 + 8 * text)
                    down = int(cell.get(f"{_TABLE}number-rows-spanned", 1)) - 1
                    across = int(cell.get(f"{_TABLE}number-columns-spanned", 1)) - 1
                    if down or across:
                        sheet.merged.append(Block(top, end - span, top + down, end - span + across))
                elif cell.get(f"{_TABLE}formula"):
                    sheet.unsaved.append(Block(top, end - span, rows - 1, end - 1))
            part.clear()
        elif part.tag == f"{_TABLE}table":
            sheets[part.get(f"{_TABLE}name", "")], sheet = sheet, _Sheet()
            total, rows, height, width = total + height * width, 0, 0, 0
    file.require(total)
    require_memory(size + 130 * total, file.name, f"{total:,} cells")
    return _from_calamine(file, sheets)


def _from_calamine(file: File, of_ods: Mapping[str, _Sheet]) -> str:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))

    def rows(name: str, sheet: _Sheet) -> Iterator[Any]:
        stored = book.get_sheet_by_name(name)
        height, width = stored.end or (0, 0)
        file.require((height + 1) * (width + 1))
        sheet.merged += (Block(*first, *last) for first, last in stored.merged_cell_ranges or ())
        cells = stored.to_python(skip_empty_area=False)
        yield from _with_durations(cells) if of_ods else cells

    sheets = {name: of_ods.get(name, _Sheet()) for name in book.sheet_names}
    for name, sheet in sheets.items():
        sheet.rows = rows(name, sheet)
    return _chosen(file, sheets)


def _with_durations(rows: list[list[Any]]) -> list[list[Any]]:
    """Mend the durations of ods, which Calamine gives as times of day if it can, else as text."""
    columns = set()
    for row in rows:
        for at, cell in enumerate(row):
            found = isinstance(cell, str) and _ISO_DURATION.fullmatch(cell)
            if found and any(found.groups()[1:]):
                days, hours, minutes, seconds = (float(x or 0) for x in found.groups()[1:])
                length = datetime.timedelta(days, seconds, hours=hours, minutes=minutes)
                row[at] = -length if found[1] else length
                columns.add(at)
    midnight = datetime.datetime.min
    for at in columns:
        for row in rows:
            if isinstance(row[at], datetime.time):
                row[at] = datetime.datetime.combine(midnight, row[at]) - midnight
    return rows


def _chosen(file: File, sheets: Mapping[str, _Sheet]) -> str:
    """Return the sheet that is wanted, or else the only one that is not empty."""
    if file.sheet is not None:
        sheet = file.choose("sheets", sheets)
        text = _text(file, _spelt(sheet))
    else:
        texts = {name: (_text(file, _spelt(sheet)), sheet) for name, sheet in sheets.items()}
        text, sheet = file.choose("sheets", {n: x for n, x in texts.items() if x[0].strip(',\n "')})
    if sheet.durations:
        cause = f"durations, as in cell {sheet.durations[0]}, were read as days"
        file.notes.append(f"{file.name}: {cause}")
    if sheet.unsaved:
        cause = (
            f"no value is saved for the formula in {first_few(sheet.unsaved, 5)}, so it is read "
            "as empty or 0; open the file in a spreadsheet, recalculate it and save it"
        )
        file.notes.append(Caveat(f"{file.name}: {cause}"))
    if not sheet.merged:
        return text
    require_table(file.name, count := text.count("\n"), count + text.count(","), len(text))
    rows = list(csv.reader(io.StringIO(text)))
    unmerge(rows, sheet.merged, file)
    return _text(file, rows)


def _spelt(sheet: _Sheet) -> Iterator[list[str]]:
    for top, row in enumerate(sheet.rows):
        if not sheet.durations and datetime.timedelta in (kinds := list(map(type, row))):
            left = kinds.index(datetime.timedelta)
            sheet.durations.append(Block(top, left, top, left))
        yield [" ".join(spell(cell).splitlines()) for cell in row]


def _text(file: File, rows: Iterable[list[str]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(row)
        file.require(text.tell())
    return text.getvalue()
