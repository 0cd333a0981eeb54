"""From grades on a grid of cells to the three maps at full resolution."""

import numpy as np

from snap_ops.algorithms.core.interpolation import between, widen
from snap_ops.algorithms.kernel import Image, kernel


@kernel
def paint(values: Image, bright: Image, dim: Image, cell: int, halo: int) -> tuple[Image, Image, Image]:
    """The enhanced power, the membership and the class, without the halo.

    The membership is `bright` where that means thick ice and `dim` elsewhere, each interpolated first.
    """
    height, width = values.shape[0] - 2 * halo, values.shape[1] - 2 * halo
    enhanced = np.empty((height, width), np.float32)
    membership, classes = np.empty_like(enhanced), np.empty_like(enhanced)
    wide_bright, wide_dim = widen(bright, cell, halo, width), widen(dim, cell, halo, width)
    for y in range(height):
        row, weight = between(y + halo, cell)
        b0, b1, d0, d1 = wide_bright[row], wide_bright[row + 1], wide_dim[row], wide_dim[row + 1]
        pixels, grades, products, kinds = values[y + halo, halo:], membership[y], enhanced[y], classes[y]
        for x in range(width):
            high, low = b0[x] + weight * (b1[x] - b0[x]), d0[x] + weight * (d1[x] - d0[x])
            grades[x] = (high if high >= np.float32(1.5) else low) + np.float32(0) * pixels[x]  # keeps NaN
        for x in range(width):
            products[x] = grades[x] * pixels[x]
            kinds[x] = np.floor(grades[x] + np.float32(0.5))
    return enhanced, membership, classes
