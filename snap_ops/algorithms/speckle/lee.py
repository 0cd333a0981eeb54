"""Filters that move the window's mean toward the centre pixel by how much the window varies."""

from snap_ops.algorithms.kernel import Image, inlined, kernel
from snap_ops.algorithms.speckle.lanes import Lanes, fma, larger, load, store, valid, where
from snap_ops.algorithms.speckle.moments import local_moments
from snap_ops.algorithms.speckle.settings import LANES, Settings, Speckle, inner


def lee(block: Image, speckle: Speckle, settings: Settings) -> Image:
    """Lee (1980), with the weight 1 - Cu² / Ci² that Lopes et al. (1990) give for it."""
    out = inner(block, settings.window_size // 2)
    _lee(block, *local_moments(block, settings.window_size), speckle.floor, 1 / speckle.looks, out)
    return out


@inlined
def signal_share(power: Lanes, variance: Lanes, cu2: float) -> Lanes:
    """1 - Cu² / Ci², the share of the variance that speckle on `power` does not explain."""
    return larger(1 - power * power * cu2 / variance, 0)


@inlined
def mmse(centre: Lanes, mean: Lanes, variance: Lanes, floor: Lanes, cu2: float) -> Lanes:
    """The linear estimate of least squared error under multiplicative noise of variance `cu2`."""
    return fma(signal_share(mean + floor, variance, cu2) * (1 / (1 + cu2)), centre - mean, mean)


@kernel
def _lee(block: Image, means: Image, variances: Image, floor: Image, cu2: float, out: Image) -> None:
    radius = (block.shape[0] - out.shape[0]) // 2
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre, mean = load(block, y + radius, x + radius), load(means, y, x)
            weight = signal_share(mean + load(floor, 0, x + radius), load(variances, y, x), cu2)
            store(out, y, x, where(valid(centre), fma(weight, centre - mean, mean), centre))
