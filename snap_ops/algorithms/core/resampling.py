"""Sampling an image at other positions. No-data never leaks into a value."""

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
        row, v = (top + y) // step, (top + y) % step / step
        for cell in range(left // step, (left + width - 1) // step + 1):
            x0, y0 = _between(xs, row, cell, v) - corner[0], _between(ys, row, cell, v) - corner[1]
            dx = (_between(xs, row, cell + 1, v) - corner[0] - x0) / step
            dy = (_between(ys, row, cell + 1, v) - corner[1] - y0) / step
            first, last = max(cell * step, left), min((cell + 1) * step, left + width)
            _sample_line(
                values, x0, y0, dx, dy, first - cell * step, nearest, out[y, first - left : last - left]
            )
    return out


@inlined
def _sample_line(
    values: Image, x0: float, y0: float, dx: float, dy: float, start: int, nearest: bool, out: Image
) -> None:
    """Indices are unsigned, which spares the test for negative ones."""
    flat, stride, one = values.ravel(), np.uint64(values.shape[1]), np.uint64(1)
    right, bottom = values.shape[1] - 1.0, values.shape[0] - 1.0
    for index in range(len(out)):
        x, y = x0 + dx * (start + index) - 0.5, y0 + dy * (start + index) - 0.5
        if not (0 <= x < right and 0 <= y < bottom):
            continue
        column, row = int(x), int(y)
        u, v, at = np.float32(x - column), np.float32(y - row), np.uint64(row) * stride + np.uint64(column)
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
    return nodes[row, column] * (1 - v) + nodes[row + 1, column] * v  # type: ignore[no-any-return]


@inlined
def _bilinear(values: Image, x: float, y: float) -> np.float32:
    """From the valid ones of the four pixels around."""
    column, row = int(x), int(y)
    u, v = x - column, y - row
    total, weights = 0.0, 0.0
    for down in range(2):
        for across in range(2):
            value = values[row + down, column + across]
            if value == value:
                weight = (u if across else 1 - u) * (v if down else 1 - v)
                total += weight * value
                weights += weight
    return np.float32(total / weights)
