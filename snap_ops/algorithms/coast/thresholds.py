"""The four constant false alarm rate (CFAR) detectors of Iqbal, Anghel and Datcu (2022).

Each compares one quantity with a threshold that is fitted on smooth water. The quantities are the Doppler
centroid in Hz, the amplitude correlation r_c, and the mean cross-polarised and co-polarised intensities sigma_pq
and sigma_qq.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.coast import cfar
from snap_ops.algorithms.coast.field import quantised
from snap_ops.algorithms.coast.images import CoastImages
from snap_ops.algorithms.coast.survey import TILE
from snap_ops.algorithms.core import Array, Image, Report, Scan, Window, rounded
from snap_ops.algorithms.core.sliding import window_means
from snap_ops.algorithms.doppler.polarimetry import amplitude_correlation
from snap_ops.errors import InputError

log = logging.getLogger(__name__)

TWO_SIGMA = 0.0228  # the paper's false alarm rate for Doppler: one tail of a Gaussian beyond 2 sigma
INTENSITY_RATE = 1e-3  # the default false alarm rate of the other three methods
_FAMILIES = {"correlation": cfar.INVERSE_GAMMA, "cross-pol": cfar.GAMMA, "co-pol": cfar.BURR}
_DOPPLER_WINDOWS = (1, 9, 17, 33, 65)  # pixels a side of the further means that are tried in turn
_MIN_SAMPLES = 100  # valid pixels of water that a fit needs
_NOISE_MARGIN = 2.5  # standard deviations of the Doppler of land, so that 99 % of the land passes


@dataclass(frozen=True)
class Detector:
    """A fitted detector, and the numbers of its fit."""

    evidence: Callable[[Window], Image]
    """Gives an image for a window that is positive where the pixels pass as land."""
    report: Report


@dataclass(frozen=True)
class CfarFit:
    """Fits detectors on the windows of smooth `water`. `size` is the side in pixels of the sliding mean."""

    images: CoastImages
    scan: Scan
    water: Sequence[Window]
    size: int

    def detectors(self, method: str, rate: float | None) -> dict[str, Detector]:
        """The detectors, by name, that a pixel must all pass to be land. `rate` is the false alarm rate.

        As in the paper, the method "doppler" also uses sigma_pq, to remove its false alarms.
        """
        if method != "doppler":
            return {method: self._intensity_cfar(method, rate or INTENSITY_RATE)}
        found = {"doppler": self._doppler_cfar(rate or TWO_SIGMA)}
        if self.images.cross and self.images.co:
            found["cross-pol"] = self._intensity_cfar("cross-pol", INTENSITY_RATE)
        return found

    def _intensity_cfar(self, method: str, rate: float) -> Detector:
        intensities = self.images.intensities
        family = _FAMILIES[method]

        def quantity(window: Window) -> Image:
            grown = window.grow(self.size // 2)
            if method == "correlation":
                co, cross = (read(grown) for read in intensities)
                return amplitude_correlation(co, cross, self.size)
            return window_means(intensities[-1 if method == "cross-pol" else 0](grown), self.size)

        samples = np.concatenate([part.ravel() for part in self._sampled(quantity)])
        samples = samples[np.isfinite(samples)]
        if np.quantile(samples, 1 - cfar.TAIL) <= 0:
            raise InputError(
                f"The water has no power left to fit a {family.name} distribution to; keep its noise."
            )
        fit = cfar.fit_upper_tail(family, samples, rate)
        numbers = {
            "threshold": fit.threshold,
            "scale": fit.scale,
            **dict(zip(("shape", "second_shape"), fit.shapes, strict=False)),
        }

        def evidence(window: Window) -> Image:
            relative = quantity(window) / np.float32(fit.threshold)
            return np.asarray(np.log(np.maximum(relative, np.float32(0.1))))

        return Detector(
            evidence, {"distribution": family.name, "false_alarm_rate": rate, **_rounded(numbers)}
        )

    def _doppler_cfar(self, rate: float) -> Detector:
        """Average the Doppler until the threshold is well above its noise, since otherwise land would fail it."""
        for size in _DOPPLER_WINDOWS:
            parts = self._sampled(lambda window, size=size: self._doppler(window, size))  # type: ignore[misc]
            samples = np.concatenate([part.ravel() for part in parts]).astype(np.float64)
            mean = float(np.nanmean(samples))
            deviation = float(np.nanstd(samples))
            if size == 1:
                pixel_noise = float(np.median([np.nanstd(part) for part in parts]))
            # A Doppler window holds about 9 x 9 pixels, so a wider mean has that many fewer independent values.
            lowest_limit = _NOISE_MARGIN * pixel_noise / np.hypot(1, (size - 1) / 9)
            limit = cfar.doppler_threshold(mean, deviation, rate)
            if limit >= lowest_limit:
                break
        else:
            if abs(mean) < 2 * lowest_limit and not (self.images.cross and self.images.co):
                raise InputError(
                    f"The water has a Doppler of {mean:.0f} Hz, which cannot be told from land's; use the method fused."
                )
            log.warning(
                "The water's Doppler (%.0f ± %.0f Hz) is too near 0 for the false alarm rate.",
                mean,
                deviation,
            )
            limit = lowest_limit
        numbers = {"threshold": limit, "mean": mean, "deviation": deviation}
        return Detector(
            lambda window: 1 - abs(self._doppler(window, size)) / np.float32(max(limit, 1e-6)),
            {
                "distribution": "Gaussian",
                "false_alarm_rate": rate,
                "averaged_over": size,
                **_rounded(numbers),
            },
        )

    def _doppler(self, window: Window, size: int) -> Image:
        assert self.images.doppler
        return window_means(self.images.doppler(window.grow(size // 2)), size)

    def _sampled(self, quantity: Callable[[Window], Image]) -> list[Image]:
        """The quantity in each window of smooth water that has any data."""
        parts = [
            part for part in self.scan.map(quantity, self.water, "Smooth water") if np.isfinite(part).any()
        ]
        if sum(np.isfinite(part).sum() for part in parts) < _MIN_SAMPLES:
            raise InputError(
                f"The smooth water has under {_MIN_SAMPLES} valid pixels; give a larger waterRegion."
            )
        return parts


def detect(detectors: Sequence[Detector], field: Array, scan: Scan) -> None:
    """Fill in an evidence field, in place, with the lowest evidence of the detectors."""

    def visit(window: Window) -> None:
        field[window.slices] = quantised(np.minimum.reduce([each.evidence(window) for each in detectors]))

    list(scan.map(visit, Window.of(field.shape).tiles(*TILE), "Threshold"))


def _rounded(numbers: dict[str, float]) -> Report:
    return {name: rounded(value) for name, value in numbers.items()}
