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
from snap_ops.algorithms.core.scales import UNIT
from snap_ops.errors import InputError, listing
from snap_ops.formats.safe.split import each_swath, swaths_of
from snap_ops.formats.vector import geojson
from snap_ops.operators import parameters
from snap_ops.operators.coastline_extraction.inputs import CoastInputs
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import located_lines
from snap_ops.product.model import LAND_CLASSES, Band, ClassLabel, Product
from snap_ops.product.overlays.layers import Feature, LayerContent, VectorLayer, line_style, with_layers
from snap_ops.product.sentinel1.mosaic import Mosaic, as_alone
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
_WATER_SQUARES, _WATER_SIDE = 256, 64
_REFERENCE_SAMPLES = 10**6  # of a reference on another grid


class CoastlineExtraction(Operator):
    """Finds the land mask and the coastline from Doppler and intensity, or from intensity alone.

    Several subswaths are decided one by one, and then joined as TOPSAR-Deburst joins them, with one coastline.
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
        "dopplerLimit", 25.0, "What has more Doppler than this is sea, however bright.", minimum=1, unit="Hz"
    )
    land_sigma0 = parameters.real(
        "landSigma0",
        None,
        "What has less cross-polarised sigma0 than this is sea or sea ice. Default: found from the scene.",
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
        swaths = each_swath(self.source)
        self._mosaic = Mosaic(swaths) if len(swaths) > 1 else None
        self._scene = scene = self._mosaic.product(self.source) if self._mosaic else self.source
        self._inputs = CoastInputs(scene, self.doppler_band, self.unit)
        self._parts = (
            [CoastInputs(as_alone(s), self.doppler_band, self.unit) for s in swaths]
            if self._mosaic
            else [self._inputs]
        )
        self._check_method()
        self._check_options()
        self._reference = self._find_reference() if len(self.sources) > 1 else None
        others = [
            band.computed() if self._mosaic else band
            for band in scene.bands
            if band not in self._inputs.bands
            and not units.is_backscatter(band)
            and band.name not in (_MASK.name, _LINE.name)
        ]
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
        inputs, source = self._inputs, self._scene
        if self.vector_file and inputs.geocoding is None:
            raise InputError(
                f"Product {source.name} has no geocoding, so leave the parameter vectorFile empty."
            )
        if self.water_region and self._mosaic:
            raise InputError("Parameter waterRegion is for one subswath; choose one with Subswath-Selection.")
        if self.water_region and not source.window.contains(self.water_region):
            size = f"{source.width} x {source.height}"
            raise InputError(f"Parameter waterRegion is {self.water_region}, which leaves the {size} image.")
        if self.land_sigma0 is not None and (cross := self._parts[0].cross) and not cross.can_calibrate:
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
        only = reference.band_names[0] if len(reference.bands) == 1 else _MASK.name
        return reference.band(self.reference_band or only)

    def inputs(self, name: str) -> Sequence[Band]:
        if self._mosaic:
            return super().inputs(name)
        return [*self._inputs.bands, *filter(None, (self._inputs.doppler_band, self._reference))]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.coast.field import drop_specks
        from snap_ops.algorithms.coast.joining import joined_survey

        inputs = self._inputs
        if self.method == "fused" and not inputs.doppler_band:
            log.warning(
                "There is no Doppler band, so intensity alone decides: a bright sea can pass as land."
            )
        if self.land_sigma0 is not None and not inputs.cross:
            log.warning("There is no cross-polarised band, so landSigma0 is not used.")
        decided = [self._decide(part, scan) for part in self._parts]
        found, report = decided[0]
        if self._mosaic:
            parts = [(own, part.deburst.targets) for (own, _), part in zip(decided, self._parts, strict=True)]
            found = joined_survey(parts, self._mosaic.read, self._mosaic.window, scan)
            report = {
                "method": self.method,
                "subswaths": dict(zip(swaths_of(self.source), (r for _, r in decided), strict=True)),
            }
            del decided, parts
        self._field = found.field
        drop_specks(self._field, self.area)
        report |= self._describe(found, report["method"], scan)
        if self._reference:
            report["agreement"] = self._agreement(self.sources[1], self._reference.name, scan)
        return report

    def _decide(self, inputs: CoastInputs, scan: Scan) -> tuple["CoastSurvey", Report]:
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
        return {
            "water_pixels": sum(w.width * w.height for w in water),
            **{n: t.report for n, t in detectors.items()},
        }

    def _describe(self, found: "CoastSurvey", method: str, scan: Scan) -> Report:
        """Trace the coast, write the side files, and say what the scene holds."""
        from snap_ops.algorithms.coast.field import NO_DATA
        from snap_ops.algorithms.coast.lines import pixel_lines
        from snap_ops.report.coastline import draw_coastline, picture_levels

        inputs = self._inputs
        land, valid = np.sum(
            [(np.count_nonzero(r > 0), np.count_nonzero(r != NO_DATA)) for r in found.field], axis=0
        )
        holds = (
            "no data"
            if not valid
            else "no land"
            if not land
            else "no sea"
            if land == valid
            else "land and sea"
        )
        self._lines = lines = pixel_lines(found.field, scan) if 0 < land < valid else []
        if not 0 < land < valid:
            log.warning("The scene holds %s, so there is no coastline.", holds)
        report: Report = {
            "scene": holds,
            "land_share": round(float(land / max(valid, 1)), 4),
            "lines": len(lines),
        }
        if inputs.geocoding:
            on_earth = located_lines(lines, inputs.geocoding)
            report["length_km"] = round(sum(map(geojson.length, on_earth)) / 1000, 3)
            if self.vector_file:
                geojson.write_lines(self.vector_file, on_earth, {"method": method})
        if self.picture_file:
            title = f"Coastline, {method}" if lines else f"No coastline: {holds}"
            draw_coastline(
                self.picture_file,
                *picture_levels(inputs.images(), found.level, scan),
                lines,
                title,
                inputs.aspect,
            )
        return report

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        own = {_MASK.name: self._mask, _LINE.name: self._edges}
        return {name: own[name](window) if name in own else self._scene.read(name, window) for name in names}

    def _mask(self, window: Window) -> Image:
        from snap_ops.algorithms.coast.field import land_mask

        rows = self._inputs.deburst.targets[window.slices[0]]
        return self._in_bursts(land_mask(self._field[rows, window.slices[1]]), window)

    def _edges(self, window: Window) -> Image:
        from snap_ops.algorithms.coast.field import NO_DATA, sobel_edges

        part = self._inputs.deburst.covering(window)
        grown = part.grow(1)
        inside, field = grown.intersect(self._inputs.deburst.window), np.full(grown.shape, NO_DATA, np.int8)
        field[inside.slices_in(grown)] = self._field[inside.slices]
        rows = self._inputs.deburst.targets[window.slices[0]]
        return self._in_bursts(sobel_edges(field).take(rows - part.y, axis=0, mode="clip"), window)

    def _in_bursts(self, values: Array, window: Window) -> Image:
        """The joined image also covers what a burst has no samples for."""
        first, last = valid_columns(window, self._inputs.deciding.annotation)
        for y in np.flatnonzero((first > 0) | (last < window.width - 1)):
            values[y, : first[y]] = values[y, last[y] + 1 :] = np.nan
        return values
