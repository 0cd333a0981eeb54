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
            for x in range(max(cell * step, left), min((cell + 1) * step, left + width)):
                px, py = x0 + dx * (x - cell * step), y0 + dy * (x - cell * step)
                if 0.5 <= px < values.shape[1] - 0.5 and 0.5 <= py < values.shape[0] - 0.5:
                    value = values[int(py), int(px)]
                    if not nearest and value == value:
                        value = _bilinear(values, px - 0.5, py - 0.5)
                    out[y, x - left] = value
    return out


@inlined
def _between(nodes: Image, row: int, column: int, v: float) -> float:
    return nodes[row, column] * (1 - v) + nodes[row + 1, column] * v  # type: ignore[no-any-return]


@inlined
def _bilinear(values: Image, x: float, y: float) -> np.float32:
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
