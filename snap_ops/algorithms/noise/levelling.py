"""Levelling the steps at the seams of an image without annotation."""

import math
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Backscatter, Image, Report, Scan, Window, reduce_tiles, rounded
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.noise.seams import Seam, find_seams
from snap_ops.algorithms.noise.steps import lowest

_BLOCK_ROWS, _BLOCKS = 8, (16, 256)  # and the least and the greatest number of blocks
_PROFILE_CELLS = 200  # across the image
_NEAR = 6  # cells beside a seam, where the step itself is the best guide
_DARK_SHARE = 0.02
_UNDERSHOOT = 0.8  # of the darkest level beyond a seam
_LARGEST_SIGMA0_STEP = 0.015  # twice the highest noise of Sentinel-1


@dataclass(frozen=True)
class Levelling:
    """Each step is taken off its brighter side, and fades over its `reach` in pixels, which may be infinite."""

    seams: list[Seam]
    reaches: list[float]
    block_rows: int

    @classmethod
    def of(cls, image: Backscatter, scan: Scan) -> "Levelling":
        height, width = image.window.shape
        rows = max(min(_BLOCK_ROWS, height // _BLOCKS[0]), math.ceil(height / _BLOCKS[1]))

        def reduce(window: Window) -> list[Array]:
            return [block_means(image.read(window), (rows, 1), coverage=0.75)]

        [means] = reduce_tiles(scan, image.window, (1, rows), reduce, "Finding seams")
        seams = find_seams(means)
        if seams and np.nanmedian(means) < 1:  # calibrated, so the size of noise is known
            seams = [seam for seam in seams if abs(seam.step) < _LARGEST_SIGMA0_STEP]
        reaches = []
        for index, seam in enumerate(seams):
            sides = (
                seams[index - 1].column if index else 0,
                seams[index + 1].column if seams[index + 1 :] else width,
            )
            reaches.append(_reach(means, seam, *sides))
            means = means - _fading(seam, reaches[-1], seam.columns, np.arange(width))
        return cls(seams, reaches, rows)

    def noise(self, window: Window) -> Image:
        """What is to be subtracted."""
        blocks, counts = np.unique(np.arange(window.y, window.bottom) // self.block_rows, return_counts=True)
        total = np.zeros((len(blocks), window.width), np.float32)
        for seam, reach in zip(self.seams, self.reaches, strict=True):
            total += _fading(
                seam, reach, seam.columns.take(blocks, mode="clip"), np.arange(window.x, window.right)
            )
        return total.repeat(counts, axis=0)

    def report(self) -> Report:
        return {
            "seam_columns": [seam.column for seam in self.seams],
            "steps": rounded([seam.step for seam in self.seams]),
            "reaches": [round(reach) if reach < math.inf else "all" for reach in self.reaches],
        }


def _fading(seam: Seam, reach: float, starts: Array, columns: Array) -> Image:
    distance = (columns + 0.5 - starts[:, None]) * np.sign(seam.step)
    return np.where(distance > 0, abs(seam.step) * np.exp(-np.abs(distance) / reach), 0).astype(np.float32)


def _reach(means: Array, seam: Seam, before: int, after: int) -> float:
    """As far as it leaves nothing on the brighter side much darker than the neighbouring subswath's darkest.

    So an offset goes from the whole side, and noise that peaks at the seam only from there.
    """
    size = max(means.shape[1] // _PROFILE_CELLS, 4)
    [darkest] = lowest(block_means(means, (1, size), coverage=1), (_DARK_SHARE,))
    centres = (np.arange(len(darkest)) + 0.5) * size
    distance, clear = (centres - seam.column) * np.sign(seam.step), np.ptp(seam.columns) + size
    beside = darkest[(distance < -clear) & (centres > before) & (centres < after)]
    least, bright = np.fmin.reduce(beside, initial=np.inf), distance > clear + _NEAR * size
    least = least - (1 - _UNDERSHOOT) * abs(least) if np.isfinite(least) else 0
    # What is that dark already may lose the same share.
    room = np.fmax(darkest[bright] - least, (1 - _UNDERSHOOT) * np.abs(darkest[bright]))
    tight = room < abs(seam.step)
    if not tight.any():
        return math.inf
    with np.errstate(divide="ignore"):
        return max(float(np.min(distance[bright][tight] / np.log(abs(seam.step) / room[tight]))), 4.0 * size)
