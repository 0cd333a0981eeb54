"""The Fuzzy-Thin-Ice operator."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.sea_ice.signatures import CALM, DEFORMED, PUBLISHED, YOUNG, Knowledge
from snap_ops.errors import InputError, listing
from snap_ops.formats.signatures import read_signatures, write_signatures
from snap_ops.operators import parameters as p
from snap_ops.operators import viewing
from snap_ops.operators.contract import Operator, Report
from snap_ops.operators.ice.channel import IceChannel
from snap_ops.operators.report_file import write_report
from snap_ops.operators.scan import Scan
from snap_ops.product import power, units
from snap_ops.product.annotation import channels
from snap_ops.product.band_noise import is_denoised
from snap_ops.product.model import LAND_MASK, Band, ClassLabel, Product
from snap_ops.product.window import Window

if TYPE_CHECKING:
    from snap_ops.operators.ice.two_channels import TwoChannels

log = logging.getLogger(__name__)

ICE_CLASSES = (
    ClassLabel(0, "Open water", (16, 52, 110)),
    ClassLabel(1, "Thin ice", (72, 190, 206)),
    ClassLabel(2, "Thick ice", (245, 245, 245)),
)
CROSS_LEVELS_DB, CO_LEVELS_DB = (-35.0, -29.0, -21.0), (-25.0, -19.0, -13.0)
_PARTNERS = {"HH": "HV", "HV": "HH", "VV": "VH", "VH": "VV"}
_DUAL_POL_ONLY = ("incidenceBand", "pixelSize", "trainingFile", "signatureFile", "signatureOutputFile")
_DUAL_POL_HALO = 16  # with EW's pixels; the analysis settles it


def _level(name: str, what: str, index: int) -> p.Parameter[float | None]:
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
    unit = p.choice(
        "unit", None, ("amplitude", "intensity", "dB"), "What the pixels are. Default: what the band says."
    )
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
        self._band = self._choose_band()
        self._partner = self._choose_partner()
        land = [band for band in self.source.bands if band.name == LAND_MASK]
        self._masks = [(self.source, band) for band in land]
        if (mask := self._choose_mask()) and mask not in land:
            self._masks.append((self.sources[-1], mask))
        self._incidence = viewing.find_incidence(self.source, self.incidence_band) if self._partner else None
        self._knowledge = self._given_knowledge()
        self._expected = self._expected_levels()
        if self.region and self.region.intersect(self.source.window).is_empty:
            raise InputError(
                f"The region {self.region} lies outside the {self.source.width} x {self.source.height} image."
            )
        self.halo = (
            _DUAL_POL_HALO
            if self._partner
            else (1 if self.mode == "published" else 10) * (self.window_size // 2)
        )
        polarisation = units.polarisation(self._band)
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
        land = [] if any(band.name == LAND_MASK for band in second) else land
        return self.source.with_bands([self._band, *own, *second, *land])

    def _choose_band(self) -> Band:
        source = self.source
        if self.source_band:
            band = source.band(self.source_band)
        else:
            bands = power.one_per_channel([band for band in source.bands if units.is_backscatter(band)])
            cross = [band for band in bands if units.polarisation(band) in units.CROSS_POLARISATIONS]
            others = [band for band in source.bands if band.name != LAND_MASK]
            if not cross and len(others) != 1:
                raise InputError(
                    f"There is no HV or VH band; set sourceBand to one of {listing(b.name for b in others)}."
                )
            band = min(cross or others, key=lambda band: power.quantity(band) != "sigma0")
        if band.classes or not (self.unit or units.is_backscatter(band)):
            raise InputError(
                f"Band {band.name} is not backscatter; the product has {listing(source.band_names)}."
            )
        if self._is_raw(band):
            raise InputError(
                f"Band {band.name} is not calibrated; run Calibration first, as the graph thin_ice does."
            )
        return band

    def _choose_partner(self) -> Band | None:
        """The other channel, if the mode is to use both."""
        band, wanted = self._band, _PARTNERS.get(units.polarisation(self._band))
        others = [
            other
            for other in power.one_per_channel([b for b in self.source.bands if self._is_like_source(b)])
            if units.polarisation(other) == wanted
        ]
        if others and self.mode in ("auto", "dual-pol"):
            return others[0]
        needing = (
            ["Mode dual-pol"] if self.mode == "dual-pol" else [n for n in _DUAL_POL_ONLY if self.values[n]]
        )
        if needing and others:
            raise InputError(f"{needing[0]} is for the mode dual-pol, but the mode is {self.mode}.")
        if needing:
            raise InputError(
                f"{needing[0]} needs HH and HV, or VV and VH, calibrated alike; beside {band.name} the product "
                f"has {listing(name for name in self.source.band_names if name != band.name)}."
            )
        return None

    def _is_like_source(self, band: Band) -> bool:
        kinds = [(power.quantity(each), units.swath(each)) for each in (band, self._band)]
        is_usable = (
            not band.classes and not self._is_raw(band) and bool(self.unit or units.is_backscatter(band))
        )
        return is_usable and kinds[0] == kinds[1]

    def _is_raw(self, band: Band) -> bool:
        return bool(channels(self.source.metadata)) and band.name.lower().startswith(
            ("amplitude_", "intensity_")
        )

    def _choose_mask(self) -> Band | None:
        masks = self.sources[-1]
        if len(self.sources) == 1 and not self.mask_band:
            return None
        if masks.window != self.source.window:
            raise InputError(
                f"The mask has {masks.window[2:]} pixels, but the source has {self.source.window[2:]}."
            )
        return masks.band(self.mask_band or (masks.band_names[0] if len(masks.bands) == 1 else LAND_MASK))

    @property
    def _is_co_polarised(self) -> bool:
        return units.polarisation(self._band) in ("HH", "VV")

    def _given_knowledge(self) -> Knowledge:
        """The levels that the user expects replace those of the signatures."""
        given = read_signatures(self.signature_file) if self.signature_file else Knowledge(PUBLISHED)
        levels = {CALM: self.water_level, YOUNG: self.thin_level, DEFORMED: self.thick_level}
        key = "co" if self._is_co_polarised else "cross"
        moved = {
            n: replace(given.start(n), **{key: level}) for n, level in levels.items() if level is not None
        }
        return replace(given, signatures={**given.signatures, **moved})

    def _expected_levels(self) -> list[float]:
        defaults = CO_LEVELS_DB if self._is_co_polarised else CROSS_LEVELS_DB
        given = (self.water_level, self.thin_level, self.thick_level)
        levels = [default if level is None else level for level, default in zip(given, defaults, strict=True)]
        if not levels[0] < levels[1] < levels[2]:
            raise InputError(
                f"waterLevel, thinIceLevel and thickIceLevel must rise; they are {listing(levels)} dB."
            )
        return [10 ** (level / 10) for level in levels]

    def inputs(self, name: str) -> Sequence[Band]:
        angles = self._incidence.band if self._incidence else None
        return [band for band in (self._band, self._partner, angles, *(b for _, b in self._masks)) if band]

    def _left_out(self, window: Window) -> Array:
        left_out = np.zeros(window.shape, bool)
        for product, band in self._masks:
            values = product.read(band.name, window)
            left_out |= (values > 0) | (values < 0)
        return left_out

    def _channel(self, band: Band) -> IceChannel:
        given: Mapping[str | None, units.Scale] = {
            "amplitude": "amplitude",
            "intensity": "intensity",
            "dB": "dB",
        }
        scale = given.get(self.unit) or units.find_scale(self.source, band, calibrated=True)
        return IceChannel(self.source, band, scale, self._left_out)

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.operators.ice.one_channel import OneChannel
        from snap_ops.operators.ice.report import class_areas, darkest_regions, open_water_statistics

        channel, notices = self._channel(self._band), []
        if channel.noise and not is_denoised(self.source):
            notices.append(f"{self._band.name} still holds its thermal noise, which will pass for thin ice.")
        if self._partner and self.window_size != type(self).window_size.default:
            notices.append("windowSize is not used: the mode dual-pol sizes its windows in metres.")
        self._method: OneChannel | TwoChannels = (
            self._two_channels(channel, self._channel(self._partner), scan)
            if self._partner
            else OneChannel(
                channel, scan, self.window_size, None if self.mode == "published" else self._expected
            )
        )
        method = self._method
        for notice in (notices := [*notices, *method.notices]):
            log.warning("%s", notice)
        regions = [self.region] if self.region else darkest_regions(method.dark_blocks, method.block)
        report = {
            "mode": "dual-pol" if self._partner else self.mode.replace("auto", "adaptive"),
            "band": self._band.name,
            **method.report,
            "class_areas": class_areas(self.source, method.maps, scan, exact=self.report_file is not None),
            "open_water": open_water_statistics(channel, regions, method.maps, given=bool(self.region)),
            "warnings": notices,
        }
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def _two_channels(self, shown: IceChannel, other: IceChannel, scan: Scan) -> "TwoChannels":
        from snap_ops.operators.ice.two_channels import Settings, TwoChannels

        co, cross = (shown, other) if self._is_co_polarised else (other, shown)
        settings = Settings(self._knowledge, self._incidence, self.pixel_size, self.training_file)
        method = TwoChannels(co, cross, shown, scan, settings)
        self.halo = method.halo
        if self.signature_output:
            write_signatures(
                self.signature_output, method.model.knowledge, method.report["surfaces_measured"]
            )
        return method

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        bands = self._method.bands(window, confidence="Ice_Confidence" in self._names)
        return dict(zip(self._names, bands, strict=True))
