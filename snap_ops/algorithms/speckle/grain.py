"""Equalising the residual speckle variance across a noise-subtracted scene: Despeckle's `evenGrain`.

Speckle multiplies signal and thermal noise alike, so its standard deviation is proportional to their sum. After
noise subtraction and filtering, dark water is therefore grainier where the noise was higher, and the seams
between subswaths show in the texture.

Each filtered pixel is shrunk towards a wide, edge-preserving mean until its standard deviation is what it would
be under a target noise level, which has no steps at the seams. Where nearby pixels differ from that mean by more
than speckle explains, the pixel is left unchanged. The method is this project's own; see docs/noise.md.

A cell is a square of `GRAIN_CELL` pixels a side. A cell's area mean is the mean of the 3 x 3 cells around it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array, Backscatter, Image, Pixels, Report, Window, rounded, spread_strips
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.core.sliding import smoothed
from snap_ops.algorithms.kernel import kernel
from snap_ops.algorithms.noise.annotated import AnnotatedNoise
from snap_ops.algorithms.speckle.patches import Patches, measure
from snap_ops.algorithms.speckle.sar_bm3d import speckle_correlation
from snap_ops.algorithms.speckle.settings import GRAIN_CELL, GRAIN_RADIUS, PATCH
from snap_ops.algorithms.speckle.survey import SpeckleStatistics

_STRIPS = 12
"""The number of evenly spaced strips of rows in which the noise is sampled."""
_MIN_PATCHES = 12
"""A subswath with fewer dark patches than this keeps its annotated noise unscaled."""
_NOISE_SCALE_LIMITS = (0.5, 2.5)
"""The plausible range of the subtracted noise divided by the annotated noise."""
_AREA_SIDE = 3
"""In cells. Similarity is judged on area means, which have a third of the standard deviation of one cell."""
_SIMILARITY_LIMIT = 6.0
"""Two area means that differ by this many standard deviations of their difference are not averaged together."""
_CELL_DETAIL = (3.5, 5.0)
"""In standard deviations from the wide mean: a cell begins to count as detail at the first, and fully at the second."""
_AREA_DETAIL = (3.5, 5.0)
"""The same two thresholds for an area mean, which reveals fainter but larger features."""
_BRIGHT_TARGET_DEVIATIONS = 3
"""A bright target must exceed this many standard deviations of the speckle on the highest noise."""
_WIDE_MEAN_VARIANCE = 0.02
"""The residual speckle variance of the wide mean, as a fraction of that of a typical filter's result."""
_SEAM_TOLERANCE = 8
"""In pixels: how far a seam may move in range along the scene."""


@dataclass(frozen=True)
class VarianceEqualiser:
    """Equalises the residual speckle variance of one filtered band. Noise powers are linear intensity.

    Attributes
    ----------
    noise : callable
        Given a window and a cell size in pixels, it returns the subtracted noise at the centres of the cells.
    target_noise : array, shape (columns of the scene,)
        The noise level whose residual speckle each column is to have.
    cell_variation : float
        The coefficient of variation of a cell's mean under pure speckle.
    scene : SpeckleStatistics
        The statistics for the speckle filter that runs first. With annotation, their noise floor steps at the
        seams, so that the filter smooths equally on both sides.
    """

    noise: Callable[[Window, int], Image]
    target_noise: Image
    cell_variation: float
    scene: SpeckleStatistics

    @classmethod
    def of(
        cls, source: Backscatter, scene: SpeckleStatistics, annotated: AnnotatedNoise | None
    ) -> "VarianceEqualiser | None":
        """Estimate a band's noise from a sample of its rows. Return None if no noise seems to have been subtracted.

        Without annotation, the noise is the floor in `scene`, which varies only with the column.
        """
        windows = spread_strips(source.window, PATCH, _STRIPS)
        strips = [source.read(window) for window in windows]
        scales = _noise_scales(annotated, windows, strips, scene.looks) if annotated else None

        def noise(window: Window, step: int) -> Image:
            if annotated:
                return annotated.at(window, step, scales)
            floor = scene.block(window).floor[:, step // 2 :: step]
            cell_rows = len(range(step // 2, window.height, step))
            return floor.repeat(cell_rows, axis=0)

        noise_rows = np.concatenate([noise(window, 1)[:: PATCH // 2] for window in windows])
        if not (noise_rows > 0).any():
            return None
        target_noise = np.full(noise_rows.shape[1], np.median(noise_rows[noise_rows > 0]))
        if annotated:
            scene = _with_annotated_floor(scene, noise_rows)
            middle_row = windows[len(windows) // 2]._replace(height=1)
            swath_of_column = annotated.swath_index(middle_row)[0]
            target_noise = _target_between_seams(noise_rows, swath_of_column, target_noise)
        return cls(noise, target_noise.astype(np.float32), _cell_variation(strips, scene.looks), scene)

    def report(self) -> Report:
        """Report the lowest and the highest target noise."""
        return {"grain_as_under_noise": rounded([self.target_noise.min(), self.target_noise.max()])}

    def equalise(self, read: Pixels, filtered: Image, tile: Window) -> Image:
        """Return a copy of `filtered`, the despeckled intensity of `tile`, with its variance equalised.

        `read` returns the unfiltered intensity, and must reach `GRAIN_HALO` pixels beyond the tile.
        """
        inner = tile.on_grid(GRAIN_CELL).grow(GRAIN_CELL)
        outer = inner.grow(GRAIN_CELL * (GRAIN_RADIUS + 1))
        cells = block_means(read(outer), GRAIN_CELL, coverage=0.5)
        areas = smoothed(cells, _AREA_SIDE)
        deviations = np.float32(self.cell_variation) * (np.maximum(areas, 0) + self.noise(outer, GRAIN_CELL))

        means, detail = np.empty((2, inner.height // GRAIN_CELL, inner.width // GRAIN_CELL), np.float32)
        sums = np.empty((2, means.shape[1]), np.float32)
        _wide_means(cells, areas, deviations, sums, means, detail)
        pixel_means = interpolated(means, GRAIN_CELL, inner.shape)
        pixel_detail = interpolated(detail, GRAIN_CELL, inner.shape)

        out = np.array(filtered, order="C")
        noise = np.ascontiguousarray(self.noise(tile, 1))
        target_noise = self.target_noise[tile.x : tile.right]
        _draw_to_mean(out, pixel_means, pixel_detail, tile.y - inner.y, tile.x - inner.x, noise, target_noise)
        return out


def _cell_variation(strips: list[Image], looks: float) -> float:
    """Return the coefficient of variation of a cell's mean. Correlation between neighbours raises it."""
    variance_inflation = math.prod(
        1 + 2 * (1 - 1 / GRAIN_CELL) * correlation for correlation in speckle_correlation(strips)
    )
    return math.sqrt(variance_inflation / looks) / GRAIN_CELL


def _with_annotated_floor(scene: SpeckleStatistics, noise_rows: Image) -> SpeckleStatistics:
    """Replace the scene's noise floor by the highest sampled noise in each group of columns.

    The threshold for bright targets is raised too, or Lee Sigma would keep peaks of the noise as targets.
    """
    starts = np.arange(0, noise_rows.shape[1], _SEAM_TOLERANCE)
    highest = np.maximum.reduceat(noise_rows.max(axis=0), starts)
    bright = max(scene.bright, _BRIGHT_TARGET_DEVIATIONS * float(highest.max()) / math.sqrt(scene.looks))
    columns = tuple((starts + _SEAM_TOLERANCE / 2).tolist())
    return replace(scene, floor_columns=columns, floor_values=tuple(highest.tolist()), bright=bright)


def _target_between_seams(noise_rows: Image, swath_of_column: Array, fallback: Array) -> Array:
    """Return each column's target noise: the lower noise at each seam, interpolated linearly between the seams."""
    in_swath = swath_of_column >= 0
    seams = np.flatnonzero((np.diff(swath_of_column) != 0) & in_swath[1:] & in_swath[:-1]) + 1
    if not len(seams):
        return fallback
    width = len(swath_of_column)
    reach = _SEAM_TOLERANCE + width // 1000
    lower_noise = []
    for seam in seams:
        around_seam = noise_rows[:, max(seam - reach, 0) : seam + reach]
        lower_noise.append(np.median(around_seam.min(axis=1)))
    return np.interp(np.arange(width), seams, lower_noise) if min(lower_noise) > 0 else fallback


def _noise_scales(
    annotated: AnnotatedNoise, windows: list[Window], strips: list[Image], looks: float
) -> Array:
    """Estimate each subswath's true noise divided by its annotated noise, from the speckle of its dark patches.

    A patch's standard deviation is (mean + noise) / sqrt(looks), which is solved for the noise.
    """
    samples = []
    for window, strip in zip(windows, strips, strict=True):
        patches = Patches(*measure(strip).T)
        centres = np.s_[0, np.minimum(patches.column.astype(int), window.width - 1)]
        row = window._replace(y=window.y + window.height // 2, height=1)
        floors = patches.deviation * math.sqrt(looks) - patches.mean
        samples.append(
            [annotated.swath_index(row)[centres], annotated.at(row)[centres], patches.mean, floors]
        )
    swath, annotated_noise, mean, observed_noise = np.concatenate(samples, axis=1)
    scales = np.ones(len(annotated.swaths))
    for index in range(len(scales)):
        dark = (swath == index) & (annotated_noise > 0) & (mean < annotated_noise)
        if np.count_nonzero(dark) >= _MIN_PATCHES:
            scale = np.median(observed_noise[dark] / annotated_noise[dark])
            scales[index] = np.clip(scale, *_NOISE_SCALE_LIMITS)
    return scales


@kernel
def _wide_means(
    cells: Image, areas: Image, deviations: Image, sums: Image, means: Image, detail: Image
) -> None:
    """Fill `means` with an edge-preserving mean of the cells, and `detail` with a score from 0 to 1.

    A neighbour's weight falls quadratically with the difference of the two area means. `detail` rises to 1 where
    an adjacent cell, or the cell's own area mean, stands out from the result. `deviations` holds the standard
    deviation of each cell's mean. The inputs have a margin of `GRAIN_RADIUS + 1` cells, and `sums` is two rows of
    scratch space.
    """
    margin = GRAIN_RADIUS + 1
    width = means.shape[1]
    total = row_at(sums, 0)
    total_weight = row_at(sums, 1)
    scale = np.float32((_SIMILARITY_LIMIT / _AREA_SIDE) ** 2)
    for y in range(len(means)):
        for x in range(2 * width):  # This clears both rows of `sums`.
            total[x] = 0
        own_area = row_at(areas, y + margin, margin)
        own_deviation = row_at(deviations, y + margin, margin)
        for row in range(y + 1, y + 2 * margin):
            for left in range(1, 2 * margin):
                cell = row_at(cells, row, left)
                area = row_at(areas, row, left)
                deviation = row_at(deviations, row, left)
                for x in range(width):
                    limit = scale * (deviation[x] * deviation[x] + own_deviation[x] * own_deviation[x])
                    weight = np.float32(1) - (area[x] - own_area[x]) * (area[x] - own_area[x]) / limit
                    total[x] += weight * cell[x] if weight > 0 else np.float32(0)
                    total_weight[x] += weight if weight > 0 else np.float32(0)
        for x in range(width):
            mean = total[x] / total_weight[x]
            largest_score = np.float32(0)
            for row in range(y + margin - 1, y + margin + 2):
                for column in range(x + margin - 1, x + margin + 2):
                    cell_score = abs(cells[row, column] - mean) / deviations[row, column]
                    largest_score = cell_score if cell_score > largest_score else largest_score
            area_score = _AREA_SIDE * abs(own_area[x] - mean) / own_deviation[x]
            cell_detail = (largest_score - _CELL_DETAIL[0]) / (_CELL_DETAIL[1] - _CELL_DETAIL[0])
            area_detail = (area_score - _AREA_DETAIL[0]) / (_AREA_DETAIL[1] - _AREA_DETAIL[0])
            means[y, x] = mean
            detail[y, x] = min(max(max(cell_detail, area_detail), 0.0), 1.0)


@kernel
def _draw_to_mean(
    filtered: Image, means: Image, detail: Image, top: int, left: int, noise: Image, target_noise: Image
) -> None:
    """Shrink `filtered` towards `means` in place, wherever the noise exceeds the target noise.

    `filtered` and `noise` start at row `top` and column `left` of `means` and `detail`.
    """
    one = np.float32(1)
    mean_variance = np.float32(_WIDE_MEAN_VARIANCE)
    for y in range(len(filtered)):
        values = row_at(filtered, y)
        mean = row_at(means, top + y, left)
        protection = row_at(detail, top + y, left)
        floor = row_at(noise, y)
        for x in range(filtered.shape[1]):
            signal = mean[x] if mean[x] > 0 else np.float32(0)
            # The wanted standard deviation, divided by the present one.
            ratio = (signal + target_noise[x]) / (signal + floor[x])
            # Less than that ratio is kept, because the wide mean brings residual speckle of its own.
            kept = ratio * (ratio / np.sqrt(ratio * ratio * (one - mean_variance) + mean_variance))
            shrinkage = (one - kept) * (one - protection[x])
            change = shrinkage * (mean[x] - values[x])
            applies = (shrinkage > 0) & (abs(change) < np.float32(np.inf))
            values[x] = values[x] + change if applies else values[x]
