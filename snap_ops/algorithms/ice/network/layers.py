"""The network's layers, on arrays of shape (channels, rows, columns).

They are our own kernels and not matrix products, because the sums of a BLAS library can depend on its threads.
"""

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import aligned_zeros, fma, larger, load, spread, store
from snap_ops.algorithms.kernel import Array, Image, inlined, kernel

_GROUP = 6  # output channels that are summed at once; more would not fit into the registers of AVX2


def convolve(features: Image, weights: Image, bias: Image, leak: float = 1.0) -> Image:
    """A layer as PyTorch defines it. `weights` has the shape (outputs, inputs, size, size).

    Sizes 1 and 3 keep the resolution, with zeros around the edge. Size 2 halves it.
    Negative results are multiplied by `leak`, so a value under 1 adds a leaky rectifier.
    """
    outputs, _, size, _ = weights.shape
    _, height, width = features.shape
    stride = 2 if size == 2 else 1
    # For each group of outputs, the first row holds the biases and each further row the weights of one tap.
    table = np.zeros((outputs + -outputs % _GROUP, 1 + weights[0].size), np.float32)
    table[:outputs, 0] = bias
    table[:outputs, 1:] = weights.reshape(outputs, -1)
    grouped = np.ascontiguousarray(table.reshape(-1, _GROUP, table.shape[1]).swapaxes(1, 2))
    out = np.empty((outputs, height // stride, width // stride), np.float32)
    _convolve(np.ascontiguousarray(features), size, grouped, np.float32(leak), out)
    return out


@kernel
def _convolve(features: Image, size: int, grouped: Image, leak: np.float32, out: Image) -> None:
    """Row by row. The input rows are first copied into `lines`, which adds the zeros and stays in the cache."""
    outputs, height, width = out.shape
    padded_width = width + -width % LANES
    line_length = padded_width + LANES
    lines_per_channel = 4 if size == 2 else size
    lines = aligned_zeros(len(features) * lines_per_channel * line_length).reshape(-1, line_length)
    taps = np.arange(grouped.shape[1] - 1)
    offsets = taps // 3 * line_length + taps % 3 if size == 3 else taps * line_length
    sums = aligned_zeros(len(grouped) * _GROUP * line_length).reshape(-1, line_length)
    for y in range(height):
        if size == 2:
            _copy_blocks(features, y, lines)
        else:
            _copy_rows(features, y, size, lines)
        for x in range(0, padded_width, LANES):
            for group in range(len(grouped)):
                _sum_group(lines, offsets, x, grouped, group, leak, sums)
        for channel in range(outputs):
            _copy(sums[channel], out[channel, y], width)


@inlined
def _sum_group(
    lines: Image, offsets: Array, x: int, grouped: Image, group: int, leak: np.float32, sums: Image
) -> None:
    """`offsets` locate each tap's values in `lines`, counted from the start of the first line."""
    first = spread(grouped[group, 0, 0])
    second = spread(grouped[group, 0, 1])
    third = spread(grouped[group, 0, 2])
    fourth = spread(grouped[group, 0, 3])
    fifth = spread(grouped[group, 0, 4])
    sixth = spread(grouped[group, 0, 5])
    for tap in range(len(offsets)):
        values = load(lines, 0, x + offsets[tap])
        first = fma(values, spread(grouped[group, tap + 1, 0]), first)
        second = fma(values, spread(grouped[group, tap + 1, 1]), second)
        third = fma(values, spread(grouped[group, tap + 1, 2]), third)
        fourth = fma(values, spread(grouped[group, tap + 1, 3]), fourth)
        fifth = fma(values, spread(grouped[group, tap + 1, 4]), fifth)
        sixth = fma(values, spread(grouped[group, tap + 1, 5]), sixth)
    store(sums, _GROUP * group, x, larger(first, first * leak))
    store(sums, _GROUP * group + 1, x, larger(second, second * leak))
    store(sums, _GROUP * group + 2, x, larger(third, third * leak))
    store(sums, _GROUP * group + 3, x, larger(fourth, fourth * leak))
    store(sums, _GROUP * group + 4, x, larger(fifth, fifth * leak))
    store(sums, _GROUP * group + 5, x, larger(sixth, sixth * leak))


@kernel
def _copy_rows(features: Image, y: int, size: int, lines: Image) -> None:
    """The `size` rows around row `y` of each channel, with zeros beyond the edges."""
    channels, height, width = features.shape
    margin = size // 2
    for channel in range(channels):
        for index in range(size):
            row = y + index - margin
            line = lines[channel * size + index, margin:]
            if 0 <= row < height:
                _copy(features[channel, row], line, width)
            else:
                line[:] = 0


@kernel
def _copy_blocks(features: Image, y: int, lines: Image) -> None:
    """Four lines for each channel: one for each corner of the 2 x 2 blocks in row `y` of the output."""
    for channel in range(len(features)):
        for row in range(2):
            values = features[channel, 2 * y + row]
            left = lines[4 * channel + 2 * row]
            right = lines[4 * channel + 2 * row + 1]
            for x in range(len(values) // 2):
                left[x] = values[2 * x]
                right[x] = values[2 * x + 1]


@kernel
def _copy(source: Image, target: Image, count: int) -> None:
    """numba's assignment of slices is several times slower than this loop."""
    for x in range(count):
        target[x] = source[x]


@kernel
def add_upsampled(features: Image, coarse: Image) -> None:
    """Add each cell of `coarse` to the 2 x 2 cells of `features` that it covers."""
    channels, height, _ = features.shape
    for channel in range(channels):
        for y in range(height):
            row = features[channel, y]
            values = coarse[channel, y // 2]
            for x in range(len(values)):
                row[2 * x] += values[x]
                row[2 * x + 1] += values[x]


@kernel
def add_interpolated(
    features: Image, rows: Image, before: Array, after: Array, weight: Image, leak: np.float32
) -> None:
    """Add `rows`, interpolated down the columns as `interpolation.bracket` says, and apply the leaky rectifier."""
    for channel in range(len(features)):
        for y in range(len(weight)):
            row = features[channel, y]
            upper = rows[channel, before[y]]
            lower = rows[channel, after[y]]
            share = weight[y]
            for x in range(len(row)):
                total = row[x] + (upper[x] + share * (lower[x] - upper[x]))
                row[x] = max(total, leak * total)
