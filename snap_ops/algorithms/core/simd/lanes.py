"""Arithmetic on vectors of any width, and loading and storing `LANES` pixels of a row."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.vectors import (
    FLOAT,
    INT,
    MASK,
    VALUES,
    Vector,
    call_llvm,
    integers,
    operation,
    shuffle,
)
from snap_ops.algorithms.kernel import Image


@operation(VALUES)
def spread(builder: Any, number: Any) -> Any:
    """The same number in every lane."""
    return number


@operation(VALUES)
def where(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where the mask is true, and `b` in the others."""
    return builder.select(mask, a, b)


@operation(MASK)
def valid(builder: Any, a: Any) -> Any:
    """A mask of the lanes that are neither NaN nor infinite."""
    return builder.fcmp_ordered("<", call_llvm(builder, "fabs", a), a.type(float("inf")))


@operation(types.boolean)
def every(builder: Any, mask: Any) -> Any:
    """Whether the mask is true in all lanes."""
    bits = ir.IntType(mask.type.count)
    return builder.icmp_signed("==", builder.bitcast(mask, bits), bits(-1))


@operation(types.float32)
def added(builder: Any, a: Any) -> Any:
    """The sum of the lanes, pairwise."""
    while half := a.type.count // 2:
        a = builder.fadd(shuffle(builder, range(half), a), shuffle(builder, range(half, 2 * half), a))
    return builder.extract_element(a, INT(0))


@operation(VALUES)
def fours(builder: Any, a: Any) -> Any:
    """In each lane, the sum of its group of four."""
    for distance in (1, 2):
        a = builder.fadd(a, shuffle(builder, (lane ^ distance for lane in range(a.type.count)), a))
    return a


@operation(VALUES)
def larger(builder: Any, a: Any, b: Any) -> Any:
    """The maximum; `b` if either is NaN."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@operation(VALUES)
def smaller(builder: Any, a: Any, b: Any) -> Any:
    """The minimum; `b` if either is NaN."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@operation(VALUES)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the CPU has it."""
    return call_llvm(builder, "fmuladd", a, b, c)


@operation(VALUES)
def sqrt(builder: Any, a: Any) -> Any:
    return call_llvm(builder, "sqrt", a)


@operation(VALUES)
def exp2(builder: Any, a: Any) -> Any:
    """2 ** a for a <= 0, to 4e-6. Anything below -60, and NaN, counts as -60."""
    a = larger(builder, a, a.type(-60.0))
    # Adding this rounds to a whole number and leaves it, with the exponent's bias, in the lowest bits.
    rounder = a.type(1.5 * 2**23 + 127)
    shifted = builder.fadd(a, rounder)
    rest = builder.fsub(a, builder.fsub(shifted, rounder))
    power = builder.shl(builder.bitcast(shifted, integers(a)), integers(a)(23))
    series = _polynomial(builder, rest, 0.009582853, 0.055906425, 0.24024099, 0.69312419, 1.0)
    return builder.fmul(series, builder.bitcast(power, a.type))


@operation(VALUES)
def log2(builder: Any, a: Any) -> Any:
    """The logarithm to base 2, to 2e-5. NaN unless `a` is positive and finite."""
    bits = builder.bitcast(a, integers(a))
    mantissa_bits = integers(a)(23)
    # Subtracting the bits of sqrt(1 / 2) leaves a mantissa between that and sqrt(2), where the series is best.
    exponent = builder.ashr(builder.sub(bits, integers(a)(0x3F3504F3)), mantissa_bits)
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, mantissa_bits)), a.type)
    coefficients = 0.24241428, -0.39250151, 0.48823295, -0.72039887, 1.44252127
    result = _polynomial(
        builder, builder.fsub(mantissa, a.type(1.0)), *coefficients, builder.sitofp(exponent, a.type)
    )
    positive = builder.and_(builder.fcmp_ordered(">", a, a.type(0.0)), valid(builder, a))
    return builder.select(positive, result, a.type(float("nan")))


@operation(VALUES)
def from_bits(builder: Any, a: Any) -> Any:
    """The float whose bits are the whole number `a`, from 0 to 2 ** 31."""
    return builder.bitcast(builder.fptosi(a, integers(a)), a.type)


def _polynomial(builder: Any, x: Any, *coefficients: Any) -> Any:
    """Evaluate a polynomial by Horner's rule. The coefficient of the highest power comes first."""
    result, *rest = (x.type(c) if isinstance(c, float) else c for c in coefficients)
    for coefficient in rest:
        result = fma(builder, result, x, coefficient)
    return result


@operation(VALUES)
def truncated(builder: Any, a: Any) -> Any:
    """Each lane rounded toward zero."""
    return builder.sitofp(builder.fptosi(a, integers(a)), a.type)


def address(builder: Any, image: Any, y: Any, x: Any) -> Any:
    """The pointer behind `load` and `store`."""
    index = builder.add(builder.mul(y, builder.extract_value(image.shape, 1)), x)
    return builder.bitcast(builder.gep(image.data, [index]), ir.VectorType(FLOAT, LANES).as_pointer())


@operation(VALUES, types.Array, types.intp, types.intp)
def load(builder: Any, image: Any, y: Any, x: Any) -> Any:
    """`image[y, x : x + LANES]` of a float32 array."""
    return builder.load(address(builder, image, y, x), align=4)


@operation(types.void, types.Array, types.intp, types.intp, VALUES)
def store(builder: Any, image: Any, y: Any, x: Any, values: Any) -> None:
    """Write to `image[y, x : x + LANES]` of a float32 array."""
    builder.store(values, address(builder, image, y, x), align=4)


@operation(types.UniTuple(Vector(LANES), 8), types.Array, VALUES)
def gather_bytes(builder: Any, words: Any, index: Any) -> Any:
    """The eight bytes from each lane's index into 32-bit words, as eight values. numba is little-endian only."""
    narrow = integers(index)
    wide = ir.VectorType(ir.IntType(64), LANES)
    indices = builder.fptosi(index, narrow)
    cells = wide(None)
    for lane in map(INT, range(LANES)):
        word = builder.gep(words.data, [builder.extract_element(indices, lane)])
        cell = builder.load(builder.bitcast(word, wide.element.as_pointer()), align=4)
        cells = builder.insert_element(cells, cell, lane)
    halves = [builder.trunc(half, narrow) for half in (cells, builder.lshr(cells, wide(32)))]
    moved = [builder.lshr(half, narrow(shift)) for half in halves for shift in (0, 8, 16, 24)]
    return cgutils.pack_array(
        builder, [builder.sitofp(builder.and_(each, narrow(255)), index.type) for each in moved]
    )


def aligned_zeros(*shape: int) -> Image:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    space = np.zeros(size + LANES, np.float32)
    start = -space.ctypes.data // 4 % LANES
    return space[start : start + size].reshape(shape)
