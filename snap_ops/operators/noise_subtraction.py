"""The Noise-Vector-Subtraction operator."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator, Report
from snap_ops.operators.noise_correction import Correction, NoisyBand
from snap_ops.operators.report_file import write_report
from snap_ops.operators.scan import Scan
from snap_ops.product import power, units
from snap_ops.product.annotation import annotated, channels
from snap_ops.product.band_noise import NOISE_FLAG, BandNoise, is_denoised
from snap_ops.product.metadata import ORIGINAL, Element
from snap_ops.product.model import Band, Product
from snap_ops.product.slc import complex_pairs, power_reader
from snap_ops.product.window import Window


class NoiseVectorSubtraction(Operator):
    """Subtracts Sentinel-1's thermal noise, after correcting its annotated level from the scene.

    It takes calibrated bands and keeps their names, or digital numbers and writes `Intensity_HV`.
    """

    name = "Noise-Vector-Subtraction"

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
        chosen = self.selected(self.source_bands, _is_linear_power, "amplitude or linear intensity band")
        self._inputs: dict[str, Band] = {}
        self._noisy: dict[str, NoisyBand] = {}
        self._noise_names: dict[str, str] = {}
        self._corrections: dict[str, Correction] = {}
        for band in power.one_per_channel(chosen):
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
            source, bands=tuple(b for b in bands if unique[b.name] is b), metadata=_flagged(source)
        )

    def _declare(self, band: Band) -> None:
        annotation, quantity, suffix = (
            annotated(self.source, band),
            power.quantity(band),
            power.channel_suffix(band),
        )
        annotation.channel.require("noise")
        if quantity or self.correction != "none":
            annotation.channel.require("calibration")
        name = band.name if quantity else f"Intensity{suffix}"
        image = Window(0, 0, *(band.shape or self.source.window.shape)[::-1])
        self._inputs[name] = band
        self._noisy[name] = NoisyBand(
            name,
            image,
            power_reader(self.source, band, units.declared_scale(band) or "intensity"),
            BandNoise(annotation, quantity),
        )
        if self.output_noise:
            self._noise_names[
                f"Noise_{name}" if f"Noise{suffix}" in self._noise_names else f"Noise{suffix}"
            ] = name

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._inputs[self._noise_names.get(name, name)]]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        wanted = {self._noise_names.get(name, name) for name in names}
        report: Report = {"correction": self.correction}
        for name, band in self._noisy.items():
            if name in wanted:
                self._corrections[name] = band.correction(self.correction, scan)
                report[name] = self._corrections[name].report(band.noise.swaths)
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        out = {}
        for name in {self._noise_names.get(name, name) for name in names}:
            observed = self._noisy[name].read_power(window)
            noise = self._corrections[name].noise(self._noisy[name].noise, window)
            for noise_name in (key for key, owner in self._noise_names.items() if owner == name):
                out[noise_name] = np.where(np.isnan(observed), observed, noise)
            out[name] = np.subtract(observed, noise, out=noise)
            if self.negative_values == "clip":
                np.maximum(noise, 0, out=noise)
        return out


def _is_linear_power(band: Band) -> bool:
    return units.is_backscatter(band) and units.declared_scale(band) in ("amplitude", "intensity")


def _flagged(product: Product) -> Element:
    """Mark the annotation as SNAP does, so that its ThermalNoiseRemoval refuses the result too."""
    metadata = product.metadata
    where, _, flag = NOISE_FLAG.rpartition("/")
    for channel in channels(metadata):
        metadata = metadata.with_values(
            f"{ORIGINAL}/annotation/{channel.file_name}/product/{where}", **{flag: "true"}
        )
    return metadata
