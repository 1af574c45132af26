"""Imports between the top-level parts of the package point one way."""

import ast
import re
from collections import defaultdict
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = "household_abm"

LAYERS = [
    ["__main__", "cli"],
    ["viz/app"],
    ["fitting", "experiments"],
    ["viz"],
    ["scenario"],
    ["models", "analysis"],
    ["model", "bridge", "formulas"],
    ["agents", "interventions", "layers"],
    ["engine", "theory"],
    ["population", "networks"],
    ["disease", "vaccination", "heterogeneity", "distributions"],
    ["files", "values", "numerics"],
    ["limits", "errors", "__init__", "_moved"],
]
"""From the top down. A part may import only from the parts that come after it."""

DEPTH = {part: depth for depth, part in enumerate(part for layer in LAYERS for part in layer)}


def imported(node, package):
    """Yield the full name of all that is imported below `node`, unless only for type checking."""
    children = ast.iter_child_nodes(node)
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.If) and ast.unparse(node.test).split(".")[-1] == "TYPE_CHECKING":
        children = node.orelse
    for child in children:
        yield from imported(child, package)


def part_of(*names):
    return "/".join(names[:2]) if "/".join(names[:2]) in DEPTH else names[0]


@cache
def graph():
    """Return, for each part, the parts and other packages that it imports, and in which file."""
    found = defaultdict(dict)
    for path in sorted((ROOT / PACKAGE).rglob("*.py")):
        path = path.relative_to(ROOT)
        part = part_of(*path.with_suffix("").parts[1:])
        uses = found[part]
        for name in imported(ast.parse((ROOT / path).read_bytes()), ".".join(path.parent.parts)):
            top, *rest = *name.split("."), "__init__"
            inner = part_of(*rest)
            inner = "__init__" if inner == "__version__" else inner
            if top == PACKAGE:
                assert inner in DEPTH, f"{path} must import {name} from a part listed in LAYERS"
            uses[inner if top == PACKAGE else top] = path
        uses.pop(part, None)
    return dict(found)


def reached(part):
    """Return all that a part imports, directly or through other parts."""
    found, waiting = set(), [part]
    while waiting:
        new = graph().get(waiting.pop(), {}).keys() - found
        found |= new
        waiting += new
    return found


def test_imports_are_found_wherever_they_run():
    source = """
import a.b
if TYPE_CHECKING:
    import c
else:
    import d
def f():
    from ..e import g
"""
    assert list(imported(ast.parse(source), "p.q")) == ["a.b", "d", "p.e.g"]


def test_every_part_is_in_one_layer():
    assert sorted(graph()) == sorted(part for layer in LAYERS for part in layer)


def test_no_import_points_up():
    upward = [
        f"{path} imports {used}"
        for part, uses in graph().items()
        for used, path in uses.items()
        if used in DEPTH and DEPTH[used] < DEPTH[part]
    ]
    assert not upward


@pytest.mark.parametrize(
    ("part", "foreign"), [("engine", "mesa"), ("theory", "mesa"), ("theory", "engine")]
)
def test_a_part_knows_nothing_of(part, foreign):
    assert foreign not in reached(part)


def test_the_docs_list_the_same_layers():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?) \|", page.split("\n## ")[0], re.MULTILINE)
    assert [re.findall(r"`([\w/]+)(?:/|\.py)`", cell) for cell in cells] == LAYERS
