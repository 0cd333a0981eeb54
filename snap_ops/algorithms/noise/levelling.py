"""Levelling of the steps at the seams of an image without annotation.

Each step is subtracted from its brighter side. Where that would leave the image too dark, the subtracted power
decays exponentially with the distance from the seam. The method is this project's own.
"""

import math
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Backscatter, Image, Report, Scan, Window, reduce_tiles, rounded
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.noise.seams import Seam, find_seams
from snap_ops.algorithms.noise.steps import low_quantiles

_BLOCK_ROWS = 8  # pixels in an azimuth block, unless that gives too few or too many blocks
_MIN_BLOCKS = 16
_MAX_BLOCKS = 256
_MAX_SIGMA0_STEP = 0.015  # twice the highest noise of Sentinel-1
_PROFILE_CELLS = 200  # across the image, in the range profile of the darkest surface
_DARK_QUANTILE = 0.02  # along the track; it gives that profile
_NEAR_CELLS = 6  # beside a seam, where the step itself is a better guide than the profile
_UNDERSHOOT = 0.8  # of the darkest level beyond the seam: the darkest that levelling may make the image
_MIN_REACH = 4.0  # cells of the profile


@dataclass(frozen=True)
class Levelling:
    """The seams of an image, and what is subtracted beside them.

    Attributes
    ----------
    seams
        In order from the left.
    reaches
        For each seam, the distance in pixels over which the subtracted power falls by a factor of e. It is
        infinite if the step is taken off the whole side.
    block_rows
        The height in pixels of the azimuth blocks to which `Seam.columns` refers.
    """

    seams: list[Seam]
    reaches: list[float]
    block_rows: int

    @classmethod
    def of(cls, image: Backscatter, scan: Scan) -> "Levelling":
        """Find the seams of an image, in one pass over it."""
        height, width = image.window.shape
        block_rows = max(min(_BLOCK_ROWS, height // _MIN_BLOCKS), math.ceil(height / _MAX_BLOCKS))

        def reduce(window: Window) -> list[Array]:
            return [block_means(image.read(window), (block_rows, 1), coverage=0.75)]

        [means] = reduce_tiles(scan, image.window, (1, block_rows), reduce, "Finding seams")
        seams = find_seams(means)
        if seams and np.nanmedian(means) < 1:  # the image is calibrated, so the size of its noise is known
            seams = [seam for seam in seams if abs(seam.step) < _MAX_SIGMA0_STEP]
        borders = [0, *(seam.column for seam in seams), width]
        reaches = []
        for index, seam in enumerate(seams):
            reach = _reach(means, seam, borders[index], borders[index + 2])
            means = means - _decaying_step(seam, reach, seam.columns, np.arange(width))
            reaches.append(reach)
        return cls(seams, reaches, block_rows)

    def noise(self, window: Window) -> Image:
        """The linear power to subtract from each pixel of the window."""
        block_of_row = np.arange(window.y, window.bottom) // self.block_rows
        blocks, row_counts = np.unique(block_of_row, return_counts=True)
        columns = np.arange(window.x, window.right)
        total = np.zeros((len(blocks), window.width), np.float32)
        for seam, reach in zip(self.seams, self.reaches, strict=True):
            total += _decaying_step(seam, reach, seam.columns.take(blocks, mode="clip"), columns)
        return total.repeat(row_counts, axis=0)

    def report(self) -> Report:
        """The band's entry in the operator's report."""
        return {
            "seam_columns": [seam.column for seam in self.seams],
            "steps": rounded([seam.step for seam in self.seams]),
            "reaches": [round(reach) if reach < math.inf else "all" for reach in self.reaches],
        }


def _decaying_step(seam: Seam, reach: float, seam_columns: Array, columns: Array) -> Image:
    """The power to subtract for one seam, shape (blocks, columns). `seam_columns` has its column in each block."""
    distance = (columns + 0.5 - seam_columns[:, None]) * np.sign(seam.step)  # positive on the brighter side
    return np.where(distance > 0, abs(seam.step) * np.exp(-np.abs(distance) / reach), 0).astype(np.float32)


def _reach(means: Array, seam: Seam, previous_border: int, next_border: int) -> float:
    """The longest reach that leaves nothing on the brighter side much darker than the other subswath's darkest.

    So an offset is taken off the whole side, and noise that peaks at the seam is taken off only near it. The
    borders are the columns of the neighbouring seams, or the edges of the image.
    """
    cell = max(means.shape[1] // _PROFILE_CELLS, 4)
    [darkest] = low_quantiles(block_means(means, (1, cell), coverage=1), (_DARK_QUANTILE,))
    centres = (np.arange(len(darkest)) + 0.5) * cell
    distance = (centres - seam.column) * np.sign(seam.step)
    clearance = np.ptp(seam.columns) + cell
    in_darker_swath = (distance < -clearance) & (centres > previous_border) & (centres < next_border)
    on_brighter_side = distance > clearance + _NEAR_CELLS * cell

    reference = np.fmin.reduce(darkest[in_darker_swath], initial=np.inf)
    floor = reference - (1 - _UNDERSHOOT) * abs(reference) if np.isfinite(reference) else 0
    # A cell that is already under the floor may still lose the same share of its power.
    headroom = np.fmax(
        darkest[on_brighter_side] - floor, (1 - _UNDERSHOOT) * np.abs(darkest[on_brighter_side])
    )
    limiting = headroom < abs(seam.step)
    if not limiting.any():
        return math.inf
    with np.errstate(divide="ignore"):
        reaches = distance[on_brighter_side][limiting] / np.log(abs(seam.step) / headroom[limiting])
    return max(float(np.min(reaches)), _MIN_REACH * cell)
