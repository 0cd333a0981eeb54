"""The scene on coarse cells: its backscatter, speckle, noise and texture."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from snap_ops.algorithms.core import Array, Image, ratio, repeated
from snap_ops.algorithms.core.block_means import block_means, joint_sums
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice.conditions import observed
from snap_ops.algorithms.ice.fields import filled

CELL_METRES = 80  # twice EW's pixel: about the narrowest lead that it resolves
_LARGEST_CELL = 16  # pixels
_SAMPLE_METRES = 320  # speckle is small here, and floes still show
_MOST_SAMPLES = 2_500_000  # bounds the memory
AREA = 3
"""The side of an area, in samples."""
_SPECKLE_BLOCK = 9  # samples on a side, for one estimate of the speckle
_CORRELATION = 1.3  # correlated speckle leaves this much more variance in a mean of cells
_DARK = 3e-3  # linear sigma0
_QUIET = 0.12  # relative speckle, 0.5 dB, under which texture can be measured
_HIGHEST_NOISE = 0.015  # linear sigma0; Sentinel-1 has up to 0.01
_NOISE_BLUR = 9  # areas
_LEAST_SPECKLE = 0.01
_LOWER_QUARTILE = 0.94  # of the blocks' estimates of the speckle, over their mean
_KEPT = 0.9  # of the speckle's variance, after the local mean is taken off


@dataclass(frozen=True)
class CellSizes:
    """The sides, in pixels, of the cells that are classified and of the samples that the survey takes."""

    pixel_metres: float
    cell: int
    sample: int

    @classmethod
    def of(cls, pixel_metres: float, pixels: int) -> "CellSizes":
        cell = int(np.clip(round(CELL_METRES / pixel_metres), 1, _LARGEST_CELL))
        least = int(np.ceil(np.sqrt(pixels / _MOST_SAMPLES) / cell))
        wanted = min(round(_SAMPLE_METRES / (cell * pixel_metres)), _SAMPLE_METRES // CELL_METRES)
        return cls(pixel_metres, cell, cell * max(wanted, least))


def reduce_tile(co: Image, cross: Image, left_out: Array, sizes: CellSizes) -> list[Image]:
    """For each sample and channel: the mean power, and one absolute difference of two cells."""
    step, reduced = sizes.sample // sizes.cell, []
    *sums, counts = joint_sums(co, cross, left_out, sizes.cell)
    counts[counts < sizes.cell**2 / 2] = np.nan
    for cells in np.divide(sums, counts):
        rows = np.pad(cells[::step], ((0, 0), (0, 2)), constant_values=np.nan)
        # Two cells apart, since the speckle of adjacent ones is correlated.
        reduced += [block_means(cells, step, coverage=0.5), np.abs(rows[:, 2::step] - rows[:, :-2:step])]
    return reduced


@dataclass(frozen=True)
class SeaSurvey:
    """`samples` and `areas` hold co- and cross-polarised power, and the relative variance of their speckle."""

    samples: Image
    areas: Image
    noise: Image
    """On areas, like the texture: the thermal noise that was subtracted."""
    texture: Image
    """The deviation of the level beyond speckle, in dB."""
    speckle: float
    """The relative deviation of a cell."""
    area_pixels: int
    area_metres: float

    @classmethod
    def of(cls, reduced: list[Image], sizes: CellSizes) -> "SeaSurvey":
        co, co_steps, cross, cross_steps = reduced
        speckle = _speckle(co, co_steps)
        noise = repeated(_noise(cross, cross_steps, speckle), _SPECKLE_BLOCK, co.shape)
        cells = (sizes.sample // sizes.cell) ** 2
        deviation = speckle * np.sqrt((_CORRELATION if cells > 1 else 1) / cells)
        merge = int(np.clip(np.ceil(deviation / _QUIET), 1, 4))
        if merge > 1:
            co, cross, noise = (block_means(values, merge) for values in (co, cross, noise))
        variance = float(deviation / merge) ** 2 * (_CORRELATION if merge > 1 and cells == 1 else 1)
        samples = np.array([co, cross, np.full_like(co, variance)])
        areas = np.array([block_means(values, AREA) for values in samples])
        areas[2] /= AREA**2
        pixels = sizes.sample * merge * AREA
        metres = pixels * sizes.pixel_metres
        # The wind varies more over the larger windows of a coarse raster.
        texture = _texture(samples, noise) * min(AREA * _SAMPLE_METRES / metres, 1) ** (1 / 6)
        return cls(samples, areas, blurred(block_means(noise, AREA), 2), texture, speckle, pixels, metres)

    def with_noise_pattern(self, annotated: Image) -> "SeaSurvey":
        """The noise that was measured is blurred, and its peak at a seam would pass for ice. The annotation has it."""
        annotated = np.where(annotated > 0, annotated, np.float32("nan"))
        edged = np.pad(annotated, ((0, 0), (1, 1)), mode="edge")
        peaks = np.fmax(annotated, np.fmax(edged[:, :-2], edged[:, 2:]))
        return replace(self, noise=self.noise * np.fmax(peaks / blurred(annotated, _NOISE_BLUR), 1))

    @cached_property
    def valid(self) -> Array:
        return np.asarray(np.isfinite(self.areas[0]))

    @cached_property
    def valid_samples(self) -> Array:
        return np.asarray(np.isfinite(self.samples[0]))

    @cached_property
    def seen(self) -> Image:
        """The areas, for `loops.compare`."""
        return observed(self.areas, self.noise)


def _deviations(steps: Image) -> Image:
    """From the mean absolute difference of two normal variables."""
    return block_means(steps, _SPECKLE_BLOCK) * float(np.sqrt(np.pi) / 2)


def _speckle(co: Image, steps: Image) -> float:
    """From the evenest blocks: texture and noise only add to it."""
    power = block_means(co, _SPECKLE_BLOCK)
    relative = ratio(_deviations(steps), power)
    relative = relative[np.isfinite(relative)]
    return max(float(np.quantile(relative, 0.25)) / _LOWER_QUARTILE if relative.size else 0.0, _LEAST_SPECKLE)


def _noise(cross: Image, steps: Image, speckle: float) -> Image:
    """Speckle is proportional to the power before subtraction. Only in dark blocks is that not hidden by texture."""
    total, power = _deviations(steps) / speckle, block_means(cross, _SPECKLE_BLOCK)
    noise = blurred(np.where(power < _DARK, total - power, np.nan), 2, (1e-3 / (total + 1e-4)) ** 2)
    return np.clip(filled(noise, 0.0), 0, _HIGHEST_NOISE)


def _texture(samples: Image, noise: Image) -> Image:
    """Floes show in both channels, while their speckle is independent, and slicks show in one."""
    co, cross, speckle, _ = observed(samples, noise)
    co, cross = co - blurred(co, 3), cross - blurred(cross, 3)
    shared, own = (
        blurred(block_means(moment, AREA), 1) for moment in (co * cross, co * co - _KEPT * speckle)
    )
    return np.sqrt(np.maximum(np.maximum(shared, own / 2), 0))
