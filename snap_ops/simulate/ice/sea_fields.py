"""The random fields from which a `SeaScene` is thresholded. They are built from the noise functions of `floes`."""

import numpy as np

from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.kernel import Array, Image, kernel
from snap_ops.simulate.ice.floes import floe, fractal

# The index of each field. Distances are approximate, and in spacings of the large floes.
PACK = 0  # the distance into the pack, up to a constant
FLOE = 1  # high inside floes, and low in the young ice between them
AGE = 2  # high on the floes that are deformed
LEAD = 3  # positive in leads
FETCH = 4  # high where leads are rough and the marginal ice is wide
SHORE = 5  # the distance inland, up to a constant
TEXTURE = 6  # the co-polarised texture, before it is scaled to dB
CROSS_TEXTURE = 7  # the cross-polarised texture, which is correlated with the co-polarised one
GUSTS = 8  # the natural logarithm of the wind speed over its mean
FRONT = 9  # the distance across the wind front, up to a constant


def sea_fields(
    table: Array, xs: Array, ys: Array, extent: float, angles: Array, *, shore_only: bool = False
) -> Image:
    """The ten fields of a `SeaScene`. The unit of length is the spacing of the large floes.

    Parameters
    ----------
    table
        Random numbers, as for `floes.ice_fields`.
    xs, ys
        Positions from the scene's centre, each of shape (rows, columns).
    extent
        The length of the scene's longer side.
    angles
        Four directions in radians: to the pack, along the leads, to the land, and across the wind front.
    shore_only
        Compute only the field SHORE, and leave the others undefined.

    Returns
    -------
    array of shape (10, rows, columns)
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
            x = xs[row, column]
            y = ys[row, column]
            u = x / extent
            v = y / extent
            # Noise at about the size of a floe, at a larger scale, and at the scale of the scene.
            medium = fractal(table, 1.3 * x + 11, 1.3 * y + 90, 4, 0.5)
            coarse = fractal(table, 0.3 * x + 60, 0.3 * y + 20, 2, 0.5)
            bays = fractal(table, 3 * u + 40, 3 * v + 70, 3, 0.45)
            out = row_at(fields, 0, row, column)  # a flat view, in which the fields are `plane` apart
            out[SHORE * plane] = x * cos[2] + y * sin[2] - 0.15 * extent * bays + 1.5 * coarse + 0.4 * medium
            if shore_only:
                continue

            weather = fractal(table, 2.5 * u + 100, 2.5 * v + 10, 3, 0.4)
            along = cos[1] * x + sin[1] * y + 0.07 * medium
            across = cos[1] * y - sin[1] * x - 0.07 * medium

            # Floes and leads, as in `floes.ice_fields`.
            depth, age = floe(table, 0.8 * along + 0.5 * coarse, across + 0.3 * coarse)
            large = (1.3 + 0.6 * age) * depth / (depth + 0.07)
            depth, small_age = floe(table, 2.7 * across + 50.0, 2.4 * along + 9.0)
            small = (0.6 + 0.7 * small_age) * depth / (depth + 0.07)
            # The sine scrambles the floe's random value, so that its type does not depend on its size.
            floe_type = np.sin(40 * (age if large > small else small_age))
            crack = abs(fractal(table, 0.08 * along + 30, 0.4 * across + 50, 2, 0.4) + 0.03 * medium)
            opening = fractal(table, 0.1 * x + 80, 0.1 * y + 45, 1, 0.5)  # high where the pack is loose
            fine = fractal(table, 6 * x, 6 * y, 4, 0.85)
            cross_fine = fractal(table, 5 * y + 3, 5 * x + 71, 3, 0.85)
            wind_rolls = fractal(table, along, 4 * across, 3, 0.7)
            texture = np.float32(0.9 * fine + 0.8 * medium + 0.9 * coarse)

            out[PACK * plane] = x * cos[0] + y * sin[0] + 0.2 * extent * bays + 0.8 * coarse + 0.45 * medium
            out[FLOE * plane] = max(large, small) + 0.02 * fine + 0.5 * coarse - 0.4 * opening
            out[AGE * plane] = floe_type + 0.2 * medium + 1.2 * fractal(table, 5 * u + 7, 5 * v + 33, 2, 0.5)
            out[LEAD * plane] = 0.012 + 0.045 * opening - crack
            out[FETCH * plane] = weather + 0.5 * opening
            out[TEXTURE * plane] = texture
            out[CROSS_TEXTURE * plane] = 0.8 * texture + cross_fine
            out[GUSTS * plane] = 0.3 * weather + 0.06 * coarse + 0.04 * wind_rolls
            out[FRONT * plane] = (
                x * cos[3] + y * sin[3] + 0.2 * extent * weather + 0.5 * coarse + 0.15 * medium
            )
