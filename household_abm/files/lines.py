"""Delimited text as people save it, parted into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm import limits
from household_abm.errors import InputError
from household_abm.files.cells import TEXT, flags, is_missing, matches
from household_abm.files.memory import require_memory, require_table

DELIMITERS = "\t;|, "
EARLY = 200
"""Rows from which the delimiter and the header are told."""
_LETTER = re.compile(r"[^\W\deE]|(?<![0-9.])[eE]")
"""Any letter but the mark of an exponent."""
_SEPARATOR = "\x1f"


class Parted(NamedTuple):
    """The trimmed cells of each row, each row's line from 1, and the lines of comments."""

    rows: pa.Array
    lines: np.ndarray
    comments: np.ndarray
    delimiter: str


def part(text: str, source: str, delimiters: str, has_comments: bool) -> Parted:
    """Part the lines that are neither empty nor comments, by the best of some delimiters."""
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    limits.require(count := text.count("\n"), limits.ROWS, f"rows in {source}")
    early = [line[0] for line in islice(re.finditer("(?m)^.{0,100000}", text), 5 * EARLY)]
    declared = len(delimiters) > 1 and re.fullmatch(r'"?sep=(.)"?\W*', early[0], re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(early, delimiters)
    count = max(count - 2 * text.count("\n\n"), 0)
    require_table(source, count, count + text.count(delimiter) * (delimiter != " "), len(text))
    lines = pc.split_pattern(pa.array([text], TEXT), "\n").flatten()
    bare = pc.ascii_ltrim(lines, ' \t\v\f"' + delimiter * delimiter.isascii())
    filled, comment = flags(pc.not_equal(bare, "")), np.zeros(len(lines), bool)
    filled[0] &= not declared
    if has_comments and ("#" in text or "`" in text):
        comment = matches(lines, r'^[ \t"]*[#`]')
        comment[comment] = [_is_comment(line) for line in lines.filter(comment).to_pylist()]
    comments = np.flatnonzero(comment)[~matches(lines.filter(comment), "^```")] + 1
    numbers = np.flatnonzero(filled & ~comment)
    plain = lines.take(numbers)
    if delimiter == " ":
        rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(plain))
    else:
        rows = pc.split_pattern(plain, delimiter)
    padded = not text.isascii() or any(space in text for space in " \t\v\f")
    cells = pc.utf8_trim_whitespace(rows.flatten()) if padded else rows.flatten()
    if '"' in text:
        opened = flags(pc.starts_with(cells, '"'))
        quoted = cells.filter(opened)
        marks = text.count('"') - _quotes(lines.filter(comment | ~filled))
        if marks != 2 * len(quoted) or not matches(quoted, '^"[^"]*"$').all():
            # Some cell holds a delimiter, a quotation mark or a line break.
            if _SEPARATOR not in text and (rows := _split_around_quotes(plain, delimiter)):
                return Parted(rows, numbers + 1, comments, delimiter)
            size = 200 * len(plain) + 8 * len(cells) + 2 * len(text)
            require_memory(size, source, f"{len(plain):,} rows with quoted cells")
            found = dict(_records(lines.to_pylist(), filled & ~comment, delimiter, source))
            rows = pa.array(list(found.values()), pa.large_list(TEXT))
            return Parted(rows, np.array(list(found), int), comments, delimiter)
        cells = pc.ascii_trim(cells, '"')
        cells = pc.utf8_trim_whitespace(cells) if padded else cells
    rows = pa.LargeListArray.from_arrays(rows.offsets.cast(pa.int64()), cells)
    return Parted(rows, numbers + 1, comments, delimiter)


def _split_around_quotes(lines: pa.Array, delimiter: str) -> pa.Array | None:
    """Part lines at the delimiters outside quotes, or return None if a line is not whole cells."""
    if delimiter not in "\t;|,":
        return None
    cell = f'( *"([^"]|"")*" *|[^"{delimiter}]*)'
    quoted = lines.filter(pc.match_substring(lines, '"'))
    if not matches(quoted, f"^{cell}([{delimiter}]{cell})*$").all():
        return None
    _, offsets, data = lines.buffers()
    text = np.frombuffer(data, np.uint8).copy()
    inside = np.logical_xor.accumulate(text == ord('"'))
    text[(text == ord(delimiter)) & ~inside] = ord(_SEPARATOR)
    marked = pa.Array.from_buffers(TEXT, len(lines), [None, offsets, pa.py_buffer(text)])
    rows = pc.split_pattern(marked, _SEPARATOR)
    cells = pc.utf8_trim_whitespace(rows.flatten())
    opened = pc.starts_with(cells, '"')
    inner = pc.replace_substring(pc.utf8_slice_codeunits(cells.filter(opened), 1, -1), '""', '"')
    cells = pc.replace_with_mask(cells, opened, pc.utf8_trim_whitespace(inner))
    return pa.LargeListArray.from_arrays(rows.offsets.cast(pa.int64()), cells)


def _quotes(lines: pa.Array) -> int:
    return pc.sum(pc.count_substring(lines, '"')).as_py() or 0


def _is_comment(line: str) -> bool:
    line = line.lstrip(' \t"')
    return line.startswith(("#", "```")) and not is_missing(re.split(r'[\t;|, "]', line)[0])


def _delimiter(lines: list[str], delimiters: str) -> str:
    """Return the first delimiter that parts most of the early rows of numbers."""
    if len(delimiters) == 1:
        return delimiters
    filled = (line for line in lines if line.strip(DELIMITERS + '"') and not _is_comment(line))
    sample = [re.sub(r" +%", "%", line) for line in islice(filled, EARLY)]
    sample = [line for line in sample if not _LETTER.search(line)] or sample
    fractions = all(re.fullmatch(r"\s*0(,[0-9]+([eE]-[0-9]+)?)?\s*", line) for line in sample)
    if fractions and not re.fullmatch(r"[^\W\d][\w.]*,[^\W\d][\w.]*", lines[0]):
        return ";"  # One column with decimal commas, unless a header names two.
    sample = [re.sub(r'"[^"]*"', "cell", line) for line in sample]
    for delimiter in delimiters:
        parted = sum(delimiter in line.strip().strip(DELIMITERS) for line in sample)
        if 2 * parted > len(sample):
            return delimiter
    return next((mark for mark in "\t;" if any(mark in line for line in sample)), ",")


def _records(
    lines: list[str], starts_row: np.ndarray, delimiter: str, source: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the line on which it starts."""
    start = 0

    def feed() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(lines, 1):
            if start or starts_row[number - 1]:
                start = start or number
                yield (line.strip() if delimiter == " " else line) + "\n"

    try:
        for record in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            yield start, [cell.strip() for cell in record]
            start = 0
    except csv.Error as error:
        raise InputError(f"{source}, line {start}: {error}; check the quotation marks") from None
