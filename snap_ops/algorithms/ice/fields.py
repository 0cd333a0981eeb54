"""Smooth fields on coarse grids: filling gaps, and averaging that stops at edges."""

import numpy as np

from snap_ops.algorithms.core import Array, Image, repeated
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice.loops import sum_along


def filled(values: Array, otherwise: float) -> Image:
    """Each gap takes the values around it, from a wider area the farther away they are."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return np.where(known, values, otherwise).astype(np.float32)
    coarse = repeated(filled(block_means(values, 2), otherwise), 2, values.shape)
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
