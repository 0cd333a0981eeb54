"""The mode adaptive: three levels of backscatter from a mixture fit, and memberships from adaptive local means.

It departs from the paper (Nazli and Yildirim 2026) in searching short segments and not whole columns. The paper's
fuzzy networks only weight the samples by their homogeneity and find the places for levelling the subswaths.
"""

from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, ratio, rounded
from snap_ops.algorithms.core.block_means import block_sums
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.core.sliding import weighted_sums
from snap_ops.algorithms.ice.brightness import networks as fln
from snap_ops.algorithms.ice.brightness.levels import LevelScale, find_levels
from snap_ops.algorithms.ice.brightness.painting import output_bands
from snap_ops.algorithms.ice.brightness.survey import CELL, CLASS_NAMES, SEGMENT, IceMaps, IceSurvey
from snap_ops.algorithms.ice.brightness.training_areas import BLOCK

_HOMOGENEITY_BREAKPOINTS = (0.2, 0.4, 0.6)  # for FLN1, as shares of a training area's total power
_NARROW_TAPS = np.divide([1, 2, 1], 4).astype(np.float32)  # the weights of the narrow mean over cells
_WIDE_TAPS = np.divide([1, 2, 3, 3, 3, 2, 1], 15).astype(np.float32)
_THICK = 1.5  # the lowest membership that rounds to thick ice
_BELOW_THICK = 1.49  # the highest membership that is given to thin ice
_KNEE = 1.5  # times the water's expected power, so that water lies on the linear part of the `LevelScale`
_CLEAR_GAP = 5  # standard deviations between water and thin ice; with fewer, the wide mean is applied twice
_HOMOGENEOUS_SEAM = 0.6  # FLN5 exceeds this only where its rule for homogeneous thin ice prevails
_MIN_SEAM_ROWS = 16  # rows of blocks that are needed to measure the step at a seam
_MIN_SEAM_STEP = 0.1  # the natural logarithm of a ratio (0.4 dB); a smaller step is left as it is
_STANDARD_ERRORS = 4  # a step must exceed the minimum by this many of its standard errors
_SPECKLE_VARIATION = 0.08  # Signal 1 divided by the total power, in speckle of 10 looks


def cell_size(window_size: int) -> int:
    """The side in pixels of the cells that are averaged. The narrow mean spans a little over two of them."""
    return window_size // 2


class Adaptive:
    """The mode adaptive, fitted to one scene.

    Thick ice is decided in a small window. Water and thin ice differ by less than the noise, so they are decided
    in a window that widens with the noise. That window leaves thick ice out, so that no floe gets a rim of thin
    ice.
    """

    def __init__(self, survey: IceSurvey, window_size: int, expected: Array) -> None:
        """`window_size` is in pixels, and `expected` holds the expected linear sigma0 of the three classes."""
        self.cell = cell_size(window_size)
        self.scale = LevelScale(_KNEE * float(expected[0]))
        blocks = survey.blocks
        floor = _noise_floor(survey, blocks)
        level = (blocks[::2] + blocks[1::2]) / 2
        total = np.maximum(level, 0) + floor
        variation = survey.areas.variation / total
        separation = survey.areas.separation / total
        breakpoints = _HOMOGENEITY_BREAKPOINTS
        homogeneity = np.nan_to_num(fln.infer(fln.NO_OBJECT, variation, separation, breakpoints, breakpoints))
        is_homogeneous = homogeneity > 0
        self._set_levels(level[is_homogeneous], homogeneity[is_homogeneous], expected)
        self.power, seam_rows = self._find_power_factors(survey, blocks)
        if (self.power != 1).any():
            level = level * self.power[survey.swath[::2]]
            self._set_levels(level[is_homogeneous], homogeneity[is_homogeneous], expected)
        self.speckle = _speckle(survey, floor, homogeneity) / self.cell
        self.floor = floor
        water, thin, _ = self.levels.power
        wide_deviation = self.speckle * (_WIDE_TAPS @ _WIDE_TAPS) * (thin + np.quantile(floor, 0.9))
        self.very_noisy = bool(wide_deviation > (thin - water) / _CLEAR_GAP)
        # The halo has a cell for the narrow mean, one for the edge of thick ice, three for each wide mean,
        # and one for the interpolation.
        self.halo = (9 if self.very_noisy else 6) * self.cell
        self.report: dict[str, Any] = {
            "factors": rounded(self.levels.power),
            "classes_measured": [CLASS_NAMES[kind] for kind in self.levels.found],
            "locations": self._locations(level, homogeneity, variation, separation),
            "seam_rows": seam_rows,
            "power_factors": rounded(self.power),
            "iterations": self.levels.iterations,
            "stopped_by": self.levels.stopped_by,
        }

    def _set_levels(self, power: Array, weight: Array, expected: Array) -> None:
        self.levels = find_levels(power, weight, expected, self.scale)
        self.breakpoints = self.scale.forward(self.levels.power).tolist()

    def _grade(self, power: Array) -> Array:
        """The membership from 0 to 2 of linear powers, by where they lie among the three fitted levels."""
        return fln.grade(self.scale.forward(power), self.breakpoints)

    def _find_power_factors(self, survey: IceSurvey, blocks: Image) -> tuple[Image, list[int | None]]:
        """The factor that levels each subswath, and the pixel row of the most homogeneous place on each seam.

        The step at a seam is measured on all the homogeneous thin ice that FLN5 finds there.
        """
        steps: list[float] = [0]
        places: list[int | None] = []
        for seam in range(survey.swaths - 1):
            rows, cells = fln.seam_cells(blocks, survey.swath, seam)
            score = fln.homogeneity(self._grade(cells)) if len(rows) else np.empty(0)
            places.append(int(rows[score.argmax()]) * BLOCK if len(rows) else None)
            steps.append(_significant_step(cells[score > _HOMOGENEOUS_SEAM]))
        log_gains = np.cumsum(steps)
        return np.exp(np.median(log_gains) - log_gains).astype(np.float32), places

    def _locations(
        self, level: Array, homogeneity: Array, variation: Array, separation: Array
    ) -> dict[str, Any]:
        """The pixel positions of the most typical homogeneous area of each class, and of FLN2's faintest object."""
        grades = self._grade(level)
        scores = {CLASS_NAMES[kind]: homogeneity * (1 - np.abs(grades - kind)) for kind in self.levels.found}
        breakpoints = (0, *_HOMOGENEITY_BREAKPOINTS[:2])
        faint = fln.infer(fln.MINIMUM_OBJECT, variation, separation, breakpoints, breakpoints)
        scores["minimum_object"] = faint * (grades < 1)
        places = {}
        for name, score in scores.items():
            if np.nanmax(score, initial=0) > 0:
                segment, block = np.unravel_index(np.nanargmax(score), score.shape)
                places[name] = {"x": int(block) * BLOCK, "y": int(segment) * SEGMENT}
        return places

    def apply(self, values: Image, left: int, swath: Array) -> IceMaps:
        """Classify a tile, as `survey.Network.apply` describes."""
        sums, counts = block_sums(values, self.cell)
        if (self.power != 1).any():
            sums *= self.power[swath]
        narrow_mean = ratio(weighted_sums(sums, _NARROW_TAPS), weighted_sums(counts, _NARROW_TAPS))
        narrow_grade = self._grade(narrow_mean)
        off_thick_ice = ~dilate(narrow_grade >= _THICK)
        columns = (left + self.cell * np.arange(sums.shape[1])) // BLOCK
        floor = np.take(self.floor, columns, mode="clip")
        dark_mean = self._dark_mean(sums * off_thick_ice, counts * off_thick_ice, floor)
        amid_thick_ice = np.isnan(dark_mean)
        dark_grade = np.minimum(np.where(amid_thick_ice, narrow_grade, self._grade(dark_mean)), _BELOW_THICK)
        if self.levels.found == (0, 2):
            # The scene has no thin ice, so an intermediate grade there is a narrow lead that the mean has blurred.
            water_or_thick = np.where(narrow_grade < 1, np.float32(0), np.float32(_THICK))
            dark_grade = np.where(amid_thick_ice, water_or_thick, dark_grade)
        return IceMaps(
            *output_bands(
                values, np.nan_to_num(narrow_grade), np.nan_to_num(dark_grade), self.cell, self.halo
            )
        )

    def _dark_mean(self, sums: Image, counts: Image, floor: Image) -> Image:
        """The mean power in the widest window, or in a narrower one where that differs by more than speckle."""
        scales = []
        for taps in (_NARROW_TAPS, _WIDE_TAPS):
            # In two dimensions, these taps reduce the standard deviation by the sum of their squares.
            scales.append((weighted_sums(sums, taps), weighted_sums(counts, taps), float(taps @ taps)))
        widest_sums, widest_counts, _ = scales[-1]
        if self.very_noisy:
            widest_sums = weighted_sums(widest_sums, _WIDE_TAPS)
            widest_counts = weighted_sums(widest_counts, _WIDE_TAPS)
        else:
            scales.pop()
        mean = ratio(widest_sums, widest_counts)
        pixel_deviation = np.maximum(self.speckle * self.cell * (np.maximum(mean, 0) + floor), 1e-12)
        for scale_sums, scale_counts, reduction in reversed(scales):
            difference = np.nan_to_num(ratio(scale_sums, scale_counts) - mean)
            z_score = np.abs(difference) * np.sqrt(scale_counts) / (pixel_deviation * reduction)
            # It takes over from 2 to 4 standard deviations.
            mean += difference * np.clip(z_score / 2 - 1, 0, 1)
        return mean


def _significant_step(cells: Array) -> float:
    """The natural logarithm of the ratio of the powers after and before a seam, or 0 if it is not significant.

    `cells` holds some rows of the result of `networks.seam_cells`. The two cells that touch the seam are not used.
    """
    edge = fln.CELLS_BEFORE_SEAM
    sides = cells[:, [edge - 2, edge + 1]]
    is_positive = (sides > 0).all(axis=1)
    log_ratios = np.diff(np.log(sides[is_positive]), axis=1).ravel()
    if len(log_ratios) < _MIN_SEAM_ROWS:
        return 0
    step = float(np.median(log_ratios))
    threshold = _MIN_SEAM_STEP + _STANDARD_ERRORS * log_ratios.std() / np.sqrt(len(log_ratios))
    return step if abs(step) > threshold else 0


def _noise_floor(survey: IceSurvey, blocks: Image) -> Image:
    """The thermal noise of each block of columns, in linear sigma0.

    Without an annotation, it is estimated from the speckle of the darkest training areas.
    """
    annotated = survey.column_noise
    if np.isfinite(annotated).any():
        return np.nan_to_num(annotated, nan=float(np.nanmean(annotated)))
    variation = survey.areas.variation
    level = blocks[::2]
    usable = np.isfinite(variation) & np.isfinite(level)
    floor = 0.0
    if usable.any():
        dark = usable & (level <= np.quantile(level[usable], 0.1))
        floor = float(np.median(variation[dark]) / _SPECKLE_VARIATION - np.median(level[dark]))
    return np.full(len(annotated), max(floor, 1e-7), np.float32)


def _speckle(survey: IceSurvey, floor: Image, homogeneity: Array) -> float:
    """The relative standard deviation of the mean of n x n pixels, times n, from pairs of homogeneous cells."""
    step = max(len(homogeneity) // 64, 1)
    above = survey.cells[1::4, ::2][::step]
    below = survey.cells[2::4, ::2][::step]
    change = np.abs(above - below) / (np.maximum(above + below, 0) / 2 + floor)
    change = change[(homogeneity[::step] > 0.5) & np.isfinite(change)]
    # Half of the absolute differences of unit normals lie below 0.954.
    return CELL * float(np.median(change)) / 0.954 if len(change) else 0.5
