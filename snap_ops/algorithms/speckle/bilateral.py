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

# A float's bits, read as a whole number, are 2**23 * (its log2 + 127), give or take 0.043 (Schraudolph
# 1999). So a weight takes one conversion instead of an exponential, and is right to 3 %.
_OCTAVE = 2.0**23
_ONE = 127 * _OCTAVE
_LEAST = _ONE - 60 * _OCTAVE
_CENTRE = 1.04  # the others are that much too high on average


def bilateral(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Values are compared by their logarithms, so the filter has no unit."""
    size = settings.window_size
    offsets, squares = _half_disc(size // 2)
    closeness = (_ONE - squares * (_OCTAVE / (2 * math.log(2) * settings.spatial_sigma**2))).astype(
        np.float32
    )
    scale = math.sqrt(_OCTAVE * math.log(2) / 2 * speckle.looks) / settings.range_sigma
    pitch = block.shape[1] + (80 - block.shape[1]) % 1024  # rows 4 KiB apart would share cache sets
    logs, values = np.empty((2, size, pitch), np.float32)
    places, out = np.empty((len(offsets), 2), np.intp), inner(block, size // 2)
    _bilateral(block, speckle.floor, scale, side(len(offsets)), offsets, closeness, places, logs, values, out)
    return out


@cache
def _half_disc(radius: int) -> tuple[Array, Array]:
    """One offset (down, right) of each opposite pair, and its squared length."""
    offsets = np.argwhere(np.ones((2 * radius + 1,) * 2))[: 2 * radius * (radius + 1)] - radius
    squares = (offsets**2).sum(axis=1)
    return np.ascontiguousarray(offsets[squares <= radius**2]), squares[squares <= radius**2]


@kernel
def _bilateral(
    block: Image,
    floor: Image,
    scale: float,
    pairs: Side,
    offsets: Array,
    closeness: Image,
    places: Array,
    logs: Image,
    values: Image,
    out: Image,
) -> None:
    """`logs` and `values` hold the window's rows as rings, and `places` each neighbour's index in those."""
    (size, pitch), width = logs.shape, block.shape[1]
    radius = size // 2
    for newest in range(block.shape[0]):
        for start in range(0, width, LANES):
            x = min(start, width - LANES)
            value = load(block, newest, x)
            store(logs, newest % size, x, log2(value + load(floor, 0, x)) * scale)
            store(values, newest % size, x, where(valid(value), value, 0))
        y = newest - radius
        if y < radius:
            continue
        for pair in range(len(pairs)):
            places[pair, 0] = (y + offsets[pair, 0]) % size * pitch + radius + offsets[pair, 1]
            places[pair, 1] = (y - offsets[pair, 0]) % size * pitch + radius - offsets[pair, 1]
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre, level = load(block, y, x + radius), load(logs, y % size, x + radius)
            total, other_total, weights = centre * _CENTRE, spread(-0.0), spread(_CENTRE)
            for pair in range(len(pairs)):
                one, other = x + places[pair, 0], x + places[pair, 1]
                weight = _weight(load(logs, 0, one) - level, closeness[pair])
                other_weight = _weight(load(logs, 0, other) - level, closeness[pair])
                total = fma(weight, load(values, 0, one), total)
                other_total = fma(other_weight, load(values, 0, other), other_total)
                weights += weight + other_weight
            store(out, y - radius, x, where(valid(level), (total + other_total) / weights, centre))


@inlined
def _weight(step: Lanes, closeness: float) -> Lanes:
    """Next to nothing for no-data, whose step is NaN."""
    return from_bits(larger(fma(step, -step, closeness), _LEAST))
