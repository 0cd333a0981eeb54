"""The pixel loops of the texture maps. Each returns an array of its input's size."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, inlined, kernel

_UNIT = 2.0**32  # the fixed-point value of 1


@inlined
def _or(value: float, fallback: float) -> float:
    return value if value == value else fallback


@kernel
def sobel(image: Image) -> tuple[Image, Image]:
    """The slope per pixel along rows and down columns. A missing neighbour counts as the centre."""
    across = np.zeros(image.shape, np.float32)
    down = np.zeros(image.shape, np.float32)
    for y in range(1, len(image) - 1):
        above = image[y - 1]
        line = image[y]
        below = image[y + 1]
        for x in range(image.shape[1] - 2):
            centre = line[x + 1]
            rising = _or(above[x + 2], centre) - _or(below[x], centre)
            falling = _or(below[x + 2], centre) - _or(above[x], centre)
            along = _or(line[x + 2], centre) - _or(line[x], centre)
            vertical = _or(below[x + 1], centre) - _or(above[x + 1], centre)
            across[y, x + 1] = (falling + rising + along + along) * np.float32(0.125)
            down[y, x + 1] = (falling - rising + vertical + vertical) * np.float32(0.125)
    return across, down


def diffuse(slope: Image, weight: Image, steps: int) -> Image:
    """One component of the gradient vector flow of Xu and Prince (1998), after `steps` iterations.

    Diffusion spreads `slope`, a component of the gradient, and `weight` pulls each pixel back to its own slope.
    Nothing flows through NaN.
    """
    data_term = weight * slope
    normaliser = np.reciprocal(weight + np.float32(1))
    return _diffuse(slope.copy(), slope.copy(), data_term, normaliser, steps)


@kernel
def _diffuse(current: Image, following: Image, data_term: Image, normaliser: Image, steps: int) -> Image:
    for _ in range(steps):
        for y in range(1, len(current) - 1):
            above = current[y - 1]
            line = current[y]
            below = current[y + 1]
            new = following[y]
            data_row = data_term[y]
            normaliser_row = normaliser[y]
            for x in range(current.shape[1] - 2):
                centre = line[x + 1]
                around = _or(above[x + 1], centre) + _or(below[x + 1], centre)
                around += _or(line[x], centre) + _or(line[x + 2], centre)
                new[x + 1] = (np.float32(0.2) * (around + centre) + data_row[x + 1]) * normaliser_row[x + 1]
        current, following = following, current
    return current


def entropy(levels: Array, count: int, size: int) -> Image:
    """The Shannon entropy in bits in size x size windows.

    `levels` holds integer grey levels below `count`, and `count` itself for no-data.
    """
    n = np.arange(size * size + 2)
    table = np.rint(n * np.log2(np.maximum(n, 1)) * _UNIT).astype(np.int64)
    out = np.zeros(levels.shape, np.float32)
    _entropy(np.ascontiguousarray(levels), size, table, np.diff(table), np.zeros(count + 1, np.uint32), out)
    return out


@kernel
def _entropy(levels: Array, size: int, table: Array, steps: Array, counts: Array, out: Image) -> None:
    """The running sum of n log n is in fixed point, so it does not depend on where a row starts."""
    for y in range(len(levels) - size + 1):
        counts[:] = 0
        total = 0
        rows = levels[y : y + size]
        for x in range(levels.shape[1]):
            for row in range(size):
                total += steps[counts[rows[row, x]]]
                counts[rows[row, x]] += 1
            if x >= size - 1:
                valid = size * size - counts[-1]
                first = np.uint64(x - size + 1)
                bits = (table[valid] + table[counts[-1]] - total) / (_UNIT * valid)
                out[y + size // 2, x - size // 2] = bits
                for row in range(size):
                    counts[rows[row, first]] -= 1
                    total -= steps[counts[rows[row, first]]]


@kernel
def window_range(image: Image, size: int) -> Image:
    """The largest minus the smallest valid value in size x size windows."""
    out = np.zeros(image.shape, np.float32)
    width = image.shape[1]
    inner = image.shape[1] - size + 1
    low = np.empty(width, np.float32)
    high = np.empty(width, np.float32)
    least = np.empty(inner, np.float32)
    most = np.empty(inner, np.float32)
    for y in range(len(image) - size + 1):
        low[:] = np.inf
        least[:] = np.inf
        high[:] = -np.inf
        most[:] = -np.inf
        for row in range(y, y + size):
            _widen(low, high, image[row], image[row])
        for offset in range(size):
            _widen(least, most, low[offset : offset + inner], high[offset : offset + inner])
        line = out[y + size // 2, size // 2 :]
        for x in range(inner):
            line[x] = most[x] - least[x]
    return out


@inlined
def _widen(low: Image, high: Image, lows: Image, highs: Image) -> None:
    """Extend the ranges from `low` to `high`, in place, to include `lows` and `highs`."""
    for x in range(len(low)):
        low[x] = lows[x] if lows[x] < low[x] else low[x]
        high[x] = highs[x] if highs[x] > high[x] else high[x]
