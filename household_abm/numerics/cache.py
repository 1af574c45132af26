"""Compiled kernels on disk: one file each, which cannot go stale and is never needed.

Numba's own cache misses changes in the files of the functions that a kernel calls, trusts what it
reads, and nests its folders past what Windows allows.
"""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_DIGEST = hashlib.sha256().digest_size


def _roots(package: Path) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    else:
        yield package / "__pycache__"


def _users_root() -> Path:
    chosen = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(chosen or os.path.expanduser("~/.cache")) / "household-abm"


def _part_of(source: Path) -> Path:
    """Return the top-level part of the package, such as `engine/`, that a file lies in.

    A kernel holds the code of the subroutines that it calls, and those may come from any folder of
    its part. So a change anywhere in the part must invalidate the kernel.
    """
    folder = source.parent
    while (folder.parent.parent / "__init__.py").exists() and folder != folder.parent:
        folder = folder.parent
    return folder


@cache
def _sources(package: Path) -> str:
    """Return a digest of a package of kernels with its subfolders, and of what compiles them."""
    digest = hashlib.sha256()
    compilers = map(Path(__file__).with_name, ("compiled.py", "indexing.py", "linking.py"))
    for source in [*compilers, *sorted(package.rglob("*.py"))]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


class KernelCache:
    """What Numba's dispatcher asks of a cache. Whatever goes wrong, the kernel is compiled."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._package = _part_of(Path(function.__code__.co_filename))
        self.cache_path = None

    def _files(self, signature: Any, codegen: Any) -> Iterator[Path]:
        """Yield where a kernel may be, in order of preference."""
        versions = sys.implementation.cache_tag, numba.__version__, codegen.magic_tuple()
        options = numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = hashlib.sha256(repr((self._name, signature, versions, options)).encode())
        for root in *_roots(self._package), _users_root():
            yield root / f"kernels-{_sources(self._package)}" / f"{key.hexdigest()[:16]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel from the first file that is whole, or None."""
        context.refresh()
        for file in self._files(signature, context.codegen()):
            with suppress(Exception):
                data = file.read_bytes()
                if hashlib.sha256(data[_DIGEST:]).digest() == data[:_DIGEST]:
                    return CompileResult._rebuild(context, *pickle.loads(data[_DIGEST:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write the kernel to the first place that takes it, if any does."""
        assert not compiled.library.has_dynamic_globals, "it would hold this process's addresses"
        data = dumps(compiled._reduce())
        for file in self._files(signature, compiled.codegen):
            partial = file.with_name(f"{secrets.token_hex(8)}.tmp")
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(data).digest() + data)
                partial.replace(file)
                return
            except OSError:
                with suppress(OSError):
                    partial.unlink()
