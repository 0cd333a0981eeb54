"""The whole scene on coarse samples: its backscatter, its speckle and the noise that was subtracted."""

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
    """The sides, in pixels, of the three grids: cells are classified, and the network sees samples."""

    pixel_metres: float
    cell: int
    sample: int

    @classmethod
    def of(cls, pixel_metres: float, pixels: int) -> "CellSizes":
        cell = int(np.clip(round(constants.CELL_METRES / pixel_metres), 1, constants.LARGEST_CELL))
        for_memory = int(np.ceil(np.sqrt(pixels / constants.MOST_SAMPLES) / cell))
        wanted = round(constants.SAMPLE_METRES / max(cell * pixel_metres, constants.CELL_METRES / 4))
        return cls(pixel_metres, cell, cell * max(wanted, for_memory))

    @property
    def area(self) -> int:
        return AREA * self.sample

    @property
    def sample_metres(self) -> float:
        return self.sample * self.pixel_metres


def reduce_tile(co: Image, cross: Image, left_out: Array, sizes: CellSizes) -> list[Image]:
    """For each sample and channel: the mean power, and one absolute difference of two cells."""
    step = sizes.sample // sizes.cell
    *sums, counts = joint_sums(co, cross, left_out, sizes.cell)
    counts[counts < sizes.cell**2 / 2] = np.nan
    reduced = []
    for cells in np.divide(sums, counts):
        rows = np.pad(cells[::step], ((0, 0), (0, 2)), constant_values=np.nan)
        # Two cells apart, since the speckle of adjacent ones is correlated.
        reduced += [block_means(cells, step, coverage=0.25), np.abs(rows[:, 2::step] - rows[:, :-2:step])]
    return reduced


@dataclass(frozen=True)
class SeaSurvey:
    """A channel that the scene lacks has a power of 0."""

    sizes: CellSizes
    power: Image
    """Co- and cross-polarised linear sigma0, with shape (2, rows, columns) in samples."""
    noise: Image
    """On areas: the thermal noise that was subtracted, as its speckle shows it."""
    speckle: float
    """The relative standard deviation of a cell."""

    @classmethod
    def of(cls, reduced: list[Image], sizes: CellSizes, channels: tuple[bool, bool]) -> "SeaSurvey":
        """From the joined results of `reduce_tile`. `channels` is as in `Conditions`."""
        co = reduced[:2]
        cross = reduced[2:]
        speckle = _speckle(*(co if channels[0] else cross))
        noise = repeated(_noise(cross if channels[1] else co, speckle), SPECKLE_BLOCK, co[0].shape)
        return cls(sizes, np.array([co[0], cross[0]]), blurred(block_means(noise, AREA), 2), speckle)

    def with_noise_pattern(self, annotated: Image) -> "SeaSurvey":
        """The measured noise is blurred, and its peak at a seam would pass for ice. The annotation has that peak."""
        annotated = np.where(annotated > 0, annotated, np.float32("nan"))
        edged = np.pad(annotated, ((0, 0), (1, 1)), mode="edge")
        peaks = np.fmax(annotated, np.fmax(edged[:, :-2], edged[:, 2:]))
        return replace(self, noise=self.noise * np.fmax(peaks / blurred(annotated, constants.NOISE_BLUR), 1))

    @cached_property
    def valid(self) -> Array:
        return np.asarray(np.isfinite(self.power[0]))

    def samples(self) -> Image:
        """The samples as `loops.average_alike` takes them."""
        cells = (self.sizes.sample // self.sizes.cell) ** 2
        variance = self.speckle**2 * (constants.SPECKLE_CORRELATION if cells > 1 else 1) / cells
        return np.array([*np.nan_to_num(self.power), np.where(self.valid, variance, np.inf)], np.float32)

    def on_samples(self, areas: Array) -> Array:
        """Each area's value on its samples."""
        return repeated(areas, AREA, self.valid.shape)


def _deviations(steps: Image) -> Image:
    """From the mean absolute difference of two normal variables."""
    return block_means(steps, SPECKLE_BLOCK) * float(np.sqrt(np.pi) / 2)


def _speckle(power: Image, steps: Image) -> float:
    """From the most homogeneous blocks, because texture and noise only add to it."""
    relative = ratio(_deviations(steps), block_means(power, SPECKLE_BLOCK))
    relative = relative[np.isfinite(relative)]
    quartile = np.quantile(relative, 0.25) if relative.size else 0.0
    return float(np.clip(quartile / constants.SPECKLE_QUARTILE, *constants.SPECKLE_RANGE))


def _noise(channel: list[Image], speckle: float) -> Image:
    """Speckle is proportional to the power before subtraction. Only in dark blocks is that not hidden by texture."""
    power = block_means(channel[0], SPECKLE_BLOCK)
    total = _deviations(channel[1]) / speckle
    weights = (1e-3 / (total + 1e-4)) ** 2  # the inverse of each estimate's variance
    noise = blurred(np.where(power < constants.DARK_POWER, total - power, np.nan), 2, weights)
    return np.clip(filled(noise, 0.0), 0, constants.HIGHEST_NOISE)
