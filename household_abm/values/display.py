"""Objects that show as a short table in a notebook."""

from collections.abc import Mapping
from html import escape
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from household_abm.errors import excerpt

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _MOST_COLUMNS, _MOST_LETTERS = 40, 12, 100
# Without these classes, a notebook reads what lies between two dollar signs as a formula.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'


class Shown:
    """What a notebook shows as a heading, a table and some lines below it."""

    def _heading(self) -> str:
        return ""

    def _shown(self) -> "pd.DataFrame | list[pd.DataFrame] | Mapping[str, Any]":
        """Return one or more tables, or values by their labels."""
        raise NotImplementedError

    def _lines(self) -> list[str]:
        return []

    def _repr_html_(self) -> str | None:
        try:
            heading, table = self._heading(), _table(self._shown())
            lines = "".join(f"<p>{escape(line)}</p>" for line in self._lines())
        except Exception:  # Such as from a half-built model. The notebook then shows the repr.
            return None
        above = f"<p><b>{escape(heading)}</b></p>" if heading else ""
        return _FRAME.format(above + table + lines)


class Printed(Shown):
    """A result whose `repr` is its table and lines too."""

    def _shown(self) -> "pd.DataFrame":
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join([self._shown().to_string(float_format=_short), *self._lines()])


def cell(value: Any) -> str:
    """Return a value as short text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return _short(float(value))
    if isinstance(value, str) and len(value) <= _MOST_LETTERS:
        return value
    return excerpt(value)


def printable(text: str) -> str:
    """Return text with an escape for each control character, which a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _table(shown: "pd.DataFrame | list[pd.DataFrame] | Mapping[str, Any]") -> str:
    if isinstance(shown, list):
        return "".join(table.to_html() for table in shown)
    if not isinstance(shown, Mapping):
        return shown.to_html(float_format=_short, max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS)
    rows = list(shown.items())
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [("...", f"{len(rows) - _MOST_ROWS:,} more")]
    cells = (f"<tr><th>{escape(cell(k))}</th><td>{escape(cell(v))}</td></tr>" for k, v in rows)
    return f"<table>{''.join(cells)}</table>" if rows else ""
