"""Vectors of 64 values in flat float32 arrays: an 8 x 8 block, or the 64 offsets at which it is matched."""

from typing import Any

from llvmlite import ir
from numba import types

from snap_ops.algorithms.core.simd import BLOCK_LANES
from snap_ops.algorithms.core.simd.vectors import (
    FLOAT,
    INT,
    VALUES,
    Vector,
    broadcast,
    call_llvm,
    operation,
    shuffle,
)

_BLOCK = Vector(BLOCK_LANES)
_FLOATS = ir.VectorType(FLOAT, BLOCK_LANES)
_INTS = ir.VectorType(INT, BLOCK_LANES)


def _rows(builder: Any, data: Any, start: Any, stride: Any, width: int) -> list[Any]:
    """Pointers to the 64 / `width` rows of `width` values that begin at `start` and lie `stride` apart."""
    pointer = ir.VectorType(FLOAT, width).as_pointer()
    starts = [
        builder.add(start, builder.mul(stride, stride.type(row))) for row in range(BLOCK_LANES // width)
    ]
    return [builder.bitcast(builder.gep(data.data, [at]), pointer) for at in starts]


def _load_rows(builder: Any, data: Any, start: Any, stride: Any, width: int) -> Any:
    parts = [builder.load(row, align=4) for row in _rows(builder, data, start, stride, width)]
    while len(parts) > 1:
        width *= 2
        parts = [shuffle(builder, range(width), *parts[i : i + 2]) for i in range(0, len(parts), 2)]
    return parts[0]


@operation(_BLOCK, VALUES)
def spread_block(builder: Any, value: Any) -> Any:
    """A number in every lane."""
    return value


@operation(_BLOCK, types.Array, types.intp)
def load_run(builder: Any, data: Any, index: Any) -> Any:
    """The `index`-th run of 64 values."""
    return _load_rows(builder, data, builder.mul(index, index.type(BLOCK_LANES)), index, BLOCK_LANES)


@operation(types.void, types.Array, types.intp, VALUES)
def store_run(builder: Any, data: Any, index: Any, value: Any) -> None:
    """Overwrite the `index`-th run of 64 values."""
    (run,) = _rows(builder, data, builder.mul(index, index.type(BLOCK_LANES)), index, BLOCK_LANES)
    builder.store(value, run, align=4)


@operation(_BLOCK, types.Array, types.intp, types.intp)
def load_strip(builder: Any, data: Any, start: Any, stride: Any) -> Any:
    """Load 2 rows of 32 pixels, which begin at the index `start` and lie `stride` apart."""
    return _load_rows(builder, data, start, stride, 32)


@operation(_BLOCK, types.Array, types.intp, types.intp)
def load_block(builder: Any, data: Any, start: Any, stride: Any) -> Any:
    """Load 8 rows of 8 pixels, which begin at the index `start` and lie `stride` apart."""
    return _load_rows(builder, data, start, stride, 8)


@operation(types.void, types.Array, types.intp, types.intp, VALUES)
def add_block(builder: Any, data: Any, start: Any, stride: Any, block: Any) -> None:
    """Add a block to the 8 rows of 8 pixels that `load_block` would load."""
    for index, row in enumerate(_rows(builder, data, start, stride, 8)):
        part = shuffle(builder, range(8 * index, 8 * index + 8), block)
        builder.store(builder.fadd(builder.load(row, align=4), part), row, align=4)


@operation(_BLOCK, VALUES, VALUES)
def matmul(builder: Any, a: Any, b: Any) -> Any:
    """The product of two 8 x 8 matrices."""
    columns = [shuffle(builder, (lane // 8 * 8 + k for lane in range(BLOCK_LANES)), a) for k in range(8)]
    rows = [shuffle(builder, (8 * k + lane % 8 for lane in range(BLOCK_LANES)), b) for k in range(8)]
    product = builder.fmul(columns[0], rows[0])
    for column, row in zip(columns[1:], rows[1:], strict=True):
        product = call_llvm(builder, "fmuladd", column, row, product)
    return product


@operation(types.int64, VALUES, VALUES)
def below(builder: Any, value: Any, limit: Any) -> Any:
    """One bit for each lane, set where the value is under the limit."""
    return builder.bitcast(builder.fcmp_ordered("<", value, limit), ir.IntType(BLOCK_LANES))


@operation(types.int64, types.int64)
def count_bits(builder: Any, bits: Any) -> Any:
    """How many bits are set."""
    return builder.ctpop(bits)


@operation(_BLOCK, VALUES)
def rough_log2(builder: Any, value: Any) -> Any:
    """The binary logarithm of values from 1 up, within 0.008: the exponent and a parabola."""
    bits = builder.bitcast(value, _INTS)
    exponent = builder.sitofp(builder.sub(builder.lshr(bits, _INTS(23)), _INTS(127)), _FLOATS)
    fraction = builder.fmul(builder.sitofp(builder.and_(bits, _INTS(2**23 - 1)), _FLOATS), _FLOATS(2.0**-23))
    slope = builder.fsub(_FLOATS(1.34375), builder.fmul(fraction, _FLOATS(0.34375)))
    return builder.fadd(exponent, builder.fmul(fraction, slope))


@operation(_BLOCK, VALUES, types.int32)
def numbered(builder: Any, value: Any, first: Any) -> Any:
    """The values with `first`, `first` + 1, ... in their lowest 10 bits, for a sort to carry along."""

    numbers = builder.add(broadcast(builder, first, BLOCK_LANES), _INTS(list(range(BLOCK_LANES))))
    kept = builder.and_(builder.bitcast(value, _INTS), _INTS(-1024))
    return builder.bitcast(builder.or_(kept, numbers), _FLOATS)
