"""Recognising `batch_run`, which tells a model nothing of the batch that it is in.

This looks at the frames of Mesa's own functions, and never at a user's.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import networkx as nx

from household_abm.errors import InputError, warn_once

_WRAP = "to pass a mapping, a matrix, a table or a graph whole, wrap it in a list"


def _is_batch_run(frame: FrameType, function: str = "_model_run_func") -> bool:
    return frame.f_code.co_name == function and frame.f_globals["__name__"] == "mesa.batchrunner"


def max_steps() -> int | None:
    """Return the batch's `max_steps`, if it is `batch_run` that is reading `model.running`."""
    reader = sys._getframe(2)
    return reader.f_locals["max_steps"] if _is_batch_run(reader) else None


@contextmanager
def explaining_mistakes(warned: set[str]) -> Iterator[None]:
    """Around the building of a model, explain the usual mistakes in a call of `batch_run`."""
    caller = sys._getframe(3)  # past this, `__enter__` and the model's `__init__`
    if not _is_batch_run(caller):
        yield
        return
    batch = caller.f_back
    known = batch.f_locals if batch and _is_batch_run(batch, "batch_run") else {}
    try:
        for name, value in known.get("parameters", {}).items():
            if isinstance(value, nx.Graph):
                raise InputError(f"{name} is a graph, and batch_run sweeps over its nodes")
            if name == known.get("rng_kwarg_name") and value is not None:
                warn_once(
                    warned,
                    f"this version of batch_run overwrites {name} among the parameters; "
                    "give the seeds as batch_run(..., rng=[1, 2, 3])",
                )
        yield
    except InputError as error:
        error.args = (f"{error} (batch_run sweeps over anything iterable; {_WRAP})",)
        raise
