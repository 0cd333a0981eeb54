"""The network's layers (convolution, upsampling and interpolation), on arrays of shape (channels, rows, columns).

They are compiled loops and not matrix products, because the rounding of a BLAS library can depend on its threads.
"""

import numpy as np

from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import aligned_zeros, fma, load, spread, store
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

_GROUP = 6  # output channels that are summed at once; more would not fit into the registers of AVX2


def convolve(features: Image, weights: Image, bias: Image, leak: float = 1.0) -> Image:
    """Apply a convolutional layer, as PyTorch's `Conv2d` defines it, and optionally a leaky ReLU.

    Parameters
    ----------
    features : array of shape (inputs, rows, columns)
        The layer's input.
    weights : array of shape (outputs, inputs, size, size)
        Sizes 1 and 3 keep the resolution, with zeros around the edge. Size 2 has a stride of 2, and halves it.
    bias : array of shape (outputs,)
        The constant that is added to each output channel.
    leak : float
        The factor on negative results. With 1 the layer is linear.
    """
    outputs, _, size, _ = weights.shape
    _, height, width = features.shape
    stride = 2 if size == 2 else 1
    # For each group of outputs, the first row holds the biases and each further row the weights of one tap.
    padded_outputs = outputs + -outputs % _GROUP  # rounded up to whole groups
    table = np.zeros((padded_outputs, 1 + weights[0].size), np.float32)
    table[:outputs, 0] = bias
    table[:outputs, 1:] = weights.reshape(outputs, -1)
    grouped = np.ascontiguousarray(table.reshape(-1, _GROUP, table.shape[1]).swapaxes(1, 2))
    out = np.empty((outputs, height // stride, width // stride), np.float32)
    line_length = out.shape[2] + -out.shape[2] % LANES + LANES  # whole vectors, and one more for the padding
    lines_per_channel = 4 if size == 2 else size
    lines = aligned_zeros(len(features) * lines_per_channel, line_length)
    sums = aligned_zeros(len(table), line_length)
    taps = np.arange(weights[0].size, dtype=np.int64)
    offsets = taps // 3 * line_length + taps % 3 if size == 3 else taps * line_length
    _convolve(np.ascontiguousarray(features), size, grouped, offsets, np.float32(leak), lines, sums, out)
    return out


@kernel
def _convolve(
    features: Image,
    size: int,
    grouped: Image,
    offsets: Array,
    leak: np.float32,
    lines: Image,
    sums: Image,
    out: Image,
) -> None:
    """Convolve row by row. The input rows are first copied into `lines`, which is padded and stays in the cache.

    `offsets` locate each tap's values in `lines`, counted from the start of the first line.
    """
    outputs, height, width = out.shape
    for y in range(height):
        _copy_lines(features, y, size, lines)
        for x in range(0, width, LANES):
            for group in range(len(grouped)):
                biases = row_at(grouped, group)
                first = spread(biases[0])
                second = spread(biases[1])
                third = spread(biases[2])
                fourth = spread(biases[3])
                fifth = spread(biases[4])
                sixth = spread(biases[5])
                for tap in range(len(offsets)):
                    values = load(lines, 0, x + offsets[tap])
                    weights = row_at(grouped, group, tap + 1)
                    first = fma(values, weights[0], first)
                    second = fma(values, weights[1], second)
                    third = fma(values, weights[2], third)
                    fourth = fma(values, weights[3], fourth)
                    fifth = fma(values, weights[4], fifth)
                    sixth = fma(values, weights[5], sixth)
                store(sums, _GROUP * group, x, first)
                store(sums, _GROUP * group + 1, x, second)
                store(sums, _GROUP * group + 2, x, third)
                store(sums, _GROUP * group + 3, x, fourth)
                store(sums, _GROUP * group + 4, x, fifth)
                store(sums, _GROUP * group + 5, x, sixth)
        for channel in range(outputs):
            total = row_at(sums, channel)
            row = row_at(out, channel, y)
            for x in range(width):
                row[x] = total[x] if total[x] > total[x] * leak else total[x] * leak


@subroutine
def _copy_lines(features: Image, y: int, size: int, lines: Image) -> None:
    """Copy into `lines` the input values that row `y` of the output needs from each channel.

    For size 2, that is a line for each corner of the 2 x 2 blocks. For the other sizes it is the `size` rows
    around row `y`, with zeros beyond the edges.
    """
    channels, height, width = features.shape
    for channel in range(channels):
        for index in range(size):
            if size == 2:
                values = row_at(features, channel, 2 * y + index)
                left = row_at(lines, 4 * channel + 2 * index)
                right = row_at(lines, 4 * channel + 2 * index + 1)
                for x in range(width // 2):
                    left[x] = values[2 * x]
                    right[x] = values[2 * x + 1]
                continue
            row = y + index - size // 2
            line = row_at(lines, channel * size + index, size // 2)
            if 0 <= row < height:
                values = row_at(features, channel, row)
                for x in range(width):
                    line[x] = values[x]
            else:
                for x in range(width):
                    line[x] = 0


@kernel
def add_upsampled(features: Image, coarse: Image) -> None:
    """Add each cell of `coarse` to the 2 x 2 cells of `features` that it covers."""
    channels, height, _ = features.shape
    for channel in range(channels):
        for y in range(height):
            row = row_at(features, channel, y)
            values = row_at(coarse, channel, y // 2)
            for x in range(coarse.shape[2]):
                row[2 * x] += values[x]
                row[2 * x + 1] += values[x]


@kernel
def add_interpolated(
    features: Image, rows: Image, before: Array, after: Array, weight: Image, leak: np.float32
) -> None:
    """Add `rows` to `features` in place, interpolated linearly down the columns, and apply the leaky ReLU.

    Row y of `features` lies at the fraction `weight[y]` of the way from row `before[y]` to row `after[y]`.
    """
    for channel in range(len(features)):
        for y in range(len(weight)):
            row = row_at(features, channel, y)
            upper = row_at(rows, channel, before[y])
            lower = row_at(rows, channel, after[y])
            share = weight[y]
            for x in range(features.shape[2]):
                total = row[x] + (upper[x] + share * (lower[x] - upper[x]))
                row[x] = max(total, leak * total)
