"""Pairs of people, from a table or a graph."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.files.frames import Frame, read_frame
from household_abm.files.keys import Report, columns_of, key_of, option_names
from household_abm.files.sources import bytes_of, name_of
from household_abm.files.tables import column_key

_GRAPHS = {".graphml": nx.read_graphml, ".gml": nx.read_gml, ".gexf": nx.read_gexf}
_STEMS = ("id", "pid", "p", "person", "person_id", "node", "ind", "uid", "user")
_PAIRS: list[tuple[tuple[str, ...], tuple[str, ...]]] = [
    *(
        ((f"{home}{joint}1", f"{member}{joint}1"), (f"{home}{joint}2", f"{member}{joint}2"))
        for home in ("h", "hh", "hhid", "household", "household_id")
        for member in ("m", "member", "member_id")
        for joint in ("", "_")
    ),
    *(
        ((a,), (b,))
        for a, b in [
            *(("source", "target"), ("from", "to"), ("i", "j"), ("u", "v"), ("ego", "alter")),
            *(("src", "dst"), ("source_id", "target_id"), ("from_id", "to_id"), ("a", "b")),
            *(
                (stem + x, stem + y)
                for stem in _STEMS
                for x, y in ("12", ("_1", "_2"), ("_a", "_b"))
            ),
        ]
    ),
]
HEADER_NAMES = (*(name for pair in _PAIRS for side in pair for name in side if len(name) > 1), "i")
"""Names that show a row to be the header of a contact list."""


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


def is_graph_file(name: str) -> bool:
    """Return whether a file's name ends as that of a graph does."""
    return name.lower().removesuffix(".gz").endswith(tuple(_GRAPHS))


def has_both_sides(keys: set[str]) -> bool:
    """Return whether these column keys hold usual names for both sides of a contact."""
    return any({*first, *second} <= keys for first, second in _PAIRS)


def read_contacts(given: Any, source: Any, target: Any, weight: Any, report: Report) -> Contacts:
    """Read a table of contacts, a graph, or a graph's file."""
    if isinstance(given, nx.Graph):
        return _from_graph(given, "the graph", weight, report)
    if isinstance(given, str | os.PathLike):
        suffix = os.path.splitext(os.fspath(given).lower().removesuffix(".gz"))[1]
        if suffix in _GRAPHS:
            return _from_graph(_read_graph(given, suffix), name_of(given), weight, report)
    frame = read_frame(given, [*HEADER_NAMES, "weight", *option_names(source, target, weight)])
    first, second = _sides(frame, source, target)
    (u, no_u), (v, no_v) = key_of(frame, first), key_of(frame, second)
    kept = np.flatnonzero(~(no_u | no_v))
    if len(kept) < len(frame):
        report.bad(frame.place(np.flatnonzero(no_u | no_v)), "an id is empty")
    counted = weight == "count" and "count" not in map(column_key, frame.names)
    column = None if counted else frame.find(weight, ["weight"], "weight")
    weights = np.ones(len(frame)) if counted else None if column is None else frame.numbers(column)
    if weights is not None and len(negative := np.flatnonzero(weights < 0)):
        raise InputError(f"{frame.place(negative)}: a weight must be 0 or more")
    report.read(
        frame, {"source": first, "target": second, "weight": [] if column is None else [column]}
    )
    ends = pa.concat_arrays([u.take(kept), v.take(kept)])
    return Contacts(
        frame.source,
        ends,
        ends,
        [frame.label(at) for at in first],
        None if weights is None else weights[kept],
        lambda rows: frame.place(kept[rows]),
        "weight" in map(column_key, frame.names),
    )


def _sides(frame: Frame, source: Any, target: Any) -> tuple[list[int], list[int]]:
    if source is None and target is None:
        keys = [column_key(name) for name in frame.names]
        pairs = [pair for pair in _PAIRS if {*pair[0], *pair[1]} <= {*keys}]
        columns = [
            at for at, key in enumerate(keys) if not (any(keys) and key in ("", "unnamed_0"))
        ]
        if len(pairs) == 1:
            source, target = pairs[0]
        elif len(columns) == 2 and not pairs:
            return columns[:1], columns[1:]
        else:
            example = "; a list of time, id, id needs source=2 and target=3" * (not any(keys))
            raise frame.error(
                None,
                "cannot tell which columns hold the two people; name them with source and target. "
                f"There are {frame.listing()}{example}",
            )
    first, second = columns_of(frame, source, (), "source"), columns_of(frame, target, (), "target")
    if not first or len(first) != len(second) or first == second:
        raise frame.error(None, "source and target must name different columns, as many each")
    return first, second


def _read_graph(path: Any, suffix: str) -> nx.Graph:
    data = bytes_of(path, limits.GRAPH_BYTES).removeprefix(b"\xef\xbb\xbf")
    try:
        try:
            return _GRAPHS[suffix](io.BytesIO(data))
        except nx.NetworkXError as error:
            if suffix != ".gml" or "no 'label'" not in str(error):
                raise
            return nx.read_gml(io.BytesIO(data), label="id")
    except Exception as error:  # NetworkX passes on whatever its parsers raise.
        cause = excerpt(str(error))
        raise InputError(f"{name_of(path)}: not a readable {suffix} file ({cause})") from None


def _from_graph(graph: nx.Graph, name: str, weight: Any, report: Report) -> Contacts:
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
