"""Rasterising polygons in any window, by scanlines and winding numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array


@dataclass(frozen=True)
class Scanlines:
    """The places where polygon edges cross the rows of pixels, sorted by row and then by column.

    At each crossing the winding number changes by `steps`. A pixel is inside if that number is positive at its centre.
    """

    rows: Array
    columns: Array
    steps: Array

    @classmethod
    def of(cls, rings: Sequence[Array], weights: Sequence[int]) -> "Scanlines":
        """`rings` are closed (points, 2) arrays of x and y in pixels, turning either way. Weight -1 makes a hole."""
        points = np.concatenate([np.empty((0, 2)), *rings])
        ring = np.repeat(np.arange(len(rings)), [len(each) for each in rings])
        edges = np.flatnonzero(ring[1:] == ring[:-1])
        x0, y0 = points[edges].T
        x1, y1 = points[edges + 1].T
        ring = ring[edges]
        # The sign of a ring's area, by the shoelace formula, says which way it turns.
        turn = np.sign(np.bincount(ring, x0 * y1 - x1 * y0, len(rings))) * np.asarray(weights)
        # Each edge crosses the centres of the rows from `first` to before `stop`.
        first = np.ceil(np.minimum(y0, y1) - 0.5).astype(int)
        stop = np.ceil(np.maximum(y0, y1) - 0.5).astype(int)
        counts = stop - first
        edge = np.repeat(np.arange(len(edges)), counts)
        rows = np.arange(len(edge)) + (stop - np.cumsum(counts))[edge]
        x = x0[edge] + (rows + 0.5 - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
        order = np.lexsort((x, rows))
        steps = (np.sign(y0 - y1) * turn[ring])[edge].astype(int)
        return cls(rows[order], np.ceil(x - 0.5).astype(int)[order], steps[order])

    def inside(self, x: int, y: int, width: int, height: int) -> Array:
        """A boolean (height, width) mask of the window's pixels that lie inside the polygons."""
        part = slice(*np.searchsorted(self.rows, [y, y + height]))
        starts = (self.rows[part] - y) * width + np.clip(self.columns[part] - x, 0, width)
        # The crossings come in the order of rows and columns, and those of a row add up to 0.
        winding = np.cumsum(self.steps[part])
        lengths = np.diff(starts, prepend=0, append=width * height)
        return np.repeat(np.append(False, winding > 0), lengths).reshape(height, width)
