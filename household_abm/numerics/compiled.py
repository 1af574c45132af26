"""Decorators for Numba kernels, with a disk cache that cannot go stale.

Numba notices a change only in the file that defines a cached function, not in the files of the
functions it calls. Each package of kernels therefore caches in a folder named after a digest of
all its sources.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled = numba.njit(cache=folder is not None, error_model="numpy", nogil=True)(function)
    finally:
        numba.config.CACHE_DIR = users_choice
    return cast(Function, compiled)


def subroutine(function: Function, *, inline: bool = True) -> Function:
    """Compile a function that only kernels of the same package call."""
    options = {"forceinline": inline, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        # Numba would compile it again for each width of integer and each constant passed to it.
        template = compiled.get_call_template
        compiled.get_call_template = lambda args, named: template(tuple(map(_widened, args)), named)
    return cast(Function, compiled)


def rare_subroutine(function: Function) -> Function:
    """Compile a subroutine that is called too seldom to be worth copying into its callers."""
    return subroutine(function, inline=False)


@intrinsic
def prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    """Inside a kernel, start loading a row of an array into the cache. Any row number is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        address = builder.gep(builder.bitcast(view.data, cgutils.voidptr_t), [offset])
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.none(array, row), generate


def _widened(argument: Any) -> Any:
    return (
        numba.int64 if isinstance(argument, numba.types.Integer) and argument.signed else argument
    )


def _cache_roots(package: Path) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield package / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "household-abm"


@cache
def _cache_folder(package: Path) -> Path | None:
    """Return the first cache folder that can be written, or None to compile in every process."""
    digest = hashlib.sha256()
    for source in [Path(__file__), *sorted(package.glob("*.py"))]:
        digest.update(source.read_bytes())
    for root in _cache_roots(package):
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _Announcer(event.Listener):
    """Explains the pause, once, when one of our kernels is not in the cache."""

    announced = False

    def on_start(self, compiling: event.Event) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("household_abm."):
            self.announced = True
            print(
                "household-abm: compiling simulation kernels, which takes some seconds. "
                "They are cached for later runs.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, compiling: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
