"""The classifier's compiled loops: table look-up, edge-preserving averaging and Student's t likelihoods."""

import numpy as np

from snap_ops.algorithms.core import DB
from snap_ops.algorithms.core.rows import Row, row_at
from snap_ops.algorithms.ice.constants import BIWEIGHT_CUTOFF, DEGREES_OF_FREEDOM
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

# The constants are float32, because a Python float would make the kernels compute in double precision.
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)
_INFINITE = np.float32(np.inf)
_TINY = np.float32(1e-30)  # keeps divisions and logarithms finite
_MIN_WEIGHT = np.float32(1e-6)  # a cell whose weights add up to less has no data
_BIWEIGHT_CUTOFF = np.float32(BIWEIGHT_CUTOFF)
_DB = np.float32(DB)


@kernel
def add_index(index: Array, values: Image, low: np.float32, scale: np.float32, steps: int) -> None:
    """Extend the flat `index` into a look-up table by one more axis, in place.

    The axis has `steps` + 1 nodes, starting at `low` and `1 / scale` apart. Each of the `values` takes its
    nearest node, and NaN takes the first.
    """
    last = np.float32(steps)
    size = steps + 1
    for i in range(len(index)):
        position = (values[i] - low) * scale
        position = position if position > _ZERO else _ZERO
        index[i] = index[i] * size + np.int32((position if position < last else last) + _HALF)


def average_alike(cells: Image, noise: Image, step: int) -> Image:
    """Average each cell with those of its eight neighbours that differ from it by no more than speckle.

    This is an edge-preserving filter, whose weights are Tukey's biweight of the difference in both channels.

    Parameters
    ----------
    cells : array of shape (3, rows, columns)
        The co- and cross-polarised linear sigma0, and the relative variance of their speckle. That variance is
        infinite for no-data.
    noise : array of shape (rows, columns)
        The thermal noise that was subtracted, in linear sigma0.
    step : int
        The distance to the neighbours, in cells.

    Returns
    -------
    array of shape (3, rows, columns)
        The three layers of `cells` after the averaging.
    """
    out = np.empty(cells.shape, np.float32)
    sums = np.empty((5, cells.shape[2]), np.float32)
    _average_alike(np.ascontiguousarray(cells), np.ascontiguousarray(noise), step, sums, out)
    return out


@kernel
def _average_alike(cells: Image, noise: Image, step: int, sums: Image, out: Image) -> None:
    """`sums` buffers one row: the weighted sums of the three layers, the sum of the weights, and the weights."""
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
            _biweights(weights, count, row_at(cells, 0, y, start), other, plane, row_at(noise, y, start))
            # These loops are separate, because a loop that writes many arrays does not vectorise.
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
            variance[x] = weighted[x] / (total[x] * total[x]) if total[x] > _MIN_WEIGHT else _INFINITE


@subroutine
def _biweights(weights: Row, count: int, own: Row, other: Row, plane: int, noise: Row) -> None:
    """Tukey's biweight of the difference between two rows of cells, whose layers lie `plane` items apart."""
    for x in range(count):
        co_mean = _HALF * (own[x] + other[x])
        cross_mean = _HALF * (own[plane + x] + other[plane + x])
        co_total = (co_mean if co_mean > _ZERO else _ZERO) + noise[x]
        cross_total = (cross_mean if cross_mean > _ZERO else _ZERO) + noise[x]
        # Both relative differences are put over one denominator, which saves two divisions.
        co_difference = (own[x] - other[x]) * cross_total
        cross_difference = (own[plane + x] - other[plane + x]) * co_total
        denominator = co_total * cross_total
        other_variance = other[2 * plane + x]
        squared = co_difference * co_difference + cross_difference * cross_difference
        cutoff = denominator * denominator * _BIWEIGHT_CUTOFF * (own[2 * plane + x] + other_variance)
        weight = _ONE - squared / cutoff
        weights[x] = weight * weight if (weight > _ZERO) & (other_variance < _INFINITE) else _ZERO


@kernel
def add_offset(
    power: Image, speckle: Image, noise: Image, offset: Image, total: Image, variance: Image
) -> None:
    """Fill `total` with the power plus its offset, and `variance` with the variance of that sum's level in dB².

    All arrays are contiguous and have one shape. `power`, `noise` and `offset` are linear sigma0, and `speckle`
    is the relative variance that the power had before `noise` was subtracted from it.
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


def compare(observed: Image, expected: Image, ratio: int = 1, top: int = 0, left: int = 0) -> Image:
    """Compare observed levels with a bivariate Student's t distribution.

    Parameters
    ----------
    observed : array of shape (4, rows, columns)
        The co- and cross-polarised levels in dB, and their variances in dB².
    expected : array of shape (5, coarse rows, coarse columns)
        The distribution's two means, two variances and covariance, as `Conditions.expected` gives them.
    ratio : int
        The side of a cell of `expected`, in cells of `observed`.
    top, left : int
        The position of the first cell of `observed` within `expected`, in cells of `observed`.

    Returns
    -------
    array of shape (2, rows, columns)
        The probability density per dB², without its constant factor 1 / (2 pi), and the squared Mahalanobis
        distance.
    """
    out = np.empty((2, *observed.shape[1:]), np.float32)
    _compare(np.ascontiguousarray(observed), *_on_cells(expected, ratio, top, left, observed.shape), out)
    return out


def distances(observed: Image, expected: Image, weights: Image, ratio: int, top: int, left: int) -> Image:
    """The Euclidean distance in dB between observed and expected levels, with the shape (rows, columns).

    `weights` holds a weight for each of the two channels. The other arguments are those of `compare`.
    """
    out = np.empty(observed.shape[1:], np.float32)
    means, rows, columns, lines = _on_cells(expected[:2], ratio, top, left, observed.shape)
    _distances(np.ascontiguousarray(observed), means, rows, columns, lines, weights, out)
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
def _expand_row(coarse: Image, rows: Array, columns: Array, y: int, lines: Image) -> None:
    """Fill `lines` with the coarse values under row `y` of the cells, unless the row before has the same ones."""
    if y and rows[y] == rows[y - 1]:
        return
    for field in range(len(lines)):
        values = row_at(coarse, field, rows[y])
        line = row_at(lines, field)
        for x in range(len(columns)):
            line[x] = values[columns[x]]


@kernel
def _compare(observed: Image, expected: Image, rows: Array, columns: Array, lines: Image, out: Image) -> None:
    _, height, width = observed.shape
    for y in range(height):
        _expand_row(expected, rows, columns, y, lines)
        co = row_at(observed, 0, y)
        cross = row_at(observed, 1, y)
        co_speckle = row_at(observed, 2, y)
        cross_speckle = row_at(observed, 3, y)
        co_mean = row_at(lines, 0)
        cross_mean = row_at(lines, 1)
        co_scatter = row_at(lines, 2)
        cross_scatter = row_at(lines, 3)
        covariance = row_at(lines, 4)
        density = row_at(out, 0, y)
        distance = row_at(out, 1, y)
        for x in range(width):
            co_residual = co[x] - co_mean[x]
            cross_residual = cross[x] - cross_mean[x]
            co_variance = co_scatter[x] + co_speckle[x]
            cross_variance = cross_scatter[x] + cross_speckle[x]
            shared = covariance[x]
            inverse_determinant = _ONE / (co_variance * cross_variance - shared * shared)
            squared = (
                co_residual * co_residual * cross_variance
                - np.float32(2) * co_residual * cross_residual * shared
                + cross_residual * cross_residual * co_variance
            ) * inverse_determinant
            base = _ONE / (_ONE + squared * np.float32(1 / DEGREES_OF_FREEDOM))
            distance[x] = squared
            density[x] = np.sqrt(inverse_determinant) * base ** (DEGREES_OF_FREEDOM // 2 + 1) + _TINY


@kernel
def _distances(
    observed: Image, expected: Image, rows: Array, columns: Array, lines: Image, weights: Image, out: Image
) -> None:
    co_weight = weights[0]
    cross_weight = weights[1]
    for y in range(len(out)):
        _expand_row(expected, rows, columns, y, lines)
        co = row_at(observed, 0, y)
        cross = row_at(observed, 1, y)
        co_mean = row_at(lines, 0)
        cross_mean = row_at(lines, 1)
        distance = row_at(out, y)
        for x in range(out.shape[1]):
            co_residual = co[x] - co_mean[x]
            cross_residual = cross[x] - cross_mean[x]
            distance[x] = np.sqrt(
                co_weight * co_residual * co_residual + cross_weight * cross_residual * cross_residual
            )
