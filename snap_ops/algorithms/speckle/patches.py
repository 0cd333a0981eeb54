"""Statistics of the small square patches that a strip of intensity is cut into."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image, kernel
from snap_ops.algorithms.speckle.settings import PATCH

_CELL = 4


class Patches(NamedTuple):
    """One value per patch in each field."""

    column: Array
    mean: Array
    deviation: Array
    skewness: Array
    structure: Array
    """The share of the variance that lies between 4 x 4 cells: least where there is only speckle."""
    negatives: Array

    def where(self, chosen: Array) -> "Patches":
        return Patches(*(field[chosen] for field in self))


def measure(strip: Image) -> Array:
    """A row of `Patches` fields for each patch that varies and is mostly valid and not zero."""
    side = min(PATCH, strip.shape[1])
    rows = np.full((strip.shape[1] // side, len(Patches._fields)), np.nan)
    _measure(strip, side, rows)
    return rows[np.isfinite(rows).all(axis=1)]


@kernel
def _measure(strip: Image, side: int, rows: Array) -> None:
    height = strip.shape[0]
    for patch in range(rows.shape[0]):
        left, right = patch * side, (patch + 1) * side
        count, zeros, negatives, total = 0, 0, 0, 0.0
        for y in range(height):
            for x in range(left, right):
                if abs(strip[y, x]) < np.inf:
                    count += 1
                    zeros += strip[y, x] == 0
                    negatives += strip[y, x] < 0
                    total += strip[y, x]
        if 2 * count < height * side or 8 * zeros > count:
            continue
        mean, squares, cubes, between = total / count, 0.0, 0.0, 0.0
        for top in range(0, height, _CELL):
            for start in range(left, right, _CELL):
                cell_count, cell_total = 0, 0.0
                for y in range(top, min(top + _CELL, height)):
                    for x in range(start, min(start + _CELL, right)):
                        offset = strip[y, x] - mean
                        if abs(offset) < np.inf:
                            cell_count += 1
                            cell_total += offset
                            squares += offset * offset
                            cubes += offset * offset * offset
                between += cell_total * cell_total / max(cell_count, 1)
        deviation = np.sqrt(squares / (count - 1))
        if deviation > 1e-5 * abs(mean):
            rows[patch, 0] = left + side / 2
            rows[patch, 1] = mean
            rows[patch, 2] = deviation
            rows[patch, 3] = cubes / (count * deviation * deviation * deviation)
            rows[patch, 4] = between / squares
            rows[patch, 5] = negatives
