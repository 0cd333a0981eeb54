"""How far a band's annotated noise is off in each subswath: by our `fit`, or by the paper's `envelope`.

Factors are found on calibrated power, so it does not matter whether Calibration comes before or after.
"""

import logging
import math
from dataclasses import dataclass, field, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, Pixels, Report, Scan, Window, ratio, reduce_tiles, rounded
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.ice.brightness.training_areas import BLOCK, PATCH, training_areas
from snap_ops.algorithms.noise.annotated import Adjustment, AnnotatedNoise
from snap_ops.algorithms.noise.cells import Cells, cell_speckle, without_fringe
from snap_ops.algorithms.noise.envelope import AREA_ROWS, envelope_factor
from snap_ops.algorithms.noise.fit import UNKNOWN_SCALE, NoiseFit, fit_noise
from snap_ops.algorithms.noise.terms import SCALE_LIMITS, Kind

log = logging.getLogger(__name__)

_CELLS_ACROSS = 700  # in EW 600 m, which fits into most floes
_FEWEST_ACROSS, _QUIET_CELL = 330, 11
_SHIFT_UNIT = 0.004  # of the width: 42 pixels in EW
_PLAUSIBLE_SIGMA0 = (1e-5, 0.1)  # Sentinel-1's noise lies between -35 and -17 dB


@dataclass(frozen=True)
class Correction:
    """`scales` has a row for each area of `area_rows` rows, and a column for each subswath."""

    scales: Array
    area_rows: int
    adjustment: Adjustment | None = None
    fit: NoiseFit | None = None
    details: Report = field(default_factory=dict)
    """For the report, where they outrank the rest."""

    @classmethod
    def none(cls, swaths: int, image: Window) -> "Correction":
        return cls(np.ones((1, swaths)), image.height)

    def applied_to(self, annotated: AnnotatedNoise) -> Pixels:
        """The corrected noise."""
        adjusted = annotated.adjusted(self.adjustment) if self.adjustment else annotated

        def noise(window: Window) -> Image:
            first, last = window.y // self.area_rows, (window.bottom - 1) // self.area_rows
            parts = [
                adjusted.at(
                    window.intersect(window._replace(y=area * self.area_rows, height=self.area_rows)),
                    1,
                    scales,
                )
                for area, scales in enumerate(self.scales[first : last + 1], first)
            ]
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return noise

    def report(self, swaths: tuple[str, ...]) -> Report:
        by_area = np.round(self.scales, 4).tolist()
        return {
            "subswaths": list(swaths),
            "scales": np.round(self.scales.mean(axis=0), 4).tolist(),
            "offsets": [0.0] * len(swaths),
            **({"area_rows": self.area_rows, "scales_by_area": by_area} if len(by_area) > 1 else {}),
            **self.details,
        }


@dataclass(frozen=True)
class NoisyBand:
    """A band's calibrated power and noise. `full_width` is that of its product before any subset, in its pixels."""

    name: str
    image: Window
    read: Pixels
    noise: AnnotatedNoise
    full_width: float

    def correction(self, method: str, scan: Scan, cross: Correction | None = None) -> Correction:
        """`cross` is that of the cross-polarised channel, if this is the other one."""
        usable = self._plausible()
        if method == "none" or not usable.any():
            found = Correction.none(len(usable), self.image)
        elif method == "fitted":
            found = self._fitted(scan, usable, cross.fit if cross else None)
        else:
            found = self._envelope(scan, method == "envelope-max")
        return replace(found, scales=found.scales * usable)

    def _plausible(self) -> Array:
        """Which subswaths have a noise table that can be believed."""
        usable = np.ones(len(self.noise.swaths), bool)
        step = max(min(self.image.shape) // 100, 1)
        noise, index = self.noise.at(self.image, step), self.noise.swath_index(self.image, step)
        for swath, name in enumerate(self.noise.swaths):
            level = float(np.median(noise[index == swath])) if (index == swath).any() else 0
            if level and not _PLAUSIBLE_SIGMA0[0] < level < _PLAUSIBLE_SIGMA0[1]:
                usable[swath] = False
                message = "The noise table of %s is implausible in %s (%.0f dB); nothing is subtracted there."
                log.warning(message, self.name, name, 10 * math.log10(level))
        return usable

    def _fitted(self, scan: Scan, usable: Array, cross: NoiseFit | None) -> Correction:
        size, unit = _cell_size(self.full_width), _SHIFT_UNIT * self.full_width
        noises = [self.noise.adjusted(Adjustment.shift(len(usable), way * unit)) for way in (0, -1, 1)]

        def reduce(window: Window) -> list[Array]:
            return [block_means(self.read(window), size, coverage=1)]

        [observed] = reduce_tiles(scan, self.image, (size, size), reduce, f"Fitting noise in {self.name}")
        grid = Window.of((len(observed) * size, observed.shape[1] * size))
        swath = self.noise.cell_swaths(grid, size)
        noise, (middle, *moved) = noises[0].cell_means(grid, size), (each.at(grid, size) for each in noises)
        nearer, further = (noise * ratio(each, middle) for each in moved)
        cells = Cells.of(
            observed,
            noise,
            nearer,
            further,
            np.where(usable[swath], swath, -1),
            cell_speckle(self.read, self.image, size),
        )
        unchanged = Correction.none(len(usable), self.image)
        if (fit := fit_noise(cells, len(usable), unit / size, scan, cross)) is None:
            log.warning(
                "%s shows too little of its noise to fit it; the annotation is used as it is.", self.name
            )
            return replace(unchanged, details={"scale_errors": [UNKNOWN_SCALE] * len(usable)})
        found = fit.adjustment(size)
        found = replace(found, scales=found.scales * usable, offsets=found.offsets * usable)
        return replace(unchanged, adjustment=found, fit=fit, details=_fit_report(found, fit, unit))

    def _envelope(self, scan: Scan, maxima_only: bool) -> Correction:

        def reduce(window: Window) -> list[Array]:
            observed = self.read(window._replace(height=window.height + PATCH - 1))
            noise = block_means(self.noise.at(window), BLOCK, coverage=1)
            return [training_areas(observed, BLOCK).dark, noise, self.noise.cell_swaths(window, BLOCK)]

        darkest, noise, swath = reduce_tiles(
            scan, self.image, (BLOCK, BLOCK), reduce, f"Envelope of {self.name}"
        )
        swath = without_fringe(darkest, noise, swath)
        rows = math.ceil(len(swath) / max(round(self.image.height / AREA_ROWS), 1))
        scales = np.ones((math.ceil(len(swath) / rows), len(self.noise.swaths)))
        for area, index in np.ndindex(scales.shape):
            part = slice(area * rows, (area + 1) * rows)
            inside = swath[part] == index
            lowest = np.where(inside, darkest[part], np.inf).min(axis=0)
            mean = np.where(inside, noise[part], 0).sum(axis=0) / np.maximum(inside.sum(axis=0), 1)
            scales[area, index] = envelope_factor(lowest, mean, maxima_only=maxima_only)
        return Correction(scales, rows * BLOCK)


def _cell_size(width: float) -> int:
    """Odd, so that a cell has a middle column. A reduced image has fewer cells, to keep their speckle low."""
    return max(round(width / _CELLS_ACROSS), min(round(width / _FEWEST_ACROSS), _QUIET_CELL), 3) | 1


def _fit_report(found: Adjustment, fit: NoiseFit, unit: float) -> Report:
    along = {"scales": found.scales, "shifts": found.shifts, "offsets": found.offsets}
    means = {name: (v[1:] + v[:-1]).mean(axis=0) / 2 if len(v) > 1 else v[0] for name, v in along.items()}
    report: Report = {
        "scales": np.round(means["scales"], 4).tolist(),
        "shifts": (np.round(means["shifts"], 2) + 0.0).tolist(),
        "offsets": rounded(means["offsets"]),
    }
    report |= {
        "scale_errors": rounded(fit.errors(Kind.SCALE)),
        "shift_errors": rounded(
            fit.errors(Kind.SHIFT) * unit / np.maximum(report["scales"], SCALE_LIMITS[0])
        ),
        "offset_errors": rounded(fit.errors(Kind.OFFSET)),
        "profile_error": rounded(fit.profile_error),
        "limit": "An offset that all subswaths share looks like backscatter, and cannot be seen.",
    }
    if len(found.rows) > 1:
        report["along_track"] = {"rows": np.round(found.rows).astype(int).tolist()} | {
            k: rounded(v) for k, v in along.items()
        }
    if any((factors != 1).any() for _, factors in found.shapes):
        report["shapes"] = {
            f"swath_{number}": {"columns": np.round(columns).tolist(), "factors": rounded(factors)}
            for number, (columns, factors) in enumerate(found.shapes, 1)
        }
    return report
