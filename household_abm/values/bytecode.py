"""A function's bytecode as instructions and statements, alike in every release of Python.

Only `values/code.py`, `bridge/diagnostics.py` and `bridge/legacy.py` may use it.
"""

import dis
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import pairwise, takewhile
from operator import attrgetter
from types import CodeType, FunctionType
from typing import Any, NamedTuple

Instructions = tuple[dis.Instruction, ...]


@lru_cache(maxsize=4096)
def instructions(code: CodeType) -> Instructions:
    """Return the instructions of a function, followed by those of its inner functions."""
    inner = (instructions(one) for one in code.co_consts if isinstance(one, CodeType))
    own = (one for one in dis.get_instructions(code) if one.opname != "EXTENDED_ARG")
    return sum(inner, tuple(own))


def strings_in(constants: Iterable[Any]) -> set[str]:
    """Return the strings among constants, and in the tuples and functions among them."""
    found = set()
    for one in constants:
        if isinstance(one, str):
            found.add(one)
        elif isinstance(one, tuple | frozenset | CodeType):
            found |= strings_in(one.co_consts if isinstance(one, CodeType) else one)
    return found


def is_within(outer: Any, inner: Any) -> bool:
    """Return whether an instruction's source text lies within another's."""
    a, b = ([number or 0 for number in one.positions] for one in (outer, inner))
    return (a[0], a[2]) <= (b[0], b[2]) and (b[1], b[3]) <= (a[1], a[3])


class Statement(NamedTuple):
    """A run of instructions that ends by assigning, returning, testing or dropping a value.

    Attributes:
        reads: The variables and attributes that it loads.
        target: What it assigns, as in ("self", "state"). An item or a slice is "[]".
        constants: The strings that it may assign, or None if it works the value out.
        computes: Whether it has arithmetic or a comparison.
        tests: Whether it is the condition of a branch.
        returns: Whether it ends the function.
    """

    reads: set[str]
    target: tuple[str, ...]
    constants: set[str] | None
    computes: bool
    tests: bool
    returns: bool


def statements(function: FunctionType) -> Iterator[Statement]:
    """Yield the statements of a function, and then those of its inner functions."""
    run: list[dis.Instruction] = []
    for last in _unfused(instructions(function.__code__)):
        run.append(last)
        if not last.opname.startswith(("POP_", "STORE_", "RETURN_")):
            continue
        # The target of an assignment is worked out last, after the value.
        target = list(takewhile(partial(is_within, last), reversed(run)))[::-1]
        value = [one for one in run[: -len(target)] if one.opname.startswith("LOAD_")]
        constant = {one.opname for one in value} == {"LOAD_CONST"}
        yield Statement(
            reads={one.argval for one in run if _loads_a_name(one)},
            target=_path(target) if last.opname.startswith("STORE_") else (),
            constants=strings_in(one.argval for one in value) if constant else None,
            computes=any(one.opname.startswith(("BINARY_", "COMPARE_")) for one in run),
            tests=last.opname.startswith("POP_JUMP"),
            returns=last.opname == "RETURN_VALUE",
        )
        run = []


def _unfused(steps: Instructions) -> Iterator[dis.Instruction]:
    """Take apart the instructions that, from Python 3.13, deal with two variables at once."""
    for one, after in pairwise((*steps, steps[-1])):
        if one.opname.count("_FAST") < 2:
            yield one
            continue
        first, second = (f"{word}_FAST" for word in re.findall("LOAD|STORE", one.opname))
        yield one._replace(opname=first, argval=one.argval[0])
        yield one._replace(opname=second, argval=one.argval[1], positions=after.positions)


def _loads_a_name(step: dis.Instruction) -> bool:
    loads = step.opname.startswith("LOAD_") and step.opname != "LOAD_CONST"
    return loads and type(step.argval) is str


def _path(target: list[dis.Instruction]) -> tuple[str, ...]:
    """Return the names in `a.b.c` or `a.b[c]`. Those in an index begin later in the text."""
    *loads, store = target
    starts = attrgetter("positions.lineno", "positions.col_offset")
    outer = [one for one in loads if one is loads[0] or starts(one) == starts(store)]
    last = store.argval if type(store.argval) is str else "[]"
    return *(one.argval for one in outer if _loads_a_name(one)), last
