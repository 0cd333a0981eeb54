"""Means, sums and majorities of blocks of pixels. Sums run in a fixed order, so tiling cannot change a result."""

from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from snap_ops.algorithms.core.grids import ratio
from snap_ops.algorithms.core.rows import Row, row_at
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

Size: TypeAlias = int | tuple[int, int]
"""A block's side, or its rows and columns. Blocks at the right and bottom edges may be cut short."""

# These are float32, so that the kernels do not promote their sums to float64.
_ZERO = np.float32(0)
_ONE = np.float32(1)
_INFINITE = np.float32(np.inf)


def block_means(values: Array, size: Size, coverage: float = 0.0, dtype: DTypeLike = np.float32) -> Image:
    """The mean of each block's finite pixels; NaN where there is none, or less than `coverage` of a block."""
    pixels = size * size if isinstance(size, int) else size[0] * size[1]
    return ratio(*block_sums(values, size, dtype), max(coverage * pixels - 0.5, 0))


def block_sums(values: Array, size: Size, dtype: DTypeLike = np.float32) -> tuple[Array, Array]:
    """The sum and the number of each block's finite pixels. Large blocks need float64."""
    height, width = (size, size) if isinstance(size, int) else size
    rows = -(-values.shape[0] // height)
    columns = -(-values.shape[1] // width)
    sums, counts = np.empty((2, rows, columns), dtype)
    lines = np.empty((2, sums.shape[1] * width), dtype)
    _block_sums(np.ascontiguousarray(values, np.float32), height, width, lines, sums, counts)
    return sums, counts


@kernel
def _block_sums(values: Image, height: int, width: int, lines: Array, sums: Array, counts: Array) -> None:
    """`lines` is a buffer for the sums and the counts down the columns of one row of blocks."""
    rows, columns = sums.shape
    total = row_at(lines, 0)
    count = row_at(lines, 1)
    for row in range(rows):
        for x in range(2 * lines.shape[1]):
            total[x] = 0
        for y in range(row * height, min((row + 1) * height, len(values))):
            line = row_at(values, y)
            for x in range(values.shape[1]):
                valid = abs(line[x]) < _INFINITE
                total[x] += line[x] if valid else _ZERO
                count[x] += _ONE if valid else _ZERO
        _add_runs(total, width, row_at(sums, row), columns)
        _add_runs(count, width, row_at(counts, row), columns)


@subroutine
def _add_runs(line: Row, width: int, sums: Row, count: int) -> None:
    """Sum `count` runs of `width` values."""
    if width == 2:  # the commonest; a constant stride vectorises
        for x in range(count):
            sums[x] = line[2 * x] + line[2 * x + 1]
        return
    for x in range(count):
        sums[x] = 0
    for offset in range(width):
        for x in range(count):
            sums[x] += line[width * x + offset]


def joint_sums(co: Image, cross: Image, left_out: Array, size: int) -> Image:
    """The sums of two channels in each whole block of `size` pixels, over the pixels that are valid in both.

    Pixels where the boolean mask `left_out` is true are skipped. The result is shaped (3, rows, columns) of blocks,
    and holds the co-polarised sum, the cross-polarised sum and the number of pixels.
    """
    rows = co.shape[0] // size
    columns = co.shape[1] // size
    out = np.empty((3, rows, columns), np.float32)
    lines = np.empty((3, columns * size), np.float32)
    co, cross, left_out = map(np.ascontiguousarray, (co, cross, left_out))
    _joint_sums(co, cross, left_out, size, lines, out)
    return out


@kernel
def _joint_sums(co: Image, cross: Image, left_out: Array, size: int, lines: Image, out: Image) -> None:
    _, rows, columns = out.shape
    co_total = row_at(lines, 0)
    cross_total = row_at(lines, 1)
    count = row_at(lines, 2)
    for row in range(rows):
        for x in range(3 * lines.shape[1]):
            co_total[x] = 0
        for y in range(row * size, (row + 1) * size):
            co_line = row_at(co, y)
            cross_line = row_at(cross, y)
            masked = row_at(left_out, y)
            for x in range(lines.shape[1]):
                valid = (abs(co_line[x] + cross_line[x]) < _INFINITE) & (masked[x] == 0)
                co_total[x] += co_line[x] if valid else _ZERO
                cross_total[x] += cross_line[x] if valid else _ZERO
                count[x] += _ONE if valid else _ZERO
        for layer in range(3):
            _add_runs(row_at(lines, layer), size, row_at(out, layer, row), columns)


def block_majorities(values: Image, step_x: int, step_y: int, classes: list[int]) -> Image:
    """The commonest class in each whole block. Ties go to the one met first, so no class is favoured."""
    if step_x == step_y == 2:
        return _majorities_of_four(values)
    return _majorities(values, step_x, step_y, np.array(classes, np.float32))


@kernel
def _majorities_of_four(values: Image) -> Image:
    """The majority of 2 x 2 blocks, as overviews need it, without counting. The first value to be met twice wins."""
    out = np.empty((values.shape[0] // 2, values.shape[1] // 2), np.float32)
    for y in range(out.shape[0]):
        upper = values[2 * y]
        lower = values[2 * y + 1]
        row = out[y]
        for x in range(len(row)):
            a = upper[2 * x]
            b = upper[2 * x + 1]
            c = lower[2 * x]
            d = lower[2 * x + 1]
            first_valid = c if c == c else d
            first_valid = b if b == b else first_valid
            first_valid = a if a == a else first_valid
            # Later lines take precedence over earlier ones.
            majority = d if (d == a) | (d == b) | (d == c) else first_valid
            majority = c if b == c else majority
            row[x] = a if (a == b) | (a == c) else majority
    return out


@kernel
def _majorities(values: Image, step_x: int, step_y: int, classes: Image) -> Image:
    out = np.empty((values.shape[0] // step_y, values.shape[1] // step_x), np.float32)
    votes = np.empty(len(classes), np.int64)
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            for index in range(len(classes)):
                votes[index] = 0
            best = np.float32(np.nan)
            most = 0
            for line in range(y * step_y, (y + 1) * step_y):
                for column in range(x * step_x, (x + 1) * step_x):
                    for index in range(len(classes)):
                        if values[line, column] == classes[index]:
                            votes[index] += 1
                            if votes[index] > most:
                                best = classes[index]
                                most = votes[index]
                            break
            out[y, x] = best
    return out
