"""The continuous fields that a `SeaScene` is cut from."""

import numpy as np

from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.kernel import Array, Image, kernel
from snap_ops.simulate.ice.floes import floe, fractal

PACK, FLOE, AGE, LEAD, FETCH, SHORE, TEXTURE, CROSS_TEXTURE, GUSTS, FRONT = range(10)
"""PACK, SHORE and FRONT are about the distance past the ice edge, the shore and the wind front, in floes."""


def sea_fields(
    table: Array, xs: Array, ys: Array, extent: float, angles: Array, *, shore_only: bool = False
) -> Image:
    """The fields at positions of shape (rows, columns), in spacings of the large floes. The sea's size is `extent`.

    `angles` point to the pack, along the leads, to the land and across the front. With `shore_only`, the other
    fields are left undefined.
    """
    fields = np.empty((10, *xs.shape), np.float32)
    _fill_fields(table, xs, ys, extent, np.cos(angles), np.sin(angles), shore_only, fields)
    return fields


@kernel
def _fill_fields(
    table: Array, xs: Array, ys: Array, extent: float, cos: Array, sin: Array, shore_only: bool, fields: Image
) -> None:
    plane = xs.size
    for row in range(xs.shape[0]):
        for column in range(xs.shape[1]):
            x, y = xs[row, column], ys[row, column]
            u, v = x / extent, y / extent
            jag = fractal(table, 1.3 * x + 11, 1.3 * y + 90, 4, 0.5)
            swell = fractal(table, 0.3 * x + 60, 0.3 * y + 20, 2, 0.5)
            bays = fractal(table, 3 * u + 40, 3 * v + 70, 3, 0.45)
            out = row_at(fields, 0, row, column)
            out[SHORE * plane] = x * cos[2] + y * sin[2] - 0.15 * extent * bays + 1.5 * swell + 0.4 * jag
            if shore_only:
                continue

            weather = fractal(table, 2.5 * u + 100, 2.5 * v + 10, 3, 0.4)
            along, across = cos[1] * x + sin[1] * y + 0.07 * jag, cos[1] * y - sin[1] * x - 0.07 * jag

            depth, age = floe(table, 0.8 * along + 0.5 * swell, across + 0.3 * swell)
            large = (1.3 + 0.6 * age) * depth / (depth + 0.07)
            depth, small_age = floe(table, 2.7 * across + 50.0, 2.4 * along + 9.0)
            small = (0.6 + 0.7 * small_age) * depth / (depth + 0.07)
            tone = np.sin(40 * (age if large > small else small_age))  # a floe's own, whatever its size
            crack = abs(fractal(table, 0.08 * along + 30, 0.4 * across + 50, 2, 0.4) + 0.03 * jag)
            opening = fractal(table, 0.1 * x + 80, 0.1 * y + 45, 1, 0.5)
            grain = fractal(table, 6 * x, 6 * y, 4, 0.85)
            cross_grain = fractal(table, 5 * y + 3, 5 * x + 71, 3, 0.85)
            rolls = fractal(table, along, 4 * across, 3, 0.7)
            texture = np.float32(0.9 * grain + 0.8 * jag + 0.9 * swell)

            out[PACK * plane] = x * cos[0] + y * sin[0] + 0.2 * extent * bays + 0.8 * swell + 0.45 * jag
            out[FLOE * plane] = max(large, small) + 0.02 * grain + 0.5 * swell - 0.4 * opening
            out[AGE * plane] = tone + 0.2 * jag + 1.2 * fractal(table, 5 * u + 7, 5 * v + 33, 2, 0.5)
            out[LEAD * plane] = 0.012 + 0.045 * opening - crack
            out[FETCH * plane] = weather + 0.5 * opening
            out[TEXTURE * plane] = texture
            out[CROSS_TEXTURE * plane] = 0.8 * texture + cross_grain
            out[GUSTS * plane] = 0.3 * weather + 0.06 * swell + 0.04 * rolls
            out[FRONT * plane] = x * cos[3] + y * sin[3] + 0.2 * extent * weather + 0.5 * swell + 0.15 * jag
