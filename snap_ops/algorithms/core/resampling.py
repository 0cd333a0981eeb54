"""Nearest-neighbour and bilinear resampling. No-data never leaks into a valid pixel."""

import numpy as np

from snap_ops.algorithms.kernel import Image, inlined, kernel


@kernel
def warp(
    values: Image,
    corner: tuple[int, int],
    xs: Image,
    ys: Image,
    step: int,
    window: tuple[int, int, int, int],
    nearest: bool,
) -> Image:
    """A window (x, y, width, height) of a new image, sampled from `values`.

    `xs` and `ys` give the source position of every `step`-th new pixel, with 0.5 as a pixel's centre.
    `corner` is the source's x and y where `values` starts. A new pixel is valid where its nearest is.
    """
    left, top, width, height = window
    out = np.full((height, width), np.nan, np.float32)
    for y in range(height):
        row = (top + y) // step
        v = (top + y) % step / step
        for cell in range(left // step, (left + width - 1) // step + 1):
            x0 = _between(xs, row, cell, v) - corner[0]
            y0 = _between(ys, row, cell, v) - corner[1]
            dx = (_between(xs, row, cell + 1, v) - corner[0] - x0) / step
            dy = (_between(ys, row, cell + 1, v) - corner[1] - y0) / step
            first = max(cell * step, left)
            last = min((cell + 1) * step, left + width)
            _sample_line(
                values, x0, y0, dx, dy, first - cell * step, nearest, out[y, first - left : last - left]
            )
    return out


@inlined
def _sample_line(
    values: Image, x0: float, y0: float, dx: float, dy: float, start: int, nearest: bool, out: Image
) -> None:
    """Fill `out` from the positions (x0, y0) + k (dx, dy), from k = `start` on.

    The indices are unsigned, which spares numba's test for negative ones.
    """
    flat = values.ravel()
    stride = np.uint64(values.shape[1])
    one = np.uint64(1)
    right = values.shape[1] - 1.0
    bottom = values.shape[0] - 1.0
    for index in range(len(out)):
        x = x0 + dx * (start + index) - 0.5
        y = y0 + dy * (start + index) - 0.5
        if not (0 <= x < right and 0 <= y < bottom):
            continue
        column = int(x)
        row = int(y)
        u = np.float32(x - column)
        v = np.float32(y - row)
        at = np.uint64(row) * stride + np.uint64(column)
        value = flat[at + np.uint64(u >= 0.5) + stride * np.uint64(v >= 0.5)]
        if not nearest and value == value:
            upper = flat[at] + u * (flat[at + one] - flat[at])
            lower = flat[at + stride] + u * (flat[at + stride + one] - flat[at + stride])
            value = upper + v * (lower - upper)
            if value != value:
                value = _bilinear(values, x, y)
        out[index] = value


@inlined
def _between(nodes: Image, row: int, column: int, v: float) -> float:
    """A column's value at the fraction `v` of the way from one row of nodes to the next."""
    return nodes[row, column] * (1 - v) + nodes[row + 1, column] * v  # type: ignore[no-any-return]


@inlined
def _bilinear(values: Image, x: float, y: float) -> np.float32:
    """Bilinear interpolation from those of the four surrounding pixels that are valid."""
    column = int(x)
    row = int(y)
    u = x - column
    v = y - row
    total = 0.0
    weights = 0.0
    for down in range(2):
        for across in range(2):
            value = values[row + down, column + across]
            if value == value:
                weight = (u if across else 1 - u) * (v if down else 1 - v)
                total += weight * value
                weights += weight
    return np.float32(total / weights)
