"""Sums, means and variances in a sliding window, over its finite pixels.

Each window is summed afresh. Running sums would carry the rounding error of a ship into the dark water
behind it, and make the result depend on where a tile starts.
"""

from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.grids import ratio, repeated
from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import fma, larger, load, spread, store, valid, where
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.kernel import Array, Image, inlined, kernel

Side: TypeAlias = tuple[int, ...]


def side(size: int) -> Side:
    """A window's side for a kernel, which takes its `len`.

    A tuple's length is part of its type, so numba compiles once for each size in use and unrolls the loops
    over the window.
    """
    return (0,) * size


def inner(block: Image, margin: int) -> Image:
    """An uninitialised array the size of `block` without its outer `margin` pixels."""
    return np.empty((block.shape[0] - 2 * margin, block.shape[1] - 2 * margin), np.float32)


def window_means(block: Array, size: int, *, fill: bool = False) -> Image:
    """The mean of the finite pixels of every size x size window that lies inside the block.

    The result has `size` - 1 fewer rows and columns. It is no-data where a window's centre is, unless `fill` is set.
    """
    if (missing := LANES + size - 1 - block.shape[1]) > 0:
        return window_means(np.pad(block, ((0, 0), (0, missing))), size, fill=fill)[:, :-missing]
    block = np.ascontiguousarray(block, np.float32)
    mean = inner(block, size // 2)
    # An array's length is no part of its type, so one compilation serves all sizes. Unrolling gains little here.
    _moments(block, np.empty(size), fill, np.empty((2, block.shape[1]), np.float32), mean, None)
    return mean


def smoothed(values: Array, size: int) -> Image:
    """Like `window_means`, but in the shape of the input: windows at the border use the pixels that they have."""
    return window_means(
        np.pad(values.astype(np.float32, copy=False), size // 2, constant_values=np.nan), size
    )


def window_moments(block: Image, size: int) -> tuple[Image, Image]:
    """The mean and the unbiased variance of every window inside the block.

    The results must be at least `LANES` pixels wide.
    """
    mean = inner(block, size // 2)
    variance = inner(block, size // 2)
    _moments(block, side(size), True, np.empty((3, block.shape[1]), np.float32), mean, variance)
    return mean, variance


@inlined
def mean_and_variance(count: Lanes, total: Lanes, squares: Lanes) -> tuple[Lanes, Lanes]:
    mean = total / count
    return mean, larger((squares - total * mean) / larger(count - 1, 1), 0)


@kernel
def _moments(
    block: Image, window: Side | Array, fill: bool, columns: Image, means: Image, variances: Image | None
) -> None:
    """Sum down the columns and then along the rows. If `variances` is None, numba compiles the squares away."""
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
            if variances is not None:
                store(columns, 2, x, squares)
        for start in range(0, means.shape[1], LANES):
            x = min(start, means.shape[1] - LANES)
            count = total = squares = spread(0)
            for column in range(size):
                count += load(columns, 0, x + column)
                total += load(columns, 1, x + column)
                if variances is not None:
                    squares += load(columns, 2, x + column)
            mean, variance = mean_and_variance(count, total, squares)
            centre = load(block, y + size // 2, x + size // 2)
            store(means, y, x, mean if fill else where(valid(centre), mean, centre))
            if variances is not None:
                store(variances, y, x, variance)


def weighted_sums(values: Array, taps: Array) -> Array:
    """A separable filter with an odd number of taps, computed in the taps' precision. Outside the array counts as 0."""
    out = np.empty(values.shape, taps.dtype)
    padded = np.zeros(values.shape[1] + len(taps) - 1, taps.dtype)
    _weighted_sums(np.ascontiguousarray(values), taps, padded, out)
    return out


@kernel
def _weighted_sums(values: Array, taps: Array, padded: Array, out: Array) -> None:
    """`padded` is a buffer for the sums down the columns of one row, between margins of zeros."""
    height, width = values.shape
    radius = len(taps) // 2
    middle = row_at(padded, radius)
    for y in range(height):
        row = row_at(out, y)
        for x in range(width):
            middle[x] = 0
            row[x] = 0
        for k in range(max(radius - y, 0), min(len(taps), height + radius - y)):
            line = row_at(values, y + k - radius)
            tap = taps[k]
            for x in range(width):
                middle[x] += tap * line[x]
        for k in range(len(taps)):
            shifted = row_at(padded, k)
            tap = taps[k]
            for x in range(width):
                row[x] += tap * shifted[x]


def gaussian_taps(sigma: float, radius: int) -> Array:
    """The 2 `radius` + 1 taps of a Gaussian with a peak of 1. `sigma` is in pixels."""
    return np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)


def blurred(values: Array, radius: int, weights: Array | float = 1.0) -> Image:
    """The weighted mean of the valid values under a triangular filter, and NaN where it covers none."""
    taps = (radius + 1 - np.abs(np.arange(-radius, radius + 1))).astype(np.float32)
    weights = np.where(np.isfinite(values), weights, 0).astype(np.float32)
    sums = weighted_sums(np.where(weights > 0, values * weights, 0).astype(np.float32), taps)
    return ratio(sums, weighted_sums(weights, taps))


def filled(values: Array, otherwise: float) -> Image:
    """The image with its gaps filled from a pyramid of means, or with `otherwise` if it has no valid pixel."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return np.where(known, values, otherwise).astype(np.float32)
    coarse = repeated(filled(block_means(values, 2), otherwise), 2, values.shape)
    return np.where(known, values, blurred(coarse, 2)).astype(np.float32)
