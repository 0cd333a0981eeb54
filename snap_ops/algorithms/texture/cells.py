"""The square cells of the dyadic grid. A block's sides are multiples of the cell's."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel


@kernel
def cell_sums(block: Image, side: int) -> tuple[Array, Array]:
    """The sum and the number of each cell's valid pixels."""
    width = block.shape[1]
    sums = np.zeros((block.shape[0] // side, width // side))
    counts = np.zeros_like(sums)
    column_sums, column_counts = np.empty(width), np.empty(width)
    for row in range(len(sums)):
        column_sums[:], column_counts[:] = 0, 0
        for y in range(row * side, (row + 1) * side):
            line = block[y]
            for x in range(width):
                valid = abs(line[x]) < np.inf
                column_sums[x] += line[x] if valid else 0.0
                column_counts[x] += 1.0 if valid else 0.0
        for offset in range(side):
            for column in range(width // side):
                sums[row, column] += column_sums[column * side + offset]
                counts[row, column] += column_counts[column * side + offset]
    return sums, counts


@kernel
def paint(cells: Image, block: Image, side: int) -> Image:
    """Each valid pixel of the block takes its cell's value."""
    out = np.empty_like(block)
    wide = np.empty(block.shape[1], np.float32)
    for row in range(len(cells)):
        for offset in range(side):
            for column in range(cells.shape[1]):
                wide[column * side + offset] = cells[row, column]
        for y in range(row * side, (row + 1) * side):
            line, painted = block[y], out[y]
            for x in range(len(wide)):
                painted[x] = wide[x] if abs(line[x]) < np.inf else np.float32(np.nan)
    return out


def means(sums: Array, counts: Array) -> Image:
    """NaN for an empty cell."""
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / counts, np.float32)


def enlarge(cells: Array, side: int) -> Array:
    return cells.repeat(side, axis=1).repeat(side, axis=0)
