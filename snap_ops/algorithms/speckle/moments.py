"""Mean and variance of the valid pixels in a moving window.

Each window is summed afresh. Running sums would carry the rounding error of a ship into the dark water
behind it, and make the result depend on where a tile starts.
"""

import numpy as np

from snap_ops.algorithms.kernel import Image, inlined, kernel
from snap_ops.algorithms.speckle.lanes import Lanes, fma, larger, load, spread, store, valid, where
from snap_ops.algorithms.speckle.settings import LANES, Settings, Side, Speckle, inner, side


def boxcar(block: Image, speckle: Speckle, settings: Settings) -> Image:
    """The mean of the window."""
    return local_mean(block, settings.window_size)


def local_mean(block: Image, size: int, *, fill: bool = False) -> Image:
    """The mean of every whole window. A no-data pixel stays so, unless `fill` is set."""
    mean = inner(block, size // 2)
    _mean(block, side(size), fill, np.empty((2, block.shape[1]), np.float32), mean)
    return mean


def local_moments(block: Image, size: int) -> tuple[Image, Image]:
    """The mean and the unbiased variance of every whole window."""
    mean, variance = inner(block, size // 2), inner(block, size // 2)
    _moments(block, side(size), np.empty((3, block.shape[1]), np.float32), mean, variance)
    return mean, variance


@inlined
def mean_and_variance(count: Lanes, total: Lanes, squares: Lanes) -> tuple[Lanes, Lanes]:
    mean = total / count
    return mean, larger((squares - total * mean) / larger(count - 1, 1), 0)


@kernel
def _mean(block: Image, window: Side, fill: bool, columns: Image, out: Image) -> None:
    size = len(window)
    for y in range(out.shape[0]):
        for start in range(0, block.shape[1], LANES):
            x = min(start, block.shape[1] - LANES)
            count = total = spread(0)
            for row in range(size):
                value = load(block, y + row, x)
                count = where(valid(value), count + 1, count)
                total = where(valid(value), total + value, total)
            store(columns, 0, x, count)
            store(columns, 1, x, total)
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            count = total = spread(0)
            for column in range(size):
                count += load(columns, 0, x + column)
                total += load(columns, 1, x + column)
            mean, centre = total / count, load(block, y + size // 2, x + size // 2)
            store(out, y, x, mean if fill else where(valid(centre), mean, centre))


@kernel
def _moments(block: Image, window: Side, columns: Image, means: Image, variances: Image) -> None:
    size = len(window)
    for y in range(means.shape[0]):
        for start in range(0, block.shape[1], LANES):
            x = min(start, block.shape[1] - LANES)
            count = total = squares = spread(0)
            for row in range(size):
                value = load(block, y + row, x)
                count = where(valid(value), count + 1, count)
                value = where(valid(value), value, 0)
                total += value
                squares = fma(value, value, squares)
            store(columns, 0, x, count)
            store(columns, 1, x, total)
            store(columns, 2, x, squares)
        for start in range(0, means.shape[1], LANES):
            x = min(start, means.shape[1] - LANES)
            count = total = squares = spread(0)
            for column in range(size):
                count += load(columns, 0, x + column)
                total += load(columns, 1, x + column)
                squares += load(columns, 2, x + column)
            mean, variance = mean_and_variance(count, total, squares)
            store(means, y, x, mean)
            store(variances, y, x, variance)
