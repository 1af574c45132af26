"""Pairs of people, from a table or a graph."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm.errors import InputError, excerpt
from household_abm.files.cells import flags
from household_abm.files.codes import Codes
from household_abm.files.keys import Report, columns_of, key_of, option_names, warn_of_codes
from household_abm.files.reader import read_table
from household_abm.files.tables import Table
from household_abm.files.vocabulary import PAIRS, SIDES
from household_abm.networks.graph_files import as_graph


@dataclass(frozen=True)
class Contacts:
    """The rows of one contact list.

    Attributes:
        ends: The key of every row's first person, and then of every row's second.
        nodes: Every key, in the order met, those without a contact included.
        key_columns: The names of the columns of one key.
        place: Says where some rows are, for a message.
        has_weights: Whether something is named `weight`, read or not.
    """

    source: str
    ends: pa.Array
    nodes: pa.Array
    key_columns: list[str]
    weights: np.ndarray | None
    place: Callable[[np.ndarray], str]
    has_weights: bool


def has_both_sides(keys: set[str]) -> bool:
    """Return whether these column keys hold usual names for both sides of a contact."""
    return any({*first, *second} <= keys for first, second in PAIRS)


def read_contacts(
    given: Any,
    source: Any,
    target: Any,
    weight: Any,
    report: Report,
    sheet: Any = None,
    codes: Codes | None = None,
    defines_people: bool = True,
) -> Contacts:
    """Read a table of contacts, a graph, or a graph's file.

    Ids are doubted only if the list `defines_people`; otherwise an unknown one is an error.
    """
    if graph := as_graph(given):
        return from_graph(*graph, weight, report)
    known = {*SIDES, "weight", *option_names(source, target, weight)}
    table = read_table(given, known, sheet=sheet, codes=codes)
    first, second = _sides(table, source, target)
    table.roles.update(dict.fromkeys(first, "source") | dict.fromkeys(second, "target"))
    (u, no_u), (v, no_v) = (
        key_of([table.column(at, labelled=False) for at in side]) for side in (first, second)
    )
    for at in [*first, *second] * defines_people:
        warn_of_codes(table, at, table.column(at, labelled=False), "person")
    if (bad := no_u | no_v).any():
        report.bad(table.place(np.flatnonzero(bad)), "an id is empty")
    counted = weight == "count" and "count" not in table.keys
    column = None if counted else table.find(weight, "weight")
    weights = np.ones(len(table)) if counted else None
    if column is not None:
        weights, cells = table.numbers(column), table.column(column, labelled=False)
        empty = flags(pc.equal(cells, ""))
        if len(wrong := np.flatnonzero(~(weights >= 0) & ~empty)):
            cell = cells[wrong[0]].as_py()
            raise InputError(
                f"{table.place(wrong)}: {table.label(column)} must be a number, 0 or more, not "
                f"{excerpt(cell)}; if it means a missing value, give "
                f"missing={{{table.option(column)}: {excerpt(cell)}}}"
            )
        if (empty & ~bad).any():
            report.bad(table.place(np.flatnonzero(empty & ~bad)), "a contact has no weight")
        bad |= empty
    report.read(
        table, {"source": first, "target": second, "weight": [] if column is None else [column]}
    )
    kept = np.flatnonzero(~bad)
    ends = pa.concat_arrays([u.take(kept), v.take(kept)])
    return Contacts(
        table.source,
        ends,
        ends,
        [table.label(at) for at in first],
        None if weights is None else weights[kept],
        lambda rows: table.place(kept[rows]),
        "weight" in table.keys,
    )


def _sides(table: Table, source: Any, target: Any) -> tuple[list[int], list[int]]:
    if source is None and target is None:
        keys = table.keys
        pairs = [pair for pair in PAIRS if {*pair[0], *pair[1]} <= {*keys}]
        columns = [
            at for at, key in enumerate(keys) if not (any(keys) and key in ("", "unnamed_0"))
        ]
        if len(columns) == 3 and keys[-1] in ("date", "time"):  # as a DataFrame's index gives
            columns.pop()
        if len(pairs) == 1:
            source, target = pairs[0]
        elif len(columns) == 2 and not pairs:
            return columns[:1], columns[1:]
        else:
            example = (
                "; a list of time, id, id needs source=2 and target=3, and one of id, id, weight "
                "needs source=1, target=2 and weight=3"
            ) * (not any(keys))
            raise table.error(
                None,
                "cannot tell which columns hold the two people; name them with source and target. "
                f"There are {table.listing()}{example}",
            )
    first, second = columns_of(table, source, "source"), columns_of(table, target, "target")
    if not first or len(first) != len(second) or first == second:
        raise table.error(None, "source and target must name different columns, as many each")
    return first, second


def from_graph(graph: nx.Graph, name: str, weight: Any, report: Report) -> Contacts:
    """Return the edges of a graph, whose nodes' labels are the keys."""
    if graph.is_directed():
        report.notes.append(f"{name}: the graph is directed, and each edge is taken both ways")
    attribute = "weight" if weight in (None, False) else weight
    u, v, given = list(zip(*graph.edges(data=attribute), strict=True)) or ((), (), ())
    weights = None
    if weight is not False and (weight or any(w is not None for w in given)):
        if weight not in (None, "count") and all(w is None for w in given):
            raise InputError(f"{name}: no edge has the attribute {excerpt(weight)}")
        weights = np.array([1 if w is None else w for w in given], object)
    nodes = pa.array([str(node) for node in graph], pa.large_string())
    if len(nodes.unique()) < len(nodes):
        raise InputError(f"{name}: two nodes have the same label as text; relabel them")
    report.notes.append(f"{name}: {len(nodes):,} nodes, {len(u):,} edges")

    def place(rows: np.ndarray) -> str:
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        return f"{name}, edge {excerpt((u[rows[0]], v[rows[0]]))}{more}"

    ends = pa.array([str(node) for node in (*u, *v)], pa.large_string())
    return Contacts(
        name, ends, nodes, ["node"], weights, place, any(w not in (None, 1) for w in given)
    )
