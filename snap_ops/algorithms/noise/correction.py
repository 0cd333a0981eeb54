"""The correction of a band's annotated noise, by the Bayesian `fit` or by the published `envelope` method.

The correction is found on calibrated power, so it does not matter whether Calibration comes before or after.
"""

import logging
import math
from dataclasses import dataclass, field, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, Pixels, Report, Scan, Window, ratio, reduce_tiles, rounded
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.ice.brightness.training_areas import BLOCK, PATCH, training_areas
from snap_ops.algorithms.noise import priors
from snap_ops.algorithms.noise.annotated import Adjustment, AnnotatedNoise
from snap_ops.algorithms.noise.cells import Cells, cell_speckle, without_fringe
from snap_ops.algorithms.noise.envelope import AREA_ROWS, envelope_factor
from snap_ops.algorithms.noise.fit import UNKNOWN_SCALE, NoiseFit, fit_noise
from snap_ops.algorithms.noise.model import Kind

log = logging.getLogger(__name__)

_CELLS_ACROSS = 700  # in EW a cell is then 600 m wide, and fits into most floes
_MIN_CELLS_ACROSS = 330  # in a reduced image, whose cells are made larger to keep their speckle low
_LOW_SPECKLE_CELL = 11  # pixels; the size up to which such cells are enlarged
_SHIFT_UNIT = 0.004  # of the image's width: 42 pixels in EW
_PLAUSIBLE_SIGMA0 = (1e-5, 0.1)  # -50 to -10 dB; Sentinel-1's noise lies between -35 and -17 dB


@dataclass(frozen=True)
class Correction:
    """What turns a band's annotated noise into the noise that is subtracted.

    Attributes
    ----------
    scales
        Factors on the noise, shape (areas, subswaths). They are 0 where the noise table is implausible.
    area_rows
        The height of each area along the track, in pixels.
    adjustment, fit
        The result of the fit, if it was used. The adjustment is applied before `scales`.
    details
        Entries for the report, which replace the default ones of the same name.
    """

    scales: Array
    area_rows: int
    adjustment: Adjustment | None = None
    fit: NoiseFit | None = None
    details: Report = field(default_factory=dict)

    @classmethod
    def none(cls, swaths: int, image: Window) -> "Correction":
        """The correction that leaves the annotation as it is."""
        return cls(np.ones((1, swaths)), image.height)

    def applied_to(self, annotated: AnnotatedNoise) -> Pixels:
        """A function that gives the corrected noise power of a window, in the quantity of `annotated`."""
        adjusted = annotated.adjusted(self.adjustment) if self.adjustment else annotated

        def noise(window: Window) -> Image:
            first = window.y // self.area_rows
            last = (window.bottom - 1) // self.area_rows
            parts = []
            for index, scales in enumerate(self.scales[first : last + 1], first):
                area = window._replace(y=index * self.area_rows, height=self.area_rows)
                parts.append(adjusted.at(window.intersect(area), 1, scales))
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return noise

    def report(self, swaths: tuple[str, ...]) -> Report:
        """The band's entry in the operator's report, for subswaths of these names."""
        report: Report = {
            "subswaths": list(swaths),
            "scales": np.round(self.scales.mean(axis=0), 4).tolist(),
            "offsets": [0.0] * len(swaths),
        }
        if len(self.scales) > 1:
            report["area_rows"] = self.area_rows
            report["scales_by_area"] = np.round(self.scales, 4).tolist()
        return report | self.details


@dataclass(frozen=True)
class NoisyBand:
    """A band whose noise is still in it. `read` and `noise` both give linear calibrated power.

    `full_width` is the width of the product before any subset, in the band's own pixels.
    """

    name: str
    image: Window
    read: Pixels
    noise: AnnotatedNoise
    full_width: float

    def correction(self, method: str, scan: Scan, cross: Correction | None = None) -> Correction:
        """Find the correction by the method "none", "fitted", "envelope" or "envelope-max".

        For a co-polarised band, `cross` is the correction of the cross-polarised one.
        """
        usable = self._plausible_swaths()
        if method == "none" or not usable.any():
            correction = Correction.none(len(usable), self.image)
        elif method == "fitted":
            correction = self._fitted(scan, usable, cross.fit if cross else None)
        else:
            correction = self._envelope(scan, method == "envelope-max")
        return replace(correction, scales=correction.scales * usable)

    def _plausible_swaths(self) -> Array:
        """For each subswath, whether its noise table has a level that Sentinel-1 can have."""
        usable = np.ones(len(self.noise.swaths), bool)
        step = max(min(self.image.shape) // 100, 1)
        noise = self.noise.at(self.image, step)
        swath_index = self.noise.swath_index(self.image, step)
        lowest, highest = _PLAUSIBLE_SIGMA0
        for swath, name in enumerate(self.noise.swaths):
            inside = swath_index == swath
            level = float(np.median(noise[inside])) if inside.any() else 0
            if level and not lowest < level < highest:
                usable[swath] = False
                message = "The noise table of %s is implausible in %s (%.0f dB); nothing is subtracted there."
                log.warning(message, self.name, name, 10 * math.log10(level))
        return usable

    def _fitted(self, scan: Scan, usable: Array, cross: NoiseFit | None) -> Correction:
        size = cell_size(self.full_width)
        shift_unit = _SHIFT_UNIT * self.full_width
        cells = self._cells(scan, usable, size, shift_unit)
        fit = fit_noise(cells, len(usable), shift_unit / size, scan, cross)
        unchanged = Correction.none(len(usable), self.image)
        if fit is None:
            log.warning(
                "%s shows too little of its noise to fit it; the annotation is used as it is.", self.name
            )
            return replace(unchanged, details={"scale_errors": [UNKNOWN_SCALE] * len(usable)})
        adjustment = fit.adjustment(size)
        adjustment = replace(
            adjustment, scales=adjustment.scales * usable, offsets=adjustment.offsets * usable
        )
        details = _fit_report(adjustment, fit, shift_unit)
        return replace(unchanged, adjustment=adjustment, fit=fit, details=details)

    def _cells(self, scan: Scan, usable: Array, size: int, shift_unit: float) -> Cells:
        """Average the band and its annotated noise into cells. `size` and `shift_unit` are in pixels."""

        def reduce(window: Window) -> list[Array]:
            return [block_means(self.read(window), size, coverage=1)]

        def shifted(pixels: float) -> AnnotatedNoise:
            return self.noise.adjusted(Adjustment.shift(len(usable), pixels))

        [observed] = reduce_tiles(scan, self.image, (size, size), reduce, f"Fitting noise in {self.name}")
        grid = Window.of((len(observed) * size, observed.shape[1] * size))
        swath = self.noise.cell_swaths(grid, size)
        swath = np.where(usable[swath], swath, -1)
        unshifted = shifted(0.0)
        noise = unshifted.cell_means(grid, size)
        # A shift changes a cell's mean by the same ratio as its centre, which is much quicker to compute.
        at_centres = unshifted.at(grid, size)
        nearer = noise * ratio(shifted(-shift_unit).at(grid, size), at_centres)
        further = noise * ratio(shifted(shift_unit).at(grid, size), at_centres)
        return Cells.of(observed, noise, nearer, further, swath, cell_speckle(self.read, self.image, size))

    def _envelope(self, scan: Scan, maxima_only: bool) -> Correction:
        """One envelope factor for each subswath in each area along the track."""

        def reduce(window: Window) -> list[Array]:
            observed = self.read(window._replace(height=window.height + PATCH - 1))
            noise = block_means(self.noise.at(window), BLOCK, coverage=1)
            return [training_areas(observed, BLOCK).dark, noise, self.noise.cell_swaths(window, BLOCK)]

        darkest, noise, swath = reduce_tiles(
            scan, self.image, (BLOCK, BLOCK), reduce, f"Envelope of {self.name}"
        )
        swath = without_fringe(darkest, noise, swath)
        wanted_areas = max(round(self.image.height / AREA_ROWS), 1)
        blocks_per_area = math.ceil(len(swath) / wanted_areas)
        scales = np.ones((math.ceil(len(swath) / blocks_per_area), len(self.noise.swaths)))
        for area, index in np.ndindex(scales.shape):
            rows = slice(area * blocks_per_area, (area + 1) * blocks_per_area)
            inside = swath[rows] == index
            envelope = np.where(inside, darkest[rows], np.inf).min(axis=0)
            mean_noise = np.where(inside, noise[rows], 0).sum(axis=0) / np.maximum(inside.sum(axis=0), 1)
            scales[area, index] = envelope_factor(envelope, mean_noise, maxima_only=maxima_only)
        return Correction(scales, blocks_per_area * BLOCK)


def cell_size(width: float) -> int:
    """The side in pixels of the fit's cells in an image of that width. It is odd, so a cell has a middle column."""
    usual = round(width / _CELLS_ACROSS)
    in_reduced_image = min(round(width / _MIN_CELLS_ACROSS), _LOW_SPECKLE_CELL)
    return max(usual, in_reduced_image, 3) | 1


def _track_mean(values: Array) -> Array:
    """The mean along the track of values at evenly spaced rows, by the trapezoidal rule."""
    if len(values) == 1:
        return np.asarray(values[0])
    return np.asarray((values[1:] + values[:-1]).mean(axis=0) / 2)


def _fit_report(adjustment: Adjustment, fit: NoiseFit, shift_unit: float) -> Report:
    """What the fit found, and its standard errors. `shift_unit` is in pixels."""
    scales = np.round(_track_mean(adjustment.scales), 4)
    shifts = np.round(_track_mean(adjustment.shifts), 2) + 0.0  # adding 0 turns -0.0 into 0.0
    # The parameter of a shift is scale x shift.
    shift_errors = fit.standard_errors(Kind.SHIFT) * shift_unit / np.maximum(scales, priors.SCALE_LIMITS[0])
    report: Report = {
        "scales": scales.tolist(),
        "shifts": shifts.tolist(),
        "offsets": rounded(_track_mean(adjustment.offsets)),
        "scale_errors": rounded(fit.standard_errors(Kind.SCALE)),
        "shift_errors": rounded(shift_errors),
        "offset_errors": rounded(fit.standard_errors(Kind.OFFSET)),
        "profile_error": rounded(fit.profile_error),
        "limit": "An offset that all subswaths share looks like backscatter, and cannot be seen.",
    }
    if len(adjustment.rows) > 1:
        report["along_track"] = {
            "rows": np.round(adjustment.rows).astype(int).tolist(),
            "scales": rounded(adjustment.scales),
            "shifts": rounded(adjustment.shifts),
            "offsets": rounded(adjustment.offsets),
        }
    if any((factors != 1).any() for _, factors in adjustment.shapes):
        report["shapes"] = {
            f"swath_{number}": {"columns": np.round(columns).tolist(), "factors": rounded(factors)}
            for number, (columns, factors) in enumerate(adjustment.shapes, 1)
        }
    return report
