"""A value of 64 floats that numba keeps in vector registers: an 8 x 8 block, or 64 candidate offsets.

numba's loop vectoriser does poorly on loops as short as a block's row. These operations are written in
LLVM's portable vector types, which it lowers to whatever the processor has (SSE, AVX, NEON). They work
only inside kernels, on flat float32 arrays, and check no bounds. A number stands for 64 copies of itself.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 64
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _shuffle(builder: Any, order: Iterable[int], first: Any, second: Any = None) -> Any:
    indices = list(order)
    mask = ir.Constant(ir.VectorType(_INT, len(indices)), indices)
    return builder.shuffle_vector(first, first if second is None else second, mask)


def _convert(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if wanted is types.Array:
        return context.make_array(given)(context, builder, value).data
    if wanted is not _lanes:
        return context.cast(builder, value, given, wanted)
    if given is _lanes:
        return value
    number = context.cast(builder, value, given, types.float32)
    return _shuffle(builder, [0] * LANES, builder.insert_element(_FLOATS(None), number, _INT(0)))


def _operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that emits LLVM instructions into one that kernels can call."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = zip(values, signature.args, parameters, strict=True)
            value = emit(builder, *(_convert(context, builder, *each) for each in given))
            return context.get_dummy_value() if result is types.void else value

        # numba reads the number of arguments from the typing function's own signature.
        typers = [
            lambda _, a: (result(a), generate),
            lambda _, a, b: (result(a, b), generate),
            lambda _, a, b, c: (result(a, b, c), generate),
            lambda _, a, b, c, d: (result(a, b, c, d), generate),
        ]
        return intrinsic(typers[len(parameters) - 1])

    return define


def _define_arithmetic(symbol: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, strict=True)
        return getattr(builder, instruction)(*(_convert(context, builder, *each, _lanes) for each in given))

    type_callable(symbol)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    for pair in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        lower_builtin(symbol, *pair)(generate)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _rows(builder: Any, data: Any, start: Any, stride: Any, width: int) -> list[Any]:
    pointer = ir.VectorType(_FLOAT, width).as_pointer()
    starts = [builder.add(start, builder.mul(stride, stride.type(row))) for row in range(LANES // width)]
    return [builder.bitcast(builder.gep(data, [at]), pointer) for at in starts]


def _load_rows(builder: Any, data: Any, start: Any, stride: Any, width: int) -> Any:
    parts = [builder.load(row, align=4) for row in _rows(builder, data, start, stride, width)]
    while len(parts) > 1:
        width *= 2
        parts = [_shuffle(builder, range(width), *parts[i : i + 2]) for i in range(0, len(parts), 2)]
    return parts[0]


@_operation(_lanes, _lanes)
def splat(builder: Any, value: Any) -> Any:
    """A number in every lane."""
    return value


@_operation(_lanes, types.Array, types.intp)
def load(builder: Any, data: Any, index: Any) -> Any:
    """The `index`-th run of 64 values."""
    return _load_rows(builder, data, builder.mul(index, index.type(LANES)), index, LANES)


@_operation(types.void, types.Array, types.intp, _lanes)
def store(builder: Any, data: Any, index: Any, value: Any) -> None:
    """Overwrite the `index`-th run of 64 values."""
    (run,) = _rows(builder, data, builder.mul(index, index.type(LANES)), index, LANES)
    builder.store(value, run, align=4)


@_operation(_lanes, types.Array, types.intp, types.intp)
def load_strip(builder: Any, data: Any, start: Any, stride: Any) -> Any:
    """2 rows of 32 pixels."""
    return _load_rows(builder, data, start, stride, 32)


@_operation(_lanes, types.Array, types.intp, types.intp)
def load_block(builder: Any, data: Any, start: Any, stride: Any) -> Any:
    """8 rows of 8 pixels."""
    return _load_rows(builder, data, start, stride, 8)


@_operation(types.void, types.Array, types.intp, types.intp, _lanes)
def add_block(builder: Any, data: Any, start: Any, stride: Any, block: Any) -> None:
    """Add to 8 rows of 8 pixels."""
    for index, row in enumerate(_rows(builder, data, start, stride, 8)):
        part = _shuffle(builder, range(8 * index, 8 * index + 8), block)
        builder.store(builder.fadd(builder.load(row, align=4), part), row, align=4)


@_operation(_lanes, _lanes, _lanes, _lanes)
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where there is one."""
    return _call(builder, "llvm.fmuladd.v64f32", a, b, c)


@_operation(_lanes, _lanes, _lanes)
def matmul(builder: Any, a: Any, b: Any) -> Any:
    """The product of two 8 x 8 matrices."""
    columns = [_shuffle(builder, (lane // 8 * 8 + k for lane in range(LANES)), a) for k in range(8)]
    rows = [_shuffle(builder, (8 * k + lane % 8 for lane in range(LANES)), b) for k in range(8)]
    product = builder.fmul(columns[0], rows[0])
    for column, row in zip(columns[1:], rows[1:], strict=True):
        product = _call(builder, "llvm.fmuladd.v64f32", column, row, product)
    return product


@_operation(_lanes, _lanes, _lanes)
def capped(builder: Any, value: Any, cap: Any) -> Any:
    """The smaller of the two; `cap` where the value is NaN."""
    return builder.select(builder.fcmp_ordered("<", value, cap), value, cap)


@_operation(_lanes, _lanes, _lanes, _lanes)
def if_valid(builder: Any, test: Any, value: Any, otherwise: Any) -> Any:
    """`value`, and `otherwise` where `test` is NaN."""
    return builder.select(builder.fcmp_ordered("ord", test, test), value, otherwise)


@_operation(types.float32, _lanes)
def total(builder: Any, value: Any) -> Any:
    """The sum of the lanes, pairwise."""
    for half in (32, 16, 8, 4, 2, 1):
        low, high = _shuffle(builder, range(half), value), _shuffle(builder, range(half, 2 * half), value)
        value = builder.fadd(low, high)
    return builder.extract_element(value, _INT(0))


@_operation(types.int64, _lanes, _lanes)
def below(builder: Any, value: Any, limit: Any) -> Any:
    """One bit for each lane, set where the value is under the limit."""
    return builder.bitcast(builder.fcmp_ordered("<", value, limit), ir.IntType(LANES))


@_operation(types.int64, types.int64)
def count_bits(builder: Any, bits: Any) -> Any:
    """How many bits are set."""
    return builder.ctpop(bits)


@_operation(_lanes, _lanes)
def log2(builder: Any, value: Any) -> Any:
    """The binary logarithm of values from 1 up, within 0.008: the exponent and a parabola."""
    bits = builder.bitcast(value, _INTS)
    exponent = builder.sitofp(builder.sub(builder.lshr(bits, _INTS(23)), _INTS(127)), _FLOATS)
    fraction = builder.fmul(builder.sitofp(builder.and_(bits, _INTS(2**23 - 1)), _FLOATS), _FLOATS(2.0**-23))
    slope = builder.fsub(_FLOATS(1.34375), builder.fmul(fraction, _FLOATS(0.34375)))
    return builder.fadd(exponent, builder.fmul(fraction, slope))


@_operation(_lanes, _lanes, types.int32)
def numbered(builder: Any, value: Any, first: Any) -> Any:
    """The values with `first`, `first` + 1, ... in their lowest 10 bits, for a sort to carry along."""
    firsts = _shuffle(builder, [0] * LANES, builder.insert_element(_INTS(None), first, _INT(0)))
    numbers = builder.add(firsts, _INTS(list(range(LANES))))
    kept = builder.and_(builder.bitcast(value, _INTS), _INTS(-1024))
    return builder.bitcast(builder.or_(kept, numbers), _FLOATS)
