"""Smooth fields on coarse grids: filling gaps, and averaging that stops at edges."""

import numpy as np

from snap_ops.algorithms.cells import cell_sums, ratio, smooth
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.sea_ice.loops import sum_along


def padded(values: Array, size: int) -> Image:
    """With no-data added up to whole cells."""
    extra = [(0, -length % size) for length in values.shape]
    return np.pad(values.astype(np.float32, copy=False), extra, constant_values=np.nan)


def coarsened(values: Array, size: int) -> Image:
    """The mean of what is valid in each cell."""
    return ratio(*cell_sums(padded(values, size), size))


def enlarged(values: Array, size: int, shape: tuple[int, ...]) -> Array:
    return values.repeat(size, axis=0)[: shape[0]].repeat(size, axis=1)[:, : shape[1]].copy()


def blurred(values: Array, radius: int, weights: Array | float = 1.0) -> Image:
    """The weighted mean of the valid values under a triangle. NaN where there is none."""
    taps = (radius + 1 - np.abs(np.arange(-radius, radius + 1))).astype(np.float32)
    weights = np.where(np.isfinite(values), weights, 0).astype(np.float32)
    return ratio(
        smooth(np.where(weights > 0, values * weights, 0).astype(np.float32), taps), smooth(weights, taps)
    )


def filled(values: Array, otherwise: float) -> Image:
    """Each gap takes the values around it, from a wider area the farther away they are."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return np.where(known, values, otherwise).astype(np.float32)
    coarse = enlarged(filled(coarsened(values, 2), otherwise), 2, values.shape)
    return np.where(known, values, blurred(coarse, 2)).astype(np.float32)


def patch_means(values: Array, down: Image, across: Image) -> tuple[Image, Image]:
    """The mean over the cells that can be reached through the links, and about how many those are.

    `down` and `across` say how much passes from a cell to the next, from 0 at an edge to nearly 1.
    """
    down, across = np.ascontiguousarray(down, np.float32), np.ascontiguousarray(across.T, np.float32)

    def vertical(layer: Array) -> Image:
        return sum_along(np.ascontiguousarray(layer, np.float32), down)

    def horizontal(layer: Array) -> Image:
        return sum_along(np.ascontiguousarray(layer.T, np.float32), across).T

    def sums(layer: Array) -> Image:
        return (horizontal(vertical(layer)) + vertical(horizontal(layer))) / 2

    # A second round reaches around corners, and takes the streaks out of the first.
    count = sums(np.ones_like(values))
    return sums(sums(values) / count) / count, sums(count) / count
