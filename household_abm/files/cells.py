"""What the text of a cell means: a number, or a mark for no value."""

import math
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()
NO_VALUE = pa.array(["", "NA", "N/A", "NaN", "nan", "NULL", "null", "None", "#N/A", "."])
"""What programs write for an empty cell."""

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MISSING = re.compile(r"na|n/a|nan|null|none|inf|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ '’.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
"""A number whose one mark could part thousands or decimals."""
_PLAIN_SIGNS = {0x2212: "-"} | {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
"""The minus sign of print, and full-width digits."""


def number_in(cell: str, parts_thousands: Callable[[str], bool]) -> float | None:
    """Return the finite number in a cell, or None. The function is asked of a mark as in 1.250."""
    if not cell.isascii():
        cell = cell.translate(_PLAIN_SIGNS)
    grouped = _GROUPED.fullmatch(cell)
    if grouped and (not EITHER.fullmatch(cell) or parts_thousands(grouped[1])):
        cell = cell.replace(grouped[1], "")
    cell = cell.replace(",", ".")
    return float(cell) if _NUMBER.fullmatch(cell) and math.isfinite(float(cell)) else None


def decimal_marks(cells: pa.Array) -> set[str]:
    """Return the marks that some cell can only be using for decimals."""
    sure = r"^[+-]?((0?|[0-9]{4,})M[0-9]+|[0-9]+M([0-9]{1,2}|[0-9]{4,}))$"
    return {mark for mark in ".," if matches(cells, sure.replace("M", f"[{mark}]")).any()}


def is_missing(cell: str) -> bool:
    """Return whether a cell is a mark for a missing number, such as NA."""
    return bool(_MISSING.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, or stands where one should, and so is not a name."""
    if cell in ("", "%"):
        return False
    number = _NUMBER.fullmatch(cell.replace(",", "."))
    return bool(number) or not any(map(str.isalpha, cell)) or is_missing(cell)


def flags(array: pa.Array) -> np.ndarray:
    """Return Arrow's booleans as NumPy's."""
    return array.to_numpy(zero_copy_only=False, writable=True)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Return whether each cell holds a pattern."""
    return flags(pc.match_substring_regex(cells, pattern))


def numbered(cells: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """Number the distinct cells as they first appear. Return the numbers, and those cells."""
    coded = cells.dictionary_encode()
    return coded.indices.to_numpy(), coded.dictionary


def without_point(cells: pa.Array) -> pa.Array:
    """Return the cells with 7.0 written as 7."""
    return pc.replace_substring_regex(cells, r"^(-?[0-9]+)[.,]0{1,2}$", r"\1")
