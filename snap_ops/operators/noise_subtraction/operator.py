"""The Noise-Vector-Subtraction operator."""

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
        "fitted finds the annotation's errors from the noise's pattern in the scene; envelope and envelope-max "
        "are the paper's equations 4 and 5; none trusts the annotation. seams only levels the steps between "
        "subswaths, as fitted does where there is no annotation.",
    )
    negative_values = p.choice(
        "negativeValues",
        "keep",
        ("keep", "clip"),
        "Pixels darker than the noise come out negative. Clipping them to 0 brightens dark water by decibels.",
    )
    output_noise = p.boolean("outputNoise", False, "Also write what was subtracted, as Noise_HV.")
    report_file = p.output_file("reportFile", "A JSON file for what was found, and how sure it is.")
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
        chosen = self.selected(self.source_bands, units.is_linear, "amplitude or linear intensity band")
        self._inputs: dict[str, Band] = {}
        self._noisy: dict[str, tuple[Backscatter, BandNoise]] = {}
        self._noise_names: dict[str, str] = {}
        self._noise_bands: list[Band] = []
        self._corrections: dict[str, Correction] = {}
        self._subtracted: dict[str, Pixels] = {}
        for band in units.one_per_channel(chosen):
            self._declare(band)
        # i and q keep their noise, and a later Calibration would prefer them to the denoised intensity.
        parts = [band for pair in complex_pairs(source) for band in (pair.i, pair.q)]
        bands = [
            *(
                Band(name, "intensity", band.description, shape=band.shape)
                for name, band in self._inputs.items()
            ),
            *self._noise_bands,
            *(
                band
                for band in source.bands
                if (not units.is_backscatter(band) or not units.polarisation(band)) and band not in parts
            ),
        ]
        removal = NoiseRemoval.FITTED if self.correction == "fitted" else NoiseRemoval.ANNOTATED
        unique = {band.name: band for band in reversed(bands)}
        return replace(
            source,
            bands=tuple(b for b in bands if unique[b.name] is b),
            metadata=with_noise_removal(source.metadata, removal),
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
            self._noise_bands.append(noise_band(band, name, self._noise_names))
            self._noise_names[self._noise_bands[-1].name] = name

    def inputs(self, name: str) -> Sequence[Band]:
        if self._levelling:
            return self._levelling.inputs(name)
        name = self._noise_names.get(name, name)
        return [self._inputs[each] for each in (name, self._guide(name)) if each]

    def _guide(self, name: str) -> str | None:
        """The cross-polarised band whose fit a co-polarised one starts from."""
        band = self._inputs[name]
        if self.correction != "fitted" or not units.is_co(band):
            return None
        alike = (
            other
            for other, each in self._inputs.items()
            if units.is_cross(each)
            and (units.quantity(each), units.swath(each), each.shape)
            == (units.quantity(band), units.swath(band), band.shape)
        )
        return next(alike, None)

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
        wanted = {self._noise_names.get(name, name) for name in names}
        report: Report = {"correction": self.correction}
        for name, (_, noise) in self._noisy.items():
            if name in wanted:
                correction = self._correction(name, scan)
                self._subtracted[name], report[name] = (
                    correction.applied_to(noise),
                    correction.report(noise.swaths),
                )
                if guide := self._guide(name):
                    report[name]["started_from"] = guide
        return report

    def _correction(self, name: str, scan: Scan) -> "Correction":
        from snap_ops.algorithms.noise.correction import Correction, NoisyBand

        source, noise = self._noisy[name]

        def read(window: Window) -> Image:
            return noise.calibrate(source.read(window), window)

        channel, place, guide = noise.annotation.channel, noise.annotation.place, self._guide(name)
        if channel.calibration is None:
            return Correction.none(len(noise.swaths), source.window)
        if name not in self._corrections:
            band = NoisyBand(name, source.window, read, noise.calibrated, channel.image.width / place.step_x)
            cross = self._correction(guide, scan) if guide else None
            self._corrections[name] = band.correction(self.correction, scan, cross)
        return self._corrections[name]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        if self._levelling:
            return self._levelling.compute(window, names)
        out = {}
        for name in {self._noise_names.get(name, name) for name in names}:
            observed, noise = self._noisy[name][0].read(window), self._subtracted[name](window)
            for noise_name in (key for key, owner in self._noise_names.items() if owner == name):
                out[noise_name] = np.where(np.isnan(observed), observed, noise)
            out[name] = np.subtract(observed, noise, out=noise)
            if self.negative_values == "clip":
                np.maximum(noise, 0, out=noise)
        return out
