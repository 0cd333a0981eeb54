"""The Noise-Vector-Subtraction operator."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.core import Backscatter, Image, Report, Scan, Window
from snap_ops.errors import InputError
from snap_ops.formats.documents.reports import write_report
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.annotation import annotated
from snap_ops.product.backscatter import open_backscatter
from snap_ops.product.band_noise import NOISE_SUBTRACTION, BandNoise, is_denoised, with_noise_flag
from snap_ops.product.model import Band, Product
from snap_ops.product.slc import complex_pairs

if TYPE_CHECKING:
    from snap_ops.algorithms.noise.correction import Correction


class NoiseVectorSubtraction(Operator):
    """Subtracts Sentinel-1's thermal noise, after correcting its annotated level from the scene.

    It takes calibrated bands and keeps their names, or digital numbers and writes `Intensity_HV`.
    """

    name = NOISE_SUBTRACTION
    suffix = "NVS"

    source_bands = p.bands("sourceBands", "The bands to denoise. Default: all backscatter.")
    correction = p.choice(
        "correction",
        "fitted",
        ("fitted", "envelope", "envelope-max", "none"),
        "fitted takes each subswath's scale and offset from the noise's pattern in the scene; envelope and "
        "envelope-max are the paper's equations 4 and 5; none trusts the annotation.",
    )
    negative_values = p.choice(
        "negativeValues",
        "keep",
        ("keep", "clip"),
        "Pixels darker than the noise come out negative. Clipping them to 0 brightens dark water by decibels.",
    )
    output_noise = p.boolean("outputNoise", False, "Also write what was subtracted, as Noise_HV.")
    report_file = p.output_file("reportFile", "A JSON file for the scales and offsets.")

    def initialize(self) -> Product:
        source = self.source
        if is_denoised(source):
            raise InputError(
                f"The thermal noise of {source.name} is already removed; it cannot be removed twice."
            )
        chosen = self.selected(self.source_bands, units.is_linear, "amplitude or linear intensity band")
        self._inputs: dict[str, Band] = {}
        self._noisy: dict[str, tuple[Backscatter, BandNoise]] = {}
        self._noise_names: dict[str, str] = {}
        self._corrections: dict[str, Correction] = {}
        for band in units.one_per_channel(chosen):
            self._declare(band)
        # i and q keep their noise, and a later Calibration would prefer them to the denoised intensity.
        parts = [band for pair in complex_pairs(source) for band in (pair.i, pair.q)]
        bands = [
            *(
                Band(name, "intensity", band.description, shape=band.shape)
                for name, band in self._inputs.items()
            ),
            *(
                Band(
                    name,
                    "intensity",
                    "The thermal noise that was subtracted",
                    shape=self._inputs[owner].shape,
                )
                for name, owner in self._noise_names.items()
            ),
            *(
                band
                for band in source.bands
                if (not units.is_backscatter(band) or not units.polarisation(band)) and band not in parts
            ),
        ]
        unique = {band.name: band for band in reversed(bands)}
        return replace(
            source,
            bands=tuple(b for b in bands if unique[b.name] is b),
            metadata=with_noise_flag(source.metadata, removed=True),
        )

    def _declare(self, band: Band) -> None:
        annotation, quantity, suffix = (
            annotated(self.source, band),
            units.quantity(band),
            units.channel_suffix(band),
        )
        annotation.channel.require("noise")
        if quantity or self.correction != "none":
            annotation.channel.require("calibration")
        name = band.name if quantity else f"Intensity{suffix}"
        self._inputs[name] = band
        self._noisy[name] = open_backscatter(self.source, band), BandNoise(annotation, quantity)
        if self.output_noise:
            self._noise_names[
                f"Noise_{name}" if f"Noise{suffix}" in self._noise_names else f"Noise{suffix}"
            ] = name

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._inputs[self._noise_names.get(name, name)]]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        wanted = {self._noise_names.get(name, name) for name in names}
        report: Report = {"correction": self.correction}
        for name, (source, noise) in self._noisy.items():
            if name in wanted:
                self._corrections[name] = self._correction(name, source, noise, scan)
                report[name] = self._corrections[name].report(noise.swaths)
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def _correction(self, name: str, source: Backscatter, noise: BandNoise, scan: Scan) -> "Correction":
        from snap_ops.algorithms.noise.correction import Correction, NoisyBand

        def read(window: Window) -> Image:
            return noise.calibrate(source.read(window), window)

        channel, place = noise.annotation.channel, noise.annotation.place
        if channel.calibration is None:
            return Correction.none(len(noise.swaths), source.window)
        band = NoisyBand(name, source.window, read, noise.calibrated, channel.image.width / place.step_x)
        return band.correction(self.correction, scan)

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        out = {}
        for name in {self._noise_names.get(name, name) for name in names}:
            source, annotated_noise = self._noisy[name]
            observed, noise = source.read(window), self._corrections[name].noise(annotated_noise, window)
            for noise_name in (key for key, owner in self._noise_names.items() if owner == name):
                out[noise_name] = np.where(np.isnan(observed), observed, noise)
            out[name] = np.subtract(observed, noise, out=noise)
            if self.negative_values == "clip":
                np.maximum(noise, 0, out=noise)
        return out
