"""Output files: checked before the work starts, and written whole or not at all."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from household_abm.cli import terminal
from household_abm.errors import InputError
from household_abm.files.saving import real_path, replacing
from household_abm.files.spreadsheets import inert

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

TABLE_FORMATS = (".csv",)
FIGURE_FORMATS = (".png", ".svg", ".pdf")


def check_output(option: str, path: Path | None, formats: Sequence[str]) -> None:
    """Raise `InputError` unless `path` is absent or can be written in one of `formats`."""
    if path is None:
        return
    if path.suffix.lower() not in formats:
        raise InputError(f"{option} {path}: the name must end in {' or '.join(formats)}")
    try:
        target = real_path(path)
        if not target.parent.is_dir():
            raise InputError(f"{option} {path}: there is no folder {target.parent}; make it first")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"{option} {path}: is a folder or read-only; choose another name")
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"{option} {path}: cannot write there ({error.strerror})") from None


def check_not_input(option: str, path: Path | None, values: Iterable[Any]) -> None:
    """Raise `InputError` if `path` is a file that one of the parameter `values` names."""
    for value in values:
        if isinstance(value, Mapping):
            check_not_input(option, path, value.values())
        if path and isinstance(value, str | Path) and real_path(value) == real_path(path):
            raise InputError(f"{option} {path}: the model reads this file; choose another name")


def save_table(table: "pd.DataFrame", path: Path) -> None:
    """Write `table` as CSV, with no text that a spreadsheet would run as a formula."""
    save_pieces([table], path)


def save_pieces(pieces: Iterable["pd.DataFrame"], path: Path) -> None:
    """Write tables that have the same columns as one, holding one at a time."""
    with _replacing(path) as file:
        for at, piece in enumerate(pieces):
            inert(piece).to_csv(file, header=at == 0, index=False, lineterminator="\n")


def save_figure(figure: "Figure", path: Path) -> None:
    """Write `figure` in the format that the end of `path` names."""
    with _replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    with replacing(path) as file:
        yield file
    terminal.tell(f"Saved {path}")
