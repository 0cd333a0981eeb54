"""Detecting fill that a file does not declare: solid blocks of 0, or of a common no-data value.

Speckle never repeats a value over a whole block, whereas single zeros are dark pixels or clipped noise.
"""

import numpy as np

from snap_ops.algorithms.core.tiling import Pixels
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Array, Image

SIDE = 7
"""The side in pixels of the smallest block of fill. Clipped noise is half zeros, but hardly ever 49 together."""
MARKS = np.array([0, -1, -99, -999, -999.9, -9999, -99999, -32767, -32768, 9999, 32767, 65535], np.float32)
"""The values that programs commonly mark no-data with."""
_HUGE = 1e30  # NetCDF's default fill and the ends of float32 lie beyond


def is_mark(values: Image) -> Array:
    """Where a value could be fill. -1 is left to `solid_fill`, since it is an ordinary level in dB."""
    return np.asarray(np.isin(values, MARKS[MARKS != -1]) | (np.abs(values) > _HUGE))


def may_hold_fill(values: Image) -> bool:
    """A quick test for fill. Any block of it covers a pixel of the array's border, or of a grid of step `SIDE`."""
    probe = np.concatenate(
        [values[::SIDE, ::SIDE].ravel(), values[0], values[-1], values[:, 0], values[:, -1]]
    )
    return bool(_is_suspect(probe[(probe <= 0) | (probe >= 9999)]).any())


def solid_fill(read: Pixels, window: Window, image: Window) -> Array:
    """Which pixels of a window lie in a block of fill. At the image's edge a block may be cut short."""
    from scipy.ndimage import maximum_filter, minimum_filter

    grown = window.grow(SIDE - 1).intersect(image)
    centres = minimum_filter(_is_suspect(read(grown)), SIDE, mode="nearest")
    return np.asarray(maximum_filter(centres, SIDE)[window.slices_in(grown)])


def _is_suspect(values: Image) -> Array:
    return np.asarray(is_mark(values) | (values == -1))
