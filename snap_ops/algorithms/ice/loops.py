"""The classifier's loops over cells."""

import numpy as np

from snap_ops.algorithms.core import DB
from snap_ops.algorithms.core.rows import Row, row_at
from snap_ops.algorithms.ice.constants import DIFFERENT, TAIL
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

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


def average_alike(cells: Image, noise: Image, step: int) -> Image:
    """Average each cell with those of its eight neighbours at `step` that speckle can explain.

    `cells` holds co- and cross-polarised power and their relative variance, which is infinite for no-data.
    """
    out = np.empty(cells.shape, np.float32)
    sums = np.empty((5, cells.shape[2]), np.float32)
    _average_alike(np.ascontiguousarray(cells), np.ascontiguousarray(noise), step, sums, out)
    return out


@kernel
def _average_alike(cells: Image, noise: Image, step: int, sums: Image, out: Image) -> None:
    """`sums` is a buffer for one row: the weighted sums of the three layers, the sum of the weights, the weights."""
    _, height, width = cells.shape
    plane = height * width
    total = row_at(sums, 3)
    weights = row_at(sums, 4)
    for y in range(height):
        cleared = row_at(sums, 0)
        for x in range(4 * width):
            cleared[x] = 0
        for neighbour in range(9):
            line = y + (neighbour // 3 - 1) * step
            shift = (neighbour % 3 - 1) * step
            start = max(-shift, 0)
            count = width - abs(shift)
            if line < 0 or line >= height or count <= 0:
                continue
            other = row_at(cells, 0, line, start + shift)
            _weigh(weights, count, row_at(cells, 0, y, start), other, plane, row_at(noise, y, start))
            # These loops are apart because one that writes many arrays does not vectorise.
            for layer in range(2):
                weighted = row_at(sums, layer, start)
                for x in range(count):
                    weighted[x] += weights[x] * other[layer * plane + x]
            weighted = row_at(sums, 2, start)
            for x in range(count):
                term = weights[x] * weights[x] * other[2 * plane + x]
                weighted[x] += term if weights[x] > _ZERO else _ZERO
                total[start + x] += weights[x]
        for layer in range(2):
            mean = row_at(out, layer, y)
            weighted = row_at(sums, layer)
            for x in range(width):
                mean[x] = weighted[x] / (total[x] + _TINY)
        variance = row_at(out, 2, y)
        weighted = row_at(sums, 2)
        for x in range(width):
            variance[x] = weighted[x] / (total[x] * total[x]) if total[x] > _SOME else _INFINITE


@subroutine
def _weigh(weights: Row, count: int, own: Row, other: Row, plane: int, noise: Row) -> None:
    """Tukey's biweight of the difference between two rows of cells, whose layers lie `plane` items apart."""
    for x in range(count):
        co_mean = _HALF * (own[x] + other[x])
        cross_mean = _HALF * (own[plane + x] + other[plane + x])
        co_total = (co_mean if co_mean > _ZERO else _ZERO) + noise[x]
        cross_total = (cross_mean if cross_mean > _ZERO else _ZERO) + noise[x]
        a = (own[x] - other[x]) * cross_total
        b = (own[plane + x] - other[plane + x]) * co_total
        both = co_total * cross_total
        other_variance = other[2 * plane + x]
        weight = _ONE - (a * a + b * b) / (both * both * _DIFFERENT * (own[2 * plane + x] + other_variance))
        weights[x] = weight * weight if (weight > _ZERO) & (other_variance < _INFINITE) else _ZERO


@kernel
def add_offset(
    power: Image, speckle: Image, noise: Image, offset: Image, total: Image, variance: Image
) -> None:
    """Fill `total` with the power plus its offset, and `variance` with the variance of that sum in dB².

    `speckle` is the relative variance of the power before `noise` was subtracted from it.
    """
    powers = row_at(power, 0)
    speckles = row_at(speckle, 0)
    noises = row_at(noise, 0)
    offsets = row_at(offset, 0)
    totals = row_at(total, 0)
    variances = row_at(variance, 0)
    for x in range(power.size):
        totals[x] = np.maximum(powers[x] + offsets[x], _HALF * offsets[x])
        positive = np.maximum(powers[x], _ZERO)
        gain = _DB * (positive + noises[x]) / (positive + offsets[x])
        variances[x] = np.minimum(speckles[x], _ONE) * (gain * gain)


def compare(seen: Image, expected: Image, ratio: int = 1, top: int = 0, left: int = 0) -> Image:
    """The density of Student's t, and the squared Mahalanobis distance.

    `seen` holds the co- and cross-polarised levels and their variances. `expected` holds the same and the
    covariance, on cells `ratio` times as large, whose first starts `top` rows and `left` columns earlier.
    """
    out = np.empty((2, *seen.shape[1:]), np.float32)
    _compare(np.ascontiguousarray(seen), *_on_cells(expected, ratio, top, left, seen.shape), out)
    return out


def distances(seen: Image, expected: Image, weights: Image, ratio: int, top: int, left: int) -> Image:
    """The distance in dB from the expected levels, with a weight for each channel. The rest is as for `compare`."""
    out = np.empty(seen.shape[1:], np.float32)
    _distances(
        np.ascontiguousarray(seen), *_on_cells(expected[:2], ratio, top, left, seen.shape), weights, out
    )
    return out


def _on_cells(
    coarse: Image, ratio: int, top: int, left: int, shape: tuple[int, ...]
) -> tuple[Image, Array, Array, Image]:
    """The coarse images, the coarse row and column of each cell, and a buffer for one row of cells of each image."""
    _, height, width = shape
    rows = np.arange(top, top + height, dtype=np.int64) // ratio
    columns = np.arange(left, left + width, dtype=np.uint32) // np.uint32(ratio)
    return np.ascontiguousarray(coarse), rows, columns, np.empty((len(coarse), width), np.float32)


@subroutine
def _spread_row(coarse: Image, rows: Array, columns: Array, y: int, lines: Image) -> None:
    """Fill `lines` for row `y` of the cells, unless the row before has done so."""
    if y and rows[y] == rows[y - 1]:
        return
    for field in range(len(lines)):
        values = row_at(coarse, field, rows[y])
        line = row_at(lines, field)
        for x in range(len(columns)):
            line[x] = values[columns[x]]


@kernel
def _compare(seen: Image, expected: Image, rows: Array, columns: Array, lines: Image, out: Image) -> None:
    _, height, width = seen.shape
    for y in range(height):
        _spread_row(expected, rows, columns, y, lines)
        co = row_at(seen, 0, y)
        cross = row_at(seen, 1, y)
        co_speckle = row_at(seen, 2, y)
        cross_speckle = row_at(seen, 3, y)
        co_mean = row_at(lines, 0)
        cross_mean = row_at(lines, 1)
        co_scatter = row_at(lines, 2)
        cross_scatter = row_at(lines, 3)
        covariance = row_at(lines, 4)
        density = row_at(out, 0, y)
        distance = row_at(out, 1, y)
        for x in range(width):
            a = co[x] - co_mean[x]
            b = cross[x] - cross_mean[x]
            p = co_scatter[x] + co_speckle[x]
            q = cross_scatter[x] + cross_speckle[x]
            r = covariance[x]
            inverse = _ONE / (p * q - r * r)
            squared = (a * a * q - np.float32(2) * a * b * r + b * b * p) * inverse
            closeness = _ONE / (_ONE + squared * np.float32(1 / TAIL))
            distance[x] = squared
            density[x] = np.sqrt(inverse) * closeness ** (TAIL // 2 + 1) + _TINY


@kernel
def _distances(
    seen: Image, expected: Image, rows: Array, columns: Array, lines: Image, weights: Image, out: Image
) -> None:
    co_weight = weights[0]
    cross_weight = weights[1]
    for y in range(len(out)):
        _spread_row(expected, rows, columns, y, lines)
        co = row_at(seen, 0, y)
        cross = row_at(seen, 1, y)
        co_mean = row_at(lines, 0)
        cross_mean = row_at(lines, 1)
        distance = row_at(out, y)
        for x in range(out.shape[1]):
            a = co[x] - co_mean[x]
            b = cross[x] - cross_mean[x]
            distance[x] = np.sqrt(co_weight * a * a + cross_weight * b * b)
