"""The survey of a whole scene on coarse samples: its backscatter, its speckle and the noise that was subtracted.

Speckle is estimated from the differences between nearby cells. It is proportional to the power before noise
subtraction, so in dark areas it also reveals how much noise was subtracted.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from snap_ops.algorithms.core import Array, Image, ratio, repeated
from snap_ops.algorithms.core.block_means import block_means, joint_sums
from snap_ops.algorithms.core.sliding import blurred, filled
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.constants import AREA, SPECKLE_BLOCK


@dataclass(frozen=True)
class CellSizes:
    """The sizes of the classifier's three grids. `cell`, `sample` and `area` are their sides in pixels.

    Cells are classified, the network sees samples, and areas hold the smooth fields.
    """

    pixel_metres: float
    cell: int
    sample: int

    @classmethod
    def of(cls, pixel_metres: float, pixels: int) -> "CellSizes":
        """Choose the sizes for a scene, from its pixel size in metres and its total number of pixels."""
        cell = int(np.clip(round(constants.CELL_METRES / pixel_metres), 1, constants.LARGEST_CELL))
        for_memory = int(np.ceil(np.sqrt(pixels / constants.MAX_SAMPLES) / cell))
        wanted = round(constants.SAMPLE_METRES / max(cell * pixel_metres, constants.CELL_METRES / 4))
        return cls(pixel_metres, cell, cell * max(wanted, for_memory))

    @property
    def area(self) -> int:
        return AREA * self.sample

    @property
    def sample_metres(self) -> float:
        return self.sample * self.pixel_metres


def reduce_tile(co: Image, cross: Image, excluded: Array, sizes: CellSizes) -> list[Image]:
    """Reduce a tile of linear sigma0, with its mask of excluded pixels, to four images on the samples.

    They are the mean power and the absolute difference of one pair of cells, first for the co-polarised channel
    and then for the cross-polarised one.
    """
    step = sizes.sample // sizes.cell
    *sums, counts = joint_sums(co, cross, excluded, sizes.cell)
    counts[counts < sizes.cell**2 / 2] = np.nan
    reduced = []
    for cells in np.divide(sums, counts):
        rows = np.pad(cells[::step], ((0, 0), (0, 2)), constant_values=np.nan)
        reduced.append(block_means(cells, step, coverage=0.25))
        # The pair lies two cells apart, because the speckle of adjacent cells is correlated.
        reduced.append(np.abs(rows[:, 2::step] - rows[:, :-2:step]))
    return reduced


@dataclass(frozen=True)
class SeaSurvey:
    """The result of the pass over all pixels. A channel that the scene lacks has a power of 0."""

    sizes: CellSizes
    power: Image
    """Co- and cross-polarised linear sigma0, with shape (2, rows, columns) in samples."""
    noise: Image
    """The thermal noise that was subtracted, in linear sigma0 on the areas, as estimated from its speckle."""
    speckle: float
    """The relative standard deviation that speckle gives to the mean power of a cell."""

    @classmethod
    def of(cls, reduced: list[Image], sizes: CellSizes, channels: tuple[bool, bool]) -> "SeaSurvey":
        """Make the survey from the four images of `reduce_tile`, joined over all tiles.

        `channels` says whether the scene has the co-polarised channel, and the cross-polarised one.
        """
        co = reduced[:2]
        cross = reduced[2:]
        brighter = co if channels[0] else cross
        darker = cross if channels[1] else co
        speckle = _speckle(*brighter)
        noise = repeated(_noise(darker, speckle), SPECKLE_BLOCK, co[0].shape)
        return cls(sizes, np.array([co[0], cross[0]]), blurred(block_means(noise, AREA), 2), speckle)

    def with_noise_pattern(self, annotated: Image) -> "SeaSurvey":
        """Restore the peaks of the noise at the seams, from the `annotated` noise in linear sigma0 on the areas.

        The measured noise is blurred, so it is too low at a seam, and the strong speckle there would pass for
        ice.
        """
        annotated = np.where(annotated > 0, annotated, np.float32("nan"))
        edged = np.pad(annotated, ((0, 0), (1, 1)), mode="edge")
        peaks = np.fmax(annotated, np.fmax(edged[:, :-2], edged[:, 2:]))
        return replace(self, noise=self.noise * np.fmax(peaks / blurred(annotated, constants.NOISE_BLUR), 1))

    @cached_property
    def valid(self) -> Array:
        """The mask of the samples that have data."""
        return np.asarray(np.isfinite(self.power[0]))

    def samples(self) -> Image:
        """Shape (3, rows, columns): both powers and their relative variance, as `loops.average_alike` takes them."""
        cells = (self.sizes.sample // self.sizes.cell) ** 2
        variance = self.speckle**2 * (constants.SPECKLE_CORRELATION if cells > 1 else 1) / cells
        return np.array([*np.nan_to_num(self.power), np.where(self.valid, variance, np.inf)], np.float32)

    def on_samples(self, areas: Array) -> Array:
        """Repeat each value of an image on the areas over that area's samples."""
        return repeated(areas, AREA, self.valid.shape)


def _deviations(differences: Image) -> Image:
    """The standard deviation of a cell in each block, from the mean absolute difference of two normal variables."""
    return block_means(differences, SPECKLE_BLOCK) * float(np.sqrt(np.pi) / 2)


def _speckle(power: Image, differences: Image) -> float:
    """The relative standard deviation of speckle.

    It is taken from the most homogeneous blocks, since texture and noise only add to it.
    """
    relative = ratio(_deviations(differences), block_means(power, SPECKLE_BLOCK))
    relative = relative[np.isfinite(relative)]
    quartile = np.quantile(relative, 0.25) if relative.size else 0.0
    return float(np.clip(quartile / constants.SPECKLE_QUARTILE, *constants.SPECKLE_RANGE))


def _noise(channel: list[Image], speckle: float) -> Image:
    """The subtracted noise in each block as linear sigma0, from a channel's means and absolute differences.

    Speckle is proportional to the power before the subtraction, so the noise is the power that the speckle
    implies less the power that is left. Only dark blocks are used, because texture dominates in the others.
    """
    power = block_means(channel[0], SPECKLE_BLOCK)
    total = _deviations(channel[1]) / speckle
    weights = (1e-3 / (total + 1e-4)) ** 2  # the inverse of each estimate's variance
    noise = blurred(np.where(power < constants.DARK_POWER, total - power, np.nan), 2, weights)
    return np.clip(filled(noise, 0.0), 0, constants.HIGHEST_NOISE)
