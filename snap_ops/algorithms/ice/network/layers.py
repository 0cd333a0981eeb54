"""Convolutions on arrays of shape (channels, rows, columns).

They are our own kernels and not matrix products, because the sums of a BLAS library can depend on its threads.
"""

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import fma, larger, load, spread, store
from snap_ops.algorithms.kernel import Array, Image, kernel

_GROUP = 4  # output channels that are summed at once, so that each value that is loaded is used four times


def convolve(features: Image, weights: Image, bias: Image, leak: float = 1.0) -> Image:
    """A layer as PyTorch defines it. `weights` has the shape (outputs, inputs, size, size).

    Sizes 1 and 3 keep the resolution, with zeros around the edge. Size 2 halves it.
    Negative results are multiplied by `leak`, so a value under 1 adds a leaky rectifier.
    """
    outputs, inputs, size, _ = weights.shape
    _, height, width = features.shape
    if size == 2:
        blocks = features.reshape(inputs, height // 2, 2, width // 2, 2).transpose(0, 2, 4, 1, 3)
        stacked = blocks.reshape(4 * inputs, height // 2, width // 2)
        return convolve(stacked, weights.reshape(outputs, 4 * inputs, 1, 1), bias, leak)
    margin = size // 2
    spare_columns = -width % LANES
    spare_outputs = -outputs % _GROUP
    if margin or spare_columns:
        features = np.pad(features, ((0, 0), (margin, margin), (margin, margin + spare_columns)))
    channel, row, column = np.indices((inputs, size, size)).reshape(3, -1)
    out = np.empty((outputs + spare_outputs, height, width + spare_columns), np.float32)
    _convolve(
        np.ascontiguousarray(features).reshape(-1, features.shape[2]),
        channel * features.shape[1] + row,
        column,
        np.pad(weights.reshape(outputs, -1), ((0, spare_outputs), (0, 0))),
        np.pad(bias, (0, spare_outputs)),
        np.float32(leak),
        out.reshape(-1, out.shape[2]),
    )
    return out[:outputs, :, :width]


@kernel
def _convolve(
    features: Image, rows: Array, columns: Array, weights: Image, bias: Image, leak: np.float32, out: Image
) -> None:
    """The channels of `features` and of `out` lie below one another. `rows` and `columns` locate each weight."""
    height = len(out) // len(bias)
    for y in range(height):
        for x in range(0, out.shape[1], LANES):
            for channel in range(0, len(bias), _GROUP):
                first = spread(bias[channel])
                second = spread(bias[channel + 1])
                third = spread(bias[channel + 2])
                fourth = spread(bias[channel + 3])
                for tap in range(len(rows)):
                    values = load(features, y + rows[tap], x + columns[tap])
                    first = fma(values, spread(weights[channel, tap]), first)
                    second = fma(values, spread(weights[channel + 1, tap]), second)
                    third = fma(values, spread(weights[channel + 2, tap]), third)
                    fourth = fma(values, spread(weights[channel + 3, tap]), fourth)
                store(out, channel * height + y, x, larger(first, first * leak))
                store(out, (channel + 1) * height + y, x, larger(second, second * leak))
                store(out, (channel + 2) * height + y, x, larger(third, third * leak))
                store(out, (channel + 3) * height + y, x, larger(fourth, fourth * leak))
