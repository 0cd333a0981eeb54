"""The Fuzzy-Thin-Ice operator, which connects a product to the classifiers in `algorithms.ice`."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from snap_ops.algorithms.core import UNIT, Image, Parameter, Report, Scan, Window
from snap_ops.algorithms.ice.channel import IceChannel
from snap_ops.algorithms.ice.signatures import CALM, DEFORMED, PUBLISHED, YOUNG, SignatureSet
from snap_ops.algorithms.noise.removal import NoiseRemoval
from snap_ops.errors import InputError, listing
from snap_ops.formats.documents.reports import write_report
from snap_ops.formats.documents.signatures import as_document, read_signatures, write_signatures
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.operators.thin_ice.inputs import (
    ice_band,
    ice_channel,
    mask_bands,
    partner_band,
    product_notices,
)
from snap_ops.product import units
from snap_ops.product.geometry import viewing
from snap_ops.product.model import Band, ClassLabel, Product
from snap_ops.product.overlays.drawn import drawn_polygons, named_layers
from snap_ops.product.overlays.layers import VectorLayer, with_layers
from snap_ops.product.sentinel1.annotation import check_annotation_kept
from snap_ops.product.sentinel1.band_noise import is_denoised, noise_removal
from snap_ops.product.times import with_time_of

if TYPE_CHECKING:
    from snap_ops.algorithms.ice.method import IceMethod

log = logging.getLogger(__name__)

ICE_CLASSES = (
    ClassLabel(0, "Open water", (16, 52, 110)),
    ClassLabel(1, "Thin ice", (72, 190, 206)),
    ClassLabel(2, "Thick ice", (245, 245, 245)),
)
# The backscatter that the mode adaptive expects of water, thin ice and thick ice.
CROSS_LEVELS_DB = (-35.0, -29.0, -21.0)
CO_LEVELS_DB = (-25.0, -19.0, -13.0)
_BRIGHTNESS_MODES = ("adaptive", "published")
_NOT_FOR_BRIGHTNESS = (
    "incidenceBand", "pixelSize", "trainingFile", "signatureFile", "signatureOutputFile", "priorFile",
    "trainingGeometry",
)  # fmt: skip
_USUAL_HALO = 16  # pixels, as for EW; `analyse` sets the true halo once the pixel size is known


def _level(name: str, what: str, index: int) -> Parameter[float | None]:
    """The parameter for the expected backscatter of the class with the given `index`."""
    description = (
        f"The approximate backscatter of {what} in the source band. The exact level is fitted to the scene. "
        f"Default: that of the signature. In the mode adaptive it is {CROSS_LEVELS_DB[index]:g} for HV and VH, and "
        f"{CO_LEVELS_DB[index]:g} for HH and VV."
    )
    return p.real(name, None, description, minimum=-60, maximum=10, unit="dB")


class FuzzyThinIce(Operator):
    """Separates open water, thin ice and thick ice with a fuzzy network, and enhances the thin ice.

    It writes `Enhanced_HV`, `Ice_Membership` (0 to 2) and `Ice_Class` (0 water, 1 thin, 2 thick), and passes
    the source band on. The modes `auto` and `dual-pol` add `Ice_Confidence` (water against ice) and
    `Type_Confidence` (thin against thick), each from 0 to 1. Land is left out: the source's `Land_Mask`, and the
    mask in the optional second source, whose bands are passed on too.
    """

    name = "Fuzzy-Thin-Ice"
    suffix = "Ice"
    labels = {
        "windowSize": "Window size (adaptive and published)",
        "waterLevel": "Expected backscatter of water",
        "thinIceLevel": "Expected backscatter of thin ice",
        "thickIceLevel": "Expected backscatter of thick ice",
        "region": "Open water to report on: x,y,width,height",
        "priorFile": "Prior ice concentration",
        "trainingFile": "Training polygons",
        "trainingGeometry": "Drawn training areas",
        "signatureFile": "Ice signatures to start from",
        "signatureOutputFile": "Save ice signatures as",
    }
    shown_first = ("priorFile", "trainingGeometry", "trainingFile", "mode", "sourceBand", "reportFile")
    source_names = ("source", "mask")
    optional_sources = 1

    source_band = p.band(
        "sourceBand", "Calibrated backscatter, linear or dB. Default: the cross-polarised band."
    )
    mode = p.choice(
        "mode",
        "auto",
        ("auto", "dual-pol", "adaptive", "published"),
        "auto separates a windy sea from ice with one channel or both. dual-pol does the same, but requires both. "
        "adaptive fits three levels of brightness to one channel, and published is the paper's fuzzy network.",
    )
    window_size = p.integer(
        "windowSize",
        9,
        "The side of the local mean, in the modes adaptive and published.",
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
        "The side of a pixel on the ground. Default: from the geocoding.",
        minimum=0.1,
        maximum=20_000,
        unit="m",
    )
    training_file = p.input_file(
        "trainingFile",
        "Polygons to refit the signatures to, as a GeoPackage, a shapefile, GeoJSON, KML or FlatGeobuf, with an "
        "attribute class: water, thin ice or thick ice.",
    )
    signature_file = p.input_file(
        "signatureFile", "Signatures to start from. Default: published ones for winter."
    )
    signature_output = p.output_file("signatureOutputFile", "A JSON file for this scene's signatures.")
    prior_file = replace(
        p.input_file(
            "priorFile",
            "A recent map of ice concentration, which decides where the radar is ambiguous: a radiometer's raster, "
            "an earlier snap-ops chart or a SIGRID-3 chart. From a folder, the file nearest in time is taken.",
        ),
        added=True,
        or_folder=True,
    )
    training_geometry = p.layers(
        "trainingGeometry",
        "Vector layers, drawn in SNAP, to refit the signatures to. Each is named after its class: water, thin_ice "
        "or thick_ice.",
    )

    def initialize(self) -> Product:
        self._band = ice_band(self.source, self.source_band, self.unit)
        self._by_brightness = self.mode in _BRIGHTNESS_MODES
        self._partner = self._choose_partner()
        if not self._by_brightness and noise_removal(self.source) is NoiseRemoval.NONE:
            check_annotation_kept(self.source)
        self._training_layers = named_layers(self.source.layers, self.training_geometry, "trainingGeometry")
        self._masks = mask_bands(self.sources, self.mask_band)
        self._incidence = None
        if not self._by_brightness:
            self._incidence = viewing.find_incidence(self.source, self.incidence_band)
        self._knowledge = self._given_knowledge()
        self._expected = self._expected_levels()
        self._region = self.region.inside(self.source.window) if self.region else None
        self.halo = _USUAL_HALO
        if self._by_brightness:
            half_windows = 1 if self.mode == "published" else 10
            self.halo = half_windows * (self.window_size // 2)
        own = self._own_bands()
        self._names = [band.name for band in own]
        if self._band.name in self._names:
            raise InputError(
                f"Band {self._band.name} is this operator's own result; choose the calibrated band."
            )
        layers = with_layers(self._second_layers(), *self.source.layers)
        bands = (units.on_scale(self._band, self.unit), *own, *self._passed_on_bands())
        return replace(self._dated, bands=bands, layers=layers)

    def _own_bands(self) -> list[Band]:
        """The bands that the classifier computes, in the order in which it returns them."""
        polarisation = units.polarisation(Band(self._band.name))
        own = [
            Band(f"Enhanced_{polarisation}".rstrip("_"), "intensity", "Backscatter times the ice membership"),
            Band("Ice_Membership", "membership", "0 open water, 1 thin ice, 2 thick ice"),
            Band("Ice_Class", "class", "The nearest class to the membership", ICE_CLASSES),
        ]
        if not self._by_brightness:
            own += [
                Band("Ice_Confidence", "confidence", "Of water against ice: 0 a guess, 1 certain"),
                Band(
                    "Type_Confidence",
                    "confidence",
                    "Of thin against thick ice: 0 a guess or water, 1 certain",
                ),
            ]
        return own

    def _passed_on_bands(self) -> list[Band]:
        """The bands of the second source, and the first source's land mask unless the second replaces it."""
        taken = (self._band.name, *self._names)
        second = [band for source in self.sources[1:] for band in source.bands if band.name not in taken]
        second_names = [band.name for band in second]
        land = [band for band in self.source.bands if band.is_land_mask and band.name not in second_names]
        return [*second, *land]

    def _second_layers(self) -> list[VectorLayer]:
        """The vector layers of the second source, such as a coastline. Both sources share one pixel grid."""
        return [
            replace(layer, frame=self.source.frame) if layer.frame == second.frame else layer
            for second in self.sources[1:]
            for layer in second.layers
        ]

    @property
    def _dated(self) -> Product:
        """The source with the acquisition time of the band that is classified, which matters in a stack of dates."""
        return replace(self.source, metadata=with_time_of(self.source.metadata, self._band.name))

    def _choose_partner(self) -> Band | None:
        """The other channel, if the mode uses both. This also refuses parameters that the mode cannot use."""
        if self._by_brightness:
            for name in _NOT_FOR_BRIGHTNESS:
                if self.values[name]:
                    raise InputError(f"{name} is for the mode dual-pol or auto, but the mode is {self.mode}.")
            return None
        other = partner_band(self.source, self._band, self.unit)
        if not other and self.mode == "dual-pol":
            others = listing(name for name in self.source.band_names if name != self._band.name)
            raise InputError(
                f"Mode dual-pol needs HH and HV, or VV and VH, calibrated alike; beside {self._band.name} the "
                f"product has {others}."
            )
        return other

    def _given_knowledge(self) -> SignatureSet:
        """The signatures to start from: a file's or the published ones, with any levels that the user has set."""
        given = read_signatures(self.signature_file) if self.signature_file else SignatureSet(PUBLISHED)
        levels = {CALM: self.water_level, YOUNG: self.thin_level, DEFORMED: self.thick_level}
        key = "co" if units.is_co(self._band) else "cross"
        signatures = dict(given.signatures)
        for name, level in levels.items():
            if level is not None:
                signatures[name] = replace(given.start(name), **{key: level})
        changed = frozenset(name for name, signature in signatures.items() if signature != PUBLISHED[name])
        return replace(given, signatures=signatures, user_supplied=changed)

    def _expected_levels(self) -> list[float]:
        """The linear power that the mode adaptive expects of each class. The user's levels are checked here."""
        is_co = units.is_co(self._band)
        given = (self.water_level, self.thin_level, self.thick_level)
        defaults = CO_LEVELS_DB if is_co else CROSS_LEVELS_DB
        levels = [default if level is None else level for level, default in zip(given, defaults, strict=True)]
        in_order = levels[0] < levels[1] < levels[2]
        if not in_order and not self._by_brightness:
            signatures = map(self._knowledge.start, (CALM, YOUNG, DEFORMED))
            levels = [signature.co if is_co else signature.cross for signature in signatures]
            # In HH and VV, young ice can be brighter than thick ice.
            in_order = levels[0] < min(levels[1:]) and (is_co or levels[1] < levels[2])
        if not in_order:
            raise InputError(
                f"waterLevel, thinIceLevel and thickIceLevel must rise; they are {listing(levels)} dB."
            )
        return [10 ** (level / 10) for level in levels]

    def inputs(self, name: str) -> Sequence[Band]:
        angles = self.source.band(self._incidence.band) if self._incidence and self._incidence.band else None
        masks = [band for _, band in self._masks]
        return [band for band in (self._band, self._partner, angles, *masks) if band]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.ice.brightness.one_channel import OneChannel
        from snap_ops.algorithms.ice.brightness.survey import IceMaps
        from snap_ops.algorithms.ice.statistics import (
            cached_if_small,
            class_areas,
            darkest_regions,
            no_open_water_notice,
            open_water_statistics,
        )

        channel = ice_channel(self.source, self._band, self.unit, self._masks)
        notices = self._input_notices(channel)
        self._method: OneChannel | IceMethod
        if self._by_brightness:
            levels = None if self.mode == "published" else self._expected
            self._method = OneChannel(channel, scan, self.window_size, levels)
        else:
            self._method = self._fit_classifier(channel, scan)
        method = self._method
        notices += method.notices
        for notice in notices:
            log.warning("%s", notice)
        self._bands = cached_if_small(self.source.window, method.bands, len(self._names), scan)

        def maps(window: Window) -> IceMaps:
            return IceMaps(*self._bands(window)[:3])

        pixel_area = viewing.pixel_area(self.source)
        areas = class_areas(self.source.window, pixel_area, maps, scan, exact=self.report_file is not None)
        has_region = bool(self.region)
        regions = [self._region] if self._region else darkest_regions(method.dark_blocks, method.block)
        open_water = open_water_statistics(channel, regions, maps, given=has_region)
        # The other modes search only the water that they found, so a scene of pack ice needs no further notice.
        if not open_water and (self._by_brightness or has_region):
            notices.append(no_open_water_notice(regions, given=has_region))
            log.warning("%s", notices[-1])
        report = {
            "mode": "dual-pol" if self._partner else self.mode.replace("auto", "single-pol"),
            "band": self._band.name,
            **method.report,
            "class_areas": areas,
            "open_water": open_water,
            "warnings": notices,
        }
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def _input_notices(self, channel: IceChannel) -> list[str]:
        """The notices about the source band and the parameters, which need no analysis of the scene."""
        notices = []
        if channel.noise and not is_denoised(self.source):
            notices.append(f"{self._band.name} still holds its thermal noise, which can pass for thin ice.")
        user_levels = (self.water_level, self.thin_level, self.thick_level)
        if not units.polarisation(self._band) and None in user_levels:
            notices.append(
                f"The polarisation of {self._band.name} is unknown, and is taken as HV or VH. "
                "If it is HH or VV, put that into the name of the band or its file: "
                "else water will pass for ice."
            )
        if not self._by_brightness and self.window_size != type(self).window_size.default:
            notices.append(f"windowSize is not used: the mode {self.mode} sizes its windows in metres.")
        return notices

    def _fit_classifier(self, primary: IceChannel, scan: Scan) -> "IceMethod":
        """Analyse the scene in the mode auto or dual-pol, and save its signatures if the user asked for that."""
        from snap_ops.algorithms.ice.method import IceInputs, IceMethod
        from snap_ops.algorithms.ice.rules import RULE_BASES
        from snap_ops.formats.cache.fuzzy_tables import rule_table

        source = self._dated
        secondary = ice_channel(source, self._partner, self.unit, self._masks) if self._partner else None
        inputs = IceInputs(
            primary=primary,
            secondary=secondary,
            primary_is_co=units.is_co(self._band),
            polarisation="VV" if units.polarisation(self._band) in ("VV", "VH") else "HH",
            incidence=self._incidence,
            pixel_metres=self.pixel_size or viewing.pixel_metres(source),
            noise_removal=noise_removal(source),
            knowledge=self._knowledge,
        )
        if self.training_file or self._training_layers:
            from snap_ops.formats.vector.training_polygons import training_masks

            drawn = drawn_polygons(self._training_layers, source.frame)
            inputs = replace(inputs, labels=partial(training_masks, self.training_file, source, drawn=drawn))
        if self.prior_file:
            from snap_ops.formats.prior.reader import open_prior

            inputs = replace(inputs, prior=open_prior(self.prior_file, source))
        method = IceMethod(inputs, {rules: rule_table(rules) for rules in RULE_BASES}, scan)
        method.notices += product_notices(source, self._band, inputs.polarisation, self._knowledge)
        method.report |= as_document(method.model.knowledge)
        self.halo = method.halo
        if self.signature_output:
            write_signatures(
                self.signature_output, method.model.knowledge, method.report["surfaces_measured"]
            )
        return method

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        bands = self._bands(window)
        return dict(zip(self._names, bands, strict=True))
