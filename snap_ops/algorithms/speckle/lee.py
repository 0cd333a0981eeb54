"""The boxcar, and Lee's filter, which moves that mean toward the centre pixel by how much the window varies."""

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import fma, larger, load, store, valid, where
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.core.sliding import inner, window_means, window_moments
from snap_ops.algorithms.kernel import Image, inlined, kernel
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def lee(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Lee (1980): the weight is var(x) / (var(x) + mean² Cu²), with var(x) the scene's own variance."""
    out = inner(block, settings.window_size // 2)
    _lee(block, *window_moments(block, settings.window_size), speckle.floor, 1 / speckle.looks, out)
    return out


@inlined
def mmse(centre: Lanes, mean: Lanes, variance: Lanes, floor: Lanes, cu2: float) -> Lanes:
    """The linear estimate of least squared error under multiplicative noise of variance `cu2`."""
    power = mean + floor
    return fma(larger(1 - power * power * cu2 / variance, 0) * (1 / (1 + cu2)), centre - mean, mean)


@kernel
def _lee(block: Image, means: Image, variances: Image, floor: Image, cu2: float, out: Image) -> None:
    radius = (block.shape[0] - out.shape[0]) // 2
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre, mean = load(block, y + radius, x + radius), load(means, y, x)
            power, variance = mean + load(floor, 0, x + radius), load(variances, y, x)
            noise = power * power * cu2
            weight = larger((variance - noise) / fma(noise, cu2, variance), 0)
            store(out, y, x, where(valid(centre), fma(weight, centre - mean, mean), centre))


def boxcar(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """The mean of the window."""
    return window_means(block, settings.window_size)
