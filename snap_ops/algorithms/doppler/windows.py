"""Sliding sums whose terms are always added in one order, so that no result depends on the tile."""

import numpy as np

from snap_ops.algorithms.kernel import Image, kernel


@kernel
def sum_window(ring: Image, top: int, columns: Image, out: Image) -> None:
    """Sum all rows of a ring buffer, from row `top` on, into `columns`; then runs of those into `out`."""
    rows, size = len(ring), len(columns) - len(out) + 1
    columns[:] = 0
    for k in range(top, top + rows - 3, 4):
        _add_four(columns, ring[k % rows], ring[(k + 1) % rows], ring[(k + 2) % rows], ring[(k + 3) % rows])
    for k in range(top + rows - rows % 4, top + rows):
        _add(columns, ring[k % rows])
    out[:] = 0
    for k in range(0, size - 3, 4):
        _add_four(out, columns[k:], columns[k + 1 :], columns[k + 2 :], columns[k + 3 :])
    for k in range(size - size % 4, size):
        _add(out, columns[k:])


@kernel
def _add_four(total: Image, a: Image, b: Image, c: Image, d: Image) -> None:
    for x in range(len(total)):
        total[x] += (a[x] + b[x]) + (c[x] + d[x])


@kernel
def _add(total: Image, a: Image) -> None:
    for x in range(len(total)):
        total[x] += a[x]


@kernel
def window_mean(values: Image, size: int) -> Image:
    """The mean of the valid pixels in each square that lies inside the image; NaN where its centre is."""
    height, wide = values.shape
    width, half = wide - size + 1, size // 2
    out = np.empty((height - size + 1, width), np.float32)
    terms, present = np.empty((size, wide), np.float32), np.empty((size, wide), np.float32)
    columns, count = np.empty(wide, np.float32), np.empty(width, np.float32)
    for y in range(height):
        source, term, weight = values[y], terms[y % size], present[y % size]
        for x in range(wide):
            value = source[x]
            term[x] = value if value == value else np.float32(0)
            weight[x] = np.float32(value == value)
        top = y - size + 1
        if top >= 0:
            row, centre = out[top], values[top + half, half:]
            sum_window(terms, top, columns, row)
            sum_window(present, top, columns, count)
            for x in range(width):
                row[x] = row[x] / count[x] + np.float32(0) * centre[x]
    return out
