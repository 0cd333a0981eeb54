"""The darkest and brightest 9 x 20 patch of each block of 20 columns (the thin-ice paper's equations 6 to 8)."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core.block_means import block_sums
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

BLOCK, PATCH = 20, 9
_LEAST_VALID = 0.75  # of a patch, or the margin's few noisy pixels would win


class TrainingAreas(NamedTuple):
    """One value for each segment of rows and each block of columns; NaN where there is too little data."""

    dark: Image
    """The mean of the darkest patch: the paper's VM."""
    dark_max: Image
    """The highest 9 x 9 mean along the darkest patch."""
    bright: Image
    """The mean of the brightest patch."""
    bright_mean: Image
    """The mean of the 9 x 9 means along the brightest patch."""
    variation: Image
    """The highest minus the lowest of those: Signal 1."""
    bright_row: Image
    """The first row of the brightest patch."""

    @property
    def separation(self) -> Image:
        """Signal 2."""
        return self.bright_mean - self.dark_max

    def joined(self) -> "TrainingAreas":
        """The areas of whole columns, from those of their segments."""
        blocks = np.arange(self.dark.shape[1])
        darkest = np.nan_to_num(self.dark, nan=np.inf).argmin(axis=0)
        brightest = np.nan_to_num(self.bright, nan=-np.inf).argmax(axis=0)
        return TrainingAreas(
            *(a[darkest, blocks] for a in self[:2]), *(a[brightest, blocks] for a in self[2:])
        )


def training_areas(values: Image, segment: int, top: int = 0) -> TrainingAreas:
    """Search the patches that start in each segment. `values` starts at row `top` and has 8 rows to spare."""
    areas = TrainingAreas(*_search(values, segment, *block_sums(values, (1, BLOCK))))
    return areas._replace(bright_row=areas.bright_row + np.float32(top))


@kernel
def _search(values: Image, segment: int, sums: Image, counts: Image) -> Array:
    segments, blocks = (values.shape[0] - PATCH + 1) // segment, values.shape[1] // BLOCK
    out = np.full((6, segments, blocks), np.nan, np.float32)
    low, high = np.empty(blocks, np.int32), np.empty(blocks, np.int32)
    mean, count = np.empty(blocks, np.float32), np.empty(blocks, np.float32)
    along = np.empty((2, BLOCK), np.float32)
    for s in range(segments):
        dark, bright = out[0, s], out[2, s]
        dark[:], bright[:], low[:], high[:] = np.inf, -np.inf, -1, -1
        for y in range(s * segment, (s + 1) * segment):
            mean[:], count[:] = 0, 0
            for k in range(y, y + PATCH):
                for b in range(blocks):
                    mean[b] += sums[k, b]
                    count[b] += counts[k, b]
            for b in range(blocks):
                value = mean[b] / count[b] if count[b] >= _LEAST_VALID * PATCH * BLOCK else np.float32(np.nan)
                low[b], dark[b] = (y, value) if value < dark[b] else (low[b], dark[b])
                high[b], bright[b] = (y, value) if value > bright[b] else (high[b], bright[b])
        for b in range(blocks):
            if low[b] < 0:
                dark[b] = bright[b] = np.nan
                continue
            out[1, s, b] = _along(values, low[b], b * BLOCK, along)[2]
            out[3, s, b], lowest, highest = _along(values, high[b], b * BLOCK, along)
            out[4, s, b], out[5, s, b] = highest - lowest, high[b]
    return out


@subroutine
def _along(values: Image, top: int, left: int, columns: Image) -> tuple[float, float, float]:
    """The mean, the lowest and the highest of the 9 x 9 means along a patch."""
    sums, counts = columns[0], columns[1]
    sums[:], counts[:] = 0, 0
    for y in range(top, top + PATCH):
        line = values[y, left:]
        for x in range(BLOCK):
            valid = line[x] == line[x]
            sums[x] += line[x] if valid else np.float32(0)
            counts[x] += np.float32(1) if valid else np.float32(0)
    total, count, mean, lowest, highest = 0.0, 0.0, 0.0, np.inf, -np.inf
    for x in range(BLOCK):
        total, count = total + sums[x], count + counts[x]
        if x >= PATCH - 1:
            value = total / count
            mean, lowest, highest = mean + value, min(lowest, value), max(highest, value)
            total, count = total - sums[x - PATCH + 1], count - counts[x - PATCH + 1]
    return mean / (BLOCK - PATCH + 1), lowest, highest
