"""The data frames and matrices in one of R's files."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import rdata

Labels = dict[str, dict[Any, str]]


def tables_in(data: bytes, require: Callable[[float], None]) -> dict[str, tuple[Any, Labels]]:
    """Return each table by name, with the value labels of its columns.

    `require` is given the size of what the file only describes, such as 1:n.
    """
    labels_of: dict[int, dict[Any, str]] = {}

    def sequence(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            require(2 * state.value[0])
            return expand(state)

        return checked

    def labelled(values: Any, attributes: Any) -> Any:
        named = attributes["labels"]
        if hasattr(named, "coords"):
            names = named.coords[named.dims[0]].values.tolist()
            labels_of[id(values)] = dict(zip(named.values.tolist(), names, strict=True))
        return values

    def frame(columns: Any, attributes: Any) -> Any:
        labels = {str(n): labels_of.pop(id(c)) for n, c in columns.items() if id(c) in labels_of}
        return _Found((rdata.conversion.dataframe_constructor(columns, attributes), labels))

    compact = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    compact |= {name: sequence(f) for name, f in compact.items() if name.startswith(b"compact")}
    saved = data.startswith(b"RD")
    parsed = rdata.parser.parse_data(
        data, altrep_constructor_dict=compact, extension=".rda" if saved else ".rds"
    )
    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": frame,
        "haven_labelled": labelled,
        "Date": lambda days, _: _spelt(days, "D", "%Y-%m-%d"),
        "POSIXct": lambda seconds, _: _spelt(seconds, "s", "%Y-%m-%dT%H:%M:%S"),
    }
    return _flattened("", rdata.conversion.convert(parsed, constructors, default_encoding="utf-8"))


def _spelt(since_1970: Any, unit: str, form: str) -> Any:
    times = pd.to_datetime(np.ma.filled(since_1970 * 1.0, np.nan), unit=unit)
    return times.strftime(form).fillna("").to_numpy(str)


class _Found(tuple):
    """A data frame and its labels."""


def _flattened(name: str, value: Any) -> dict[str, tuple[Any, Labels]]:
    if isinstance(value, _Found):
        return {name: value}
    if isinstance(value, dict):
        inner = (_flattened(f"{name}${key}".lstrip("$"), one) for key, one in value.items())
        return {key: one for found in inner for key, one in found.items()}
    if getattr(value, "ndim", 0) != 2:
        return {}
    matrix = value.to_pandas() if hasattr(value, "to_pandas") else pd.DataFrame(value)
    has_names = not isinstance(matrix.index, pd.RangeIndex)
    return {name: (matrix.rename_axis(index="" if has_names else None), {})}
