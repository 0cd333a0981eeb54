"""How far a band's annotated noise is off in each subswath: by our `fit`, or by the paper's `envelope`.

Factors are found on calibrated power, so it does not matter whether Calibration comes before or after.
"""

import logging
import math
from dataclasses import dataclass, field, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, Pixels, Report, Scan, Window, reduce_tiles
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.noise.annotated import AnnotatedNoise
from snap_ops.algorithms.noise.envelope import AREA_ROWS, envelope_factor
from snap_ops.algorithms.noise.fit import fit_noise, without_fringe
from snap_ops.algorithms.thin_ice.training_areas import BLOCK, PATCH, training_areas

log = logging.getLogger(__name__)

_CELLS_ACROSS = 500  # so that a subswath has about a hundred, whatever the pixel spacing
_PLAUSIBLE_SIGMA0 = (1e-5, 0.1)  # Sentinel-1's noise lies between -35 and -17 dB


@dataclass(frozen=True)
class Correction:
    """`scales` has a row for each area of `area_rows` rows, and like `offsets` a column for each subswath."""

    scales: Array
    offsets: Array
    area_rows: int
    details: Report = field(default_factory=dict)

    @classmethod
    def none(cls, swaths: int, image: Window) -> "Correction":
        return cls(np.ones((1, swaths)), np.zeros(swaths), image.height)

    def noise(self, annotated: AnnotatedNoise, window: Window) -> Image:
        """The corrected noise."""
        first, last = window.y // self.area_rows, (window.bottom - 1) // self.area_rows
        parts = [
            annotated.at(
                window.intersect(window._replace(y=area * self.area_rows, height=self.area_rows)), 1, scales
            )
            for area, scales in enumerate(self.scales[first : last + 1], first)
        ]
        noise = parts[0] if len(parts) == 1 else np.concatenate(parts)
        annotated.add_offsets(noise, window, self.offsets)
        return noise

    def report(self, swaths: tuple[str, ...]) -> Report:
        by_area = np.round(self.scales, 4).tolist()
        return {
            "subswaths": list(swaths),
            "scales": np.round(self.scales.mean(axis=0), 4).tolist(),
            "offsets": [float(f"{offset:.3g}") for offset in self.offsets],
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

    def correction(self, method: str, scan: Scan) -> Correction:
        count = len(self.noise.swaths)
        usable = self._plausible()
        if method == "none" or not usable.any():
            found = Correction.none(count, self.image)
        else:
            found = (
                self._fitted(scan) if method == "fitted" else self._envelope(scan, method == "envelope-max")
            )
        return replace(found, scales=found.scales * usable, offsets=found.offsets * usable)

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

    def _fitted(self, scan: Scan) -> Correction:

        size = max(round(self.full_width / _CELLS_ACROSS), 3)

        def reduce(window: Window) -> list[Array]:
            observed, noise = self.read(window), self.noise.at(window)
            return [
                block_means(observed, size, coverage=1),
                block_means(noise, size, coverage=1),
                self.noise.cell_swaths(window, size),
            ]

        observed, noise, swath = reduce_tiles(
            scan, self.image, (size, size), reduce, f"Fitting noise in {self.name}"
        )
        fit = fit_noise(without_fringe(observed, noise, swath), len(self.noise.swaths))
        if not fit.evidence:
            log.warning(
                "%s has too few usable pixels to fit its noise; the annotation is used as it is.", self.name
            )
        details = {"scale_errors": np.round(fit.errors, 4).tolist()}
        return Correction(fit.scales[None], fit.offsets, self.image.height, details)

    def _envelope(self, scan: Scan, maxima_only: bool) -> Correction:

        def reduce(window: Window) -> list[Array]:
            observed = self.read(window._replace(height=window.height + PATCH - 1))
            noise = block_means(self.noise.at(window), BLOCK, coverage=1)
            return [training_areas(observed, BLOCK).dark, noise, self.noise.cell_swaths(window, BLOCK)]

        darkest, noise, swath = reduce_tiles(
            scan, self.image, (BLOCK, BLOCK), reduce, f"Envelope of {self.name}"
        )
        swath = without_fringe(darkest, noise, swath).swath
        rows = math.ceil(len(swath) / max(round(self.image.height / AREA_ROWS), 1))
        scales = np.ones((math.ceil(len(swath) / rows), len(self.noise.swaths)))
        for area, index in np.ndindex(scales.shape):
            part = slice(area * rows, (area + 1) * rows)
            inside = swath[part] == index
            lowest = np.where(inside, darkest[part], np.inf).min(axis=0)
            mean = np.where(inside, noise[part], 0).sum(axis=0) / np.maximum(inside.sum(axis=0), 1)
            scales[area, index] = envelope_factor(lowest, mean, maxima_only=maxima_only)
        return Correction(scales, np.zeros(scales.shape[1]), rows * BLOCK)
