"""The kinds of household in a population, and how common each is."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from household_abm import limits
from household_abm.distributions import Count, parse_count
from household_abm.distributions.base import Floats, Integers, draw_index
from household_abm.distributions.counts import COUNTS
from household_abm.distributions.from_scipy import is_scipy
from household_abm.errors import InputError, LimitError, excerpt
from household_abm.files.memory import within_memory
from household_abm.files.reader import compact, read_rows
from household_abm.files.tables import Row, Table, warn
from household_abm.population.readers.composition_layouts import by_kind, size_label
from household_abm.population.readers.composition_tables import PERSON, interpret
from household_abm.values import checks
from household_abm.values.display import Shown
from household_abm.values.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd

HOUSEHOLD_KINDS = 100_000
"""Rows in one composition."""
FILE_BYTES = 2_000_000
_OPTIONS = {"file", "bins", "matrix", "sheet"}
_UNHEARD_OF = 40_000_000
_TAIL = 1e-9
"""The share of people that may be lost where a distribution of sizes is cut to a table."""


@dataclass(frozen=True, eq=False, repr=False)
class Composition(Frozen, Shown):
    """Kinds of household with their shares. Make one with `parse_composition`.

    Attributes:
        kinds: The names of the types of people.
        counts: People by [kind of household, type].
        shares: The share of households of each kind. All are above 0, and they sum to 1.
    """

    kinds: tuple[str, ...]
    counts: Integers
    shares: Floats
    _notes = ()  # type: tuple[str, ...]

    def __post_init__(self) -> None:
        occurs = self.shares > 0
        for name in "counts", "shares":
            kept = getattr(self, name)[occurs]
            kept.flags.writeable = False
            object.__setattr__(self, name, kept)

    def __reduce__(self) -> tuple[Any, ...]:
        return Composition, (self.kinds, self.counts, self.shares)

    def __repr__(self) -> str:
        means = zip(self.kinds, self.mean_counts, strict=True)
        listed = ", ".join(f"{mean:.4g} {kind}" for kind, mean in means)
        return f"<Composition of {len(self.shares)} kinds of household; mean {listed}>"

    def _heading(self) -> str:
        return f"Households of mean size {self.mean_size:.4g}"

    def _shown(self) -> "pd.DataFrame":
        import pandas as pd

        table = pd.DataFrame(self.counts, columns=self.kinds if len(self.kinds) > 1 else ["size"])
        table.insert(len(self.kinds), "share", self.shares, allow_duplicates=True)
        return table

    def _lines(self) -> list[str]:
        return list(self.notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or passed over in reading a file."""
        return self._notes

    @property
    def mean_counts(self) -> Floats:
        """The mean number of people of each type in a household."""
        return self.shares @ self.counts

    @cached_property
    def _mean_counts(self) -> list[float]:
        return self.mean_counts.tolist()

    @cached_property
    def _sizes(self) -> tuple[Floats, np.ndarray]:
        """The running sum of the shares, and the size of each kind of household."""
        return self.shares.cumsum(), self.counts.sum(axis=1)

    @cached_property
    def mean_size(self) -> float:
        """The mean number of people in a household."""
        return float(self.mean_counts.sum())

    def untyped(self) -> "Composition":
        """Return the same sizes, with everyone of one type."""
        if len(self.kinds) == 1:
            return self
        sizes, row = np.unique(self.counts.sum(axis=1), return_inverse=True)
        return Composition(PERSON, sizes[:, None], np.bincount(row, self.shares).astype(float))

    def sample(
        self, households: int, rng: np.random.Generator
    ) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
        """Draw households independently.

        Returns:
            Each household's first person, followed by the number of people; and each person's
            type, as an index into `kinds`. Within a household, people are in order of type.

        Raises:
            InputError: If there is no household, or more people than `limits.PEOPLE`.
        """
        if isinstance(households, bool) or not isinstance(households, Integral) or households < 1:
            raise InputError(
                f"households must be a whole number, 1 or more, not {excerpt(households)}"
            )
        advice = "use fewer or smaller households"
        limits.require(households, limits.PEOPLE, "households", advice)
        limits.require(round(households * self.mean_size), limits.PEOPLE, "people", advice)
        cumulative, sizes = self._sizes
        drawn = draw_index(cumulative, rng, households)
        ends = sizes[drawn].cumsum()
        limits.require(ends.item(-1), limits.PEOPLE, "people", advice)
        start = np.zeros(households + 1, dtype=np.int32)
        start[1:] = ends
        if len(self.kinds) == 1:
            return start, np.zeros(start[-1], np.int8)

        # Mark where each later type begins and where the household ends, then add up the marks.
        steps = np.zeros(start[-1] + 1, dtype=np.int8)
        position = start[:-1]
        for column in self.counts.T[:-1]:
            position = position + column[drawn]
            np.add.at(steps, position, np.int8(1))
        steps[start[1:]] -= len(self.kinds) - 1
        return start, steps[:-1].cumsum(dtype=np.int8)


@within_memory
def read_composition(
    path: Any,
    bins: Mapping[str, Any] | None = None,
    *,
    matrix: Sequence[str] | None = None,
    sheet: str | int | None = None,
) -> Composition:
    """Read a table of household sizes, or of people by type, with the share of each row.

    Args:
        path: A file or a DataFrame with a `size` column or a column for each type, and a column of
            shares, percentages or counts. One column alone holds shares by size from 1 up. Sizes
            may also run across the header, or form a matrix, or be those of single households.
        bins: What each range such as "6+" stands for: one size, or a mapping from sizes to shares.
        matrix: The types counted down and across a matrix that does not name them.
        sheet: The sheet, or the file in a zip, by name or number.

    Raises:
        InputError: If the file is unreadable, wrong or ambiguous. The message names the line.
    """
    with checks.naming("matrix"):
        if matrix is not None and len(checks.names(matrix)) != 2:
            raise InputError("must name two types, as in ['adult', 'child']")
    table = by_kind(read_rows(path, FILE_BYTES, sheet), matrix)
    found = _from_table(table, from_file=True) if bins is None else _unbinned(table, bins)
    object.__setattr__(found, "_notes", tuple(dict.fromkeys(table.notes)))
    warn(found.notes)
    return found


def _unbinned(table: Table, bins: Any) -> Composition:
    """Read each range as a size that no household has, and then share that row out."""
    if not isinstance(bins, Mapping):
        raise InputError(f"bins must map ranges such as '6+' to sizes, not be {excerpt(bins)}")
    marks = {size_label(str(x).strip()): _UNHEARD_OF + number for number, x in enumerate(bins)}
    if len(marks) < len(bins):
        raise InputError("bins gives one range twice")
    rows = [
        Row(r.line, tuple(str(marks.get(size_label(c), c)) for c in r.cells)) for r in table.rows
    ]
    marked = _from_table(table.with_rows(table.header, rows), from_file=True)
    counts, shares = marked.counts, marked.shares
    for (label, sizes), mark in zip(bins.items(), marks.values(), strict=True):
        with checks.naming(f"bins[{label}]"):
            within = parse_composition(sizes).untyped()
        for column in range(counts.shape[1]):
            binned = counts[:, column] == mark
            spread = counts[binned].repeat(len(within.shares), axis=0)
            spread[:, column] = np.tile(within.counts[:, 0], binned.sum())
            counts = np.concatenate([counts[~binned], spread])
            shares = np.append(shares[~binned], np.outer(shares[binned], within.shares))
            limits.require(len(shares), HOUSEHOLD_KINDS, "rows in a composition")
    counts, row = np.unique(counts, axis=0, return_inverse=True)
    return Composition(marked.kinds, counts, np.bincount(row.ravel(), shares).astype(float))


def parse_composition(value: object) -> Composition:
    """Return the composition that `value` describes.

    Args:
        value: One size; shares by size from 1 up; a mapping of size to share; a count
            distribution, from which zero is cut off; a table (records, columns or a DataFrame)
            with a column for each type and a `share` column; a file's path; a mapping of `file`
            and `read_composition`'s options; or a `Composition`.

    Raises:
        InputError: If the value is none of these, or its shares do not sum to about 1.
    """
    if isinstance(value, Composition):
        return value
    if isinstance(value, Mapping) and "file" in value and value.keys() <= _OPTIONS:
        return read_composition(value["file"], **{k: v for k, v in value.items() if k != "file"})
    if isinstance(value, os.PathLike) or (isinstance(value, str) and _is_path(value)):
        return read_composition(value)
    if isinstance(value, str | Real | Count) and not isinstance(value, bool):
        return _from_count(parse_count(value))
    if is_scipy(value):
        return _from_count(parse_count(value))
    return _from_table(_as_table(value), from_file=False)


def _is_path(text: str) -> bool:
    text = text.strip()
    if not text or text in COUNTS or re.fullmatch(r"[-+0-9.eE]*[0-9]\.?|nan|inf", text):
        return False
    return not re.match(r"[\w-]+\s*\(", text) or bool(re.search(r"\.[A-Za-z]{2,}$", text))


def _from_table(table: Table, *, from_file: bool) -> Composition:
    limits.require(len(table.rows), HOUSEHOLD_KINDS, f"rows in {table.source}")
    return Composition(*interpret(table, from_file=from_file))


@lru_cache(maxsize=64)
def _from_count(count: Count) -> Composition:
    if count.mean == 0:
        raise InputError(f"{count} leaves every household empty; sizes start from 1")
    first = max(count.minimum, 1)
    limits.require(first, limits.PEOPLE, "people in a household")
    last = math.inf if count.maximum is None else count.maximum
    for rows in 64, 2048, HOUSEHOLD_KINDS:
        sizes = np.arange(first, min(first + rows - 1, last) + 1, dtype=np.int64)
        shares = count.pmf(sizes)
        people = np.cumsum(sizes * shares)
        if sizes[-1] == last:
            break
        if people[-1] >= count.mean * (1 - _TAIL):
            kept = people.searchsorted(count.mean * (1 - _TAIL / 1000)) + 1
            sizes, shares = sizes[:kept], shares[:kept]
            break
    else:
        raise LimitError(
            f"{count} spreads over more household sizes than the limit of {HOUSEHOLD_KINDS:,}; "
            "use a distribution with a smaller maximum"
        )
    return Composition(PERSON, sizes[:, None], shares / shares.sum())


def _as_table(value: Any) -> Table:
    """Return any table or list of shares in memory as text, to be checked as a file is."""
    names: Iterable[object]
    if hasattr(value, "itertuples"):
        limits.require(len(value), HOUSEHOLD_KINDS, "rows in a composition")
        indexed = [name for name in value.index.names if name is not None]
        frame = value.reset_index(indexed, allow_duplicates=True) if indexed else value
        names, rows = frame.columns, list(frame.itertuples(index=False, name=None))
    elif hasattr(value, "items"):
        limits.require(len(value), HOUSEHOLD_KINDS, "rows in a composition")
        names, rows = ("size", "share"), list(value.items())
        if rows and all(checks.is_list(column) for _, column in rows):
            names, columns = zip(*rows, strict=True)
            if len({len(column) for column in columns}) > 1:
                raise InputError("the table's columns differ in length")
            limits.require(len(columns[0]), HOUSEHOLD_KINDS, "rows in a composition")
            rows = list(zip(*columns, strict=True))
    elif checks.is_list(value):
        limits.require(len(value), HOUSEHOLD_KINDS, "rows in a composition")
        names, rows = ("size", "share"), list(enumerate(value, 1))
        if rows and all(isinstance(record, Mapping) for record in value):
            names = list(dict.fromkeys(name for record in value for name in record))
            limits.require(len(names), 2 * limits.TYPES, "columns in a composition")
            rows = [tuple(record.get(name, "") for name in names) for record in value]
    else:
        raise InputError(
            "a composition is a size, shares by size, a distribution such as 'poisson(3)', "
            f"a table or a file, not {excerpt(value)}"
        )
    if not rows or not rows[0]:
        raise InputError("the table is empty; give at least one kind of household")
    header, *body = (
        Row(number, tuple(str(cell).strip() for cell in cells))
        for number, cells in enumerate([names, *rows])
    )
    return compact(Table("the table", None, np.empty(0), unit="row").with_rows(header, body))
