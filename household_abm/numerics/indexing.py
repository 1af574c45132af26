"""Arrays whose indices never count from the end, which spares a kernel a test at each use."""

import operator
from typing import Any

from numba.core import types
from numba.core.types import containers
from numba.extending import lower_builtin, models, register_model


class ForwardArray(types.Array):
    """The type of a contiguous array that takes no negative index."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"forward({dtype}, {ndim}d)")


register_model(ForwardArray)(models.ArrayModel)


def _forward(operation: Any) -> None:
    """Do an operation as on an ordinary array, with each signed index taken as unsigned."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index, *rest = signature.args
        several = isinstance(index, containers.BaseTuple)
        signed, unsigned = (
            containers.UniTuple(one, len(index)) if several else one
            for one in (types.intp, types.uintp)
        )
        place = context.cast(builder, arguments[1], index, signed)
        ordinary = signature.replace(args=(array.copy(), unsigned, *rest))
        function = context.get_function(operation, ordinary)
        return function(builder, (arguments[0], place, *arguments[2:]))

    for index in types.Integer, containers.BaseTuple:
        values = [types.Any] * (operation is operator.setitem)
        lower_builtin(operation, ForwardArray, index, *values)(generate)


_forward(operator.getitem)
_forward(operator.setitem)
