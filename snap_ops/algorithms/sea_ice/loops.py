"""The classifier's loops over cells."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel

_ONE, _ZERO = np.float32(1), np.float32(0)
_TINY = np.float32(1e-30)
_DIFFERENT = np.float32(16)
"""Cells are not averaged whose squared difference is this many times what speckle gives in one channel."""
LEAST_NOISE = np.float32(1e-5)
"""Added to the noise for `average_alike`, so that a power of 0 has a scale."""
TAIL = 6
"""The degrees of freedom of Student's t: real surfaces have more outliers than a Gaussian."""


@kernel
def add_index(index: Array, values: Image, low: np.float32, scale: np.float32, steps: int) -> None:
    """Extend indices into a table by one axis."""
    last, size = np.float32(steps), np.int32(steps + 1)
    for i in range(len(index)):
        position = (values[i] - low) * scale
        position = position if position > _ZERO else _ZERO
        index[i] = index[i] * size + np.int32((position if position < last else last) + np.float32(0.5))


@kernel
def average_alike(cells: Image, noise: Image, step: int) -> Image:
    """Average each cell with those of its eight neighbours at `step` that speckle can explain.

    `cells` holds co- and cross-polarised power and their relative variance, which is infinite for no-data.
    """
    _, height, width = cells.shape
    out = np.empty_like(cells)
    co_sum, cross_sum = np.empty(width, np.float32), np.empty(width, np.float32)
    weights, variances = np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(height):
        co_sum[:], cross_sum[:], weights[:], variances[:] = 0, 0, 0, 0
        for line in range(y - step, y + step + 1, step):
            for shift in range(-step, step + 1, step):
                start, stop = max(-shift, 0), min(width - shift, width)
                if 0 <= line < height and start < stop:
                    _add_alike(
                        cells[0, y, start:stop], cells[1, y, start:stop], cells[2, y, start:stop],
                        cells[0, line, start + shift :], cells[1, line, start + shift :],
                        cells[2, line, start + shift :], noise[y, start:stop],
                        co_sum[start:], cross_sum[start:], weights[start:], variances[start:],
                    )  # fmt: skip
        co, cross, variance = out[0, y], out[1, y], out[2, y]
        for x in range(width):
            share = _ONE / weights[x] if weights[x] > _ZERO else _ZERO
            co[x], cross[x] = co_sum[x] * share, cross_sum[x] * share
            variance[x] = variances[x] * share * share if share > _ZERO else np.float32(np.inf)
    return out


@kernel
def _add_alike(
    co: Image, cross: Image, variance: Image, other_co: Image, other_cross: Image, other_variance: Image,
    noise: Image, co_sum: Image, cross_sum: Image, weights: Image, variances: Image,
) -> None:  # fmt: skip
    for x in range(len(co)):
        co_total = max(np.float32(0.5) * (co[x] + other_co[x]), _ZERO) + noise[x]
        cross_total = max(np.float32(0.5) * (cross[x] + other_cross[x]), _ZERO) + noise[x]
        a, b, both = (
            (co[x] - other_co[x]) * cross_total,
            (cross[x] - other_cross[x]) * co_total,
            co_total * cross_total,
        )
        known = other_variance[x] < np.float32(np.inf)
        theirs = other_variance[x] if known else _ZERO
        weight = max(_ONE - (a * a + b * b) / (both * both * _DIFFERENT * (variance[x] + theirs)), _ZERO)
        weight = weight * weight if known else _ZERO
        co_sum[x] += weight * other_co[x]
        cross_sum[x] += weight * other_cross[x]
        weights[x] += weight
        variances[x] += weight * weight * theirs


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
            for field in range(5):
                row, into = expected[field, (y + top) // ratio], wide[field]
                for x in range(width):
                    into[x] = row[columns[x]]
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
def sum_along(values: Image, links: Image) -> Image:
    """Sum down and up each column. `links[y]` is how much of a sum passes between rows y and y + 1."""
    sums, (height, width) = values.copy(), values.shape
    for y in range(1, height):
        for x in range(width):
            sums[y, x] += links[y - 1, x] * sums[y - 1, x]
    below = np.zeros(width, np.float32)
    for y in range(height - 2, -1, -1):
        for x in range(width):
            below[x] = links[y, x] * (below[x] + values[y + 1, x])
            sums[y, x] += below[x]
    return sums


@kernel
def joint_sums(co: Image, cross: Image, left_out: Array, size: int) -> Image:
    """Each channel's sum in whole cells, over the pixels that have both and are not left out, and their number."""
    rows, columns = co.shape[0] // size, co.shape[1] // size
    out, lines = np.empty((3, rows, columns), np.float32), np.empty((3, columns * size), np.float32)
    co_line, cross_line, count = lines[0], lines[1], lines[2]
    for row in range(rows):
        lines[:] = 0
        for y in range(row * size, (row + 1) * size):
            a, b, masked = co[y], cross[y], left_out[y]
            for x in range(len(count)):
                valid = (abs(a[x] + b[x]) < np.float32(np.inf)) & ~masked[x]
                co_line[x] += a[x] if valid else _ZERO
                cross_line[x] += b[x] if valid else _ZERO
                count[x] += _ONE if valid else _ZERO
        for layer in range(3):
            line, sums = lines[layer], out[layer, row]
            if size == 2:  # EW's; a constant stride vectorises
                for x in range(columns):
                    sums[x] = line[2 * x] + line[2 * x + 1]
            else:
                for x in range(columns):
                    total = _ZERO
                    for offset in range(size):
                        total += line[size * x + offset]
                    sums[x] = total
    return out
