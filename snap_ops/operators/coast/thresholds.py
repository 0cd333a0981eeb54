"""The four published methods: one quantity against a threshold that is fitted on smooth water."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.coast import cfar
from snap_ops.algorithms.coast.field import quantised
from snap_ops.algorithms.doppler.polarimetry import amplitude_correlation
from snap_ops.algorithms.doppler.windows import window_mean
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError
from snap_ops.operators.coast.scene import Scene
from snap_ops.operators.coast.survey import TILE
from snap_ops.operators.contract import Report
from snap_ops.operators.scan import Scan
from snap_ops.product.window import Window

log = logging.getLogger(__name__)

TWO_SIGMA, INTENSITY_RATE = 0.0228, 1e-3
_FAMILIES = {"correlation": cfar.INVERSE_GAMMA, "cross-pol": cfar.GAMMA, "co-pol": cfar.BURR}
_DOPPLER_WINDOWS = (1, 9, 17, 33, 65)
_LEAST_SAMPLES = 100


@dataclass(frozen=True)
class Test:
    evidence: Callable[[Window], Image]
    """Above 0 on land."""
    report: Report


@dataclass(frozen=True)
class Fitter:
    """`water` lists windows of smooth water. `size` is the side of the intensities' sliding mean."""

    scene: Scene
    scan: Scan
    water: Sequence[Window]
    size: int

    def tests(self, method: str, rate: float | None) -> dict[str, Test]:
        """What a pixel must pass to be land. As in the paper, sigma_pq weeds out Doppler's false alarms."""
        if method != "doppler":
            return {method: self._brighter(method, rate or INTENSITY_RATE)}
        tests = {"doppler": self._stiller(rate or TWO_SIGMA)}
        if self.scene.cross and self.scene.co:
            tests["cross-pol"] = self._brighter("cross-pol", INTENSITY_RATE)
        return tests

    def _brighter(self, method: str, rate: float) -> Test:
        scene, family = self.scene, _FAMILIES[method]

        def quantity(window: Window) -> Image:
            grown = window.grow(self.size // 2)
            if method == "correlation":
                co, cross = (scene.intensity(channel, grown) for channel in scene.channels)
                return amplitude_correlation(co, cross, self.size)
            return window_mean(scene.intensity(scene.channels[-(method == "cross-pol")], grown), self.size)

        samples = np.concatenate([part.ravel() for part in self._sampled(quantity)])
        samples = samples[np.isfinite(samples)]
        if np.quantile(samples, 0.8) <= 0:
            raise InputError(
                f"The water has no power left to fit a {family.name} distribution to; keep its noise."
            )
        fit = cfar.fit_upper_tail(family, samples, rate)
        numbers = {
            "threshold": fit.threshold,
            "scale": fit.scale,
            **dict(zip(("shape", "second_shape"), fit.shapes, strict=False)),
        }
        return Test(
            lambda window: np.log(np.maximum(quantity(window) / np.float32(fit.threshold), np.float32(0.1))),
            {"distribution": family.name, "false_alarm_rate": rate, **_rounded(numbers)},
        )

    def _stiller(self, rate: float) -> Test:
        """Doppler is averaged until the threshold is clear of its own noise; else land would never pass it."""
        for size in _DOPPLER_WINDOWS:
            parts = self._sampled(lambda window, size=size: self._doppler(window, size))  # type: ignore[misc]
            samples = np.concatenate([part.ravel() for part in parts]).astype(np.float64)
            mean, deviation = float(np.nanmean(samples)), float(np.nanstd(samples))
            if size == 1:
                pixel_noise = float(np.median([np.nanstd(part) for part in parts]))
            # A Doppler window holds about 9 x 9 pixels, so a wider mean has that many fewer independent values.
            least, limit = (
                2.5 * pixel_noise / np.hypot(1, (size - 1) / 9),
                cfar.still_below(mean, deviation, rate),
            )
            if limit >= least:
                break
        else:
            if abs(mean) < 2 * least and not (self.scene.cross and self.scene.co):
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
        return Test(
            lambda window: 1 - abs(self._doppler(window, size)) / np.float32(max(limit, 1e-6)),
            {
                "distribution": "Gaussian",
                "false_alarm_rate": rate,
                "averaged_over": size,
                **_rounded(numbers),
            },
        )

    def _doppler(self, window: Window, size: int) -> Image:
        values = self.scene.doppler(window.grow(size // 2))
        assert values is not None
        return window_mean(values, size)

    def _sampled(self, quantity: Callable[[Window], Image]) -> list[Image]:
        parts = [
            part for part in self.scan.map(quantity, self.water, "Smooth water") if np.isfinite(part).any()
        ]
        if sum(np.isfinite(part).sum() for part in parts) < _LEAST_SAMPLES:
            raise InputError(
                f"The smooth water has under {_LEAST_SAMPLES} valid pixels; give a larger waterRegion."
            )
        return parts


def apply(tests: Sequence[Test], field: Array, scan: Scan) -> None:
    """Fill in a field."""

    def visit(window: Window) -> None:
        field[window.slices] = quantised(np.minimum.reduce([test.evidence(window) for test in tests]))

    list(scan.map(visit, Window(0, 0, *field.shape[::-1]).tiles(*TILE), "Threshold"))


def _rounded(numbers: dict[str, float]) -> Report:
    return {name: float(f"{value:.4g}") for name, value in numbers.items()}
