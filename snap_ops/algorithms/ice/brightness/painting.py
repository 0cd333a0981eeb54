"""The output bands of the mode adaptive, by bilinear interpolation of the memberships of the cells."""

import numpy as np

from snap_ops.algorithms.core.interpolation import cells_before, widen
from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.kernel import Array, Image, kernel


def output_bands(
    values: Image, narrow_grade: Image, dark_grade: Image, cell: int, halo: int
) -> tuple[Image, Image, Image]:
    """The enhanced power, the membership and the class of a tile, without its halo.

    `values` is the tile's linear sigma0 with the halo. `narrow_grade` and `dark_grade` are memberships on cells
    of `cell` pixels: from the narrow mean, and from the mean that leaves thick ice out. Each is interpolated. A
    pixel takes the first where that means thick ice, and the second elsewhere.
    """
    height = values.shape[0] - 2 * halo
    width = values.shape[1] - 2 * halo
    out = np.empty((3, height, width), np.float32)
    narrow_rows = widen(narrow_grade, cell, halo, width)
    dark_rows = widen(dark_grade, cell, halo, width)
    rows, weights = cells_before(cell, halo, height)
    _paint(np.ascontiguousarray(values), halo, narrow_rows, dark_rows, rows, weights, out)
    return out[0], out[1], out[2]


@kernel
def _paint(
    values: Image, halo: int, narrow_grade: Image, dark_grade: Image, rows: Array, weights: Image, out: Image
) -> None:
    _, height, width = out.shape
    for y in range(height):
        weight = weights[y]
        narrow_above = row_at(narrow_grade, rows[y])
        narrow_below = row_at(narrow_grade, rows[y] + 1)
        dark_above = row_at(dark_grade, rows[y])
        dark_below = row_at(dark_grade, rows[y] + 1)
        pixels = row_at(values, y + halo, halo)
        enhanced = row_at(out, 0, y)
        membership = row_at(out, 1, y)
        classes = row_at(out, 2, y)
        for x in range(width):
            narrow = narrow_above[x] + weight * (narrow_below[x] - narrow_above[x])
            dark = dark_above[x] + weight * (dark_below[x] - dark_above[x])
            grade = narrow if narrow >= np.float32(1.5) else dark
            membership[x] = grade + np.float32(0) * pixels[x]  # the product passes NaN on
        for x in range(width):
            enhanced[x] = membership[x] * pixels[x]
            classes[x] = np.floor(membership[x] + np.float32(0.5))
