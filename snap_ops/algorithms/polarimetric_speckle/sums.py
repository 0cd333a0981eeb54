"""Sums over a window with fuzzy weights.

All planes of a block have one shape: a multiple of `LANES` wide, with a spare row at the bottom. A load that
runs over the end of a row continues in the next. That spoils only pixels within the window's radius of the
sides, which the caller discards, and it spares the loops any edge cases.
"""

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import aligned_zeros, exp2, fma, load, smaller, sqrt, store
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.kernel import Array, Image, inlined, kernel
from snap_ops.algorithms.polarimetric_speckle.surface import FuzzySurface, interpolate

FEATURES = 4
"""The three inputs of the fuzzy system, and the logarithm of the power."""


def fuzzy_sums(
    planes: Image,
    features: Image,
    surface: FuzzySurface,
    radius: int,
    margin: int,
    *,
    period: float,
    adaptive: bool,
) -> Image:
    """Sum each pixel's neighbours with fuzzy weights, leaving out the pixel itself.

    Parameters
    ----------
    planes : array, shape (planes, rows, columns)
        The values to sum. The result has the same shape.
    features : array, shape (2 * FEATURES, rows, columns)
        The features, followed by their variances. The difference between two pixels is divided by the square
        root of the sum of their variances.
    surface : FuzzySurface
        Turns the first three scaled differences into a weight.
    radius : int
        The window's radius, in pixels.
    margin : int
        The number of rows at the top and at the bottom whose features are not valid.
    period : float
        The period at which the third feature wraps around, or infinity.
    adaptive : bool
        Whether the weights are those of the adaptive mode, or the published ones from 1 to 10.
    """
    _, height, width = planes.shape
    out = aligned_zeros(*planes.shape)
    flat_planes = planes.reshape(-1, width)
    flat_features = features.reshape(-1, width)
    flat_out = out.reshape(-1, width)
    rows = aligned_zeros(FEATURES, width)
    _sums(
        flat_planes,
        flat_features,
        surface.words,
        surface.peak,
        radius,
        margin,
        height,
        period,
        adaptive,
        rows,
        flat_out,
    )
    return out


def centre_weight(surface: FuzzySurface, adaptive: bool) -> float:
    """Return the weight of the centre pixel, whose features differ from its own by nothing."""
    return 1.0 if adaptive else 1 + 9 * surface.peak


@kernel
def _sums(
    planes: Image,
    features: Image,
    words: Array,
    peak: float,
    radius: int,
    margin: int,
    height: int,
    period: float,
    adaptive: bool,
    rows: Image,
    out: Image,
) -> None:
    """Accumulate the sums in `out`. The weights are symmetric, so each is computed once and serves both pixels.

    The planes of each array are stacked vertically, `height` rows apart. `rows` is scratch space.
    """
    for y in range(margin, height - 1 - margin - radius):
        for dy in range(max(margin + radius - y, 0), radius + 1):
            for dx in range(-radius if dy else 1, radius + 1):
                for feature in range(FEATURES):
                    _differences(
                        features, height, feature, y, dy, dx, period if feature == 2 else np.inf, rows
                    )
                _weights(rows, words, peak, adaptive)
                for row in range(y, planes.shape[0], height):
                    _accumulate_both_ways(planes, rows, row, dy, dx, out)


@inlined
def _differences(
    features: Image, height: int, feature: int, y: int, dy: int, dx: int, period: float, rows: Image
) -> None:
    """Store in `rows[feature]` the scaled difference between each pixel of row `y` and its neighbour at (dy, dx)."""
    value_row = feature * height + y
    variance_row = (FEATURES + feature) * height + y
    for x in range(0, rows.shape[1], LANES):
        distance = abs(load(features, value_row, x) - load(features, value_row + dy, x + dx))
        variance = load(features, variance_row, x) + load(features, variance_row + dy, x + dx)
        store(rows, feature, x, smaller(distance, period - distance) / sqrt(variance))


@inlined
def _weights(rows: Image, words: Array, peak: float, adaptive: bool) -> None:
    """Replace the first row of differences by the weights. Short loops let the CPU overlap their steps."""
    for x in range(0, rows.shape[1], LANES):
        store(rows, 0, x, interpolate(words, load(rows, 0, x), load(rows, 1, x), load(rows, 2, x)))
    for x in range(0, rows.shape[1], LANES):
        fuzzy = load(rows, 0, x)
        span_difference = load(rows, 3, x)
        if adaptive:
            weight = _eighth_power(fuzzy) * exp2(0 - span_difference * span_difference)
        else:
            weight = fma(fuzzy, 9 * peak, 1)
        store(rows, 0, x, weight)


@inlined
def _accumulate_both_ways(planes: Image, weights: Image, y: int, dy: int, dx: int, out: Image) -> None:
    """Add each pixel of a pair, weighted, to the other's sum.

    There are two loops so that the order of a pixel's terms does not depend on its place in the vector.
    """
    for x in range(0, planes.shape[1], LANES):
        store(out, y, x, fma(load(weights, 0, x), load(planes, y + dy, x + dx), load(out, y, x)))
    for x in range(0, planes.shape[1], LANES):
        store(out, y + dy, x + dx, fma(load(weights, 0, x), load(planes, y, x), load(out, y + dy, x + dx)))


@inlined
def _eighth_power(value: Lanes) -> Lanes:
    square = value * value
    fourth = square * square
    return fourth * fourth
