"""Mathematical morphology with a square window, for masks and for grey-level images of shape (rows, columns)."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image


def dilate(mask: Array, radius: int = 1) -> Array:
    """A boolean mask that is true within `radius` pixels of the given one, along both axes."""
    if not mask.any():
        return mask.copy()
    return window_extremes(mask, 2 * radius + 1, np.maximum)


def opening(values: Image, side: int) -> Image:
    """The morphological opening with a square, which removes every bright feature that is narrower than it."""
    return -closing(-values, side)


def closing(values: Image, side: int) -> Image:
    """The morphological closing with a square, which fills every dark feature that is narrower than it."""
    is_unknown = np.isnan(values)
    dilated = window_extremes(np.where(is_unknown, -np.inf, values), side, np.maximum)
    dilated[is_unknown] = np.inf
    return np.where(is_unknown, values, window_extremes(dilated, side, np.minimum))


def window_extremes(values: Array, side: int, extreme: np.ufunc) -> Array:
    """`np.maximum` or `np.minimum` over the square of an odd `side` around each pixel.

    Each pass doubles the window's length. That is several times as fast as the filters of `scipy.ndimage`.
    """
    result = np.pad(values, side // 2, mode="edge")
    for _ in range(2):
        length = 1
        while length < side:
            step = min(length, side - length)
            result = extreme(result[:-step], result[step:])
            length += step
        result = result.T
    return result
