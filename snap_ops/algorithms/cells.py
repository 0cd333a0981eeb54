"""Means over square cells, and smoothing. Sums run in a fixed order, so tiling cannot change a result."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel


@kernel
def cell_sums(values: Image, size: int) -> tuple[Image, Image]:
    """The sum and the number of the valid pixels in each whole cell."""
    rows, columns = values.shape[0] // size, values.shape[1] // size
    sums, counts = np.zeros((rows, columns), np.float32), np.zeros((rows, columns), np.float32)
    total, count = np.empty(columns * size, np.float32), np.empty(columns * size, np.float32)
    for row in range(rows):
        total[:], count[:] = 0, 0
        for y in range(row * size, (row + 1) * size):
            line = values[y]
            for x in range(len(total)):
                valid = line[x] == line[x]
                total[x] += line[x] if valid else np.float32(0)
                count[x] += np.float32(1) if valid else np.float32(0)
        for offset in range(size):
            some, many, into_sum, into_count = (
                total[offset::size],
                count[offset::size],
                sums[row],
                counts[row],
            )
            for column in range(columns):
                into_sum[column] += some[column]
                into_count[column] += many[column]
    return sums, counts


def ratio(sums: Image, counts: Image, least: float = 0.0) -> Image:
    """sums / counts, and NaN where the count is not above `least`."""
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan, np.float32), where=counts > least)


def cell_means(values: Image, size: int, coverage: float = 1.0) -> Image:
    """The mean of each whole cell; NaN where less than that share of its pixels is valid."""
    return ratio(*cell_sums(values, size), coverage * size * size - 0.5)


@kernel
def smooth(values: Image, taps: Image) -> Image:
    """Filter along both axes with an odd number of taps. What lies outside the array counts as 0."""
    height, width = values.shape
    radius = len(taps) // 2
    out = np.zeros((height, width), np.float32)
    padded = np.zeros(width + 2 * radius, np.float32)
    middle = padded[radius : radius + width]
    for y in range(height):
        middle[:] = 0
        for k in range(max(radius - y, 0), min(len(taps), height + radius - y)):
            line, tap = values[y + k - radius], taps[k]
            for x in range(width):
                middle[x] += tap * line[x]
        row = out[y]
        for k in range(len(taps)):
            shifted, tap = padded[k : k + width], taps[k]
            for x in range(width):
                row[x] += tap * shifted[x]
    return out


def local_mean(values: Image, size: int) -> Image:
    """The mean of the valid pixels in a square window around each pixel."""
    valid, taps = np.isfinite(values), np.ones(size, np.float32)
    return ratio(smooth(np.where(valid, values, np.float32(0)), taps), smooth(valid.astype(np.float32), taps))


def dilate(mask: Array, radius: int = 1) -> Image:
    """Positive within `radius` of a positive value."""
    return smooth(mask.astype(np.float32), np.ones(2 * radius + 1, np.float32))


@kernel
def between(pixel: int, cell: int) -> tuple[int, np.float32]:
    """The cell whose centre comes before a pixel's, and the weight of the next one."""
    doubled = 2 * pixel + 1 - cell
    return doubled // (2 * cell), np.float32(doubled % (2 * cell)) / np.float32(2 * cell)


@kernel
def widen(cells: Image, cell: int, halo: int, width: int) -> Image:
    """Interpolate each row of cells to `width` pixels, from pixel `halo` on."""
    out = np.empty((len(cells), width), np.float32)
    index, weights = np.empty(width, np.uint32), np.empty(width, np.float32)
    for x in range(width):
        index[x], weights[x] = between(x + halo, cell)
    for y in range(len(cells)):
        this, following, row = cells[y], cells[y, 1:], out[y]
        for x in range(width):
            row[x] = this[index[x]] + weights[x] * (following[index[x]] - this[index[x]])
    return out
