"""The two kernels of a bilateral grid (Paris and Durand 2006): accumulating samples, and interpolating means.

The grid has the shape (rows, columns, co-polarised levels, cross-polarised levels, 2). Its last axis holds a sum
of weighted values and the sum of their weights. `positions` has the shape (4, samples), in steps of the grid.
"""

from snap_ops.algorithms.kernel import Array, Image, kernel


@kernel
def accumulate(grid: Array, positions: Image, values: Image, weights: Image) -> None:
    """Add each weighted value, and its weight, to the nearest node. Both have the shape (samples,)."""
    for index in range(len(values)):
        row = int(positions[0, index] + 0.5)
        column = int(positions[1, index] + 0.5)
        co = int(positions[2, index] + 0.5)
        cross = int(positions[3, index] + 0.5)
        grid[row, column, co, cross, 0] += weights[index] * values[index]
        grid[row, column, co, cross, 1] += weights[index]


@kernel
def interpolate_means(grid: Array, positions: Image, out: Image) -> None:
    """Fill `out`, of shape (samples,), with the weighted mean at each position.

    The sum of the values and the sum of the weights are each interpolated linearly between the 16 nodes around
    the position, and then divided.
    """
    for index in range(len(out)):
        row = int(positions[0, index])
        column = int(positions[1, index])
        co = int(positions[2, index])
        cross = int(positions[3, index])
        total = 0.0
        weight = 0.0
        for corner in range(16):
            i = row + corner // 8
            j = column + corner // 4 % 2
            k = co + corner // 2 % 2
            m = cross + corner % 2
            share = (1 - abs(positions[0, index] - i)) * (1 - abs(positions[1, index] - j))
            share *= (1 - abs(positions[2, index] - k)) * (1 - abs(positions[3, index] - m))
            total += share * grid[i, j, k, m, 0]
            weight += share * grid[i, j, k, m, 1]
        out[index] = total / weight
