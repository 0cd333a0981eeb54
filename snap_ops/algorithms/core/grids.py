"""Converting between an image and the coarser grid of its blocks, in plain numpy. `block_means` has the kernels."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image


def padded(values: Array, side: int) -> Image:
    """The image as float32, with NaN added at the right and the bottom to make whole blocks of `side` pixels."""
    extra = [(0, -length % side) for length in values.shape]
    return np.pad(values.astype(np.float32, copy=False), extra, constant_values=np.nan)


def as_blocks(values: Array, height: int, width: int) -> Array:
    """The whole blocks, shaped (rows, columns, height, width)."""
    rows = values.shape[0] // height
    columns = values.shape[1] // width
    return values[: rows * height, : columns * width].reshape(rows, height, columns, width).swapaxes(1, 2)


def repeated(blocks: Array, side: int, shape: tuple[int, ...] | None = None) -> Array:
    """An image in which each block's value fills `side` x `side` pixels, cropped to `shape` if that is given."""
    height, width = shape or (None, None)
    return blocks.repeat(side, axis=1)[:, :width].repeat(side, axis=0)[:height]


def ratio(sums: Array, counts: Array, least: float = 0.0) -> Image:
    """sums / counts, and NaN where the count is not above `least`."""
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan, np.float32), where=counts > least)
