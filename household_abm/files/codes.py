"""A study's own codes: those that `missing=` and `codes=` declare, and those that look missing."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt
from household_abm.files.cells import TEXT, matches, without_point
from household_abm.files.vocabulary import KEYS, column_key
from household_abm.values import checks

LOOKS_MISSING = (
    r"(?i)^(x+|[-–—?.*_]+|\.[a-z]|<?n[./]?a\.?>?|n\.?d\.?|nan|null|none|nil|#n/a|#[a-z/0]+[!?]|dk"
    r"|miss(ing)?|unk(nown)?|refused|blank|no (answer|data|response)|don.?t know|inapplicable"
    r"|not (applicable|available|known|stated|reported|recorded|done|tested)|niu)$"
)
_NUMERIC_CODE = r"^(-[0-9]+|0|9+|9+[678]|88+|777+)(\.0+)?$"
_OLDEST = 120


class Codes:
    """What to put in place of some cells.

    Args:
        missing: Values that stand for an empty cell, in any column or as a mapping by column.
        codes: By column, a mapping from values to what they stand for, or "lower" for lower case.
    """

    def __init__(self, missing: Any = None, codes: Any = None) -> None:
        self._anywhere = {} if isinstance(missing, Mapping) else _blanks(missing)
        self._by_column: dict[str, dict[str, str]] = {}
        self._lower, self._unmet = set[str](), dict[str, str]()
        for name, values in missing.items() if isinstance(missing, Mapping) else ():
            self._entry(name, "missing").update(_blanks(values))
        if not isinstance(codes, Mapping | None):
            raise InputError(f"codes must be a mapping, not {excerpt(codes)}")
        for name, values in (codes or {}).items():
            entry = self._entry(name, "codes")
            if isinstance(values, Mapping):
                entry.update({_spell(old).lower(): _spell(new) for old, new in values.items()})
            elif isinstance(values, str) and values == "lower":
                self._lower.add(column_key(str(name)))
            else:
                raise InputError("codes goes by column, as in {'type': {1: 'child', 2: 'adult'}}")

    def _entry(self, name: Any, option: str) -> dict[str, str]:
        self._unmet[column_key(str(name))] = f"{option} names {excerpt(name)}"
        return self._by_column.setdefault(column_key(str(name)), {})

    def meet(self, names: Iterable[str]) -> None:
        """Note that a table has columns with these names, numbers or roles."""
        for name in names:
            self._unmet.pop(name, None)

    def require_met(self) -> None:
        """Raise `InputError` if codes were given for a column that no table has."""
        for cause in self._unmet.values():
            raise InputError(f"{cause}, but there is no such column")

    def as_written(self, names: Iterable[str]) -> bool:
        """Return whether a column's entry is empty, which vouches for all its values."""
        return any(self._by_column.get(n) == {} and n not in self._lower for n in names)

    def swaps(self, names: list[str]) -> dict[str, str]:
        """Return the replacements in a column. Household 9 is missing only if named so."""
        is_key = any(name in KEYS for name in names[2:])
        found = {old: "" for old in self._anywhere if not (is_key and old.isdecimal())}
        return found | {k: v for name in names for k, v in self._by_column.get(name, {}).items()}

    def apply(self, names: list[str], cells: pa.Array, labels: Mapping[str, str]) -> pa.Array:
        """Return a column with its codes replaced, and else its values by their `labels`."""
        swaps = self.swaps(names)
        swaps = {code: swaps.get(label.lower(), label) for code, label in labels.items()} | swaps
        if swaps:
            found = pc.index_in(without_point(pc.utf8_lower(cells)), pa.array(list(swaps), TEXT))
            cells = pc.coalesce(pa.array(list(swaps.values()), TEXT).take(found), cells)
        return pc.utf8_lower(cells) if self._lower.intersection(names) else cells


def _spell(value: Any) -> str:
    if isinstance(value, Mapping) or checks.is_list(value):
        raise InputError(f"a code is a word or a number, not {excerpt(value)}")
    text = "" if value is None or value != value else str(value).strip()
    return re.sub(r"^(-?[0-9]+)\.0+$", r"\1", text)


def _blanks(values: Any) -> dict[str, str]:
    listed = values if checks.is_list(values) or isinstance(values, set) else [values]
    return {} if values is None else {_spell(value).lower(): "" for value in listed}


def suspects(cells: pa.Array, what: str) -> list[str]:
    """Return the values that look like codes for a missing value, given `what` they are."""
    tally = pc.value_counts(cells.filter(pc.not_equal(cells, "")))
    values, counts = tally.field("values"), tally.field("counts").to_numpy()
    found = values.filter(matches(values, LOOKS_MISSING)).to_pylist()
    if matches(values, "^([WYwy]|IX)$").any():  # X is then one of a series
        found = [value for value in found if value.strip("xX")]
    numbers = np.full(len(values), np.nan)
    plain = matches(values, r"^-?[0-9]{1,15}(\.[0-9]+)?$")
    numbers[plain] = values.filter(plain).cast(pa.float64()).to_numpy()
    coded = matches(values, _NUMERIC_CODE)
    if (numbers < 0).sum() > 5:
        coded &= ~(numbers < 0) | matches(values, "^-99")
    if what == "age":
        coded = (coded & (numbers > 90)) | ((numbers > _OLDEST) & ((numbers > _OLDEST).sum() < 5))
    for at in np.flatnonzero(coded)[:50].tolist():
        code, count = numbers[at], counts[at]
        near = ~coded & (np.abs(numbers - code) <= (0.1 if what == "age" else 0.2) * code + 1)
        apart = code < 0 or not (near.any() if code else plain.sum() > 1)
        ends_near = ~coded & (np.abs(numbers - code) <= abs(code) / 2)
        most = counts[near if what == "age" else ~coded].max(initial=0)
        heaped = count > 3 * max(most, 1)
        if {
            "age": apart or heaped or code > _OLDEST,
            "type": apart and code != 0,
            "size": apart and code > 9,
            **dict.fromkeys(["time", "number"], abs(code) > 9 and not ends_near.any()),
            "group": apart or heaped,
        }.get(what, count > 1 and (heaped or code < 0 or (apart and code > 9 and count > most))):
            found.append(values[at].as_py())
    return found if len(values) > 1 or what != "group" else [v for v in found if v not in "0"]
