"""The guided filter of He, Sun and Tang (2013), with the image as its own guide."""

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import fma, larger, load, store, valid, where
from snap_ops.algorithms.core.sliding import window_means, window_moments
from snap_ops.algorithms.kernel import Image, kernel
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def guided(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Apply the guided filter, with the paper's constant epsilon replaced by a multiple of the speckle's variance."""
    return self_guided(
        block, settings.window_size, speckle.floor, settings.regularisation / speckle.looks, 0.0
    )


def self_guided(block: Image, size: int, floor: Image, relative: float, absolute: float) -> Image:
    """Filter `block` in windows of side `size`, with epsilon = relative * (mean + floor)² + absolute.

    `floor` is shaped (1, columns). The result is `size - 1` pixels smaller than `block` on each side.
    """
    means, variances = window_moments(block, size)
    slopes = np.empty_like(means)
    offsets = np.empty_like(means)
    _fit(block, means, variances, floor, relative, absolute, slopes, offsets)
    out = window_means(slopes, size)
    out *= block[size - 1 : 1 - size, size - 1 : 1 - size]
    out += window_means(offsets, size)
    return out


@kernel
def _fit(
    block: Image,
    means: Image,
    variances: Image,
    floor: Image,
    relative: float,
    absolute: float,
    slopes: Image,
    offsets: Image,
) -> None:
    """Fit the linear model slope * pixel + offset in each window. These are the paper's a and b."""
    radius = (block.shape[0] - means.shape[0]) // 2
    for y in range(means.shape[0]):
        for start in range(0, means.shape[1], LANES):
            x = min(start, means.shape[1] - LANES)
            mean = load(means, y, x)
            variance = load(variances, y, x)
            power = mean + load(floor, 0, x + radius)
            slope = larger(variance / (variance + fma(power * power, relative, absolute)), 0)
            has_data = valid(load(block, y + radius, x + radius))
            store(slopes, y, x, where(has_data, slope, np.nan))
            store(offsets, y, x, where(has_data, mean - slope * mean, np.nan))
