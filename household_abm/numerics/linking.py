"""Subroutines stay as LLVM's text until a kernel links them.

Numba would optimise each and make machine code of it, together with all that it calls, and then do so
again in each of its callers. No subroutine is ever run on its own, so that work would all be lost.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

_STAGES = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")


class _Text(codegen.JITCodeLibrary):
    """A library that is only ever linked into others."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Leave it to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        self._has_no_code = SimpleNamespace(set_env=lambda *_: None)
        return 0

    @property
    def codegen(self) -> Any:
        """Numba's next step would write into the machine code."""
        return vars(self).pop("_has_no_code", self._codegen)


class LinkedOnly(compiler.Compiler):
    """Numba's compiler, which stops at the text if its libraries still have the stages to skip."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        if library is None and all(hasattr(codegen.JITCodeLibrary, stage) for stage in _STAGES):
            library = _Text(target.codegen(), "subroutine")
        super().__init__(typing, target, library, *others)
