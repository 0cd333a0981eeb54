"""The vector types, and how a function that emits LLVM instructions becomes one that kernels can call.

Vectors support `+ - * /`, `abs` and comparisons, also with numbers, which stand for themselves in every lane.
Comparisons give a mask, for `where`, `&` and `|`.
"""

import inspect
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from snap_ops.algorithms.core.simd import LANES

Lanes: TypeAlias = Any
FLOAT = ir.FloatType()
INT = ir.IntType(32)
VALUES = "values"
"""In a signature, a vector of floats that is as wide as the call's first vector."""
MASK = "mask"
"""In a signature, a vector of booleans of that width."""


class Vector(types.Type):  # type: ignore[misc]
    """The numba type of a SIMD vector of `width` lanes."""

    def __init__(self, width: int, kind: str = VALUES) -> None:
        super().__init__(f"{kind}_x{width}")
        self.width = width
        self.kind = kind


@register_model(Vector)  # type: ignore[untyped-decorator]
def _model(manager: Any, vector: Vector) -> Any:
    element = FLOAT if vector.kind == VALUES else ir.IntType(1)
    return models.PrimitiveModel(manager, vector, ir.VectorType(element, vector.width))


def integers(like: Any) -> Any:
    """The type of as many int32 as a value has lanes."""
    return ir.VectorType(INT, like.type.count)


def shuffle(builder: Any, order: Iterable[int], first: Any, second: Any = None) -> Any:
    """A vector of the lanes that `order` lists. The lanes of `second` are numbered on from those of `first`."""
    indices = list(order)
    return builder.shuffle_vector(
        first, first if second is None else second, ir.VectorType(INT, len(indices))(indices)
    )


def broadcast(builder: Any, number: Any, width: int) -> Any:
    """A vector of `width` lanes that all hold `number`."""
    return shuffle(
        builder, [0] * width, builder.insert_element(ir.VectorType(number.type, width)(None), number, INT(0))
    )


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """Call the LLVM intrinsic of this name on vectors of float32."""
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{values[0].type.count}f32")
    return builder.call(function, values)


def operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Callable[..., Lanes]]:
    """Make an emitter `f(builder, *operands)` callable in kernels as `f(*operands)`.

    A parameter is `VALUES` (the default), a numba scalar, or `types.Array` for a C-contiguous array of 32-bit items.
    """

    def decorate(emit: Callable[..., Any]) -> Callable[..., Lanes]:
        wanted = parameters or [VALUES] * (emit.__code__.co_argcount - 1)
        _define(emit, emit, result, wanted, [types.Type] * len(wanted))
        return emit

    return decorate


def _define(
    name: Any, emit: Callable[..., Any], result: Any, wanted: Sequence[Any], accepted: Sequence[Any]
) -> None:
    """Register `emit` with numba as `name`, for arguments of the `accepted` types, converted to the `wanted` ones."""

    def width(kinds: Sequence[Any]) -> int:
        return next((kind.width for kind in (*kinds, result) if isinstance(kind, Vector)), LANES)

    def typer(*kinds: Any) -> Any:
        arrays = {(kind.layout, kind.dtype.bitwidth) for kind in kinds if isinstance(kind, types.Array)}
        if arrays - {("C", 32)} or not all(map(isinstance, kinds, accepted)):
            return None
        return Vector(width(kinds), result) if result in (VALUES, MASK) else result

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def convert(value: Any, given: Any, kind: Any) -> Any:
            if kind is types.Array:
                return context.make_array(given)(context, builder, value)
            if isinstance(given, Vector):
                return value
            if kind == VALUES:
                return broadcast(
                    builder, context.cast(builder, value, given, types.float32), width(signature.args)
                )
            return context.cast(builder, value, given, kind)

        value = emit(builder, *map(convert, values, signature.args, wanted))
        return context.get_dummy_value() if result is types.void else value

    # numba reads the number of arguments from here.
    vars(typer)["pysig"] = inspect.Signature(list(inspect.signature(emit).parameters.values())[1:])
    type_callable(name)(lambda context: typer)
    lower_builtin(name, *accepted)(lower)


def _binary(names: str, result: str, instruction: str, *predicate: str) -> None:
    """Define the named Python operators, on two vectors or on a vector and a number, as one LLVM instruction."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(*predicate, a, b)

    for name in names.split():
        for accepted in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
            _define(getattr(operator, name), emit, result, (VALUES, VALUES), accepted)


_binary("add iadd", VALUES, "fadd")
_binary("sub isub", VALUES, "fsub")
_binary("mul imul", VALUES, "fmul")
_binary("truediv", VALUES, "fdiv")
_binary("lt", MASK, "fcmp_ordered", "<")
_binary("le", MASK, "fcmp_ordered", "<=")
_binary("gt", MASK, "fcmp_ordered", ">")
_binary("ge", MASK, "fcmp_ordered", ">=")
_binary("and_", MASK, "and_")
_binary("or_", MASK, "or_")
_define(operator.neg, lambda builder, a: builder.fneg(a), VALUES, [VALUES], [Vector])
_define(abs, lambda builder, a: call_llvm(builder, "fabs", a), VALUES, [VALUES], [Vector])
