"""The backscatter that the sea would have without slicks, on a coarse grid.

A local mean sinks into any slick that is wider than its window. So the dark regions are found first, by their
edges: wind and incidence change the backscatter gradually, and a slick changes it in a step. The level under
these regions is then interpolated from the sea around them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from snap_ops.algorithms.core import Array, Image, Scan
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.core.morphology import opening
from snap_ops.algorithms.core.sliding import blurred, filled
from snap_ops.algorithms.slicks.grids import beside, gaussian_mean, gradient_magnitude
from snap_ops.algorithms.slicks.regions import sharply_outlined_regions

RIM_CELLS = 2
"""The width of the feathered rim around a dark region, which is not clean sea."""
_EDGE_SIGMA = 0.8  # coarse cells
_EDGE_TO_QUARTILE = 2.3  # a contour through speckle alone has about twice the lower quartile of the gradient
_TREND_METRES = 5000.0  # the scale of the sea's gradual trend
_TREND_SIGMA = 8  # blocks
_BRIGHT_SPOT_CELLS = 3  # narrower bright spots, such as ships, are removed
_LEVEL_METRES = 1200.0  # the radius over which the clean sea's level is averaged


@dataclass(frozen=True)
class SeaLevel:
    """All arrays are on the coarse grid."""

    level_db: Image
    """The clean sea's level. It has a value everywhere."""
    dark_regions: Array
    """The mask of the dark regions that have a sharp outline."""
    anomaly_db: Image
    """The backscatter less its gradual trend, with NaN for land, the shore and no-data."""


def estimate_sea_level(
    decibels: Image,
    on_seam: Array,
    cell_metres: float,
    min_step_db: float,
    widest_metres: float,
    scan: Scan,
) -> SeaLevel:
    """`decibels` is the sea on the coarse grid, with NaN where it is unknown.

    An edge is a change of more than `min_step_db` over two cells, and of more than speckle makes,
    unless it lies on the mask `on_seam`.
    """
    # The opening removes ships and other small bright features, whose edges say nothing of a slick.
    smooth = gaussian_mean(opening(decibels, _BRIGHT_SPOT_CELLS), _EDGE_SIGMA)
    steps = 2 * gradient_magnitude(smooth)
    known_steps = steps[np.isfinite(steps)]
    usual_step = float(np.quantile(known_steps, 0.25)) if known_steps.size else 0
    edge_strength = steps / max(min_step_db, _EDGE_TO_QUARTILE * usual_step)
    trend = gradual_trend(smooth, edge_strength > 1, _TREND_METRES / cell_metres)

    edge_strength[on_seam] = np.nan
    regions = sharply_outlined_regions(smooth - trend, edge_strength, cell_metres, widest_metres, scan)

    # An opening darkens the sea a little, so the level is taken from a median.
    median = ndimage.median_filter(filled(decibels, 0), 3)
    median = np.where(np.isnan(decibels), np.nan, median) - trend
    anomaly = gaussian_mean(decibels, _EDGE_SIGMA) - trend
    radius = max(round(_LEVEL_METRES / cell_metres), 2)
    excluded = _with_rims(regions, np.isfinite(median))
    level = _interpolated_mean(median, excluded, radius)
    # The first estimate shows the faint slicks that still lower it.
    level = _interpolated_mean(median, excluded | (level - anomaly > min_step_db), radius)
    return SeaLevel(level + trend, regions, anomaly)


def gradual_trend(decibels: Image, is_edge: Array, sigma: float) -> Image:
    """The change of the backscatter with incidence and wind, in dB and up to a constant.

    The gradients between the edges are smoothed over `sigma` cells, and integrated by solving Poisson's
    equation. A step at a slick's edge is thus left out, however wide the slick is.
    """
    side = max(min(round(sigma / _TREND_SIGMA), min(decibels.shape) // 8), 1)
    gradual = np.where(is_edge | beside(is_edge), np.nan, decibels)
    divergence: Array = np.zeros(block_means(gradual, side).shape)
    for axis in (0, 1):
        differences = block_means(np.diff(gradual, axis=axis, append=np.nan), side)
        is_known = np.isfinite(differences)
        sums = ndimage.gaussian_filter(np.where(is_known, differences, 0), sigma / side)
        weights = ndimage.gaussian_filter(is_known.astype(float), sigma / side)
        slope = side * sums / (weights + 0.02)  # far from any sea, the trend is flat
        between_blocks = np.delete(slope, -1, axis=axis)
        divergence += np.diff(between_blocks, axis=axis, prepend=0, append=0)

    # The cosine transform diagonalises the Laplacian with reflecting borders.
    down, across = (2 * np.cos(np.pi * np.arange(size) / size) - 2 for size in divergence.shape)
    eigenvalues = down[:, None] + across
    eigenvalues[0, 0] = np.inf
    return interpolated(fft.idctn(fft.dctn(divergence) / eigenvalues), side, decibels.shape)


def _with_rims(regions: Array, is_known: Array) -> Array:
    """The regions with as much of their rims as leaves a tenth of the sea."""
    sea_cells = np.count_nonzero(is_known & ~regions)
    for _ in range(RIM_CELLS):
        wider = regions | beside(regions)
        if np.count_nonzero(is_known & ~wider) > sea_cells / 10:
            regions = wider
    return regions


def _interpolated_mean(values: Array, excluded: Array, radius: int) -> Image:
    """The local mean of the cells that are not excluded, carried on smoothly into those that are."""
    sea = np.where(excluded, np.nan, values)
    mean = np.where(np.isnan(sea), np.nan, blurred(sea, radius))
    return blurred(filled(mean, 0), 2)
