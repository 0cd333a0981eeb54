"""Explicit SIMD for numba kernels: a value that holds `LANES` neighbouring pixels of a row.

LLVM vectorises only innermost loops, and in a window filter those run over the window. With these values
the loop over pixels is the vectorised one, sums stay in registers, and the window size can be an argument.
LLVM maps them to whatever the CPU has (AVX-512, AVX2, NEON).

They support `+ - * /`, `abs` and comparisons, also with numbers. Comparisons give a mask, for `where`,
`&` and `|`. Every pixel goes through the same instructions: a row's last group overlaps the one before it
instead of leaving a scalar tail, so rows must be at least `LANES` long, and no kernel works in place.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from snap_ops.algorithms.speckle.settings import LANES

Lanes: TypeAlias = Any

FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class _Vector(types.Type):  # type: ignore[misc]
    pass


VALUES, _MASK = _Vector("lanes"), _Vector("lane_mask")
register_model(_Vector)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, FLOATS if kind == VALUES else _BITS)
)


def _constant(value: float) -> Any:
    return ir.Constant(FLOATS, [value] * LANES)


def _whole(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * LANES)


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Numbers are repeated across the lanes."""
    if isinstance(kind, _Vector):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(FLOATS, None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))


def _define(name: Any, result: Any, emit: Callable[..., Any], *operands: Any) -> None:
    """Make `name(*operands)` compile to the instructions that `emit` writes."""

    def accepts(*kinds: Any) -> Any:
        fits = all(isinstance(kind, wanted) for kind, wanted in zip(kinds, operands, strict=True))
        return result if fits else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_operand(context, builder, *pair) for pair in pairs))

    typers = [lambda a: accepts(a), lambda a, b: accepts(a, b), lambda a, b, c: accepts(a, b, c)]
    type_callable(name)(lambda context: typers[len(operands) - 1])
    lower_builtin(name, *operands)(lower)


def _function(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Lanes]]:
    """Turn an emitter `f(builder, *operands)` into a function `f(*operands)` for kernels."""

    def define(emit: Callable[..., Any]) -> Callable[..., Lanes]:
        _define(emit, result, emit, *[types.Type] * (emit.__code__.co_argcount - 1))
        return emit

    return define


def _binary(names: str, result: Any, emit: Callable[..., Any]) -> None:
    for name in names.split():
        for operands in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            _define(getattr(operator, name), result, emit, *operands)


def _llvm(builder: Any, name: str, *operands: Any) -> Any:
    signature = ir.FunctionType(FLOATS, [FLOATS] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, operands)


_binary("add iadd", VALUES, lambda builder, a, b: builder.fadd(a, b))
_binary("sub isub", VALUES, lambda builder, a, b: builder.fsub(a, b))
_binary("mul imul", VALUES, lambda builder, a, b: builder.fmul(a, b))
_binary("truediv", VALUES, lambda builder, a, b: builder.fdiv(a, b))
_binary("lt", _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_binary("le", _MASK, lambda builder, a, b: builder.fcmp_ordered("<=", a, b))
_binary("gt", _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_binary("ge", _MASK, lambda builder, a, b: builder.fcmp_ordered(">=", a, b))
_binary("and_", _MASK, lambda builder, a, b: builder.and_(a, b))
_binary("or_", _MASK, lambda builder, a, b: builder.or_(a, b))
_define(operator.neg, VALUES, lambda builder, a: builder.fneg(a), _Vector)
_define(abs, VALUES, lambda builder, a: _llvm(builder, "fabs", a), _Vector)


@_function(VALUES)
def spread(builder: Any, number: Any) -> Any:
    """The same number in every lane."""
    return number


@_function(VALUES)
def where(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    return builder.select(mask, a, b)


@_function(_MASK)
def valid(builder: Any, a: Any) -> Any:
    """Neither NaN nor infinite."""
    return builder.fcmp_ordered("<", _llvm(builder, "fabs", a), _constant(float("inf")))


@_function(types.boolean)
def every(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_signed("==", builder.bitcast(mask, bits), bits(-1))


@_function(types.float32)
def added(builder: Any, a: Any) -> Any:
    """The sum of the lanes."""
    for distance in (8, 4, 2, 1):
        a = builder.fadd(a, _swapped(builder, a, distance))
    return builder.extract_element(a, ir.IntType(32)(0))


@_function(VALUES)
def fours(builder: Any, a: Any) -> Any:
    """In each lane, the sum of its group of four."""
    a = builder.fadd(a, _swapped(builder, a, 1))
    return builder.fadd(a, _swapped(builder, a, 2))


def _swapped(builder: Any, a: Any, distance: int) -> Any:
    return builder.shuffle_vector(a, a, ir.Constant(_INTEGERS, [lane ^ distance for lane in range(LANES)]))


@_function(VALUES)
def larger(builder: Any, a: Any, b: Any) -> Any:
    """The maximum; `b` if either is NaN."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_function(VALUES)
def smaller(builder: Any, a: Any, b: Any) -> Any:
    """The minimum; `b` if either is NaN."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_function(VALUES)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the CPU has it."""
    return _llvm(builder, "fmuladd", a, b, c)


@_function(VALUES)
def sqrt(builder: Any, a: Any) -> Any:
    return _llvm(builder, "sqrt", a)


@_function(VALUES)
def exp2(builder: Any, a: Any) -> Any:
    """2 ** a for a <= 0, to 4e-6. Anything below -60, and NaN, counts as -60."""
    a = larger(builder, a, _constant(-60.0))
    # Adding this rounds to a whole number and leaves it, with the exponent's bias, in the lowest bits.
    rounder = _constant(1.5 * 2**23 + 127)
    shifted = builder.fadd(a, rounder)
    rest = builder.fsub(a, builder.fsub(shifted, rounder))
    power = builder.shl(builder.bitcast(shifted, _INTEGERS), _whole(23))
    series = _polynomial(builder, rest, 0.009582853, 0.055906425, 0.24024099, 0.69312419, 1.0)
    return builder.fmul(series, builder.bitcast(power, FLOATS))


@_function(VALUES)
def log2(builder: Any, a: Any) -> Any:
    """The logarithm to base 2, to 2e-5. NaN unless `a` is positive and finite."""
    bits, mantissa_bits = builder.bitcast(a, _INTEGERS), _whole(23)
    exponent = builder.ashr(builder.sub(bits, _whole(0x3F3504F3)), mantissa_bits)  # those of sqrt(1 / 2)
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, mantissa_bits)), FLOATS)
    coefficients = 0.24241428, -0.39250151, 0.48823295, -0.72039887, 1.44252127
    result = _polynomial(
        builder, builder.fsub(mantissa, _constant(1.0)), *coefficients, builder.sitofp(exponent, FLOATS)
    )
    positive = builder.and_(builder.fcmp_ordered(">", a, _constant(0.0)), valid(builder, a))
    return builder.select(positive, result, _constant(float("nan")))


@_function(VALUES)
def from_bits(builder: Any, a: Any) -> Any:
    """The float whose bits are the whole number `a`, from 0 to 2 ** 31."""
    return builder.bitcast(builder.fptosi(a, _INTEGERS), FLOATS)


def _polynomial(builder: Any, x: Any, *coefficients: Any) -> Any:
    """Highest power first."""
    result, *rest = (_constant(c) if isinstance(c, float) else c for c in coefficients)
    for coefficient in rest:
        result = fma(builder, result, x, coefficient)
    return result


def load(image: Any, y: int, x: int) -> Lanes:
    """`image[y, x : x + LANES]` of a C-contiguous float32 array, unchecked."""
    raise NotImplementedError("load exists only inside kernels")


def store(image: Any, y: int, x: int, values: Lanes) -> None:
    """The reverse of `load`."""
    raise NotImplementedError("store exists only inside kernels")


def address(context: Any, builder: Any, kind: Any, image: Any, y: Any, x: Any) -> Any:
    """The pointer behind `load` and `store`."""
    array = context.make_array(kind)(context, builder, image)
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, kind, array, [y, x]), FLOATS.as_pointer()
    )


def _is_pixel(image: Any, y: Any, x: Any) -> bool:
    is_image = (image.dtype, image.ndim, image.layout) == (types.float32, 2, "C")
    return is_image and types.unliteral(y) == types.unliteral(x) == types.intp


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(address(context, builder, signature.args[0], *values), align=4)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[3], address(context, builder, signature.args[0], *values[:3]), align=4)
    return context.get_dummy_value()


type_callable(load)(lambda context: lambda image, y, x: VALUES if _is_pixel(image, y, x) else None)
type_callable(store)(
    lambda context: lambda image, y, x, values: types.none if _is_pixel(image, y, x) else None
)
lower_builtin(load, types.Array, types.Integer, types.Integer)(_lower_load)
lower_builtin(store, types.Array, types.Integer, types.Integer, _Vector)(_lower_store)
