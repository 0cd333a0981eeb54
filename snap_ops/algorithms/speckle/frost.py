"""Means whose weights fall exponentially with distance, the faster the more the window varies."""

import math

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import exp2, fma, load, spread, store, valid, where
from snap_ops.algorithms.core.sliding import inner, window_moments
from snap_ops.algorithms.kernel import Array, Image, kernel
from snap_ops.algorithms.speckle.lopes import heterogeneity
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def frost(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Frost et al. (1982): weights exp(-damping Ci² distance)."""
    return _weighted(block, speckle, settings, enhanced=False)


def enhanced_frost(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Lopes, Touzi and Nezry (1990): weights exp(-damping (Ci - Cu) / (Cmax - Ci) distance)."""
    return _weighted(block, speckle, settings, enhanced=True)


def distances(radius: int) -> Array:
    """From the centre to each pixel of the window's lower right quarter."""
    return np.asarray(np.hypot(*np.indices((radius + 1, radius + 1))))


def _weighted(block: Image, speckle: Speckle, settings: FilterSettings, enhanced: bool) -> Image:
    radius = settings.window_size // 2
    slopes = (distances(radius) * (-settings.damping / math.log(2))).astype(np.float32)
    out = inner(block, radius)
    _frost(
        block,
        *window_moments(block, settings.window_size),
        speckle.floor,
        speckle.looks,
        enhanced,
        slopes,
        out,
    )
    return out


@kernel
def _frost(
    block: Image,
    means: Image,
    variances: Image,
    floor: Image,
    looks: float,
    enhanced: bool,
    slopes: Image,
    out: Image,
) -> None:
    radius = slopes.shape[0] - 1
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            row, column = y + radius, x + radius
            power, variance = abs(load(means, y, x) + load(floor, 0, column)), load(variances, y, x)
            rate = heterogeneity(power, variance, looks) if enhanced else variance / (power * power)
            total = centre = load(block, row, column)
            weights = spread(1)
            for i in range(radius + 1):
                for j in range(1, radius + 1):
                    count = ring = spread(0)
                    for value in (  # four pixels at one distance
                        load(block, row + i, column + j),
                        load(block, row + j, column - i),
                        load(block, row - i, column - j),
                        load(block, row - j, column + i),
                    ):
                        count = where(valid(value), count + 1, count)
                        ring = where(valid(value), ring + value, ring)
                    weight = exp2(rate * slopes[i, j])
                    total, weights = fma(weight, ring, total), fma(weight, count, weights)
            store(out, y, x, where(valid(centre), total / weights, centre))
