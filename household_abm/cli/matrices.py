"""What `inspect` shows of a contact matrix."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from household_abm.cli import terminal


def show(file: Path, options: Mapping[str, Any], *, as_json: bool) -> None:
    """Say which way round a matrix was read, and how many contacts each type has."""
    from household_abm.population.mixing import read_with

    matrix = read_with(file, options)
    labels, notes = list(map(str, matrix.index)), list(matrix.attrs["notes"])
    if as_json:
        rows = matrix.to_numpy().tolist()
        terminal.print_json(
            {"taken_for": "matrix", "labels": labels, "contacts": rows, "notes": notes}
        )
        return
    terminal.heading(f"{file.name}: taken for a contact matrix")
    totals = zip(labels, matrix.sum(axis=1), matrix.to_numpy().diagonal(), strict=True)
    terminal.table(
        [(label, f"{total:.3g}", f"{own:.3g}") for label, total, own in totals],
        ("type", "contacts", "with their own type"),
    )
    for note in notes:
        terminal.say(note)
