"""The classifier's loops over cells."""

import numpy as np

from snap_ops.algorithms.core import DB
from snap_ops.algorithms.ice.constants import DIFFERENT, TAIL
from snap_ops.algorithms.kernel import Array, Image, kernel

_ZERO, _HALF, _ONE, _INFINITE = np.array([0, 0.5, 1, np.inf], np.float32)
_TINY, _SOME = np.float32(1e-30), np.float32(1e-6)
_DIFFERENT = np.float32(DIFFERENT)
_DB = np.float32(DB)


@kernel
def add_index(index: Array, values: Image, low: np.float32, scale: np.float32, steps: int) -> None:
    """Extend indices into a table by one axis."""
    last, size = np.float32(steps), steps + 1
    for i in range(len(index)):
        position = (values[i] - low) * scale
        position = position if position > _ZERO else _ZERO
        index[i] = index[i] * size + np.int32((position if position < last else last) + _HALF)


@kernel
def average_alike(cells: Image, noise: Image, step: int) -> Image:
    """Average each cell with those of its eight neighbours at `step` that speckle can explain.

    `cells` holds co- and cross-polarised power and their relative variance, which is infinite for no-data.
    """
    _, height, width = cells.shape
    out, sums, weights = np.empty_like(cells), np.empty((4, width), np.float32), np.empty(width, np.float32)
    for y in range(height):
        sums[:] = 0
        for line in range(y - step, y + step + 1, step):
            for shift in range(-step, step + 1, step):
                start, stop = max(-shift, 0), min(width - shift, width)
                if 0 <= line < height and start < stop:
                    some, at = weights[start:stop], start + shift
                    _weigh(some, cells, noise[y, start:], y, start, line, at)
                    _add_weighted(sums[0, start:], some, cells[0, line, at:])
                    _add_weighted(sums[1, start:], some, cells[1, line, at:])
                    _add_variances(sums[2, start:], sums[3, start:], some, cells[2, line, at:])
        total = sums[3]
        for layer in range(2):
            mean, weighted = out[layer, y], sums[layer]
            for x in range(width):
                mean[x] = weighted[x] / (total[x] + _TINY)
        variance, weighted = out[2, y], sums[2]
        for x in range(width):
            variance[x] = weighted[x] / (total[x] * total[x]) if total[x] > _SOME else _INFINITE
    return out


# These loops are apart because one that writes several arrays does not vectorise.
@kernel
def _weigh(weights: Image, cells: Image, noise: Image, y: int, start: int, line: int, at: int) -> None:
    co, cross, variance = cells[0, y, start:], cells[1, y, start:], cells[2, y, start:]
    other_co, other_cross, other_variance = cells[0, line, at:], cells[1, line, at:], cells[2, line, at:]
    for x in range(len(weights)):
        co_mean, cross_mean = _HALF * (co[x] + other_co[x]), _HALF * (cross[x] + other_cross[x])
        co_total = (co_mean if co_mean > _ZERO else _ZERO) + noise[x]
        cross_total = (cross_mean if cross_mean > _ZERO else _ZERO) + noise[x]
        a, b = (co[x] - other_co[x]) * cross_total, (cross[x] - other_cross[x]) * co_total
        both = co_total * cross_total
        weight = _ONE - (a * a + b * b) / (both * both * _DIFFERENT * (variance[x] + other_variance[x]))
        weights[x] = weight * weight if (weight > _ZERO) & (other_variance[x] < _INFINITE) else _ZERO


@kernel
def _add_weighted(sums: Image, weights: Image, values: Image) -> None:
    for x in range(len(weights)):
        sums[x] += weights[x] * values[x]


@kernel
def _add_variances(sums: Image, totals: Image, weights: Image, variances: Image) -> None:
    for x in range(len(weights)):
        term = weights[x] * weights[x] * variances[x]
        sums[x] += term if weights[x] > _ZERO else _ZERO
        totals[x] += weights[x]


@kernel
def add_offset(
    power: Image, speckle: Image, noise: Image, offset: Image, total: Image, variance: Image
) -> None:
    """Fill `total` with the power plus its offset, and `variance` with the variance of that sum in dB².

    `speckle` is the relative variance of the power before `noise` was subtracted from it.
    """
    for y in range(len(power)):
        powers, speckles, noises, offsets = power[y], speckle[y], noise[y], offset[y]
        totals, variances = total[y], variance[y]
        for x in range(len(powers)):
            totals[x] = np.maximum(powers[x] + offsets[x], _HALF * offsets[x])
        for x in range(len(powers)):
            positive = np.maximum(powers[x], _ZERO)
            gain = _DB * (positive + noises[x]) / (positive + offsets[x])
            variances[x] = np.minimum(speckles[x], _ONE) * (gain * gain)


def compare(seen: Image, expected: Image, ratio: int = 1, top: int = 0, left: int = 0) -> Image:
    """The density of Student's t, and the squared Mahalanobis distance.

    `seen` holds the co- and cross-polarised levels and their variances. `expected` holds the same and the
    covariance, on cells `ratio` times as large, whose first starts `top` rows and `left` columns earlier.
    """
    return _compare(seen, expected, ratio, top, left)


@kernel
def _compare(seen: Image, expected: Image, ratio: int, top: int, left: int) -> Image:
    _, height, width = seen.shape
    out, wide = np.empty((2, height, width), np.float32), np.empty((5, width), np.float32)
    columns = ((np.arange(width) + left) // ratio).astype(np.uint32)
    for y in range(height):
        if y == 0 or (y + top) % ratio == 0:
            _spread_row(expected, (y + top) // ratio, columns, wide)
        co, cross, co_speckle, cross_speckle = seen[0, y], seen[1, y], seen[2, y], seen[3, y]
        co_mean, cross_mean, co_scatter, cross_scatter, covariance = (
            wide[0],
            wide[1],
            wide[2],
            wide[3],
            wide[4],
        )
        density, distance = out[0, y], out[1, y]
        for x in range(width):
            a, b = co[x] - co_mean[x], cross[x] - cross_mean[x]
            p, q, r = co_scatter[x] + co_speckle[x], cross_scatter[x] + cross_speckle[x], covariance[x]
            inverse = _ONE / (p * q - r * r)
            distance[x] = (a * a * q - np.float32(2) * a * b * r + b * b * p) * inverse
            closeness = _ONE / (_ONE + distance[x] * np.float32(1 / TAIL))
            density[x] = np.sqrt(inverse) * closeness ** (TAIL // 2 + 1) + _TINY
    return out


@kernel
def distances(seen: Image, expected: Image, weights: Image, ratio: int, top: int, left: int) -> Image:
    """The distance in dB from the expected levels, with a weight for each channel. The rest is as for `compare`."""
    _, height, width = seen.shape
    out = np.empty((height, width), np.float32)
    wide = np.empty((2, width), np.float32)
    columns = ((np.arange(width) + left) // ratio).astype(np.uint32)
    co_weight, cross_weight = weights[0], weights[1]
    for y in range(height):
        if y == 0 or (y + top) % ratio == 0:
            _spread_row(expected, (y + top) // ratio, columns, wide)
        co, cross, co_mean, cross_mean, distance = seen[0, y], seen[1, y], wide[0], wide[1], out[y]
        for x in range(width):
            a, b = co[x] - co_mean[x], cross[x] - cross_mean[x]
            distance[x] = np.sqrt(co_weight * a * a + cross_weight * b * b)
    return out


@kernel
def _spread_row(coarse: Image, row: int, columns: Array, wide: Image) -> None:
    """Fill each line of `wide` from one row of an image of `coarse`."""
    for field in range(len(wide)):
        values, into = coarse[field, row], wide[field]
        for x in range(len(into)):
            into[x] = values[columns[x]]
