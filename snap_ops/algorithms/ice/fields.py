"""Small helpers for the images and masks on the grids of samples and areas."""

import numpy as np

from snap_ops.algorithms.core import Array, Image

_PLASTIC_RATIO = 1.324717957244746  # the real root of x³ = x + 1


def share(mask: Array, among: Array) -> float:
    """The share of the true elements of `among` that are also true in `mask`, or 0 if `among` has none."""
    return int(np.count_nonzero(mask & among)) / max(int(np.count_nonzero(among)), 1)


def odd_window(metres: float, sample_metres: float) -> int:
    """The side in samples of a centred window that is about `metres` wide. It is at least 3."""
    return 2 * max(round(metres / sample_metres / 2), 1) + 1


def nan_outside(values: Array, where: Array) -> Image:
    """A copy of `values` that is NaN wherever the mask `where` is false."""
    return np.where(where, values, np.float32("nan"))


def spread_evenly(mask: Array, count: int) -> Array:
    """Choose up to `count` evenly spread places in a mask. Return their rows and columns, with shape (2, places).

    Each place has a fixed priority, from M. Roberts's low-discrepancy sequence R2. A place that joins or leaves
    the mask therefore changes at most one choice. Taking every n-th place would shift most of them, so that a
    difference in rounding could change the fit of a whole scene.
    """
    places = np.array(np.nonzero(mask))
    if places.shape[1] <= count:
        return places
    rows, columns = places
    phases = rows / _PLASTIC_RATIO**2 + columns / _PLASTIC_RATIO
    priorities = phases - np.floor(phases)
    chosen = np.argpartition(priorities, count)[:count]
    return places[:, np.sort(chosen)]
