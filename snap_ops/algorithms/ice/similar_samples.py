"""The mean ice fraction of the nearby samples that have similar backscatter.

This is a joint bilateral filter of the ice fraction, computed on a bilateral grid (Paris and Durand 2006). It
needs no model of any surface, and so favours neither water nor ice.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from snap_ops.algorithms.core import Image
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.bilateral_grid import accumulate, interpolate_means
from snap_ops.algorithms.ice.evidence import Evidence

_MAX_NODES = 32  # along a side of the scene, which bounds the grid's memory for a mosaic
_LEVEL_RANGE = (-40, 0)  # dB; levels are clipped to this range, which bounds the grid's size
_BLUR = 0.75  # the standard deviation of the Gaussian, in steps of the grid


def similar_fraction(evidence: Evidence, levels: Image, sample_metres: float) -> Image:
    """The inverse-variance weighted mean ice fraction of the nearby samples with similar backscatter.

    `levels` has the shape (2, rows, columns), and holds both channels in dB without their trend across the swath.
    The result has the shape (rows, columns), and is NaN where the evidence is.
    """
    valid = np.isfinite(evidence.ice_fraction)
    out = np.full(valid.shape, np.nan, np.float32)
    if not valid.any():
        return out
    step = max(constants.SIMILAR_METRES / sample_metres, max(valid.shape) / _MAX_NODES)
    positions = np.empty((4, np.count_nonzero(valid)), np.float32)
    positions[:2] = np.nonzero(valid)
    positions[:2] /= step
    for position, level in zip(positions[2:], levels, strict=True):
        position[:] = np.clip(level[valid], *_LEVEL_RANGE) / constants.SIMILAR_LEVEL
    positions -= positions.min(axis=1, keepdims=True)
    weights = 1 / (evidence.deviation[valid] ** 2 + np.float32(constants.MIN_DEVIATION**2))
    grid = np.zeros((*(positions.max(axis=1).astype(int) + 2), 2))
    accumulate(grid, positions, evidence.ice_fraction[valid], weights)
    grid = gaussian_filter(grid, _BLUR, mode="constant", truncate=3, axes=(0, 1, 2, 3))
    means = np.empty(positions.shape[1], np.float32)
    interpolate_means(grid, positions, means)
    out[valid] = means
    return out
