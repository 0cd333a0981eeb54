"""Fields and masks on coarse grids."""

import numpy as np

from snap_ops.algorithms.core import Array, Image


def share(mask: Array, among: Array) -> float:
    """The share of the cells of one mask that also lie in another, or 0 if there are none."""
    return int(np.count_nonzero(mask & among)) / max(int(np.count_nonzero(among)), 1)


def odd_window(metres: float, sample_metres: float) -> int:
    """The side in samples of a centred window that is about `metres` wide. It is at least 3."""
    return 2 * max(round(metres / sample_metres / 2), 1) + 1


def only(values: Array, where: Array) -> Image:
    """With no-data outside a mask."""
    return np.where(where, values, np.float32("nan"))
