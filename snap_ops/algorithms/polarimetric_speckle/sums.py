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
    turn: float,
    adaptive: bool,
) -> Image:
    """For each pixel the weighted sum of its neighbours in each plane, without the pixel itself.

    `features` holds `FEATURES` planes of values and as many of variances: two pixels' difference is divided
    by the root of their summed variances. The third feature wraps around at `turn`. Features within `margin`
    of the block's top and bottom are not used.
    """
    _, height, width = planes.shape
    out = aligned_zeros(*planes.shape)
    flat_planes, flat_features, flat_out = (array.reshape(-1, width) for array in (planes, features, out))
    rows = aligned_zeros(FEATURES, width)
    _sums(
        flat_planes,
        flat_features,
        surface.words,
        surface.peak,
        radius,
        margin,
        height,
        turn,
        adaptive,
        rows,
        flat_out,
    )
    return out


def own_weight(surface: FuzzySurface, adaptive: bool) -> float:
    """The weight of a pixel that differs in nothing."""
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
    turn: float,
    adaptive: bool,
    rows: Image,
    out: Image,
) -> None:
    """A weight is symmetric, so each is computed once and serves both pixels."""
    for y in range(margin, height - 1 - margin - radius):
        for dy in range(max(margin + radius - y, 0), radius + 1):
            for dx in range(-radius if dy else 1, radius + 1):
                for feature in range(FEATURES):
                    _differences(features, height, feature, y, dy, dx, turn if feature == 2 else np.inf, rows)
                _weights(rows, words, peak, adaptive)
                for row in range(y, planes.shape[0], height):
                    _exchange(planes, rows, row, dy, dx, out)


@inlined
def _differences(
    features: Image, height: int, feature: int, y: int, dy: int, dx: int, turn: float, rows: Image
) -> None:
    values, variances = feature * height + y, (FEATURES + feature) * height + y
    for x in range(0, rows.shape[1], LANES):
        distance = abs(load(features, values, x) - load(features, values + dy, x + dx))
        variance = load(features, variances, x) + load(features, variances + dy, x + dx)
        store(rows, feature, x, smaller(distance, turn - distance) / sqrt(variance))


@inlined
def _weights(rows: Image, words: Array, peak: float, adaptive: bool) -> None:
    """Replace the first row of differences by the weights. Short loops let the CPU overlap their steps."""
    for x in range(0, rows.shape[1], LANES):
        store(rows, 0, x, interpolate(words, load(rows, 0, x), load(rows, 1, x), load(rows, 2, x)))
    for x in range(0, rows.shape[1], LANES):
        fuzzy, power = load(rows, 0, x), load(rows, 3, x)
        store(
            rows,
            0,
            x,
            _eighth_power(fuzzy) * exp2(0 - power * power) if adaptive else fma(fuzzy, 9 * peak, 1),
        )


@inlined
def _exchange(planes: Image, weights: Image, y: int, dy: int, dx: int, out: Image) -> None:
    """Two loops, so that the order of a pixel's terms does not depend on its lane."""
    for x in range(0, planes.shape[1], LANES):
        store(out, y, x, fma(load(weights, 0, x), load(planes, y + dy, x + dx), load(out, y, x)))
    for x in range(0, planes.shape[1], LANES):
        store(out, y + dy, x + dx, fma(load(weights, 0, x), load(planes, y, x), load(out, y + dy, x + dx)))


@inlined
def _eighth_power(value: Lanes) -> Lanes:
    square = value * value
    fourth = square * square
    return fourth * fourth
