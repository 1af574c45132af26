"""Ids as text, and the account of what reading did with each row."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt
from household_abm.files.frames import Frame

JOINT = "\x1f"
"""Joins the parts of a key. No cell holds it."""


class ReadingWarning(UserWarning):
    """Some rows of a table were left out, or may not mean what they were taken to."""


class Report:
    """Notes on how tables were read. Those of dropped rows become warnings too."""

    def __init__(self, drop: bool) -> None:
        self.notes: list[str] = []
        self._drop, self._warnings = drop, list[str]()

    def read(self, frame: Frame, used: dict[str, Sequence[int]]) -> None:
        """Note which columns of a table were used for what."""
        roles = (f"{role} from {' + '.join(map(frame.label, c))}" for role, c in used.items() if c)
        header = "" if any(frame.names) else ", no header"
        self.notes += [
            f"{frame.source}: {len(frame):,} rows{header}; {', '.join(roles)}",
            *frame.notes,
        ]
        self._warnings += [note for note in frame.notes if note.endswith("comments")]

    def bad(self, place: str, cause: str) -> None:
        """Refuse some rows, or drop them if that was asked for."""
        if not self._drop:
            raise InputError(f"{place}: {cause}; correct that, or set drop_bad_rows")
        self.dropped(place, cause)

    def dropped(self, place: str, cause: str) -> None:
        """Note rows that are left out."""
        self.notes.append(f"{place}: {cause}; left out")
        self._warnings.append(self.notes[-1])

    def doubt(self, place: str, cell: str, what: str) -> None:
        """Warn of a name that may have been meant as a missing value."""
        self.notes.append(f"{place}: {cell} is taken as the name of one {what}; empty means none")
        self._warnings.append(self.notes[-1])

    def warn(self) -> None:
        """Warn the caller of the reading function."""
        for message in self._warnings:
            warnings.warn(message, ReadingWarning, stacklevel=3)


def columns_of(frame: Frame, given: Any, usual: Sequence[str], option: str) -> list[int]:
    """Return the column, or the columns, that an option names."""
    names = given if isinstance(given, list | tuple) else [given]
    return [at for name in names if (at := frame.find(name, usual, option)) is not None]


def option_names(*options: Any) -> list[str]:
    """Return the column names in some options, which mark a header row."""
    flat = [n for o in options for n in (o if isinstance(o, list | tuple) else [o])]
    return [name for name in flat if isinstance(name, str) and not name.isdecimal()]


def key_of(frame: Frame, columns: Sequence[int]) -> tuple[pa.Array, np.ndarray]:
    """Return each row's key, and whether any part of it is empty."""
    parts = [frame.column(at) for at in columns]
    empty = np.any([pc.equal(part, "").to_numpy(zero_copy_only=False) for part in parts], axis=0)
    return pc.binary_join_element_wise(*parts, pa.scalar(JOINT, parts[0].type)), empty


def codes(cells: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """Number the distinct cells as they first appear. Return the numbers, and those cells."""
    coded = cells.dictionary_encode()
    return coded.indices.to_numpy(), coded.dictionary


def shown(key: pa.Scalar) -> str:
    """Return a key as a message gives it."""
    return excerpt(key.as_py().replace(JOINT, ", "))
