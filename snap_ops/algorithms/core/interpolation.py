"""Linear interpolation: of look-up tables that are given on a few lines, and of blocks to their pixels."""

import numpy as np

from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.kernel import Array, Image, kernel


def bracket(nodes: Array, at: Array) -> tuple[Array, Array, Image]:
    """For each position `at`, the indices of the nodes before and after it, and the weight of the latter.

    Beyond the first and the last node, the value of that node is held.
    """
    index = np.interp(at, nodes, np.arange(len(nodes)))
    before = index.astype(np.int64)
    return before, np.minimum(before + 1, len(nodes) - 1), (index - before).astype(np.float32)


def blend_rows(table: Image, before: Array, after: Array, weight: Image) -> Image:
    """Interpolate between the rows of a (nodes, columns) table, with the indices and weights from `bracket`."""
    out = np.empty((len(weight), table.shape[1]), np.float32)
    fill_block(out, 0, 0, np.ascontiguousarray(table), before, after, weight, np.ones_like(weight))
    return out


def divide_by_square(
    values: Image, square_first: bool, table: Image, before: Array, after: Array, weight: Image
) -> Image:
    """values / A², as in radiometric calibration, with A interpolated between the rows of a table as in `blend_rows`.

    With `square_first` the values are amplitudes, and are squared first with their sign kept.
    """
    out = np.empty(values.shape, np.float32)
    _divide_by_square(np.ascontiguousarray(values), square_first, table, before, after, weight, out)
    return out


@kernel
def _divide_by_square(
    values: Image, square_first: bool, table: Image, before: Array, after: Array, weight: Image, out: Image
) -> None:
    for y in range(len(weight)):
        upper = row_at(table, before[y])
        lower = row_at(table, after[y])
        share = weight[y]
        source = row_at(values, y)
        row = row_at(out, y)
        for x in range(out.shape[1]):
            gain = upper[x] + share * (lower[x] - upper[x])
            row[x] = (source[x] * abs(source[x]) if square_first else source[x]) / (gain * gain)


@kernel
def fill_block(
    out: Image, top: int, left: int, table: Image, before: Array, after: Array, weight: Image, gain: Image
) -> None:
    """Write interpolated rows of a table, each times its gain, into a block of `out`."""
    for y in range(len(weight)):
        upper = row_at(table, before[y])
        lower = row_at(table, after[y])
        share = weight[y]
        factor = gain[y]
        row = row_at(out, top + y, left)
        for x in range(table.shape[1]):
            row[x] = (upper[x] + share * (lower[x] - upper[x])) * factor


def cells_before(cell: int, halo: int, count: int) -> tuple[Array, Image]:
    """For `count` pixels from pixel `halo` on: the cell whose centre comes before each, and the next cell's weight."""
    doubled = 2 * np.arange(halo, halo + count) + 1 - cell
    index, rest = np.divmod(doubled, 2 * cell)
    return index.astype(np.uint32), rest.astype(np.float32) / np.float32(2 * cell)


def widen(cells: Image, cell: int, halo: int, width: int) -> Image:
    """Interpolate the last axis from cells to `width` pixels, from pixel `halo` on."""
    out = np.empty((*cells.shape[:-1], width), np.float32)
    rows = np.ascontiguousarray(cells).reshape(-1, cells.shape[-1])
    _widen(rows, *cells_before(cell, halo, width), out.reshape(-1, width))
    return out


@kernel
def _widen(cells: Image, index: Array, weights: Image, out: Image) -> None:
    for y in range(len(cells)):
        this = row_at(cells, y)
        following = row_at(cells, y, 1)
        row = row_at(out, y)
        for x in range(len(index)):
            row[x] = this[index[x]] + weights[x] * (following[index[x]] - this[index[x]])


def interpolated(blocks: Array, side: int, shape: tuple[int, ...]) -> Image:
    """Bilinear interpolation from blocks of `side` pixels to an image of `shape` that starts at their corner.

    Beyond the outermost blocks' centres, their values are held.
    """
    down = bracket(side * np.arange(blocks.shape[0]) + (side - 1) / 2, np.arange(shape[0]))
    across = bracket(side * np.arange(blocks.shape[1]) + (side - 1) / 2, np.arange(shape[1]))
    wide = blend_rows(np.ascontiguousarray(blocks.T, np.float32), *across)
    return blend_rows(np.ascontiguousarray(wide.T), *down)
