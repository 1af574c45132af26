"""How subroutines are compiled: for the constants of their first argument, and only as far as text.

Numba would link each with all that it calls, optimise it and make machine code of it, and then do
so again in each of its callers. No subroutine is ever run on its own, so that work would be lost.
"""

from types import FunctionType, SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

_STAGES = ("_optimize_functions", "_get_module_for_linking", "_ensure_finalized")


class _Text(codegen.JITCodeLibrary):
    """A library that is only ever linked into others."""

    _has_no_code: Any = None

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Return this with all that it calls. Linking keeps only what is already called for."""
        order: dict[Any, None] = {}
        _callees_first(self, order)
        own, *others = map(codegen.JITCodeLibrary._get_module_for_linking, reversed(order))
        whole = own.clone()
        for other in others:
            whole.link_in(other, preserve=True)
        return whole

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        self._has_no_code = SimpleNamespace(set_env=lambda *_: None)
        return 0

    @property
    def codegen(self) -> Any:
        """After asking for the pointer, Numba would write into the machine code."""
        stand_in, self._has_no_code = self._has_no_code, None
        return stand_in or self._codegen


def _callees_first(library: Any, order: dict[Any, None]) -> None:
    if library not in order:
        for callee in library._linking_libraries if isinstance(library, _Text) else ():
            _callees_first(callee, order)
        order[library] = None


class SubroutineCompiler(compiler.Compiler):
    """Numba's compiler, which stops at the text if its libraries still have the stages to skip."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        if library is None and all(hasattr(codegen.JITCodeLibrary, stage) for stage in _STAGES):
            library = _Text(target.codegen(), "subroutine")
        super().__init__(typing, target, library, *others)

    def compile_extra(self, function: Any) -> Any:
        """Take the first argument's `constants` as globals. Dead branches then go unread."""
        if constants := self.state.args and getattr(self.state.args[0], "constants", None):
            function = FunctionType(function.__code__, function.__globals__ | constants)
        return super().compile_extra(function)
