"""One block of memory that Python and the kernels both read by attribute.

A `Memory` is a C structure with the numbers that `layout.py` declares, and the address and shape of
each array. A kernel receives only the structure's address, so Numba has no arguments to unpack, and
a call costs a fraction of a microsecond. That is what makes it cheap to return to Python for a
hook.

Inside a kernel, `m.people` is an array that takes no negative index, and `m.now` is a number that
can be assigned. No array is reference-counted there, because the `Memory` object owns them. Only
Python can attach an array, so a kernel that runs out of room must pause.
"""

import ctypes
import struct
from functools import cached_property
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model
from numba.np.arrayobj import populate_array

from household_abm.engine.allocation import LARGE, zeros
from household_abm.engine.layout import ARRAYS, FLOATS, INTEGERS
from household_abm.numerics.addresses import data_address
from household_abm.numerics.indexing import ForwardArray

_Words = ctypes.c_int64 * 4
_FOR_EXTRAS = (
    *("timer_uses", "knots", "seasons", "weights", "scales"),
    *("layer_factors", "protected_branches"),
)


class Memory(ctypes.Structure):
    """The numbers and arrays named in `layout`.

    An array is empty until it is attached.
    """

    _fields_ = (
        *((name, ctypes.c_double) for name in FLOATS),
        *((name, ctypes.c_int64) for name in INTEGERS),
        *((f"{name}_words", _Words) for name in ARRAYS),
    )

    def attach(self, **arrays: np.ndarray) -> None:
        """Give the kernels these arrays, in place of any of the same names.

        Attaching an array that only the code behind `layout.EXTRAS` reads turns that code on.
        """
        known = vars(self)
        for name, given in arrays.items():
            dtype, write, offset = _SLOTS[name]
            array = np.ascontiguousarray(given, dtype)
            if name in _FOR_EXTRAS and array.size:
                self.extras = True
            # Python takes Ctrl-C as a call begins or ends, so none may come between giving the
            # array to Python and to the kernels. The old one is held until the kernels let go.
            address = data_address(array)
            known["_changing"] = known.get(name)
            known[name] = array
            write(self, offset, address, *array.shape)
        known["_changing"] = None

    def allocate(self, **lengths: int) -> None:
        """Give a new memory flat arrays of zeros, faster than `attach` would."""
        known = self.__dict__
        for name, length in lengths.items():
            dtype, write, offset = _SLOTS[name]
            small = length * dtype.itemsize < LARGE
            array = known[name] = np.zeros(length, dtype) if small else zeros(name, length)
            write(self, offset, data_address(array), length)

    @cached_property
    def address(self) -> int:
        """What a kernel takes as its first argument."""
        return ctypes.addressof(self)

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """A view of each field of `people`."""
        return {name: self.people[name] for name in self.people.dtype.names}

    @cached_property
    def counts(self) -> np.ndarray:
        """A view of the number of people, indexed [type, state]."""
        return self.states["count"]

    @cached_property
    def layer_infections(self) -> np.ndarray:
        """A view of the number of infections in each layer."""
        return self.layers["infections"]

    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: array for name, array in vars(self).items() if name in ARRAYS}

    def __reduce__(self) -> tuple[Any, ...]:
        numbers = {name: getattr(self, name) for name in (*FLOATS, *INTEGERS)}
        return _restore, (numbers, self._arrays())

    def __deepcopy__(self, memo: dict) -> "Memory":
        twin = Memory.from_buffer_copy(self)
        twin.attach(**{name: _copied(array, memo) for name, array in self._arrays().items()})
        return twin


_SLOTS = {}
for _name, (_dtype, _ndim) in ARRAYS.items():
    _write = struct.Struct(f"{1 + _ndim}q").pack_into
    _SLOTS[_name] = _dtype, _write, getattr(Memory, f"{_name}_words").offset
    setattr(Memory, _name, np.zeros((0,) * _ndim, _dtype))


def _copied(array: np.ndarray, memo: dict) -> np.ndarray:
    if id(array) in memo:
        return memo[id(array)]
    if array.dtype.names is None:
        twin = array.copy()
    else:  # Copy the bytes, because NumPy copies records slowly, field by field.
        twin = np.empty(array.shape, array.dtype)
        ctypes.memmove(data_address(twin), data_address(array), array.nbytes)
    memo[id(array)] = twin
    return twin


def _restore(numbers: dict, arrays: dict[str, np.ndarray]) -> Memory:
    memory = Memory(**numbers)
    memory.attach(
        **{name: np.require(array, requirements=["A", "W"]) for name, array in arrays.items()}
    )
    return memory


# What follows teaches Numba to read a Memory through its address.


class _MemoryType(types.Type):
    def __init__(self, extras: bool) -> None:
        super().__init__("HouseholdMemory" if extras else "PlainHouseholdMemory")
        self.constants = {"EXTRAS": extras}


register_model(_MemoryType)(models.OpaqueModel)

_TYPES: dict[str, Any] = {
    **dict.fromkeys(FLOATS, types.float64),
    **dict.fromkeys(INTEGERS, types.int64),
    **{name: ForwardArray(numba.from_dtype(d), ndim) for name, (d, ndim) in ARRAYS.items()},
}


def _cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.inttoptr(arguments[0], cgutils.voidptr_t)


@intrinsic
def memory_at(typing_context: Any, address: Any) -> Any:
    """Inside a kernel, return the Memory at `address`."""
    return _MemoryType(extras=True)(types.int64), _cast


@intrinsic
def plain_memory_at(typing_context: Any, address: Any) -> Any:
    """Do as `memory_at` does, but compile the subroutines with `layout.EXTRAS` set to False."""
    return _MemoryType(extras=False)(types.int64), _cast


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _MemoryType

    def generic_resolve(self, memory_type: Any, name: str) -> Any:
        return _TYPES.get(name)


def _field(builder: Any, memory: Any, name: str, value_type: Any, word: int = 0) -> Any:
    offset = getattr(Memory, name).offset + 8 * word
    return builder.bitcast(builder.gep(memory, [cgutils.intp_t(offset)]), value_type.as_pointer())


@lower_getattr_generic(_MemoryType)
def _get(context: Any, builder: Any, memory_type: Any, memory: Any, name: str) -> Any:
    result_type = _TYPES[name]

    def word(number: int, value_type: Any = cgutils.intp_t) -> Any:
        # No kernel attaches an array, so LLVM may load its address and shape just once.
        loaded = builder.load(_field(builder, memory, f"{name}_words", value_type, number))
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if name in ARRAYS:
        array = context.make_array(result_type)(context, builder)
        shape = [word(1 + axis) for axis in range(result_type.ndim)]
        item_size = ir.Constant(cgutils.intp_t, ARRAYS[name][0].itemsize)
        strides = [item_size]
        for length in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        data = word(0, array.data.type)
        populate_array(array, data, shape, strides, item_size, meminfo=None)
        return array._getvalue()
    return builder.load(_field(builder, memory, name, context.get_value_type(result_type)))


@lower_setattr_generic(_MemoryType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    memory, value = arguments
    value = context.cast(builder, value, signature.args[1], _TYPES[name])
    builder.store(value, _field(builder, memory, name, value.type))
