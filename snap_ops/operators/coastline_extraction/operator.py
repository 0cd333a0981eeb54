"""The Coastline-Extraction operator."""

import logging
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.coast.agreement import agreement
from snap_ops.algorithms.coast.images import CoastImages
from snap_ops.algorithms.core import Array, Image, Report, Scan, Window
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.core.scales import UNIT
from snap_ops.algorithms.doppler import waves
from snap_ops.errors import InputError, listing
from snap_ops.formats.vector import geojson
from snap_ops.operators import parameters
from snap_ops.operators.coastline_extraction.inputs import CoastInputs
from snap_ops.operators.coastline_extraction.subswaths import Subswaths
from snap_ops.operators.contract import Operator
from snap_ops.operators.doppler_centroid import doppler_window_size, is_wave_height
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import located_lines
from snap_ops.product.model import LAND_CLASSES, Band, ClassLabel, Product
from snap_ops.product.overlays.layers import Feature, LayerContent, VectorLayer, line_style, with_layers
from snap_ops.product.slc import valid_columns

if TYPE_CHECKING:
    from snap_ops.algorithms.coast.survey import CoastSurvey

log = logging.getLogger(__name__)

METHODS = ("fused", "doppler", "correlation", "cross-pol", "co-pol")
_MASK = Band(
    "Land_Mask",
    "class",
    description="1 land, 0 sea",
    classes=LAND_CLASSES,
)
_LINE = Band(
    "Coastline",
    "class",
    description="Sobel edges of the land mask, on its land side",
    classes=(ClassLabel(0, "None", (255, 255, 255)), ClassLabel(1, "Coastline", (255, 59, 48))),
)
_WATER_SQUARES = 256  # the most squares of smooth water that a threshold is fitted on
_WATER_SIDE = 64  # pixels a side of the squares that waterRegion is cut into
_REFERENCE_SAMPLES = 10**6  # pixels that are compared with a reference on another grid


class CoastlineExtraction(Operator):
    """Finds the land mask and the coastline from Doppler and intensity, or from intensity alone.

    Several subswaths are decided one by one, and then joined as TOPSAR-Deburst joins them, with one coastline.
    A wave height from Doppler-Centroid becomes no-data on land, and wherever its window reaches land.
    """

    name = "Coastline-Extraction"
    suffix = "Coast"
    labels = {
        "landSigma0": "Darkest land",
        "dopplerLimit": "Most Doppler on land",
        "minimumArea": "Smallest island or lake",
        "falseAlarmRate": "False alarm rate (not fused)",
        "waterRegion": "Smooth water: x,y,width,height (not fused)",
        "intensityWindow": "Intensity window (not fused)",
        "vectorFile": "Coastline file (GeoJSON)",
        "quicklookFile": "Picture file (PNG)",
    }
    source_names = ("source", "reference")
    optional_sources = 1

    method = parameters.choice(
        "method",
        "fused",
        METHODS,
        "With fused, Doppler and intensity decide together. The others threshold one quantity.",
    )
    vector_file = parameters.output_file("vectorFile", "A GeoJSON file for the coastline.")
    picture_file = parameters.output_file("quicklookFile", "A PNG file of the coastline over the image.")
    area = parameters.integer(
        "minimumArea", 2500, "Smaller islands, ships and lakes are dropped.", minimum=0, unit="pixels"
    )
    doppler_band = parameters.band(
        "dopplerBand", "Default: the co-polarised Doppler, which noise dilutes least."
    )
    doppler_limit = parameters.real(
        "dopplerLimit", 25.0, "A surface with a larger Doppler is sea, however bright.", minimum=1, unit="Hz"
    )
    land_sigma0 = parameters.real(
        "landSigma0",
        None,
        "A surface with a lower cross-polarised sigma0 is sea or sea ice. Default: found from the scene.",
        minimum=-50,
        maximum=10,
        unit="dB",
    )
    rate = parameters.real(
        "falseAlarmRate",
        None,
        "Not for fused: the share of smooth water that passes as land. Default: 0.0228 for doppler, else 0.001.",
        minimum=1e-9,
        maximum=0.5,
    )
    water_region = parameters.region("waterRegion", "Not for fused: smooth water to fit on. Default: found.")
    size = parameters.integer(
        "intensityWindow",
        9,
        "Not for fused: the side of the sliding mean.",
        minimum=1,
        maximum=129,
        unit="pixels",
        odd=True,
    )
    reference_band = parameters.text(
        "referenceBand", None, "The reference's band, not 0 on land. Default: Land_Mask, or its only band."
    )
    unit = UNIT

    def initialize(self) -> Product:
        self._subswaths = Subswaths(self.source, self.doppler_band, self.unit)
        self._inputs = self._subswaths.whole
        self._scene = scene = self._inputs.product
        self._check_method()
        self._check_options()
        self._reference = self._find_reference() if len(self.sources) > 1 else None
        others = [
            band.computed() if self._subswaths.are_several or is_wave_height(band) else band
            for band in scene.bands
            if band not in self._inputs.bands
            and not units.is_backscatter(band)
            and band.name not in (_MASK.name, _LINE.name)
        ]
        self._wave_heights = {band.name for band in others if is_wave_height(band)}
        self._wave_reach = waves.reach(doppler_window_size(self.source)) if self._wave_heights else 0
        self._lines: list[Array] = []
        layers = with_layers(scene.layers, VectorLayer("coastline_vectors", scene.frame, self._line_layer))
        return replace(scene, bands=(_MASK, _LINE, *others), layers=layers)

    def _line_layer(self) -> LayerContent:
        import shapely

        in_product = map(self._inputs.deburst.product_positions, self._lines)
        features = [Feature(shapely.LineString(line), {"method": self.method}) for line in in_product]
        properties = {"description": "The coastline", "defaultCSS": line_style("#ff3b30", 1.5)}
        return LayerContent(features, {"method": "String"}, properties, "org.esa.snap.Coastline")

    def _check_method(self) -> None:
        inputs = self._inputs
        needs = {
            "doppler": (inputs.doppler_band, "a Doppler band, which Doppler-Centroid makes from an SLC"),
            "correlation": (inputs.co and inputs.cross, "both polarisations"),
            "cross-pol": (inputs.cross, "HV or VH"),
            "co-pol": (inputs.co, "HH or VV"),
        }
        if self.method in needs and not needs[self.method][0]:
            possible = ["fused", *(name for name, (present, _) in needs.items() if present)]
            raise InputError(
                f"The method {self.method} needs {needs[self.method][1]}; this product allows {listing(possible)}."
            )

    def _check_options(self) -> None:
        inputs = self._inputs
        source = self._scene
        if self.vector_file and inputs.geocoding is None:
            raise InputError(
                f"Product {source.name} has no geocoding, so leave the parameter vectorFile empty."
            )
        if self.water_region and self._subswaths.are_several:
            raise InputError("Parameter waterRegion is for one subswath; choose one with Subswath-Selection.")
        if self.water_region and not source.window.contains(self.water_region):
            size = f"{source.width} x {source.height}"
            raise InputError(f"Parameter waterRegion is {self.water_region}, which leaves the {size} image.")
        cross = self._subswaths.parts[0].cross
        if self.land_sigma0 is not None and cross and not cross.can_calibrate:
            raise InputError(
                f"Product {source.name} has no calibration, so leave the parameter landSigma0 empty."
            )

    def _find_reference(self) -> Band:
        reference = self.sources[1]
        if reference.window != self._scene.window and not (reference.geocoding and self._inputs.geocoding):
            raise InputError(
                f"The reference has {reference.width} x {reference.height} pixels; it needs the source's "
                f"{self._scene.width} x {self._scene.height}, or both need a geocoding."
            )
        default = reference.band_names[0] if len(reference.bands) == 1 else _MASK.name
        return reference.band(self.reference_band or default)

    def inputs(self, name: str) -> Sequence[Band]:
        if self._subswaths.are_several:
            return super().inputs(name)
        wave_height = self._scene.band(name) if name in self._wave_heights else None
        optional = (self._inputs.doppler_band, self._reference, wave_height)
        return [*self._inputs.bands, *filter(None, optional)]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.coast.field import drop_specks

        inputs = self._inputs
        if self.method == "fused" and not inputs.doppler_band:
            log.warning(
                "There is no Doppler band, so intensity alone decides: a bright sea can pass as land."
            )
        if self.land_sigma0 is not None and not inputs.cross:
            log.warning("There is no cross-polarised band, so landSigma0 is not used.")
        found, report = self._subswaths.decide_each(self._decide, self.method, scan)
        self._field = found.field
        drop_specks(self._field, self.area)
        report |= self._describe(found, report["method"], scan)
        if self._reference:
            report["agreement"] = self._agreement(self.sources[1], self._reference.name, scan)
        return report

    def _decide(self, inputs: CoastInputs, scan: Scan) -> tuple["CoastSurvey", Report]:
        """The evidence field of one subswath or image by the chosen method, and its report."""
        from snap_ops.algorithms.coast.survey import fused, survey

        images = inputs.images()
        found = survey(
            images, scan, self.doppler_limit, self.area, self.land_sigma0 if inputs.cross else None
        )
        if self.method != "fused":
            return found, {"method": self.method} | self._threshold(found, images, scan)
        fused(images, found, scan)
        return found, {"method": self.method, "deciding_band": inputs.deciding.band.name, **found.report}

    def _agreement(self, reference: Product, band: str, scan: Scan) -> Report:
        image = self._scene.window
        step = math.ceil(math.sqrt(image.width * image.height / _REFERENCE_SAMPLES))

        def pair(window: Window) -> tuple[Image, Image]:
            if reference.window == image:
                return self._mask(window), reference.read(band, window)
            return self._mask(window)[::step, ::step], self._inputs.resampled(reference, band, window, step)

        if shares := agreement(pair, image, scan):
            return shares
        raise InputError(f"The reference {reference.name} has no valid pixel inside the scene.")

    def _threshold(self, found: "CoastSurvey", images: CoastImages, scan: Scan) -> Report:
        """Fill in the survey's field with one of the paper's CFAR methods, and report the fit."""
        from snap_ops.algorithms.coast import thresholds
        from snap_ops.algorithms.coast.decision import smooth_water
        from snap_ops.algorithms.coast.field import SEA
        from snap_ops.algorithms.coast.survey import fused

        if self.water_region:
            water = self._inputs.deburst.covering(self.water_region).tiles(_WATER_SIDE, _WATER_SIDE)
            water = water[:: len(water) // _WATER_SQUARES + 1]
        else:
            corners, side = smooth_water(found.cells, found.level, _WATER_SQUARES)
            water = [Window(x, y, side, side) for x, y in corners]
        if not water:
            if (found.cells == SEA).any():
                log.warning(
                    "There is no smooth water to fit on, so the method fused is used; set waterRegion."
                )
            fused(images, found, scan)
            return {"method": "fused"}
        detectors = thresholds.CfarFit(images, scan, water, self.size).detectors(self.method, self.rate)
        thresholds.detect(list(detectors.values()), found.field, scan)
        report: Report = {"water_pixels": sum(square.width * square.height for square in water)}
        return report | {name: detector.report for name, detector in detectors.items()}

    def _describe(self, found: "CoastSurvey", method: str, scan: Scan) -> Report:
        """Trace the coast, write the side files, and say what the scene holds."""
        from snap_ops.algorithms.coast.lines import pixel_lines
        from snap_ops.report.coastline import draw_coastline, picture_levels

        inputs = self._inputs
        land, valid = _count_land(found.field)
        holds = _contents(land, valid)
        self._lines = lines = pixel_lines(found.field, scan) if 0 < land < valid else []
        if not 0 < land < valid:
            log.warning("The scene holds %s, so there is no coastline.", holds)
        report: Report = {
            "scene": holds,
            "land_share": round(land / max(valid, 1), 4),
            "lines": len(lines),
        }
        if inputs.geocoding:
            on_earth = located_lines(lines, inputs.geocoding)
            report["length_km"] = round(sum(map(geojson.length, on_earth)) / 1000, 3)
            if self.vector_file:
                geojson.write_lines(self.vector_file, on_earth, {"method": method})
        if self.picture_file:
            title = f"Coastline, {method}" if lines else f"No coastline: {holds}"
            level, step = picture_levels(inputs.images(), found.level, scan)
            draw_coastline(self.picture_file, level, step, lines, title, inputs.aspect)
        return report

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._band(name, window) for name in names}

    def _band(self, name: str, window: Window) -> Image:
        if name == _MASK.name:
            return self._mask(window)
        if name == _LINE.name:
            return self._edges(window)
        values = self._scene.read(name, window)
        if name in self._wave_heights:
            return np.where(self._waves_reach_land(window), np.float32(np.nan), values)
        return values

    def _mask(self, window: Window) -> Image:
        from snap_ops.algorithms.coast.field import land_mask

        rows = self._inputs.deburst.targets[window.slices[0]]
        return self._in_bursts(land_mask(self._field[rows, window.slices[1]]), window)

    def _edges(self, window: Window) -> Image:
        from snap_ops.algorithms.coast.field import sobel_edges

        field, rows = self._field_around(window, 1)
        return self._in_bursts(sobel_edges(field).take(rows, axis=0, mode="clip"), window)

    def _waves_reach_land(self, window: Window) -> Array:
        """Where the window from which a wave height is estimated holds any land."""
        reach = self._wave_reach
        field, rows = self._field_around(window, reach)
        return dilate(field > 0, reach)[reach:-reach, reach:-reach].take(rows, axis=0, mode="clip")

    def _field_around(self, window: Window, margin: int) -> tuple[Array, Array]:
        """The evidence field, whose bursts are joined, under a window of the product and in a margin around it.

        The second array gives, for each row of the window, its row in that field once the margin is cut off.
        """
        from snap_ops.algorithms.coast.field import NO_DATA

        deburst = self._inputs.deburst
        part = deburst.covering(window)
        grown = part.grow(margin)
        inside = grown.intersect(deburst.window)
        field = np.full(grown.shape, NO_DATA, np.int8)
        field[inside.slices_in(grown)] = self._field[inside.slices]
        return field, deburst.targets[window.slices[0]] - part.y

    def _in_bursts(self, values: Array, window: Window) -> Image:
        """Set to no-data, in place, the pixels that the joined image covers but their own burst does not."""
        first, last = valid_columns(window, self._inputs.deciding.annotation)
        for y in np.flatnonzero((first > 0) | (last < window.width - 1)):
            values[y, : first[y]] = values[y, last[y] + 1 :] = np.nan
        return values


def _count_land(field: Array) -> tuple[int, int]:
    """The numbers of land pixels and of valid pixels. They are counted row by row, to save memory."""
    from snap_ops.algorithms.coast.field import NO_DATA

    land = sum(int(np.count_nonzero(row > 0)) for row in field)
    valid = sum(int(np.count_nonzero(row != NO_DATA)) for row in field)
    return land, valid


def _contents(land: int, valid: int) -> str:
    """What a scene with so many land pixels and valid pixels holds, in the words of the report."""
    if not valid:
        return "no data"
    if not land:
        return "no land"
    return "no sea" if land == valid else "land and sea"
