"""The base class of Ice-Chart and Chart-Mosaic: the area of interest, corrections, the report and the side files."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Array, Parameter, Report, Window
from snap_ops.errors import InputError, listing
from snap_ops.formats.documents.reports import write_report
from snap_ops.notices import notices_so_far
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.operators.side_files import check_map_files
from snap_ops.product.charts import as_report_items
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import pixel_sides
from snap_ops.product.maps.grid import Grid
from snap_ops.product.model import Product
from snap_ops.product.overlays.drawn import drawn_polygons, named_layers
from snap_ops.product.overlays.layers import Frame, LayerContent, VectorLayer, with_layers
from snap_ops.product.times import Period, covered_period, iso_time

if TYPE_CHECKING:
    from snap_ops.algorithms.chart.corrections import Correction
    from snap_ops.algorithms.chart.outlines import Area
    from snap_ops.formats.vector.region import Region
    from snap_ops.report.chart import Backdrop

log = logging.getLogger(__name__)

_DOUBT_WARNING_FRACTION = 0.25  # of the sea; if more is doubtful, a notice says so
_AREA_TILE = 128  # cells, over which a map's scale is taken as constant
_MAX_COMPARED_CELLS = 4_000_000  # a larger chart is subsampled before it is scored
_REFERENCE_WARNING_DAYS = 3  # a reference that is farther from the chart in time gives a notice


@dataclass(frozen=True)
class Draft:
    """A chart as the radar gives it, before it is clipped to the area of interest and corrected."""

    chart: Chart
    grid: Grid | None
    """The chart's map grid, or None if the source has no geocoding."""
    resolution: float
    """A cell's nominal side in metres."""
    scenes: Sequence[tuple[datetime | None, Array]]
    """Each scene's time, and its outline as an (n, 2) array of x and y in the chart's cells."""
    earlier_notices: Sequence[str] = ()
    """The notices that are stored in the sources."""


class _Outlines(NamedTuple):
    zones: "Sequence[Area]"
    edge: Sequence[Array]


class _ListedCorrection(NamedTuple):
    """A correction, with the file or vector layer that it comes from and its number there, for the notices."""

    origin: str
    number: int
    correction: "Correction"


class Charting(Operator):
    """The base of the operators that make a chart.

    A subclass calls `choose_layers`, `within_region` and `with_outlines` from its `initialize`. Its `analyse` makes
    a `Draft` and passes it to `finish`.
    """

    suffix = "Chart"
    labels = {
        "crs": "Coordinate system",
        "vectorFile": "Polygons and ice edge",
        "pictureFile": "Picture file (PNG)",
        "geoRegion": "Area of interest",
        "correctionFile": "Corrections (polygons)",
        "regionGeometry": "Drawn area of interest",
        "correctionGeometry": "Drawn corrections",
        "referenceFile": "Reference to score against",
    }
    shown_first = (
        "resolution", "regionGeometry", "geoRegion", "correctionGeometry", "correctionFile", "vectorFile",
        "pictureFile",
    )  # fmt: skip

    vector_file = p.output_file(
        "vectorFile",
        "A file for the polygons and the ice edge. A .shp or a .gpkg has SIGRID-3's fields, and any other "
        "name gives GeoJSON.",
    )
    picture_file = p.output_file("pictureFile", "A PNG file of the chart as a map.")
    geo_region: Parameter[str | None] = replace(
        p.text(
            "geoRegion",
            None,
            "The area to chart: well-known text in longitude and latitude, or a file of polygons.",
        ),
        or_file=True,
        added=True,
    )
    correction_file = replace(
        p.input_file(
            "correctionFile",
            "A file of polygons that replace the chart inside them. Each has SIGRID-3's CT or a TOTAL_PCT.",
        ),
        added=True,
    )
    reference_file = replace(
        p.input_file(
            "referenceFile",
            "An ice service's polygons or a concentration raster, to score the chart against.",
        ),
        added=True,
    )
    report_file = replace(
        p.output_file("reportFile", "A JSON file for the areas, scores and notices."), added=True
    )
    region_geometry = p.layers(
        "regionGeometry", "Vector layers, drawn in SNAP, whose polygons are the area to chart."
    )
    correction_geometry = p.layers(
        "correctionGeometry",
        "Vector layers, drawn in SNAP, that replace the chart inside them. Each is named after what it holds: water, "
        "land, doubt, a percentage as in ice_80 or thin_ice_80, or a code as in CT_46.",
    )

    _region: "Region | None" = None
    _outlines: Callable[[], _Outlines] | None = None
    """Traces the zones and the ice edge of the finished chart on its first call.

    Tracing takes seconds, and not every output format needs it.
    """

    @classmethod
    def check(cls, given: Mapping[str, object]) -> dict[str, Any]:
        values = super().check(given)
        if values["geoRegion"] and values["regionGeometry"]:
            raise InputError("Give the area of interest as geoRegion or as regionGeometry, but not as both.")
        check_map_files(values["vectorFile"], values["pictureFile"])
        return values

    def check_geocoding(self) -> None:
        """Refuse the parameters that give places on the Earth if the source has no geocoding."""
        names = ("geoRegion", "regionGeometry", "correctionFile", "correctionGeometry", "referenceFile")
        given = [name for name in names if self.values[name]]
        if given and viewing.geocoding(self.source) is None:
            raise InputError(
                f"Product {self.source.name} has no geocoding, so {given[0]} cannot be placed on it."
            )

    def choose_layers(self, layers: Sequence[VectorLayer]) -> None:
        """Find the drawn area and corrections among the sources' vector layers. Call this before `within_region`."""
        self._region_layers = named_layers(layers, self.region_geometry, "regionGeometry")
        self._correction_layers = named_layers(layers, self.correction_geometry, "correctionGeometry")

    def within_region(self, grid: Grid) -> Grid:
        """Crop a grid to the bounding box of the area of interest, and keep that area for `finish`."""
        if not (self.geo_region or self._region_layers):
            return grid
        from snap_ops.formats.vector.region import Region

        if self.geo_region:
            is_file = type(self).geo_region.names_file(self.geo_region, "input file")
            self._region = Region.on(grid, self.geo_region, is_file=is_file)
        else:
            drawn = drawn_polygons(self._region_layers, Frame(grid.geocoding, grid.width, grid.height))
            polygons = np.concatenate([polygon.shapes for polygon in drawn])
            self._region = Region.around(polygons, Window(0, 0, grid.width, grid.height), "regionGeometry")
        return grid.cropped(self._region.window)

    def with_outlines(self, target: Product) -> Product:
        """The target with vector layers for its zones and its ice edge. They are empty until `finish` has run."""

        def zones() -> LayerContent:
            from snap_ops.operators.charting.layers import zone_layer

            return zone_layer(self._outlines().zones) if self._outlines else LayerContent()

        def edge() -> LayerContent:
            from snap_ops.operators.charting.layers import edge_layer

            return edge_layer(self._outlines().edge) if self._outlines else LayerContent()

        zones_layer = VectorLayer("ice_zones", target.frame, zones)
        ice_edge_layer = VectorLayer("ice_edge", target.frame, edge)
        return replace(target, layers=with_layers(target.layers, zones_layer, ice_edge_layer))

    def finish(self, draft: Draft, backdrop: "Backdrop | None") -> Report:
        """Clip and correct the draft's chart in place, write the side files, and return the report.

        `backdrop` is the radar image and the land for the picture, or None if no picture is wanted.
        """
        from snap_ops.algorithms.chart.outlines import areas, ice_edge
        from snap_ops.algorithms.chart.zones import zone_map

        chart = draft.chart
        correction_numbers, codes = self._clip_and_correct(draft)
        period = covered_period(self.target.metadata)
        report: Report = {**_areas_km2(draft)}
        if period:
            report["time"] = iso_time(period.end)
        self._warn_of_gaps(report)
        if self.reference_file:
            report["reference"] = _scores(self.reference_file, draft, period)
        if self.vector_file and draft.grid is None:
            log.warning("Polygons need geocoding, so %s is not written.", self.vector_file.name)
        notices = _all_notices(draft)

        def trace() -> _Outlines:
            zones = areas(chart, zone_map(chart, correction_numbers), codes)
            return _Outlines(zones, ice_edge(chart))

        self._outlines = cache(trace)
        if self.vector_file or self.picture_file:
            from snap_ops.operators.charting.files import write_files

            zones, edge = self._outlines()
            report |= {"polygons": len(zones), "edge_lines": len(edge)}
            write_files(self, draft, zones, edge, backdrop, notices)
        report["notices"] = as_report_items(notices)
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def _clip_and_correct(self, draft: Draft) -> tuple[Array | None, list[str | None]]:
        """Clear the cells outside the area of interest, and apply any corrections.

        The result is each cell's correction, counted from 1, and each correction's SIGRID-3 code.
        """
        outside = self._region.outside() if self._region else None
        if outside is not None:
            draft.chart.clear(outside, Status.UNSEEN)
        if not (self.correction_file or self._correction_layers):
            return None, []
        from snap_ops.algorithms.chart.corrections import apply_corrections

        by_origin = self._read_corrections(draft)
        listed = [
            _ListedCorrection(origin, number, correction)
            for origin, by_number in by_origin.items()
            for number, correction in by_number.items()
        ]
        correction_numbers, missed = apply_corrections(draft.chart, [each.correction for each in listed])
        for origin, by_number in by_origin.items():
            missed_numbers = [listed[index].number for index in missed if listed[index].origin == origin]
            _warn_of_missed_polygons(origin, missed_numbers, len(by_number))
        if outside is not None:  # a correction also fills unseen cells, and may reach beyond the area
            draft.chart.clear(outside, Status.UNSEEN)
            correction_numbers[outside] = 0
        return correction_numbers, [each.correction.code for each in listed]

    def _read_corrections(self, draft: Draft) -> dict[str, dict[int, "Correction"]]:
        """The corrections of the file and then of each vector layer, each by the number of its polygon."""
        from snap_ops.formats.vector.corrections import drawn_correction, read_corrections

        assert draft.grid is not None
        by_origin = {}
        if path := self.correction_file:
            by_origin[path.name] = read_corrections(path, draft.grid.geocoding, draft.chart.window)
        for polygon in drawn_polygons(self._correction_layers, self.target.frame):
            by_number = by_origin.setdefault(f"the vector layer {polygon.layer}", {})
            # Several sources may have a layer of this name, and each counts its polygons from 1.
            next_free_number = max(by_number, default=0) + 1
            by_number[max(polygon.number, next_free_number)] = drawn_correction(polygon)
        return by_origin

    def why_empty(self) -> str:
        """The reason why the chart has no sea, as the first half of a notice."""
        return "The area of interest holds no sea that was seen" if self._region else "The scenes hold no sea"

    def _warn_of_gaps(self, areas: Report) -> None:
        sea = areas["charted_km2"] + areas["doubtful_km2"]
        if not sea:
            log.warning("%s, so the chart is empty.", self.why_empty())
        elif areas["doubtful_km2"] > _DOUBT_WARNING_FRACTION * sea:
            percent = 100 * areas["doubtful_km2"] / sea
            log.warning(
                "%.0f %% of the sea is in doubt and left out; minimumConfidence=0 charts it all.", percent
            )


def _warn_of_missed_polygons(origin: str, missed_numbers: Sequence[int], polygon_count: int) -> None:
    if len(missed_numbers) == polygon_count:
        log.warning(
            "No polygon of %s covers the centre of a cell of sea, so nothing is corrected by it.", origin
        )
    elif missed_numbers:
        log.warning(
            "These polygons of %s cover the centre of no cell of sea: %s.",
            origin,
            listing(missed_numbers[:10]),
        )


def _all_notices(draft: Draft) -> list[str]:
    """The notices of this run, followed by those that are stored in its sources, without repetitions."""
    notices = notices_so_far()
    counts = Counter(draft.earlier_notices)
    for text, count in counts.most_common():
        for current in notices:  # a stored classification has all its notices in one text
            text = text.replace(current, "").strip()
        if text:
            notices.append(f"{text} ({count} scenes)" if count > 1 else text)
    return notices


def _areas_km2(draft: Draft) -> dict[str, float]:
    """The area of each kind of surface on the ground.

    The area of a cell is found anew for each tile, since a polar map's scale changes by a tenth across the Arctic.
    """
    from snap_ops.algorithms.chart.scores import cell_counts

    chart = draft.chart
    areas = dict.fromkeys(cell_counts(chart[:0]), 0.0)  # an empty chart gives the names
    for tile in chart.seen_tiles(_AREA_TILE):
        cell_m2 = draft.resolution**2
        if draft.grid:
            across, down = pixel_sides(
                draft.grid.geocoding, tile.x + tile.width / 2, tile.y + tile.height / 2
            )
            cell_m2 = float(np.nan_to_num(np.linalg.norm(np.cross(across, down)), nan=cell_m2))
        for name, count in cell_counts(chart[tile.slices]).items():
            areas[name] += count * cell_m2 / 1e6
    return {f"{name}_km2": round(area, 1) if area >= 1 else area for name, area in areas.items()}


def _scores(path: Path, draft: Draft, period: Period | None) -> Report:
    """Score the chart against the reference at `path`. `period` is the time that the chart covers."""
    from snap_ops.algorithms.chart.scores import agreement
    from snap_ops.formats.prior.reader import read_reference

    assert draft.grid is not None
    step = int(np.ceil(np.sqrt(draft.chart.status.size / _MAX_COMPARED_CELLS)))
    cells = draft.chart[::step, ::step]
    corner = (1 - step) / 2  # keeps the centre of each sampled cell in its place
    geocoding = draft.grid.geocoding.regridded(corner, corner, step, step)
    reference, reference_period = read_reference(path, geocoding, cells.window.shape)
    scores = agreement(cells, reference)
    if not scores:
        log.warning(
            "The reference %s has no concentration where the chart has one, so there is no score.", path.name
        )
    if reference_period and period:
        scores["days_apart"] = round(reference_period.days_from(period.end), 1)
        if scores["days_apart"] > _REFERENCE_WARNING_DAYS:
            log.warning(
                "The reference %s is %.0f days from the chart, and the ice has moved.",
                path.name,
                scores["days_apart"],
            )
    return {"file": path.name, **scores}
