"""The Coastline-Extraction operator."""

import logging
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError, listing
from snap_ops.formats import geojson
from snap_ops.operators import parameters
from snap_ops.operators.coast.scene import Scene
from snap_ops.operators.contract import Operator, Report
from snap_ops.operators.scan import Scan
from snap_ops.product import units
from snap_ops.product.model import LAND_CLASSES, Band, ClassLabel, Product
from snap_ops.product.slc import valid_columns
from snap_ops.product.window import Window

if TYPE_CHECKING:
    from snap_ops.operators.coast.survey import Survey

log = logging.getLogger(__name__)

METHODS = ("fused", "doppler", "correlation", "cross-pol", "co-pol")
_MASK = Band(
    "Land_Mask",
    description="1 land, 0 sea",
    classes=LAND_CLASSES,
)
_LINE = Band(
    "Coastline",
    description="Sobel edges of the land mask, on its land side",
    classes=(ClassLabel(0, "None", (255, 255, 255)), ClassLabel(1, "Coastline", (255, 59, 48))),
)
_WATER_SQUARES, _WATER_SIDE = 256, 64


class CoastlineExtraction(Operator):
    """Finds the land mask and the coastline from Doppler and intensity, or from intensity alone."""

    name = "Coastline-Extraction"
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

    def initialize(self) -> Product:
        self._scene = Scene(self.source, self.doppler_band)
        self._check_method()
        self._check_options()
        self._reference = self._find_reference() if len(self.sources) > 1 else None
        used = [band for channel in self._scene.channels for band in channel.bands]
        others = [b for b in self.source.bands if b not in used and not units.is_backscatter(b)]
        return self.source.with_bands(
            [_MASK, _LINE, *(b for b in others if b.name not in (_MASK.name, _LINE.name))]
        )

    def _check_method(self) -> None:
        scene = self._scene
        needs = {
            "doppler": (scene.doppler_band, "a Doppler band, which Doppler-Centroid makes from an SLC"),
            "correlation": (scene.co and scene.cross, "both polarisations"),
            "cross-pol": (scene.cross, "HV or VH"),
            "co-pol": (scene.co, "HH or VV"),
        }
        if self.method in needs and not needs[self.method][0]:
            possible = ["fused", *(name for name, (present, _) in needs.items() if present)]
            raise InputError(
                f"The method {self.method} needs {needs[self.method][1]}; this product allows {listing(possible)}."
            )

    def _check_options(self) -> None:
        scene, source = self._scene, self.source
        if self.vector_file and scene.geocoding is None:
            raise InputError(
                f"Product {source.name} has no geocoding, so leave the parameter vectorFile empty."
            )
        if self.water_region and not source.window.contains(self.water_region):
            size = f"{source.width} x {source.height}"
            raise InputError(f"Parameter waterRegion is {self.water_region}, which leaves the {size} image.")
        if self.land_sigma0 is not None and scene.cross and not scene.cross.can_calibrate:
            raise InputError(
                f"Product {source.name} has no calibration, so leave the parameter landSigma0 empty."
            )

    def _find_reference(self) -> Band:
        reference = self.sources[1]
        if reference.window != self.source.window and not (reference.geocoding and self._scene.geocoding):
            raise InputError(
                f"The reference has {reference.width} x {reference.height} pixels; it needs the source's "
                f"{self.source.width} x {self.source.height}, or both need a geocoding."
            )
        only = reference.band_names[0] if len(reference.bands) == 1 else _MASK.name
        return reference.band(self.reference_band or only)

    def inputs(self, name: str) -> Sequence[Band]:
        bands = [band for channel in self._scene.channels for band in channel.bands]
        return [*bands, *filter(None, (self._scene.doppler_band, self._reference))]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.coast.field import drop_specks
        from snap_ops.operators.coast import outputs
        from snap_ops.operators.coast.survey import fused, survey

        scene = self._scene
        if self.method == "fused" and not scene.doppler_band:
            log.warning(
                "There is no Doppler band, so intensity alone decides: a bright sea can pass as land."
            )
        if self.land_sigma0 is not None and not scene.cross:
            log.warning("There is no cross-polarised band, so landSigma0 is not used.")
        found = survey(scene, scan, self.doppler_limit, self.area, self.land_sigma0 if scene.cross else None)
        report: Report = {"method": self.method}
        if self.method == "fused":
            fused(scene, found, scan)
            report |= found.report
        else:
            report |= self._threshold(found, scan)
        self._field = found.field
        drop_specks(self._field, self.area)
        report |= self._describe(found, report["method"], scan)
        if self._reference:
            report["agreement"] = outputs.agreement(
                self._mask, scene, self.sources[1], self._reference.name, scan
            )
        return report

    def _threshold(self, found: "Survey", scan: Scan) -> Report:
        from snap_ops.algorithms.coast.decision import smooth_water
        from snap_ops.algorithms.coast.field import SEA
        from snap_ops.operators.coast import thresholds
        from snap_ops.operators.coast.survey import fused

        if self.water_region:
            water = self._scene.mosaic.covering(self.water_region).tiles(_WATER_SIDE, _WATER_SIDE)
            water = water[:: len(water) // _WATER_SQUARES + 1]
        else:
            corners, side = smooth_water(found.cells, found.level, _WATER_SQUARES)
            water = [Window(x, y, side, side) for x, y in corners]
        if not water:
            if (found.cells == SEA).any():
                log.warning(
                    "There is no smooth water to fit on, so the method fused is used; set waterRegion."
                )
            fused(self._scene, found, scan)
            return {"method": "fused"}
        tests = thresholds.Fitter(self._scene, scan, water, self.size).tests(self.method, self.rate)
        thresholds.apply(list(tests.values()), found.field, scan)
        return {
            "water_pixels": sum(w.width * w.height for w in water),
            **{n: t.report for n, t in tests.items()},
        }

    def _describe(self, found: "Survey", method: str, scan: Scan) -> Report:
        """Trace the coast, write the side files, and say what the scene holds."""
        from snap_ops.algorithms.coast.field import NO_DATA
        from snap_ops.operators.coast import outputs

        scene = self._scene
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
        lines = outputs.pixel_lines(found.field, scan) if 0 < land < valid else []
        if not 0 < land < valid:
            log.warning("The scene holds %s, so there is no coastline.", holds)
        report: Report = {
            "scene": holds,
            "land_share": round(float(land / max(valid, 1)), 4),
            "lines": len(lines),
        }
        if scene.geocoding:
            on_earth = outputs.located(lines, scene.geocoding)
            report["length_km"] = round(sum(map(geojson.length, on_earth)) / 1000, 3)
            if self.vector_file:
                geojson.write_lines(self.vector_file, on_earth, {"method": method})
        if self.picture_file:
            title = f"Coastline, {method}" if lines else f"No coastline: {holds}"
            outputs.draw(self.picture_file, scene, lines, title, found.level, scan)
        return report

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._mask(window) if name == _MASK.name else self._edges(window) for name in names}

    def _mask(self, window: Window) -> Image:
        from snap_ops.algorithms.coast.field import land_mask

        rows = self._scene.mosaic.targets[window.slices[0]]
        return self._in_bursts(land_mask(self._field[rows, window.slices[1]]), window)

    def _edges(self, window: Window) -> Image:
        from snap_ops.algorithms.coast.field import NO_DATA, sobel_edges

        part = self._scene.mosaic.covering(window)
        grown = part.grow(1)
        inside, field = grown.intersect(self._scene.mosaic.window), np.full(grown.shape, NO_DATA, np.int8)
        field[inside.slices_in(grown)] = self._field[inside.slices]
        rows = self._scene.mosaic.targets[window.slices[0]]
        return self._in_bursts(sobel_edges(field).take(rows - part.y, axis=0, mode="clip"), window)

    def _in_bursts(self, values: Array, window: Window) -> Image:
        """The mosaic also covers what a burst has no samples for."""
        first, last = valid_columns(window, self._scene.decisive.annotation)
        for y in np.flatnonzero((first > 0) | (last < window.width - 1)):
            values[y, : first[y]] = values[y, last[y] + 1 :] = np.nan
        return values
