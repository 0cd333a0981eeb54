"""The adaptive mode: the paper's networks, trained on short segments and on the levels that a scene shows."""

from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, ratio, rounded
from snap_ops.algorithms.core.block_means import block_sums
from snap_ops.algorithms.core.sliding import dilate, weighted_sums
from snap_ops.algorithms.ice.brightness import networks as fln
from snap_ops.algorithms.ice.brightness.levels import LevelScale, find_levels
from snap_ops.algorithms.ice.brightness.painting import paint
from snap_ops.algorithms.ice.brightness.survey import CELL, CLASS_NAMES, SEGMENT, IceMaps, IceSurvey
from snap_ops.algorithms.ice.brightness.training_areas import BLOCK

_EVEN = (0.2, 0.4, 0.6)  # FLN1's breakpoints, as shares of an area's total power
_NEAR = np.divide([1, 2, 1], 4).astype(np.float32)
_WIDE = np.divide([1, 2, 3, 3, 3, 2, 1], 15).astype(np.float32)
_THICK, _BELOW_THICK = 1.5, 1.49  # memberships that round to thick ice, and just not
_KNEE = 1.5  # times the water's level, so that the scatter of water is on the linear part
_CLEAR_GAP = 5  # deviations of the wide mean between water and thin ice; with fewer it is applied twice
_EVEN_SEAM = 0.6  # FLN5 passes this only where its rule for even thin ice prevails
_LEAST_ROWS, _LEAST_STEP, _STANDARD_ERRORS = 16, 0.1, 4  # a seam is levelled for a sure step of over 0.4 dB
_SPECKLE_VARIATION = 0.08  # Signal 1 over the total power, in 10-look speckle


def cell_size(window_size: int) -> int:
    """The near mean spans a little over two cells."""
    return window_size // 2


class Adaptive:
    """Thick ice is decided in a small window. Water and thin ice, which differ by less than the noise, are
    decided in one that widens with the noise and leaves thick ice out, so that no floe gets a rim of thin ice.
    """

    def __init__(self, survey: IceSurvey, window_size: int, expected: Array) -> None:
        self.cell = cell_size(window_size)
        self.scale = LevelScale(_KNEE * float(expected[0]))
        blocks = survey.blocks
        floor = _noise_floor(survey, blocks)
        level = (blocks[::2] + blocks[1::2]) / 2
        total = np.maximum(level, 0) + floor
        variation, separation = survey.areas.variation / total, survey.areas.separation / total
        evenness = np.nan_to_num(fln.infer(fln.NO_OBJECT, variation, separation, _EVEN, _EVEN))
        even = evenness > 0
        self._set_levels(level[even], evenness[even], expected)
        self.power, seam_rows = self._find_power(survey, blocks)
        if (self.power != 1).any():
            level = level * self.power[survey.swath[::2]]
            self._set_levels(level[even], evenness[even], expected)
        self.speckle = _speckle(survey, floor, evenness) / self.cell
        self.floor = floor
        water, thin, _ = self.levels.power
        self.very_noisy = bool(
            self.speckle * (_WIDE @ _WIDE) * (thin + np.quantile(floor, 0.9)) > (thin - water) / _CLEAR_GAP
        )
        # A cell for the near mean, one for the edge of thick ice, three for each wide mean, one to interpolate.
        self.halo = (9 if self.very_noisy else 6) * self.cell
        self.report: dict[str, Any] = {
            "factors": rounded(self.levels.power),
            "classes_measured": [CLASS_NAMES[kind] for kind in self.levels.found],
            "locations": self._locations(level, evenness, variation, separation),
            "seam_rows": seam_rows,
            "power_factors": rounded(self.power),
            "iterations": self.levels.iterations,
            "stopped_by": self.levels.stopped_by,
        }

    def _set_levels(self, power: Array, weight: Array, expected: Array) -> None:
        self.levels = find_levels(power, weight, expected, self.scale)
        self.breakpoints = self.scale.forward(self.levels.power).tolist()

    def _grade(self, power: Array) -> Array:
        return fln.grade(self.scale.forward(power), self.breakpoints)

    def _find_power(self, survey: IceSurvey, blocks: Image) -> tuple[Image, list[int | None]]:
        """Level the subswaths on all the even thin ice that FLN5 finds, where the step is beyond doubt."""
        steps: list[float] = [0]
        places: list[int | None] = []
        for seam in range(survey.swaths - 1):
            rows, cells = fln.seam_cells(blocks, survey.swath, seam)
            score = fln.homogeneity(self._grade(cells)) if len(rows) else np.empty(0)
            places.append(int(rows[score.argmax()]) * BLOCK if len(rows) else None)
            edge = fln.CELLS_BEFORE_SEAM
            sides = cells[score > _EVEN_SEAM][:, [edge - 2, edge + 1]]
            ratios = np.diff(np.log(sides[(sides > 0).all(axis=1)]), axis=1).ravel()
            step = float(np.median(ratios)) if len(ratios) >= _LEAST_ROWS else 0.0
            steps.append(
                step
                if step and abs(step) > _LEAST_STEP + _STANDARD_ERRORS * ratios.std() / np.sqrt(len(ratios))
                else 0
            )
        gains = np.cumsum(steps)
        return np.exp(np.median(gains) - gains).astype(np.float32), places

    def _locations(
        self, level: Array, evenness: Array, variation: Array, separation: Array
    ) -> dict[str, Any]:
        """The most typical even area of each class, and FLN2's faintest clear object among the dark areas."""
        grades = self._grade(level)
        scores = {CLASS_NAMES[kind]: evenness * (1 - np.abs(grades - kind)) for kind in self.levels.found}
        faint = fln.infer(fln.MINIMUM_OBJECT, variation, separation, (0, *_EVEN[:2]), (0, *_EVEN[:2]))
        scores["minimum_object"] = faint * (grades < 1)
        places = {}
        for name, score in scores.items():
            if np.nanmax(score, initial=0) > 0:
                segment, block = np.unravel_index(np.nanargmax(score), score.shape)
                places[name] = {"x": int(block) * BLOCK, "y": int(segment) * SEGMENT}
        return places

    def apply(self, values: Image, left: int, swath: Array) -> IceMaps:
        sums, counts = block_sums(values, self.cell)
        if (self.power != 1).any():
            sums *= self.power[swath]
        near = ratio(weighted_sums(sums, _NEAR), weighted_sums(counts, _NEAR))
        bright = self._grade(near)
        clear = dilate(bright >= _THICK) == 0
        columns = (left + self.cell * np.arange(sums.shape[1])) // BLOCK
        dark = self._dark_mean(sums * clear, counts * clear, np.take(self.floor, columns, mode="clip"))
        dim = np.minimum(np.where(np.isnan(dark), bright, self._grade(dark)), _BELOW_THICK)
        if self.levels.found == (0, 2):  # a lead too narrow for a clear cell is blurred water, not thin ice
            dim = np.where(np.isnan(dark), np.where(bright < 1, np.float32(0), np.float32(_THICK)), dim)
        return IceMaps(*paint(values, np.nan_to_num(bright), np.nan_to_num(dim), self.cell, self.halo))

    def _dark_mean(self, sums: Image, counts: Image, floor: Image) -> Image:
        """The widest mean, but a narrower one where that differs by more than speckle can explain."""
        scales = [
            (weighted_sums(sums, taps), weighted_sums(counts, taps), float(taps @ taps))
            for taps in (_NEAR, _WIDE)
        ]
        widest = (
            scales.pop()[:2]
            if not self.very_noisy
            else [weighted_sums(values, _WIDE) for values in scales[1][:2]]
        )
        mean = ratio(*widest)
        deviation = np.maximum(self.speckle * self.cell * (np.maximum(mean, 0) + floor), 1e-12)
        for total, support, remainder in reversed(scales):
            step = np.nan_to_num(ratio(total, support) - mean)
            z_score = np.abs(step) * np.sqrt(support) / (deviation * remainder)
            mean += step * np.clip(z_score / 2 - 1, 0, 1)  # from 2 to 4 standard deviations
        return mean


def _noise_floor(survey: IceSurvey, blocks: Image) -> Image:
    """The noise in each block of columns. With no annotation it shows in how much the darkest areas vary."""
    annotated = survey.column_noise
    if np.isfinite(annotated).any():
        return np.nan_to_num(annotated, nan=float(np.nanmean(annotated)))
    variation, level = survey.areas.variation, blocks[::2]
    usable = np.isfinite(variation) & np.isfinite(level)
    floor = 0.0
    if usable.any():
        dark = usable & (level <= np.quantile(level[usable], 0.1))
        floor = float(np.median(variation[dark]) / _SPECKLE_VARIATION - np.median(level[dark]))
    return np.full(len(annotated), max(floor, 1e-7), np.float32)


def _speckle(survey: IceSurvey, floor: Image, evenness: Array) -> float:
    """The relative deviation of the mean of n x n pixels, times n."""
    step = max(len(evenness) // 64, 1)
    above, below = (survey.cells[row::4, ::2][::step] for row in (1, 2))
    change = np.abs(above - below) / (np.maximum(above + below, 0) / 2 + floor)
    change = change[(evenness[::step] > 0.5) & np.isfinite(change)]
    # Half of the absolute differences of unit normals lie below 0.954.
    return CELL * float(np.median(change)) / 0.954 if len(change) else 0.5
