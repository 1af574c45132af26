"""Tables that are safe to open in a spreadsheet."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def inert(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return a copy in which `'` leads any cell or header that a spreadsheet would run."""
    safe = table.copy()
    for column in table.columns:
        if table[column].dtype.kind == "O":
            safe[column] = table[column].map(_cell)
    return safe.rename(columns=_cell)


def _cell(cell: Any) -> Any:
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell
