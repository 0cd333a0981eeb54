"""Small helpers for the images and masks on the grids of samples and areas."""

import numpy as np

from snap_ops.algorithms.core import Array, Image


def share(mask: Array, among: Array) -> float:
    """The share of the true elements of `among` that are also true in `mask`, or 0 if `among` has none."""
    return int(np.count_nonzero(mask & among)) / max(int(np.count_nonzero(among)), 1)


def odd_window(metres: float, sample_metres: float) -> int:
    """The side in samples of a centred window that is about `metres` wide. It is at least 3."""
    return 2 * max(round(metres / sample_metres / 2), 1) + 1


def nan_outside(values: Array, where: Array) -> Image:
    """A copy of `values` that is NaN wherever the mask `where` is false."""
    return np.where(where, values, np.float32("nan"))
