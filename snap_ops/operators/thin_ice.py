"""The Fuzzy-Thin-Ice operator."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from snap_ops.algorithms.core import UNIT, Image, Parameter, Report, Scan, Window
from snap_ops.algorithms.ice.channel import IceChannel
from snap_ops.algorithms.ice.signatures import CALM, DEFORMED, PUBLISHED, YOUNG, Knowledge
from snap_ops.errors import InputError, listing
from snap_ops.formats.documents.reports import write_report
from snap_ops.formats.documents.signatures import as_document, read_signatures, write_signatures
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units, viewing
from snap_ops.product.band_noise import is_denoised
from snap_ops.product.ice_inputs import ice_band, ice_channel, mask_bands, partner_band, product_notices
from snap_ops.product.model import Band, ClassLabel, Product

if TYPE_CHECKING:
    from snap_ops.algorithms.ice.two_channels import TwoChannels

log = logging.getLogger(__name__)

ICE_CLASSES = (
    ClassLabel(0, "Open water", (16, 52, 110)),
    ClassLabel(1, "Thin ice", (72, 190, 206)),
    ClassLabel(2, "Thick ice", (245, 245, 245)),
)
CROSS_LEVELS_DB, CO_LEVELS_DB = (-35.0, -29.0, -21.0), (-25.0, -19.0, -13.0)
_DUAL_POL_ONLY = ("incidenceBand", "pixelSize", "trainingFile", "signatureFile", "signatureOutputFile")
_DUAL_POL_HALO = 16  # with EW's pixels; the analysis settles it


def _level(name: str, what: str, index: int) -> Parameter[float | None]:
    description = (
        f"About how bright {what} is expected to be in the source band; the scene decides the exact level. "
        f"Default: the signature's in dual-pol mode; else {CROSS_LEVELS_DB[index]:g}, or {CO_LEVELS_DB[index]:g} "
        "for HH and VV."
    )
    return p.real(name, None, description, minimum=-60, maximum=10, unit="dB")


class FuzzyThinIce(Operator):
    """Separates open water, thin ice and thick ice with a fuzzy network, and enhances the thin ice.

    It writes `Enhanced_HV`, `Ice_Membership` (0 to 2) and `Ice_Class` (0 water, 1 thin, 2 thick), and passes
    the source band on. The modes `auto` and `dual-pol` add `Ice_Confidence` (0 to 1). Land is left out: the
    source's `Land_Mask`, and the mask in the optional second source, whose bands are passed on too.
    """

    name = "Fuzzy-Thin-Ice"
    suffix = "Ice"
    labels = {
        "windowSize": "Window size (one channel only)",
        "waterLevel": "Expected backscatter of water",
        "thinIceLevel": "Expected backscatter of thin ice",
        "thickIceLevel": "Expected backscatter of thick ice",
        "region": "Open water to report on: x,y,width,height",
        "trainingFile": "Training polygons",
        "signatureFile": "Ice signatures to start from",
        "signatureOutputFile": "Save ice signatures as",
    }
    source_names = ("source", "mask")
    optional_sources = 1

    source_band = p.band(
        "sourceBand", "Calibrated backscatter, linear or dB. Default: the cross-polarised band."
    )
    mode = p.choice(
        "mode",
        "auto",
        ("auto", "dual-pol", "adaptive", "published"),
        "dual-pol tells wind from ice with both channels; adaptive finds three levels in one; published is the "
        "paper's network unchanged. auto is dual-pol where there are both channels, else adaptive.",
    )
    window_size = p.integer(
        "windowSize",
        9,
        "The side of the local mean, with one channel.",
        minimum=3,
        maximum=33,
        odd=True,
        unit="pixels",
    )
    water_level = _level("waterLevel", "open water", 0)
    thin_level = _level("thinIceLevel", "thin ice", 1)
    thick_level = _level("thickIceLevel", "thick ice", 2)
    unit = UNIT
    mask_band = p.text(
        "maskBand",
        None,
        "A band, of the second source if there is one, that is not 0 where pixels are to be left out. "
        "Default: the second source's Land_Mask, or its only band.",
    )
    region = p.region("region", "Open water for the report's statistics. Default: found in the scene.")
    report_file = p.output_file(
        "reportFile", "A JSON file for the factors, locations, class areas and statistics."
    )
    incidence_band = p.text(
        "incidenceBand",
        None,
        "A band of incidence angles. Default: the annotation, tie points, or a band whose name says so.",
    )
    pixel_size = p.real(
        "pixelSize",
        None,
        "On the ground. Default: from the geocoding.",
        minimum=0.1,
        maximum=20_000,
        unit="m",
    )
    training_file = p.input_file(
        "trainingFile",
        "Polygons to refit the signatures to, as GeoJSON or a shapefile, with an attribute class: water, "
        "thin ice or thick ice.",
    )
    signature_file = p.input_file(
        "signatureFile", "Signatures to start from. Default: published ones for winter."
    )
    signature_output = p.output_file("signatureOutputFile", "A JSON file for this scene's signatures.")

    def initialize(self) -> Product:
        self._band = ice_band(self.source, self.source_band, self.unit)
        self._partner = self._choose_partner()
        self._masks = mask_bands(self.sources, self.mask_band)
        self._incidence = viewing.find_incidence(self.source, self.incidence_band) if self._partner else None
        self._knowledge = self._given_knowledge()
        self._expected = self._expected_levels()
        self._region = self.region.inside(self.source.window) if self.region else None
        self.halo = (
            _DUAL_POL_HALO
            if self._partner
            else (1 if self.mode == "published" else 10) * (self.window_size // 2)
        )
        polarisation = units.polarisation(Band(self._band.name))
        own = [
            Band(f"Enhanced_{polarisation}".rstrip("_"), "intensity", "Backscatter times the ice membership"),
            Band("Ice_Membership", "membership", "0 open water, 1 thin ice, 2 thick ice"),
            Band("Ice_Class", "class", "The nearest class to the membership", ICE_CLASSES),
        ]
        if self.mode in ("auto", "dual-pol"):
            own.append(
                Band("Ice_Confidence", "confidence", "0 a guess, 1 a plain match with a measured level")
            )
        self._names = [band.name for band in own]
        if self._band.name in self._names:
            raise InputError(
                f"Band {self._band.name} is this operator's own result; choose the calibrated band."
            )
        second = [
            b for s in self.sources[1:] for b in s.bands if b.name not in (self._band.name, *self._names)
        ]
        land = [b for b in self.source.bands if b.is_land_mask and b.name not in (s.name for s in second)]
        return self.source.with_bands([units.on_scale(self._band, self.unit), *own, *second, *land])

    def _choose_partner(self) -> Band | None:
        """The other channel, if the mode is to use both."""
        band, other = self._band, partner_band(self.source, self._band, self.unit)
        if other and self.mode in ("auto", "dual-pol"):
            return other
        needing = (
            ["Mode dual-pol"] if self.mode == "dual-pol" else [n for n in _DUAL_POL_ONLY if self.values[n]]
        )
        if needing and other:
            raise InputError(f"{needing[0]} is for the mode dual-pol, but the mode is {self.mode}.")
        if needing:
            raise InputError(
                f"{needing[0]} needs HH and HV, or VV and VH, calibrated alike; beside {band.name} the product "
                f"has {listing(name for name in self.source.band_names if name != band.name)}."
            )
        return None

    def _given_knowledge(self) -> Knowledge:
        """The levels that the user expects replace those of the signatures."""
        given = read_signatures(self.signature_file) if self.signature_file else Knowledge(PUBLISHED)
        levels = {CALM: self.water_level, YOUNG: self.thin_level, DEFORMED: self.thick_level}
        key = "co" if units.is_co(self._band) else "cross"
        moved = {
            n: replace(given.start(n), **{key: level}) for n, level in levels.items() if level is not None
        }
        return replace(given, signatures={**given.signatures, **moved})

    def _expected_levels(self) -> list[float]:
        defaults = CO_LEVELS_DB if units.is_co(self._band) else CROSS_LEVELS_DB
        given = (self.water_level, self.thin_level, self.thick_level)
        levels = [default if level is None else level for level, default in zip(given, defaults, strict=True)]
        if not levels[0] < levels[1] < levels[2]:
            raise InputError(
                f"waterLevel, thinIceLevel and thickIceLevel must rise; they are {listing(levels)} dB."
            )
        return [10 ** (level / 10) for level in levels]

    def inputs(self, name: str) -> Sequence[Band]:
        angles = self.source.band(self._incidence.band) if self._incidence and self._incidence.band else None
        return [band for band in (self._band, self._partner, angles, *(b for _, b in self._masks)) if band]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.ice.brightness.one_channel import OneChannel
        from snap_ops.algorithms.ice.statistics import (
            class_areas,
            darkest_regions,
            open_water_statistics,
        )

        channel, notices = ice_channel(self.source, self._band, self.unit, self._masks), []
        if channel.noise and not is_denoised(self.source):
            notices.append(f"{self._band.name} still holds its thermal noise, which will pass for thin ice.")
        if not units.polarisation(self._band) and None in (
            self.water_level,
            self.thin_level,
            self.thick_level,
        ):
            notices.append(
                f"The polarisation of {self._band.name} is unknown, and is taken as HV or VH. "
                "If it is HH or VV, put that into the name of the band or its file: "
                "else water will pass for ice."
            )
        if self._partner and self.window_size != type(self).window_size.default:
            notices.append("windowSize is not used: the mode dual-pol sizes its windows in metres.")
        self._method: OneChannel | TwoChannels = (
            self._two_channels(channel, self._partner, scan)
            if self._partner
            else OneChannel(
                channel, scan, self.window_size, None if self.mode == "published" else self._expected
            )
        )
        method = self._method
        for notice in (notices := [*notices, *method.notices]):
            log.warning("%s", notice)
        regions = [self._region] if self._region else darkest_regions(method.dark_blocks, method.block)
        report = {
            "mode": "dual-pol" if self._partner else self.mode.replace("auto", "adaptive"),
            "band": self._band.name,
            **method.report,
            "class_areas": class_areas(
                self.source.window,
                viewing.pixel_area(self.source),
                method.maps,
                scan,
                exact=self.report_file is not None,
            ),
            "open_water": open_water_statistics(channel, regions, method.maps, given=bool(self.region)),
            "warnings": notices,
        }
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def _two_channels(self, shown: IceChannel, partner: Band, scan: Scan) -> "TwoChannels":
        from snap_ops.algorithms.ice.rules import RULE_BASES
        from snap_ops.algorithms.ice.two_channels import ProductFacts, TwoChannels
        from snap_ops.formats.cache.fuzzy_tables import rule_table

        source, other = self.source, ice_channel(self.source, partner, self.unit, self._masks)
        co, cross = (shown, other) if units.is_co(self._band) else (other, shown)
        facts = ProductFacts(
            units.polarisation(source.band(co.band)),
            self._incidence,
            self.pixel_size or viewing.pixel_metres(source),
            is_denoised(source),
            clean=any(step.parameters.get("correction") == "fitted" for step in source.history),
        )
        labels = None
        if self.training_file:
            from snap_ops.formats.vector.training_polygons import training_masks

            labels = partial(training_masks, self.training_file, source)
        tables = {rules: rule_table(rules) for rules in RULE_BASES}
        method = TwoChannels(co, cross, shown, scan, facts, self._knowledge, tables, labels)
        method.notices += product_notices(source, source.band(co.band), self._knowledge)
        method.report |= as_document(method.model.knowledge)
        self.halo = method.halo
        if self.signature_output:
            write_signatures(
                self.signature_output, method.model.knowledge, method.report["surfaces_measured"]
            )
        return method

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        bands = self._method.bands(window) if "Ice_Confidence" in self._names else self._method.maps(window)
        return dict(zip(self._names, bands, strict=True))
