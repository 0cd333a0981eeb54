"""Fixed, evenly spread samples of a scene, so that an estimate is the same in every host and every run."""

import math

import numpy as np

from snap_ops.algorithms.core.tiling import Pixels
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Image

_PATCH = 64
_PATCH_COUNTS = (36, 1024)  # the second if the first finds no data


def spread_tiles(image: Window, side: int, most: int) -> list[Window]:
    """Up to `most` of the squares that the image is cut into."""
    rows, columns = (math.ceil(size / side) for size in image.shape)
    across = min(columns, max(math.isqrt(most), most // rows))
    down = min(rows, most // across)
    return [
        Window(image.x + x * side, image.y + y * side, side, side).intersect(image)
        for y in _evenly(rows, down)
        for x in _evenly(columns, across)
    ]


def spread_strips(image: Window, height: int, most: int) -> list[Window]:
    """Up to `most` of the image's whole strips of so many rows, or the image itself if it is lower."""
    count = max(image.height // height, 1)
    tops = (image.y + index * height for index in _evenly(count, min(most, count)))
    return [Window(image.x, top, image.width, height).intersect(image) for top in tops]


def sample_pixels(read: Pixels, image: Window) -> Image:
    """The finite pixels of some small squares."""
    for most in _PATCH_COUNTS:
        values = np.concatenate([read(tile)[::2].ravel() for tile in spread_tiles(image, _PATCH, most)])
        if (finite := np.isfinite(values)).any():
            break
    return np.extract(finite, values)


def _evenly(size: int, count: int) -> list[int]:
    return [(2 * index + 1) * size // (2 * count) for index in range(count)]
