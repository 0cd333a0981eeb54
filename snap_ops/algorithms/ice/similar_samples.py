"""What the network says of the samples nearby that have the same backscatter.

This is a joint bilateral filter of the ice fraction, computed on a bilateral grid (Paris and Durand 2006).
It needs no model of any surface, and so favours neither water nor ice.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from snap_ops.algorithms.core import Array, Image
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.kernel import kernel

_MOST_NODES = 32  # along a side of the scene, which bounds the grid's memory for a mosaic
_LEVEL_RANGE = (-40, 0)  # dB
_BLUR = 0.75  # the standard deviation of the Gaussian, in steps of the grid


def similar_fraction(evidence: Evidence, levels: Image, sample_metres: float) -> Image:
    """The inverse-variance weighted mean ice fraction of the nearby samples with similar backscatter.

    `levels` has the shape (2, rows, columns), and holds both channels in dB without their trend across the swath.
    """
    valid = np.isfinite(evidence.ice_fraction)
    out = np.full(valid.shape, np.nan, np.float32)
    if not valid.any():
        return out
    step = max(constants.SIMILAR_METRES / sample_metres, max(valid.shape) / _MOST_NODES)
    positions = np.empty((4, np.count_nonzero(valid)), np.float32)
    positions[:2] = np.nonzero(valid)
    positions[:2] /= step
    for position, level in zip(positions[2:], levels, strict=True):
        position[:] = np.clip(level[valid], *_LEVEL_RANGE) / constants.SIMILAR_LEVEL
    positions -= positions.min(axis=1, keepdims=True)
    weights = 1 / (evidence.deviation[valid] ** 2 + np.float32(constants.LEAST_DEVIATION**2))
    grid = np.zeros((*(positions.max(axis=1).astype(int) + 2), 2))
    _accumulate(grid, positions, evidence.ice_fraction[valid], weights)
    grid = gaussian_filter(grid, _BLUR, mode="constant", truncate=3, axes=(0, 1, 2, 3))
    means = np.empty(positions.shape[1], np.float32)
    _interpolate_means(grid, positions, means)
    out[valid] = means
    return out


@kernel
def _accumulate(grid: Array, positions: Image, values: Image, weights: Image) -> None:
    """Add each weighted value, and its weight, to the nearest node."""
    for index in range(len(values)):
        row = int(positions[0, index] + 0.5)
        column = int(positions[1, index] + 0.5)
        co = int(positions[2, index] + 0.5)
        cross = int(positions[3, index] + 0.5)
        grid[row, column, co, cross, 0] += weights[index] * values[index]
        grid[row, column, co, cross, 1] += weights[index]


@kernel
def _interpolate_means(grid: Array, positions: Image, out: Image) -> None:
    """The sums over the weights, each interpolated linearly between the 16 nodes around a position."""
    for index in range(len(out)):
        row = int(positions[0, index])
        column = int(positions[1, index])
        co = int(positions[2, index])
        cross = int(positions[3, index])
        total = 0.0
        weight = 0.0
        for corner in range(16):
            i, j, k, m = row + corner // 8, column + corner // 4 % 2, co + corner // 2 % 2, cross + corner % 2
            share = (1 - abs(positions[0, index] - i)) * (1 - abs(positions[1, index] - j))
            share *= (1 - abs(positions[2, index] - k)) * (1 - abs(positions[3, index] - m))
            total += share * grid[i, j, k, m, 0]
            weight += share * grid[i, j, k, m, 1]
        out[index] = total / weight
