"""A coarse lattice of pixels. Evaluating the random fields only there, and interpolating, makes whole scenes fast."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.sentinel1.luts import between_lines

STEP = 4
"""The spacing of the lattice's nodes, in pixels."""


def lattice_nodes(rows: Array, width: int) -> tuple[Array, Array]:
    """The columns and the lines of the lattice nodes that surround some rows of an image."""
    return np.arange(0, width + STEP, STEP), STEP * np.union1d(rows // STEP, rows // STEP + 1)


def upsample(lines: Array, field: Image, rows: Array, width: int) -> Image:
    """Interpolate a field bilinearly from its `lattice_nodes` to every pixel. The result has shape (rows, width)."""
    wide = np.empty((len(lines), field.shape[1] - 1, STEP), np.float32)
    difference = np.diff(field)
    for offset in range(STEP):
        wide[:, :, offset] = field[:, :-1] + offset / STEP * difference
    return between_lines(lines, wide.reshape(len(lines), -1)[:, :width], rows)


def share_threshold(values: Array, above: float, below: float) -> float:
    """The threshold for which the numbers of values above and below it are in the ratio `above` : `below`."""
    if not above or not values.size:
        return np.inf
    if not below:
        return -np.inf
    return float(np.quantile(values, below / (above + below)))
