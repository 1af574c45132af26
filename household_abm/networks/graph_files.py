"""Graphs in GraphML, GEXF and GML, and their nodes as a table."""

import io
import os
import re
from typing import Any

import networkx as nx
import pandas as pd

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.files.sources import bytes_of, decode, name_of

_GML_TOKEN = re.compile(
    r'#[^\n]*|"(?:\\"(?=[^\n]*")|[^"])*"|(?<![\w.])[+-]?[0-9]+(?=[eE][+-]?[0-9])'
)
_GML_PAIR = re.compile(r'([^\s\[\]"]+)(\s*"[^"]*"|\s*\[|\s+[^\s\[\]"]+)')
_GML_KEY = re.compile(r"[A-Za-z][0-9A-Za-z_]*")
_GML_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(E[+-]?[0-9]+)?|INF)|NAN")


def _bare_value(key: str, value: str) -> str:
    """Return a value without quotation marks as a number, or else put it in them."""
    is_name = key in ("id", "label", "source", "target") and value.isalpha()  # such as Nan
    return value.upper() if _GML_NUMBER.fullmatch(value.upper()) and not is_name else f'"{value}"'


def _read_gml(file: io.BytesIO) -> nx.Graph:
    """Read GML as people write it, which is seldom the strict ASCII that NetworkX takes."""

    def strict(token: re.Match[str]) -> str:
        if token[0][0] == '"':
            return '"' + " ".join(token[0][1:-1].replace('\\"', "&quot;").splitlines()) + '"'
        return "" if token[0][0] == "#" else f"{token[0]}.0"

    stand_ins: dict[str, str] = {}

    def strict_pair(pair: re.Match[str]) -> str:
        key, value = pair[1], pair[2].lstrip()
        if not _GML_KEY.fullmatch(key):
            key = stand_ins.setdefault(key, f"stand_in_for_key_{len(stand_ins)}")
        if value[0] not in '"[':
            value = _bare_value(key, value)
        return f"{key} {value}"

    text = _GML_TOKEN.sub(strict, decode(file.read(), "the file", []))
    text = _GML_PAIR.sub(strict_pair, text)
    text = re.sub(r"\bmultigraph\s+[01]\b", "", text)
    text = re.sub(r"(^|\s)graph\s*\[", " graph [ multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    keys = {stand_in: key for key, stand_in in stand_ins.items()}
    for *_, attributes in (*graph.nodes(data=True), *graph.edges(data=True)) if keys else ():
        attributes.update({keys[k]: attributes.pop(k) for k in list(attributes) if k in keys})
    labels = dict(graph.nodes(data="label"))
    if None in labels.values() or len(set(map(str, labels.values()))) < len(labels):
        return graph
    for _, attributes in graph.nodes(data=True):
        del attributes["label"]
    return nx.relabel_nodes(graph, labels)


_READERS = {".graphml": nx.read_graphml, ".gml": _read_gml, ".gexf": nx.read_gexf}


def _suffix(path: Any) -> str:
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]


def is_graph_file(source: Any) -> bool:
    """Return whether `source` is a path whose name ends as that of a graph does."""
    return isinstance(source, str | os.PathLike) and _suffix(source) in _READERS


def as_graph(source: Any) -> tuple[nx.Graph, str] | None:
    """Return the graph that `source` is or names, with its name for messages; or None."""
    if not is_graph_file(source):
        return (source, "the graph") if isinstance(source, nx.Graph) else None
    data = bytes_of(source, limits.GRAPH_BYTES).removeprefix(b"\xef\xbb\xbf")
    try:
        return _READERS[_suffix(source)](io.BytesIO(data)), name_of(source)
    except Exception as error:  # NetworkX passes on whatever its parsers raise.
        cause = f"not a readable {_suffix(source)} file ({excerpt(str(error))})"
        raise InputError(f"{name_of(source)}: {cause}") from None


def node_table(graph: nx.Graph) -> pd.DataFrame:
    """Return a row for each node: its label as `node`, and its attributes that are plain values."""
    return pd.DataFrame(
        [
            {"node": str(node)}
            | {k: v for k, v in own.items() if k != "node" and not isinstance(v, dict | list)}
            for node, own in graph.nodes(data=True)
        ],
        dtype=object,
    )
