"""The median of the valid pixels in a window, by a sorting network."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from snap_ops.algorithms.kernel import Image, kernel
from snap_ops.algorithms.speckle import lanes
from snap_ops.algorithms.speckle.lanes import every, load, spread, store, valid, where
from snap_ops.algorithms.speckle.settings import LANES, Settings, Side, Speckle, inner, side


def median(block: Image, speckle: Speckle, settings: Settings) -> Image:
    """Of an even number of valid pixels, the mean of the middle two."""
    size = settings.window_size
    out = inner(block, size // 2)
    sums, copies = np.empty((1, block.shape[1]), np.float32), np.empty((size, size * LANES), np.float32)
    _median(block, side(size), sums, copies, out)
    return out


def _exchanges(count: int) -> Iterator[tuple[int, int]]:
    """Batcher's merge exchange (Knuth, algorithm 5.2.2 M): ordering these pairs in turn sorts the list."""
    top = 1 << (count - 1).bit_length() - 1
    bit = top
    while bit:
        span, wanted, distance = top, 0, bit
        while distance:
            yield from ((i, i + distance) for i in range(count - distance) if i & bit == wanted)
            span, wanted, distance = span // 2, bit, span - bit
        bit //= 2


def _type_middle(typing: Any, image: Any, y: Any, x: Any, pitch: Any, window: Any) -> Any:
    """`_middle(image, y, x, pitch, window)`: the value just under the median of a window, and the median.

    The window's columns lie `pitch` apart. The network is written out as straight code, so the values
    stay in registers, and LLVM drops the exchanges that the two results do not need.
    """
    size = len(window)
    result = types.UniTuple(lanes.VALUES, 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, top, left, step, _ = arguments
        rows = [builder.add(top, top.type(row)) for row in range(size)]
        columns = [builder.add(left, builder.mul(step, step.type(column))) for column in range(size)]
        values = [
            builder.load(lanes.address(context, builder, image, array, row, column), align=4)
            for row in rows
            for column in columns
        ]
        for i, j in _exchanges(len(values)):
            a, b = values[i], values[j]
            values[i], values[j] = lanes.smaller(builder, a, b), lanes.larger(builder, a, b)
        return context.make_tuple(builder, result, values[size * size // 2 - 1 :][:2])

    return result(image, types.intp, types.intp, types.intp, window), emit


_middle = intrinsic(_type_middle)


@kernel
def _median(block: Image, window: Side, sums: Image, copies: Image, out: Image) -> None:
    size = len(window)
    for y in range(out.shape[0]):
        for start in range(0, block.shape[1], LANES):  # sums serve only to find windows with no-data
            x = min(start, block.shape[1] - LANES)
            total = load(block, y, x)
            for row in range(1, size):
                total += load(block, y + row, x)
            store(sums, 0, x, total)
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            if every(valid(load(sums, 0, x) + load(sums, 0, x + size - 1))):
                store(out, y, x, _middle(block, y, x, 1, window)[1])
                continue
            # No-data becomes +inf and -inf in turn, which leaves the valid pixels' median in the middle.
            filler = spread(np.inf)
            for row in range(size):
                for column in range(size):
                    value = load(block, y + row, x + column)
                    store(copies, row, column * LANES, where(valid(value), value, filler))
                    filler = where(valid(value), filler, 0 - filler)
            lower, upper = _middle(copies, 0, 0, LANES, window)
            centre = load(block, y + size // 2, x + size // 2)
            store(out, y, x, where(valid(centre), where(filler > 0, upper, (lower + upper) * 0.5), centre))
