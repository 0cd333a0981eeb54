"""The bilateral filter of Tomasi and Manduchi (1998), over the disc that fits in the window."""

import math
from functools import cache

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import (
    fma,
    from_bits,
    larger,
    load,
    log2,
    spread,
    store,
    valid,
    where,
)
from snap_ops.algorithms.core.simd.vectors import Lanes
from snap_ops.algorithms.core.sliding import Side, inner, side
from snap_ops.algorithms.kernel import Array, Image, inlined, kernel
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle

# The weights use Schraudolph's (1999) fast exponential. A float's bits, read as an integer, are
# 2**23 * (its log2 + 127), to within 0.043 in the log2. So a weight takes one conversion and is accurate to 3 %.
_OCTAVE = 2.0**23  # The change in the bits that doubles a float.
_ONE = 127 * _OCTAVE  # The bits of 1.0.
_MIN_WEIGHT_BITS = _ONE - 60 * _OCTAVE  # The bits of the smallest weight, 2**-60.
_CENTRE = 1.04  # The centre pixel's weight. The approximate weights are too high by this factor on average.


def bilateral(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Average with Gaussian weights over distance and over the difference in log intensity.

    Comparing logarithms makes the filter independent of the data's scale.
    """
    size = settings.window_size
    offsets, squared_distances = _half_disc(size // 2)
    spatial_decay = _OCTAVE / (2 * math.log(2) * settings.spatial_sigma**2)
    spatial_bits = (_ONE - squared_distances * spatial_decay).astype(np.float32)
    log_scale = math.sqrt(_OCTAVE * math.log(2) / 2 * speckle.looks) / settings.range_sigma
    # The buffers' rows are padded, because rows that lie 4 KiB apart would share cache sets.
    pitch = block.shape[1] + (80 - block.shape[1]) % 1024
    logs, values = np.empty((2, size, pitch), np.float32)
    indices = np.empty((len(offsets), 2), np.intp)
    out = inner(block, size // 2)
    pairs = side(len(offsets))
    _bilateral(block, speckle.floor, log_scale, pairs, offsets, spatial_bits, indices, logs, values, out)
    return out


@cache
def _half_disc(radius: int) -> tuple[Array, Array]:
    """Return one offset (down, right) of each opposite pair in a disc, and the squared lengths of those offsets."""
    offsets = np.argwhere(np.ones((2 * radius + 1,) * 2))[: 2 * radius * (radius + 1)] - radius
    squares = (offsets**2).sum(axis=1)
    return np.ascontiguousarray(offsets[squares <= radius**2]), squares[squares <= radius**2]


@kernel
def _bilateral(
    block: Image,
    floor: Image,
    log_scale: float,
    pairs: Side,
    offsets: Array,
    spatial_bits: Image,
    indices: Array,
    logs: Image,
    values: Image,
    out: Image,
) -> None:
    """`logs` and `values` are ring buffers of the window's rows. `indices` takes each neighbour's place in them."""
    size, pitch = logs.shape
    width = block.shape[1]
    radius = size // 2
    for newest in range(block.shape[0]):
        for start in range(0, width, LANES):
            x = min(start, width - LANES)
            value = load(block, newest, x)
            store(logs, newest % size, x, log2(value + load(floor, 0, x)) * log_scale)
            store(values, newest % size, x, where(valid(value), value, 0))
        y = newest - radius
        if y < radius:
            continue
        for pair in range(len(pairs)):
            indices[pair, 0] = (y + offsets[pair, 0]) % size * pitch + radius + offsets[pair, 1]
            indices[pair, 1] = (y - offsets[pair, 0]) % size * pitch + radius - offsets[pair, 1]
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre = load(block, y, x + radius)
            centre_log = load(logs, y % size, x + radius)
            total = centre * _CENTRE
            other_total = spread(-0.0)
            weights = spread(_CENTRE)
            for pair in range(len(pairs)):
                one = x + indices[pair, 0]
                other = x + indices[pair, 1]
                weight = _weight(load(logs, 0, one) - centre_log, spatial_bits[pair])
                other_weight = _weight(load(logs, 0, other) - centre_log, spatial_bits[pair])
                total = fma(weight, load(values, 0, one), total)
                other_total = fma(other_weight, load(values, 0, other), other_total)
                weights += weight + other_weight
            store(out, y - radius, x, where(valid(centre_log), (total + other_total) / weights, centre))


@inlined
def _weight(log_difference: Lanes, spatial_bits: float) -> Lanes:
    """Return the product of the two Gaussians. It is negligible for no-data, whose difference is NaN."""
    return from_bits(larger(fma(log_difference, -log_difference, spatial_bits), _MIN_WEIGHT_BITS))
