"""How alike the speckle of neighbouring pixels is."""

from collections.abc import Iterable

import numpy as np

from snap_ops.algorithms.core import Array, as_blocks

CELL = (16, 64)
MOST = 0.8
LEAST = 0.15
"""A scene's fine texture reads as up to this much, and treating it as speckle would blur it."""


def speckle_correlation(patches: Iterable[Array]) -> tuple[float, float]:
    """The speckle's correlation between neighbouring pixels (down, across), from patches of intensity.

    About 0.6 in Sentinel-1 GRD, whose pixels are half its resolution. It is read from the variogram of each
    16 x 64 cell, whose sill is extrapolated from lags 3 and 5 to leave out the scene's own slope; the median
    over cells leaves out edges. 0 when no cell is whole.
    """
    cells = np.concatenate([np.empty((0, *CELL)), *(_whole_cells(patch) for patch in patches)])
    return _downward(cells), _downward(cells.swapaxes(1, 2))


def _whole_cells(patch: Array) -> Array:
    cells = as_blocks(patch, *CELL)
    return np.asarray(cells[np.isfinite(cells).all(axis=(2, 3))], np.float64)


def _downward(cells: Array) -> float:
    one, three, five = (np.mean((cells[:, lag:] - cells[:, :-lag]) ** 2, axis=(1, 2)) for lag in (1, 3, 5))
    varied = one > 0
    if not varied.any():
        return 0.0
    sill = np.median((2 * three - five)[varied] / one[varied])
    correlation = 1 - 1 / max(sill, 1)
    return float(min(correlation, MOST)) if correlation >= LEAST else 0.0
