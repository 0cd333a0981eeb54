"""The training areas of Nazli and Yildirim (2026), equations 6 to 8.

They are the darkest and the brightest patch of 9 x 20 pixels in each block of 20 columns.
"""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core.block_means import block_sums
from snap_ops.algorithms.kernel import Array, Image, kernel, subroutine

BLOCK = 20  # the columns of a block, and so the width of a patch
PATCH = 9  # the rows of a patch, and the side of the means along it
_MIN_VALID = 0.75  # a share of a patch; with less, the few noisy pixels at a margin would give the extremes


class TrainingAreas(NamedTuple):
    """Images of shape (segments of rows, blocks of columns), with NaN where there is too little data.

    All but `bright_row` are in the unit of the image that was searched.
    """

    dark: Image
    """The mean of the darkest patch: the paper's VM."""
    dark_max: Image
    """The highest 9 x 9 mean along the darkest patch."""
    bright: Image
    """The mean of the brightest patch."""
    bright_mean: Image
    """The mean of the 9 x 9 means along the brightest patch."""
    variation: Image
    """The highest minus the lowest of those 9 x 9 means: the paper's Signal 1."""
    bright_row: Image
    """The first row of the brightest patch."""

    @property
    def separation(self) -> Image:
        """The contrast between the brightest and the darkest patch: the paper's Signal 2."""
        return self.bright_mean - self.dark_max

    def joined(self) -> "TrainingAreas":
        """The darkest and the brightest patch of whole columns, with the shape (blocks,)."""
        blocks = np.arange(self.dark.shape[1])
        darkest = np.nan_to_num(self.dark, nan=np.inf).argmin(axis=0)
        brightest = np.nan_to_num(self.bright, nan=-np.inf).argmax(axis=0)
        of_darkest = [field[darkest, blocks] for field in self[:2]]
        of_brightest = [field[brightest, blocks] for field in self[2:]]
        return TrainingAreas(*of_darkest, *of_brightest)


def training_areas(values: Image, segment: int, top: int = 0) -> TrainingAreas:
    """Find the darkest and the brightest of the patches that start in each segment of `segment` rows.

    `values` is an image of linear power that starts at row `top` of the scene. It has 8 more rows than its
    segments, because a patch reaches that far below its first row.
    """
    sums, counts = block_sums(values, (1, BLOCK))
    areas = TrainingAreas(*_search(values, segment, sums, counts))
    return areas._replace(bright_row=areas.bright_row + np.float32(top))


@kernel
def _search(values: Image, segment: int, sums: Image, counts: Image) -> Array:
    """The six fields of `TrainingAreas`. `sums` and `counts` cover the valid pixels of each row in each block."""
    segments = (values.shape[0] - PATCH + 1) // segment
    blocks = values.shape[1] // BLOCK
    out = np.full((6, segments, blocks), np.nan, np.float32)
    dark_row = np.empty(blocks, np.int32)
    bright_row = np.empty(blocks, np.int32)
    patch_sum = np.empty(blocks, np.float32)
    patch_count = np.empty(blocks, np.float32)
    buffer = np.empty((2, BLOCK), np.float32)
    for index in range(segments):
        dark = out[0, index]
        bright = out[2, index]
        dark[:] = np.inf
        bright[:] = -np.inf
        dark_row[:] = -1
        bright_row[:] = -1
        for y in range(index * segment, (index + 1) * segment):
            patch_sum[:] = 0
            patch_count[:] = 0
            for row in range(y, y + PATCH):
                for block in range(blocks):
                    patch_sum[block] += sums[row, block]
                    patch_count[block] += counts[row, block]
            for block in range(blocks):
                is_valid = patch_count[block] >= _MIN_VALID * PATCH * BLOCK
                mean = patch_sum[block] / patch_count[block] if is_valid else np.float32(np.nan)
                is_darker = mean < dark[block]
                dark_row[block] = y if is_darker else dark_row[block]
                dark[block] = mean if is_darker else dark[block]
                is_brighter = mean > bright[block]
                bright_row[block] = y if is_brighter else bright_row[block]
                bright[block] = mean if is_brighter else bright[block]
        for block in range(blocks):
            if dark_row[block] < 0:
                dark[block] = np.nan
                bright[block] = np.nan
                continue
            out[1, index, block] = _means_along_patch(values, dark_row[block], block * BLOCK, buffer)[2]
            bright_mean, lowest, highest = _means_along_patch(
                values, bright_row[block], block * BLOCK, buffer
            )
            out[3, index, block] = bright_mean
            out[4, index, block] = highest - lowest
            out[5, index, block] = bright_row[block]
    return out


@subroutine
def _means_along_patch(values: Image, top: int, left: int, columns: Image) -> tuple[float, float, float]:
    """The mean, the lowest and the highest of the 9 x 9 means along a patch. `columns` is a buffer."""
    sums = columns[0]
    counts = columns[1]
    sums[:] = 0
    counts[:] = 0
    for y in range(top, top + PATCH):
        line = values[y, left:]
        for x in range(BLOCK):
            valid = line[x] == line[x]  # false for NaN
            sums[x] += line[x] if valid else np.float32(0)
            counts[x] += np.float32(1) if valid else np.float32(0)
    total = 0.0
    count = 0.0
    sum_of_means = 0.0
    lowest = np.inf
    highest = -np.inf
    for x in range(BLOCK):
        total = total + sums[x]
        count = count + counts[x]
        if x >= PATCH - 1:
            mean = total / count
            sum_of_means = sum_of_means + mean
            lowest = min(lowest, mean)
            highest = max(highest, mean)
            total = total - sums[x - PATCH + 1]
            count = count - counts[x - PATCH + 1]
    return sum_of_means / (BLOCK - PATCH + 1), lowest, highest
