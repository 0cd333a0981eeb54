"""Estimating the spatial correlation of speckle from its variogram."""

from collections.abc import Iterable

import numpy as np

from snap_ops.algorithms.core import Array, as_blocks

CELL = (16, 64)
"""The rows and columns of the cells in which the variogram is measured."""
MAX_CORRELATION = 0.8
"""A higher estimate of the correlation is clipped to this."""
MIN_CORRELATION = 0.15
"""A lower estimate counts as 0. A scene's fine texture can give this much, and would be blurred as speckle."""


def speckle_correlation(patches: Iterable[Array]) -> tuple[float, float]:
    """Estimate the speckle's correlation between neighbouring pixels (down, across), from 2-D patches of intensity.

    It is about 0.6 in Sentinel-1 GRD, whose pixel spacing is half its resolution. It is read from the
    variogram of each 16 x 64 cell. The variogram's sill is extrapolated from lags 3 and 5, to leave out the
    scene's own trend, and the median over the cells leaves out edges. The result is 0 if no cell is free of
    no-data.
    """
    cells = np.concatenate([np.empty((0, *CELL)), *(_whole_cells(patch) for patch in patches)])
    return _vertical_correlation(cells), _vertical_correlation(cells.swapaxes(1, 2))


def _whole_cells(patch: Array) -> Array:
    cells = as_blocks(patch, *CELL)
    return np.asarray(cells[np.isfinite(cells).all(axis=(2, 3))], np.float64)


def _vertical_correlation(cells: Array) -> float:
    """Return the correlation between adjacent rows of cells shaped (count, rows, columns)."""

    def variogram(lag: int) -> Array:
        return np.asarray(np.mean((cells[:, lag:] - cells[:, :-lag]) ** 2, axis=(1, 2)))

    at_lag_one = variogram(1)
    varied = at_lag_one > 0
    if not varied.any():
        return 0.0
    sill = 2 * variogram(3) - variogram(5)
    relative_sill = np.median(sill[varied] / at_lag_one[varied])
    correlation = 1 - 1 / max(relative_sill, 1)
    return float(min(correlation, MAX_CORRELATION)) if correlation >= MIN_CORRELATION else 0.0
