"""Decorators for Numba kernels, and what a kernel can call besides other compiled code.

A kernel takes numbers and arrays, and returns a number. To take or return anything else, Numba
calls Python code without checking for errors, and Ctrl-C at that moment crashes the process. So a
generator goes in by `address_of`, and results go into arrays that the caller made.
"""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.extending import intrinsic

from household_abm.numerics import progress
from household_abm.numerics.cache import KernelCache
from household_abm.numerics.garbage import no_collection
from household_abm.numerics.interrupts import at_safe_points
from household_abm.numerics.linking import SubroutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
_STEP_BITS = 19


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache, compile_now = KernelCache(function), compiled.compile

        def compile_with_care(signature: Any) -> Any:
            began = time.monotonic()
            with at_safe_points(sys._getframe()), no_collection():
                entry = compile_now(signature)
            progress.postpone(time.monotonic() - began)
            return entry

        compiled.compile = compile_with_care
    return cast(Function, compiled)


def subroutine(function: Function, *, inline: bool = True) -> Function:
    """Compile a function that only kernels in the same top-level part of the package call."""
    options = {"forceinline": inline, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(error_model="numpy", pipeline_class=SubroutineCompiler, **options)(
        function
    )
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


@intrinsic(prefer_literal=True)
def count_below(typing_context: Any, array: Any, length: Any, limit: Any) -> Any:
    """Inside a kernel, count the floats below `limit` among the first `length`, a constant.

    This takes a few vector instructions, which Numba does not find for so short a loop.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size, view = length.literal_value, context.make_array(array)(context, builder, arguments[0])
        vector = ir.VectorType(ir.DoubleType(), size)
        values = builder.load(builder.bitcast(view.data, vector.as_pointer()), align=8)
        limits = builder.insert_element(vector(ir.Undefined), arguments[2], cgutils.int32_t(0))
        limits = builder.shuffle_vector(limits, limits, ir.VectorType(cgutils.int32_t, size)(None))
        bits = builder.bitcast(builder.fcmp_ordered("<", values, limits), ir.IntType(size))
        return builder.ctpop(builder.zext(bits, cgutils.intp_t))

    return types.intp(array, length, types.float64), generate


def _widened(argument: Any) -> Any:
    return (
        numba.int64 if isinstance(argument, numba.types.Integer) and argument.signed else argument
    )


_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")


def address_of(rng: np.random.Generator) -> int:
    """Return what a kernel takes in place of a generator, which the caller must keep alive."""
    return _capsule_pointer(rng.bit_generator.capsule, b"BitGenerator")


@intrinsic
def generator_at(typing_context: Any, address: Any) -> Any:
    """Inside a kernel, return the generator at an `address_of`, which is NumPy's `bitgen_t`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.inttoptr(arguments[0], cgutils.intp_t.as_pointer())
        bits_type = types.NumPyRandomBitGeneratorType("bit_generator")
        bits = cgutils.create_struct_proxy(bits_type)(context, builder)
        fields = "state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double"
        for number, field in enumerate(fields):
            setattr(bits, field, builder.load(builder.gep(words, [cgutils.intp_t(number)])))
        generator = cgutils.create_struct_proxy(GENERATOR)(context, builder)
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return GENERATOR(types.int64), generate


@intrinsic
def _checkpoint(typing_context: Any) -> Any:
    """Call `progress.checkpoint`. If that raises, so does the kernel."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        module = python.import_module(
            context.insert_const_string(builder.module, progress.__name__)
        )
        failed = cgutils.alloca_once_value(builder, cgutils.true_bit)
        with builder.if_then(cgutils.is_not_null(builder, module)):
            result = python.call_method(module, "checkpoint")
            builder.store(cgutils.is_null(builder, result), failed)
            python.decref(result)
            python.decref(module)
        python.gil_release(lock)
        with builder.if_then(builder.load(failed), likely=False):
            context.call_conv.return_exc(builder)

    return types.none(), generate


@rare_subroutine
def _visit_python() -> None:
    _checkpoint()


@subroutine
def worked(steps: int, more: int) -> int:
    """Inside a kernel, add to a count of steps. Every so many of them, Python sees Ctrl-C."""
    if steps >> _STEP_BITS != (steps + more) >> _STEP_BITS:
        _visit_python()
    return steps + more


class _Announcer(event.Listener):
    """Explains the pause, once, when one of our kernels is not in the cache."""

    announced = False
    depth = 0

    def on_start(self, compiling: event.Event) -> None:
        self.depth += 1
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
        self.depth -= 1


event.register("numba:compile", _announcer := _Announcer())


def is_compiling() -> bool:
    """Return whether any thread is compiling a kernel."""
    return _announcer.depth > 0
