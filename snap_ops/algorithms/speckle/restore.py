"""Giving back the power that a filter loses by not being a mean.

The median of speckle lies a few percent under its mean. That share is of signal and noise together, so after
noise subtraction it can be most of what is left of dark water.
"""

import numpy as np

from snap_ops.algorithms.core.sliding import window_means
from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.speckle.settings import Speckle
from snap_ops.algorithms.speckle.table import RESTORE_RADIUS

_DEVIATIONS = 6  # anything further from the estimate is a target that the filter removed, not speckle


def restore_mean(original: Image, filtered: Image, speckle: Speckle) -> Image:
    """Scale `filtered` to the local mean of `original`. The result is `RESTORE_RADIUS` smaller all round."""
    size, keep = 2 * RESTORE_RADIUS + 1, (slice(RESTORE_RADIUS, -RESTORE_RADIUS),) * 2
    with np.errstate(divide="ignore", invalid="ignore"):
        power = np.abs(filtered + speckle.floor)
        limit = power * np.float32(_DEVIATIONS / np.sqrt(speckle.looks))
        lost = np.minimum(np.maximum(original - filtered, -limit), limit)
        gain = window_means(lost, size) / window_means(power, size) * power[keep]
        return np.where(np.isfinite(gain), filtered[keep] + gain, filtered[keep])
