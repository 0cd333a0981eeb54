"""Fields that are evaluated at every fourth pixel and interpolated, which is what makes full size cheap."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.sentinel1.luts import between_lines

STEP = 4


def nodes(rows: Array, width: int) -> tuple[Array, Array]:
    """The columns and lines of the nodes around some rows."""
    return np.arange(0, width + STEP, STEP), STEP * np.union1d(rows // STEP, rows // STEP + 1)


def refine(lines: Array, field: Image, rows: Array, width: int) -> Image:
    """A field on `nodes` at every pixel of the rows."""
    wide = np.empty((len(lines), field.shape[1] - 1, STEP), np.float32)
    rise = np.diff(field)
    for offset in range(STEP):
        wide[:, :, offset] = field[:, :-1] + offset / STEP * rise
    return between_lines(lines, wide.reshape(len(lines), -1)[:, :width], rows)


def cut(values: Array, above: float, below: float) -> float:
    """The threshold that splits values in the ratio `above` to `below`."""
    if not above or not values.size:
        return np.inf
    return float(np.quantile(values, below / (above + below))) if below else -np.inf
