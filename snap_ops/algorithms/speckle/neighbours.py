"""Means over the neighbours that resemble the centre pixel."""

import math

import numpy as np

from snap_ops.algorithms.kernel import Image, kernel
from snap_ops.algorithms.speckle.lanes import exp2, fma, load, spread, store, valid, where
from snap_ops.algorithms.speckle.settings import LANES, Settings, Side, Speckle, inner, side


def snn(block: Image, speckle: Speckle, settings: Settings) -> Image:
    """Symmetric nearest neighbour (Harwood et al. 1987): of each opposite pair, the one nearer in value."""
    out = inner(block, settings.window_size // 2)
    _snn(block, side(settings.window_size), out)
    return out


def bilateral(block: Image, speckle: Speckle, settings: Settings) -> Image:
    """Tomasi and Manduchi (1998). Values are compared by their logarithms, so the filter has no unit."""
    size, half = settings.window_size, 0.5 / math.log(2)
    squared = ((np.indices((size, size)) - size // 2) ** 2).sum(axis=0)
    closeness = (squared * (-half / settings.spatial_sigma**2)).astype(np.float32)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(block + speckle.floor if speckle.floor.any() else block)
    logs *= np.float32(math.sqrt(half * speckle.looks) / settings.range_sigma)
    out = inner(block, size // 2)
    _bilateral(block, logs, side(size), closeness, out)
    return out


@kernel
def _snn(block: Image, window: Side, out: Image) -> None:
    size = len(window)
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            centre = load(block, y + size // 2, x + size // 2)
            count = total = spread(0)
            for row in range(size // 2 + 1):
                for column in range(size if row < size // 2 else size // 2):
                    a = load(block, y + row, x + column)
                    b = load(block, y + size - 1 - row, x + size - 1 - column)
                    to_a, to_b = abs(a - centre), abs(b - centre)
                    # Whole-number DN often tie, and rounding must not decide those.
                    nearer = where(to_a < to_b * 0.9999, a, where(to_b < to_a * 0.9999, b, (a + b) * 0.5))
                    nearer = where(valid(a), where(valid(b), nearer, a), b)
                    count = where(valid(nearer), count + 1, count)
                    total = where(valid(nearer), total + nearer, total)
            store(out, y, x, where(valid(centre) & (count > 0), total / count, centre))


@kernel
def _bilateral(block: Image, logs: Image, window: Side, closeness: Image, out: Image) -> None:
    size = len(window)
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            level = load(logs, y + size // 2, x + size // 2)
            total = weights = spread(0)
            for row in range(size):
                for column in range(size):
                    difference = load(logs, y + row, x + column) - level
                    # No-data makes this NaN or -inf, for which exp2 gives next to nothing.
                    weight = exp2(fma(difference, 0 - difference, closeness[row, column]))
                    value = load(block, y + row, x + column)
                    total = where(valid(value), fma(weight, value, total), total)
                    weights += weight
            centre = load(block, y + size // 2, x + size // 2)
            store(out, y, x, where(valid(level), total / weights, centre))
