"""The boxcar filter, and the local-statistics filter of Lee (1980).

Lee's filter starts from the window's mean, and moves towards the centre pixel the more the window varies. In
the kernels, `cu2` is Cu² = 1 / looks.
"""

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import fma, larger, load, store, valid, where
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.core.sliding import inner, window_means, window_moments
from snap_ops.algorithms.kernel import Image, inlined, kernel
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def lee(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Return mean + weight * (pixel - mean).

    The weight is var(x) / (var(x) + mean² Cu²), where var(x) is the variance of the speckle-free scene.
    """
    out = inner(block, settings.window_size // 2)
    _lee(block, *window_moments(block, settings.window_size), speckle.floor, 1 / speckle.looks, out)
    return out


@inlined
def mmse(centre: Lanes, mean: Lanes, variance: Lanes, floor: Lanes, cu2: float) -> Lanes:
    """Return the linear minimum mean square error estimate under multiplicative noise of variance `cu2`."""
    power = mean + floor
    weight = larger(1 - power * power * cu2 / variance, 0) * (1 / (1 + cu2))
    return fma(weight, centre - mean, mean)


@kernel
def _lee(block: Image, means: Image, variances: Image, floor: Image, cu2: float, out: Image) -> None:
    radius = (block.shape[0] - out.shape[0]) // 2
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre = load(block, y + radius, x + radius)
            mean = load(means, y, x)
            power = mean + load(floor, 0, x + radius)
            variance = load(variances, y, x)
            speckle_variance = power * power * cu2
            weight = larger((variance - speckle_variance) / fma(speckle_variance, cu2, variance), 0)
            store(out, y, x, where(valid(centre), fma(weight, centre - mean, mean), centre))


def boxcar(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Return the mean of the valid pixels in each window."""
    return window_means(block, settings.window_size)
