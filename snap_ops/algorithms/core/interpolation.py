"""Linear interpolation: of look-up tables that are given on a few lines, and of blocks to their pixels."""

import numpy as np

from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.kernel import Array, Image, kernel


def bracket(nodes: Array, at: Array) -> tuple[Array, Array, Image]:
    """The nodes before and after each position, and the weight of the latter. The edges are held."""
    index = np.interp(at, nodes, np.arange(len(nodes)))
    before = index.astype(np.int64)
    return before, np.minimum(before + 1, len(nodes) - 1), (index - before).astype(np.float32)


def blend_rows(table: Image, before: Array, after: Array, weight: Image) -> Image:
    """Interpolate between rows of a table, as `bracket` says."""
    out = np.empty((len(weight), table.shape[1]), np.float32)
    fill_block(out, 0, 0, np.ascontiguousarray(table), before, after, weight, np.ones_like(weight))
    return out


def divide_by_square(
    values: Image, square_first: bool, table: Image, before: Array, after: Array, weight: Image
) -> Image:
    """values / A², or values² / A², with A interpolated between rows of a table."""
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
    """Blocks interpolated to the pixels of an image that starts at their corner. The edges are held."""
    down, across = (
        bracket(side * np.arange(count) + (side - 1) / 2, np.arange(pixels))
        for count, pixels in zip(blocks.shape, shape, strict=True)
    )
    wide = blend_rows(np.ascontiguousarray(blocks.T, np.float32), *across)
    return blend_rows(np.ascontiguousarray(wide.T), *down)
