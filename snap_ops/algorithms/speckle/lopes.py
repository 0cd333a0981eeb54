"""The enhanced Lee filter (Lopes, Touzi and Nezry 1990) and Gamma MAP (Lopes, Nezry, Touzi and Laur 1993).

Both have three regimes. They return the mean where the window is homogeneous, the pixel itself at a point
target, and an estimate between the two elsewhere.
"""

import math

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import exp2, fma, larger, load, sqrt, store, valid, where
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.core.sliding import inner, window_moments
from snap_ops.algorithms.kernel import Image, inlined, kernel
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def enhanced_lee(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Return w * mean + (1 - w) * pixel, with w = exp(-damping * `heterogeneity`)."""
    out = inner(block, settings.window_size // 2)
    moments = window_moments(block, settings.window_size)
    _enhanced_lee(block, *moments, speckle.floor, speckle.looks, settings.damping / math.log(2), out)
    return out


def gamma_map(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Return the maximum a posteriori estimate for a gamma-distributed scene under gamma speckle."""
    out = inner(block, settings.window_size // 2)
    _gamma_map(block, *window_moments(block, settings.window_size), speckle.floor, speckle.looks, out)
    return out


@inlined
def heterogeneity(power: Lanes, variance: Lanes, looks: float) -> Lanes:
    """Return (Ci - Cu) / (Cmax - Ci), which is 0 up to Ci = Cu, and infinite from Cmax = sqrt(1 + 2 / looks) on.

    `power` is the window's mean plus the noise floor.
    """
    deviation = sqrt(variance)
    excess = deviation - power * (1 / math.sqrt(looks))
    return larger(excess / larger(power * math.sqrt(1 + 2 / looks) - deviation, 0), 0)


@kernel
def _enhanced_lee(
    block: Image, means: Image, variances: Image, floor: Image, looks: float, damping: float, out: Image
) -> None:
    radius = (block.shape[0] - out.shape[0]) // 2
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre = load(block, y + radius, x + radius)
            mean = load(means, y, x)
            power = abs(mean + load(floor, 0, x + radius))
            weight = exp2(heterogeneity(power, load(variances, y, x), looks) * -damping)
            store(out, y, x, where(valid(centre), fma(weight, mean - centre, centre), centre))


@kernel
def _gamma_map(block: Image, means: Image, variances: Image, floor: Image, looks: float, out: Image) -> None:
    radius = (block.shape[0] - out.shape[0]) // 2
    cu2 = 1 / looks
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre = load(block, y + radius, x + radius)
            mean = load(means, y, x)
            noise = load(floor, 0, x + radius)
            power = mean + noise
            ci2 = load(variances, y, x) / (power * power)
            # The paper's quadratic, divided by alpha and the mean so that nothing overflows near Ci = Cu.
            inverse_alpha = (ci2 - cu2) * (1 / (1 + cu2))
            b = 1 - inverse_alpha * (looks + 1)
            ratio = larger((centre + noise) / power, 0)
            estimate = power * (b + sqrt(fma(b, b, inverse_alpha * ratio * (4 * looks)))) * 0.5 - noise
            estimate = where(ci2 >= 2 * cu2, centre, where(ci2 > cu2, estimate, mean))
            store(out, y, x, where(valid(centre), estimate, centre))
