"""The coarse grid on which a whole scene fits in memory."""

import numpy as np

from snap_ops.algorithms.cells import cell_sums, ratio
from snap_ops.algorithms.doppler.windows import window_mean
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.lut import blend_rows, bracket

CELL = 8
"""The side of a cell in pixels."""


def cell_means(values: Image, side: int) -> Image:
    """The mean of the valid pixels in each square of `side`; those at the edges may be smaller."""
    missing = [(0, -count % side) for count in values.shape]
    whole = (
        np.pad(values, missing, constant_values=np.nan) if np.any(missing) else np.ascontiguousarray(values)
    )
    return ratio(*cell_sums(whole, side))


def smoothed(values: Array, size: int) -> Image:
    """The mean of the valid values in a sliding square, in the shape of the input."""
    return window_mean(np.pad(values.astype(np.float32, copy=False), size // 2, constant_values=np.nan), size)


def enlarged(cells: Array, shape: tuple[int, ...]) -> Image:
    """Cells interpolated to the pixels of an image that starts at their corner."""
    down, across = (
        bracket(CELL * np.arange(count) + (CELL - 1) / 2, np.arange(pixels))
        for count, pixels in zip(cells.shape, shape, strict=True)
    )
    wide = blend_rows(np.ascontiguousarray(cells.T, np.float32), *across)
    return blend_rows(np.ascontiguousarray(wide.T), *down)


def decibels(power: Image) -> Image:
    """Power that noise subtraction has left at or under 0 becomes 30 dB darker than the bright parts."""
    positive = power[::3, ::3][power[::3, ::3] > 0]
    floor = np.float32(1e-3 * np.quantile(positive, 0.9) if positive.size else 1e-30)
    return np.asarray(10 * np.log10(np.where(power <= 0, floor, power)), np.float32)
