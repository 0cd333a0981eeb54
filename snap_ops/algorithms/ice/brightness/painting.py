"""From grades on a grid of cells to the three maps at full resolution."""

import numpy as np

from snap_ops.algorithms.core.interpolation import cells_before, widen
from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.kernel import Array, Image, kernel


def paint(values: Image, bright: Image, dim: Image, cell: int, halo: int) -> tuple[Image, Image, Image]:
    """The enhanced power, the membership and the class, without the halo.

    The membership is `bright` where that means thick ice and `dim` elsewhere, each interpolated first.
    """
    height = values.shape[0] - 2 * halo
    width = values.shape[1] - 2 * halo
    out = np.empty((3, height, width), np.float32)
    wide_bright = widen(bright, cell, halo, width)
    wide_dim = widen(dim, cell, halo, width)
    _paint(np.ascontiguousarray(values), halo, wide_bright, wide_dim, *cells_before(cell, halo, height), out)
    return out[0], out[1], out[2]


@kernel
def _paint(
    values: Image, halo: int, bright: Image, dim: Image, rows: Array, weights: Image, out: Image
) -> None:
    _, height, width = out.shape
    for y in range(height):
        weight = weights[y]
        bright_above = row_at(bright, rows[y])
        bright_below = row_at(bright, rows[y] + 1)
        dim_above = row_at(dim, rows[y])
        dim_below = row_at(dim, rows[y] + 1)
        pixels = row_at(values, y + halo, halo)
        enhanced = row_at(out, 0, y)
        grades = row_at(out, 1, y)
        classes = row_at(out, 2, y)
        for x in range(width):
            high = bright_above[x] + weight * (bright_below[x] - bright_above[x])
            low = dim_above[x] + weight * (dim_below[x] - dim_above[x])
            grades[x] = (high if high >= np.float32(1.5) else low) + np.float32(0) * pixels[x]  # keeps NaN
        for x in range(width):
            enhanced[x] = grades[x] * pixels[x]
            classes[x] = np.floor(grades[x] + np.float32(0.5))
