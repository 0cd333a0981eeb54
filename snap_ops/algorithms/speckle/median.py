"""The median filter, computed by a sorting network (Batcher's odd-even merge sort)."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from snap_ops.algorithms.core.simd import LANES, lanes
from snap_ops.algorithms.core.simd.lanes import every, load, spread, store, valid, where
from snap_ops.algorithms.core.simd.vectors import Vector
from snap_ops.algorithms.core.sliding import Side, inner, side
from snap_ops.algorithms.kernel import Image, kernel, subroutine
from snap_ops.algorithms.speckle.settings import MIN_ROWS, FilterSettings, Speckle


def median(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Return the median of each window's valid pixels. Of an even number, that is the mean of the middle two."""
    size = settings.window_size
    # Windows on adjacent rows share one network, unless that would take too long to compile.
    stacked = MIN_ROWS if size <= 7 else 1
    out = inner(block, size // 2)
    _median(block, side(size), side(stacked), np.empty((size, size * LANES), np.float32), out)
    return out


def _merge(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    """Emit Batcher's odd-even merge of two sorted lists."""

    def ordered(low: Any, high: Any) -> list[Any]:
        return [lanes.smaller(builder, low, high), lanes.larger(builder, low, high)]

    if not a or not b:
        return a + b
    if len(a) == len(b) == 1:
        return ordered(a[0], b[0])
    first, *evens = _merge(builder, a[::2], b[::2])
    odds = _merge(builder, a[1::2], b[1::2])
    pairs = [value for pair in zip(odds, evens, strict=False) for value in ordered(*pair)]
    return [first, *pairs, *odds[len(evens) :], *evens[len(odds) :]]


def _merge_all(builder: Any, lists: list[list[Any]]) -> list[Any]:
    """Emit the merges that join several sorted lists into one."""
    if len(lists) == 1:
        return lists[0]
    half = 1 << (len(lists) - 1).bit_length() - 1  # The largest power of 2 under the length.
    return _merge(builder, _merge_all(builder, lists[:half]), _merge_all(builder, lists[half:]))


def _type_middles(typing: Any, image: Any, y: Any, x: Any, pitch: Any, window: Any, stack: Any) -> Any:
    """Define the intrinsic `_middles(image, y, x, pitch, window, stack)`.

    For each of `len(stack)` windows that lie one row apart, it returns the sorted value just under the
    median, and the median. A window's columns lie `pitch` apart.

    The network has no branches, so its values stay in registers. LLVM drops the exchanges that the results do
    not need, and those that repeat: two adjacent windows share all but one of their sorted rows.
    """
    size = len(window)
    result = types.UniTuple(types.UniTuple(Vector(LANES), 2), len(stack))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(image)(context, builder, arguments[0])
        top, left, step = arguments[1:4]

        def pixel(row: int, column: int) -> Any:
            pixel_y = builder.add(top, top.type(row))
            pixel_x = builder.add(left, builder.mul(step, step.type(column)))
            return builder.load(lanes.address(builder, array, pixel_y, pixel_x), align=4)

        heights = range(size + len(stack) - 1)
        rows = [_merge_all(builder, [[pixel(row, column)] for column in range(size)]) for row in heights]
        middles = []
        for index in range(len(stack)):
            # Windows 0 and 1 form a pair, as do 2 and 3. Each has one row that its partner lacks.
            shared = rows[index | 1 :][: size - 1]
            own = rows[index + size - 1 if index % 2 else index]
            values = _merge(builder, _merge_all(builder, shared), own)
            middles.append(context.make_tuple(builder, result.dtype, values[size * size // 2 - 1 :][:2]))
        return context.make_tuple(builder, result, middles)

    return result(image, types.intp, types.intp, types.intp, window, stack), emit


_middles = intrinsic(_type_middles)


@kernel
def _median(block: Image, window: Side, stack: Side, copies: Image, out: Image) -> None:
    size = len(window)
    for top in range(0, out.shape[0], len(stack)):
        y = min(top, out.shape[0] - len(stack))
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            # One of these two sums is NaN if any of the windows holds no-data.
            left = spread(-0.0)
            right = spread(-0.0)
            for row in range(size + len(stack) - 1):
                left = left + load(block, y + row, x)
                right = right + load(block, y + row, x + size - 1)
            if every(valid(left + right)):
                middles = _middles(block, y, x, 1, window, stack)
                for row in range(len(stack)):
                    store(out, y + row, x, middles[row][1])
            else:
                for row in range(y, y + len(stack)):
                    _masked_median(block, row, x, window, copies, out)


@subroutine
def _masked_median(block: Image, y: int, x: int, window: Side, copies: Image, out: Image) -> None:
    """Take the median beside no-data. That becomes +inf and -inf in turn, which keeps the median in the middle."""
    size = len(window)
    filler = spread(np.inf)
    for row in range(size):
        for column in range(size):
            value = load(block, y + row, x + column)
            store(copies, row, column * LANES, where(valid(value), value, filler))
            filler = where(valid(value), filler, -filler)
    lower, upper = _middles(copies, 0, 0, LANES, window, (0,))[0]
    centre = load(block, y + size // 2, x + size // 2)
    middle = where(filler > 0, upper, (lower + upper) * 0.5)  # A positive filler means an odd valid count.
    store(out, y, x, where(valid(centre), middle, centre))
