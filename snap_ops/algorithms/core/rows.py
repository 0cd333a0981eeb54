"""Rows of arrays inside kernels, as bare pointers.

A numba slice carries a shape, strides and a reference count, and the code for those takes longer to compile than
the loop around it. A pointer has none of them. It has no length either, and it does not keep its array alive,
so the array must be an argument of the kernel.
"""

from typing import Any, TypeAlias

from numba import types
from numba.extending import lower_builtin, type_callable

from snap_ops.algorithms.kernel import Array

Row: TypeAlias = Any
"""It is indexed from 0, and nothing checks the index. The items of a mask are 0 and 1."""


def row_at(array: Array, *index: int) -> Row:
    """The items of a C-contiguous array from an index on: `array[y, x:]` for `row_at(array, y, x)`.

    The last indices may be left out, and are then 0. None may be negative.
    """
    *outer, start = (*index, *[0] * (array.ndim - len(index)))
    return array[tuple(outer)][start:]


@type_callable(row_at)  # type: ignore[untyped-decorator]
def _type_row_at(context: Any) -> Any:
    def typer(array: Any, first: Any, second: Any = None, third: Any = None) -> Any:
        if not isinstance(array, types.Array) or array.layout != "C":
            return None
        return types.CPointer(types.uint8 if array.dtype == types.boolean else array.dtype)

    return typer


@lower_builtin(row_at, types.Array, types.VarArg(types.Integer))  # type: ignore[untyped-decorator]
def _lower_row_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, *index_types = signature.args
    array = context.make_array(array_type)(context, builder, values[0])
    offset = context.get_constant(types.intp, 0)
    for axis in range(array_type.ndim):
        offset = builder.mul(offset, builder.extract_value(array.shape, axis))
        if axis < len(index_types):
            index = context.cast(builder, values[1 + axis], index_types[axis], types.intp)
            offset = builder.add(offset, index)
    return builder.gep(array.data, [offset])
