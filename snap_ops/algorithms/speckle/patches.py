"""Statistics of the small square patches that a strip of intensity is cut into."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core.simd.lanes import added, fours, larger, load, spread, valid, where
from snap_ops.algorithms.kernel import Array, Image, kernel
from snap_ops.algorithms.speckle.settings import PATCH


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
    height, width = strip.shape
    if height < PATCH or width < PATCH:
        strip = np.pad(strip, ((0, PATCH - height), (0, max(PATCH - width, 0))), constant_values=np.nan)
    rows = np.full((strip.shape[1] // PATCH, len(Patches._fields)), np.nan)
    _measure(strip, height * min(width, PATCH) / 2, rows)
    return rows.compress(np.isfinite(rows.sum(axis=1)), axis=0)


@kernel
def _measure(strip: Image, least: float, rows: Array) -> None:
    for patch in range(rows.shape[0]):
        x = patch * PATCH  # a patch is as wide as the lanes
        counts = zeros = negatives = totals = sizes = spread(0)
        for y in range(PATCH):
            value = load(strip, y, x)
            counts += where(valid(value), 1, 0)
            zeros += where(abs(value) <= 0, 1, 0)
            value = where(valid(value), value, 0)
            negatives += where(value < 0, 1, 0)
            totals, sizes = totals + value, sizes + abs(value)
        count = added(counts)
        if count < least or 8 * added(zeros) > count:
            continue
        mean, size = added(totals) / count, added(sizes) / count
        squares = cubes = between = spread(0)
        for top in range(0, PATCH, 4):
            counts = totals = spread(0)
            for y in range(top, top + 4):
                offset = (load(strip, y, x) - mean) * (1 / size)  # near 1, so that its cube fits
                counts += where(valid(offset), 1, 0)
                offset = where(valid(offset), offset, 0)
                totals, squares, cubes = (
                    totals + offset,
                    squares + offset * offset,
                    cubes + offset * offset * offset,
                )
            between += fours(totals) * fours(totals) / larger(fours(counts), 1)
        variation = np.sqrt(added(squares) / (count - 1))
        if variation > 1e-5:
            rows[patch, 0] = x + PATCH / 2
            rows[patch, 1] = mean
            rows[patch, 2] = variation * size
            rows[patch, 3] = added(cubes) / (count * variation * variation * variation)
            rows[patch, 4] = added(between) / (4 * added(squares))
            rows[patch, 5] = added(negatives)
