"""The Frost filter (Frost et al. 1982) and the enhanced Frost filter (Lopes, Touzi and Nezry 1990).

Both are weighted means. The weights fall exponentially with distance, and faster where the window varies
more.
"""

import math

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import exp2, fma, load, spread, store, valid, where
from snap_ops.algorithms.core.sliding import inner, window_moments
from snap_ops.algorithms.kernel import Array, Image, kernel
from snap_ops.algorithms.speckle.lopes import heterogeneity
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def frost(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Average with the weights exp(-damping Ci² distance)."""
    return _weighted(block, speckle, settings, enhanced=False)


def enhanced_frost(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Average with the weights exp(-damping distance (Ci - Cu) / (Cmax - Ci)). See `lopes.heterogeneity`."""
    return _weighted(block, speckle, settings, enhanced=True)


def distances(radius: int) -> Array:
    """Return the distance in pixels from the centre to each pixel of the window's lower right quarter."""
    return np.asarray(np.hypot(*np.indices((radius + 1, radius + 1))))


def _weighted(block: Image, speckle: Speckle, settings: FilterSettings, enhanced: bool) -> Image:
    radius = settings.window_size // 2
    exponents = (distances(radius) * (-settings.damping / math.log(2))).astype(np.float32)
    out = inner(block, radius)
    means, variances = window_moments(block, settings.window_size)
    _frost(block, means, variances, speckle.floor, speckle.looks, enhanced, exponents, out)
    return out


@kernel
def _frost(
    block: Image,
    means: Image,
    variances: Image,
    floor: Image,
    looks: float,
    enhanced: bool,
    exponents: Image,
    out: Image,
) -> None:
    """`exponents` holds log2 of the weights in one quarter of the window, for a decay rate of 1."""
    radius = exponents.shape[0] - 1
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            row = y + radius
            column = x + radius
            power = abs(load(means, y, x) + load(floor, 0, column))
            variance = load(variances, y, x)
            rate = heterogeneity(power, variance, looks) if enhanced else variance / (power * power)
            centre = load(block, row, column)
            total = centre
            weights = spread(1)
            for i in range(radius + 1):
                for j in range(1, radius + 1):
                    count = spread(0)
                    ring_sum = spread(0)
                    for value in (  # These four pixels lie at the same distance, and so share a weight.
                        load(block, row + i, column + j),
                        load(block, row + j, column - i),
                        load(block, row - i, column - j),
                        load(block, row - j, column + i),
                    ):
                        count = where(valid(value), count + 1, count)
                        ring_sum = where(valid(value), ring_sum + value, ring_sum)
                    weight = exp2(rate * exponents[i, j])
                    total = fma(weight, ring_sum, total)
                    weights = fma(weight, count, weights)
            store(out, y, x, where(valid(centre), total / weights, centre))
