"""Fixed, evenly spread samples of a scene, so that an estimate is the same in every host and every run."""

import math

import numpy as np

from snap_ops.algorithms.core.tiling import Pixels
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Image

_FULL = 0.9  # the valid fraction from which a region counts as full, which allows for a ragged border
_PATCH = 64  # pixels a side
_PATCH_COUNTS = (36, 1024)  # the second count is tried if the first finds only zeros and no-data


def spread_tiles(image: Window, side: int, most: int) -> list[Window]:
    """Up to `most` evenly spread tiles, from those of `side` pixels that the image is cut into."""
    rows, columns = (math.ceil(size / side) for size in image.shape)
    across = min(columns, max(math.isqrt(most), most // rows))
    down = min(rows, most // across)
    return [
        Window(image.x + x * side, image.y + y * side, side, side).intersect(image)
        for y in _evenly(rows, down)
        for x in _evenly(columns, across)
    ]


def spread_strips(image: Window, height: int, most: int) -> list[Window]:
    """Up to `most` evenly spread strips of `height` whole rows, or the image itself if it has fewer rows."""
    count = max(image.height // height, 1)
    tops = (image.y + index * height for index in _evenly(count, min(most, count)))
    return [Window(image.x, top, image.width, height).intersect(image) for top in tops]


def sample_pixels(read: Pixels, image: Window) -> Image:
    """A flat array of the finite pixels of some small, evenly spread squares."""
    for most in _PATCH_COUNTS:
        values = np.concatenate([read(tile)[::2].ravel() for tile in spread_tiles(image, _PATCH, most)])
        if (np.abs(values) > 0).any():
            break
    return np.extract(np.isfinite(values), values)


def fullest_region(read: Pixels, image: Window, side: int) -> Window:
    """The square of `side` pixels nearest the centre that is nearly all valid and not 0, or else the fullest one."""
    width = min(side, image.width)
    height = min(side, image.height)
    shares: dict[Window, float] = {}
    for x, y in sorted(np.ndindex(7, 7), key=lambda step: math.hypot(step[0] - 3, step[1] - 3)):
        window = Window((image.width - width) * x // 6, (image.height - height) * y // 6, width, height)
        if window not in shares:
            shares[window] = float(np.mean(np.abs(read(window)) > 0))
        if shares[window] >= _FULL:
            break
    return max(shares, key=shares.__getitem__)


def _evenly(size: int, count: int) -> list[int]:
    """`count` indices that are spread evenly over `range(size)`."""
    return [(2 * index + 1) * size // (2 * count) for index in range(count)]
