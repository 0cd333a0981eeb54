"""Linear interpolation: of look-up tables that are given on a few lines, and of blocks to their pixels."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel


def bracket(nodes: Array, at: Array) -> tuple[Array, Array, Image]:
    """The nodes before and after each position, and the weight of the latter. The edges are held."""
    index = np.interp(at, nodes, np.arange(len(nodes)))
    before = index.astype(np.int64)
    return before, np.minimum(before + 1, len(nodes) - 1), (index - before).astype(np.float32)


@kernel
def blend_rows(table: Image, before: Array, after: Array, weight: Image) -> Image:
    """Interpolate between rows of a table."""
    out = np.empty((len(weight), table.shape[1]), np.float32)
    for y in range(len(weight)):
        a, b, w, row = table[before[y]], table[after[y]], weight[y], out[y]
        for x in range(len(row)):
            row[x] = a[x] + w * (b[x] - a[x])
    return out


@kernel
def divide_by_square(
    values: Image, square_first: bool, table: Image, before: Array, after: Array, weight: Image
) -> Image:
    """values / A², or values² / A², with A interpolated between rows of a table."""
    out = np.empty_like(values)
    for y in range(len(weight)):
        a, b, w, source, row = table[before[y]], table[after[y]], weight[y], values[y], out[y]
        for x in range(len(row)):
            gain = a[x] + w * (b[x] - a[x])
            row[x] = (source[x] * abs(source[x]) if square_first else source[x]) / (gain * gain)
    return out


@kernel
def fill_block(
    out: Image,
    top: int,
    left: int,
    table: Image,
    before: Array,
    after: Array,
    weight: Image,
    gain: Image,
) -> None:
    """Write interpolated rows of a table, each times its gain, into a block of `out`."""
    width = table.shape[1]
    for y in range(len(weight)):
        a, b, w, g = table[before[y]], table[after[y]], weight[y], gain[y]
        row = out[top + y, left : left + width]
        for x in range(width):
            row[x] = (a[x] + w * (b[x] - a[x])) * g


@kernel
def between(pixel: int, cell: int) -> tuple[int, np.float32]:
    """The cell whose centre comes before a pixel's, and the weight of the next one."""
    doubled = 2 * pixel + 1 - cell
    return doubled // (2 * cell), np.float32(doubled % (2 * cell)) / np.float32(2 * cell)


@kernel
def widen(cells: Image, cell: int, halo: int, width: int) -> Image:
    """Interpolate each row of cells to `width` pixels, from pixel `halo` on."""
    out = np.empty((len(cells), width), np.float32)
    index, weights = np.empty(width, np.uint32), np.empty(width, np.float32)
    for x in range(width):
        index[x], weights[x] = between(x + halo, cell)
    for y in range(len(cells)):
        this, following, row = cells[y], cells[y, 1:], out[y]
        for x in range(width):
            row[x] = this[index[x]] + weights[x] * (following[index[x]] - this[index[x]])
    return out


def interpolated(blocks: Array, side: int, shape: tuple[int, ...]) -> Image:
    """Blocks interpolated to the pixels of an image that starts at their corner. The edges are held."""
    down, across = (
        bracket(side * np.arange(count) + (side - 1) / 2, np.arange(pixels))
        for count, pixels in zip(blocks.shape, shape, strict=True)
    )
    wide = blend_rows(np.ascontiguousarray(blocks.T, np.float32), *across)
    return blend_rows(np.ascontiguousarray(wide.T), *down)
