"""The Noise-Vector-Subtraction operator. `algorithms.noise` holds its methods."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.core import UNIT, Backscatter, Image, Pixels, Report, Scan, Window
from snap_ops.algorithms.noise.removal import NoiseRemoval
from snap_ops.errors import InputError
from snap_ops.formats.documents.reports import write_report
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.operators.noise_subtraction.seam_levelling import SeamLevelling
from snap_ops.product import units
from snap_ops.product.backscatter import open_backscatter
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import annotated, channels, check_annotation_kept
from snap_ops.product.sentinel1.band_noise import (
    NOISE_SUBTRACTION,
    BandNoise,
    is_denoised,
    noise_band,
    with_noise_removal,
)
from snap_ops.product.slc import complex_pairs

if TYPE_CHECKING:
    from snap_ops.algorithms.noise.correction import Correction

log = logging.getLogger(__name__)


class NoiseVectorSubtraction(Operator):
    """Subtracts Sentinel-1's thermal noise, after correcting its annotated level from the scene.

    It takes calibrated bands and keeps their names, or digital numbers and writes `Intensity_HV`.
    In a raster without annotation it finds the seams between subswaths and levels their steps.
    """

    name = NOISE_SUBTRACTION
    suffix = "NVS"

    source_bands = p.bands("sourceBands", "The bands to denoise. Default: all backscatter.")
    correction = p.choice(
        "correction",
        "fitted",
        ("fitted", "envelope", "envelope-max", "none", "seams"),
        "How the annotated noise is corrected. fitted estimates its errors from the noise's pattern in the scene. "
        "envelope and envelope-max scale it to the darkest parts of the image (equations 4 and 5 of Nazli and "
        "Yildirim). none subtracts it as it is. seams only levels the steps between subswaths, which fitted also "
        "does if there is no annotation.",
    )
    negative_values = p.choice(
        "negativeValues",
        "keep",
        ("keep", "clip"),
        "Pixels darker than the noise come out negative. Clipping them to 0 brightens dark water by decibels.",
    )
    output_noise = p.boolean("outputNoise", False, "Also write the subtracted noise, as Noise_HV.")
    report_file = p.output_file("reportFile", "A JSON file for the corrections and their standard errors.")
    unit = replace(UNIT, description=f"{UNIT.description} Only for levelling seams.", added=True)

    def initialize(self) -> Product:
        source = self.source
        self._levelling = None
        if is_denoised(source) and self.correction != "seams":
            raise InputError(
                f"The thermal noise of {source.name} is already removed; it cannot be removed twice. "
                "The correction seams levels any steps that are left."
            )
        if self.correction != "seams":
            check_annotation_kept(source, ", or choose the correction seams")
        if self.correction == "seams" or (self.correction == "fitted" and not channels(source.metadata)):
            clip = self.negative_values == "clip"
            self._levelling = SeamLevelling(
                source, self.source_bands, self.unit, noise=self.output_noise, clip=clip
            )
            return self._levelling.target
        return self._denoised_product()

    def _denoised_product(self) -> Product:
        """Declare the denoised bands, the noise bands, and the source's bands that pass through."""
        source = self.source
        chosen = self.selected(self.source_bands, units.is_linear, "amplitude or linear intensity band")
        self._inputs: dict[str, Band] = {}
        self._noisy: dict[str, tuple[Backscatter, BandNoise]] = {}
        self._image_of_noise: dict[str, str] = {}  # for each noise band, the name of its denoised band
        self._noise_bands: list[Band] = []
        self._corrections: dict[str, Correction] = {}
        self._subtracted: dict[str, Pixels] = {}
        for band in units.one_per_channel(chosen):
            self._declare(band)
        # i and q keep their noise, and a later Calibration would prefer them to the denoised intensity.
        complex_parts = [band for pair in complex_pairs(source) for band in (pair.i, pair.q)]
        denoised = [
            Band(name, "intensity", band.description, shape=band.shape) for name, band in self._inputs.items()
        ]
        passed_through = [
            band
            for band in source.bands
            if not (units.is_backscatter(band) and units.polarisation(band)) and band not in complex_parts
        ]
        by_name: dict[str, Band] = {}
        for band in (*denoised, *self._noise_bands, *passed_through):
            by_name.setdefault(band.name, band)
        removal = NoiseRemoval.FITTED if self.correction == "fitted" else NoiseRemoval.ANNOTATED
        return replace(
            source, bands=tuple(by_name.values()), metadata=with_noise_removal(source.metadata, removal)
        )

    def _declare(self, band: Band) -> None:
        """Check that a source band has the annotation that it needs, and register its outputs."""
        annotation = annotated(self.source, band)
        quantity = units.quantity(band)
        annotation.channel.require("noise")
        if quantity or self.correction != "none":
            annotation.channel.require("calibration")
        name = band.name if quantity else f"Intensity{units.channel_suffix(band)}"
        self._inputs[name] = band
        self._noisy[name] = open_backscatter(self.source, band), BandNoise(annotation, quantity)
        if self.output_noise:
            noise = noise_band(band, name, self._image_of_noise)
            self._noise_bands.append(noise)
            self._image_of_noise[noise.name] = name

    def inputs(self, name: str) -> Sequence[Band]:
        if self._levelling:
            return self._levelling.inputs(name)
        name = self._image_of_noise.get(name, name)
        return [self._inputs[each] for each in (name, self._cross_band(name)) if each]

    def _cross_band(self, name: str) -> str | None:
        """For a co-polarised band, the name of the cross-polarised band from whose fit it starts, if any."""
        band = self._inputs[name]
        if self.correction != "fitted" or not units.is_co(band):
            return None
        wanted = (units.quantity(band), units.swath(band), band.shape)
        for other_name, other in self._inputs.items():
            if units.is_cross(other) and (units.quantity(other), units.swath(other), other.shape) == wanted:
                return other_name
        return None

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        if self._levelling and self.correction != "seams":
            log.warning(
                "%s has no noise annotation, so only seams can be levelled. To remove all the noise, start from the "
                "SAFE product, and set copyMetadata to true in any Subset.",
                self.source.name,
            )
        report = self._levelling.analyse(scan, names) if self._levelling else self._fit(scan, names)
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def _fit(self, scan: Scan, names: Collection[str]) -> Report:
        """Find the correction of each band that is needed for the outputs `names`."""
        wanted = {self._image_of_noise.get(name, name) for name in names}
        report: Report = {"correction": self.correction}
        for name, (_, noise) in self._noisy.items():
            if name in wanted:
                correction = self._correction(name, scan)
                self._subtracted[name] = correction.applied_to(noise)
                report[name] = correction.report(noise.swaths)
                if cross_name := self._cross_band(name):
                    report[name]["started_from"] = cross_name
        return report

    def _correction(self, name: str, scan: Scan) -> "Correction":
        """The correction of one band. It is kept, because a co-polarised band needs that of the other too."""
        from snap_ops.algorithms.noise.correction import Correction, NoisyBand

        source, noise = self._noisy[name]

        def read(window: Window) -> Image:
            return noise.calibrate(source.read(window), window)

        channel = noise.annotation.channel
        if channel.calibration is None:
            return Correction.none(len(noise.swaths), source.window)
        if name not in self._corrections:
            full_width = channel.image.width / noise.annotation.place.step_x
            band = NoisyBand(name, source.window, read, noise.calibrated, full_width)
            cross_name = self._cross_band(name)
            cross = self._correction(cross_name, scan) if cross_name else None
            self._corrections[name] = band.correction(self.correction, scan, cross)
        return self._corrections[name]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        if self._levelling:
            return self._levelling.compute(window, names)
        out = {}
        for name in {self._image_of_noise.get(name, name) for name in names}:
            source, _ = self._noisy[name]
            observed = source.read(window)
            noise = self._subtracted[name](window)
            for noise_name, image_name in self._image_of_noise.items():
                if image_name == name:
                    out[noise_name] = np.where(np.isnan(observed), observed, noise)
            denoised = np.subtract(observed, noise, out=noise)
            if self.negative_values == "clip":
                np.maximum(denoised, 0, out=denoised)
            out[name] = denoised
        return out
