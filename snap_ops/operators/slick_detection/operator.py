"""The Slick-Detection operator."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from snap_ops.algorithms.core import UNIT, Image, Report, Scan, Window
from snap_ops.formats.documents.reports import write_report
from snap_ops.notices import notices_so_far
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.operators.side_files import check_map_files
from snap_ops.operators.slick_detection.inputs import SlickSource
from snap_ops.product.charts import as_report_items
from snap_ops.product.model import Band, ClassLabel, Product
from snap_ops.product.overlays.layers import LayerContent, VectorLayer, with_layers
from snap_ops.product.times import with_time_of

if TYPE_CHECKING:
    from snap_ops.operators.slick_detection.results import SlickResults

log = logging.getLogger(__name__)

SLICK_MASK = "Slick_Mask"
DAMPING_RATIO = "Damping_Ratio"
SLICK_CLASSES = (ClassLabel(0, "Sea", (170, 190, 210)), ClassLabel(1, "Slick", (30, 20, 20)))


class SlickDetection(Operator):
    """Outlines dark formations on the sea, and ranks each as likely oil or a look-alike.

    It writes `Slick_Mask` (1 for any such formation, 0 for sea) and `Damping_Ratio`, which is how many dB darker
    than the clean sea each pixel is. Land in the source's `Land_Mask` is no-data in both. The ranks are in the
    polygons, in the vector layer `slicks` and in the report. Radar cannot prove that a slick is oil.
    """

    name = "Slick-Detection"
    suffix = "Slicks"
    labels = {
        "vectorFile": "Polygons",
        "pictureFile": "Picture file (PNG)",
        "pixelSize": "Source's pixel size (without geocoding)",
        "resolution": "Working resolution",
    }

    source_band = p.band("sourceBand", "Backscatter. Default: VV or HH, or else the first band.")
    min_contrast = p.real(
        "minimumContrast",
        2.0,
        "The minimum damping of a slick. Under 2 dB the image is smoothed more, and gusts begin to pass for slicks.",
        minimum=0.5,
        maximum=30,
        unit="dB",
    )
    min_area = p.real(
        "minimumArea", 100_000.0, "The minimum area of a slick.", minimum=0, maximum=1e12, unit="m²"
    )
    vector_file = p.output_file(
        "vectorFile",
        "The outlines and their ranks: a shapefile (.shp), a GeoPackage (.gpkg), or else GeoJSON.",
    )
    picture_file = p.output_file("pictureFile", "A PNG file of the sea with numbered outlines.")
    report_file = p.output_file(
        "reportFile", "A JSON file for the first 200 slicks, the wind and the notices."
    )
    widest = p.real(
        "maximumWidth",
        25_000.0,
        "A dark area that is wider in every direction is taken for the sea's own level, as in a calm.",
        minimum=2000,
        maximum=500_000,
        unit="m",
    )
    resolution = p.real(
        "resolution",
        None,
        "The side of the cells that pixels are averaged into. Default: 40, or more in a scene as large as EW's.",
        minimum=1,
        maximum=5000,
        unit="m",
    )
    pixel_size = p.real(
        "pixelSize",
        None,
        "On the ground. Default: from the geocoding.",
        minimum=0.1,
        maximum=20_000,
        unit="m",
    )
    incidence_band = p.text(
        "incidenceBand",
        None,
        "A band of incidence angles, for the wind. Default: the annotation, tie points, or a band whose name says so.",
    )
    unit = UNIT

    _results: "SlickResults | None" = None

    @classmethod
    def check(cls, given: Mapping[str, object]) -> dict[str, Any]:
        values = super().check(given)
        check_map_files(values["vectorFile"], values["pictureFile"])
        return values

    def initialize(self) -> Product:
        self._input = SlickSource.of(
            self.source, self.source_band, self.unit, self.incidence_band, self.pixel_size, self.resolution
        )
        self.halo = max(self._input.block) - 1  # no-data spreads over its cell
        bands = (
            Band(SLICK_MASK, "class", "1 a slick or a look-alike, 0 sea", SLICK_CLASSES),
            Band(DAMPING_RATIO, "dB", "The clean sea's backscatter over the pixel's"),
        )
        layer = VectorLayer("slicks", self.source.frame, self._layer)
        return replace(
            self.source,
            bands=bands,
            layers=with_layers(self.source.layers, layer),
            metadata=with_time_of(self.source.metadata, self._input.band.name),
        )

    def _layer(self) -> LayerContent:
        return self._results.layer() if self._results else LayerContent()

    def inputs(self, name: str) -> Sequence[Band]:
        return self._input.bands

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.slicks.detection import Limits, detect_slicks
        from snap_ops.operators.slick_detection.results import SlickResults

        limits = Limits(self.min_contrast, self.min_area, self.widest)
        detection = detect_slicks(self._input.read(scan), limits, scan)
        self._results = SlickResults(detection.slicks, self._input, self.target)
        report = self._results.report(detection.scene)
        if self.vector_file:
            self._results.write_polygons(self.vector_file)
        report["notices"] = as_report_items(notices_so_far())
        if self.picture_file:
            self._results.draw(detection.scene, self.picture_file)
        if self.report_file:
            write_report(self.report_file, report)
        self._detection = detection
        return report

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        block_height, block_width = self._input.block
        rows = np.arange(window.y, window.bottom) // block_height
        columns = np.arange(window.x, window.right) // block_width
        part = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
        damping_db = self._detection.damping_db(*part)
        cells = {
            DAMPING_RATIO: damping_db,
            SLICK_MASK: np.where(np.isnan(damping_db), damping_db, self._detection.mask[part]),
        }
        return {
            name: cells[name].take(columns - columns[0], axis=1).take(rows - rows[0], axis=0)
            for name in names
        }
