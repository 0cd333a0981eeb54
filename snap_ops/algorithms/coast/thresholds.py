"""The four methods of Iqbal, Anghel and Datcu (2022): one quantity against a threshold that is fitted on smooth water.

The quantities are the Doppler in Hz, r_c, and the mean intensities sigma_pq and sigma_qq.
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

TWO_SIGMA, INTENSITY_RATE = 0.0228, 1e-3  # false alarm rates; the first is the paper's for Doppler
_FAMILIES = {"correlation": cfar.INVERSE_GAMMA, "cross-pol": cfar.GAMMA, "co-pol": cfar.BURR}
_DOPPLER_WINDOWS = (1, 9, 17, 33, 65)
_LEAST_SAMPLES = 100
_CLEAR_OF_NOISE = 2.5  # deviations of land's Doppler, so that 99 % of it passes


@dataclass(frozen=True)
class Detector:
    evidence: Callable[[Window], Image]
    """Above 0 on land."""
    report: Report


@dataclass(frozen=True)
class CfarFit:
    """`water` lists windows of smooth water. `size` is the side of the intensities' sliding mean."""

    images: CoastImages
    scan: Scan
    water: Sequence[Window]
    size: int

    def detectors(self, method: str, rate: float | None) -> dict[str, Detector]:
        """What a pixel must pass to be land. As in the paper, sigma_pq weeds out Doppler's false alarms."""
        if method != "doppler":
            return {method: self._intensity_cfar(method, rate or INTENSITY_RATE)}
        found = {"doppler": self._doppler_cfar(rate or TWO_SIGMA)}
        if self.images.cross and self.images.co:
            found["cross-pol"] = self._intensity_cfar("cross-pol", INTENSITY_RATE)
        return found

    def _intensity_cfar(self, method: str, rate: float) -> Detector:
        intensities, family = self.images.intensities, _FAMILIES[method]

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
        return Detector(
            lambda window: np.log(np.maximum(quantity(window) / np.float32(fit.threshold), np.float32(0.1))),
            {"distribution": family.name, "false_alarm_rate": rate, **_rounded(numbers)},
        )

    def _doppler_cfar(self, rate: float) -> Detector:
        """Doppler is averaged until the threshold is clear of its own noise; else land would never pass it."""
        for size in _DOPPLER_WINDOWS:
            parts = self._sampled(lambda window, size=size: self._doppler(window, size))  # type: ignore[misc]
            samples = np.concatenate([part.ravel() for part in parts]).astype(np.float64)
            mean, deviation = float(np.nanmean(samples)), float(np.nanstd(samples))
            if size == 1:
                pixel_noise = float(np.median([np.nanstd(part) for part in parts]))
            # A Doppler window holds about 9 x 9 pixels, so a wider mean has that many fewer independent values.
            least, limit = (
                _CLEAR_OF_NOISE * pixel_noise / np.hypot(1, (size - 1) / 9),
                cfar.doppler_threshold(mean, deviation, rate),
            )
            if limit >= least:
                break
        else:
            if abs(mean) < 2 * least and not (self.images.cross and self.images.co):
                raise InputError(
                    f"The water has a Doppler of {mean:.0f} Hz, which cannot be told from land's; use the method fused."
                )
            log.warning(
                "The water's Doppler (%.0f ± %.0f Hz) is too near 0 for the false alarm rate.",
                mean,
                deviation,
            )
            limit = least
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
        parts = [
            part for part in self.scan.map(quantity, self.water, "Smooth water") if np.isfinite(part).any()
        ]
        if sum(np.isfinite(part).sum() for part in parts) < _LEAST_SAMPLES:
            raise InputError(
                f"The smooth water has under {_LEAST_SAMPLES} valid pixels; give a larger waterRegion."
            )
        return parts


def detect(detectors: Sequence[Detector], field: Array, scan: Scan) -> None:
    """Fill in a field."""

    def visit(window: Window) -> None:
        field[window.slices] = quantised(np.minimum.reduce([each.evidence(window) for each in detectors]))

    list(scan.map(visit, Window.of(field.shape).tiles(*TILE), "Threshold"))


def _rounded(numbers: dict[str, float]) -> Report:
    return {name: rounded(value) for name, value in numbers.items()}
