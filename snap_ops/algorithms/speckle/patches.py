"""Statistics of the small square patches that a strip of intensity is cut into."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core.simd.lanes import added, fours, larger, load, spread, valid, where
from snap_ops.algorithms.kernel import Array, Image, kernel
from snap_ops.algorithms.speckle.settings import PATCH


class Patches(NamedTuple):
    """The statistics of patches of intensity. Each field has one value for each patch."""

    column: Array
    """The column of the patch's centre."""
    mean: Array
    deviation: Array
    """The standard deviation."""
    skewness: Array
    structure: Array
    """The fraction of the variance that lies between cells of 4 x 4 pixels. It is lowest for pure speckle."""
    negatives: Array
    """The number of negative pixels."""

    def where(self, chosen: Array) -> "Patches":
        """Select patches by a boolean mask."""
        return Patches(*(field[chosen] for field in self))


def measure(strip: Image) -> Array:
    """Measure a strip of intensity that is at most `PATCH` rows high.

    The result is shaped (patches, 6), with the fields of `Patches` as its columns. A patch is left out if it
    is constant, if under half of it is valid, or if over an eighth of it is zero.
    """
    height, width = strip.shape
    if height < PATCH or width < PATCH:
        strip = np.pad(strip, ((0, PATCH - height), (0, max(PATCH - width, 0))), constant_values=np.nan)
    rows = np.full((strip.shape[1] // PATCH, len(Patches._fields)), np.nan)
    _measure(strip, height * min(width, PATCH) / 2, rows)
    return rows.compress(np.isfinite(rows.sum(axis=1)), axis=0)


@kernel
def _measure(strip: Image, min_valid: float, rows: Array) -> None:
    for patch in range(rows.shape[0]):
        x = patch * PATCH  # A patch is exactly one vector wide.
        counts = spread(0)
        zeros = spread(0)
        negatives = spread(0)
        totals = spread(0)
        magnitudes = spread(0)
        for y in range(PATCH):
            value = load(strip, y, x)
            counts += where(valid(value), 1, 0)
            zeros += where(abs(value) <= 0, 1, 0)
            value = where(valid(value), value, 0)
            negatives += where(value < 0, 1, 0)
            totals = totals + value
            magnitudes = magnitudes + abs(value)
        count = added(counts)
        if count < min_valid or 8 * added(zeros) > count:
            continue
        mean = added(totals) / count
        magnitude = added(magnitudes) / count
        squares = spread(0)
        cubes = spread(0)
        between_cells = spread(0)
        for top in range(0, PATCH, 4):
            counts = spread(0)
            totals = spread(0)
            for y in range(top, top + 4):
                # Scaled to about 1, so that its cube stays within the range of float32.
                offset = (load(strip, y, x) - mean) * (1 / magnitude)
                counts += where(valid(offset), 1, 0)
                offset = where(valid(offset), offset, 0)
                totals = totals + offset
                squares = squares + offset * offset
                cubes = cubes + offset * offset * offset
            between_cells += fours(totals) * fours(totals) / larger(fours(counts), 1)
        variation = np.sqrt(added(squares) / (count - 1))
        if variation > 1e-5:
            rows[patch, 0] = x + PATCH / 2
            rows[patch, 1] = mean
            rows[patch, 2] = variation * magnitude
            rows[patch, 3] = added(cubes) / (count * variation * variation * variation)
            rows[patch, 4] = added(between_cells) / (4 * added(squares))
            rows[patch, 5] = added(negatives)
