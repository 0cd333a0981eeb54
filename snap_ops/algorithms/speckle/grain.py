"""Evening out the grain that is left where much noise was subtracted.

Speckle multiplies noise and signal alike, so its deviation follows their sum. Each pixel is drawn towards a wide
mean, which stops at edges, until it deviates as it would under the scene's usual noise. Where the pixels around
it differ from that mean by more than speckle, it stays as it is.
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

_STRIPS, _FEWEST_PATCHES = 12, 12
_FACTOR_LIMITS = (0.5, 2.5)  # of the noise that was subtracted over the annotated
_ALIKE = 6.0  # deviations of the difference between two places
_CELL_DETAIL, _AREA_DETAIL = (3.5, 5.0), (3.5, 5.0)  # deviations from which detail is kept in part, and whole
_TARGET = 3  # deviations
_WIDE_GRAIN = 0.02  # the variance of the wide mean, as a share of a usual filter's
_AREA = 3  # cells
_SEAM_WANDER = 8  # pixels


@dataclass(frozen=True)
class Grain:
    """`noise` gives what was subtracted at the centres of a window's cells of a size.

    `usual` is the noise whose grain each column is to have, and `speckle` the relative deviation of a cell's mean.
    `scene` is for the filter: with a floor that steps at the seams, it smooths alike on both sides.
    """

    noise: Callable[[Window, int], Image]
    usual: Image
    speckle: float
    scene: SpeckleStatistics

    @classmethod
    def of(
        cls, source: Backscatter, scene: SpeckleStatistics, annotated: AnnotatedNoise | None
    ) -> "Grain | None":
        """None if nothing shows that noise was subtracted. Without annotation it is known only by column."""
        windows = spread_strips(source.window, PATCH, _STRIPS)
        strips = [source.read(window) for window in windows]
        factors = _factors(annotated, windows, strips, scene.looks) if annotated else None

        def noise(window: Window, step: int) -> Image:
            if annotated:
                return annotated.at(window, step, factors)
            floor = scene.block(window).floor[:, step // 2 :: step]
            return floor.repeat(len(range(step // 2, window.height, step)), axis=0)

        rows = np.concatenate([noise(window, 1)[:: PATCH // 2] for window in windows])
        if not (rows > 0).any():
            return None
        usual = np.full(rows.shape[1], np.median(rows[rows > 0]))
        if annotated:
            scene = _with_floor(scene, rows)
            middle = windows[len(windows) // 2]._replace(height=1)
            usual = _between_seams(rows, annotated.swath_index(middle)[0], usual)
        shared = math.prod(1 + 2 * (1 - 1 / GRAIN_CELL) * c for c in speckle_correlation(strips))
        return cls(noise, usual.astype(np.float32), math.sqrt(shared / scene.looks) / GRAIN_CELL, scene)

    def report(self) -> Report:
        return {"grain_as_under_noise": rounded([self.usual.min(), self.usual.max()])}

    def evened(self, read: Pixels, filtered: Image, tile: Window) -> Image:
        """`read` gives the intensity before it was filtered."""
        inner = tile.on_grid(GRAIN_CELL).grow(GRAIN_CELL)
        outer = inner.grow(GRAIN_CELL * (GRAIN_RADIUS + 1))
        cells = block_means(read(outer), GRAIN_CELL, coverage=0.5)
        areas = smoothed(cells, _AREA)
        deviations = np.float32(self.speckle) * (np.maximum(areas, 0) + self.noise(outer, GRAIN_CELL))
        means, detail = np.empty((2, inner.height // GRAIN_CELL, inner.width // GRAIN_CELL), np.float32)
        _wide_means(cells, areas, deviations, np.empty((2, means.shape[1]), np.float32), means, detail)
        mean = interpolated(means, GRAIN_CELL, inner.shape)
        kept = interpolated(detail, GRAIN_CELL, inner.shape)
        out = np.array(filtered, order="C")
        noise = np.ascontiguousarray(self.noise(tile, 1))
        usual = self.usual[tile.x : tile.right]
        _draw_to_mean(out, mean, kept, tile.y - inner.y, tile.x - inner.x, noise, usual)
        return out


def _with_floor(scene: SpeckleStatistics, rows: Image) -> SpeckleStatistics:
    """The highest noise of each column. Its peaks must not pass for bright targets, which filters keep."""
    starts = np.arange(0, rows.shape[1], _SEAM_WANDER)
    highest = np.maximum.reduceat(rows.max(axis=0), starts)
    bright = max(scene.bright, _TARGET * float(highest.max()) / math.sqrt(scene.looks))
    columns = tuple((starts + _SEAM_WANDER / 2).tolist())
    return replace(scene, floor_columns=columns, floor_values=tuple(highest.tolist()), bright=bright)


def _between_seams(rows: Image, swath: Array, otherwise: Array) -> Array:
    """The noise on the quieter side of each seam, joined by straight lines."""
    seams = np.flatnonzero((np.diff(swath) != 0) & (swath[1:] >= 0) & (swath[:-1] >= 0)) + 1
    if not len(seams):
        return otherwise
    near = _SEAM_WANDER + len(swath) // 1000
    quieter = [np.median(rows[:, max(x - near, 0) : x + near].min(axis=1)) for x in seams]
    return np.interp(np.arange(len(swath)), seams, quieter) if min(quieter) > 0 else otherwise


def _factors(annotated: AnnotatedNoise, windows: list[Window], strips: list[Image], looks: float) -> Array:
    """How much higher than annotated each subswath's noise was, from the deviation of its darker patches."""
    found = []
    for window, strip in zip(windows, strips, strict=True):
        patches = Patches(*measure(strip).T)
        at = np.s_[0, np.minimum(patches.column.astype(int), window.width - 1)]
        row = window._replace(y=window.y + window.height // 2, height=1)
        floors = patches.deviation * math.sqrt(looks) - patches.mean
        found.append([annotated.swath_index(row)[at], annotated.at(row)[at], patches.mean, floors])
    swath, noise, mean, floor = np.concatenate(found, axis=1)
    factors = np.ones(len(annotated.swaths))
    for index in range(len(factors)):
        if np.count_nonzero(dark := (swath == index) & (noise > 0) & (mean < noise)) >= _FEWEST_PATCHES:
            factors[index] = np.clip(np.median(floor[dark] / noise[dark]), *_FACTOR_LIMITS)
    return factors


@kernel
def _wide_means(
    cells: Image, areas: Image, deviations: Image, sums: Image, means: Image, detail: Image
) -> None:
    """Over the cells whose areas are alike. `detail` rises to 1 where something near stands out from that mean."""
    margin = GRAIN_RADIUS + 1
    width = means.shape[1]
    total = row_at(sums, 0)
    weight = row_at(sums, 1)
    scale = np.float32((_ALIKE / _AREA) ** 2)
    for y in range(len(means)):
        for x in range(2 * width):
            total[x] = 0
        own = row_at(areas, y + margin, margin)
        own_deviation = row_at(deviations, y + margin, margin)
        for row in range(y + 1, y + 2 * margin):
            for left in range(1, 2 * margin):
                cell = row_at(cells, row, left)
                area = row_at(areas, row, left)
                deviation = row_at(deviations, row, left)
                for x in range(width):
                    limit = scale * (deviation[x] * deviation[x] + own_deviation[x] * own_deviation[x])
                    alike = np.float32(1) - (area[x] - own[x]) * (area[x] - own[x]) / limit
                    total[x] += alike * cell[x] if alike > 0 else np.float32(0)
                    weight[x] += alike if alike > 0 else np.float32(0)
        for x in range(width):
            mean, furthest = total[x] / weight[x], np.float32(0)
            for row in range(y + margin - 1, y + margin + 2):
                for column in range(x + margin - 1, x + margin + 2):
                    apart = abs(cells[row, column] - mean) / deviations[row, column]
                    furthest = apart if apart > furthest else furthest
            small = (furthest - _CELL_DETAIL[0]) / (_CELL_DETAIL[1] - _CELL_DETAIL[0])
            large = (_AREA * abs(own[x] - mean) / own_deviation[x] - _AREA_DETAIL[0]) / (
                _AREA_DETAIL[1] - _AREA_DETAIL[0]
            )
            means[y, x], detail[y, x] = mean, min(max(max(small, large), 0.0), 1.0)


@kernel
def _draw_to_mean(
    filtered: Image, means: Image, detail: Image, top: int, left: int, noise: Image, usual: Image
) -> None:
    """Change `filtered` in place. It starts at row `top` and column `left` of `means` and `detail`."""
    one = np.float32(1)
    wide = np.float32(_WIDE_GRAIN)
    for y in range(len(filtered)):
        values = row_at(filtered, y)
        mean = row_at(means, top + y, left)
        kept = row_at(detail, top + y, left)
        floor = row_at(noise, y)
        for x in range(filtered.shape[1]):
            level = mean[x] if mean[x] > 0 else np.float32(0)
            share = (level + usual[x]) / (level + floor[x])
            share *= share / np.sqrt(share * share * (one - wide) + wide)  # the mean brings some grain too
            lost = (one - share) * (one - kept[x])
            change = lost * (mean[x] - values[x])
            values[x] = values[x] + change if (lost > 0) & (abs(change) < np.float32(np.inf)) else values[x]
